// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The socket's side of `tpp cc`, which is the same under both datapaths.
 *
 * To a datapath such a rule only stamps, with an echo. A port's hook cannot change
 * a socket's congestion control, so this program does, as the connection opens. It
 * goes by the classifier's own test and rank. TCP then shows it each ACK's options
 * before acting on that ACK, and it leaves the result in the socket's storage.
 */
#include <linux/bpf.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#include "../core/base/match.h"
#include "../core/carrier/option_format.h"
#include "../uapi/tpp_cc.h"
#include "congestion.h"

#define AF_INET 2
#define SOL_TCP 6
#define TCP_CONGESTION 13

char tpp_licence[] SEC("license") = "Dual BSD/GPL";

const volatile __u64 netns_cookie;
struct tpp_cc_rule rules[TPP_MAX_CC_RULES];

#pragma clang attribute push(__attribute__((preserve_access_index)), \
			     apply_to = record)
struct net_device {
	int ifindex;
};

struct dst_entry {
	struct net_device *dev;
};

struct sock {
	struct dst_entry *sk_dst_cache;
};

struct ipv6_pinfo {
	__u8 tclass;
};

struct inet_sock {
	struct ipv6_pinfo *pinet6;
	__u8 tos;
};
#pragma clang attribute pop

/* The rule that a connection is under. */
struct member {
	__u64 rank;
	__u32 place;
};

#define STORAGE(name, value_type)                      \
	struct {                                       \
		__uint(type, BPF_MAP_TYPE_SK_STORAGE); \
		__uint(map_flags, BPF_F_NO_PREALLOC);  \
		__type(key, int);                      \
		__type(value, value_type);             \
	} name SEC(".maps")

STORAGE(members, struct member);
STORAGE(tpp_cc_results, struct tpp_cc_result);

/* A copy of the datapath's. Nothing else is stamped, so it would get no results. */
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(key_size, sizeof(struct tpp_cc_prefix));
	__uint(value_size, sizeof(__u32));
	__uint(max_entries, 2 * TPP_MAX_PREFIXES);
} prefixes SEC(".maps");

#define COPY_WORD(i)                                     \
	flow->src.word[i] = tpp_once(ops->local_ip6[i]); \
	flow->dst.word[i] = tpp_once(ops->remote_ip6[i])

/* The packets that the socket will send. */
TPP_INLINE void describe(struct bpf_sock_ops *ops, struct bpf_sock *sk,
			 union tpp_flow *flow)
{
	void *tcp = bpf_skc_to_tcp_sock(sk);

	if (ops->family == AF_INET) {
		tpp_addr_set4(&flow->src, ops->local_ip4);
		tpp_addr_set4(&flow->dst, ops->remote_ip4);
	} else {
		/* The verifier takes only fixed offsets into the context. */
		COPY_WORD(0);
		COPY_WORD(1);
		COPY_WORD(2);
		COPY_WORD(3);
	}
	flow->family = tpp_addr_is4(&flow->dst) ? 4 : 6;
	flow->proto = TPP_PROTO_TCP;
	flow->has_ports = true;
	flow->sport = sk->src_port;
	flow->dport = tpp_ntoh16(sk->dst_port);
	flow->mark = sk->mark;
	if (!tcp)
		return;
	if (flow->family == 4)
		flow->dscp = BPF_CORE_READ((struct inet_sock *)tcp, tos) >> 2;
	else
		flow->dscp = BPF_CORE_READ((struct inet_sock *)tcp, pinet6,
					   tclass) >>
			     2;
	flow->out_ifindex =
		BPF_CORE_READ((struct sock *)tcp, sk_dst_cache, dev, ifindex);
}

struct search {
	union tpp_flow flow;
	struct member best;
};

static long consider(__u32 place, struct search *search)
{
	const struct tpp_cc_rule *rule =
		&rules[tpp_index(place, TPP_MAX_CC_RULES)];
	__u64 rank = tpp_once(rule->rank);

	tpp_read_barrier();
	if (rank > search->best.rank &&
	    tpp_matches(&rule->match, &search->flow))
		search->best = (struct member){ rank, place };
	return 0;
}

TPP_INLINE void opened(struct bpf_sock_ops *ops, struct bpf_sock *sk)
{
	struct tpp_cc_prefix to = { .len = 128 };
	struct search search = { 0 };
	struct tpp_cc_rule *rule;
	struct member *member;

	if (bpf_get_netns_cookie(ops) != netns_cookie)
		return;
	describe(ops, sk, &search.flow);
	tpp_copy(to.addr, &search.flow.dst, sizeof(to.addr));
	if (tpp_addr_equal(&search.flow.src, &search.flow.dst) ||
	    !bpf_map_lookup_elem(&prefixes, &to))
		return;
	bpf_loop(TPP_MAX_CC_RULES, consider, &search, 0);
	if (!search.best.rank)
		return;
	rule = &rules[tpp_index(search.best.place, TPP_MAX_CC_RULES)];
	member = bpf_sk_storage_get(&members, sk, NULL,
				    BPF_SK_STORAGE_GET_F_CREATE);
	if (!member || bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, rule->name,
				      sizeof(rule->name))) {
		tpp_atomic_add(&rule->refused, 1);
		return;
	}
	*member = search.best;
	tpp_atomic_add(&rule->connections, 1);
	bpf_sock_ops_cb_flags_set(
		ops, (int)(ops->bpf_sock_ops_cb_flags |
			   BPF_SOCK_OPS_PARSE_UNKNOWN_HDR_OPT_CB_FLAG));
}

/* A result as a TPP, padded so that a mask proves an index safe. */
struct expanded {
	union {
		struct tpp_hdr hdr;
		tpp_alias32 word[32];
		tpp_alias16 half[64];
	};
	__u32 memory; /* the word that its values start at */
	__u32 hops, first_hop;
};

TPP_INLINE __u32 word_at(const struct expanded *tpp, __u32 i, bool wide)
{
	return wide ? tpp_ntoh32(tpp->word[tpp_index(tpp->memory + i, 32)]) :
		      tpp_ntoh16(tpp->half[tpp_index(2 * tpp->memory + i, 64)]);
}

/* Finds the values of a program with `count` instructions. */
TPP_INLINE void lay_out(struct expanded *tpp, __u32 count)
{
	const struct tpp_hdr2 *more = (const void *)(&tpp->hdr + 1);
	const struct tpp_hdr *hdr = &tpp->hdr;

	tpp->memory = TPP_HDR_LEN / 4 + count;
	if (!TPP_HDR_IS_V2(hdr)) {
		tpp->hops = TPP_HDR_COUNT(hdr) == count ? hdr->sp / count : 0;
		if (hdr->flags & TPP_F_PARTIAL)
			tpp->first_hop =
				word_at(tpp, hdr->sp, hdr->flags & TPP_F_WIDE);
		return;
	}
	tpp->memory += TPP_HDR2_LEN / 4;
	/* A switch too old to run it may be the bottleneck. */
	tpp->hops = TPP_HDR2_COUNT(hdr) == count && more->chosen &&
		    more->ran == hdr->hop;
	tpp->first_hop = more->chosen - 1;
}

TPP_FUNC int expand(const union tpp_option_copy *option, struct expanded *tpp)
{
	return !TPP_UNSET(option) && !TPP_UNSET(tpp) &&
	       tpp_option_expand(option, tpp, 0);
}

/* Whether it has values of this rule's program, and not of another's. */
TPP_FUNC int is_result_of(struct expanded *tpp, const struct tpp_cc_rule *rule)
{
	if (TPP_UNSET(tpp) || TPP_UNSET(rule) ||
	    !(tpp->hdr.flags & TPP_F_WIDE) != !rule->wide)
		return false;
	lay_out(tpp, rule->count);
	for (__u32 i = 0; i < TPP_MAX_INSNS && i < rule->count; i++)
		if (tpp_cc_insn(word_at(tpp, i - rule->count, true)) !=
		    rule->insn[i])
			return false;
	return !!tpp->hops;
}

TPP_FUNC int store_value(struct tpp_cc_result *result,
			 const struct expanded *tpp,
			 const struct tpp_cc_rule *rule, __u32 i)
{
	__u64 insn, word;

	if (TPP_UNSET(result) || TPP_UNSET(tpp) || TPP_UNSET(rule))
		return 0;
	insn = i % rule->count;
	tpp_pin(insn);
	if (insn >= TPP_MAX_INSNS)
		return 0;
	word = word_at(tpp, i, rule->wide);
	result->value[tpp_index(i, TPP_CC_VALUES)] =
		(tpp->hdr.flags & TPP_F_FAULT) &&
				word == (rule->wide ? 0xffffffff : 0xffff) ?
			TPP_CC_ABSENT :
			word * rule->scale[insn];
	return 0;
}

TPP_INLINE void acknowledged(struct bpf_sock_ops *ops, struct bpf_sock *sk)
{
	const struct member *member = bpf_sk_storage_get(&members, sk, NULL, 0);
	union tpp_option_copy option = { .kind = TPP_TAKEN_KIND,
					 .len = 4,
					 .exid = tpp_hton16(TPP_TAKEN_EXID) };
	struct tpp_cc_result *result;
	struct expanded tpp = { 0 };
	struct tpp_cc_rule *rule;

	if (!member)
		return;
	rule = &rules[tpp_index(member->place, TPP_MAX_CC_RULES)];
	if (rule->rank != member->rank ||
	    bpf_load_hdr_opt(ops, &option, TPP_OPTION_LEN, 0) !=
		    TPP_OPTION_LEN ||
	    !expand(&option, &tpp) || !is_result_of(&tpp, rule))
		return;
	result = bpf_sk_storage_get(&tpp_cc_results, sk, NULL,
				    BPF_SK_STORAGE_GET_F_CREATE);
	if (!result)
		return;
	for (__u32 i = 0; i < TPP_CC_VALUES && i < tpp.hops * rule->count; i++)
		store_value(result, &tpp, rule, i);
	result->count = rule->count;
	result->hops = tpp.hops;
	result->switches = tpp.hdr.hop;
	result->first_hop = tpp.first_hop;
	result->serial++;
	tpp_atomic_add(&rule->results, 1);
}

SEC("sockops")
int tpp_congestion(struct bpf_sock_ops *ops)
{
	__u32 op = ops->op;
	struct bpf_sock *sk = ops->sk;

	if (sk && op == BPF_SOCK_OPS_PARSE_HDR_OPT_CB)
		acknowledged(ops, sk);
	else if (sk && (op == BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB ||
			op == BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB))
		opened(ops, sk);
	return 1;
}
