// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Reading the results ring. While results flow we poll it, and packets wake
 * nobody; once it is empty we ask the next result to wake us.
 */
#include <event2/event.h>

#include "driver.h"

/* The ring holds several times this at a million results a second. */
static const struct timeval poll_period = { .tv_usec = 4000 };
/* So that a flood of results cannot starve the rest of the loop. */
#define BATCHES_A_TURN 64

struct bpf_results {
	struct bpf_driver *drv;
	struct ring_buffer *ring;
	struct event *readable;
	struct event *timer;
	datapath_results_fn fn;
	void *arg;
	__u64 lost; /* of the datapath's count, what we have passed on */
	size_t turn_bytes;
	size_t len;
	_Alignas(struct tpp_record) char batch[DATAPATH_BATCH];
};

static void flush(struct bpf_results *r, __u64 lost)
{
	if (r->len || lost)
		r->fn(r->batch, r->len, lost, r->arg);
	r->len = 0;
}

static int take(void *arg, void *record, size_t len)
{
	struct bpf_results *r = arg;

	if (r->len + len > sizeof(r->batch))
		flush(r, 0);
	memcpy(r->batch + r->len, record, len);
	r->len += len;
	r->turn_bytes += len;
	return r->turn_bytes < BATCHES_A_TURN * sizeof(r->batch) ? 0 : -EAGAIN;
}

static __u64 newly_lost(struct bpf_results *r)
{
	__u64 lost = bpf_counter(r->drv, TPP_CNT_RESULTS_LOST) - r->lost;

	r->lost += lost;
	return lost;
}

static void drain(evutil_socket_t fd, short what, void *arg)
{
	static const struct timeval now;
	struct bpf_results *r = arg;
	bool more, asleep = false;

	(void)fd;
	(void)what;
	r->turn_bytes = 0;
	more = ring_buffer__consume(r->ring) == -EAGAIN;
	/*
	 * A packet that has just seen us awake will wake nobody, so we look
	 * once more after saying that we sleep.
	 */
	if (!r->turn_bytes)
		asleep = __atomic_exchange_n(&r->drv->state->reader_asleep,
					     true, __ATOMIC_SEQ_CST);
	flush(r, newly_lost(r));
	if (!asleep)
		event_add(r->timer, more ? &now : &poll_period);
	else
		event_add(r->readable, NULL);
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
	r->fn = fn;
	r->arg = arg;
	r->ring = ring_buffer__new(MAP(drv, results), take, r, NULL);
	r->readable =
		event_new(drv->base, MAP(drv, results), EV_READ, drain, r);
	r->timer = evtimer_new(drv->base, drain, r);
	drv->state->reader_asleep = true;
	if (!r->ring || !r->readable || !r->timer ||
	    event_add(r->readable, NULL))
		return fail_errno(err, "open the results ring");
	return 0;
}

void bpf_results_close(struct bpf_results *r)
{
	if (!r)
		return;
	if (r->timer)
		event_free(r->timer);
	if (r->readable)
		event_free(r->readable);
	ring_buffer__free(r->ring);
	free(r);
}
