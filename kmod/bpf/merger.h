/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * GRO for wrapped segments. Our hook comes after a port's own GRO, which cannot
 * merge them. So a host port sends the stripped segments through the merger, a
 * veth pair of the driver's, whose far end merges them and sends them back.
 *
 * Their tc_index holds TPP_DID_STRIP and the port's slot on the way. Each CPU has
 * a queue of its own there, and counts the segments that have yet to come back.
 */
#ifndef TPP_BPF_MERGER_H
#define TPP_BPF_MERGER_H

#include "../core/carrier/carrier.h"
#include "maps.h"

/* A veth's ring holds 256, and drops the rest. */
#define MERGER_SEGMENTS 240
/* If none has come back by then, the merger is broken and would lose more. */
#define MERGER_PATIENCE_TICKS 3

TPP_INLINE __u16 *merger_flow(struct tpp_bpf_merger *merger,
			      const struct tpp_pkt *p)
{
	return &merger->flows[tpp_index(p->flow.sport ^ p->flow.dport,
					TPP_BPF_MERGER_FLOWS)];
}

/*
 * For a packet that a host port is about to pass. Returns whether it should go to the
 * merger. One that was not `stripped` does only so as not to overtake its flow.
 */
TPP_FUNC int merger_takes(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
			  __u32 stripped)
{
	__u32 number = bpf_get_smp_processor_id(), segments;
	struct tpp_bpf_cpu *cpu = cpu_state(number);
	struct tpp_bpf_merger *merger;
	__u64 tick = tpp_env_tick();
	__u16 *flow;

	if (TPP_UNSET(w) || !cpu)
		return false;
	merger = &cpu->merger;
	if (!stripped)
		tpp_parse_outer(c, w);
	if (!tpp_is_segment(&w->pkt))
		return false;
	flow = merger_flow(merger, &w->pkt);
	if (!*flow && (!stripped || c->gso_size || !tpp_tcp_payload(&w->pkt)))
		return false;
	segments = tpp_pkt_segments(c);
	if (!merger->segments)
		merger->tick = tick;
	if (merger->segments + segments > MERGER_SEGMENTS ||
	    tick - merger->tick > MERGER_PATIENCE_TICKS)
		return tpp_counted(w, GRO_BUSY, false);
	merger->segments += segments;
	*flow += segments;
	c->tc_index = TPP_DID_STRIP | slot;
	c->queue_mapping = number + 1;
	return tpp_counted(w, GRO_OFFERED, true);
}

/* For a packet that has come back to its port. */
TPP_FUNC int merger_returned(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_bpf_cpu *cpu = cpu_state(bpf_get_smp_processor_id());
	__u32 segments = tpp_pkt_segments(c);
	struct tpp_bpf_merger *merger;
	__u16 *flow;

	if (TPP_UNSET(w) || !cpu)
		return 0;
	merger = &cpu->merger;
	tpp_parse_outer(c, w);
	flow = merger_flow(merger, &w->pkt);
	*flow -= tpp_min(*flow, segments);
	merger->segments -= tpp_min(merger->segments, segments);
	merger->tick = tpp_env_tick();
	return tpp_counted(w, GRO_PACKETS, 0);
}

/* At the merger's far end. Returns the ifindex of the packet's port, or 0. */
TPP_INLINE __u32 merger_origin(tpp_ctx_t *c)
{
	const struct tpp_port *port =
		tpp_env_port_at(c, c->tc_index % TPP_MAX_PORTS);

	return port && tpp_did(c, TPP_DID_STRIP) ? port->ifindex : 0;
}

#endif /* TPP_BPF_MERGER_H */
