// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Policy rules choose the table in which a packet's route is found. */
#include "core/base/lookups.h"
#include "scene.h"

enum {
	MAIN_ID = 11,
	OTHER_ID = 22,
	OTHER = 7 /* the table */
};

/* The main table has a route to host 2, and the other one a wider route. */
static struct box *router(__u8 family, struct tpp_lookup first)
{
	struct tpp_lookup last = { .index = 1, .count = 2, .family = family };
	struct box *box = scene_switch(7);
	struct box_table *routes = &box->entries[TPP_STAGE_ROUTE];
	struct box_row *wide = box_row_add(routes, host_addr(family, 0), 120);

	wide->table = OTHER;
	wide->entry = (struct tpp_entry){ .id = OTHER_ID, .len = 120 };
	box_row_add(routes, host_addr(family, 2), 128)->entry =
		(struct tpp_entry){ .id = MAIN_ID, .len = 128 };
	box->sw.stages[TPP_STAGE_ROUTE].filled = true;
	box_port(box, 2)->kind = TPP_PORT_ROUTED;
	first.family = first.family ?: family;
	first.table = first.table ?: OTHER;
	assert_null(tpp_lookup_store(&box->sw, box->lookups, &first));
	assert_null(tpp_lookup_store(&box->sw, box->lookups, &last));
	return box;
}

/* Of a probe from host 1 to host 2 with the mark 0x15. */
static __u32 entry_in(struct box *box, __u8 family)
{
	const struct program program = { { PUSH(ENTRY_ID) }, .words = 1 };
	struct packet p;
	__u32 at = craft_carried(&p, family == 4 ? STANDALONE_4 : STANDALONE_6,
				 &program);

	p.mark = 0x15;
	assert_int_equal(cross(box, &p), TPP_PASS);
	return get16(p.data + at + 12 + 4);
}

static __u32 entry_by(__u8 family, struct tpp_lookup first)
{
	return entry_in(router(family, first), family);
}

#define assert_entry(id, ...)                                                  \
	assert_int_equal(entry_by(family, (struct tpp_lookup){ __VA_ARGS__ }), \
			 id)

/* The rule decides if it `matches`, and when inverted if it does not. */
#define assert_rule(matches, flag, ...)                                       \
	do {                                                                  \
		assert_entry((matches) ? OTHER_ID : MAIN_ID, .flags = (flag), \
			     __VA_ARGS__);                                    \
		assert_entry((matches) ? MAIN_ID : OTHER_ID,                  \
			     .flags = (flag) | TPP_LOOKUP_F_INVERT,           \
			     __VA_ARGS__);                                    \
		scene_end(NULL);                                              \
	} while (0)

static void each_test_of_a_rule_counts(void **state)
{
	__u32 in = box_port(scene_switch(7), 1)->ifindex;

	(void)state;
	for_each_family(family) {
		union tpp_addr one = host_addr(family, 1);

		assert_rule(true, 0, .mark = 0x05, .mark_mask = 0x0f);
		assert_rule(false, 0, .mark = 0x05, .mark_mask = 0xff);
		assert_rule(true, TPP_LOOKUP_F_IN, .in_ifindex = in);
		assert_rule(false, TPP_LOOKUP_F_IN, .in_ifindex = 0);
		assert_rule(true, 0, .src = { one.half[0], one.half[1] },
			    .src_len = 128);
		assert_rule(false, 0, .dst = { one.half[0], one.half[1] },
			    .dst_len = 128);
		assert_rule(true, 0, .proto = 17, .dport = { 0x6666, 0x6667 });
		assert_rule(false, 0, .proto = 6);
		assert_rule(false, 0, .dport = { 1, 0x6665 });
		assert_rule(false, 0, .sport = { 1, 2 });
		assert_rule(false, 0, .dscp = 63, .dscp_mask = 63);
		assert_entry(MAIN_ID, .family = 10 - family);
		assert_entry(MAIN_ID, .family = 10 - family, .proto = 6,
			     .flags = TPP_LOOKUP_F_INVERT);
	}
}

static void a_table_with_no_answer_leaves_it_to_the_next_rule(void **state)
{
	(void)state;
	for_each_family(family) {
		struct box *box = router(family, (struct tpp_lookup){ 0 });

		box->entries[TPP_STAGE_ROUTE].row[0].entry.throws = true;
		assert_int_equal(entry_in(box, family), MAIN_ID);
		assert_entry(MAIN_ID, .table = OTHER + 1);
		assert_entry(MAIN_ID, .shortest = 121);
		assert_entry(OTHER_ID, .shortest = 120);
		assert_entry(0, .flags = TPP_LOOKUP_F_STOP);
	}
}

static void a_lookup_that_makes_no_sense_is_refused(void **state)
{
	static const struct tpp_lookup bad[] = {
		{ .index = TPP_MAX_LOOKUPS },
		{ .count = TPP_MAX_LOOKUPS + 1 },
		{ .src_len = 129 },
		{ .dst_len = 129 },
		{ .flags = 0x80 },
	};
	struct box *box = scene_switch(7);

	(void)state;
	for (size_t i = 0; i < COUNT(bad); i++)
		assert_non_null(
			tpp_lookup_store(&box->sw, box->lookups, &bad[i]));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(each_test_of_a_rule_counts),
		SCENE(a_table_with_no_answer_leaves_it_to_the_next_rule),
		SCENE(a_lookup_that_makes_no_sense_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
