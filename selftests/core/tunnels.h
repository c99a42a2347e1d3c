/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Segments inside VXLAN and Geneve, written as craft.h writes its packets. */
#ifndef TPP_TEST_TUNNELS_H
#define TPP_TEST_TUNNELS_H

#include <string.h>

#include "craft.h"

/* The ends of the inner flow, which no box has a prefix for. */
#define TENANT_1 201
#define TENANT_2 202

struct tunnel {
	__u8 family;
	bool geneve;
	__u8 option_words; /* of Geneve */
	bool bare; /* Geneve, with no inner Ethernet header */
	bool tagged; /* the inner frame is */
	bool summed; /* the outer UDP header has a checksum */
	bool back; /* from host 2 to host 1 */
};

static inline struct flow tenant_flow(__u8 family)
{
	struct flow flow = flow_of(family, 6);

	flow.from = TENANT_1;
	flow.to = TENANT_2;
	return flow;
}

/* Goes in front of a frame. */
static inline void craft_tunnel_header(struct packet *p, const struct tunnel *t)
{
	__u8 header[8 + 63 * 4] = { 0x08, [6] = 7 };
	__u32 len = 8;

	if (t->tagged && !t->bare)
		craft_vlan(p, 0x8100, 5);
	if (t->geneve) {
		header[0] = t->option_words;
		put16(header + 2, t->bare ? get16(p->data + 12) : 0x6558);
		memset(header + 8, 0x5a, (size_t)t->option_words * 4);
		len += t->option_words * 4;
	}
	if (t->bare)
		craft_cut(p, 14);
	craft_bytes(p, header, len);
}

/* Goes in front of that. */
static inline void craft_underlay(struct packet *p, const struct tunnel *t)
{
	struct flow outer = flow_of(t->family, 17);

	if (t->back)
		outer = reverse(outer);
	outer.sport = 50000;
	outer.dport = t->geneve ? 6081 : 4789;
	outer.no_checksum = !t->summed;
	craft_headers(p, &outer);
}

/*
 * As a tunnel device hands it on, and returns the offset of its TCP header. With a
 * partial inner checksum the outer one is already what it will have to be.
 */
static inline __u32 craft_tunnelled(struct packet *p, const struct tunnel *t,
				    const struct segment *s)
{
	__u32 tcp = 14 + ip_header_len(s->flow.family), len;
	struct segment finished = *s;
	__u16 check;

	craft_segment(p, s);
	check = get16(p->data + tcp + 16);
	len = p->len - tcp;
	finished.partial = false;
	craft_segment(p, &finished);
	craft_tunnel_header(p, t);
	craft_underlay(p, t);
	p->sum_start = p->len - len;
	put16(p->data + p->sum_start + 16, check);
	p->checksum = s->partial ? CHECKSUM_PARTIAL : CHECKSUM_NONE;
	p->encapsulated = true;
	p->has_socket = false;
	return p->sum_start;
}

static inline void box_know_overlays(struct box *box)
{
	tpp_overlays_set(&box->sw.overlays,
			 &(struct tpp_overlays)TPP_DEFAULT_OVERLAYS);
}

#endif /* TPP_TEST_TUNNELS_H */
