// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Datagrams on our UDP port that are someone else's, and those that only seem so. */
#include "scene.h"

enum {
	UNTRUSTED = 4,
	EDGE,
	HOST,
	NO_ROLE = 999, /* an ifindex */
};

static struct box *box_with_every_role(void)
{
	struct box *box = scene_switch(7);

	box_port_add(box, UNTRUSTED, TPP_ROLE_UNTRUSTED);
	box_port_add(box, EDGE, TPP_ROLE_EDGE);
	box_port_add(box, HOST, TPP_ROLE_HOST);
	return box;
}

static struct flow on_our_port(__u8 family, bool to)
{
	struct flow flow = flow_of(family, TPP_PROTO_UDP);

	*(to ? &flow.dport : &flow.sport) = TPP_UDP_PORT;
	return flow;
}

/* Each of the four ways in which a TPP is kept out gives this verdict. */
static void assert_guards(struct box *box, const struct packet *sent,
			  int verdict)
{
	__u64 before = box_count(box, NOT_OURS);
	struct packet p = *sent;

	p.unprivileged = true;
	assert_int_equal(box_egress(box, HOST, &p), verdict);
	p.unprivileged = false;
	p.in_ifindex = NO_ROLE;
	assert_int_equal(box_egress(box, 2, &p), verdict);
	assert_int_equal(box_ingress(box, UNTRUSTED, &p), verdict);
	assert_int_equal(box_ingress(box, EDGE, &p), verdict);
	assert_packet(&p, sent);
	assert_int_equal(box_count(box, NOT_OURS) - before,
			 verdict == TPP_PASS ? 4 : 0);
}

/* A datagram of 200 bytes and a TPP, which is spoilt unless `valid`. */
static void craft_datagram(struct packet *p, const struct flow *flow,
			   bool valid)
{
	craft_payload(p, 200);
	craft_tpp(p, &two_pushes);
	p->data[6] ^= !valid;
	craft_udp(p, flow);
}

static void craft_frame(struct packet *p, const struct flow *flow)
{
	craft_ip(p, flow);
	craft_ethernet(p, flow, ethertype_of(flow->family));
}

static void others_datagrams_pass_every_role(void **state)
{
	struct box *box = box_with_every_role();
	struct packet p;

	(void)state;
	for (int way = 0; way < 12; way++) {
		struct flow flow = on_our_port(way & 1 ? 4 : 6, way & 2);
		__u64 before;

		if (way < 8) {
			craft_plain(&p, &flow, way < 4 ? 0 : 100);
		} else {
			craft_datagram(&p, &flow, false);
			craft_frame(&p, &flow);
		}
		assert_guards(box, &p, TPP_PASS);
		before = box_count(box, NOT_OURS);
		assert_untouched(box_ingress, box, HOST, &p);
		assert_int_equal(box_count(box, NOT_OURS), before + 1);
		for (int in = 1; in <= HOST; in++) {
			assert_untouched(box_ingress, box, in, &p);
			for (int out = 1; out <= HOST; out++)
				assert_untouched(box_egress, box, out, &p);
		}
		craft_datagram(&p, &flow, true);
		craft_frame(&p, &flow);
		assert_guards(box, &p, TPP_DROP);
	}
	assert_int_equal(box_count(box, EXECUTED), 0);
}

/* Makes a datagram its own first fragment, of `len` bytes behind the UDP header. */
static void craft_fragment(struct packet *p, struct flow flow, __u32 len)
{
	static const __u8 header[8] = { TPP_PROTO_UDP, 0, 0, 1 };

	p->len = 8 + len;
	flow.frag = TPP_IP_MF;
	if (flow.family == 6) {
		craft_bytes(p, header, sizeof(header));
		flow.proto = TPP_PROTO_FRAGMENT;
	}
	craft_frame(p, &flow);
}

static void a_first_fragment_passes_once_it_rules_a_tpp_out(void **state)
{
	struct box *box = box_with_every_role();
	struct packet p;

	(void)state;
	for (int way = 0; way < 4; way++) {
		struct flow flow = on_our_port(way & 1 ? 4 : 6, way & 2);

		/* The header has 12 bytes and the TPP 28, in units of eight. */
		for (__u32 len = 0; len < 64; len++) {
			craft_datagram(&p, &flow, true);
			craft_fragment(&p, flow, len);
			assert_guards(box, &p, TPP_DROP);
			craft_datagram(&p, &flow, false);
			craft_fragment(&p, flow, len);
			assert_guards(box, &p, len < 32 ? TPP_DROP : TPP_PASS);
			craft_datagram(&p, &flow, true);
			p.data[8] = 0x80;
			craft_fragment(&p, flow, len);
			assert_guards(box, &p, len < 16 ? TPP_DROP : TPP_PASS);
		}
	}
}

static void every_segment_is_checked(void **state)
{
	static const __u8 zeros[129 * 28];
	struct box *box = box_with_every_role();
	struct packet p;

	(void)state;
	for_each_family(family) {
		struct flow flow = on_our_port(family, true);

		for (__u32 others = 1; others <= 129; others++) {
			for (int valid = 0; valid <= 1; valid++) {
				craft_payload(&p, 0);
				craft_tpp(&p, &two_pushes);
				p.data[6] ^= !valid;
				craft_bytes(&p, zeros, others * 28);
				craft_headers(&p, &flow);
				p.gso_size = 28;
				assert_guards(box, &p,
					      valid || others >= 128 ?
						      TPP_DROP :
						      TPP_PASS);
			}
		}
	}
}

/* A receiver's stack refuses what it is passed, if no socket has the port. */
static void only_a_refusal_of_ours_ends_a_peers_lease(void **state)
{
	(void)state;
	for (int way = 0; way < 6; way++) {
		struct flow flow = on_our_port(way & 1 ? 4 : 6, true);
		struct flow back = reverse(flow);
		struct box *box = scene_box(1, TPP_ROLE_HOST);
		bool v4 = flow.family == 4, ours = way >= 4;
		struct packet p;

		scene_peers(box);
		if (way < 2) {
			craft_payload(&p, 4);
			craft_udp(&p, &flow);
		} else {
			craft_datagram(&p, &flow, ours);
		}
		craft_ip(&p, &flow);
		back.proto = v4 ? TPP_PROTO_ICMP : TPP_PROTO_ICMP6;
		craft_icmp(&p, &back, v4 ? 3 : 1, v4 ? 3 : 4, 0);
		craft_frame(&p, &back);
		assert_untouched(box_ingress, box, 1, &p);
		assert_int_equal(box->peer[!v4].alive_until[TPP_CARRIER_UDP] >
					 box_clock,
				 !ours);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(others_datagrams_pass_every_role),
		SCENE(a_first_fragment_passes_once_it_rules_a_tpp_out),
		SCENE(every_segment_is_checked),
		SCENE(only_a_refusal_of_ours_ends_a_peers_lease),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
