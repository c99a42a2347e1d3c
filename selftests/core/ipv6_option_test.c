// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The IPv6 option: its bytes, its proof, when `auto` takes it, and who may send it. */
#include "scene.h"
#include "core/carrier/frames.h"

#define MS TPP_NS_PER_MS
#define TICK (20 * MS)
#define FIRST_BARE 9
#define IP_AT 14
#define HEADER_AT 54
#define HEADER_LEN 32 /* with two_pushes */
#define COPY_LEN 80 /* of its destination options */

static struct box *tx, *rx;
static struct packet sent, copy;

/* What the path does to a packet with a hop-by-hop header. */
static enum {
	PASSES,
	DROPS,
	SPOILS_SUM,
} path;

static __u8 carrier_of(const struct packet *p)
{
	if (!p->data[IP_AT + 6])
		return TPP_CARRIER_IPV6;
	return get16(p->data + HEADER_AT + 2) == TPP_UDP_PORT ?
		       TPP_CARRIER_UDP :
		       TPP_CARRIER_AUTO;
}

static void begin(const struct program *program, __u8 carrier)
{
	tx = scene_box(0, TPP_ROLE_HOST);
	rx = scene_box(0, TPP_ROLE_HOST);
	tx->sw.flags = rx->sw.flags = 0;
	box_follow_flows(tx);
	box_follow_flows(rx);
	scene_peers(tx);
	tx->peer[1].surveys = TPP_FIRST_SURVEYS;
	tx->peer[1].box = 1;
	scene_rule(tx, program, carrier);
	path = PASSES;
}

static int arrive(struct packet *p)
{
	p->tc_index = 0;
	if (carrier_of(p) == TPP_CARRIER_IPV6 && path == DROPS)
		return TPP_DROP;
	if (carrier_of(p) == TPP_CARRIER_IPV6 && path == SPOILS_SUM)
		p->data[HEADER_AT + HEADER_LEN + COPY_LEN + 6] ^= 1;
	return box_ingress(rx, 1, p);
}

/* Returns the carrier that the packet itself took; TPP_CARRIER_AUTO if none. */
static __u8 send_packet(const struct packet *plain)
{
	struct packet p = *plain;

	box_clock += TICK;
	assert_int_equal(box_egress(tx, 1, &p), TPP_PASS);
	sent = p;
	for (__u32 i = 0; i < tx->extras; i++) {
		copy = tx->extra[i];
		if (arrive(&tx->extra[i]) == TPP_REDIRECT)
			assert_int_equal(box_ingress(tx, 1, &tx->extra[i]),
					 TPP_DROP);
	}
	assert_int_equal(arrive(&p), TPP_PASS);
	assert_packet(&p, plain);
	return carrier_of(&sent);
}

/* Of `count` packets, how many took this carrier. */
static __u32 took(__u8 carrier, __u32 count, struct flow *f, __u32 payload)
{
	struct packet plain;
	__u32 found = 0;

	for (; count--; f->sent += payload) {
		craft_plain(&plain, f, payload);
		plain.reach = OUT_OF_REACH;
		found += send_packet(&plain) == carrier;
	}
	return found;
}

static void every_transport_takes_it_once_proven(void **state)
{
	static const __u8 protos[] = { 6, 17, 47 };
	struct packet want;

	for (size_t i = 0; i < COUNT(protos); i++) {
		struct flow f = flow_of(6, protos[i]);

		begin(&two_pushes, TPP_CARRIER_IPV6);
		assert_int_equal(took(TPP_CARRIER_AUTO, FIRST_BARE, &f, 1000),
				 FIRST_BARE);
		craft_plain(&want, &f, 1000);
		craft_ipv6_option(&want, &two_pushes);
		assert_int_equal(took(TPP_CARRIER_IPV6, 1, &f, 1000), 1);
		assert_packet(&sent, &want);
		assert_int_equal(rx->record.carrier, TPP_CARRIER_IPV6);
		assert_int_equal(rx->record.length,
				 want.len - IP_AT - HEADER_LEN);
		assert_int_equal(rx->record.proto, protos[i]);
		assert_int_equal(rx->record.tag, 0);

		assert_int_equal(took(TPP_CARRIER_IPV6, 30, &f, 1000), 20);
		assert_int_equal(box_count(rx, REPORTED), FIRST_BARE + 31);
		assert_int_equal(box_count(tx, STAMPED_IPV6), FIRST_BARE + 31);
		assert_int_equal(box_count(tx, BARE_ACKS), 0);
		scene_end(state);
	}
}

static void each_length_crosses_a_switch(void **state)
{
	struct flow f = flow_of(6, 17);
	struct packet p, want;

	for (__u8 words = 2; words <= 117; words++) {
		struct program asks = two_pushes, got = two_pushed;

		asks.words = got.words = words;
		begin(&asks, TPP_CARRIER_IPV6);
		tx->sw.flags = TPP_SWITCH_F_NO_PROOF;
		craft_plain(&p, &f, words);
		want = p;
		craft_ipv6_option(&want, &got);
		assert_int_equal(box_egress(tx, 1, &p), TPP_PASS);
		assert_int_equal(cross(scene_switch(7), &p), TPP_PASS);
		assert_packet(&p, &want);
		p.checksum = CHECKSUM_COMPLETE;
		assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
		craft_plain(&want, &f, words);
		assert_packet(&p, &want);
		got.inner = ethertype_of(6);
		assert_result(rx, &got);

		tx->sw.flags = 0;
		assert_int_equal(
			took(TPP_CARRIER_IPV6, FIRST_BARE + 1, &f, 100), 1);
		scene_end(state);
	}
}

/* A stack that has no TPP drops it, and a firewall sees a packet of the flow. */
static void a_copy_is_sound_and_reaches_no_socket(void **state)
{
	const __u32 l4 = HEADER_AT + HEADER_LEN + COPY_LEN;
	struct packet p, want;

	for (int partial = 0; partial <= 1; partial++) {
		struct segment s = data_with(6, NULL), ack;

		s.padded = false;
		s.partial = partial;
		ack = s;
		ack.payload = 0;
		s.flow.tcp_flags |= TPP_TCP_PSH | TPP_TCP_FIN;
		begin(&two_pushes, TPP_CARRIER_IPV6);
		craft_segment(&p, &s);
		send_packet(&p);
		assert_int_equal(copy.data[HEADER_AT], 60);
		assert_memory_equal(copy.data + HEADER_AT + HEADER_LEN,
				    "\x06\x09\x5e\x4c", 4);
		craft_segment(&want, &ack);
		assert_int_equal(copy.len - l4, want.len - HEADER_AT);
		assert_memory_equal(copy.data + l4, want.data + HEADER_AT,
				    copy.len - l4);
		assert_int_equal(box_count(rx, COPIES_ANSWERED), 1);
		scene_end(state);
	}
}

static void auto_tries_it_only_on_a_flow_that_could_carry_it(void **state)
{
	struct flow fast = flow_of(6, 17), slow = fast, acks = flow_of(6, 6);

	(void)state;
	begin(&two_pushes, TPP_CARRIER_AUTO);
	slow.sport++;
	for (int i = 0; i < 30; i++, box_clock += 300 * MS)
		took(TPP_CARRIER_IPV6, 1, &slow, 100);
	took(TPP_CARRIER_IPV6, 30, &acks, 0);
	took(TPP_CARRIER_IPV6, FIRST_BARE, &fast, 100);
	assert_int_equal(box_count(tx, STAMPED_IPV6), 0);
	assert_in_range(took(TPP_CARRIER_IPV6, FIRST_BARE + 1, &fast, 100), 1,
			2);
	assert_int_equal(box_count(rx, REPORTED), 60 + 2 * FIRST_BARE + 1);
}

static int verdict_on_reset(struct flow f)
{
	struct packet p;

	f = reverse(f);
	f.tcp_flags = TPP_TCP_RST;
	craft_plain(&p, &f, 0);
	return box_ingress(tx, 1, &p);
}

static void
a_reset_that_a_copy_drew_ends_the_option_and_not_the_flow(void **state)
{
	struct flow f = flow_of(6, 6);

	(void)state;
	begin(&two_pushes, TPP_CARRIER_IPV6);
	took(TPP_CARRIER_IPV6, 1, &f, 100);
	assert_int_equal(verdict_on_reset(f), TPP_PASS);

	path = DROPS;
	took(TPP_CARRIER_IPV6, 2, &f, 100);
	assert_int_equal(verdict_on_reset(f), TPP_DROP);
	assert_int_equal(verdict_on_reset(f), TPP_DROP);
	took(TPP_CARRIER_IPV6, 7, &f, 100);
	assert_int_equal(box_count(tx, STAMPED_IPV6), 3);
	assert_int_equal(verdict_on_reset(f), TPP_PASS);
}

static void a_handshake_has_no_ack_put_before_it(void **state)
{
	struct flow f = flow_of(6, 6);

	(void)state;
	begin(&two_pushes, TPP_CARRIER_IPV6);
	f.tcp_flags = TPP_TCP_SYN;
	took(TPP_CARRIER_IPV6, 1, &f, 0);
	assert_int_equal(carrier_of(&copy), TPP_CARRIER_UDP);
	assert_int_equal(box_count(rx, REPORTED), 1);
}

static void
auto_turns_to_the_wrapper_where_it_does_not_get_through(void **state)
{
	for (int fault = DROPS; fault <= SPOILS_SUM; fault++) {
		struct flow f = flow_of(6, 17), next = f;

		begin(&two_pushes, TPP_CARRIER_AUTO);
		path = fault;
		assert_int_equal(took(TPP_CARRIER_IPV6, 40, &f, 100), 0);
		assert_in_range(box_count(rx, REPORTED), 26, 28);
		next.sport++;
		assert_int_equal(
			took(TPP_CARRIER_UDP, FIRST_BARE + 1, &next, 100), 1);

		/* New flows try it again after a minute, and old ones never. */
		path = PASSES;
		assert_in_range(took(TPP_CARRIER_UDP, 3300, &f, 100), 2150,
				2200);
		next.sport++;
		assert_in_range(
			took(TPP_CARRIER_IPV6, 2 * FIRST_BARE + 1, &next, 100),
			1, 2);
		scene_end(state);
	}
}

static void so_does_one_flow_whose_own_path_drops_it(void **state)
{
	struct flow good = flow_of(6, 17), bad = good;
	__u32 wrapped = 0, optioned = 0;

	(void)state;
	begin(&two_pushes, TPP_CARRIER_AUTO);
	bad.sport++;
	for (int i = 0; i < 40 + FIRST_BARE; i++) {
		path = PASSES;
		optioned += took(TPP_CARRIER_IPV6, 1, &good, 100);
		path = DROPS;
		wrapped += took(TPP_CARRIER_UDP, 1, &bad, 100);
	}
	assert_in_range(optioned, 15, 16);
	assert_in_range(wrapped, 10, 12);
}

static void a_rule_that_names_it_goes_unstamped_there(void **state)
{
	struct flow f = flow_of(6, 17);

	(void)state;
	begin(&two_pushes, TPP_CARRIER_IPV6);
	path = DROPS;
	assert_int_equal(took(TPP_CARRIER_AUTO, 50, &f, 100), 50);
	assert_int_equal(tpp_peer_skips(&tx->peer[1], box_clock),
			 1U << TPP_WHY_SKIP_UNANSWERED);
}

static const struct program writer = { { PUSH(SWITCH_ID), POP(REG) },
				       .words = 4,
				       .app = WRITER };
static const struct program too_long = { { PUSH(SWITCH_ID) }, .words = 120 };

static void auto_keeps_the_wrapper_where_that_shows_more(void **state)
{
	for (int why = 0; why < 5; why++) {
		struct flow f = flow_of(6, 17);

		begin(why == 0 ? &writer :
		      why == 1 ? &too_long :
				 &two_pushes,
		      TPP_CARRIER_AUTO);
		if (why == 2)
			tx->peer[1].old_box_until = ~0ULL;
		if (why == 3)
			tx->peer[1].surveys = 1;
		if (why == 4)
			tx->sw.flags = TPP_SWITCH_F_NO_PROOF;
		assert_in_range(took(TPP_CARRIER_UDP, 30, &f, 100), 1, 30);
		assert_int_equal(box_count(tx, STAMPED_IPV6), 0);
		scene_end(state);
	}
}

static void a_flow_with_two_rules_keeps_to_one_carrier(void **state)
{
	struct flow f = flow_of(6, 17);

	(void)state;
	begin(&two_pushes, TPP_CARRIER_AUTO);
	scene_rule_as(tx, &too_long,
		      (struct tpp_rule_spec){ .carrier = TPP_CARRIER_AUTO,
					      .sample = 2,
					      .priority = 1 });
	box_seed = 1;
	assert_in_range(took(TPP_CARRIER_UDP, 100, &f, 100), 50, 67);
}

static void a_rule_is_refused_a_program_that_it_cannot_carry(void **state)
{
	const struct program *programs[] = { &writer, &too_long };
	static const char *const words[] = { "writes", "255 bytes" };
	struct box *box = scene_box(0, TPP_ROLE_HOST);
	__u8 bytes[TPP_MAX_LEN];
	const char *why;

	(void)state;
	for (size_t i = 0; i < COUNT(programs); i++) {
		struct tpp_rule_spec spec = { .carrier = TPP_CARRIER_IPV6,
					      .sample = 1,
					      .program = bytes,
					      .len = encode(programs[i],
							    bytes) };

		assert_int_equal(box_rule_add(box, &spec, &why), 0);
		assert_non_null(strstr(why, words[i]));
	}
}

static void no_switch_runs_one_that_writes(void **state)
{
	struct box *box = scene_switch(7);
	struct flow f = flow_of(6, 17);
	struct packet p, was;

	(void)state;
	craft_plain(&p, &f, 100);
	craft_ipv6_option(&p, &writer);
	was = p;
	assert_int_equal(cross(box, &p), TPP_PASS);
	assert_packet(&p, &was);
	assert_int_equal(box_count(box, EXECUTED), 0);
	assert_int_equal(box_count(box, MALFORMED), 1);
}

static void it_crosses_no_untrusted_port(void **state)
{
	struct box *box = scene_switch(7);
	struct flow f = flow_of(6, 17);
	struct packet p, plain;

	(void)state;
	box_port(box, 2)->role = TPP_ROLE_UNTRUSTED;
	craft_plain(&plain, &f, 100);
	p = plain;
	craft_ipv6_option(&p, &two_pushes);
	assert_int_equal(box_ingress(box, 2, &p), TPP_DROP);
	assert_int_equal(cross(box, &p), TPP_PASS);
	assert_packet(&p, &plain);

	/* Nor behind our port, which a NAT further on could change. */
	f.sport = TPP_UDP_PORT;
	craft_plain(&p, &f, 100);
	craft_ipv6_option(&p, &two_pushes);
	assert_int_equal(box_ingress(box, 2, &p), TPP_DROP);
	p.in_ifindex = 999;
	assert_int_equal(box_egress(box, 1, &p), TPP_DROP);
}

static void another_experiment_with_its_type_passes(void **state)
{
	static const __u8 spoilt[] = { 3, 4, 5, 6, 10, 14 };
	struct box *box = scene_switch(7);
	struct flow f = flow_of(6, 17);
	struct packet p;

	(void)state;
	box_port(box, 1)->role = TPP_ROLE_UNTRUSTED;
	for (size_t i = 0; i < COUNT(spoilt); i++) {
		craft_plain(&p, &f, 100);
		craft_ipv6_option(&p, &two_pushes);
		p.data[HEADER_AT + spoilt[i]] ^= 0x42;
		assert_untouched(box_ingress, box, 1, &p);
		assert_untouched(box_egress, box, 2, &p);
	}
}

static void craft_error(struct packet *p, const struct packet *about, __u8 type,
			__u32 data)
{
	const struct flow back = reverse(flow_of(6, 58));

	*p = *about;
	p->tc_index = 0;
	craft_cut(p, IP_AT);
	craft_icmp(p, &back, type, 0, data);
	craft_ip(p, &back);
	craft_ethernet(p, &back, ethertype_of(6));
}

static int verdict_on_error(const struct packet *about, __u8 type, __u32 data)
{
	struct packet p;

	craft_error(&p, about, type, data);
	return box_ingress(tx, 1, &p);
}

static void a_socket_gets_only_the_errors_of_its_bare_packet(void **state)
{
	struct flow f = flow_of(6, 17);
	struct packet p, plain, want;

	(void)state;
	begin(&two_pushes, TPP_CARRIER_IPV6);
	assert_int_equal(took(TPP_CARRIER_IPV6, FIRST_BARE + 1, &f, 1300), 1);
	craft_plain(&plain, &f, 1300);
	for (__u8 type = 2; type <= 3; type++) {
		craft_error(&p, &sent, type, type == 2 ? 1347 : 0);
		craft_error(&want, &plain, type, type == 2 ? 1347 : 0);
		p.checksum = CHECKSUM_COMPLETE;
		assert_int_equal(box_ingress(tx, 1, &p), TPP_PASS);
		assert_packet(&p, &want);
	}
	assert_int_equal(verdict_on_error(&sent, 2, 1348), TPP_DROP);
	for (__u8 type = 1; type <= 4; type++)
		assert_int_equal(verdict_on_error(&copy, type, 1280), TPP_DROP);
}

static void a_refusal_ends_the_option_at_once(void **state)
{
	for (__u8 type = 1; type <= 4; type += 3) {
		struct flow f = flow_of(6, 17);

		begin(&two_pushes, TPP_CARRIER_IPV6);
		assert_int_equal(
			took(TPP_CARRIER_IPV6, FIRST_BARE + 1, &f, 100), 1);
		assert_int_equal(verdict_on_error(&sent, type, 0), TPP_DROP);
		path = DROPS;
		assert_int_equal(took(TPP_CARRIER_IPV6, 10, &f, 100), 0);
		scene_end(state);
	}
}

static void with_no_proof_to_end_the_socket_is_told(void **state)
{
	struct flow f = flow_of(6, 6);

	(void)state;
	begin(&two_pushes, TPP_CARRIER_IPV6);
	tx->sw.flags = TPP_SWITCH_F_NO_PROOF;
	assert_int_equal(took(TPP_CARRIER_IPV6, 1, &f, 100), 1);
	assert_int_equal(verdict_on_error(&sent, 1, 0), TPP_PASS);
}

static void an_echo_names_the_flow_and_the_carrier(void **state)
{
	struct program asks = two_pushes;
	struct flow f = flow_of(6, 17);

	(void)state;
	asks.flags = ECHO;
	begin(&asks, TPP_CARRIER_IPV6);
	for (__u32 i = 0; i <= FIRST_BARE; i++) {
		if (took(TPP_CARRIER_IPV6, 1, &f, 0))
			assert_int_equal(box_ingress(tx, 1, &rx->notice),
					 TPP_DROP);
		assert_int_equal(box_count(tx, REPORTED), i + 1);
		assert_int_equal(tx->record.kind, TPP_RECORD_ECHO);
		assert_int_equal(tx->record.carrier, TPP_CARRIER_IPV6);
		assert_int_equal(tx->record.sport, f.sport);
		assert_int_equal(tx->record.length, 48);
	}
	assert_int_equal(carrier_of(&sent), TPP_CARRIER_IPV6);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(every_transport_takes_it_once_proven),
		SCENE(each_length_crosses_a_switch),
		SCENE(a_copy_is_sound_and_reaches_no_socket),
		SCENE(auto_tries_it_only_on_a_flow_that_could_carry_it),
		SCENE(a_reset_that_a_copy_drew_ends_the_option_and_not_the_flow),
		SCENE(with_no_proof_to_end_the_socket_is_told),
		SCENE(a_handshake_has_no_ack_put_before_it),
		SCENE(auto_turns_to_the_wrapper_where_it_does_not_get_through),
		SCENE(so_does_one_flow_whose_own_path_drops_it),
		SCENE(a_rule_that_names_it_goes_unstamped_there),
		SCENE(auto_keeps_the_wrapper_where_that_shows_more),
		SCENE(a_flow_with_two_rules_keeps_to_one_carrier),
		SCENE(a_rule_is_refused_a_program_that_it_cannot_carry),
		SCENE(no_switch_runs_one_that_writes),
		SCENE(it_crosses_no_untrusted_port),
		SCENE(another_experiment_with_its_type_passes),
		SCENE(a_socket_gets_only_the_errors_of_its_bare_packet),
		SCENE(a_refusal_ends_the_option_at_once),
		SCENE(an_echo_names_the_flow_and_the_carrier),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
