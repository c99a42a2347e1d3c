// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp exec: run a program once. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "cli/destination.h"
#include "cli/loader.h"
#include "cli/names.h"
#include "cli/session.h"
#include "view/exec_print.h"

static unsigned int switches[TPP_EXEC_MAX_TARGETS];
static size_t switch_count;
static bool reflect;
static unsigned int attempts;
static uint64_t first_wait;
static unsigned int source_port;

static int add_switch(const struct option_spec *spec, const char *text)
{
	unsigned int id;

	(void)spec;
	if (parse_uint("a switch's ID", text, 1, UINT32_MAX, &id))
		return EXIT_MISUSE;
	/* Naming a switch twice must not write to it twice. */
	for (size_t i = 0; i < switch_count; i++)
		if (switches[i] == id)
			return 0;
	if (switch_count == ARRAY_SIZE(switches))
		return cli_misuse("too many switches; the limit is %d",
				  TPP_EXEC_MAX_TARGETS);
	switches[switch_count++] = id;
	return 0;
}

static int opt_switches(const struct option_spec *spec, const char *text)
{
	return opt_each(spec, text, add_switch);
}

static const struct option_spec options[] = {
	{
		.name = "switch",
		.value = "ID,...",
		.help = "run only on these switches, on the way to DEST",
		.parse = opt_switches,
		.repeatable = true,
	},
	OPT_FLAG(
		"reflect", &reflect,
		"have the first switch that runs the whole program return the probe, so that it never reaches DEST"),
	OPT_UINT("attempts", "N", &attempts, 1, TPP_EXEC_MAX_ATTEMPTS,
		 "send each probe at most N times (default 8)"),
	OPT_TIME(
		"wait", "T", &first_wait, NS_PER_MS,
		TPP_EXEC_MAX_WAIT_MS *NS_PER_MS,
		"how long to wait for the first reply (default 50ms); the wait doubles with each attempt, until it is 16 times as long"),
	OPT_UINT(
		"sport", "PORT", &source_port, 1, UINT16_MAX,
		"send from this UDP port, to take one of the paths that 'tpp trace' found"),
	OPT_INCLUDE(names_options),
	OPT_INCLUDE(program_options),
	OPT_END
};

static int open_executor(struct program_source *source, struct tpp_exec **exec)
{
	const struct tpp_app_info *app =
		source->options.app ? session_app(source->options.app) : NULL;
	struct tpp_exec_opts opts = {
		.size = sizeof(opts),
		.text = source->text,
		.text_len = source->len,
		.assembly = &source->options,
		.grants = app ? app->grants : NULL,
		.grant_count = app ? app->grant_count : 0,
		.attempts = attempts,
		.wait_ms = first_wait / NS_PER_MS,
	};
	struct tpp_error err;

	if (tpp_exec_open(exec, &opts, &err))
		return text_error(source->name, source->text, &err);
	return 0;
}

static int add_targets(struct tpp_exec *exec, char *destinations,
		       const struct program_source *source)
{
	struct tpp_exec_target target = {
		.size = sizeof(target),
		.source_port = source_port,
	};
	struct tpp_error err;
	char *name;

	while ((name = strsep(&destinations, ","))) {
		int status = destination_parse(name, target.dst);

		if (status)
			return status;
		for (size_t i = 0; i < MAX(switch_count, 1); i++) {
			target.switch_id = switches[i];
			if (tpp_exec_add(exec, &target, &err))
				return text_error(source->name, source->text,
						  &err);
		}
	}
	return 0;
}

static int run_and_print(struct tpp_exec *exec)
{
	size_t step = MAX(switch_count, 1);
	int status = EXIT_SUCCESS, result;
	struct tpp_error err;

	/* Being stopped and continued interrupts the wait too. */
	while ((result = tpp_exec_run(exec, &err)) == -EINTR)
		continue;
	if (result)
		return cli_fail("%s", err.message);
	if (reflect)
		tpp_names_stop_surveys(names());
	exec_want_names(exec);
	for (size_t i = 0; tpp_exec_result(exec, i); i += step) {
		if (i && !out_json)
			putchar('\n');
		if (exec_print(exec, i, step))
			status = EXIT_FAILURE;
	}
	return status;
}

static int execute(char **argv)
{
	struct program_source source;
	struct tpp_exec *exec;
	int status = program_read_with(argv[1], reflect ? TPP_F_REFLECT : 0,
				       &source);

	if (!status)
		status = open_executor(&source, &exec);
	if (status)
		return status;
	status = add_targets(exec, argv[0], &source);
	if (!status)
		status = run_and_print(exec);
	tpp_exec_close(exec);
	return status;
}

COMMAND(exec) = {
	.name = "exec",
	.operands = "DEST PROGRAM",
	.summary =
		"send a probe that runs a program once on the path to a node",
	.help = "DEST is an address or a host name. Several, joined by commas, give one result\n"
		"each.\n" PROGRAM_HELP "\n"
		"For example:\n"
		"\n"
		"  tpp exec 10.0.0.2 -e 'PUSH [Switch:ID]; PUSH [Link:TX-Utilization]'\n"
		"\n"
		"A program that only reads may have up to 64 instructions, which are split over\n"
		"several probes. A program that writes is never applied twice, and its write is\n"
		"reported as done, failed or unknown. The exit status is 0 only if every DEST\n"
		"answered and every write is done.",
	.options = options,
	.run_with = execute,
};
