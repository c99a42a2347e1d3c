// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The TCP option inside VXLAN and Geneve, and flows that NAT has changed. */
#include "core/carrier/frames.h"
#include "scene.h"
#include "tunnels.h"

#define MS TPP_NS_PER_MS

static const struct tunnel vxlan = { 4, .summed = true };

/* Two tunnel endpoints, and a switch between them. */
struct underlay {
	struct box *tx, *sw, *rx;
};

static struct segment inside(__u8 family, const struct tcp_tpp *option)
{
	struct segment s = data_with(family, option);

	s.flow = tenant_flow(family);
	return s;
}

static void assert_holds(const struct packet *p, const struct tunnel *t,
			 struct segment s)
{
	struct packet want;

	craft_tunnelled(&want, t, &s);
	assert_packet(p, &want);
}

static void transmit(struct underlay *u, struct packet *p,
		     const struct tunnel *t, struct segment s)
{
	craft_tunnelled(p, t, &s);
	assert_int_equal(box_egress(u->tx, 1, p), TPP_PASS);
}

/* The sender meets its peer by a packet, and has one survey answered. */
static void survey(struct underlay *u, __u8 family)
{
	const struct tpp_probe_kind kind = { TPP_CARRIER_TCP, TPP_TAG_BASE, 0 };
	struct tpp_peer *peer;
	struct packet p;
	__u32 i = 0;

	box_clock += 200 * MS;
	transmit(u, &p, &(struct tunnel){ .family = family }, inside(4, NULL));
	while (tpp_addr_is4(&u->tx->peer_key[i].remote) != (family == 4))
		i++;
	peer = &u->tx->peer[i];
	peer->nonce = 0x1234;
	peer->mtu = 1500;
	peer->mtu_until = ~0ULL;
	p = (struct packet){ 0 };
	p.len = tpp_build_probe(p.data, &u->tx->peer_key[i], peer, kind);
	assert_int_equal(cross(u->sw, &p), TPP_PASS);
	assert_int_equal(box_ingress(u->rx, 1, &p), TPP_REDIRECT);
	assert_int_equal(box_ingress(u->tx, 1, &p), TPP_DROP);
}

static struct underlay strangers(const struct program *program)
{
	struct underlay u = { scene_box(0, TPP_ROLE_HOST), scene_switch(7),
			      scene_box(0, TPP_ROLE_HOST) };

	box_know_overlays(u.tx);
	box_know_overlays(u.sw);
	box_know_overlays(u.rx);
	scene_rule(u.tx, program, TPP_CARRIER_AUTO);
	return u;
}

static struct underlay agreed(const struct program *program)
{
	struct underlay u = strangers(program);

	survey(&u, 4);
	survey(&u, 6);
	return u;
}

static void crosses(struct underlay *u, const struct tunnel *t,
		    struct segment s)
{
	__u64 reported = box_count(u->rx, REPORTED);
	union tpp_addr dst = host_addr(s.flow.family, TENANT_2);
	struct packet p;

	transmit(u, &p, t, s);
	s.option = &two_asked;
	assert_holds(&p, t, s);
	assert_int_equal(cross(u->sw, &p), TPP_PASS);
	s.option = &two_answered;
	assert_holds(&p, t, s);
	assert_int_equal(box_ingress(u->rx, 1, &p), TPP_PASS);
	s.option = NULL;
	s.padded = true;
	assert_holds(&p, t, s);
	assert_int_equal(box_count(u->rx, REPORTED), reported + 1);
	assert_memory_equal(u->rx->record.dst, &dst, sizeof(dst));
	assert_int_equal(u->rx->record.dport, s.flow.dport);
	assert_int_equal(u->rx->record.proto, 6);
}

static void every_kind_of_tunnel_carries_it(void **state)
{
	static const struct tunnel kinds[] = {
		{ .geneve = false },
		{ .tagged = true },
		{ .geneve = true },
		{ .geneve = true, .option_words = 2 },
		{ .geneve = true, .option_words = 63, .tagged = true },
		{ .geneve = true, .option_words = 3, .bare = true },
	};
	struct underlay u = agreed(&two_pushes);

	(void)state;
	for (__u32 i = 0; i < COUNT(kinds) * 32; i++) {
		struct tunnel t = kinds[i / 32];
		struct segment s = inside(i & 1 ? 6 : 4, NULL);

		t.family = i & 2 ? 6 : 4;
		t.summed = i & 4;
		s.partial = i & 8;
		s.padded = i & 16;
		crosses(&u, &t, s);
	}
}

/* Its field holds the pseudo-header's sum, and the segment's is finished. */
static void an_unfinished_outer_checksum_stays_right(void **state)
{
	struct underlay u = agreed(&two_pushes);
	struct segment s = inside(4, NULL);
	struct packet p;
	__u8 *udp = p.data + 14 + 20;

	(void)state;
	s.padded = false;
	craft_tunnelled(&p, &vxlan, &s);
	put16(udp + 6, sum16(udp - 8, 8, 17 + get16(udp + 4)));
	p.checksum = CHECKSUM_PARTIAL;
	p.sum_start = udp - p.data;
	assert_int_equal(box_egress(u.tx, 1, &p), TPP_PASS);
	put16(udp + 6, ~sum16(udp, get16(udp + 4), 0));
	assert_holds(&p, &vxlan, inside(4, &two_asked));
}

static void a_segment_grows_only_as_far_as_its_peer_said(void **state)
{
	const __u8 mss_1000[] = { 2, 4, 1000 >> 8, 1000 & 0xff };
	const __u8 mss_972[] = { 2, 4, 972 >> 8, 972 & 0xff };
	const struct tunnel back = { 4, .summed = true, .back = true };
	struct segment syn = { reverse(tenant_flow(4)), .other = mss_1000,
			       .other_len = 4 };
	struct underlay u = agreed(&two_pushes);
	struct segment s = inside(4, NULL);
	struct packet p;

	(void)state;
	s.padded = false;
	s.payload = 1000 - 12 - OPTION_LEN;
	box_follow_flows(u.tx);
	transmit(&u, &p, &vxlan, s);
	assert_holds(&p, &vxlan, s);
	assert_int_equal(box_count(u.tx, SKIP_NO_ROOM), 1);

	u.tx->segments_all = true;
	syn.flow.tcp_flags = TPP_TCP_SYN;
	craft_tunnelled(&p, &back, &syn);
	assert_int_equal(box_ingress(u.tx, 1, &p), TPP_PASS);
	syn.other = mss_972;
	assert_holds(&p, &back, syn);
	s.flow.sent += 1000;
	crosses(&u, &vxlan, s);
	s.flow.sent += 1000;
	s.payload++;
	transmit(&u, &p, &vxlan, s);
	assert_holds(&p, &vxlan, s);

	/* Nor past what the underlay's path takes. */
	s.flow.sent += 1000;
	s.payload--;
	u.tx->peer[0].mtu = 1000 + 40 + 50 - 1;
	transmit(&u, &p, &vxlan, s);
	assert_holds(&p, &vxlan, s);
}

/* Returns whether the next segment of the flow, with this much data, was stamped. */
static bool grows(struct underlay *u, struct segment *s, __u32 payload)
{
	__u64 stamped = box_count(u->tx, STAMPED_OVERLAY);
	struct packet p;

	s->payload = payload;
	transmit(u, &p, &vxlan, *s);
	s->flow.sent += payload;
	return box_count(u->tx, STAMPED_OVERLAY) > stamped;
}

/* The most data that the datapath may leave in each segment of a GSO packet. */
static __u32 cut_to(struct underlay *u, struct segment *s, __u32 gso_size)
{
	struct packet p;

	s->payload = 2 * gso_size;
	craft_tunnelled(&p, &vxlan, s);
	s->flow.sent += s->payload;
	p.gso_size = gso_size;
	assert_int_equal(box_egress(u->tx, 1, &p), TPP_PASS);
	return p.most_data;
}

static void a_segment_stays_within_an_mtu_that_its_socket_learnt(void **state)
{
	const __u8 mss_1400[] = { 2, 4, 1400 >> 8, 1400 & 0xff };
	struct segment syn = { reverse(tenant_flow(4)), .other = mss_1400,
			       .other_len = 4 };
	struct underlay u = agreed(&two_pushes);
	struct segment s = inside(4, NULL);
	const __u32 lowered = 1400 - 12 - OPTION_LEN;
	struct packet p;

	(void)state;
	s.padded = false;
	s.partial = true;
	box_follow_flows(u.tx);
	u.tx->segments_all = true;
	syn.flow.tcp_flags = TPP_TCP_SYN;
	craft_tunnelled(&p, &(struct tunnel){ 4, .back = true }, &syn);
	assert_int_equal(box_ingress(u.tx, 1, &p), TPP_PASS);
	assert_true(grows(&u, &s, 400));
	assert_false(grows(&u, &s, 1000));
	assert_false(grows(&u, &s, 1000 - OPTION_LEN + 1));
	assert_true(grows(&u, &s, 1000 - OPTION_LEN));
	assert_int_equal(cut_to(&u, &s, lowered), lowered);
	assert_true(grows(&u, &s, 1000));
	assert_int_equal(cut_to(&u, &s, 900), 900 - OPTION_LEN);
	assert_false(grows(&u, &s, 900));

	/* What it sends again shows an MTU that is smaller still. */
	s.flow.sent -= 900;
	assert_false(grows(&u, &s, 700));
	s.flow.sent += 200;
	assert_false(grows(&u, &s, 700));
	assert_true(grows(&u, &s, 700 - OPTION_LEN));
}

static void assert_left_bare(struct underlay *u)
{
	__u64 stamped = box_count(u->tx, STAMPED_OVERLAY);
	struct packet p;

	transmit(u, &p, &vxlan, inside(4, NULL));
	assert_int_equal(box_count(u->tx, STAMPED_OVERLAY), stamped);
	assert_holds(&p, &vxlan, inside(4, NULL));
}

static void only_an_end_that_agrees_gets_it(void **state)
{
	const struct tpp_overlays other = { .vxlan = { 4789 } };
	const struct tpp_overlays same = { { 0, 8472, 4789 }, { 0, 6081 } };
	struct underlay u = strangers(&two_pushes);

	(void)state;
	assert_left_bare(&u);
	tpp_overlays_set(&u.rx->sw.overlays, &other);
	survey(&u, 4);
	assert_left_bare(&u);
	assert_int_equal(box_count(u.tx, OVERLAY_UNAGREED), 1);
	tpp_overlays_set(&u.rx->sw.overlays, &same);
	u.rx->sw.overlays.devices = 1;
	survey(&u, 4);
	assert_left_bare(&u);
	u.rx->sw.overlays.devices = 0;
	survey(&u, 4);
	crosses(&u, &vxlan, inside(4, NULL));
	box_clock += 1000 * MS;
	assert_left_bare(&u);
	survey(&u, 4);
	u.tx->peer[0].v1_only_until = ~0ULL;
	assert_left_bare(&u);
}

static void assert_blanks(int (*hook)(struct box *, __u16, struct packet *),
			  struct box *box, __u16 port, __u32 in_ifindex)
{
	struct segment s = inside(4, &two_answered);
	struct packet p;

	craft_tunnelled(&p, &vxlan, &s);
	p.in_ifindex = in_ifindex;
	assert_int_equal(hook(box, port, &p), TPP_PASS);
	assert_holds(&p, &vxlan, inside(4, NULL));
}

static void a_forgery_is_neither_run_nor_believed(void **state)
{
	struct underlay u = strangers(&two_pushes);
	struct segment s = inside(4, &two_answered);
	struct packet p;

	(void)state;
	assert_blanks(box_egress, u.rx, 1, 0);
	assert_blanks(box_ingress, u.rx, 1, 0);
	assert_blanks(box_egress, u.sw, 2, 0);
	assert_blanks(box_egress, u.sw, 2, 999);
	box_port_add(u.sw, 3, TPP_ROLE_EDGE);
	assert_blanks(box_ingress, u.sw, 3, 0);
	box_port_add(u.sw, 4, TPP_ROLE_UNTRUSTED);
	assert_blanks(box_ingress, u.sw, 4, 0);
	assert_blanks(box_egress, u.sw, 4, box_port(u.sw, 1)->ifindex);
	assert_int_equal(box_count(u.sw, EXECUTED), 0);

	/* A tenant can set these across a veth. */
	craft_tunnelled(&p, &vxlan, &s);
	p.tc_index = 0xffff;
	assert_int_equal(box_egress(u.rx, 1, &p), TPP_PASS);
	assert_holds(&p, &vxlan, inside(4, NULL));

	survey(&u, 4);
	box_clock += 1000 * MS;
	assert_blanks(box_ingress, u.rx, 1, 0);
	assert_int_equal(box_count(u.rx, REPORTED), 0);
}

static void a_sockets_own_datagram_is_not_stamped_inside(void **state)
{
	struct underlay u = agreed(&two_pushes);
	struct segment s = inside(4, NULL);
	struct packet p;

	(void)state;
	craft_tunnelled(&p, &vxlan, &s);
	p.encapsulated = false;
	assert_untouched(box_egress, u.tx, 1, &p);
}

static void other_headers_are_left_alone(void **state)
{
	static const struct {
		bool geneve;
		__u8 byte, flip;
	} changes[] = { { false, 0, 0x08 }, { false, 0, 0x04 },
			{ false, 1, 0x20 }, { true, 0, 0x40 },
			{ true, 1, 0x80 },  { true, 3, 0x01 } };
	struct underlay u = agreed(&two_pushes);
	struct segment s = inside(4, &two_asked);
	struct packet p;

	(void)state;
	for (size_t i = 0; i < COUNT(changes); i++) {
		const struct tunnel t = { 4, .geneve = changes[i].geneve };

		craft_tunnelled(&p, &t, &s);
		p.data[14 + 20 + 8 + changes[i].byte] ^= changes[i].flip;
		assert_int_equal(cross(u.sw, &p), TPP_PASS);
	}
	assert_int_equal(box_count(u.sw, EXECUTED), 2); /* the surveys */
}

/* The underlay may cut up a packet that its sender did not mark otherwise. */
static void a_first_fragment_loses_it_too(void **state)
{
	struct underlay u = agreed(&two_pushes);
	struct flow outer = flow_of(4, 17);
	struct packet p[2];

	(void)state;
	outer.frag = 0x2000;
	for (int i = 0; i < 2; i++) {
		struct segment s = inside(4, i ? NULL : &two_answered);

		craft_tunnelled(&p[i], &vxlan, &s);
		craft_cut(&p[i], 14 + 20);
		p[i].len = p[i].len / 8 * 8 - 8;
		craft_ip(&p[i], &outer);
		craft_ethernet(&p[i], &outer, 0x0800);
	}
	assert_int_equal(box_ingress(u.rx, 1, &p[0]), TPP_PASS);
	assert_packet(&p[0], &p[1]);
	assert_int_equal(box_count(u.rx, REPORTED), 0);
}

static void an_echo_returns_in_the_tunnel(void **state)
{
	const struct tunnel back = { 6, true, 2, .summed = true, .back = true };
	struct segment ack = { reverse(tenant_flow(4)), .stamps = true };
	union tpp_addr src = host_addr(4, TENANT_1);
	struct program asking = two_pushes;
	struct tunnel forth = back;
	struct underlay u;
	struct packet p;

	(void)state;
	asking.flags = ECHO;
	u = agreed(&asking);
	forth.back = false;
	transmit(&u, &p, &forth, inside(4, NULL));
	assert_int_equal(cross(u.sw, &p), TPP_PASS);
	assert_int_equal(box_ingress(u.rx, 1, &p), TPP_PASS);
	craft_tunnelled(&p, &back, &ack);
	assert_int_equal(box_egress(u.rx, 1, &p), TPP_PASS);
	assert_int_equal(cross(u.sw, &p), TPP_PASS);
	assert_int_equal(box_ingress(u.tx, 1, &p), TPP_PASS);
	ack.padded = true;
	assert_holds(&p, &back, ack);
	assert_int_equal(u.tx->record.kind, TPP_RECORD_ECHO);
	assert_memory_equal(u.tx->record.src, &src, sizeof(src));
}

static void four_surveys_may_be_lost(void **state)
{
	struct underlay u = agreed(&two_pushes);

	(void)state;
	survey(&u, 4);
	box_clock += 900 * MS;
	crosses(&u, &vxlan, inside(4, NULL));
}

/* Leaves the receiver with a result that waits for an ACK of the tenant's flow. */
static void ask_for_echo(struct underlay *u)
{
	struct packet p;

	transmit(u, &p, &vxlan, inside(4, NULL));
	assert_int_equal(cross(u->sw, &p), TPP_PASS);
	assert_int_equal(box_ingress(u->rx, 1, &p), TPP_PASS);
}

static void an_echo_leaves_only_by_its_own_tunnel(void **state)
{
	struct segment ack = { reverse(tenant_flow(4)), .stamps = true };
	struct program asking = two_pushes;
	struct underlay u;
	struct packet p;

	(void)state;
	asking.flags = ECHO;
	u = agreed(&asking);
	ask_for_echo(&u);
	craft_segment(&p, &ack);
	assert_untouched(box_egress, u.rx, 1, &p);
	craft_tunnelled(&p, &(struct tunnel){ 6, .back = true }, &ack);
	assert_untouched(box_egress, u.rx, 1, &p);
	craft_tunnelled(&p, &(struct tunnel){ 4, .back = true }, &ack);
	assert_int_equal(box_egress(u.rx, 1, &p), TPP_PASS);
	assert_int_equal(box_count(u.rx, ECHOED), 1);
}

static void a_guests_ack_takes_its_echo_in_the_tunnel(void **state)
{
	struct segment ack = { reverse(tenant_flow(4)), .stamps = true };
	struct program asking = two_pushes;
	struct underlay u;
	struct packet p;

	(void)state;
	asking.flags = ECHO;
	u = strangers(&asking);
	box_port_add(u.rx, 1, TPP_ROLE_FABRIC);
	box_port_add(u.rx, 3, TPP_ROLE_EDGE);
	box_row_add(&u.rx->addresses, host_addr(4, 2), 128);
	survey(&u, 4);
	ask_for_echo(&u);
	craft_segment(&p, &ack);
	assert_untouched(box_ingress, u.rx, 3, &p);
	craft_tunnelled(&p, &(struct tunnel){ 4, .back = true }, &ack);
	assert_int_equal(box_egress(u.rx, 1, &p), TPP_PASS);
	assert_int_equal(box_ingress(u.tx, 1, &p), TPP_PASS);
	assert_int_equal(u.tx->record.kind, TPP_RECORD_ECHO);
}

static void a_tenants_stall_holds_no_other_flow(void **state)
{
	struct underlay u = agreed(&two_pushes);
	struct segment s = inside(4, NULL);

	(void)state;
	box_follow_flows(u.tx);
	crosses(&u, &vxlan, s);
	box_clock += 204 * MS;
	assert_left_bare(&u);
	assert_int_equal(box_count(u.tx, SKIP_STALLED), 1);
	crosses(&u, &(struct tunnel){ .family = 6 }, s);
	s.flow.sport++;
	crosses(&u, &vxlan, s);
}

static void stacked_ports_stamp_it_once(void **state)
{
	struct underlay u = agreed(&two_pushes);
	struct packet p;

	(void)state;
	box_port(u.tx, 1)->has_lower = true;
	box_port_add(u.tx, 2, TPP_ROLE_HOST);
	transmit(&u, &p, &vxlan, inside(4, NULL));
	assert_untouched(box_egress, u.tx, 2, &p);
	assert_holds(&p, &vxlan, inside(4, &two_asked));
	assert_int_equal(box_count(u.tx, STAMPED_OVERLAY), 1);
}

static void a_switch_with_guests_may_end_a_tunnel(void **state)
{
	struct underlay u = strangers(&two_pushes);
	struct packet p;

	(void)state;
	u.tx->sw.id = 7;
	box_port_add(u.tx, 2, TPP_ROLE_FABRIC);
	box_port_add(u.tx, 3, TPP_ROLE_EDGE);
	box_port_add(u.rx, 1, TPP_ROLE_FABRIC);
	box_port_add(u.rx, 3, TPP_ROLE_EDGE);
	box_row_add(&u.rx->addresses, host_addr(4, 2), 128);
	survey(&u, 4);
	craft_tunnelled(
		&p, &vxlan,
		&(struct segment){ tenant_flow(4), 33, .stamps = true });
	assert_int_equal(box_egress(u.tx, 2, &p), TPP_PASS);
	assert_holds(&p, &vxlan, inside(4, &two_answered));
	assert_int_equal(box_ingress(u.rx, 1, &p), TPP_PASS);
	assert_holds(&p, &vxlan, inside(4, NULL));
	assert_int_equal(box_count(u.rx, REPORTED), 1);
}

/* Sends a guest's datagram that masquerade has given the address of host 1. */
static void send_masqueraded(struct box *box)
{
	struct flow flow = flow_of(4, 17);
	struct packet p;

	craft_plain(&p, &flow, 33);
	p.in_ifindex = box_port(box, 2)->ifindex;
	p.tracked = (struct tpp_ends){ host_addr(4, TENANT_1), host_addr(4, 2),
				       flow.sport, flow.dport, 0 };
	assert_int_equal(box_egress(box, 1, &p), TPP_PASS);
}

static void filters_match_before_nat_and_draw_once(void **state)
{
	struct tpp_rule_spec guest = { .match = { .tests = TPP_MATCH_SRC,
						  .family = 4,
						  .src_len = 128 },
				       .priority = 1 };
	struct box *box = scene_box(7, TPP_ROLE_HOST);
	union tpp_addr src = host_addr(4, TENANT_1);
	__u32 all, own, drawn;

	(void)state;
	box_port_add(box, 2, TPP_ROLE_EDGE);
	scene_peers(box);
	all = scene_rule_as(box, &two_pushes,
			    (struct tpp_rule_spec){ .sample = 4 });
	for (int i = 0; i < 2000; i++)
		send_masqueraded(box);
	drawn = box->stamped[all];
	assert_in_range(drawn, 400, 600);
	memcpy(guest.match.src, &src, sizeof(src));
	own = scene_rule_as(box, &two_pushes, guest);
	for (int i = 0; i < 100; i++)
		send_masqueraded(box);
	assert_int_equal(box->stamped[own], 100);
	assert_int_equal(box->stamped[all], drawn);
}

static void a_lost_draw_leaves_the_packet_to_a_filter_before_nat(void **state)
{
	struct tpp_rule_spec guest = {
		.match = { .tests = TPP_MATCH_SRC, .family = 4, .src_len = 128 }
	};
	struct box *box = scene_box(7, TPP_ROLE_HOST);
	union tpp_addr src = host_addr(4, TENANT_1);
	__u32 all, own;

	(void)state;
	box_port_add(box, 2, TPP_ROLE_EDGE);
	scene_peers(box);
	memcpy(guest.match.src, &src, sizeof(src));
	all = scene_rule_as(
		box, &two_pushes,
		(struct tpp_rule_spec){ .sample = 2, .priority = 1 });
	own = scene_rule_as(box, &two_pushes, guest);
	for (int i = 0; i < 2000; i++)
		send_masqueraded(box);
	assert_in_range(box->stamped[all], 850, 1150);
	assert_int_equal(box->stamped[all] + box->stamped[own], 2000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(every_kind_of_tunnel_carries_it),
		SCENE(an_unfinished_outer_checksum_stays_right),
		SCENE(a_segment_grows_only_as_far_as_its_peer_said),
		SCENE(only_an_end_that_agrees_gets_it),
		SCENE(a_forgery_is_neither_run_nor_believed),
		SCENE(a_sockets_own_datagram_is_not_stamped_inside),
		SCENE(other_headers_are_left_alone),
		SCENE(a_first_fragment_loses_it_too),
		SCENE(an_echo_returns_in_the_tunnel),
		SCENE(a_segment_stays_within_an_mtu_that_its_socket_learnt),
		SCENE(four_surveys_may_be_lost),
		SCENE(an_echo_leaves_only_by_its_own_tunnel),
		SCENE(a_guests_ack_takes_its_echo_in_the_tunnel),
		SCENE(a_tenants_stall_holds_no_other_flow),
		SCENE(stacked_ports_stamp_it_once),
		SCENE(a_lost_draw_leaves_the_packet_to_a_filter_before_nat),
		SCENE(a_switch_with_guests_may_end_a_tunnel),
		SCENE(filters_match_before_nat_and_draw_once),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
