// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * tpp trace: find every ECMP path to a destination, then measure each.
 *
 * The search sends flows from fresh source ports. With k paths known, one more
 * that is even half as likely as each of those gets a flow with probability
 * 1 / (2k + 1). The search stops once so many flows in a row have shown nothing
 * new that such a path would have been missed with a chance below MISS_CHANCE.
 */
#include <math.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/destination.h"
#include "cli/names.h"
#include "cli/wait.h"
#include "view/trace.h"

#define MISS_CHANCE 0.001
#define MAX_FLOWS 8192
#define MAX_COUNT 1000000
#define SEARCH_BATCH 16
#define SEARCH_ATTEMPTS 4
#define SEARCH_WAIT_MS 100
#define MEASURE_WAIT_MS 1000
#define MAX_INTERVAL (NS_PER_S * 3600)

static unsigned int count = 5;
static uint64_t interval = 100 * NS_PER_MS;

static const struct option_spec options[] = {
	OPT_UINT("count", "N", &count, 1, MAX_COUNT,
		 "measure each path with N probes (default 5)"),
	OPT_TIME("interval", "T", &interval, NS_PER_MS, MAX_INTERVAL,
		 "the time between them (default 100ms)"),
	OPT_INCLUDE(names_options), OPT_END
};

/*
 * Searches with so many new flows, or measures so many of `paths`. The caller
 * closes `*exec`, even after a failure.
 */
static int probe(struct tpp_exec **exec, const struct trace *trace,
		 const struct trace_path *paths, size_t flows)
{
	const struct tpp_asm_options assembly = {
		.size = sizeof(assembly),
		.flags = TPP_F_WIDE,
	};
	const struct tpp_exec_opts opts = {
		.size = sizeof(opts),
		.text = trace_program,
		.text_len = strlen(trace_program),
		.assembly = &assembly,
		.attempts = paths ? 1 : SEARCH_ATTEMPTS,
		.wait_ms = paths ? MEASURE_WAIT_MS : SEARCH_WAIT_MS,
	};
	struct tpp_exec_target target = { .size = sizeof(target) };
	struct tpp_error err;

	*exec = NULL;
	if (tpp_exec_open(exec, &opts, &err))
		return cli_fail("%s", err.message);
	memcpy(target.dst, trace->dst, sizeof(target.dst));
	for (size_t i = 0; i < flows; i++) {
		target.source_port = paths ? paths[i].source_port : 0;
		if (tpp_exec_add(*exec, &target, &err))
			return cli_fail("%s", err.message);
	}
	return trace_await(*exec);
}

static void suspect(struct trace *trace, uint16_t source_port)
{
	if (trace->suspect_count < TRACE_MAX_SUSPECTS)
		trace->suspects[trace->suspect_count++] = source_port;
}

static bool seen_enough(size_t paths, unsigned int flows_since_news)
{
	double miss_once = 1 - 1 / (2 * (double)paths + 1);

	return pow(miss_once, flows_since_news) < MISS_CHANCE;
}

static int sort_flows(struct trace *trace, const struct tpp_exec *exec,
		      unsigned int *flows_since_news)
{
	unsigned int answered = 0;

	for (size_t i = 0; i < SEARCH_BATCH; i++) {
		const struct tpp_exec_result *result = tpp_exec_result(exec, i);

		trace->flows++;
		if (result->status != TPP_EXEC_ANSWERED) {
			trace->silent_flows++;
			if (result->status == TPP_EXEC_NO_ANSWER)
				suspect(trace, result->source_port);
			continue;
		}
		answered++;
		if (trace_record(trace, result)->flows++)
			++*flows_since_news;
		else
			*flows_since_news = 0;
	}
	if (!answered && !trace->path_count)
		return cli_fail("%s", tpp_exec_result(exec, 0)->reason.message);
	if (!answered)
		*flows_since_news += SEARCH_BATCH;
	trace->complete = seen_enough(trace->path_count, *flows_since_news);
	return 0;
}

static int search(struct trace *trace)
{
	unsigned int flows_since_news = 0;
	int status = 0;

	while (!status && !trace->complete && trace->flows < MAX_FLOWS) {
		struct tpp_exec *exec;

		status = probe(&exec, trace, NULL, SEARCH_BATCH);
		if (!status)
			status = sort_flows(trace, exec, &flows_since_news);
		tpp_exec_close(exec);
	}
	return status;
}

/* If routing has changed, the answer counts for the path that it really took. */
static void count_probe(struct trace *trace, size_t intended,
			const struct tpp_exec_result *result)
{
	struct trace_path *path = &trace->paths[intended];

	if (result->status == TPP_EXEC_ERROR)
		return;
	if (result->status == TPP_EXEC_ANSWERED) {
		path = trace_record(trace, result);
		tally_add(&path->rtt, (double)result->rtt_ns / 1000);
	}
	path->sent++;
}

static int measure_once(struct trace *trace, size_t paths)
{
	struct tpp_exec *exec;
	int status = probe(&exec, trace, trace->paths, paths);

	for (size_t i = 0; !status && i < paths; i++)
		count_probe(trace, i, tpp_exec_result(exec, i));
	tpp_exec_close(exec);
	return status;
}

static int measure(struct trace *trace)
{
	size_t paths = trace->path_count;
	uint64_t next = 0;
	int status = 0;

	for (unsigned int round = 0; !status && round < count; round++) {
		if (wait_until(-1, next) == WAIT_INTERRUPTED)
			return TRACE_INTERRUPTED;
		next = tpp_now_ns() + interval;
		status = measure_once(trace, paths);
	}
	return status;
}

static int trace_paths(char **argv)
{
	struct trace trace = { 0 };
	int status = destination_parse(argv[0], trace.dst);

	if (!status)
		status = search(&trace);
	if (!status)
		status = measure(&trace);
	for (size_t i = 0; i < trace.path_count; i++)
		if (trace.paths[i].sent && !trace.paths[i].rtt.count)
			suspect(&trace, trace.paths[i].source_port);
	if (status != TRACE_INTERRUPTED)
		status = trace_find_dead(&trace) ?: status;
	if (trace.dead_count)
		status = EXIT_FAILURE;
	if (trace.path_count || (trace.dead_count && trace.dead[0].length)) {
		trace_show(&trace);
		out_flush();
		if (trace.silent_flows && trace.path_count)
			cli_warn(
				"%u of %u flows got no answer, so a path there or back may be broken",
				trace.silent_flows, trace.flows);
		if (!trace.complete && trace.path_count)
			cli_warn(
				"the search stopped after %u flows, and there may be more paths",
				trace.flows);
	}
	if (status == TRACE_INTERRUPTED)
		status = trace.path_count ? EXIT_SUCCESS : EXIT_FAILURE;
	trace_free(&trace);
	return status;
}

COMMAND(trace) = {
	.name = "trace",
	.operands = "DEST",
	.summary =
		"find every path to a host, with each switch's ports, queue and load",
	.help = "Trace finds the ECMP paths by varying the UDP source port and IPv6 flow label\n"
		"of its probes. It stops when the chance of having missed a path is under 1 in\n"
		"1,000, for a path that gets at least half the usual share of flows. Queues are\n"
		"in bytes, and the load is that of the output port. A path that drops every\n"
		"probe is shown as far as it works, and the exit status is then 1.",
	.options = options,
	.run_with = trace_paths,
};
