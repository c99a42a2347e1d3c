// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp watch: results as they arrive on this host. */
#include <inttypes.h>
#include <stdio.h>

#include "cli/cli.h"
#include "cli/loader.h"
#include "cli/names.h"
#include "cli/process.h"
#include "cli/session.h"
#include "cli/wait.h"
#include "history/query.h"
#include "view/watch.h"

#define MAX_TIMEOUT (NS_PER_S * 3600 * 24 * 366)

static unsigned int count;
static uint64_t timeout;
static bool summary;
static const char *app, *filter;

static const struct option_spec options[] = {
	OPT_UINT("count", "N", &count, 1, UINT32_MAX, "stop after N results"),
	OPT_TIME("timeout", "T", &timeout, 1, MAX_TIMEOUT,
		 "stop after this long, such as 500ms or 10s"),
	OPT_STRING("app", "NAME", &app, "only this application's results"),
	OPT_STRING("filter", "F", &filter,
		   "only these flows, as in '-p tcp -d 10.96.0.10 --dport 80'"),
	OPT_FLAG(
		"summary", &summary,
		"instead of each result, print statistics for each value, switch and port at the end"),
	OPT_INCLUDE(names_options),
	OPT_END
};

static unsigned int app_id;
static struct tpp_match match;
static uint64_t results, undecoded;
static uint64_t mentioned; /* of the lost results */
static uint64_t next_warning;

static bool has_enough(void)
{
	return count && results == count;
}

static int take(const struct tpp_record *record, void *arg)
{
	struct tpp_watch *watch = arg;
	struct tpp_result result;

	if (filter && !flow_filter_matches(&match, record))
		return 0;
	if (tpp_result_from_record(&result, record, NULL)) {
		undecoded++;
		return 0;
	}
	if (app && result.app != app_id)
		return 0;
	if (summary)
		summary_add(&result);
	else
		watch_print(&result, tpp_watch_rule(watch));
	results++;
	return has_enough();
}

static void mention_losses(uint64_t lost)
{
	if (lost == mentioned)
		return;
	cli_warn(
		"lost %" PRIu64
		" results; read them faster, or stamp fewer packets with --sample",
		lost - mentioned);
	mentioned = lost;
	next_warning = tpp_now_ns() + NS_PER_S;
}

static int follow(struct tpp_watch *watch)
{
	uint64_t deadline = timeout ? tpp_now_ns() + timeout : WAIT_FOR_EVER;
	char text[TPP_TEXT_LEN];
	enum wait_outcome outcome;
	struct tpp_error err;

	while ((outcome = wait_until(tpp_watch_fd(watch), deadline)) ==
	       WAIT_READABLE) {
		if (tpp_watch_dispatch(watch, take, watch, &err) < 0)
			return cli_fail("%s", err.message);
		if (fflush(stdout))
			return EXIT_FAILURE;
		if (has_enough())
			return EXIT_SUCCESS;
		if (tpp_now_ns() >= next_warning)
			mention_losses(tpp_watch_lost(watch));
	}
	if (outcome == WAIT_INTERRUPTED || !count)
		return EXIT_SUCCESS;
	return cli_fail(
		"only %" PRIu64
		" of %u results came in %s; results appear on the receiving host, and 'tpp doctor' on the sender says why packets go unstamped",
		results, count, tpp_time_format(timeout, text));
}

static int watch_results(void)
{
	static char buffer[1 << 16];
	struct tpp_watch *watch;
	struct tpp_error err;
	int status;

	if (filter && flow_filter_parse(filter, &match, &err))
		return text_error("--filter", filter, &err);
	status = app ? session_app_id(app, &app_id) : 0;
	if (status)
		return status;
	if (!summary)
		process_prepare();
	if (tpp_watch_open(session(), &watch, &err))
		return cli_fail("%s", err.message);
	setvbuf(stdout, buffer, _IOFBF, sizeof(buffer));
	status = follow(watch);
	mention_losses(tpp_watch_lost(watch));
	tpp_watch_close(watch);
	if (undecoded)
		cli_warn(
			"skipped %" PRIu64
			" results that do not show which switch wrote what; 'tpp asm' lays programs out so that they do",
			undecoded);
	if (summary) {
		out_uint("results", results);
		out_uint("lost", mentioned);
		summary_show();
	}
	return status;
}

COMMAND(watch) = {
	.name = "watch",
	.summary = "print results as they arrive on this host",
	.help = "Results come from other hosts' rules, or from this host's own rules that have\n"
		"--echo. Watch runs until --count or --timeout is reached, or you press Ctrl-C.\n"
		"It exits with 1 if the time runs out before --count results have arrived. Lost\n"
		"results are counted on standard error.",
	.options = options,
	.run = watch_results,
};
