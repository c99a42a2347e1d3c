// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * gather RUNS PROGRAM ADDRESS...
 *
 * Runs PROGRAM on switches 1, 2... at those addresses, and prints the
 * milliseconds from opening the executor to closing it, for each run.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <tpp/tpp.h>

#include "base/private.h"

/* Keeps a user within their share of tppd's time. */
#define PAUSE_US 20000

static void gather(const char *text, char **addresses, int count)
{
	const struct tpp_exec_opts opts = { .size = sizeof(opts),
					    .text = text,
					    .text_len = strlen(text) };
	struct tpp_exec_target target = { .size = sizeof(target) };
	struct tpp_error error;
	struct tpp_exec *exec;

	if (tpp_exec_open(&exec, &opts, &error))
		errx(1, "%s", error.message);
	for (int i = 0; i < count; i++) {
		target.switch_id = i + 1;
		if (tpp_ip_parse(addresses[i], target.dst, &error) ||
		    tpp_exec_add(exec, &target, &error))
			errx(1, "%s", error.message);
	}
	if (tpp_exec_run(exec, &error))
		errx(1, "%s", error.message);
	for (int i = 0; i < count; i++)
		if (tpp_exec_result(exec, i)->hops != 1)
			errx(1, "switch %d gave no result", i + 1);
	tpp_exec_close(exec);
}

int main(int argc, char **argv)
{
	if (argc < 4)
		errx(2, "usage: gather RUNS PROGRAM ADDRESS...");
	for (long runs = strtol(argv[1], NULL, 10); runs > 0; runs--) {
		uint64_t start = tpp_now_ns();

		gather(argv[2], argv + 3, argc - 3);
		printf("%f\n", (double)(tpp_now_ns() - start) / NS_PER_MS);
		usleep(PAUSE_US);
	}
	return 0;
}
