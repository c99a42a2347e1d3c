// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * feed [--windows] SOCKET NAME COUNT FLOWS [SECONDS]
 *
 * Sends made-up histories as fast as the collector takes them, a microsecond
 * apart from that time since 1970, and sketches of their links. They go
 * round the flows and, a flow at a time, round these paths; or with
 * --windows, round partial results of one longer path. The last is dropped.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "history/sketcher.h"
#include "synth.h"

#define PATHS 4

static const char *const paths[PATHS] = { "1:2 3:1 2:1", "1:3 4:1 2:1", "1:1",
					  "1:2 3:1" };

static void make_paths(struct history histories[PATHS])
{
	for (int i = 0; i < PATHS; i++)
		synth_path(&histories[i], paths[i]);
	synth_drop(&histories[PATHS - 1], "QDISC_DROP");
}

static void make_windows(struct history histories[PATHS])
{
	for (int i = 0; i < PATHS; i++)
		synth_window(&histories[i], "1:2 2:2 3:2 4:2 5:2", 3 + i % 3);
	histories[PATHS - 1].record.kind = TPP_RECORD_DROPPED;
	histories[PATHS - 1].drop = (struct tpp_drop){ 5, 9, 2, "QDISC_DROP" };
}

int main(int argc, char **argv)
{
	static struct history histories[PATHS];
	static struct exporter exporter;
	struct sketcher sketcher;
	uint64_t count, flows, start;

	if (argc > 1 && !strcmp(argv[1], "--windows")) {
		make_windows(histories);
		argc--;
		argv++;
	} else {
		make_paths(histories);
	}
	if (argc < 5)
		errx(2,
		     "usage: feed [--windows] SOCKET NAME COUNT FLOWS [SECONDS]");
	count = strtoull(argv[3], NULL, 10);
	flows = strtoull(argv[4], NULL, 10) ?: 1;
	start = argc > 5 ? strtoull(argv[5], NULL, 10) * NS_PER_S :
			   wall_clock();

	exporter_start(&exporter);
	snprintf(exporter.socket, sizeof(exporter.socket), "%s", argv[1]);
	snprintf(exporter.sender.name, sizeof(exporter.sender.name), "%s",
		 argv[2]);
	exporter.buffer = 1 << 20;
	exporter_flush(&exporter);
	fcntl(exporter.fd, F_SETFL, 0);
	sketcher_start(&sketcher, &exporter, 3600 * NS_PER_S);
	for (uint64_t i = 0; i < count && !exporter.error; i++) {
		struct history *history = &histories[i % flows / 4 % PATHS];

		synth_flow(history, i % flows);
		history->record.time = start + i * 1000;
		exporter_history(&exporter, history);
		if (i < flows)
			sketcher_add(&sketcher, history);
	}
	sketcher_stop(&sketcher);
	exporter_flush(&exporter);
	if (exporter.failures)
		errx(1, "the collector at %s is gone", argv[1]);
	return 0;
}
