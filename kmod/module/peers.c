// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Peers and guests, which packets add and which lapse when unused.
 *
 * The greeter gives each new peer its nonce and first probes. The prober then
 * keeps it probed, and stops with the last peer.
 */
#include <linux/delay.h>
#include <linux/random.h>

#include "command.h"
#include "../core/carrier/probe.h"

#define PACKET_GFP (GFP_ATOMIC | __GFP_NOWARN)
/* A round of many peers goes in slices, so that it is no burst in any queue. */
#define PEERS_A_SLICE 128
#define SLICE_PAUSE_US 500

static u64 coarse_now(void)
{
	return ktime_get_coarse_ns();
}

static bool is_full(const struct tpp_table *table)
{
	return READ_ONCE(table->count) >= table->limit;
}

int tpp_peers_add(struct tpp_net *tn, const struct tpp_peer_key *key,
		  const struct tpp_peer *peer)
{
	struct tpp_peer_item *p;
	int err;

	if (is_full(&tn->peers))
		return -ENOSPC;
	p = kzalloc(sizeof(*p), PACKET_GFP);
	if (!p)
		return -ENOMEM;
	p->key = *key;
	p->peer = *peer;
	err = tpp_table_add(&tn->peers, &p->item);
	if (!err)
		queue_work(system_dfl_wq, &tn->greeter);
	return err == -EEXIST ? 0 : err;
}

/* Works on a copy, because packets change the peer meanwhile. */
static void peer_probe(struct tpp_net *tn, struct tpp_peer_item *p)
{
	struct tpp_peer peer = p->peer;
	struct tpp_probe_plan plan;
	u64 now = coarse_now();
	u32 withheld;

	tpp_probe_plan(&peer, now, p->round++, &plan);
	withheld = tpp_budget_trim(&tn->budget, &p->key, &peer, now, &plan);
	this_cpu_add(tn->cpu->work.counters[TPP_CNT_PROBES_LIMITED], withheld);
	for (u32 i = 0; i < plan.count; i++)
		tpp_frames_probe(tn, &p->key, &peer, plan.probe[i]);
	cond_resched();
}

static void measure_ports(struct tpp_net *tn)
{
	unsigned long number;
	struct tpp_dev *td;

	tn->budget.capacity = 0;
	xa_for_each(&tn->by_number, number, td)
		tpp_budget_port(&tn->budget, &td->port);
}

static void prober_schedule(struct tpp_net *tn)
{
	if (READ_ONCE(tn->peers.count))
		queue_delayed_work(system_dfl_wq, &tn->prober,
				   nsecs_to_jiffies(TPP_PROBE_PERIOD));
}

void tpp_peers_greet(struct work_struct *work)
{
	struct tpp_net *tn = container_of(work, struct tpp_net, greeter);
	struct tpp_peer_item *p;

	mutex_lock(&tn->lock);
	measure_ports(tn);
	for (p = tpp_table_previous(&tn->peers, NULL); p && !p->peer.nonce;
	     p = tpp_table_previous(&tn->peers, &p->item)) {
		WRITE_ONCE(p->peer.nonce, get_random_u64() ?: 1);
		peer_probe(tn, p);
	}
	prober_schedule(tn);
	mutex_unlock(&tn->lock);
}

void tpp_peers_probe(struct work_struct *work)
{
	struct tpp_net *tn = container_of(work, struct tpp_net, prober.work);
	struct tpp_peer_item *p, *next;
	u32 count = 0;

	mutex_lock(&tn->lock);
	/* First, so that a long round does not stretch the period. */
	prober_schedule(tn);
	measure_ports(tn);
	tpp_table_for_each(p, next, &tn->peers)
	{
		/* A packet may add one just as its prefix is deleted. */
		if (tpp_peer_idle(&p->peer, coarse_now()) ||
		    !tpp_prefixes_cover(tn, &p->key.remote))
			tpp_table_delete(&tn->peers, &p->item);
		else if (p->peer.nonce)
			peer_probe(tn, p);
		if (++count % PEERS_A_SLICE == 0)
			usleep_range(SLICE_PAUSE_US, 2 * SLICE_PAUSE_US);
	}
	mutex_unlock(&tn->lock);
}

/* Forgets the peers that no prefix covers any more. */
void tpp_peers_prune(struct tpp_net *tn)
{
	struct tpp_peer_item *p, *next;

	tpp_table_for_each(p, next, &tn->peers) if (!tpp_prefixes_cover(
							    tn, &p->key.remote))
		tpp_table_delete(&tn->peers, &p->item);
}

static bool peer_fill(struct sk_buff *skb, struct tpp_net *tn,
		      unsigned long index, void *item)
{
	const struct tpp_peer_item *p = item;
	const struct tpp_peer *peer = &p->peer;
	u64 now = coarse_now();

	return nla_put(skb, TPP_A_PEER_LOCAL, sizeof(p->key.local),
		       &p->key.local) ||
	       nla_put(skb, TPP_A_PEER_REMOTE, sizeof(p->key.remote),
		       &p->key.remote) ||
	       nla_put_u32(skb, TPP_A_PEER_IFINDEX, peer->link.ifindex) ||
	       nla_put_u8(skb, TPP_A_PEER_ALIVE, tpp_peer_alive(peer, now)) ||
	       nla_put_u8(skb, TPP_A_PEER_HOPS, tpp_peer_hops(peer, now)) ||
	       nla_put_u8(skb, TPP_A_PEER_WRAPPER_ONLY,
			  now < peer->old_box_until) ||
	       nla_put_u8(skb, TPP_A_PEER_CONFIRMS, !!peer->box) ||
	       nla_put_u32(skb, TPP_A_PEER_SKIPS, tpp_peer_skips(peer, now)) ||
	       nla_put_u16(skb, TPP_A_PEER_SKIP_SPORT, peer->skip_sport) ||
	       nla_put_u16(skb, TPP_A_PEER_SKIP_DPORT, peer->skip_dport) ||
	       nla_put_u8(skb, TPP_A_PEER_SKIP_PROTO, peer->skip_proto) ||
	       nla_put_u32(skb, TPP_A_PEER_MTU,
			   now < peer->mtu_until ? peer->mtu : 0);
}

int tpp_cmd_peer_get(struct tpp_net *tn, struct tpp_dump *dump)
{
	return tpp_dump_table(dump, tn, peer_fill, &tn->peers);
}

void tpp_guests_add(struct tpp_net *tn, const union tpp_addr *addr,
		    const struct tpp_guest *guest)
{
	struct tpp_guest_item *g;

	if (is_full(&tn->guests))
		return;
	g = kzalloc(sizeof(*g), PACKET_GFP);
	if (!g)
		return;
	g->key = *addr;
	g->guest = *guest;
	tpp_table_add(&tn->guests, &g->item);
}

void tpp_guests_expire(struct tpp_net *tn)
{
	struct tpp_guest_item *g, *next;
	u64 now = coarse_now();

	tpp_table_for_each(g, next,
			   &tn->guests) if (now >= READ_ONCE(g->guest.until))
		tpp_table_delete(&tn->guests, &g->item);
}
