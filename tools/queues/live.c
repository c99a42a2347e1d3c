// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include "cli/cli.h"
#include "cli/session.h"
#include "lab/netns.h"
#include "live.h"
#include "reorder.h"

/* Far longer than a tppd keeps a result, unless it is starved. */
#define HOLD_NS (100 * NS_PER_MS)
/* So that a flood cannot keep the caller from its screen or its deadline. */
#define BATCHES_A_TURN 64

struct live {
	struct tpp_watch *watches[TOPOLOGY_MAX_NODES];
	unsigned int count;
	uint64_t taken, horizon;
	struct reorder order; /* unused on one host */
};

static int watch_node(const struct node *node, void *arg)
{
	struct tpp_client *client;
	struct live *live = arg;
	struct tpp_error err;
	int ret = tpp_client_open(&client, NULL, &err) ?:
			  tpp_watch_open(client, &live->watches[live->count],
					 &err);

	tpp_client_close(client);
	if (ret)
		return cli_fail("%s: %s", node->name, err.message);
	live->count++;
	return 0;
}

static int watch_lab(struct live *live, const struct lab *lab)
{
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

	live->order = (struct reorder){ .fn = fn, .arg = arg };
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

static int take(const struct tpp_record *record, void *arg)
{
	struct live *live = arg;

	live->taken++;
	if (live->count == 1)
		live->order.fn(record, live->order.arg);
	/* An echo's receiver has told us of that packet already. */
	else if (record->kind != TPP_RECORD_ECHO)
		reorder_add(&live->order, record);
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
		reorder_release(&live->order, live->horizon);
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
	reorder_free(&live->order);
	free(live);
}
