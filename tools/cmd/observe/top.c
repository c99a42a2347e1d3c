// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp top: the deepest queues, their flows and their bursts, as they happen. */
#include <sys/param.h>
#include <unistd.h>

#include "cli/cli.h"
#include "cli/wait.h"
#include "queues/live.h"
#include "queues/own.h"
#include "queues/screen.h"
#include "queues/view.h"

#define BURSTS_A_FRAME 256

static const char *lab_name;
static uint64_t interval = NS_PER_S;
static unsigned int count, limit = 20;
static bool no_sampling;

static const struct option_spec options[] = {
	OPT_CUSTOM("lab", "LAB", opt_lab_name, &lab_name,
		   "watch every node of this lab instead of this host"),
	OPT_TIME("interval", "T", &interval, 50 * NS_PER_MS, 3600 * NS_PER_S,
		 "the time between updates (default 1s)"),
	OPT_UINT("count", "N", &count, 1, UINT32_MAX, "stop after N updates"),
	OPT_UINT("limit", "N", &limit, 1, VIEW_MAX_QUEUES,
		 "how many queues each printed update lists (default 20)"),
	OPT_FLAG("no-sampling", &no_sampling,
		 "on a switch, do not sample packets to name the flows"),
	OPT_INCLUDE(burst_options),
	OPT_INCLUDE(names_options),
	OPT_END
};

struct top {
	struct live *live;
	struct own *own; /* NULL unless this box is a switch */
	struct tpp_queues *queues;
	bool on_screen;
	uint64_t lost; /* before this frame */
	/* Of this frame. */
	uint64_t began, results, unusable, unlisted;
	struct tpp_burst bursts[BURSTS_A_FRAME];
	size_t burst_count;
};

static void keep_burst(const struct tpp_burst *burst, void *arg)
{
	struct top *top = arg;

	if (top->burst_count < BURSTS_A_FRAME)
		top->bursts[top->burst_count++] = *burst;
	else
		top->unlisted++;
}

static int take(const struct tpp_record *record, void *arg)
{
	struct top *top = arg;
	struct tpp_path path;

	top->results++;
	if (!tpp_path_read(&path, record)) {
		top->unusable++;
		return 0;
	}
	tpp_queues_add(top->queues, &path);
	naming_want(record, &path);
	own_note_result(top->own, &path);
	return 0;
}

static void show_count(const char *key, uint64_t value)
{
	out_uint(key, value);
	if (!value)
		out_json_only();
}

static void print_frame(const struct top *top, const struct frame *frame)
{
	out_uint("time_us", (top->began + frame->length) / 1000);
	out_json_only();
	show_count("results", frame->results);
	show_count("lost", frame->lost);
	show_count("unusable", top->unusable);
	show_count("untracked", top->queues->untracked);
	show_count("unlisted_bursts", top->unlisted);
	out_list(
		"queues",
		"no result names a queue; check that traffic is flowing, and that the senders have a rule like " VIEW_HINT);
	for (size_t i = 0; i < MIN(frame->count, limit); i++) {
		out_object(NULL);
		queue_show(frame->ranked[i], queue_load(frame->ranked[i]));
		out_close();
	}
	out_close();
	bursts_show(frame->bursts, frame->burst_count);
	out_flush();
}

static void end_frame(struct top *top)
{
	struct tpp_queues *queues = top->queues;
	struct frame frame = { .queues = queues, .bursts = top->bursts };
	struct tpp_queue **ranked = queues_rank(queues, &frame.count);

	tpp_queues_settle(queues, live_horizon(top->live));
	frame.ranked = ranked;
	frame.burst_count = top->burst_count;
	frame.length = MAX(tpp_now_ns() - top->began, 1);
	frame.results = top->results;
	frame.lost = live_lost(top->live) - top->lost;
	if (top->on_screen)
		screen_show(&frame);
	else
		print_frame(top, &frame);

	for (size_t i = 0; i < frame.count; i++)
		ranked[i]->stats = (struct tpp_queue_stats){ 0 };
	free(ranked);
	top->began += frame.length;
	top->lost += frame.lost;
	top->results = top->unusable = top->unlisted = top->burst_count = 0;
	queues->untracked = 0;
}

static int follow(struct top *top, struct tpp_error *err)
{
	unsigned int frames = 0;
	bool last = false;

	top->began = tpp_now_ns();
	while (!last && !ferror(stdout)) {
		uint64_t due = top->began + interval;
		uint64_t wake = MIN(MIN(due, own_due(top->own)),
				    tpp_now_ns() + LIVE_PERIOD);
		int ret;

		last = wait_until(-1, wake) == WAIT_INTERRUPTED ||
		       (wake == due && ++frames == count) ||
		       (top->on_screen && !screen_read_keys());
		ret = live_read(top->live, last, err) ?:
							own_poll(top->own, err);
		if (!ret && (last || wake == due))
			ret = own_end_interval(top->own, err);
		if (ret)
			return ret;
		if (!lab_name)
			names_catch_up();
		if (last || wake == due)
			end_frame(top);
	}
	return 0;
}

static int run(void)
{
	static struct lab lab;
	static struct top top;
	struct tpp_error err;
	int ret;

	if (lab_name && (lab_require_root() || state_load(&lab, lab_name)))
		return EXIT_FAILURE;
	if (live_open(&top.live, lab_name ? &lab : NULL, take, &top))
		return EXIT_FAILURE;
	naming_open(lab_name ? &lab : NULL);
	top.queues = view_queues_new(0, keep_burst, &top);
	ret = lab_name ? 0 : own_open(&top.own, top.queues, !no_sampling, &err);
	/* Takes the signals before ncurses can, so that we end in good order. */
	wait_until(-1, 0);
	top.on_screen = !ret && !out_json && isatty(STDIN_FILENO) &&
			isatty(STDOUT_FILENO) && screen_open();
	ret = ret ?: follow(&top, &err);
	screen_close();
	own_close(top.own);
	live_close(top.live);
	tpp_queues_free(top.queues);
	return ret ? cli_fail("%s", err.message) : 0;
}

COMMAND(top) = {
	.name = "top",
	.summary = "show the deepest queues, and the flows that fill them",
	.help = "On a host, top reads the results that arrive there, so the senders need a rule\n"
		"like this one:\n"
		"\n"
		"  tpp add -e 'PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort];\n"
		"              PUSH [Queue:QueueOccupancy]'\n"
		"\n"
		"On a switch it also reads the switch's own queues, which needs no rule. On a\n"
		"terminal, the arrow keys choose a queue, p pauses and q quits. In a pipe it\n"
		"prints one update after another.",
	.options = options,
	.run = run,
};
