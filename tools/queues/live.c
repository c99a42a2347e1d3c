// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <string.h>

#include "cli.h"
#include "lab/command.h"
#include "lab/netns.h"
#include "live.h"
#include "session.h"

/* Far longer than a tppd keeps a result, unless it is starved. */
#define HOLD_NS (100 * NS_PER_MS)
#define MAX_HELD 500000
/* So that a flood cannot keep the caller from its screen or its deadline. */
#define BATCHES_A_TURN 64

struct live {
	struct tpp_watch *watches[TOPOLOGY_MAX_NODES];
	unsigned int count;
	tpp_record_fn fn;
	void *arg;
	uint64_t taken, horizon;
	struct held {
		uint64_t time, order;
		struct tpp_record *record;
	} * held; /* NULL on one host */
	size_t held_count;
};

static int watch_node(const struct lab *lab, const struct node *node, void *arg)
{
	struct tpp_client *client = NULL;
	struct live *live = arg;
	struct tpp_error err;
	int ret = tpp_client_open(&client, NULL, &err);

	(void)lab;
	if (ret)
		return cli_fail("%s: %s", node->name, err.message);
	ret = tpp_watch_open(client, &live->watches[live->count], &err);
	tpp_client_close(client);
	if (ret)
		return cli_fail("%s: %s", node->name, err.message);
	live->count++;
	return 0;
}

static int watch_lab(struct live *live, const struct lab *lab)
{
	live->held = cli_alloc(MAX_HELD, sizeof(*live->held));
	for_each_node(node, &lab->topology)
		if (agent_datapath(lab, node) != LAB_NONE &&
		    netns_call(lab, node, watch_node, live))
			return EXIT_FAILURE;
	if (!live->count)
		return cli_fail(
			"lab '%s' runs no TPP: bring it up without --datapath none",
			lab->name);
	return 0;
}

int live_open(struct live **opened, const struct lab *lab, tpp_record_fn fn,
	      void *arg)
{
	struct live *live = cli_alloc(1, sizeof(*live));
	struct tpp_error err;
	int status = 0;

	live->fn = fn;
	live->arg = arg;
	if (lab)
		status = watch_lab(live, lab);
	else if (tpp_watch_open(session(), live->watches, &err))
		status = cli_fail("%s", err.message);
	else
		live->count = 1;
	if (status)
		live_close(live);
	else
		*opened = live;
	return status;
}

int live_open_named(struct live **live, const char *name, tpp_record_fn fn,
		    void *arg)
{
	static struct lab lab;

	if (name && (lab_require_root() || state_load(&lab, name)))
		return EXIT_FAILURE;
	return live_open(live, name ? &lab : NULL, fn, arg);
}

static int by_time(const void *a, const void *b)
{
	const struct held *x = a, *y = b;

	if (x->time != y->time)
		return x->time < y->time ? -1 : 1;
	return (x->order > y->order) - (x->order < y->order);
}

static void hand_on(struct live *live, uint64_t until)
{
	size_t n;

	if (!live->held_count)
		return;
	qsort(live->held, live->held_count, sizeof(*live->held), by_time);
	for (n = 0; n < live->held_count && live->held[n].time <= until; n++) {
		live->fn(live->held[n].record, live->arg);
		free(live->held[n].record);
	}
	live->held_count -= n;
	memmove(live->held, live->held + n,
		live->held_count * sizeof(*live->held));
}

static int take(const struct tpp_record *record, void *arg)
{
	size_t size = sizeof(*record) + record->tpp_len;
	struct live *live = arg;

	live->taken++;
	if (!live->held) {
		live->fn(record, live->arg);
		return 0;
	}
	/* Its receiver has told us of that packet already. */
	if (record->kind == TPP_RECORD_ECHO)
		return 0;
	if (live->held_count == MAX_HELD)
		hand_on(live, UINT64_MAX);
	live->held[live->held_count++] =
		(struct held){ record->time, live->taken,
			       memcpy(cli_alloc(1, size), record, size) };
	return 0;
}

int live_read(struct live *live, bool last, struct tpp_error *err)
{
	uint64_t due = tpp_now_ns() - HOLD_NS;

	for (unsigned int i = 0; i < live->count; i++) {
		for (int turn = 0; turn < BATCHES_A_TURN; turn++) {
			uint64_t before = live->taken;
			int ret = tpp_watch_dispatch(live->watches[i], take,
						     live, err);

			if (ret < 0)
				return ret;
			if (live->taken == before)
				break;
		}
	}
	/* Sorting at every call would sort each result many times over. */
	if (last || due >= live->horizon + HOLD_NS / 2) {
		live->horizon = last ? UINT64_MAX : due;
		hand_on(live, live->horizon);
	}
	return 0;
}

uint64_t live_horizon(const struct live *live)
{
	return live->horizon;
}

uint64_t live_lost(const struct live *live)
{
	uint64_t lost = 0;

	for (unsigned int i = 0; i < live->count; i++)
		lost += tpp_watch_lost(live->watches[i]);
	return lost;
}

void live_close(struct live *live)
{
	if (!live)
		return;
	for (unsigned int i = 0; i < live->count; i++)
		tpp_watch_close(live->watches[i]);
	for (size_t i = 0; i < live->held_count; i++)
		free(live->held[i].record);
	free(live->held);
	free(live);
}
