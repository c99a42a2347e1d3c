// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Runs one aggregator, built in or the user's own. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "aggregator.h"
#include "common/result_json.h"
#include "rules/rules.h"

/* Making or reading JSON is dear, and is done on tppd's one thread. */
#define LINES_PER_SECOND 20000
#define MAX_LINE (64 << 10)
#define PROBATION (200 * NS_PER_MS)
#define FIRST_PAUSE NS_PER_S
#define MAX_PAUSE (32 * NS_PER_S)

static bool within_rate(struct aggregator_rate *rate)
{
	uint64_t second = now_ns() / NS_PER_S;

	if (second != rate->second)
		*rate = (struct aggregator_rate){ .second = second };
	return ++rate->count <= LINES_PER_SECOND;
}

/* Takes over `data`. One that is dropped leaves a gap in the sequence. */
static void emit(struct aggregator *aggregator, json_t *data)
{
	const struct aggregator_env *env = aggregator->env;
	char subject[SUBJECT_LEN];
	struct timespec now;
	json_t *message;

	clock_gettime(CLOCK_REALTIME, &now);
	snprintf(subject, sizeof(subject), SUBJECT_COLLECT "%s",
		 aggregator->spec.collector);
	/* clang-format off */
	message = json_pack("{si ss ss sI sI sI so}",
		"version", CLUSTER_VERSION,
		"deployment", aggregator->name,
		"host", env->settings->node,
		"time_us", (json_int_t)now.tv_sec * 1000000 + now.tv_nsec / 1000,
		"sequence", (json_int_t)++aggregator->sequence,
		"lost", (json_int_t)aggregator->lost,
		"data", data);
	/* clang-format on */
	child_send(*env->relay, subject, message);
	json_decref(message);
}

static void on_output(char *line, size_t len, void *arg)
{
	struct aggregator *aggregator = arg;

	line[len] = '\0';
	if (len && !within_rate(&aggregator->lines))
		aggregator->sequence++;
	else if (len)
		emit(aggregator, json_loadb(line, len, JSON_DECODE_ANY, NULL) ?:
					 lenient_string(line));
}

static void on_complaint(char *line, size_t len, void *arg)
{
	struct aggregator *aggregator = arg;

	snprintf(aggregator->complaint, sizeof(aggregator->complaint), "%.*s",
		 (int)len, line);
	for (char *c = aggregator->complaint; *c; c++)
		if (iscntrl((unsigned char)*c))
			*c = ' ';
	warn_limited("aggregator '%s': %s", aggregator->name,
		     aggregator->complaint);
}

static void on_end(const char *how, void *arg)
{
	struct aggregator *aggregator = arg;

	child_stop(aggregator->child);
	aggregator->child = NULL;
	aggregator->starting = false;
	tpp_error_set(&aggregator->failure, 0, 0, "aggregator %s %s%s%s",
		      aggregator->spec.command[0], how,
		      *aggregator->complaint ? ": " : "",
		      aggregator->complaint);
	warn_limited("%s", aggregator->failure.message);
	if (!aggregator->pause || now_ns() - aggregator->started > MAX_PAUSE)
		aggregator->pause = FIRST_PAUSE;
	else if (aggregator->pause < MAX_PAUSE)
		aggregator->pause *= 2;
	task_after(&aggregator->timer, aggregator->pause);
	aggregator->env->health_changed(aggregator->env->arg);
}

static int run_command(struct aggregator *aggregator, struct tpp_error *err)
{
	const struct cluster_settings *settings = aggregator->env->settings;
	char path[BROKER_TEXT_LEN + AGGREGATOR_WORD_LEN];
	const char *argv[AGGREGATOR_MAX_WORDS + 1] = { path };
	const struct child_spec spec = {
		.argv = argv,
		.uid = settings->uid,
		.gid = settings->gid,
		.max_line = MAX_LINE,
		.output = on_output,
		.complaint = on_complaint,
		.ended = on_end,
		.arg = aggregator,
	};

	snprintf(path, sizeof(path), "%s/%s", settings->aggregators,
		 aggregator->spec.command[0]);
	for (size_t i = 1; i < aggregator->spec.words; i++)
		argv[i] = aggregator->spec.command[i];
	if (access(path, X_OK))
		return tpp_fail(
			err, -ENOENT,
			"cannot run aggregator %s: %s; install it there, executable",
			path, strerror(errno));
	*aggregator->complaint = '\0';
	aggregator->started = now_ns();
	return child_start(&aggregator->child, aggregator->env->base, &spec,
			   err);
}

static void try_command(struct aggregator *aggregator)
{
	bool failed = run_command(aggregator, &aggregator->failure);

	/* An earlier failure stands until this try has passed its probation. */
	aggregator->starting = !failed && !*aggregator->failure.message;
	task_after(&aggregator->timer, failed ? FIRST_PAUSE : PROBATION);
}

static void flush_summary(struct aggregator *aggregator)
{
	json_t *data =
		summary_take(&aggregator->summary, aggregator->env->names);

	if (data)
		emit(aggregator, data);
}

static void on_timer(void *arg)
{
	struct aggregator *aggregator = arg;

	if (aggregator->spec.kind == AGGREGATOR_SUMMARY) {
		flush_summary(aggregator);
		task_after(&aggregator->timer, aggregator->spec.interval);
		return;
	}
	if (aggregator->child) {
		aggregator->starting = false;
		*aggregator->failure.message = '\0';
	} else {
		try_command(aggregator);
	}
	aggregator->env->health_changed(aggregator->env->arg);
}

void aggregator_start(struct aggregator *aggregator,
		      const struct aggregator_env *env)
{
	aggregator->env = env;
	summary_init(&aggregator->summary);
	task_timer(&aggregator->timer, env->base, on_timer, aggregator);
	if (aggregator->spec.kind == AGGREGATOR_SUMMARY)
		task_after(&aggregator->timer, aggregator->spec.interval);
	else if (aggregator->spec.kind == AGGREGATOR_COMMAND)
		try_command(aggregator);
}

void aggregator_restart(struct aggregator *aggregator)
{
	if (!aggregator->child)
		return;
	child_stop(aggregator->child);
	aggregator->child = NULL;
	try_command(aggregator);
}

void aggregator_stop(struct aggregator *aggregator)
{
	/* One that was never started has neither results nor an `env`. */
	if (aggregator->env)
		flush_summary(aggregator);
	child_stop(aggregator->child);
	task_stop(&aggregator->timer);
	free(aggregator);
}

static bool pass_on(struct aggregator *aggregator,
		    const struct tpp_record *record)
{
	bool to_command = aggregator->spec.kind == AGGREGATOR_COMMAND, sent;
	json_t *result;

	if (!child_has_room(to_command ? aggregator->child :
					 *aggregator->env->relay) ||
	    !within_rate(&aggregator->results))
		return false;
	result = result_json_of_rule(
		record, rules_name(aggregator->env->rules, record));
	if (!result)
		return false;
	if (!to_command) {
		emit(aggregator, result);
		return true;
	}
	sent = child_send(aggregator->child, NULL, result);
	json_decref(result);
	return sent;
}

void aggregator_take(struct aggregator *aggregator,
		     const struct tpp_record *record)
{
	bool taken = aggregator->spec.kind == AGGREGATOR_SUMMARY ?
			     summary_add(&aggregator->summary, record) :
			     pass_on(aggregator, record);

	aggregator->lost += !taken;
}
