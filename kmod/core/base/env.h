/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What a datapath supplies to the core: the packet, the tables and the clock.
 *
 * A datapath defines tpp_ctx_t, its handle on one packet at one hook, and
 * every function below. It includes hooks.h and calls tpp_ingress() and
 * tpp_egress(). Pointers that it returns stay good until the hook returns.
 */
#ifndef TPP_CORE_ENV_H
#define TPP_CORE_ENV_H

#include "work.h"

/* The packet. Offsets count from the start of its Ethernet header. */

TPP_INLINE __u32 tpp_pkt_len(tpp_ctx_t *c);
/* With the headers of every segment. */
TPP_INLINE __u32 tpp_pkt_wire_len(tpp_ctx_t *c);
TPP_INLINE __u32 tpp_pkt_gso_size(tpp_ctx_t *c);
/* At least 1. */
TPP_INLINE __u32 tpp_pkt_segments(tpp_ctx_t *c);
TPP_INLINE __u32 tpp_pkt_mark(tpp_ctx_t *c);
TPP_INLINE __u32 tpp_pkt_priority(tpp_ctx_t *c);
TPP_INLINE void tpp_pkt_set_priority(tpp_ctx_t *c, __u32 priority);
TPP_INLINE bool tpp_pkt_has_socket(tpp_ctx_t *c);
/* The highest device that it came in by; 0 if this box made it. */
TPP_INLINE __u32 tpp_pkt_in_ifindex(tpp_ctx_t *c);
/* The VLAN tag in its metadata, as on the wire; 0 if none. */
TPP_INLINE __be32 tpp_pkt_vlan(tpp_ctx_t *c);
/* Gives that tag this ID, or adds an 802.1Q tag. The frame holds no other. */
TPP_INLINE void tpp_pkt_set_vlan(tpp_ctx_t *c, __u16 id);
/* Removes that tag. The frame's first, if it has one, takes its place. */
TPP_INLINE void tpp_pkt_pop_vlan(tpp_ctx_t *c);
TPP_INLINE void tpp_pkt_forget_hash(tpp_ctx_t *c);
/* Puts its departure time off to this, on the clock of tpp_env_now(). */
TPP_INLINE void tpp_pkt_delay(tpp_ctx_t *c, __u64 until);
/* Its destination MAC address is some other host's. */
TPP_INLINE bool tpp_pkt_for_other(tpp_ctx_t *c);
/* It comes from a socket that is not root's. */
TPP_INLINE bool tpp_pkt_unprivileged(tpp_ctx_t *c);
/* The hash of its flow, which its segments inherit; 0 if it has none yet. */
TPP_INLINE __u32 tpp_pkt_hash(tpp_ctx_t *c);
TPP_INLINE void tpp_pkt_set_hash(tpp_ctx_t *c, __u32 hash);

/*
 * What this box has done to it, for the next hook that it meets. These are the
 * high bits of its tc_index, which follows it through queues and into segments.
 * That also crosses a veth, so each ingress hook clears them.
 */
#define TPP_DID_STAMP 0x8000
#define TPP_DID_RUN 0x4000
#define TPP_DID_PLACE 0x2000 /* sent it on to another uplink */
#define TPP_DID_FOLLOW 0x1000 /* noted it in its flow's proof */
#define TPP_DID_STRIP 0x0800 /* before GRO, and so before the ingress hook */
#define TPP_DID_NOTE_PORT 0x0400 /* in the bits below: see packet/origin.h */
#define TPP_DID_ANY                                                     \
	(TPP_DID_STAMP | TPP_DID_RUN | TPP_DID_PLACE | TPP_DID_FOLLOW | \
	 TPP_DID_STRIP | TPP_DID_NOTE_PORT)
TPP_INLINE __u32 tpp_pkt_tc_index(tpp_ctx_t *c);
TPP_INLINE void tpp_pkt_set_tc_index(tpp_ctx_t *c, __u32 index);
/* Whether it may have got past an ingress hook of ours without meeting it. */
TPP_INLINE bool tpp_pkt_missed_hook(tpp_ctx_t *c);

/*
 * `len` bytes, a constant, either in place or copied to `buf`; NULL past the
 * end. Any change to the packet ends the pointer's life.
 */
TPP_INLINE const void *tpp_pkt_peek(tpp_ctx_t *c, __u32 off, void *buf,
				    __u32 len);
/* The same, but NULL if they would need copying. */
TPP_INLINE void *tpp_pkt_in_place(tpp_ctx_t *c, __u32 off, __u32 len);
/* Whether what lies in place among the first `len` bytes may be changed there. */
TPP_INLINE bool tpp_pkt_owned(tpp_ctx_t *c, __u32 len);
TPP_INLINE int tpp_pkt_load(tpp_ctx_t *c, __u32 off, void *to, __u32 len);
/* For the Ethernet header, and for changes that leave the sum as it was. */
TPP_INLINE int tpp_pkt_store(tpp_ctx_t *c, __u32 off, const void *from,
			     __u32 len);
/* Also keeps right a checksum that the NIC took over the whole packet. */
TPP_INLINE int tpp_pkt_store_summed(tpp_ctx_t *c, __u32 off, const void *from,
				    __u32 len);
/* Mends the transport checksum at `off`, unless that is still to be made. */
TPP_INLINE int tpp_pkt_mend_l4(tpp_ctx_t *c, __u32 off, __u16 from, __u16 to);
/* The same for a change of the pseudo-header, which counts in either case. */
TPP_INLINE int tpp_pkt_mend_pseudo(tpp_ctx_t *c, __u32 off, __u16 from,
				   __u16 to);

#define TPP_GROW_ETHERNET 1 /* for the Ethernet carrier; sets the ethertype */
#define TPP_GROW_SHRINK_GSO 2 /* take `len` out of each TCP segment */
#define TPP_GROW_IPV6 4 /* for the IPv6 option: behind the IP header instead */

/*
 * Open `len` zeroed bytes in front of the IP packet that `pkt` describes.
 * Returns the offset of the frame's payload, as VLAN tags may have moved into the
 * metadata; or, with the packet unchanged, -ENOMEM or -EOPNOTSUPP.
 */
TPP_INLINE int tpp_pkt_grow(tpp_ctx_t *c, const struct tpp_pkt *pkt, __u32 len,
			    __u32 how);
/*
 * Remove `len` bytes at pkt->l3 and give the frame the type `ethertype`.
 * Whatever the NIC verified no longer counts. Returns the offset of what is
 * left, or a negative errno. Of a packet with TPP_PKT_IPV6_OPTION the bytes go from
 * behind the IP header, and its offloads stay.
 */
TPP_INLINE int tpp_pkt_shrink(tpp_ctx_t *c, const struct tpp_pkt *pkt,
			      __u32 len, __u16 ethertype);
/* Whether a GSO packet of protocol `proto` can be wrapped this way. */
TPP_INLINE bool tpp_env_can_segment(__u8 carrier, __u8 proto);
/* Whether GRO may merge packets after they were stripped. */
TPP_INLINE bool tpp_env_merges_stripped(void);
/*
 * Open TPP_OPTION_LEN bytes behind the header of a TCP segment, and
 * leave its contents to the caller. Fails with the packet unchanged; with
 * -ENOSPC if it has more than `most` bytes of data and its socket has left no room.
 */
TPP_INLINE int tpp_pkt_extend_tcp(tpp_ctx_t *c, const struct tpp_pkt *pkt,
				  __u32 most);
/* Whether that can be done to any packet, so that a lower MSS is room enough. */
TPP_INLINE bool tpp_env_inserts_option(tpp_ctx_t *c);
/* Where the header begins whose checksum is still to be made; or 0. */
TPP_INLINE __u32 tpp_pkt_sum_start(tpp_ctx_t *c);
/* Whether a tunnel device put on its outer headers, and not a socket's owner. */
TPP_INLINE bool tpp_pkt_is_encapsulated(tpp_ctx_t *c);
/*
 * Hands a duplicate, with no socket, to the device that the packet is leaving by.
 * That meets our hook on this CPU before this returns, and so uses the working
 * memory.
 */
TPP_INLINE int tpp_pkt_duplicate(tpp_ctx_t *c);
/* Whether its sender has asked the NIC for the time at which it leaves. */
TPP_INLINE bool tpp_pkt_is_timed(tpp_ctx_t *c);
/*
 * Whether kTLS or IPsec is to encrypt it behind our hook, in the NIC or just in
 * front of it. Both go by where its transport header was.
 */
TPP_INLINE bool tpp_pkt_awaits_cipher(tpp_ctx_t *c);
/* Its ends before any NAT, if connection tracking knows it as `pkt` describes it. */
TPP_INLINE bool tpp_pkt_tracked_ends(tpp_ctx_t *c, const struct tpp_pkt *pkt,
				     struct tpp_ends *ends);
/*
 * Keeps the first `keep` bytes, which hold any checksum that is still to be made,
 * and pads with zeros to `len`. It is no GSO packet after that.
 */
TPP_INLINE int tpp_pkt_cut(tpp_ctx_t *c, __u32 keep, __u32 len);

/* The socket of a TCP segment that this box made. */

enum tpp_reach {
	TPP_NO_CONNECTION, /* such as a reset, or the last ACK of a closed one */
	TPP_OUT_OF_REACH,
	TPP_WITHIN_REACH, /* it will leave room if asked */
};

TPP_INLINE enum tpp_reach tpp_socket_reach(tpp_ctx_t *c);
/* Asks it to leave room for the option from soon on, or says that it need not. */
TPP_INLINE void tpp_socket_want_room(tpp_ctx_t *c, bool wanted);
/* The same for a segment that ends before `seq`, and may have lost its socket. */
TPP_INLINE void tpp_sender_want_room(tpp_ctx_t *c, __u32 seq, bool wanted);
/* Its round trip in microseconds if it awaits an ACK, of the byte at `*seq`; or 0. */
TPP_INLINE __u32 tpp_socket_awaits(tpp_ctx_t *c, __u32 *seq);
/* The window that came with its peer's latest ACK, of the byte at `*seq`; or 0. */
TPP_INLINE __u32 tpp_socket_window(tpp_ctx_t *c, __u32 *seq);
/* Returns whether there is such a socket. */
TPP_INLINE bool tpp_socket_progress(tpp_ctx_t *c,
				    struct tpp_progress *progress);
/*
 * Has it send at `kbit` on the wire, where each segment has these `headers`, for as
 * long as it is asked again. Returns whether it does so already. 0 lifts the limit.
 */
TPP_INLINE bool tpp_socket_pace(tpp_ctx_t *c, __u32 kbit, __u32 headers);
/* Its own addresses and ports. Returns whether it has any. */
TPP_INLINE bool tpp_socket_ends(tpp_ctx_t *c, struct tpp_ends *ends);

/* Tables. A lookup returns NULL when there is nothing. */

TPP_INLINE struct tpp_switch *tpp_env_switch(tpp_ctx_t *c);
TPP_INLINE struct tpp_port *tpp_env_port(tpp_ctx_t *c, __u32 ifindex);
TPP_INLINE struct tpp_port *tpp_env_port_at(tpp_ctx_t *c, __u32 slot);
TPP_INLINE struct tpp_port *tpp_env_port_numbered(tpp_ctx_t *c, __u32 number);
TPP_INLINE const struct tpp_upper *tpp_env_upper(tpp_ctx_t *c, __u64 key);
/* This CPU's share. */
TPP_INLINE struct tpp_port_cpu *tpp_env_port_cpu(tpp_ctx_t *c, __u32 slot);
/* Sets the first TPP_CPU_TOTALS of `sum`, over all CPUs. */
TPP_INLINE void tpp_env_port_totals(tpp_ctx_t *c, __u32 slot,
				    struct tpp_totals *sum);

/*
 * A port's queues are those of its own qdisc. If it has none and is stacked, they
 * are those of the device below; or, of several, all theirs together as queue 0.
 */
#define TPP_ALL_QUEUES 0xffff
#define TPP_JOINED_QUEUE 0xfffe /* only where that is said */

/*
 * The real qdisc of one transmit queue, or of all. Unless `full`, only
 * `bytes` need be set. Fails if there is no such queue.
 */
TPP_INLINE int tpp_env_queue(tpp_ctx_t *c, __u32 slot, __u32 queue, bool full,
			     struct tpp_queue_stats *stats);
/* Those `bytes` alone; or -EAGAIN if they are a sum over queues, CPUs or devices. */
TPP_INLINE __s64 tpp_env_backlog(tpp_ctx_t *c, __u32 slot, __u32 queue);
TPP_INLINE struct tpp_kept_backlog *tpp_env_kept_backlog(tpp_ctx_t *c, __u32 i);
/* The queue that the packet would join at this port; 0 if one qdisc serves all. */
TPP_INLINE __u32 tpp_env_joined_queue(tpp_ctx_t *c, __u32 slot);
/* The bytes in one queue's ring, or TPP_JOINED_QUEUE's; negative if none are kept. */
TPP_INLINE __s64 tpp_env_ring(tpp_ctx_t *c, __u32 slot, __u32 queue);

TPP_INLINE const struct tpp_rules *tpp_env_rules(tpp_ctx_t *c);
/* The whole TPP of a rule that has_image. */
TPP_INLINE const struct tpp_image *tpp_env_image(tpp_ctx_t *c, __u32 slot);
/* `what` is a carrier, or TPP_RULE_UNSTAMPED. */
TPP_INLINE void tpp_env_count_rule(tpp_ctx_t *c, __u32 slot, __u32 what);
TPP_INLINE const struct tpp_app *tpp_env_app(tpp_ctx_t *c, __u32 id);
/* Whether a configured prefix, of the address's own family, covers it. */
TPP_INLINE bool tpp_env_in_prefix(tpp_ctx_t *c, const union tpp_addr *addr);
TPP_INLINE bool tpp_env_is_local(tpp_ctx_t *c, const union tpp_addr *addr);
/*
 * Where the kernel would send a packet for `addr`, if asked to use this device or
 * VRF. Returns the ifindex that the route leads out by, or 0 if there is none.
 * Leaves `mac` alone if the next hop is not resolved.
 */
TPP_INLINE __u32 tpp_env_next_hop(tpp_ctx_t *c, __u32 ifindex,
				  const union tpp_addr *addr,
				  struct tpp_mac *mac);
/* The longest match among a table's routes; the exact one among bridge entries. */
TPP_INLINE struct tpp_entry *tpp_env_entry(tpp_ctx_t *c, __u32 stage,
					   __u32 table,
					   const union tpp_entry_key *key);
/* `i` is below TPP_MAX_LOOKUPS. */
TPP_INLINE const struct tpp_lookup *tpp_env_lookup(tpp_ctx_t *c, __u32 i);

TPP_INLINE struct tpp_peer *tpp_env_peer(tpp_ctx_t *c,
					 const struct tpp_peer_key *key);
/* Stores a copy of tpp_work.peer, and has it probed soon. Fails when full. */
TPP_INLINE int tpp_env_peer_add(tpp_ctx_t *c, const struct tpp_peer_key *key,
				const struct tpp_peer *peer);
TPP_INLINE struct tpp_guest *tpp_env_guest(tpp_ctx_t *c,
					   const union tpp_addr *addr);
TPP_INLINE void tpp_env_guest_add(tpp_ctx_t *c, const union tpp_addr *addr,
				  const struct tpp_guest *guest);

TPP_INLINE struct tpp_echo_set *tpp_env_echoes(tpp_ctx_t *c, __u32 set);
TPP_INLINE struct tpp_proof_set *tpp_env_proofs(tpp_ctx_t *c, __u32 set);
/* Only a box with edge ports needs these. */
TPP_INLINE struct tpp_held_set *tpp_env_held(tpp_ctx_t *c, __u32 set);

/* One set of each table of flows and of routes, and a port's pacer. */
TPP_INLINE struct tpp_flow_set *tpp_env_flows(tpp_ctx_t *c, __u32 set);
TPP_INLINE struct tpp_plan_set *tpp_env_plans(tpp_ctx_t *c, __u32 set);
TPP_INLINE const struct tpp_held_route *tpp_env_route(tpp_ctx_t *c, __u32 slot);
TPP_INLINE const struct tpp_route_plan_set *tpp_env_route_plans(tpp_ctx_t *c,
								__u32 set);
TPP_INLINE struct tpp_pacer *tpp_env_pacer(tpp_ctx_t *c, __u32 slot);
TPP_INLINE struct tpp_connection_set *tpp_env_connections(tpp_ctx_t *c,
							  __u32 set);
TPP_INLINE const struct tpp_group *tpp_env_group(tpp_ctx_t *c, __u32 id);
TPP_INLINE struct tpp_bookings *tpp_env_bookings(tpp_ctx_t *c);
TPP_INLINE struct tpp_overrides *tpp_env_overrides(tpp_ctx_t *c);

/* Output: `len` bytes of the working memory, which end with a TPP. */

TPP_INLINE int tpp_env_report(tpp_ctx_t *c, const struct tpp_record *rec,
			      __u64 len);
/* The same, but for the agent alone, and at once. */
TPP_INLINE int tpp_env_signal(tpp_ctx_t *c, const struct tpp_record *rec,
			      __u64 len);
/* Has tpp_build_notice() of frames.h sent, once this hook has returned. */
TPP_INLINE int tpp_env_echo(tpp_ctx_t *c, const struct tpp_echo *echo,
			    __u64 len);

/* Copies a length that is not constant. */
TPP_INLINE void tpp_env_copy(void *to, const void *from, __u32 len);

/* Time, chance and locks. */

TPP_INLINE __u64 tpp_env_now(void);
/* The same clock as of the last timer tick, and a count of those ticks. */
TPP_INLINE __u64 tpp_env_now_coarse(void);
TPP_INLINE __u64 tpp_env_tick(void);
TPP_INLINE __u32 tpp_env_random(void);
/* May give up, where waiting without end is not allowed. */
TPP_INLINE bool tpp_env_lock(__u32 *lock);
TPP_INLINE void tpp_env_unlock(__u32 *lock);

TPP_INLINE bool tpp_did(tpp_ctx_t *c, __u32 what)
{
	return tpp_pkt_tc_index(c) & what;
}

TPP_INLINE void tpp_did_set(tpp_ctx_t *c, __u32 what)
{
	tpp_pkt_set_tc_index(c, tpp_pkt_tc_index(c) | what);
}

TPP_INLINE void tpp_did_clear(tpp_ctx_t *c, __u32 what)
{
	tpp_pkt_set_tc_index(c, tpp_pkt_tc_index(c) & ~what);
}

/* Whether the switch's traffic engineering has one of these TPP_TE_* features. */
TPP_INLINE bool tpp_te_does(tpp_ctx_t *c, __u32 features)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	return sw && (sw->te_features & features);
}

/*
 * Calls step(i, loop) until it returns other than 0, at most `limit` times.
 * In eBPF this is bpf_loop(), whose body the verifier need not unroll.
 */
struct tpp_loop {
	tpp_ctx_t *c;
	struct tpp_work *w;
};

#ifdef __bpf__
#define tpp_repeat(limit, step, loop) bpf_loop(limit, step, loop, 0)
#else
#define tpp_repeat(limit, step, loop) \
	for (__u32 i_ = 0; i_ < (limit) && !step(i_, loop); i_++)
#endif

#endif /* TPP_CORE_ENV_H */
