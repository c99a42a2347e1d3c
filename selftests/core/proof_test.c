// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A flow is wrapped only while its receiver shows that this does no harm. */
#include "scene.h"
#include "core/carrier/frames.h"

#define MS TPP_NS_PER_MS
#define TICK (20 * MS)
#define WITHIN_250_MS 12
#define FIRST_BARE 9 /* each copy's answer tells of the pair before it */
#define WHY(name) (1U << TPP_WHY_SKIP_##name)

/* What lies between the two hosts. */
static struct path {
	struct box *bare_to, *wrapped_to;
	__u32 longest; /* frame; 0 for any */
	__u8 remark; /* the class that bare packets are given; or 0 */
	__u64 bare_delay;
	bool spoils_nonce;
} path;

static struct box *tx, *rx;
static __u32 slot;

static struct box *prover(void)
{
	struct box *box = scene_box(0, TPP_ROLE_HOST);

	box->sw.flags = 0;
	box_follow_flows(box);
	return box;
}

static void begin(const struct program *program)
{
	tx = prover();
	rx = prover();
	scene_peers(tx);
	slot = scene_rule(tx, program, TPP_CARRIER_UDP);
	path = (struct path){ .bare_to = rx, .wrapped_to = rx };
}

static void carry_wrapped(struct packet *p, __u32 nonce_at)
{
	p->tc_index = 0;
	if (!path.wrapped_to || (path.longest && p->len > path.longest) ||
	    box_ingress(path.wrapped_to, 1, p) != TPP_REDIRECT)
		return;
	p->data[nonce_at] ^= path.spoils_nonce;
	assert_int_equal(box_ingress(tx, 1, p), TPP_DROP);
}

/* Sends a datagram, a tick after the last. Returns whether it left wrapped. */
static bool sends_wrapped(struct flow f, __u32 payload)
{
	const struct tpp_rule *rule = &tx->rules->rule[slot];
	struct packet p, plain;

	box_clock += TICK - path.bare_delay;
	craft_plain(&plain, &f, payload);
	p = plain;
	assert_int_equal(box_egress(tx, 1, &p), TPP_PASS);
	for (__u32 i = 0; i < tx->extras; i++)
		carry_wrapped(&tx->extra[i],
			      14 + ip_header_len(f.family) + 8 + rule->len + 4);
	box_clock += path.bare_delay;
	if (p.len != plain.len) {
		carry_wrapped(&p, 0);
		return true;
	}
	assert_packet(&p, &plain);
	f.tos = path.remark;
	craft_plain(&p, &f, payload);
	if (path.bare_to)
		assert_untouched(box_ingress, path.bare_to, 1, &p);
	return false;
}

static __u32 wrapped_of(__u32 count, struct flow f, __u32 payload)
{
	__u32 wrapped = 0;

	while (count--)
		wrapped += sends_wrapped(f, payload);
	return wrapped;
}

static void prove(struct flow f, __u32 payload)
{
	assert_int_equal(wrapped_of(FIRST_BARE, f, payload), 0);
	assert_true(sends_wrapped(f, payload));
}

static void assert_told(__u32 why, __u8 family)
{
	const struct tpp_peer *peer = &tx->peer[family == 6];

	assert_int_equal(tpp_peer_skips(peer, box_clock), why);
	assert_int_equal(peer->skip_sport, 40000);
	assert_int_equal(peer->skip_dport, 80);
}

static void a_copy_brings_the_result_of_its_bare_packet(void **state)
{
	struct program result = two_pushes;

	(void)state;
	begin(&two_pushes);
	for_each_family(family) {
		assert_false(sends_wrapped(flow_of(family, 17), 1000));
		assert_int_equal(tx->extras, 1);
		assert_in_range(tx->extra[0].len, 100, 200);
		result.inner = ethertype_of(family);
		assert_result(rx, &result);
		assert_int_equal(rx->record.kind, TPP_RECORD_RECEIVED);
		assert_int_equal(rx->record.length,
				 ip_header_len(family) + 8 + 1000);
		assert_int_equal(rx->record.sport, 40000);
		assert_int_equal(rx->record.dport, 80);
		assert_int_equal(rx->record.proto, 17);
	}
	assert_int_equal(box_count(tx, STAMPED_COPY), 2);
}

static void the_answer_to_a_copy_is_its_echo(void **state)
{
	struct program asks = two_pushes;

	(void)state;
	asks.flags = ECHO;
	begin(&asks);
	sends_wrapped(flow_of(4, 17), 100);
	assert_int_equal(box_count(tx, REPORTED), 1);
	assert_int_equal(tx->record.kind, TPP_RECORD_ECHO);
	assert_int_equal(tx->record.length, 128);
	assert_int_equal(tx->record.tag, rx->record.tag);
}

static void a_proven_flow_is_wrapped_and_wholly_seen(void **state)
{
	(void)state;
	begin(&two_pushes);
	for_each_family(family) {
		prove(flow_of(family, 17), 1000);
		/* One goes bare every 50 ms. */
		assert_int_equal(wrapped_of(30, flow_of(family, 17), 1000), 20);
	}
	assert_int_equal(box_count(rx, REPORTED), 2 * (FIRST_BARE + 31));
	assert_int_equal(tx->unstamped, 0);
}

static void a_flow_that_goes_elsewhere_is_never_wrapped(void **state)
{
	(void)state;
	for_each_family(family) {
		begin(&two_pushes);
		path.bare_to = prover();
		assert_int_equal(wrapped_of(100, flow_of(family, 17), 100), 0);
		assert_in_range(box_count(tx, COPIES), 15, 20);
		assert_int_equal(tx->rules->rule[slot].skips, WHY(DIVERTED));
		assert_told(WHY(DIVERTED), family);
		assert_int_equal(tx->unstamped + tx->stamped[slot], 100);

		path.bare_to = rx;
		assert_in_range(wrapped_of(100, flow_of(family, 17), 100), 25,
				66);
	}
}

static void nor_is_one_whose_class_is_changed(void **state)
{
	(void)state;
	begin(&two_pushes);
	path.remark = 26 << 2;
	assert_int_equal(wrapped_of(50, flow_of(4, 17), 100), 0);
	assert_told(WHY(DIVERTED), 4);
}

static void nor_one_whose_answers_are_not_ours(void **state)
{
	(void)state;
	begin(&two_pushes);
	path.spoils_nonce = true;
	assert_int_equal(wrapped_of(50, flow_of(4, 17), 100), 0);
	assert_told(WHY(UNANSWERED), 4);
}

static void one_that_waits_in_another_queue_is_seen_by_copies(void **state)
{
	(void)state;
	begin(&two_pushes);
	path.bare_delay = 12 * MS;
	assert_int_equal(wrapped_of(100, flow_of(4, 17), 100), 0);
	assert_told(WHY(DELAYED), 4);
	assert_int_equal(box_count(rx, REPORTED), 100);
}

static void so_is_one_whose_port_has_filters(void **state)
{
	(void)state;
	begin(&two_pushes);
	box_port(tx, 1)->filtered = true;
	assert_int_equal(wrapped_of(30, flow_of(4, 17), 100), 0);
	assert_int_equal(tpp_peer_skips(tx->peer, box_clock), WHY(QDISC));
	assert_int_equal(box_count(rx, REPORTED), 30);
}

/* Whenever in the period between two copies it comes. */
static void any_change_ends_the_wrapping_within_250_ms(void **state)
{
	const struct flow f = flow_of(4, 17);

	(void)state;
	for (int change = 0; change < 4 * 3; change++) {
		begin(&two_pushes);
		prove(f, 1000);
		wrapped_of(10 + change % 3, f, 1000);
		path.wrapped_to = change / 3 == 0 ? NULL :
				  change / 3 == 1 ? prover() :
						    rx;
		path.bare_to = change / 3 == 2 ? NULL : rx;
		path.longest = change / 3 == 3 ? 1050 : 0;
		wrapped_of(WITHIN_250_MS, f, 1000);
		assert_int_equal(wrapped_of(30, f, 1000), 0);
	}
}

static void a_larger_packet_waits_for_a_copy_of_its_size(void **state)
{
	const struct flow f = flow_of(6, 17);

	(void)state;
	begin(&two_pushes);
	path.longest = 1100;
	prove(f, 100);
	assert_int_equal(wrapped_of(30, f, 1000), 0);
	assert_in_range(wrapped_of(30, f, 900), 16, 20);
}

static void copies_keep_to_their_share_of_the_port(void **state)
{
	struct flow f = flow_of(4, 17);
	__u64 bytes = 0;
	struct packet p;

	(void)state;
	begin(&two_pushes);
	box_port(tx, 1)->capacity = 100000000;
	for (f.sport = 1; f.sport <= 20000; f.sport++) {
		box_clock += TPP_NS_PER_S / 20000;
		craft_plain(&p, &f, 20);
		assert_untouched(box_egress, tx, 1, &p);
		bytes += tx->extras ? tx->extra[0].len : 0;
	}
	/* The burst, and 5% of a second. */
	assert_in_range(bytes, 1100000, 500000 + 625000);
	assert_int_equal(tx->rules->rule[slot].skips, WHY(COPY_LIMIT));
}

static void a_datagram_that_the_nic_must_time_gets_no_copy(void **state)
{
	struct flow f = flow_of(4, 17);
	struct packet p;

	(void)state;
	begin(&two_pushes);
	craft_plain(&p, &f, 44);
	p.timed = true;
	assert_untouched(box_egress, tx, 1, &p);
	assert_int_equal(tx->extras, 0);
	assert_int_equal(box_count(tx, SKIP_OFFLOAD), 1);
}

static void copies_leave_a_quarter_of_the_replies_to_probes(void **state)
{
	struct flow f = flow_of(4, 17);
	struct packet p;

	(void)state;
	begin(&two_pushes);
	/* That is 100 in each window of 2^27 ns. */
	rx->sw.reply_rate = 745;
	for (int i = 0; i < 100; i++, f.sport++) {
		craft_plain(&p, &f, 10);
		box_egress(tx, 1, &p);
		box_ingress(rx, 1, tx->extra);
	}
	assert_int_equal(box_count(rx, COPIES_ANSWERED), 75);
	assert_int_equal(box_count(rx, REPLY_LIMITED), 25);
}

static void surveyed_by(struct box *box)
{
	struct tpp_probe_kind kind = { .carrier = TPP_CARRIER_TCP };
	struct packet p = { 0 };

	tx->peer->nonce = 99;
	p.len = tpp_build_probe(p.data, tx->peer_key, tx->peer, kind);
	assert_int_equal(box_ingress(box, 1, &p), TPP_REDIRECT);
	assert_int_equal(box_ingress(tx, 1, &p), TPP_DROP);
}

static void a_restart_is_told_from_anycast(void **state)
{
	struct box *other = prover();

	(void)state;
	begin(&two_pushes);
	surveyed_by(rx);
	surveyed_by(other);
	surveyed_by(other);
	assert_int_equal(tx->peer->anycast_until, 0);
	surveyed_by(rx);
	assert_true(tx->peer->anycast_until > box_clock);
}

/* Release 0.1 turns a copy back as it came, and reports nothing. */
static void
strict_proof_sees_flows_to_an_old_receiver_at_the_sender(void **state)
{
	struct flow f = flow_of(4, 17);
	struct packet p;

	(void)state;
	begin(&two_pushes);
	tx->sw.flags |= TPP_SWITCH_F_STRICT_PROOF;
	tx->peer->surveys = TPP_FIRST_SURVEYS;
	for (int i = 0; i < 100; i++) {
		__u32 at = 14 + 20 + 8 + tx->rules->rule[slot].len;

		box_clock += TICK;
		craft_plain(&p, &f, 100);
		assert_untouched(box_egress, tx, 1, &p);
		assert_int_equal(tx->extras, 1);
		p = tx->extra[0];
		p.tc_index = 0;
		assert_int_equal(box_ingress(rx, 1, &p), TPP_REDIRECT);
		memcpy(p.data + at, tx->extra[0].data + at,
		       sizeof(struct tpp_copy_hdr));
		assert_int_equal(box_ingress(tx, 1, &p), TPP_DROP);
	}
	assert_int_equal(box_count(tx, REPORTED), 100);
	assert_int_equal(tx->record.kind, TPP_RECORD_ECHO);
	assert_int_equal(tx->record.length, 128);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_copy_brings_the_result_of_its_bare_packet),
		SCENE(the_answer_to_a_copy_is_its_echo),
		SCENE(a_proven_flow_is_wrapped_and_wholly_seen),
		SCENE(a_flow_that_goes_elsewhere_is_never_wrapped),
		SCENE(nor_is_one_whose_class_is_changed),
		SCENE(nor_one_whose_answers_are_not_ours),
		SCENE(one_that_waits_in_another_queue_is_seen_by_copies),
		SCENE(so_is_one_whose_port_has_filters),
		SCENE(any_change_ends_the_wrapping_within_250_ms),
		SCENE(a_larger_packet_waits_for_a_copy_of_its_size),
		SCENE(copies_keep_to_their_share_of_the_port),
		SCENE(a_datagram_that_the_nic_must_time_gets_no_copy),
		SCENE(copies_leave_a_quarter_of_the_replies_to_probes),
		SCENE(strict_proof_sees_flows_to_an_old_receiver_at_the_sender),
		SCENE(a_restart_is_told_from_anycast),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
