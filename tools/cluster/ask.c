// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Asking a controller, and following a change through the cluster. */
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include <tpp_netlink.h>

#include "ask.h"
#include "cli/wait.h"
#include "cluster/answer.h"

#define MIN_PAUSE (5 * NS_PER_MS)
#define MAX_PAUSE (250 * NS_PER_MS)
/* The pause is this part of the time spent so far. */
#define PAUSE_SHARE 10

static const char *broker_path;
static uint64_t timeout = 30 * NS_PER_S, started;

const struct option_spec broker_option[] = {
	OPT_STRING("broker", "FILE", &broker_path,
		   "how to reach NATS ($" BROKER_PATH_VARIABLE
		   ", or " BROKER_DEFAULT_PATH ")"),
	OPT_END
};

const struct option_spec cluster_options[] = {
	OPT_INCLUDE(broker_option),
	OPT_TIME("timeout", "T", &timeout, NS_PER_MS, 3600 * NS_PER_S,
		 "give up waiting after this long (default 30s)"),
	OPT_END
};

struct broker *cluster_broker(void)
{
	static struct broker *broker;
	struct broker_file file;
	struct tpp_error err;

	if (broker)
		return broker;
	started = tpp_now_ns();
	if (broker_file_load(&file, broker_file_path(broker_path), &err) ||
	    broker_open(&broker, &file, "tpp", &err))
		exit(cli_fail("%s", err.message));
	return broker;
}

int cluster_name_misuse(const char *name, size_t size)
{
	struct tpp_error err;

	if (cluster_check_name(name, size - 1, &err))
		return cli_misuse("%s", err.message);
	return 0;
}

bool cluster_pause(void)
{
	uint64_t now = tpp_now_ns(), pause = (now - started) / PAUSE_SHARE;

	if (now - started >= timeout)
		return false;
	pause = MIN(MAX(pause, MIN_PAUSE), MAX_PAUSE);
	return wait_until(-1, now + pause) != WAIT_INTERRUPTED;
}

/*
 * A view of a large cluster takes seconds to write, so each try for one may last
 * as long as all before it. A change is asked for again on time, as its
 * controller expects.
 */
static int64_t patience_ms(const char *subject)
{
	static const char show[] = SUBJECT_CONTROL "show.";
	uint64_t spent = MIN(tpp_now_ns() - started, timeout);

	if (strncmp(subject, show, strlen(show)) != 0)
		return CLUSTER_REQUEST_MS;
	return (int64_t)MAX(MIN(spent, timeout - spent) / NS_PER_MS,
			    CLUSTER_REQUEST_MS);
}

static int ask_once(const char *subject, const char *data, size_t len,
		    json_t **reply, struct tpp_error *err)
{
	struct broker *broker = cluster_broker();
	int ret = answer_request(broker, subject, data, len,
				 patience_ms(subject), reply, err);

	if (ret == -EAGAIN)
		return tpp_fail(
			err, ret,
			"no controller answers (%s); is tpp-controller running?",
			err->message);
	if (ret || !json_object_get(*reply, "error"))
		return ret;
	ret = json_is_true(json_object_get(*reply, "retry")) ? -EAGAIN :
							       -EINVAL;
	tpp_error_set(err, 0, 0, "%s", member_text(*reply, "error"));
	json_decref(*reply);
	return ret;
}

int cluster_ask(const char *verb, const char *name, const char *data,
		size_t len, json_t **reply)
{
	char subject[SUBJECT_LEN];
	struct tpp_error err;
	int ret;

	snprintf(subject, sizeof(subject), SUBJECT_CONTROL "%s.%s", verb, name);
	do
		ret = ask_once(subject, data, len, reply, &err);
	while (ret == -EAGAIN && cluster_pause());
	if (ret == -EAGAIN && strcmp(verb, "show"))
		return cli_fail(
			"%s\nThe change may or may not be made; it is safe to run this again.",
			err.message);
	return ret ? cli_fail("%s", err.message) : 0;
}

int cluster_send_file(const char *verb, const char *name, const char *path,
		      int (*read)(struct doc *, void *out), void *out,
		      json_t **reply)
{
	bool piped = !strcmp(path, "-");
	FILE *file = piped ? stdin : fopen(path, "re");
	static char buffer[CLUSTER_MAX_FILE + 1];
	struct tpp_error err;
	struct doc doc;
	size_t len;
	int ret;

	if (!file)
		return cli_fail("cannot read %s: %m", path);
	len = fread(buffer, 1, sizeof(buffer), file);
	ret = ferror(file) ? cli_fail("cannot read %s: %m", path) : 0;
	if (!piped)
		fclose(file);
	if (ret)
		return ret;
	if (len > CLUSTER_MAX_FILE)
		return cli_fail(
			"%s is larger than %d KiB; is it the right file?", path,
			CLUSTER_MAX_FILE >> 10);
	ret = doc_parse(&doc, buffer, len, &err);
	if (!ret) {
		doc.path = piped ? "<stdin>" : path;
		ret = read(&doc, out);
		doc_free(&doc);
	}
	if (ret)
		return cli_fail("%s:%u:%u: %s", piped ? "<stdin>" : path,
				err.line, err.column, err.message);
	return cluster_ask(verb, name, buffer, len, reply);
}

struct tally {
	size_t done, failed, total;
};

static struct tally count(const json_t *progress)
{
	struct tally tally = {
		.done = json_array_size(json_object_get(progress, "done")),
		.failed = json_object_size(json_object_get(progress, "failed")),
	};

	tally.total = tally.done + tally.failed +
		      json_array_size(json_object_get(progress, "waiting"));
	return tally;
}

/* A terminal gets one line, rewritten; a log gets a line a second at most. */
static void show_progress(const char *name, struct tally now)
{
	static uint64_t next_line;
	static size_t shown = SIZE_MAX;
	bool terminal = isatty(STDERR_FILENO);

	if (out_json || shown == now.done ||
	    (!terminal && tpp_now_ns() < next_line))
		return;
	fprintf(stderr, "%s%s: %zu of %zu nodes%s", terminal ? "\r" : "", name,
		now.done, now.total, terminal ? "" : "\n");
	shown = now.done;
	next_line = tpp_now_ns() + NS_PER_S;
}

/* `*progress` is the last answer, whether or not every node had replied. */
static int follow(const char *heading, const char *name, uint64_t revision,
		  json_t **progress)
{
	char query[SUBJECT_LEN];
	struct tpp_error err;
	int ret;

	snprintf(query, sizeof(query), "{\"name\":\"%s\",\"revision\":%llu}",
		 heading, (unsigned long long)revision);
	do {
		struct tally now;
		json_t *latest;

		ret = ask_once(SUBJECT_CONTROL "show.progress", query,
			       strlen(query), &latest, &err);
		if (ret)
			continue;
		json_decref(*progress);
		*progress = latest;
		now = count(latest);
		if (now.done + now.failed == now.total)
			break;
		show_progress(name, now);
	} while ((!ret || ret == -EAGAIN) && cluster_pause());
	if (!out_json && isatty(STDERR_FILENO))
		fputs("\r\033[K", stderr);
	if (!*progress)
		return cli_fail(
			"the change is stored, but its progress is unknown: %s",
			err.message);
	return 0;
}

static void name_failure(const char *node, const char *why)
{
	cli_warn("%s: %s", node, why);
	if (!out_json)
		return;
	out_object(NULL);
	out_string("node", node);
	out_string("error", why);
	out_close();
}

static void name_failures(const json_t *progress)
{
	const char *node;
	json_t *item;
	size_t i;

	json_object_foreach(json_object_get(progress, "failed"), node, item)
		name_failure(node, json_string_value(item) ?: "it failed");
	json_array_foreach(json_object_get(progress, "waiting"), i, item)
		name_failure(
			json_string_value(item) ?: "?",
			"no answer in time; it will apply the change when it is back");
}

int cluster_roll_out(const char *heading, const char *name, const json_t *reply,
		     const char *done, const char *idle)
{
	bool changed = json_is_true(json_object_get(reply, "changed"));
	uint64_t revision = member_number(reply, "revision");
	json_t *progress = NULL;
	struct tally tally;

	if (follow(heading, name, revision, &progress))
		return EXIT_FAILURE;
	tally = count(progress);
	if (out_json) {
		out_string("name", name);
		out_bool("changed", changed);
		out_uint("revision", revision);
		out_value("app", json_object_get(reply, "app"));
		out_value("done", json_object_get(progress, "done"));
		out_array("failed");
		name_failures(progress);
		out_close();
	} else {
		name_failures(progress);
		printf("%s %s: %zu of %zu nodes, revision %llu\n", name,
		       changed ? done : idle, tally.done, tally.total,
		       (unsigned long long)revision);
	}
	json_decref(progress);
	return tally.done == tally.total ? EXIT_SUCCESS : EXIT_FAILURE;
}

int cluster_remove(const char *verb, const char *name, const char *done,
		   const char *idle)
{
	json_t *reply;

	return cluster_name_misuse(name, TPP_NAME_LEN)	      ?:
		       cluster_ask(verb, name, "", 0, &reply) ?:
		       cluster_roll_out(name, name, reply, done, idle);
}

void out_value(const char *key, const json_t *value)
{
	const char *member;
	json_t *item;
	size_t i;

	if (json_is_object(value)) {
		out_object(key);
		json_object_foreach((json_t *)value, member, item)
			out_value(member, item);
		out_close();
	} else if (json_is_array(value)) {
		out_array(key);
		json_array_foreach(value, i, item)
			out_value(NULL, item);
		out_close();
	} else if (json_is_integer(value)) {
		out_uint(key, json_integer_value(value));
	} else if (json_is_boolean(value)) {
		out_bool(key, json_is_true(value));
	} else {
		out_string(key, json_string_value(value));
	}
}
