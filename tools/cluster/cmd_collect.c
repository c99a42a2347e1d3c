// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp collect: what a cluster's aggregators send to a collector. */
#include <stdio.h>

#include "ask.h"
#include "cli/external.h"
#include "cli/wait.h"

#define LOOK_TIME NS_PER_S

static const char *group;
static unsigned int wanted, printed;
static uint64_t timeout;

static const struct option_spec options[] = {
	OPT_INCLUDE(broker_option),
	OPT_STRING("group", "NAME", &group,
		   "share the messages with the other readers of this group"),
	OPT_UINT("count", "N", &wanted, 1, UINT_MAX, "stop after N messages"),
	OPT_TIME("timeout", "T", &timeout, NS_PER_MS, 86400 * NS_PER_S,
		 "stop after this long"),
	OPT_END
};

/* Printed afresh, so that no sender can break a line or reach the terminal. */
static void print(const struct broker_message *message, void *arg)
{
	json_t *value = json_loadb(message->data, message->len, 0, NULL);
	size_t flags =
		JSON_ENSURE_ASCII | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15);
	const char *host = member_text(value, "host");

	(void)arg;
	if (!cluster_version_fits(value) ||
	    cluster_check_name(host, CLUSTER_NAME_LEN - 1, NULL)) {
		cli_warn("skipping a message that is not of version %d",
			 CLUSTER_VERSION);
	} else if (!wanted || printed < wanted) {
		if (!out_json)
			printf("%s ", host);
		json_dumpf(out_json ? value : json_object_get(value, "data"),
			   stdout, flags);
		putchar('\n');
		printed++;
	}
	json_decref(value);
}

static int read_messages(struct broker *broker)
{
	uint64_t end = timeout ? tpp_now_ns() + timeout : WAIT_FOR_EVER;
	struct tpp_error err;

	while (!wanted || printed < wanted) {
		uint64_t look = tpp_now_ns() + LOOK_TIME;

		if (wait_until(broker_fd(broker), look < end ? look : end) ==
		    WAIT_INTERRUPTED)
			break;
		broker_dispatch(broker);
		if (fflush(stdout))
			return EXIT_FAILURE;
		if (broker_is_lost(broker, &err))
			return cli_fail("%s", err.message);
		if (tpp_now_ns() >= end)
			return printed < wanted ?
				       cli_fail(
					       "only %u of %u messages came in time",
					       printed, wanted) :
				       0;
	}
	return 0;
}

static int collect(char **argv)
{
	char subject[SUBJECT_LEN];
	struct tpp_error err;

	if (cluster_name_misuse(argv[0], CLUSTER_NAME_LEN) ||
	    (group && cluster_name_misuse(group, CLUSTER_NAME_LEN)))
		return EXIT_MISUSE;
	snprintf(subject, sizeof(subject), SUBJECT_COLLECT "%s", argv[0]);
	if (broker_subscribe(cluster_broker(), subject, group, print, NULL,
			     &err))
		return cli_fail("%s", err.message);
	fprintf(stderr, "listening on %s\n", subject);
	return read_messages(cluster_broker());
}

COMMAND(collect) = {
	NAMED_COLLECT,
	.operands = "COLLECTOR",
	.help = "COLLECTOR is the name that the file of 'tpp deploy' gives. Each line shows a\n"
		"host and what its aggregator sent, and --json prints the whole message.\n"
		"Messages that are sent while nobody is listening are lost.",
	.options = options,
	.run_with = collect,
};
