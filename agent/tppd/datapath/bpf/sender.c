// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The frames that eBPF cannot make for itself: liveness probes, echoes and
 * FACKs. They go out of a packet socket, the way the flow's own frames went.
 */
#include <linux/if_packet.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "core/carrier/probe_budget.h"
#include "driver.h"

/* A round of many peers goes in slices, so that it is no burst in any queue. */
#define PEERS_A_SLICE 128
#define SLICE_PAUSE TPP_NS_PER_MS
/* A deletion by the datapath restarts a walk, so it needs a bound. */
#define MAX_WALK (2 * TPP_MAX_PEERS)

struct walk {
	struct tpp_peer_key next;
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

typedef int (*peer_fn)(struct bpf_driver *drv, const struct tpp_peer_key *key,
		       const struct tpp_peer *peer, void *arg);

static __u64 now_coarse(void)
{
	struct timespec ts;

	clock_gettime(CLOCK_MONOTONIC_COARSE, &ts);
	return ts.tv_sec * TPP_NS_PER_S + ts.tv_nsec;
}

/* A frame that cannot be sent is as one lost on the way. */
static void send_frame(struct bpf_sender *s, __u32 ifindex, __u32 len)
{
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
				  .sll_ifindex = (int)ifindex };

	sendto(s->fd, s->frame, len, MSG_DONTWAIT, (struct sockaddr *)&to,
	       sizeof(to));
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
		send_frame(s, peer->link.ifindex,
			   tpp_build_probe(s->frame, key, peer, plan.probe[i]));
}

static void walk_begin(struct bpf_driver *drv, struct walk *walk)
{
	walk->left = bpf_map_get_next_key(MAP(drv, peers), NULL, &walk->next) ?
			     0 :
			     MAX_WALK;
}

/* `fn` may delete the peer that it is given. */
static int walk_on(struct bpf_driver *drv, struct walk *walk, int steps,
		   peer_fn fn, void *arg)
{
	int map = MAP(drv, peers), code = 0;

	while (walk->left && !code && steps--) {
		struct tpp_peer_key key = walk->next;
		struct tpp_peer peer;

		walk->left = bpf_map_get_next_key(map, &key, &walk->next) ?
				     0 :
				     walk->left - 1;
		if (!bpf_map_lookup_elem(map, &key, &peer))
			code = fn(drv, &key, &peer, arg);
	}
	return code;
}

static int each_peer(struct bpf_driver *drv, peer_fn fn, void *arg)
{
	struct walk walk;

	walk_begin(drv, &walk);
	return walk_on(drv, &walk, MAX_WALK, fn, arg);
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

static int tend(struct bpf_driver *drv, const struct tpp_peer_key *key,
		const struct tpp_peer *peer, void *arg)
{
	(void)arg;
	if (tpp_peer_idle(peer, now_coarse())) {
		bpf_map_delete_elem(MAP(drv, peers), key);
		return 0;
	}
	if (peer->nonce)
		probe(drv->sender, key, peer, drv->sender->round);
	else
		greet(drv->sender, key);
	return 0;
}

static void measure_ports(struct bpf_sender *s)
{
	s->budget.capacity = 0;
	for (size_t i = 0; i < TPP_MAX_PORTS; i++)
		if (s->drv->ports[i].info.ifindex)
			tpp_budget_port(&s->budget, &s->drv->state->port[i]);
}

static void schedule_round(struct bpf_sender *s)
{
	if (!task_is_timed(&s->timer))
		task_after(&s->timer, TPP_PROBE_PERIOD);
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
	walk_on(s->drv, &s->walk, PEERS_A_SLICE, tend, NULL);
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
		if (!task_is_timed(&s->timer))
			measure_ports(s);
		greet(s, data);
		schedule_round(s);
	} else {
		const struct tpp_record *rec = (const void *)(echo + 1);

		send_frame(s, echo->link.ifindex,
			   tpp_build_notice(s->frame, echo, rec,
					    (const __u8 *)(rec + 1)));
	}
}

static int prune(struct bpf_driver *drv, const struct tpp_peer_key *key,
		 const struct tpp_peer *peer, void *arg)
{
	(void)peer;
	(void)arg;
	if (!bpf_prefix_covers(drv, &key->remote))
		bpf_map_delete_elem(MAP(drv, peers), key);
	return 0;
}

void bpf_peers_prune(struct bpf_driver *drv)
{
	each_peer(drv, prune, NULL);
}

struct listing {
	tpp_peer_fn fn;
	void *arg;
};

static int list(struct bpf_driver *drv, const struct tpp_peer_key *key,
		const struct tpp_peer *peer, void *arg)
{
	const struct listing *listing = arg;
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

	(void)drv;
	memcpy(info.local, &key->local, sizeof(info.local));
	memcpy(info.remote, &key->remote, sizeof(info.remote));
	return listing->fn(&info, listing->arg);
}

int bpf_peer_list(struct datapath *dp, tpp_peer_fn fn, void *arg,
		  struct tpp_error *err)
{
	struct listing listing = { fn, arg };

	(void)err;
	return each_peer(driver_of(dp), list, &listing);
}

int bpf_sender_open(struct bpf_driver *drv, struct tpp_error *err)
{
	struct bpf_sender *s = calloc(1, sizeof(*s));
	/* Frames count against it until they leave a queue, often a full one. */
	int room = 8 << 20;

	drv->sender = s;
	if (!s)
		return fail_errno(err, "start the prober");
	s->drv = drv;
	/* With protocol 0 it receives nothing. */
	s->fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	if (s->fd < 0)
		return fail_errno(err, "open a packet socket for probes");
	setsockopt(s->fd, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof(room));
	task_timer(&s->timer, drv->base, run_slice, s);
	s->events = (struct bpf_ring){ .take = take_event, .arg = s };
	if (!bpf_ring_open(&s->events, drv->base, MAP(drv, events)))
		return fail_errno(err, "start the prober");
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
