/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The far end of proof.h: answering a copy, and taking the answer.
 *
 * A copy leaves just before its packet, so its answer tells of the pair before.
 * That needs no packet to be made, and so no agent. On two paths either of a pair
 * may come first; each leaves its time in a table, where the other finds it.
 */
#ifndef TPP_CORE_CONFIRM_H
#define TPP_CORE_CONFIRM_H

#include "ipv6_choice.h"
#include "report.h"

/* More than two paths of one fabric differ by, and less than a shaper adds. */
#define TPP_MOST_SKEW (10 * TPP_NS_PER_MS)
#define TPP_COPIES_LEASE (3 * TPP_NS_PER_S)
#define TPP_ARRIVAL_SHIFT 16 /* times in the table are in units of 65 us */
#define TPP_ARRIVAL_TIME 0xffffffULL
#define TPP_ARRIVAL_COPY (TPP_ARRIVAL_TIME + 1)

/*
 * Notes that a packet, or its `copy`, has come. Returns how long ago the other
 * did, in the table's units and + 1; or 0 if it has not.
 */
TPP_FUNC int tpp_arrival_swap(tpp_ctx_t *c, __u64 key, __u32 copy, __u64 now)
{
	__u64 name = key & ~(TPP_ARRIVAL_COPY | TPP_ARRIVAL_TIME), *slot, was;
	struct tpp_proof_set *set =
		tpp_env_proofs(c, tpp_index(key, TPP_PROOF_SETS));

	if (!set)
		return 0;
	slot = &set->arrival[tpp_index(key / TPP_PROOF_SETS,
				       TPP_ARRIVALS / TPP_PROOF_SETS)];
	now >>= TPP_ARRIVAL_SHIFT;
	was = tpp_once(*slot);
	tpp_once(*slot) =
		name | (copy ? TPP_ARRIVAL_COPY : 0) | (now & TPP_ARRIVAL_TIME);
	if ((was & ~TPP_ARRIVAL_TIME) != (name | (copy ? 0 : TPP_ARRIVAL_COPY)))
		return 0;
	return (int)((now - was) & TPP_ARRIVAL_TIME) + 1;
}

/* A packet whose DSCP was changed, unlike its copy's, makes no pair with it. */
TPP_INLINE __u64 tpp_arrival_key(__u32 place, __u32 dscp, __u32 mark)
{
	return tpp_key_hash(tpp_mix(place << 8 | dscp, (__u64)mark << 32));
}

TPP_INLINE void tpp_sighting_pair(struct tpp_sighting *s, __u64 skew, __u64 now)
{
	s->paired = now - skew;
	s->apart = skew > TPP_MOST_SKEW;
}

/* For the bare w->pkt, as it arrives at a box that has lately had a copy. */
TPP_FUNC int tpp_sight_bare(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_sighting *s;
	__u32 place, mark, ago;
	__u64 now, until;

	if (TPP_UNSET(w) || !sw)
		return 0;
	until = tpp_once(sw->copies_until);
	if (tpp_env_now_coarse() >= until) {
		tpp_cmpxchg64(&sw->copies_until, until, 0);
		return 0;
	}
	place = tpp_proof_find(c, &w->pkt, TPP_AS_RECEIVED);
	s = tpp_sighting_at(c, place);
	if (!s)
		return 0;
	now = tpp_env_now();
	mark = tpp_packet_mark(c, &w->pkt);
	/* GRO may have merged the segment into an earlier one. */
	if (s->copy_came && tpp_is_segment(&w->pkt) &&
	    s->copy_mark - mark < tpp_tcp_payload(&w->pkt))
		mark = s->copy_mark;
	if (mark == s->copy_mark)
		s->copy_came = 0;
	ago = tpp_arrival_swap(
		c, tpp_arrival_key(place, w->pkt.flow.dscp, mark), false, now);
	if (ago)
		tpp_sighting_pair(s, (ago - 1ULL) << TPP_ARRIVAL_SHIFT, now);
	return 0;
}

/* For the user's packet in w->inner, which came in a wrapper of `added` bytes. */
TPP_FUNC int tpp_sight_wrapped(tpp_ctx_t *c, struct tpp_work *w, __u32 added)
{
	struct tpp_sighting *s;
	__u32 size;

	if (TPP_UNSET(w))
		return 0;
	s = tpp_sighting_at(c, tpp_proof_find(c, &w->inner, TPP_AS_RECEIVED));
	size = tpp_segment_len(c, &w->inner) + added;
	if (s && size > s->largest[0])
		s->largest[0] = size;
	return 0;
}

/* Writes in w->copy.hdr what this box has seen of the flow in w->inner. */
TPP_FUNC int tpp_copy_judge(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 place, size, ago, mark;
	struct tpp_copy_hdr *hdr;
	struct tpp_sighting *s;
	__u64 now = tpp_env_now(), age;

	if (TPP_UNSET(w))
		return 0;
	hdr = &w->copy.hdr;
	place = tpp_proof_find(c, &w->inner, TPP_AS_RECEIVED | TPP_PROOF_MAKE);
	s = tpp_sighting_at(c, place);
	if (!s)
		return 0;
	s->used = now;
	if (s->paired) {
		age = now > s->paired ?
			      tpp_div(now - s->paired, TPP_NS_PER_MS) :
			      0;
		hdr->age_ms = tpp_min(age, 255ULL);
		hdr->flags |= TPP_COPY_PAIRED | (s->apart ? TPP_COPY_APART : 0);
		s->paired = 0;
	}
	size = tpp_max(s->largest[0], s->largest[1]);
	hdr->size = tpp_hton16(tpp_max(size, tpp_ntoh16(hdr->size)));
	if (now >= s->turned + TPP_COPY_PERIOD - TPP_COPY_RETRY) {
		s->largest[1] = s->largest[0];
		s->largest[0] = 0;
		s->turned = now;
	}
	if (!(hdr->flags & TPP_COPY_BARE))
		return 0;
	mark = tpp_ntoh32(hdr->mark);
	s->copy_mark = mark;
	s->copy_came = true;
	ago = tpp_arrival_swap(c,
			       tpp_arrival_key(place,
					       w->pkt.flow.family ?
						       w->pkt.flow.dscp :
						       w->inner.flow.dscp,
					       mark),
			       true, now);
	if (ago)
		tpp_sighting_pair(s, (ago - 1ULL) << TPP_ARRIVAL_SHIFT, now);
	return 0;
}

/* Hands on the result of a copy as that of its packet. */
TPP_FUNC int tpp_copy_report(tpp_ctx_t *c, struct tpp_work *w, __u32 kind)
{
	const struct tpp_port *in;

	if (TPP_UNSET(w))
		return 0;
	in = tpp_env_port_at(c, w->in_slot);
	tpp_carrier_record(c, w, &w->inner, in ? in->ifindex : 0, kind);
	tpp_copy_describe(w);
	if (kind == TPP_RECORD_ECHO)
		w->rec.tag = tpp_ntoh16(w->copy.hdr.tag);
	if (w->copy.hdr.flags & TPP_COPY_IPV6)
		w->rec.carrier = TPP_CARRIER_IPV6;
	w->copy.hdr.tag = tpp_hton16(w->rec.tag);
	if (kind == TPP_RECORD_RECEIVED)
		w->tpp.hdr.inner = w->copy.hdr.type;
	tpp_program_seal(w);
	if (tpp_has_program(&w->tpp.hdr))
		tpp_deliver(c, w);
	w->tpp.hdr.inner = 0;
	return 0;
}

/*
 * Some NICs spoil the checksum of a packet that has an extension header. Such a copy
 * must prove nothing, as the flow's own packets would be dropped.
 */
TPP_FUNC int tpp_copy_is_spoilt(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 check, sum;

	if (TPP_UNSET(w))
		return true;
	check = tpp_check_off(&w->inner);
	sum = check ? tpp_blank_sum(c, w, &w->inner) : 0xffff;
	if (sum == 0xffff)
		return false;
	/* This changes nothing if the sum has yet to be made. */
	tpp_pkt_mend_l4(c, check, 0, sum);
	return tpp_blank_sum(c, w, &w->inner) == 0xffff;
}

/* For a copy that ends in this box, and whose header is at `off`. */
TPP_FUNC int tpp_copy_answer(tpp_ctx_t *c, struct tpp_work *w, __u32 off,
			     __u32 forwarded)
{
	__u64 until = tpp_env_now_coarse() + TPP_COPIES_LEASE;
	struct tpp_switch *sw = tpp_env_switch(c);

	if (TPP_UNSET(w) || !sw)
		return TPP_DROP;
	/* Its addresses were translated, so a wrapped packet would be dropped. */
	if (w->pkt.flow.family &&
	    (!tpp_addr_equal(&w->inner.flow.src, &w->pkt.flow.src) ||
	     !tpp_addr_equal(&w->inner.flow.dst, &w->pkt.flow.dst)))
		return TPP_DROP;
	if ((w->pkt.flags & TPP_PKT_IPV6_OPTION) && tpp_copy_is_spoilt(c, w))
		return tpp_counted(w, MALFORMED, TPP_DROP);
	tpp_copy_report(c, w, TPP_RECORD_RECEIVED);
	if (tpp_has_program(&w->tpp.hdr))
		tpp_count(w, STRIPPED);
	if ((sw->flags & TPP_SWITCH_F_DRAINING) ||
	    !tpp_may_answer_copy(sw, w) || !tpp_may_answer(c, w))
		return TPP_DROP;
	if (sw->copies_until + TPP_NS_PER_S < until)
		sw->copies_until = until;
	tpp_copy_judge(c, w);
	w->copy.hdr.box = tpp_box_name(c);
	if (w->pkt.flags & TPP_PKT_IPV6_OPTION)
		off = tpp_ipv6_to_wrapper(c, w);
	if (!off ||
	    tpp_pkt_store_summed(c, off, &w->copy.hdr, sizeof(w->copy.hdr)))
		return TPP_DROP;
	/* Whatever passes the answers to probes passes this. */
	if (w->pkt.flow.family && !(w->copy.hdr.flags & TPP_COPY_STEERED) &&
	    tpp_udp_from_our_port(c, &w->pkt))
		return TPP_DROP;
	if (w->tpp.hdr.flags & TPP_F_ECHO)
		tpp_count(w, ECHOED);
	tpp_count(w, COPIES_ANSWERED);
	return tpp_turn_back(c, w, forwarded);
}

/* For a standalone TPP that has reached its destination. */
TPP_INLINE int tpp_answer(tpp_ctx_t *c, struct tpp_work *w, bool forwarded)
{
	__u32 off = tpp_copy_fetch(c, w, w->pkt.tpp);

	if (off)
		return tpp_copy_answer(c, w, off, forwarded);
	if (w->pkt.flags & TPP_PKT_IPV6_OPTION)
		return tpp_counted(w, MALFORMED, TPP_DROP);
	if (!tpp_may_answer(c, w))
		return TPP_DROP;
	tpp_count(w, ANSWERED);
	return tpp_turn_back(c, w, forwarded);
}

/*
 * For the DONE TPP at `off`, which has been loaded. Returns whether it answers a
 * copy: one of this box's or, at a `host`, any.
 */
TPP_FUNC int tpp_take_copy(tpp_ctx_t *c, struct tpp_work *w, __u32 off,
			   __u32 host)
{
	if (TPP_UNSET(w) || !tpp_copy_fetch(c, w, off))
		return false;
	if (w->copy.hdr.flags & TPP_COPY_IPV6)
		tpp_ipv6_answered(c, w);
	if (!tpp_proof_answered(c, w))
		return host;
	/* Release 0.1 sends a copy back without reporting it. */
	if ((w->tpp.hdr.flags & TPP_F_ECHO) ||
	    (!w->copy.hdr.box && tpp_has_program(&w->tpp.hdr))) {
		tpp_count(w, NOTICES);
		tpp_copy_report(c, w, TPP_RECORD_ECHO);
	}
	return true;
}

#endif /* TPP_CORE_CONFIRM_H */
