// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Reading the results ring. While results are many we poll it, and packets wake
 * nobody; while they are few we ask each to wake us.
 */

#include "core/base/batching.h"
#include "driver.h"

/* The ring holds several times this at a million results a second. */
#define POLL_PERIOD (4 * NS_PER_MS)
/* So that a flood of results cannot starve the rest of the loop. */
#define BATCHES_A_TURN 64

struct bpf_results {
	struct bpf_driver *drv;
	struct ring_buffer *ring;
	struct task readable;
	struct task timer;
	struct tpp_batching batching;
	size_t turn_bytes, turn_results;
	struct batch batch;
};

static int take(void *arg, void *record, size_t len)
{
	struct bpf_results *r = arg;

	batch_add(&r->batch, record, len);
	r->turn_bytes += len;
	r->turn_results++;
	return r->turn_bytes < BATCHES_A_TURN * (size_t)DATAPATH_BATCH ?
		       0 :
		       -EAGAIN;
}

static void drain(void *arg)
{
	struct bpf_results *r = arg;
	bool more, slept;
	uint64_t now;

	r->turn_bytes = r->turn_results = 0;
	more = ring_buffer__consume(r->ring) == -EAGAIN;
	batch_flush(&r->batch, bpf_counter(r->drv, TPP_CNT_RESULTS_LOST));
	now = now_ns();
	tpp_batching_count(&r->batching, r->turn_results, now);
	if (more || !tpp_results_are_few(&r->batching, now)) {
		event_del(&r->readable.event);
		task_after(&r->timer, more ? 0 : POLL_PERIOD);
		return;
	}
	slept = __atomic_exchange_n(&r->drv->state->reader_asleep, true,
				    __ATOMIC_SEQ_CST);
	/*
	 * A packet that has just seen us awake will wake nobody, so we look
	 * once more after saying that we sleep.
	 */
	if (!slept)
		task_after(&r->timer, POLL_PERIOD);
	task_wait(&r->readable);
}

int bpf_results_want(struct datapath *dp, bool wanted, struct tpp_error *err)
{
	(void)err;
	driver_of(dp)->state->sw.listening = wanted;
	return 0;
}

int bpf_results_open(struct bpf_driver *drv, datapath_results_fn fn, void *arg,
		     struct tpp_error *err)
{
	struct bpf_results *r = calloc(1, sizeof(*r));

	drv->results = r;
	if (!r)
		return fail_errno(err, "open the results ring");
	r->drv = drv;
	r->batch.fn = fn;
	r->batch.arg = arg;
	r->ring = ring_buffer__new(MAP(drv, results), take, r, NULL);
	task_init(&r->readable, drv->base, MAP(drv, results),
		  EV_READ | EV_PERSIST, drain, r);
	task_timer(&r->timer, drv->base, drain, r);
	drv->state->reader_asleep = true;
	if (!r->ring || task_wait(&r->readable))
		return fail_errno(err, "open the results ring");
	return 0;
}

void bpf_results_close(struct bpf_results *r)
{
	if (!r)
		return;
	task_stop(&r->timer);
	task_stop(&r->readable);
	ring_buffer__free(r->ring);
	free(r);
}
