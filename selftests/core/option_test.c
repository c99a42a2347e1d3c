// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The TCP option's bytes: at the sender, at each switch and at the receiver. */
#include "scene.h"

#define LONGEST_PATH 70
#define MOST_HOPS 63
#define IP_PROTO 0x100a
#define FLOW_HASH 0x1013

static struct box *sender_of(const struct program *program)
{
	struct box *box = scene_box(0, TPP_ROLE_HOST);

	scene_rule(box, program, TPP_CARRIER_TCP);
	return box;
}

static void stamps_each_way(bool padded, __u32 payload)
{
	struct box *tx = sender_of(&two_pushes);
	struct packet p;

	for (int way = 0; way < 16; way++) {
		struct segment s = { .flow = flow_of(way & 1 ? 6 : 4, 6),
				     .payload = payload,
				     .stamps = way & 2,
				     .partial = way & 4,
				     .padded = padded };

		craft_segment(&p, &s);
		p.paged = way & 8;
		p.extensible = !padded && payload;
		assert_int_equal(box_egress(tx, 1, &p), TPP_PASS);
		s.option = &two_asked;
		assert_segment(&p, &s);
	}
	assert_int_equal(box_count(tx, STAMPED), 16);
	assert_int_equal(box_count(tx, STAMPED_TCP), 16);
	assert_int_equal(tx->peers + tx->room_wanted + tx->room_released, 0);
}

static void it_fills_the_room_that_a_socket_left(void **state)
{
	(void)state;
	stamps_each_way(true, 0);
	stamps_each_way(true, 1400);
}

static void an_ack_is_extended(void **state)
{
	(void)state;
	stamps_each_way(false, 0);
}

static void data_is_extended_if_the_datapath_can(void **state)
{
	(void)state;
	stamps_each_way(false, 1);
	stamps_each_way(false, 1400);
}

static void a_socket_is_asked_for_room_and_told_when_to_stop(void **state)
{
	struct tpp_rule_spec web = { .carrier = TPP_CARRIER_TCP,
				     .match = { .tests = TPP_MATCH_DPORT,
						.dport_min = 80,
						.dport_max = 80 } };
	struct box *tx = scene_box(0, TPP_ROLE_HOST);
	struct segment s = data_with(4, NULL);

	(void)state;
	scene_rule_as(tx, &two_pushes, web);
	s.padded = false;
	assert_turns(box_egress, tx, 1, s, s);
	assert_int_equal(box_count(tx, SKIP_NO_ROOM), 1);
	assert_int_equal(tx->room_wanted, 1);
	s.payload = 0;
	s.flow.tcp_flags = TPP_TCP_SYN;
	assert_turns(box_egress, tx, 1, s, s);
	assert_int_equal(tx->room_wanted, 2);
	s.flow.tcp_flags = TPP_TCP_RST;
	assert_turns(box_egress, tx, 1, s, s);
	assert_int_equal(tx->room_wanted, 2);
	assert_int_equal(tx->room_released, 0);
	s = data_with(4, NULL);
	s.flow.dport++;
	assert_turns(box_egress, tx, 1, s, s);
	assert_int_equal(tx->room_released, 1);
}

static void what_cannot_be_extended_leaves_as_it_came(void **state)
{
	struct box *tx = sender_of(&two_pushes);
	struct segment ack = ack_with(4, NULL);
	struct flow udp = flow_of(4, 17);
	struct packet p;

	(void)state;
	craft_segment(&p, &ack);
	p.no_memory = true;
	assert_untouched(box_egress, tx, 1, &p);
	assert_int_equal(box_count(tx, SKIP_NO_MEMORY), 1);
	/* The length field could not hold it. */
	craft_segment(&p, &ack);
	p.extensible = true;
	p.gso_size = 1000;
	p.unseen = 65535 - 27 - (p.len - 14);
	put16(p.data + 16, 65535 - 27);
	assert_untouched(box_egress, tx, 1, &p);
	assert_int_equal(box_count(tx, SKIP_NO_ROOM), 1);

	craft_plain(&p, &udp, 40);
	assert_untouched(box_egress, tx, 1, &p);
	craft_segment(&p, &ack);
	p.reach = OUT_OF_REACH;
	assert_untouched(box_egress, tx, 1, &p);
	craft_segment(&p, &ack);
	p.in_ifindex = 999;
	assert_untouched(box_egress, tx, 1, &p);
	ack.flow.frag = 0x2000;
	assert_turns(box_egress, tx, 1, ack, ack);
	assert_int_equal(box_count(tx, SKIP_NO_SOCKET), 4);
}

static void craft_tagged(struct packet *p, const struct segment *s, int tags)
{
	craft_segment(p, s);
	for (int i = 0; i < tags; i++)
		craft_vlan(p, i ? 0x88a8 : 0x8100, 5 + i);
}

/* Takes an option of `count` addresses through all the switches that it holds. */
static void fills_hop_by_hop(struct box *box, struct segment s, int tags,
			     __u32 count, bool wide)
{
	static const __u16 addresses[] = { SWITCH_ID, LINK_MTU, HOP, OUT_PORT,
					   IN_PORT };
	struct tcp_tpp option = { .flags = wide ? WIDE : 0,
				  .limit = option_room(count, wide) };
	struct packet p, want;

	for (__u32 i = 0; i < count; i++)
		option.insn[i] = PUSH(addresses[i]);
	s.option = &option;
	craft_tagged(&p, &s, tags);
	while (option.hop < option.limit) {
		const __u32 values[] = { (wide ? 0xa1b20000 : 0) + 0xc3d0 +
						 option.hop,
					 1500, option.hop, 2, 1 };

		box->sw.id = values[0];
		memcpy(option.mem + (size_t)option.hop++ * count, values,
		       count * sizeof(*values));
		assert_int_equal(cross(box, &p), TPP_PASS);
		craft_tagged(&want, &s, tags);
		assert_packet(&p, &want);
	}
}

static void each_switch_writes_its_values(void **state)
{
	static const __u8 nops[] = { 1, 1, 1, 1 };
	struct box *box = scene_switch(7);

	(void)state;
	for (int way = 0; way < 4 * 6 * 3; way++) {
		struct segment s = data_with(way & 1 ? 6 : 4, NULL);
		int place = way / 4 % 6;

		s.partial = way & 2;
		s.stamps = place == 5;
		s.other = nops;
		s.other_len = place % 5;
		for (__u32 count = 1; count <= 5; count++) {
			fills_hop_by_hop(box, s, way / 24, count, false);
			if (count < 5)
				fills_hop_by_hop(box, s, way / 24, count, true);
		}
	}
	assert_int_equal(box_count(box, FAULTS), 0);
}

/* The two packets differ in nothing that an address shows, but the protocol. */
static void reads_as_a_wrapper_does(__u16 address, __u8 flags)
{
	const struct program program = { { PUSH(address) },
					 .flags = flags,
					 .words = 1 };
	struct tcp_tpp option = { { PUSH(address) },
				  .flags = flags,
				  .limit = 1 };
	struct segment s = data_with(4, &option);
	struct box *box[2] = { scene_switch(7), scene_switch(7) };
	struct packet p, wrapped;
	const __u8 *tpp =
		wrapped.data + craft_carried(&wrapped, PIGGYBACK_4, &program);

	for (int i = 0; i < 2; i++) {
		box[i]->queue[1] = (struct tpp_queue_stats){
			90000, 80, 7000, 6, 5, 4, 300, .queues = 1
		};
		box_port(box[i], 1)->capacity = 1000000000;
		box_port(box[i], 2)->capacity = 2500000000;
	}
	s.flow.dport = 0x6666;
	s.payload = wrapped.len - 14 - 20 - 60;
	craft_segment(&p, &s);
	assert_int_equal(cross(box[0], &wrapped), TPP_PASS);
	assert_int_equal(cross(box[1], &p), TPP_PASS);
	option.hop = 1;
	option.flags = tpp[1];
	option.mem[0] = get16(tpp + 16);
	if (flags & WIDE)
		option.mem[0] = option.mem[0] << 16 | get16(tpp + 18);
	if (address == IP_PROTO)
		option.mem[0] = 6;
	/* The two packets are of different flows: see version2_test.c. */
	if (address != FLOW_HASH)
		assert_segment(&p, &s);
	assert_int_equal(box_count(box[1], FAULTS), box_count(box[0], FAULTS));
}

static void every_code_reads_its_address(void **state)
{
	for (__u8 code = 0; code < OPTION_CODES; code++) {
		const struct program program = { { PUSH(code_address(code)) },
						 .words = 1 };
		const struct tcp_tpp option = { { program.insn[0] },
						.limit = 1 };

		assert_turns(box_egress, sender_of(&program), 1,
			     data_with(4, NULL), data_with(4, &option));
		reads_as_a_wrapper_does(code_address(code), 0);
		reads_as_a_wrapper_does(code_address(code), WIDE);
		scene_end(state);
	}
}

/* The result that a receiver makes, where switch n of the path has the ID n + 100. */
static struct program result_of(const struct tcp_tpp *sent, __u32 count,
				__u32 path)
{
	__u32 room = option_room(count, sent->flags & WIDE);
	__u32 end = tpp_min(path, sent->limit),
	      first = end - tpp_min(end, room);
	struct program result = { .flags = sent->flags,
				  .hop = tpp_min(path, MOST_HOPS),
				  .hop_words = count,
				  .inner = 0x0800 };

	memcpy(result.insn, sent->insn, sizeof(result.insn));
	for (__u32 hop = first; hop < end; hop++)
		for (__u32 i = 0; i < count; i++)
			result.mem[result.words++] = i % 2 ? hop : 100 + hop;
	result.sp = result.words;
	if (end - first == path)
		return result;
	result.flags |= sent->limit < room ? OVERFLOW : PARTIAL;
	if (result.flags & PARTIAL)
		result.mem[result.words++] = first;
	return result;
}

static void walk(struct box *box, struct box *rx, const struct tcp_tpp *sent,
		 __u32 count)
{
	__u32 room = option_room(count, sent->flags & WIDE);
	struct tcp_tpp ring = *sent;
	struct segment s = data_with(4, &ring);
	struct packet p, arrived;

	craft_segment(&p, &s);
	for (__u32 path = 0; path <= LONGEST_PATH; path++) {
		struct program result = result_of(sent, count, path);

		arrived = p;
		assert_int_equal(box_ingress(rx, 1, &arrived), TPP_PASS);
		assert_result(rx, &result);
		box->sw.id = 100 + path;
		assert_int_equal(cross(box, &p), TPP_PASS);
		for (__u32 i = 0; i < count && path < sent->limit; i++)
			ring.mem[path % room * count + i] =
				i % 2 ? path : 100 + path;
		ring.hop += ring.hop < MOST_HOPS;
		assert_segment(&p, &s);
	}
}

static void the_ring_keeps_the_hops_before_its_limit(void **state)
{
	static const __u8 limits[] = { 1, 2, 3, 4, 5, 7, 10, 11, 20, 62, 63 };
	struct box *box = scene_switch(7), *rx = scene_box(0, TPP_ROLE_HOST);

	(void)state;
	for (int way = 0; way < 9; way++) {
		struct tcp_tpp sent = { .flags = way < 5 ? 0 : WIDE };
		__u32 count = 1 + way % 5;

		for (__u32 i = 0; i < count; i++)
			sent.insn[i] = PUSH(i % 2 ? HOP : SWITCH_ID);
		for (size_t i = 0; i < COUNT(limits); i++) {
			sent.limit = limits[i];
			walk(box, rx, &sent, count);
		}
	}
}

static void a_sender_covers_all_the_hops_of_its_rule(void **state)
{
	const struct program trace = {
		{ PUSH(SWITCH_ID), PUSH(OUT_PORT), PUSH(QUEUE) }, .words = 3 * 8
	};
	struct box *tx = sender_of(&trace);
	struct segment s = data_with(4, NULL);
	__u32 limits[MOST_HOPS + 1] = { 0 };
	struct packet p;

	(void)state;
	box_seed = 1;
	for (int i = 0; i < 300; i++) {
		__u32 off = craft_segment(&p, &s);

		box_egress(tx, 1, &p);
		limits[p.data[off + OPTION_LIMIT] & MOST_HOPS]++;
	}
	assert_in_range(limits[3], 70, 130);
	assert_in_range(limits[6], 70, 130);
	assert_int_equal(limits[8], 300 - limits[3] - limits[6]);
}

static void an_absent_address_is_a_fault_to_the_end(void **state)
{
	struct box *box = scene_switch(0), *rx = scene_box(0, TPP_ROLE_HOST);
	const struct program result = { { PUSH(SWITCH_ID), PUSH(OUT_PORT) },
					.flags = FAULT,
					.words = 4,
					.hop_words = 2,
					.hop = 2,
					.sp = 4,
					.inner = 0x86dd,
					.mem = { 0xffff, 2, 7, 2 } };
	struct segment s = data_with(6, &two_asked);
	struct packet p;

	(void)state;
	craft_segment(&p, &s);
	cross(box, &p);
	box->sw.id = 7;
	cross(box, &p);
	assert_int_equal(box_count(box, FAULTS), 1);
	assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
	assert_result(rx, &result);
}

static void the_record_describes_the_bare_packet(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct packet p;

	(void)state;
	for_each_family(family) {
		struct segment s = data_with(family, &two_answered);
		struct tpp_record want = {
			.time = box_clock,
			.length = ip_header_len(family) + 32 + 2001,
			.ifindex = box_port(rx, 1)->ifindex,
			.sport = 40000,
			.dport = 80,
			.segments = 3,
			.tpp_len = 24,
			.kind = TPP_RECORD_RECEIVED,
			.proto = 6,
			.carrier = TPP_CARRIER_TCP,
			.tos = 0x2a,
		};

		memcpy(want.src, host_addr(family, 1).byte, 16);
		memcpy(want.dst, host_addr(family, 2).byte, 16);
		s.flow.tos = want.tos;
		s.payload = 2001;
		craft_segment(&p, &s);
		p.gso_size = 1000;
		/* What an earlier packet may have left. */
		memset(&rx->work->rec, 0xee, sizeof(rx->work->rec));
		assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
		assert_memory_equal(&rx->record, &want, sizeof(want));
	}
}

static void a_spent_option_is_neither_taken_nor_run(void **state)
{
	struct box *box = scene_switch(7), *rx = scene_box(0, TPP_ROLE_HOST);
	struct packet p, sent;

	(void)state;
	for (__u32 nops = 0; nops < 2; nops++) {
		const struct segment s = { .flow = flow_of(4, 6),
					   .payload = 33,
					   .other = (const __u8[]){ 1 },
					   .other_len = nops,
					   .option = &two_answered };
		__u32 off = craft_segment(&sent, &s) + OPTION_LIMIT;

		p = sent;
		p.checksum = CHECKSUM_COMPLETE;
		assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
		assert_int_equal(p.data[off] & MOST_HOPS, 0);
		assert_int_equal(sum16(p.data + off, 4, 0),
				 sum16(sent.data + off, 4, 0));
		memcpy(sent.data + off, p.data + off, 4);
		assert_packet(&p, &sent);
		assert_untouched(box_ingress, rx, 1, &p);
		assert_untouched(box_ingress, box, 1, &p);
		assert_untouched(box_egress, box, 2, &p);
	}
	assert_int_equal(box_count(rx, REPORTED), 2);
	assert_int_equal(box_count(rx, OPTION_MALFORMED), 0);
	assert_int_equal(box_count(box, EXECUTED), 0);
}

static void a_second_hook_neither_stamps_nor_runs_it_again(void **state)
{
	struct box *tx = sender_of(&two_pushes), *box = scene_switch(7);
	struct segment s = data_with(4, NULL);
	struct packet queue[2];

	(void)state;
	box_port_add(tx, 2, TPP_ROLE_HOST);
	for (int i = 0; i < 2; i++) {
		craft_segment(&queue[i], &s);
		queue[i].paged = i;
		queue[i].unprivileged = true;
		box_egress(tx, 1, &queue[i]);
	}
	scene_other_cpu(tx);
	for (int i = 0; i < 2; i++) {
		assert_untouched(box_egress, tx, 2, &queue[i]);
		cross(box, &queue[i]);
	}
	scene_other_cpu(box);
	s.option = &two_answered;
	for (int i = 0; i < 2; i++) {
		box_egress(box, 3, &queue[i]);
		assert_segment(&queue[i], &s);
	}
	assert_int_equal(box_count(tx, STAMPED), 2);
	assert_int_equal(box_count(tx, OPTION_YIELDED), 0);
	assert_int_equal(box_count(box, EXECUTED), 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(it_fills_the_room_that_a_socket_left),
		SCENE(an_ack_is_extended),
		SCENE(data_is_extended_if_the_datapath_can),
		SCENE(a_socket_is_asked_for_room_and_told_when_to_stop),
		SCENE(what_cannot_be_extended_leaves_as_it_came),
		SCENE(each_switch_writes_its_values),
		SCENE(every_code_reads_its_address),
		SCENE(the_ring_keeps_the_hops_before_its_limit),
		SCENE(a_sender_covers_all_the_hops_of_its_rule),
		SCENE(an_absent_address_is_a_fault_to_the_end),
		SCENE(the_record_describes_the_bare_packet),
		SCENE(a_spent_option_is_neither_taken_nor_run),
		SCENE(a_second_hook_neither_stamps_nor_runs_it_again),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
