// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Where a router sends what it steers, and what it turns back. */
#include "core/base/next_hop.h"
#include "scene.h"

static union tpp_next_hop hop_of(__u8 host)
{
	const __u8 mac[6] = { 2, 0, 0, 0, 0, host };
	union tpp_next_hop hop = { 0 };

	memcpy(&hop.mac, mac, sizeof(mac));
	return hop;
}

static void add(struct tpp_census *census, __u8 family, __u8 host, __u32 state)
{
	union tpp_addr addr = host_addr(family, host);
	union tpp_next_hop hop = hop_of(host);

	tpp_census_add(census, &addr, (const __u8 *)&hop, state);
}

static void one_resolved_address_is_the_next_hop(void **state)
{
	union tpp_addr stale = host_addr(6, 9);
	struct tpp_census census = { 0 };

	(void)state;
	add(&census, 4, 9, NUD_PERMANENT);
	add(&census, 6, 9, NUD_STALE);
	add(&census, 4, 8, NUD_FAILED);
	tpp_census_add(&census, &stale, (const __u8 *)"\x33\x33\0\0\0\1",
		       NUD_NOARP);
	assert_int_equal(tpp_census_end(&census).word, hop_of(9).word);
	assert_int_equal(census.checks, 1);
	assert_memory_equal(census.check, &stale, sizeof(stale));
	/* Once the kernel has forgotten it, both its addresses are asked for. */
	tpp_census_begin(&census);
	assert_int_equal(tpp_census_end(&census).word, 0);
	assert_int_equal(census.checks, 2);
}

static void several_are_none_and_a_crowd_is_not_checked(void **state)
{
	struct tpp_census census = { 0 };

	(void)state;
	for (__u8 hosts = 2; hosts <= 2 * TPP_CENSUS_MAX; hosts++) {
		tpp_census_begin(&census);
		for (__u8 host = 1; host <= hosts; host++)
			add(&census, 4, host, NUD_STALE);
		assert_int_equal(tpp_census_end(&census).word, 0);
		assert_int_equal(census.checks,
				 hosts > TPP_CENSUS_MAX ? 0 : hosts);
	}
}

static struct box *router(void)
{
	struct box *box = scene_switch(7);

	for (int number = 1; number <= 3; number++)
		box_port(box, number)->kind = TPP_PORT_ROUTED;
	return box;
}

static void hear_a_stranger(struct box *box, __u16 port)
{
	struct flow flow = { .family = 4, .from = 66 };
	struct packet p;

	craft_plain(&p, &flow, 30);
	assert_int_equal(box_ingress(box, port, &p), TPP_PASS);
}

static void frames_teach_a_router_nothing(void **state)
{
	struct program program = { .flags = ROUTE, .ports = 1, .route = { 3 } };
	struct box *box = router();
	struct packet p;

	(void)state;
	hear_a_stranger(box, 3);
	craft_carried(&p, PIGGYBACK_4, &program);
	assert_int_equal(cross(box, &p), TPP_PASS);
	assert_int_equal(box_count(box, NO_NEXT_HOP), 1);
	assert_int_equal(box_count(box, ROUTE_BROKEN), 1);
	box_port(box, 3)->next_hop = hop_of(9);
	box_clock += TPP_NS_PER_S;
	hear_a_stranger(box, 3);
	craft_carried(&p, PIGGYBACK_6, &program);
	assert_int_equal(cross(box, &p), TPP_REDIRECT);
	assert_memory_equal(p.data, "\2\0\0\0\0\x09", 6);
}

/* The host that a reflected probe goes to, or 0. A batch brings another frame. */
static __u8 reflected_to(struct box *box, enum carrier carrier)
{
	struct packet p;

	craft_carried(&p, carrier, &(struct program){ .flags = REFLECT });
	assert_int_equal(box_ingress(box, 1, &p), TPP_PASS);
	hear_a_stranger(box, 1);
	return box_egress(box, 2, &p) == TPP_REDIRECT ? p.data[5] : 0;
}

static void a_reply_goes_the_kernels_way_or_not_at_all(void **state)
{
	(void)state;
	for_each_family(family) {
		enum carrier carrier =
			family == 4 ? STANDALONE_4 : STANDALONE_6;
		struct box *box = router();
		struct box_row *route;

		assert_int_equal(reflected_to(box, carrier), 0);
		box_port(box, 1)->next_hop = hop_of(9);
		assert_int_equal(reflected_to(box, carrier), 9);
		route = box_row_add(&box->kernel_routes, host_addr(family, 1),
				    128);
		route->ifindex = box_port(box, 1)->ifindex;
		route->next_hop.word = 0;
		assert_int_equal(reflected_to(box, carrier), 0);
		route->next_hop = hop_of(5);
		assert_int_equal(reflected_to(box, carrier), 5);
		assert_int_equal(box_count(box, NO_NEXT_HOP), 2);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(one_resolved_address_is_the_next_hop),
		SCENE(several_are_none_and_a_crowd_is_not_checked),
		SCENE(frames_teach_a_router_nothing),
		SCENE(a_reply_goes_the_kernels_way_or_not_at_all),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
