// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The classifier against a plain search of a list, on seeded random rules. */
#include "client/overlap.h"
#include "scene.h"

struct listed {
	struct tpp_match match;
	__u32 priority;
	__u32 slot;
};

/* Oldest first. */
static struct listed list[TPP_MAX_RULES];
static __u32 listed;
static struct box *box;
static const char *why;
static __u32 rule_flags;

static int fresh_table(void **state)
{
	(void)state;
	box = scene_box(0, TPP_ROLE_HOST);
	box_seed = 7;
	listed = 0;
	rule_flags = 0;
	return 0;
}

static __u32 below(__u32 limit)
{
	return (__u64)box_random() * limit >> 32;
}

static __u32 add(const struct tpp_match *match, __u32 priority, __u32 sample)
{
	static const __u8 empty[12] = { 0x10, [6] = 0xef, 0xff };
	struct tpp_rule_spec spec = { .match = *match,
				      .program = empty,
				      .len = sizeof(empty),
				      .sample = sample,
				      .flags = rule_flags,
				      .priority = priority };
	__u32 slot = box_rule_add(box, &spec, &why);

	if (slot)
		list[listed++] = (struct listed){ *match, priority, slot };
	return slot;
}

static void delete_nth(__u32 n)
{
	box_rule_del(box, list[n].slot);
	memmove(list + n, list + n + 1, (--listed - n) * sizeof(*list));
}

static bool same_prefix(const __u8 *a, const __u8 *b, __u32 len)
{
	return !memcmp(a, b, len / 8) &&
	       (len % 8 == 0 || !((a[len / 8] ^ b[len / 8]) >> (8 - len % 8)));
}

static bool fits(const struct tpp_match *m, const union tpp_flow *f)
{
	__u32 hold = 0;

	if ((m->family && m->family != f->family) ||
	    (!f->has_ports && m->tests & (TPP_MATCH_SPORT | TPP_MATCH_DPORT)))
		return false;
	hold |= TPP_MATCH_SRC * same_prefix(m->src, f->src.byte, m->src_len);
	hold |= TPP_MATCH_DST * same_prefix(m->dst, f->dst.byte, m->dst_len);
	hold |= TPP_MATCH_PROTO * (m->proto == f->proto);
	hold |= TPP_MATCH_SPORT *
		(m->sport_min <= f->sport && f->sport <= m->sport_max);
	hold |= TPP_MATCH_DPORT *
		(m->dport_min <= f->dport && f->dport <= m->dport_max);
	hold |= TPP_MATCH_DSCP * (m->dscp == f->dscp);
	hold |= TPP_MATCH_MARK * (m->mark == (f->mark & m->mark_mask));
	hold |= TPP_MATCH_IN * (m->in_ifindex == f->in_ifindex);
	hold |= TPP_MATCH_OUT * (m->out_ifindex == f->out_ifindex);
	return ((hold ^ m->negate) & m->tests) == m->tests;
}

static __u32 search(const union tpp_flow *flow)
{
	const struct listed *best = NULL;

	for (const struct listed *r = list; r < list + listed; r++)
		if ((!best || r->priority > best->priority) &&
		    fits(&r->match, flow))
			best = r;
	return best ? best->slot : 0;
}

/* Few enough values that rules overlap, spread over all of a field's bits. */
static union tpp_flow random_flow(void)
{
	union tpp_flow f = { .family = 4 + 2 * below(2) };
	__u32 first = f.family == 4 ? 12 : 0;

	f.src = host_addr(f.family, below(4));
	f.dst = host_addr(f.family, below(4));
	f.src.byte[first + below(16 - first)] ^= 1 << below(8);
	f.dst.byte[first + below(16 - first)] ^= 1 << below(8);
	f.proto = below(3) * 11 + 6;
	f.has_ports = f.proto <= 17;
	f.sport = f.has_ports * (below(8) * 9362);
	f.dport = f.has_ports * (250 + below(12));
	f.dscp = below(4) * 21;
	f.mark = below(4) << 30 | below(4);
	f.in_ifindex = below(3);
	f.out_ifindex = 1 + below(3);
	return f;
}

static __u32 few_bits(void)
{
	__u32 half = box_random();

	return half & box_random();
}

static struct tpp_match random_match(void)
{
	union tpp_flow f = random_flow();
	__u32 bits = f.family == 4 ? 32 : 128;
	struct tpp_match m = { .proto = f.proto,
			       .dscp = f.dscp,
			       .in_ifindex = f.in_ifindex,
			       .out_ifindex = f.out_ifindex };

	while (__builtin_popcount(m.tests) < 3)
		m.tests = few_bits() & TPP_MATCH_ALL;
	if (!below(4))
		m.negate = m.tests & few_bits();
	if (m.tests & (TPP_MATCH_SRC | TPP_MATCH_DST) || below(2))
		m.family = f.family;
	memcpy(m.src, &f.src, sizeof(m.src));
	memcpy(m.dst, &f.dst, sizeof(m.dst));
	m.src_len = 128 - below(bits + 1);
	m.dst_len = 128 - below(bits + 1);
	m.sport_min = f.sport;
	m.sport_max = f.sport + below(2) * below(65536 - f.sport);
	m.dport_min = f.dport;
	m.dport_max = f.dport + below(2) * below(8);
	m.mark_mask = below(2) ? ~0U : box_random();
	m.mark = f.mark & m.mark_mask;
	return m;
}

static void lookups_equal_a_linear_search_under_churn(void **state)
{
	static const __u32 sizes[] = { 3, 40, 600, 10, 200, 0, 30 };
	unsigned int lookups = 0, hits = 0;

	(void)state;
	/* Enough changes that slots come round again. */
	for (__u32 i = 0; i < 6000 * COUNT(sizes); i++) {
		struct tpp_match m = random_match();
		union tpp_flow flow = random_flow();
		__u32 want;

		if (listed <= sizes[i / 6000])
			assert_true(add(&m, below(4) * 21845, 1));
		else
			delete_nth(below(listed));
		assert_int_equal(box->rules->count, listed);
		want = search(&flow);
		assert_int_equal(box_classify(box, &flow), want);
		lookups++;
		hits += !!want;
	}
	print_message("%u lookups, of which %u found a rule\n", lookups, hits);
	assert_in_range(hits, lookups / 4, lookups * 3 / 4);
	assert_true(box->ruleset.freed_head);
}

static void the_first_rule_whose_draw_succeeds_stamps(void **state)
{
	const struct tpp_match tcp = { .tests = TPP_MATCH_PROTO, .proto = 6 };
	const struct tpp_match any = { 0 };
	const union tpp_flow flow = { .family = 4, .proto = 6 };
	unsigned int won[7] = { 0 };

	(void)state;
	assert_int_equal(add(&tcp, 1, 2), 1);
	assert_int_equal(add(&tcp, 9, 10), 2);
	assert_int_equal(add(&any, 5, 3), 3);
	assert_int_equal(add(&any, 1, 2), 4);
	assert_int_equal(add(&any, 65535, TPP_MAX_SAMPLE), 5);
	for (int i = 0; i < 100000; i++)
		won[box_classify(box, &flow)]++;
	/* A tenth; a third of the rest; half of the rest; and half again. */
	assert_in_range(won[2], 9500, 10500);
	assert_in_range(won[3], 29300, 30700);
	assert_in_range(won[1], 29300, 30700);
	assert_in_range(won[4], 14500, 15500);
	assert_in_range(won[0], 14500, 15500);
	assert_int_equal(won[5], 0);
}

static void rules_that_share_take_turns(void **state)
{
	const struct tpp_match any = { 0 };
	const union tpp_flow flow = {
		.family = 4, .proto = 6, .has_ports = 1, .dport = 80
	};
	struct tpp_match port = { .tests = TPP_MATCH_DPORT,
				  .dport_min = 80,
				  .dport_max = 80 };
	unsigned int won[8] = { 0 };

	(void)state;
	rule_flags = TPP_RULE_F_SHARE;
	assert_int_equal(add(&any, 0, 1), 1);
	assert_int_equal(add(&any, 1, 1), 2);
	assert_int_equal(add(&any, 1, 1), 3);
	assert_int_equal(add(&port, 1, 1), 4);
	assert_int_equal(add(&any, 2, 10), 5);
	rule_flags = 0;
	assert_int_equal(add(&port, 1, 3), 6);
	assert_true(box->rules->shapes > 1);
	for (int i = 0; i < 100000; i++)
		won[box_classify(box, &flow)]++;
	/* A tenth; a third of the rest, though it is the youngest; and equal parts. */
	assert_in_range(won[5], 9500, 10500);
	assert_in_range(won[6], 29300, 30700);
	for (int slot = 2; slot <= 4; slot++)
		assert_in_range(won[slot], 19300, 20700);
	assert_int_equal(won[0] + won[1], 0);
}

/* Warnings, leases and the names of echoes all rest on these two. */
static void filters_that_are_apart_or_within_are_so(void **state)
{
	unsigned int apart = 0, within = 0;

	(void)state;
	for (int i = 0; i < 20000; i++) {
		struct tpp_match a = random_match(), b = random_match();
		bool is_apart, is_within;

		if (i % 2) {
			__u32 flipped = few_bits();

			flipped &= few_bits();
			b = a;
			b.tests &= box_random();
			b.negate = b.tests & (a.negate ^ flipped);
		}
		is_apart = tpp_match_apart(&a, &b);
		is_within = tpp_match_within(&a, &b);
		apart += is_apart;
		within += is_within;
		for (int j = 0; j < 50; j++) {
			union tpp_flow flow = random_flow();

			if (fits(&a, &flow))
				assert_false(fits(&b, &flow) ? is_apart :
							       is_within);
		}
	}
	assert_true(apart > 2000 && within > 2000);
}

/* Rule n of a kind that people write by the thousand, and a flow that it fits. */
static struct tpp_match nth_rule(int kind, __u32 n, union tpp_flow *f)
{
	struct tpp_match m = { .tests = TPP_MATCH_PROTO, .proto = 6 };

	*f = (union tpp_flow){ .family = 4, .proto = 6, .has_ports = 1 };
	f->dst = host_addr(4, 1);
	if (kind == 0) {
		m.tests |= TPP_MATCH_DPORT;
		f->dport = m.dport_min = m.dport_max = 1 + n;
	} else if (kind == 1) {
		m.tests |= TPP_MATCH_SPORT;
		f->sport = m.sport_min = 1 + 3 * n;
		m.sport_max = 3 + 3 * n;
	} else if (kind == 2) {
		m.tests |= TPP_MATCH_DST;
		m.family = 4;
		m.dst_len = 120 + n % 9;
		put16(f->dst.byte + 13, 1 + n);
		memcpy(m.dst, &f->dst, sizeof(m.dst));
	} else {
		m.tests |= TPP_MATCH_MARK;
		m.mark_mask = ~0U;
		f->mark = m.mark = 1 + n;
	}
	return m;
}

/* With kind 4, all the others in turn. */
static double mean_steps(int kind, __u32 rules)
{
	union tpp_flow flow;
	struct tpp_match m;

	while (listed < rules) {
		m = nth_rule(kind < 4 ? kind : (int)listed % 4, listed, &flow);
		assert_true(add(&m, 0, 1));
	}
	box->rule_reads = 0;
	for (__u32 n = 0; n < rules; n++) {
		nth_rule(kind < 4 ? kind : (int)n % 4, n, &flow);
		assert_int_equal(box_classify(box, &flow), list[n].slot);
	}
	return (double)box->rule_reads / rules;
}

static void steps_do_not_grow_with_the_rules(void **state)
{
	for (int kind = 0; kind <= 4; kind++) {
		double few, many, most;

		fresh_table(state);
		few = mean_steps(kind, 100);
		many = mean_steps(kind, 1000);
		most = mean_steps(kind, TPP_MAX_RULES);
		print_message(
			"kind %d: %.1f, %.1f and %.1f steps with 100, 1000 and 16000 rules\n",
			kind, few, many, most);
		/* A range is filed by the bits that its ends share: 16 cases. */
		if (kind == 1)
			assert_true(most <= 40);
		else
			assert_true(most <= few + 6);
	}
}

static void a_full_table_refuses_and_then_recovers(void **state)
{
	union tpp_flow flow;
	struct tpp_match m = nth_rule(0, 30000, &flow);

	(void)state;
	mean_steps(0, TPP_MAX_RULES);
	assert_false(add(&m, 0, 1));
	assert_non_null(strstr(why, "16000"));
	assert_int_equal(box_classify(box, &flow), 0);
	for (int i = 0; i < 1000; i++) {
		__u32 slot;

		delete_nth(listed - 1);
		slot = add(&m, 0, 1);
		assert_true(slot);
		assert_int_equal(box_classify(box, &flow), slot);
	}
}

static void filters_that_cannot_be_told_apart_are_limited(void **state)
{
	struct tpp_match m = { .tests = TPP_MATCH_MARK,
			       .negate = TPP_MATCH_MARK,
			       .mark_mask = ~0U };
	union tpp_flow flow = { .family = 4 };

	(void)state;
	for (int i = 0; i < 1024; i++)
		assert_true(add(&m, 1, 1));
	assert_false(add(&m, 1, 1));
	assert_non_null(strstr(why, "1024"));
	/* The walk reaches the end of the longest chain. */
	delete_nth(0);
	m.mark = 1;
	assert_true(add(&m, 0, 1));
	assert_int_equal(box_classify(box, &flow), list[1023].slot);
}

static void samples_and_priorities_are_limited(void **state)
{
	const struct tpp_match any = { 0 };

	(void)state;
	assert_false(add(&any, 0, 0));
	assert_false(add(&any, 0, TPP_MAX_SAMPLE + 1));
	assert_false(add(&any, 65536, 1));
	assert_int_equal(box->rules->count, 0);
}

#define CASE(test) cmocka_unit_test_setup_teardown(test, fresh_table, scene_end)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(lookups_equal_a_linear_search_under_churn),
		CASE(the_first_rule_whose_draw_succeeds_stamps),
		CASE(rules_that_share_take_turns),
		CASE(filters_that_are_apart_or_within_are_so),
		CASE(steps_do_not_grow_with_the_rules),
		CASE(a_full_table_refuses_and_then_recovers),
		CASE(filters_that_cannot_be_told_apart_are_limited),
		CASE(samples_and_priorities_are_limited),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
