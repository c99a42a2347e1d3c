// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds how far the silent flows of a trace get, by having each switch in turn answer. */
#include <stdio.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/wait.h"
#include "trace.h"

#define ATTEMPTS 4
#define WAIT_MS 100

struct walker {
	struct trace_path path; /* as far as it is known */
	bool done;
};

/* Returns 0, an exit status, or TRACE_INTERRUPTED. */
static int ask(struct tpp_exec **exec, const struct trace *trace,
	       const struct walker *walkers, unsigned int hop)
{
	const struct tpp_asm_options assembly = { .size = sizeof(assembly),
						  .flags = TPP_F_WIDE |
							   TPP_F_REFLECT,
						  .hops = hop + 1 };
	char *text = cli_format(
		"PUSH [Switch:ID]; PUSH [PacketMetadata:InputPort]; PUSH [PacketMetadata:OutputPort]; CEXEC [PacketMetadata:Hop], %u",
		hop);
	const struct tpp_exec_opts opts = { .size = sizeof(opts),
					    .text = text,
					    .text_len = strlen(text),
					    .assembly = &assembly,
					    .attempts = ATTEMPTS,
					    .wait_ms = WAIT_MS };
	struct tpp_exec_target target = { .size = sizeof(target) };
	struct tpp_error err;
	int ret = tpp_exec_open(exec, &opts, &err);

	free(text);
	memcpy(target.dst, trace->dst, sizeof(target.dst));
	for (size_t i = 0; !ret && i < trace->suspect_count; i++) {
		target.source_port = walkers[i].path.source_port;
		if (!walkers[i].done)
			ret = tpp_exec_add(*exec, &target, &err);
	}
	return ret ? cli_fail("%s", err.message) : trace_await(*exec);
}

static void step(struct trace *trace, struct walker *walker,
		 const struct tpp_exec_result *result, unsigned int hop)
{
	bool answered = result->status == TPP_EXEC_ANSWERED;

	if (answered && result->hops > hop) {
		free(walker->path.hops);
		trace_path_read(&walker->path, result);
		if (hop + 1 < TRACE_MAX_HOPS)
			return;
	}
	walker->done = true;
	/* An answer with fewer hops is the destination's own, so the flow lives after all. */
	if (answered ? result->hops > hop :
		       result->status == TPP_EXEC_NO_ANSWER)
		trace_record_dead(trace, &walker->path);
}

int trace_find_dead(struct trace *trace)
{
	struct walker walkers[TRACE_MAX_SUSPECTS] = { 0 };
	size_t left = trace->suspect_count;
	int status = 0;

	for (size_t i = 0; i < trace->suspect_count; i++)
		walkers[i].path.source_port = trace->suspects[i];
	for (unsigned int hop = 0; !status && left; hop++) {
		struct tpp_exec *exec = NULL;
		size_t asked = 0;

		status = ask(&exec, trace, walkers, hop);
		for (size_t i = 0; !status && i < trace->suspect_count; i++) {
			if (walkers[i].done)
				continue;
			step(trace, &walkers[i], tpp_exec_result(exec, asked++),
			     hop);
			left -= walkers[i].done;
		}
		tpp_exec_close(exec);
	}
	for (size_t i = 0; i < trace->suspect_count; i++)
		free(walkers[i].path.hops);
	return status;
}

int trace_await(struct tpp_exec *exec)
{
	struct tpp_error err;
	int pending;

	do {
		if (wait_until(tpp_exec_fd(exec), WAIT_FOR_EVER) !=
		    WAIT_READABLE)
			return TRACE_INTERRUPTED;
		pending = tpp_exec_dispatch(exec, &err);
	} while (pending > 0);
	return pending ? cli_fail("%s", err.message) : 0;
}
