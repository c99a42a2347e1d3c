// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The eBPF datapath: the core, on the tc hooks of each port with a role. */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_helpers.h>

typedef struct __sk_buff tpp_ctx_t;

#include "../core/roles/hooks.h"
#include "cipher.h"
#include "conntrack.h"
#include "merger.h"
#include "neighbours.h"
#include "packet.h"
#include "qdisc.h"
#include "sockets.h"
#include "tables.h"
#include "txq.h"

char tpp_licence[] SEC("license") = "Dual BSD/GPL";

enum hook {
	INGRESS,
	EGRESS,
	HOST_EGRESS
};

TPP_INLINE int ingress(struct __sk_buff *skb, struct tpp_bpf_cpu *cpu,
		       struct tpp_port *port)
{
	struct tpp_work *w = &cpu->work;
	__u32 len = skb->len;
	int verdict;

	if (state.merger && port->role == TPP_ROLE_HOST &&
	    tpp_did(skb, TPP_DID_STRIP)) {
		merger_returned(skb, w);
		tpp_origin_arrive(skb, port);
		return TPP_PASS;
	}
	verdict = tpp_ingress(skb, w, port);
	if (!state.merger || verdict != TPP_PASS ||
	    port->role != TPP_ROLE_HOST ||
	    (skb->len == len && !cpu->merger.segments))
		return verdict;
	w->redirect = tpp_once(state.merger);
	return w->redirect && merger_takes(skb, w, port->slot, skb->len < len) ?
		       TPP_REDIRECT :
		       TPP_PASS;
}

TPP_INLINE int hook(struct __sk_buff *skb, enum hook hook)
{
	struct tpp_port *port = tpp_env_port(skb, skb->ifindex);
	struct tpp_bpf_cpu *cpu = cpu_state(bpf_get_smp_processor_id());
	struct tpp_work *w = &cpu->work;
	int verdict = TPP_PASS;

	/* On a device that is no port, the ingress program is a guard. */
	if (!port && hook == INGRESS)
		tpp_origin_guard(skb);
	if (!port || !cpu || has_strayed(skb, port))
		return TC_ACT_UNSPEC;
	if (hook == INGRESS)
		verdict = ingress(skb, cpu, port);
	else if (hook == EGRESS)
		verdict = tpp_egress(skb, w, port);
	else if (port->role == TPP_ROLE_HOST)
		verdict = tpp_egress_as(skb, w, port, TPP_ROLE_HOST);
	if (verdict == TPP_DROP)
		return TC_ACT_SHOT;
	if (verdict == TPP_REDIRECT)
		return (int)bpf_redirect(w->redirect, 0);
	/* Unlike TC_ACT_OK, this lets the filters behind ours run. */
	return TC_ACT_UNSPEC;
}

SEC("tc")
int tpp_in(struct __sk_buff *skb)
{
	return hook(skb, INGRESS);
}

SEC("tc")
int tpp_out(struct __sk_buff *skb)
{
	return hook(skb, EGRESS);
}

SEC("tc")
int tpp_host_out(struct __sk_buff *skb)
{
	return hook(skb, HOST_EGRESS);
}

SEC("tc")
int tpp_merged(struct __sk_buff *skb)
{
	__u32 ifindex = merger_origin(skb);

	return ifindex ? (int)bpf_redirect(ifindex, BPF_F_INGRESS) :
			 TC_ACT_SHOT;
}

SEC("sockops")
int tpp_sockets(struct bpf_sock_ops *ops)
{
	socket_event(ops);
	return 1;
}

/* Never attached: the driver runs it once on a new port, its slot as the mark. */
SEC("tc")
int tpp_bind(struct __sk_buff *skb)
{
	bind_device(skb, skb->mark);
	return TC_ACT_OK;
}
