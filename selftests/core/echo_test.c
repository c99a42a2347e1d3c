// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Results of the TCP option that go back in a segment's own option. */
#include "scene.h"

#define MS TPP_NS_PER_MS

/* What left switch `id` by port 2, and asks for an echo. */
static struct tcp_tpp result_from(__u32 id, __u8 flags)
{
	struct tcp_tpp option = two_answered;

	option.flags = ECHO | flags;
	option.mem[0] = id;
	return option;
}

static void receive(struct box *rx, struct flow flow, __u32 id)
{
	struct tcp_tpp option = result_from(id, 0);
	struct segment s = data_with(flow.family, &option);
	struct packet p;

	s.flow = flow;
	craft_segment(&p, &s);
	assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
	scene_other_cpu(rx);
}

static void a_result_goes_back_once_in_its_own_connection(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST), *box = scene_switch(8);
	struct box *tx = scene_box(0, TPP_ROLE_HOST);
	struct tcp_tpp echo = result_from(7, DONE);
	struct program result = two_pushed;
	struct packet p;

	(void)state;
	rx->sw.listening = false;
	result.flags = ECHO | DONE;
	result.words = result.hop_words = 2;
	for_each_family(family) {
		struct segment ack = ack_with(family, NULL), other = ack;

		receive(rx, flow_of(family, 6), 7);
		other.flow.dport++;
		assert_turns(box_egress, rx, 1, other, other);
		craft_segment(&p, &ack);
		assert_int_equal(box_egress(rx, 1, &p), TPP_PASS);
		assert_turns(box_egress, rx, 1, ack, ack);
		assert_int_equal(cross(box, &p), TPP_PASS);
		ack.option = &echo;
		assert_segment(&p, &ack);

		assert_int_equal(box_ingress(tx, 1, &p), TPP_PASS);
		result.inner = ethertype_of(family);
		assert_result(tx, &result);
		assert_int_equal(tx->record.kind, TPP_RECORD_ECHO);
		assert_memory_equal(tx->record.src, host_addr(family, 1).byte,
				    16);
		assert_memory_equal(tx->record.dst, host_addr(family, 2).byte,
				    16);
		assert_int_equal(tx->record.sport, 40000);
		assert_int_equal(tx->record.dport, 80);
		/* An echo is not echoed. */
		assert_turns(box_egress, tx, 1, data_with(family, NULL),
			     data_with(family, NULL));
	}
	assert_int_equal(box_count(rx, ECHOED), 2);
	assert_int_equal(box_count(tx, NOTICES), 2);
	assert_int_equal(box_count(box, EXECUTED), 0);
}

static void the_latest_result_waits_for_a_segment_with_room(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct segment sack = ack_with(4, NULL), data = sack, reset = sack;
	struct tcp_tpp echo = result_from(9, DONE);

	(void)state;
	for (__u32 id = 7; id <= 9; id++)
		receive(rx, flow_of(4, 6), id);
	assert_int_equal(box_count(rx, ECHOES_MERGED), 2);
	sack.other = (const __u8[12]){ 1, 1, 5, 10 };
	sack.other_len = 12;
	assert_turns(box_egress, rx, 1, sack, sack);
	assert_int_equal(box_count(rx, OPTION_YIELDED), 1);
	data.payload = 100;
	assert_turns(box_egress, rx, 1, data, data);
	assert_int_equal(rx->room_wanted, 1);
	reset.flow.tcp_flags = TPP_TCP_RST;
	assert_turns(box_egress, rx, 1, reset, reset);
	assert_turns(box_egress, rx, 1, ack_with(4, NULL), ack_with(4, &echo));
}

static void a_result_expires_after_a_second(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct tcp_tpp echo = result_from(7, DONE);
	struct segment roomy = ack_with(4, NULL);

	(void)state;
	receive(rx, flow_of(4, 6), 7);
	box_clock += 996 * MS;
	assert_turns(box_egress, rx, 1, ack_with(4, NULL), ack_with(4, &echo));
	receive(rx, flow_of(4, 6), 7);
	box_clock += 1000 * MS;
	assert_turns(box_egress, rx, 1, ack_with(4, NULL), ack_with(4, NULL));
	assert_int_equal(rx->sw.echoes_until, 0);
	/* Nor does another connection's result bring it back to life. */
	receive(rx, flow_of(6, 6), 7);
	roomy.padded = true;
	assert_turns(box_egress, rx, 1, roomy, roomy);
	assert_int_equal(box_count(rx, ECHOED), 1);
}

static void a_stranger_gets_no_echo_and_gives_none(void **state)
{
	struct box *box = scene_box(0, TPP_ROLE_HOST);
	struct tcp_tpp echo = result_from(7, DONE);
	struct segment s = data_with(4, &echo), ack = ack_with(4, NULL);
	struct packet p;

	(void)state;
	s.flow.from = ack.flow.to = 200;
	craft_segment(&p, &s);
	assert_int_equal(box_ingress(box, 1, &p), TPP_PASS);
	assert_int_equal(box_count(box, BAD_REPLY), 1);
	assert_int_equal(box_count(box, REPORTED), 0);
	receive(box, s.flow, 7);
	assert_int_equal(box_count(box, REPLY_REFUSED), 1);
	assert_turns(box_egress, box, 1, ack, ack);
}

/* Stamps a segment of this socket, and takes its echo. */
static void round_trip(struct box *tx, const struct tpp_ends *socket)
{
	struct tcp_tpp echo = result_from(7, DONE);
	struct segment s = data_with(4, NULL);
	struct packet p;

	craft_segment(&p, &s);
	p.socket = *socket;
	assert_int_equal(box_egress(tx, 1, &p), TPP_PASS);
	scene_other_cpu(tx);
	s = ack_with(4, &echo);
	craft_segment(&p, &s);
	assert_int_equal(box_ingress(tx, 1, &p), TPP_PASS);
	assert_memory_equal(tx->record.src, &socket->src, 16);
	assert_memory_equal(tx->record.dst, &socket->dst, 16);
	assert_int_equal(tx->record.sport, socket->sport);
	assert_int_equal(tx->record.dport, socket->dport);
}

static void the_sender_sees_its_sockets_own_addresses(void **state)
{
	struct tpp_ends translated = { host_addr(4, 50), host_addr(4, 60), 1234,
				       8080, 0 };
	struct tpp_ends direct = { host_addr(4, 1), host_addr(4, 2), 40000, 80,
				   0 };
	struct box *tx = scene_box(0, TPP_ROLE_HOST);
	struct program program = two_pushes;

	(void)state;
	program.flags = ECHO;
	scene_rule(tx, &program, TPP_CARRIER_TCP);
	round_trip(tx, &translated);
	/* A later connection really has the addresses that NAT gave the first. */
	round_trip(tx, &direct);
}

static void an_echo_shares_the_option_with_a_rule(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct tcp_tpp echo = result_from(7, DONE);
	struct segment s = ack_with(4, NULL);
	struct packet p;

	(void)state;
	box_seed = 1;
	scene_rule(rx, &two_pushes, TPP_CARRIER_TCP);
	receive(rx, flow_of(4, 6), 7);
	assert_turns(box_egress, rx, 1, s, ack_with(4, &echo));
	assert_turns(box_egress, rx, 1, s, ack_with(4, &two_asked));
	s.payload = 100;
	s.padded = true;
	for (int i = 0; i < 200; i++) {
		__u64 echoed = box_count(rx, ECHOED);

		receive(rx, flow_of(4, 6), 7);
		s.option = NULL;
		craft_segment(&p, &s);
		assert_int_equal(box_egress(rx, 1, &p), TPP_PASS);
		s.option = box_count(rx, ECHOED) > echoed ? &echo : &two_asked;
		assert_segment(&p, &s);
	}
	assert_in_range(box_count(rx, ECHOED), 70, 130);
	assert_int_equal(box_count(rx, STAMPED) + box_count(rx, ECHOED), 202);
	assert_int_equal(box_count(rx, OPTION_YIELDED), box_count(rx, ECHOED));
}

static void a_wrapped_ack_brings_its_echo_too(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST),
		   *tx = scene_box(0, TPP_ROLE_HOST);
	struct tcp_tpp echo = result_from(7, DONE);
	struct packet p, want;

	(void)state;
	scene_rule(rx, &two_pushes, TPP_CARRIER_UDP);
	scene_peers(rx);
	for_each_family(family) {
		struct segment ack = { .flow = flow_of(family, 6) };
		__u32 len;

		receive(rx, reverse(ack.flow), 7);
		craft_segment(&p, &ack);
		assert_int_equal(box_egress(rx, 1, &p), TPP_PASS);
		ack.option = &echo;
		craft_segment(&want, &ack);
		len = want.len - 14;
		assert_int_equal(p.len,
				 want.len + ip_header_len(family) + 8 + 28);
		assert_memory_equal(p.data + p.len - len, want.data + 14, len);
		assert_int_equal(box_ingress(tx, 1, &p), TPP_PASS);
		assert_int_equal(p.len, want.len);
		assert_int_equal(tx->record.kind, TPP_RECORD_ECHO);
	}
	assert_int_equal(box_count(tx, REPORTED), 4);
}

/* The box may translate host 2, as the fabric knows its guest, to `guest`. */
static void echoes_for_guest(__u8 guest)
{
	struct tcp_tpp asked = two_asked, echo = result_from(7, DONE);
	struct segment s = data_with(4, &asked), ack = ack_with(4, NULL);
	struct box *box = scene_switch(7);
	struct packet p;

	box_port_add(box, 2, TPP_ROLE_EDGE);
	box_port_add(box, 3, TPP_ROLE_FABRIC);
	asked.flags = ECHO;
	craft_segment(&p, &s);
	assert_untouched(box_ingress, box, 1, &p);
	s.flow.to = guest;
	craft_segment(&p, &s);
	p.in_ifindex = box_port(box, 1)->ifindex;
	assert_int_equal(box_egress(box, 2, &p), TPP_PASS);

	ack.flow.from = guest;
	craft_segment(&p, &ack);
	assert_int_equal(box_ingress(box, 2, &p), TPP_PASS);
	p.data[11] = p.data[14 + 15] = 2;
	seal(p.data + 14, 20, p.data + 24, 0);
	seal(p.data + 26, p.len - 26, p.data + 50, 6 + p.len - 34);
	assert_int_equal(box_egress(box, 1, &p), TPP_PASS);
	ack = ack_with(4, &echo);
	assert_segment(&p, &ack);
	/* A lower device's hook must not take it for the guest's own. */
	scene_other_cpu(box);
	assert_untouched(box_egress, box, 3, &p);
}

static void an_edge_box_echoes_for_its_guest(void **state)
{
	(void)state;
	echoes_for_guest(2);
}

static void and_for_a_guest_behind_its_nat(void **state)
{
	(void)state;
	echoes_for_guest(77);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_result_goes_back_once_in_its_own_connection),
		SCENE(the_latest_result_waits_for_a_segment_with_room),
		SCENE(a_result_expires_after_a_second),
		SCENE(a_stranger_gets_no_echo_and_gives_none),
		SCENE(the_sender_sees_its_sockets_own_addresses),
		SCENE(an_echo_shares_the_option_with_a_rule),
		SCENE(a_wrapped_ack_brings_its_echo_too),
		SCENE(an_edge_box_echoes_for_its_guest),
		SCENE(and_for_a_guest_behind_its_nat),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
