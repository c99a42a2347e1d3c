// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What comes back to host 1: answers, echoes, liveness replies and errors. */
#include "core/carrier/frames.h"
#include "scene.h"

static const struct program trace = { { PUSH(SWITCH_ID) }, .words = 2 };

static void a_standalone_tpp_returns_done_with_its_bytes(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct program done = trace;
	struct packet p, want;

	(void)state;
	done.flags = DONE;
	for_each_family(family) {
		struct flow f = flow_of(family, 17);

		f.sport = f.dport = 0x6666;
		f.ttl = 3;
		craft_payload(&p, 21);
		craft_tpp(&p, &trace);
		craft_headers(&p, &f);
		p.checksum = CHECKSUM_COMPLETE;
		assert_int_equal(box_ingress(rx, 1, &p), TPP_REDIRECT);
		f = reverse(f);
		f.ttl = 64;
		craft_payload(&want, 21);
		craft_tpp(&want, &done);
		craft_headers(&want, &f);
		assert_packet(&p, &want);
		/* Two hosts do not bounce it between them. */
		assert_untouched(box_ingress, rx, 1, &p);
	}
	assert_int_equal(box_count(rx, ANSWERED), 2);
}

static void answers_go_only_to_prefixes_and_at_a_rate(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct packet p;

	(void)state;
	rx->sw.reply_rate = 100;
	for (int i = 0; i < 4000; i++) {
		box_clock += TPP_NS_PER_MS;
		craft_carried(&p, STANDALONE_4, &trace);
		box_ingress(rx, 1, &p);
	}
	assert_in_range(box_count(rx, ANSWERED), 380, 440);
	box_clock += TPP_NS_PER_S;
	craft_carried(&p, STANDALONE_ETHERNET, &trace);
	p.data[0] = 0xff;
	assert_int_equal(box_ingress(rx, 1, &p), TPP_DROP);
	rx->prefixes.count = 0;
	craft_carried(&p, STANDALONE_4, &trace);
	assert_int_equal(box_ingress(rx, 1, &p), TPP_DROP);
	assert_int_equal(box_count(rx, REPLY_REFUSED), 2);
}

static void an_echo_is_a_notice_that_the_sender_reports(void **state)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct box *tx = scene_box(0, TPP_ROLE_HOST);
	struct box *stranger = scene_box(0, TPP_ROLE_HOST);
	struct packet p, want;

	(void)state;
	scene_peers(tx);
	for_each_family(family) {
		struct flow f = flow_of(family, 6), outer = f;
		struct program program = trace;

		program.flags = ECHO;
		outer.sport = 0xc123;
		craft_plain(&p, &f, 100);
		want = p;
		craft_wrap(&p, &outer, &program);
		assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);

		craft_cut(&want, 14);
		want.len = ip_header_len(family) + 20;
		craft_bytes(&want, "\1\0\xc1\x23", 4);
		program.flags |= DONE;
		program.inner = ethertype_of(family);
		craft_tpp(&want, &program);
		outer = reverse(flow_of(family, 17));
		outer.sport = outer.dport = 0x6666;
		outer.frag = 0x4000;
		craft_headers(&want, &outer);
		assert_packet(&rx->notice, &want);

		assert_untouched(box_ingress, stranger, 1, &want);
		assert_int_equal(box_ingress(tx, 1, &want), TPP_DROP);
		assert_int_equal(tx->record.kind, TPP_RECORD_ECHO);
		assert_int_equal(tx->record.tag, 0xc123);
		assert_int_equal(tx->record.dport, f.dport);
	}
	assert_int_equal(box_count(tx, REPORTED), 2);
	assert_int_equal(box_count(stranger, REPORTED), 0);
}

static bool stamps(struct box *tx, __u8 family)
{
	struct flow f = flow_of(family, 17);
	struct packet p;
	__u32 len;

	craft_plain(&p, &f, 1300);
	len = p.len;
	assert_int_equal(box_egress(tx, 1, &p), TPP_PASS);
	return p.len > len;
}

static void craft_probe(struct packet *p, const struct box *tx, __u32 size)
{
	craft_payload(p, 0);
	p->len = tpp_build_probe(p->data, tx->peer_key, tx->peer,
				 (struct tpp_probe_kind){ .size = size });
}

static void exchange(struct box *tx, struct box *rx, __u32 size, __u8 flip)
{
	struct packet p;

	craft_probe(&p, tx, size);
	assert_int_equal(box_ingress(rx, 1, &p), TPP_REDIRECT);
	p.data[p.len - 1] ^= flip; /* in the smallest, the nonce */
	assert_int_equal(box_ingress(tx, 1, &p), flip ? TPP_PASS : TPP_DROP);
}

static void a_peer_lives_by_its_nonce_and_for_under_a_second(void **state)
{
	(void)state;
	for_each_family(family) {
		struct box *tx = scene_box(0, TPP_ROLE_HOST);
		struct box *rx = scene_box(0, TPP_ROLE_HOST);

		scene_rule(tx, &trace, TPP_CARRIER_UDP);
		assert_false(stamps(tx, family));
		tx->peer->nonce = 0x1122334455667788;
		exchange(tx, rx, 0, 1);
		assert_false(stamps(tx, family));
		assert_int_equal(box_count(tx, SKIP_NO_PEER), 2);
		/* Alive, but the path is not yet known to take this size. */
		exchange(tx, rx, 0, 0);
		assert_false(stamps(tx, family));
		assert_int_equal(box_count(tx, SKIP_NO_ROOM), 1);
		exchange(tx, rx, 1500, 0);
		assert_true(stamps(tx, family));
		box_clock += TPP_NS_PER_S;
		assert_false(stamps(tx, family));
	}
}

static void a_probe_through_nat_is_not_answered(void **state)
{
	struct box *tx = scene_box(0, TPP_ROLE_HOST);
	struct box *rx = scene_box(0, TPP_ROLE_HOST);
	struct packet p;

	(void)state;
	scene_peers(tx);
	craft_probe(&p, tx, 0);
	p.data[14 + 15] = 9;
	seal(p.data + 14, 20, p.data + 24, 0);
	assert_int_equal(box_ingress(rx, 1, &p), TPP_DROP);
}

/* An error from host 9 about a packet of host 1, stamped or bare. */
static void craft_error(struct packet *p, __u8 family, bool stamped,
			const __u8 type_code[2], __u32 data)
{
	struct flow f = flow_of(family, 6);
	struct flow back = reverse(flow_of(family, family == 4 ? 1 : 58));

	back.from = 9;
	craft_plain(p, &f, 61);
	if (stamped)
		craft_wrap(p, &f, &trace);
	craft_cut(p, 14);
	craft_icmp(p, &back, type_code[0], type_code[1], data);
	craft_headers(p, &back);
	p->checksum = CHECKSUM_COMPLETE;
}

static void errors_about_the_path_reach_the_inner_flow(void **state)
{
	static const __u8 expired[2][2] = { { 11, 0 }, { 3, 0 } };
	static const __u8 too_big[2][2] = { { 3, 4 }, { 2, 0 } };
	struct box *tx = scene_box(0, TPP_ROLE_HOST);
	struct packet p, want;

	(void)state;
	scene_peers(tx);
	for_each_family(family) {
		__u32 v6 = family == 6, bare = ip_header_len(family) + 20 + 61;

		craft_error(&p, family, true, expired[v6], 0);
		craft_error(&want, family, false, expired[v6], 0);
		assert_int_equal(box_ingress(tx, 1, &p), TPP_PASS);
		assert_packet(&p, &want);
		assert_untouched(box_ingress, tx, 1, &p);

		/* Only the wrapper was too big. */
		craft_error(&p, family, true, too_big[v6], bare);
		assert_int_equal(box_ingress(tx, 1, &p), TPP_DROP);
		assert_int_equal(box_count(tx, ICMP_ABSORBED), 1 + v6);
		assert_int_equal(tx->peer[v6].mtu, bare);

		craft_error(&p, family, true, too_big[v6], bare - 1);
		craft_error(&want, family, false, too_big[v6], bare - 1);
		assert_int_equal(box_ingress(tx, 1, &p), TPP_PASS);
		assert_packet(&p, &want);
		assert_int_equal(tx->peer[v6].mtu, bare - 1);
	}
}

static void a_refusal_of_our_port_is_not_the_flows(void **state)
{
	/* Family, type and code: no such port or protocol, or a firewall's no. */
	static const __u8 refusals[][3] = { { 4, 3, 3 },  { 4, 3, 2 },
					    { 4, 3, 10 }, { 4, 3, 13 },
					    { 6, 1, 4 },  { 6, 1, 1 } };
	struct packet p;

	(void)state;
	for (size_t i = 0; i < COUNT(refusals); i++) {
		struct box *tx = scene_box(0, TPP_ROLE_HOST);
		__u8 family = refusals[i][0];

		scene_rule(tx, &trace, TPP_CARRIER_UDP);
		scene_peers(tx);
		craft_error(&p, family, false, refusals[i] + 1, 0);
		assert_untouched(box_ingress, tx, 1, &p);
		assert_true(stamps(tx, family));
		craft_error(&p, family, true, refusals[i] + 1, 0);
		assert_untouched(box_ingress, tx, 1, &p);
		assert_false(stamps(tx, family));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_standalone_tpp_returns_done_with_its_bytes),
		SCENE(answers_go_only_to_prefixes_and_at_a_rate),
		SCENE(an_echo_is_a_notice_that_the_sender_reports),
		SCENE(a_peer_lives_by_its_nonce_and_for_under_a_second),
		SCENE(a_probe_through_nat_is_not_answered),
		SCENE(errors_about_the_path_reach_the_inner_flow),
		SCENE(a_refusal_of_our_port_is_not_the_flows),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
