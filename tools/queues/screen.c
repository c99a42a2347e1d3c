// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <curses.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "screen.h"
#include "view.h"

#define MAX_ROWS 200
#define MAX_BURSTS 64
#define HISTORY 24
#define FLOW_LINES 4
#define LINE_LEN 256
#define LEAST_NAME_WIDTH 9

static const char levels[] = " .:-=+*#";

struct row {
	uint32_t switch_id, port;
	struct tpp_tally flows;
	struct label name;
	char text[LINE_LEN];
};

static struct {
	SCREEN *screen;
	char heading[LINE_LEN];
	struct row rows[MAX_ROWS];
	size_t count;
	int name_width; /* it only grows, so that the columns stay still */
	/* Chosen by identity, so that it stays chosen as the order changes. */
	bool chosen;
	uint32_t switch_id, port;
	bool paused;
	uint64_t frames, burst_count;
	struct tpp_burst bursts[MAX_BURSTS]; /* a ring */
	uint32_t peaks[VIEW_MAX_QUEUES][HISTORY]; /* rings */
} top = { .name_width = LEAST_NAME_WIDTH };

static void __attribute__((format(printf, 3, 4)))
put(int line, attr_t style, const char *format, ...)
{
	char text[LINE_LEN];
	va_list args;

	if (line >= LINES)
		return;
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	mvaddnstr(line, 0, text, COLS - 1);
	mvchgat(line, 0, -1, style, 0, NULL);
}

static size_t chosen_row(void)
{
	for (size_t i = 0; i < top.count && top.chosen; i++)
		if (top.rows[i].switch_id == top.switch_id &&
		    top.rows[i].port == top.port)
			return i;
	return 0;
}

static int draw_queues(int line)
{
	size_t room = MAX((LINES - FLOW_LINES - 6) * 3 / 5, 1);
	size_t chosen = chosen_row();
	size_t first = chosen < room ? 0 : chosen - room + 1;
	const struct row *row = &top.rows[chosen];

	put(line++, A_REVERSE, "%-*s %9s %8s %8s %5s %6s %6s  %s",
	    top.name_width + 1, "QUEUE", "SAMPLES/S", "MEAN", "PEAK", "LOAD",
	    "DROPS", "BURSTS", "RECENT PEAKS");
	if (!top.count) {
		put(line++, A_NORMAL,
		    "No result names a queue. On the senders:");
		put(line++, A_NORMAL, "%s", VIEW_HINT);
		return line;
	}
	for (size_t i = first; i < MIN(top.count, first + room); i++)
		put(line++, i == chosen ? A_BOLD : A_NORMAL, "%c%-*s %s",
		    i == chosen ? '>' : ' ', top.name_width,
		    top.rows[i].name.text, top.rows[i].text);
	put(++line, A_REVERSE, "FLOWS THROUGH %s", row->name.text);
	for (unsigned int i = 0; i < MIN(row->flows.count, FLOW_LINES); i++)
		put(line + 1 + (int)i, A_NORMAL, "%s",
		    share_label(&row->flows, i).text);
	return line + 1 + FLOW_LINES;
}

static void draw_bursts(int line)
{
	uint64_t now = tpp_now_ns();

	put(line++, A_REVERSE, "%-*s %7s %8s %8s  %s", top.name_width + 1,
	    "BURST AT", "AGO", "LENGTH", "PEAK", "HEAVIEST FLOW");
	for (uint64_t i = 1; i <= MIN(top.burst_count, MAX_BURSTS); i++) {
		const struct tpp_burst *burst =
			&top.bursts[(top.burst_count - i) % MAX_BURSTS];

		put(line++, A_NORMAL, " %-*s %7s %8s %8s  %s", top.name_width,
		    queue_label(burst->switch_id, burst->port).text,
		    time_label(now - burst->start).text,
		    time_label(burst->end - burst->start).text,
		    size_label(burst->peak).text,
		    burst->flows.count ? share_label(&burst->flows, 0).text :
					 "-");
	}
}

static void draw(void)
{
	erase();
	put(0, A_BOLD, "tpp top  %s  %s", top.heading,
	    top.paused ? "PAUSED" : "(arrows, p pause, q quit)");
	draw_bursts(draw_queues(1) + 1);
	refresh();
}

/* Each queue's are scaled to its own highest, and at least to a burst. */
static void spell_peaks(const struct frame *frame,
			const struct tpp_queue *queue, char text[HISTORY + 1])
{
	uint64_t most = frame->queues->config.threshold;
	const uint32_t *peaks;
	size_t index = 0;

	while (frame->queues->list[index] != queue)
		index++;
	peaks = top.peaks[index];
	for (size_t i = 0; i < HISTORY; i++)
		most = MAX(most, peaks[i]);
	for (size_t i = 0; i < HISTORY; i++)
		text[i] = levels[howmany(peaks[(top.frames + i) % HISTORY] *
						 (sizeof(levels) - 2),
					 most)];
	text[HISTORY] = '\0';
}

static void keep_row(const struct frame *frame, const struct tpp_queue *queue,
		     struct row *row)
{
	struct label drops = { "-" };
	char peaks[HISTORY + 1];

	spell_peaks(frame, queue, peaks);
	row->switch_id = queue->switch_id;
	row->port = queue->port;
	row->flows = queue->stats.flows;
	row->name = queue_label(queue->switch_id, queue->port);
	top.name_width = MAX(top.name_width, (int)strlen(row->name.text));
	if (queue->stats.drops_known)
		drops = label_format("%" PRIu64, queue->stats.drops);
	snprintf(row->text, sizeof(row->text),
		 "%9" PRIu64 " %8.16s %8.16s %5.16s %6.20s %6" PRIu64 "  %s",
		 (uint64_t)(queue->stats.depth.samples * NS_PER_S /
			    frame->length),
		 size_label(queue_mean(queue)).text,
		 size_label(queue->stats.depth.peak).text,
		 load_label(queue_load(queue)).text, drops.text,
		 queue->stats.bursts, peaks);
}

void screen_show(const struct frame *frame)
{
	for (size_t i = 0; i < frame->queues->count; i++)
		top.peaks[i][top.frames % HISTORY] =
			frame->queues->list[i]->stats.depth.peak;
	top.frames++;
	for (size_t i = 0; i < frame->burst_count; i++)
		top.bursts[top.burst_count++ % MAX_BURSTS] = frame->bursts[i];
	if (top.paused)
		return;
	snprintf(top.heading, sizeof(top.heading),
		 "%" PRIu64 " results/s, %" PRIu64 " lost, %zu queues",
		 (uint64_t)(frame->results * NS_PER_S / frame->length),
		 frame->lost, frame->count);
	top.count = MIN(frame->count, MAX_ROWS);
	for (size_t i = 0; i < top.count; i++)
		keep_row(frame, frame->ranked[i], &top.rows[i]);
	draw();
}

static void choose(size_t row)
{
	if (row >= top.count)
		return;
	top.chosen = true;
	top.switch_id = top.rows[row].switch_id;
	top.port = top.rows[row].port;
}

bool screen_read_keys(void)
{
	for (int key; (key = getch()) != ERR; draw()) {
		if (key == 'q' || key == 'Q')
			return false;
		if (key == 'p' || key == ' ')
			top.paused = !top.paused;
		else if (key == KEY_DOWN || key == 'j')
			choose(chosen_row() + 1);
		else if (key == KEY_UP || key == 'k')
			choose(chosen_row() - 1);
	}
	return true;
}

bool screen_open(void)
{
	top.screen = newterm(NULL, stdout, stdin);
	if (!top.screen)
		return false;
	if (!tigetstr("cup")) {
		screen_close();
		return false;
	}
	cbreak();
	noecho();
	curs_set(0);
	nodelay(stdscr, true);
	keypad(stdscr, true);
	/* getch() waits this long after an escape, while results pile up. */
	set_escdelay(25);
	draw();
	return true;
}

void screen_close(void)
{
	if (!top.screen)
		return;
	endwin();
	delscreen(top.screen);
	top.screen = NULL;
}
