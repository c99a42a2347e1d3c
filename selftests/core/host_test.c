// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Stamping and stripping: host 1 sends, and host 2 receives. */
#include "scene.h"

static const struct program three = {
	{ PUSH(SWITCH_ID), PUSH(OUT_PORT), PUSH(QUEUE) }, .words = 15
};
#define THREE_LEN 54

static struct box *sender_of(const struct program *program, __u8 carrier)
{
	struct box *box = scene_box(0, TPP_ROLE_HOST);

	scene_rule(box, program, carrier);
	scene_peers(box);
	return box;
}

static __u32 overhead(__u8 family)
{
	return ip_header_len(family) + 8 + THREE_LEN;
}

static __u16 tag_of(const struct packet *p, __u8 family)
{
	return get16(p->data + 14 + ip_header_len(family));
}

static void stamp_and_strip(const struct program *program, __u8 family,
			    __u8 carrier)
{
	struct box *tx = sender_of(program, carrier);
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct flow f = flow_of(family, 6), outer;
	struct packet p, bare, want;

	f.tos = 0xba;
	f.ttl = 17;
	f.id = 0x1234;
	craft_plain(&bare, &f, 101);
	bare.checksum = CHECKSUM_COMPLETE;
	p = want = bare;
	assert_int_equal(box_egress(tx, 1, &p), TPP_PASS);
	outer = f;
	outer.family = carrier == TPP_CARRIER_UDP ? family : 0;
	outer.sport = tag_of(&p, family);
	outer.frag = 0x4000;
	outer.no_checksum = true;
	craft_wrap(&want, &outer, program);
	assert_packet(&p, &want);
	assert_int_equal(tx->stamped[1], 1);

	assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
	assert_packet(&p, &bare);
	assert_int_equal(box_count(rx, REPORTED), 1);
	assert_int_equal(rx->record.length, bare.len - 14);
	assert_int_equal(rx->record.sport, f.sport);
	assert_int_equal(rx->record.carrier, carrier);
	assert_int_equal(rx->record.tag, outer.family ? outer.sport : 0);
	assert_memory_equal(rx->record.src, host_addr(family, 1).byte, 16);
	assert_memory_equal(rx->result,
			    want.data + want.len - rx->record.length -
				    rx->record.tpp_len,
			    rx->record.tpp_len);
}

static void a_stamp_has_the_documented_bytes_and_comes_off(void **state)
{
	struct program largest = three;

	(void)state;
	largest.flags = WIDE;
	largest.words = 255;
	largest.mem[254] = 0xdeadbeef;
	for_each_family(family) {
		for (__u8 carrier = 0; carrier < 2; carrier++) {
			stamp_and_strip(&three, family, carrier);
			stamp_and_strip(&largest, family, carrier);
		}
	}
}

static void the_path_tag_is_stable_for_a_flow(void **state)
{
	struct box *tx = sender_of(&three, TPP_CARRIER_UDP);
	struct flow f = flow_of(4, 17);
	__u16 tags[2], last = 0;
	struct packet p;
	int changes = 0;

	(void)state;
	for (f.sport = 1000; f.sport < 1100; f.sport++) {
		for (f.id = 0; f.id < 2; f.id++) {
			craft_plain(&p, &f, 10 + 100 * f.id);
			box_egress(tx, 1, &p);
			tags[f.id] = tag_of(&p, 4);
		}
		assert_int_equal(tags[0], tags[1]);
		changes += tags[0] != last;
		last = tags[0];
	}
	assert_in_range(changes, 98, 100);
}

static void dscp_ecn_and_ttl_are_copied_inward(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct packet p, want;

	(void)state;
	for_each_family(family) {
		struct flow f = flow_of(family, 6);

		f.tos = 0x02;
		f.id = 0xabcd;
		craft_plain(&p, &f, 50);
		f.tos = 0x2b;
		f.ttl = 59;
		craft_wrap(&p, &f, &three);
		craft_plain(&want, &f, 50);
		p.checksum = CHECKSUM_COMPLETE;
		assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
		assert_packet(&p, &want);
	}
}

static void a_corrupt_inner_header_stays_corrupt(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct flow f = flow_of(4, 6);
	struct packet p;

	(void)state;
	craft_plain(&p, &f, 50);
	p.data[14 + 8] ^= 0x10;
	f.ttl--;
	craft_wrap(&p, &f, &three);
	assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
	assert_int_not_equal(sum16(p.data + 14, 20, 0), 0xffff);
}

static void we_are_not_an_open_tunnel(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct packet p;

	(void)state;
	for_each_family(family) {
		for (int way = 0; way < 4; way++) {
			struct flow f = flow_of(family, 6), outer = f;

			outer.from += way == 0;
			outer.to += way == 1;
			outer.family ^= way == 2 ? 2 : 0;
			craft_plain(&p, &f, 50);
			p.len -= way == 3;
			craft_wrap(&p, &outer, &three);
			assert_int_equal(box_ingress(rx, 1, &p), TPP_DROP);
		}
	}
	assert_int_equal(box_count(rx, DROP_MISMATCH), 8);
}

static void what_has_no_room_leaves_as_it_came(void **state)
{
	struct box *tx = sender_of(&three, TPP_CARRIER_UDP);
	struct packet p;

	(void)state;
	for_each_family(family) {
		__u32 most =
			1500 - overhead(family) - ip_header_len(family) - 8;
		struct flow f = flow_of(family, 17);

		craft_plain(&p, &f, most);
		box_egress(tx, 1, &p);
		assert_int_equal(p.len, 1514);
		craft_plain(&p, &f, most + 1);
		assert_untouched(box_egress, tx, 1, &p);
		craft_plain(&p, &f, 10);
		p.no_memory = true;
		assert_untouched(box_egress, tx, 1, &p);
	}
	assert_int_equal(box_count(tx, SKIP_NO_ROOM), 2);
	assert_int_equal(box_count(tx, SKIP_NO_MEMORY), 2);
}

static void craft_gso(struct packet *p, const struct flow *f, __u32 segments,
		      __u32 mss)
{
	craft_payload(p, 0);
	p->unseen = segments * mss;
	p->gso_size = mss;
	craft_headers(p, f);
}

static void tcp_segments_shrink_to_make_room(void **state)
{
	struct box *tx = sender_of(&three, TPP_CARRIER_UDP);
	struct flow tcp = flow_of(4, 6), udp = flow_of(4, 17);
	struct packet p;

	(void)state;
	tx->segments_all = true;
	craft_gso(&p, &tcp, 10, 1460);
	box_egress(tx, 1, &p);
	assert_int_equal(p.gso_size, 1460 - overhead(4));
	/* A datagram's size is the user's to choose. */
	craft_gso(&p, &udp, 10, 1472);
	assert_untouched(box_egress, tx, 1, &p);
	assert_int_equal(p.gso_size, 1472);
	/* Nor may a segment be shorter than its wrapper. */
	craft_gso(&p, &tcp, 10, overhead(4) - 1);
	assert_untouched(box_egress, tx, 1, &p);
	/* The outer length field could not hold these. */
	craft_gso(&p, &tcp, 1, 1000);
	p.unseen = 65535 - 40;
	put16(p.data + 16, 65535);
	assert_untouched(box_egress, tx, 1, &p);
	p.unseen = 100000;
	put16(p.data + 16, 0);
	assert_untouched(box_egress, tx, 1, &p);
	assert_int_equal(box_count(tx, SKIP_NO_ROOM), 4);
}

static void odd_shapes_leave_as_they_came(void **state)
{
	struct box *tx = sender_of(&three, TPP_CARRIER_UDP);
	struct flow v4 = flow_of(4, 17), v6 = flow_of(6, 58);
	struct packet p;

	(void)state;
	craft_plain(&p, &v4, 40);
	p.data[0] = 1; /* multicast */
	assert_untouched(box_egress, tx, 1, &p);
	craft_plain(&p, &v4, 40);
	p.data[14] = 0x46; /* options */
	assert_untouched(box_egress, tx, 1, &p);
	craft_plain(&p, &v4, 40);
	p.len--;
	assert_untouched(box_egress, tx, 1, &p);
	craft_payload(&p, 16);
	craft_icmp(&p, &v6, 136, 0, 0); /* neighbour advertisement */
	craft_headers(&p, &v6);
	assert_untouched(box_egress, tx, 1, &p);
	assert_int_equal(box_count(tx, SKIP_SHAPE), 4);

	craft_payload(&p, 28);
	craft_ethernet(&p, &v4, 0x0806);
	assert_untouched(box_egress, tx, 1, &p);
	v4.to = 200;
	craft_plain(&p, &v4, 40);
	assert_untouched(box_egress, tx, 1, &p);
	assert_int_equal(box_count(tx, SKIP_NO_PREFIX), 1);
}

static void fragments_are_left_alone(void **state)
{
	static const __u16 frags[] = { 0x2000, 0x2010, 0x0020 };
	struct box *tx = sender_of(&three, TPP_CARRIER_UDP);
	struct flow f = flow_of(4, 17);
	struct packet p, bare;

	(void)state;
	for (size_t i = 0; i < COUNT(frags); i++) {
		f.frag = frags[i];
		craft_plain(&bare, &f, 8);
		p = bare;
		assert_int_equal(box_egress(tx, 1, &p), TPP_PASS);
		assert_packet(&p, &bare);
	}
}

static void tags_and_padding_survive(void **state)
{
	struct box *tx = sender_of(&three, TPP_CARRIER_UDP);
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct flow f = flow_of(4, 17);
	struct packet p, bare;

	(void)state;
	craft_plain(&bare, &f, 8);
	memset(bare.data + bare.len, 0xee, 60 - bare.len);
	bare.len = 60;
	craft_vlan(&bare, 0x8100, 5);
	p = bare;
	box_egress(tx, 1, &p);
	assert_int_equal(p.len, bare.len + overhead(4));
	assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
	assert_packet(&p, &bare);
}

static void unsampled_packets_keep_to_their_flows_path(void **state)
{
	struct box *tx = sender_of(&three, TPP_CARRIER_UDP);
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct flow f = flow_of(4, 6);
	struct packet p;
	__u16 tag = 0;

	(void)state;
	tx->rules->rule[1].sample = 2;
	tx->sw.flags |= TPP_SWITCH_F_MULTIPATH;
	for (int i = 0; i < 100; i++) {
		craft_plain(&p, &f, 10);
		box_egress(tx, 1, &p);
		assert_true(!i || tag == tag_of(&p, 4));
		tag = tag_of(&p, 4);
		assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
	}
	assert_in_range(box_count(tx, WRAPPED), 25, 75);
	assert_int_equal(box_count(rx, STRIPPED), 100);
	assert_int_equal(box_count(rx, REPORTED), box_count(tx, STAMPED));
}

static void craft_syn(struct packet *p, __u8 family, __u32 nops, __u16 mss)
{
	struct flow f = reverse(flow_of(family, 6));

	f.tcp_flags = 0x12;
	craft_payload(p, 8);
	memset(p->data, 1, 8);
	p->data[nops] = 2;
	p->data[nops + 1] = 4;
	put16(p->data + nops + 2, mss);
	craft_tcp(p, &f, 8);
	craft_ip(p, &f);
	craft_ethernet(p, &f, ethertype_of(family));
}

static void a_syn_is_clamped_at_any_alignment(void **state)
{
	struct box *tx = sender_of(&three, TPP_CARRIER_UDP);
	struct packet p, want;

	(void)state;
	for_each_family(family) {
		__u16 mss = 1500 - ip_header_len(family) - 20;

		for (__u32 nops = 0; nops < 4; nops++) {
			craft_syn(&p, family, nops, mss);
			p.checksum = CHECKSUM_COMPLETE;
			craft_syn(&want, family, nops, mss - overhead(family));
			assert_int_equal(box_ingress(tx, 1, &p), TPP_PASS);
			assert_packet(&p, &want);
		}
		craft_syn(&p, family, 0, 1000);
		assert_untouched(box_ingress, tx, 1, &p);
	}
}

static void a_full_ring_costs_a_result_and_no_packet(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct packet p;

	(void)state;
	rx->ring_full = true;
	craft_carried(&p, PIGGYBACK_4, &three);
	assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
	assert_int_equal(box_count(rx, STRIPPED), 1);
	assert_int_equal(box_count(rx, RESULTS_LOST), 1);
}

static void a_corrupt_outer_header_is_not_copied_inward(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct flow f = flow_of(4, 6);
	struct packet p, bare;

	(void)state;
	craft_plain(&bare, &f, 50);
	p = bare;
	craft_wrap(&p, &f, &three);
	p.data[14 + 1] ^= 0x83;
	assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
	assert_packet(&p, &bare);
}

static void a_result_counts_its_segments(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct packet p;

	(void)state;
	for (__u8 proto = 6; proto <= 17; proto += 11) {
		struct flow f = flow_of(6, proto);

		craft_gso(&p, &f, 10, 1200);
		craft_wrap(&p, &f, &three);
		assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
		assert_int_equal(rx->record.segments, 10);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_stamp_has_the_documented_bytes_and_comes_off),
		SCENE(the_path_tag_is_stable_for_a_flow),
		SCENE(dscp_ecn_and_ttl_are_copied_inward),
		SCENE(a_corrupt_inner_header_stays_corrupt),
		SCENE(we_are_not_an_open_tunnel),
		SCENE(what_has_no_room_leaves_as_it_came),
		SCENE(tcp_segments_shrink_to_make_room),
		SCENE(odd_shapes_leave_as_they_came),
		SCENE(fragments_are_left_alone),
		SCENE(tags_and_padding_survive),
		SCENE(unsampled_packets_keep_to_their_flows_path),
		SCENE(a_syn_is_clamped_at_any_alignment),
		SCENE(a_full_ring_costs_a_result_and_no_packet),
		SCENE(a_corrupt_outer_header_is_not_copied_inward),
		SCENE(a_result_counts_its_segments),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
