/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Telling the results that segmentation has multiplied. A GSO packet is stamped
 * once, and wherever it is cut, each segment takes the TPP as it then is. Nothing on
 * the wire says so, but TCP's headers do: Linux sets PSH on every GSO packet, and
 * cutting leaves that flag to the last segment, and the same timestamp in all.
 *
 * So a segment is a duplicate if it directly follows one without PSH that had its
 * timestamp, and its values from the first switch. Two segments that were sent
 * singly in one millisecond and met the same values pass that test too.
 */
#ifndef TPP_CORE_DUPLICATE_H
#define TPP_CORE_DUPLICATE_H

#include "program.h"
#include "tcp.h"

#define TPP_FIRST_HALVES (2 * TPP_MAX_INSNS)

/* Mixes in what the first switch wrote in the TPP in the working memory. */
TPP_INLINE __u64 tpp_first_hop_mix(struct tpp_work *w, __u64 hash)
{
	const struct tpp_hdr *hdr = &w->tpp.hdr;
	__u32 off = TPP_HDR_MEM_OFF(hdr), words = hdr->hop_words, end;

	if (TPP_HDR_IS_V2(hdr))
		off += TPP_HDR2_LEN + TPP_HDR2_COUNT(hdr) * TPP_INSN_LEN;
	words = words ?: TPP_HDR_COUNT(hdr) ?: TPP_MAX_INSNS;
	end = tpp_min(off + words * TPP_HDR_WORD_LEN(hdr),
		      (__u32)w->rec.tpp_len);
	for (__u32 i = 0; i < TPP_FIRST_HALVES; i++) {
		__s32 inside = (__s32)(off + 2 * i - end);

		/* With no branch for the verifier to follow. */
		tpp_pin(inside);
		hash = tpp_mix(hash, *tpp_half_at(w, off + 2 * i) &
					     (__u32)(inside >> 31));
	}
	return hash;
}

/*
 * Whether the TPP in the working memory, which rode on the TCP segment `p`, is a
 * duplicate. `p` may be a quote of its headers. Ask once for each segment.
 */
TPP_FUNC int tpp_is_repeat(tpp_ctx_t *c, struct tpp_work *w,
			   const struct tpp_pkt *p)
{
	struct tpp_echo_set *set;
	__u64 hash, expected;
	__be32 word = 0;
	__u32 seq;

	if (TPP_UNSET(w) || TPP_UNSET(p) || p->l4_len < TPP_TCP_LEN)
		return false;
	hash = tpp_mix(p->flow.word[1] ^ p->flow.word[3] << 1,
		       (__u32)p->flow.sport << 16 | p->flow.dport);
	set = tpp_env_echoes(c, tpp_index(hash, TPP_ECHO_SETS));
	if (!set)
		return false;
	expected = tpp_once(set->next_segment);
	/* Packets that arrive whole end here, and write nothing. */
	if (!expected && (p->l4_type & TPP_TCP_PSH))
		return false;
	/* Linux puts two NOPs, a kind and a length before the timestamp. */
	if (p->l4_len >= TPP_TCP_LEN + 8)
		tpp_pkt_load(c, p->l4 + TPP_TCP_LEN + 4, &word, sizeof(word));
	hash = tpp_first_hop_mix(w, tpp_mix(hash, (TPP_FORCE __u32)word));
	if (tpp_pkt_load(c, p->l4 + offsetof(struct tpp_tcp, seq), &word,
			 sizeof(word)))
		return false;
	seq = tpp_ntoh32(word);
	tpp_once(set->next_segment) =
		p->l4_type & TPP_TCP_PSH || !tpp_tcp_payload(p) ?
			0 :
			tpp_mix(hash, seq + tpp_tcp_payload(p));
	return tpp_tcp_payload(p) && expected == tpp_mix(hash, seq);
}

/* Flags the working record if it is one. */
TPP_INLINE void tpp_record_repeat(tpp_ctx_t *c, struct tpp_work *w,
				  const struct tpp_pkt *p)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	if (p->flow.proto == TPP_PROTO_TCP && sw && sw->listening &&
	    tpp_is_repeat(c, w, p))
		w->rec.reserved[0] |= TPP_RECORD_F_DUPLICATE;
}

#endif /* TPP_CORE_DUPLICATE_H */
