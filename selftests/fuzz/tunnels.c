// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Any payload to an overlay's port, through the core. */
#include "../core/tunnels.h"
#include "frame_box.h"
#include "fuzz.h"

#define ROLELESS (PORTS + 1)
#define MOST_PAYLOAD 1400

/* What comes before the payload in an input. */
struct setting {
	__u8 in, out; /* ports; with `in` 0, it is the box's own */
	__u8 gso_size;
	__u8 v6 : 1, geneve : 1, summed : 1, paged : 1, encapsulated : 1,
		extensible : 1, no_memory : 1, nic_summed : 1;
};

static const struct program trace = { { PUSH(SWITCH_ID), PUSH(OUT_PORT) },
				      .flags = ECHO,
				      .words = 10 };

/* What its datagram and pseudo-header sum to: 0 if the checksum is right. */
static __u32 outer_sum(const struct packet *p, __u8 family)
{
	__u32 udp = 14 + ip_header_len(family),
	      addresses = family == 4 ? 8 : 32;

	return sum16(p->data + udp - addresses, addresses + p->len - udp,
		     17 + p->len - udp) %
	       0xffff;
}

static void pass(int (*hook)(struct box *, __u16, struct packet *),
		 struct box *box, __u16 port, struct packet *p,
		 const struct setting *how)
{
	__u8 family = how->v6 ? 6 : 4;
	__u32 udp = 14 + ip_header_len(family), len = p->len;

	assert(hook(box, port, p) == TPP_PASS);
	assert(p->len == len ||
	       (p->len == len + OPTION_LEN && hook == box_egress &&
		how->encapsulated && !how->in));
	assert(get16(p->data + udp + 4) == p->len - udp);
	if (!how->summed)
		assert(!get16(p->data + udp + 6));
	else if (!p->gso_size)
		assert(!outer_sum(p, family));
}

static bool run_tunnel(const uint8_t *data, size_t len)
{
	static struct reused_box reused;
	struct box *box = fresh_box(&reused, &trace, TPP_CARRIER_TCP);
	struct setting how;
	struct packet p;

	if (len < sizeof(how) || len > sizeof(how) + MOST_PAYLOAD)
		return false;
	memcpy(&how, data, sizeof(how));
	how.in %= ROLELESS + 1;
	box_know_overlays(box);
	for (__u32 i = 0; i < box->peers; i++)
		box->peer[i].overlay_until = ~0ULL;
	craft_payload(&p, 0);
	craft_bytes(&p, data + sizeof(how), len - sizeof(how));
	craft_underlay(&p, &(struct tunnel){ how.v6 ? 6 : 4, how.geneve,
					     .summed = how.summed });
	p.gso_size = how.gso_size;
	p.paged = how.paged;
	p.encapsulated = how.encapsulated;
	p.extensible = how.extensible;
	p.no_memory = how.no_memory;
	p.checksum = how.nic_summed ? CHECKSUM_COMPLETE : CHECKSUM_NONE;
	if (how.in == ROLELESS)
		p.in_ifindex = 999;
	else if (how.in)
		pass(box_ingress, box, how.in, &p, &how);
	p.checksum = CHECKSUM_NONE;
	pass(box_egress, box, 1 + how.out % PORTS, &p, &how);
	pass(box_ingress, box, BRIDGED, &p, &how);
	pass(box_egress, box, ROUTED, &p, &how);
	/* No option but the box's own is run, here or further on. */
	if ((!how.in || how.in >= HOST) && !box_count(box, STAMPED))
		assert(!box_count(box, EXECUTED));
	pass(box_ingress, box, HOST, &p, &how);
	assert(!box_count(box, REPORTED));
	return true;
}

static void seed_tunnels(void)
{
	const struct tcp_tpp option = { { PUSH(SWITCH_ID), PUSH(HOP) },
					.limit = 5 };

	for (int i = 0; i < (ROLELESS + 1) * PORTS * 3; i++) {
		const struct setting how = { .in = i / 3 / PORTS,
					     .out = i / 3 % PORTS,
					     .v6 = i % 2,
					     .geneve = i % 5 < 3,
					     .summed = true,
					     .encapsulated = true };
		const struct segment s = { tenant_flow(i % 4 < 2 ? 4 : 6),
					   i % 7 * 10, .stamps = true,
					   .padded = i % 3 == 1,
					   .option = i % 3 ? NULL : &option };
		struct packet p;

		craft_segment(&p, &s);
		craft_tunnel_header(&p, &(struct tunnel){ 0, how.geneve, i % 4,
							  .bare = !(i % 5),
							  .tagged = !(i % 7) });
		craft_bytes(&p, &how, sizeof(how));
		fuzz_seed(p.data, p.len);
	}
}

FUZZ_TARGET(tunnel, run_tunnel, .seed = seed_tunnels)
