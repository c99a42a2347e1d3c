// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The frames that eBPF cannot make for itself: liveness probes, echoes and
 * FACKs. They go out of a packet socket, the way the flow's own frames went.
 * The core builds them and reads their answers, so the prober has no part in this.
 */
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "core/carrier/probe_budget.h"
#include "probe/frame_socket.h"
#include "driver.h"

/* A round of many peers goes in slices, so that it is no burst in any queue. */
#define PEERS_A_SLICE 128
#define SLICE_PAUSE TPP_NS_PER_MS
/* A deletion by the datapath restarts a walk, so it needs a bound. */
#define MAX_WALK (2 * TPP_MAX_PEERS)

struct walk {
	struct tpp_peer_key key, next;
	struct tpp_peer peer; /* of `key` */
	int left; /* 0 once it is over */
};

struct bpf_sender {
	struct bpf_driver *drv;
	struct bpf_ring events;
	struct task timer;
	int fd;
	struct tpp_probe_budget budget;
	struct walk walk;
	__u64 round_began;
	__u32 round;
	__u8 frame[TPP_LINK_MAX_LEN + TPP_MAX_PROBE_LEN];
};

static __u64 now_coarse(void)
{
	struct timespec ts;

	clock_gettime(CLOCK_MONOTONIC_COARSE, &ts);
	return ts.tv_sec * TPP_NS_PER_S + ts.tv_nsec;
}

static void probe(struct bpf_sender *s, const struct tpp_peer_key *key,
		  const struct tpp_peer *peer, __u32 round)
{
	struct tpp_probe_plan plan;
	__u64 now = now_coarse();

	tpp_probe_plan(peer, now, round, &plan);
	/* No packet touches this counter. */
	s->drv->cpu->work.counters[TPP_CNT_PROBES_LIMITED] +=
		tpp_budget_trim(&s->budget, key, peer, now, &plan);
	for (__u32 i = 0; i < plan.count; i++)
		frame_send(s->fd, peer->link.ifindex, s->frame,
			   tpp_build_probe(s->frame, key, peer, plan.probe[i]));
}

static void walk_begin(struct bpf_driver *drv, struct walk *walk)
{
	walk->left = bpf_map_get_next_key(MAP(drv, peers), NULL, &walk->next) ?
			     0 :
			     MAX_WALK;
}

/* Moves to the next peer, if there is one. The caller may delete that. */
static bool walk_on(struct bpf_driver *drv, struct walk *walk)
{
	int map = MAP(drv, peers);

	while (walk->left) {
		walk->key = walk->next;
		walk->left =
			bpf_map_get_next_key(map, &walk->key, &walk->next) ?
				0 :
				walk->left - 1;
		if (!bpf_map_lookup_elem(map, &walk->key, &walk->peer))
			return true;
	}
	return false;
}

/*
 * The only time that we write a peer. Nothing that packets write meanwhile
 * matters yet, since no reply is believed before this.
 */
static void greet(struct bpf_sender *s, const struct tpp_peer_key *key)
{
	int map = MAP(s->drv, peers);
	struct tpp_peer peer;

	if (bpf_map_lookup_elem(map, key, &peer) || peer.nonce ||
	    getrandom(&peer.nonce, sizeof(peer.nonce), 0) != sizeof(peer.nonce))
		return;
	/* Its prefix may have gone while the datapath was adding it. */
	if (!bpf_prefix_covers(s->drv, &key->remote))
		bpf_map_delete_elem(map, key);
	else if (!bpf_map_update_elem(map, key, &peer, BPF_EXIST))
		probe(s, key, &peer, 0);
}

static void tend(struct bpf_sender *s, const struct tpp_peer_key *key,
		 const struct tpp_peer *peer)
{
	if (tpp_peer_idle(peer, now_coarse()))
		bpf_map_delete_elem(MAP(s->drv, peers), key);
	else if (peer->nonce)
		probe(s, key, peer, s->round);
	else
		greet(s, key);
}

static void measure_ports(struct bpf_sender *s)
{
	s->budget.capacity = 0;
	for (size_t i = 0; i < TPP_MAX_PORTS; i++)
		if (s->drv->ports[i].info.ifindex)
			tpp_budget_port(&s->budget, &s->drv->state->port[i]);
}

static void run_slice(void *arg)
{
	struct bpf_sender *s = arg;
	__u64 spent;

	if (!s->walk.left) {
		s->round++;
		measure_ports(s);
		s->round_began = now_ns();
		walk_begin(s->drv, &s->walk);
		if (!s->walk.left)
			return;
	}
	for (int i = 0; i < PEERS_A_SLICE && walk_on(s->drv, &s->walk); i++)
		tend(s, &s->walk.key, &s->walk.peer);
	spent = now_ns() - s->round_began;
	task_after(&s->timer, s->walk.left || spent >= TPP_PROBE_PERIOD ?
				      SLICE_PAUSE :
				      TPP_PROBE_PERIOD - spent);
}

static void take_event(void *arg, void *data, size_t len)
{
	const struct tpp_echo *echo = data;
	struct bpf_sender *s = arg;

	if (len == sizeof(struct tpp_peer_key)) {
		if (!task_is_timed(&s->timer)) {
			measure_ports(s);
			task_after(&s->timer, TPP_PROBE_PERIOD);
		}
		greet(s, data);
	} else {
		const struct tpp_record *rec = (const void *)(echo + 1);

		frame_send(s->fd, echo->link.ifindex, s->frame,
			   tpp_build_notice(s->frame, echo, rec,
					    (const __u8 *)(rec + 1)));
	}
}

void bpf_peers_prune(struct bpf_driver *drv)
{
	struct walk walk;

	for (walk_begin(drv, &walk); walk_on(drv, &walk);)
		if (!bpf_prefix_covers(drv, &walk.key.remote))
			bpf_map_delete_elem(MAP(drv, peers), &walk.key);
}

int bpf_peer_list(struct datapath *dp, tpp_peer_fn fn, void *arg,
		  struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	struct walk walk;
	int code = 0;

	(void)err;
	for (walk_begin(drv, &walk); !code && walk_on(drv, &walk);) {
		const struct tpp_peer *peer = &walk.peer;
		__u64 now = now_coarse();
		struct tpp_peer_info info = {
			.size = sizeof(info),
			.ifindex = peer->link.ifindex,
			.mtu = now < peer->mtu_until ? peer->mtu : 0,
			.alive = tpp_peer_alive(peer, now),
			.hops = tpp_peer_hops(peer, now),
			.wrapper_only = now < peer->old_box_until,
			.confirms = !!peer->box,
			.skips = tpp_peer_skips(peer, now),
			.skip_sport = peer->skip_sport,
			.skip_dport = peer->skip_dport,
			.skip_proto = peer->skip_proto,
		};

		memcpy(info.local, &walk.key.local, sizeof(info.local));
		memcpy(info.remote, &walk.key.remote, sizeof(info.remote));
		code = fn(&info, arg);
	}
	return code;
}

int bpf_sender_open(struct bpf_driver *drv, struct tpp_error *err)
{
	struct bpf_sender *s = calloc(1, sizeof(*s));
	int code;

	drv->sender = s;
	if (!s)
		return fail_errno(err, "start sending for eBPF");
	s->drv = drv;
	code = frame_socket_open(&s->fd, err);
	if (code)
		return code;
	task_timer(&s->timer, drv->base, run_slice, s);
	s->events = (struct bpf_ring){ .take = take_event, .arg = s };
	if (!bpf_ring_open(&s->events, drv->base, MAP(drv, events)))
		return fail_errno(err, "start sending for eBPF");
	return 0;
}

void bpf_sender_close(struct bpf_sender *s)
{
	if (!s)
		return;
	task_stop(&s->timer);
	bpf_ring_close(&s->events);
	if (s->fd >= 0)
		close(s->fd);
	free(s);
}
