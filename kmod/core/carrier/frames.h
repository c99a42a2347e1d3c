/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Frames that we make from nothing: liveness probes and notices. eBPF
 * cannot make a packet, so there the agent runs this code for it.
 */
#ifndef TPP_CORE_FRAMES_H
#define TPP_CORE_FRAMES_H

#include "outer.h"
#include "probe.h"
#include "../base/work.h"

#define TPP_LINK_MAX_LEN (TPP_ETH_LEN + (TPP_MAX_VLANS + 1) * TPP_VLAN_LEN)
#define TPP_NOTICE_MAX_LEN                                \
	(TPP_LINK_MAX_LEN + TPP_OUTER_MAX + TPP_MAX_LEN + \
	 sizeof(struct tpp_notice) + TPP_MAX_QUOTE)

/* As tpp_sum(), for any length and alignment. */
static inline __u64 tpp_sum_bytes(const __u8 *data, __u32 len)
{
	__u64 sum = 0;

	for (__u32 i = 0; i < len; i += 2) {
		__u8 pair[2] = { data[i], i + 1 < len ? data[i + 1] : 0 };
		__u16 half;

		tpp_copy(&half, pair, sizeof(half));
		sum += half;
	}
	return sum;
}

/* Each of these appends at `at` and returns the new end. */

static inline __u8 *tpp_put(__u8 *at, const void *data, size_t len)
{
	tpp_copy(at, data, len);
	return at + len;
}

static inline __u8 *tpp_put_link(__u8 *at, const struct tpp_link *link,
				 __u16 ethertype)
{
	size_t tags = tpp_min(link->tags, TPP_MAX_VLANS + 1U);
	__be16 type = tpp_hton16(ethertype);

	at = tpp_put(at, &link->dst, sizeof(link->dst));
	at = tpp_put(at, &link->src, sizeof(link->src));
	at = tpp_put(at, link->tag, tags * TPP_VLAN_LEN);
	return tpp_put(at, &type, sizeof(type));
}

static inline __u8 *tpp_put_outer(__u8 *at, const struct tpp_outer *o)
{
	__u32 buf[TPP_OUTER_MAX / 4];
	bool v4 = tpp_addr_is4(o->dst);

	if (v4)
		tpp_outer_write4(buf, o);
	else
		tpp_outer_write6(buf, o);
	return tpp_put(at, buf, tpp_outer_len(v4));
}

/* Sets `flags` in the TPP of `len` bytes at `tpp`, and mends its checksum. */
static inline void tpp_reseal(__u8 *tpp, __u32 len, __u8 flags)
{
	__u8 *at = tpp + offsetof(struct tpp_hdr, check);
	__u16 check = 0;

	tpp[offsetof(struct tpp_hdr, flags)] |= flags;
	tpp_put(at, &check, sizeof(check));
	check = ~tpp_fold(tpp_sum_bytes(tpp, len));
	tpp_put(at, &check, sizeof(check));
}

static inline __u8 *tpp_put_empty(__u8 *at, __u16 inner, __u8 flags)
{
	struct tpp_hdr hdr = {
		.ver_count = TPP_WIRE_VERSION << 4,
		.inner = tpp_hton16(inner),
	};

	tpp_put(at, &hdr, sizeof(hdr));
	tpp_reseal(at, sizeof(hdr), flags);
	return at + sizeof(hdr);
}

/* Fills in the checksum of the datagram whose payload starts at `payload`. */
static inline void tpp_sum_udp(__u8 *payload, const struct tpp_outer *o)
{
	__u32 len = sizeof(struct tpp_udp) + o->payload;
	__u32 skip = tpp_addr_is4(o->dst) ? 12 : 0;
	__be16 pseudo[2] = { tpp_hton16(TPP_PROTO_UDP), tpp_hton16(len) };
	__u16 check =
		~tpp_fold(tpp_sum_bytes(o->src->byte + skip, 16 - skip) +
			  tpp_sum_bytes(o->dst->byte + skip, 16 - skip) +
			  tpp_sum_bytes((const __u8 *)pseudo, sizeof(pseudo)) +
			  tpp_sum_bytes(payload - sizeof(struct tpp_udp), len));

	check = check ? check : 0xffff;
	tpp_put(payload - sizeof(check), &check, sizeof(check));
}

/*
 * Builds a probe of its kind's size behind its link header, or the smallest
 * that there can be. `frame` holds that and TPP_LINK_MAX_LEN. Returns its length.
 */
static inline __u32 tpp_build_probe(__u8 *frame, const struct tpp_peer_key *key,
				    const struct tpp_peer *peer,
				    struct tpp_probe_kind kind)
{
	__u8 carrier = kind.carrier;
	bool v4 = tpp_addr_is4(&key->remote),
	     udp = carrier != TPP_CARRIER_ETHERNET;
	bool survey = carrier == TPP_CARRIER_TCP;
	__u16 ip_type = v4 ? TPP_ETH_IPV4 : TPP_ETH_IPV6;
	__u32 outer = tpp_outer_len(v4);
	__u32 wrapper = (udp ? outer : 0) + TPP_HDR_LEN;
	struct tpp_probe probe = { .carrier = carrier };
	__u32 least = tpp_probe_least(v4, carrier);
	struct tpp_outer o = { .src = &key->local,
			       .dst = &key->remote,
			       .label = survey ? kind.tag : 0,
			       .sport = kind.tag ? kind.tag : TPP_TAG_BASE,
			       .ttl = TPP_DEFAULT_TTL };
	__u32 size = tpp_max(kind.size, least);
	__u8 *at, *payload;

	probe.size = tpp_hton16(
		survey && peer->overlay_terms ? peer->overlay_terms : size);
	tpp_copy(probe.nonce, &peer->nonce, sizeof(probe.nonce));
	at = tpp_put_link(frame, &peer->link, udp ? ip_type : TPP_ETHERTYPE);
	o.payload = size - outer;
	if (udp)
		at = tpp_put_outer(at, &o);
	at = tpp_put_empty(at, ip_type, survey ? TPP_F_SURVEY : 0);
	o.payload = size - wrapper - outer;
	o.sport = kind.tag && !survey ? kind.tag : TPP_UDP_PORT;
	payload = tpp_put_outer(at, &o);
	at = tpp_put(tpp_put_empty(payload, 0, 0), &probe, sizeof(probe));
	tpp_zero(at, size - least);
	tpp_sum_udp(payload, &o);
	return at - frame + size - least;
}

/* `frame` holds TPP_NOTICE_MAX_LEN bytes. Returns its length. */
static inline __u32 tpp_build_notice(__u8 *frame, const struct tpp_echo *echo,
				     const struct tpp_record *rec,
				     const __u8 *tpp)
{
	/* The kinds of notice and of record are numbered alike. */
	struct tpp_notice notice = { rec->kind ? rec->kind : TPP_NOTICE_ECHO,
				     rec->carrier == TPP_CARRIER_IPV6 ?
					     rec->carrier :
					     0,
				     tpp_hton16(rec->tag) };
	struct tpp_link back = echo->link;
	union tpp_addr src, dst;
	struct tpp_outer o = {
		.src = &src,
		.dst = &dst,
		.payload = rec->tpp_len + sizeof(notice) + echo->quote_len,
		.sport = TPP_UDP_PORT,
		.tos = rec->tos & ~3, /* nobody would answer an ECN mark */
		.ttl = TPP_DEFAULT_TTL,
	};
	__u8 *at, *payload;

	tpp_copy(&src, rec->dst, sizeof(src));
	tpp_copy(&dst, rec->src, sizeof(dst));
	back.dst = echo->link.src;
	back.src = echo->link.dst;
	at = tpp_put_link(frame, &back,
			  tpp_addr_is4(&dst) ? TPP_ETH_IPV4 : TPP_ETH_IPV6);
	payload = tpp_put_outer(at, &o);
	at = tpp_put(payload, tpp, rec->tpp_len);
	tpp_reseal(payload, rec->tpp_len, TPP_F_DONE);
	at = tpp_put(at, &notice, sizeof(notice));
	at = tpp_put(at, echo->quote, echo->quote_len);
	tpp_sum_udp(payload, &o);
	return at - frame;
}

#endif /* TPP_CORE_FRAMES_H */
