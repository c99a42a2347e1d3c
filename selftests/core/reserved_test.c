// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The priority that a switch gives a packet for the mark on its route. */
#include "scene.h"

#define HANDLE 0x66670000U
#define FIRST_MARK 0xff00
#define LAST_MARK 0xffef
#define USUAL 4

static __u32 priority_after(struct box *box, enum carrier carrier, __u16 port,
			    __u16 last, __u32 priority)
{
	struct program program = two_pushes;
	struct packet p;

	program.flags |= ROUTE;
	program.ports = 3;
	program.route[0] = port;
	program.route[2] = last;
	craft_carried(&p, carrier, &program);
	p.priority = priority;
	if (cross(box, &p) == TPP_REDIRECT)
		assert_int_equal(box_egress(box, port, &p), TPP_PASS);
	return p.priority;
}

static void a_mark_names_the_input_ports_queue(void **state)
{
	struct box *box = scene_switch(7);

	(void)state;
	for (enum carrier carrier = 0; carrier < CARRIERS; carrier++) {
		assert_int_equal(
			priority_after(box, carrier, 2, FIRST_MARK, USUAL),
			HANDLE | 1);
		assert_int_equal(
			priority_after(box, carrier, 3, LAST_MARK, USUAL),
			HANDLE | 1);
	}
}

static void a_number_names_the_flows_own_queue(void **state)
{
	struct box *box = scene_switch(7);
	struct program program = two_pushes;
	struct packet p;

	(void)state;
	program.flags |= ROUTE;
	program.ports = 3;
	for (__u32 number = 0; number < 3840; number += 349) {
		program.route[0] = 2;
		program.route[1] = 0xfff0 + number / 240;
		program.route[2] = FIRST_MARK + number % 240;
		craft_carried(&p, PIGGYBACK_4, &program);
		assert_int_equal(cross(box, &p), TPP_PASS);
		assert_int_equal(p.priority, HANDLE | (0xf000 + number));
	}
}

static void other_routes_leave_the_priority_alone(void **state)
{
	static const __u16 ends[] = { 0, 1, FIRST_MARK - 1, LAST_MARK + 1 };
	struct box *box = scene_switch(7);

	(void)state;
	for (size_t i = 0; i < COUNT(ends); i++)
		assert_int_equal(
			priority_after(box, PIGGYBACK_4, 2, ends[i], USUAL),
			USUAL);
}

static void a_broken_route_is_no_longer_reserved(void **state)
{
	struct box *box = scene_switch(7);

	(void)state;
	box_port(box, 3)->status = TPP_LINK_ENABLED;
	assert_int_equal(priority_after(box, PIGGYBACK_6, 3, FIRST_MARK, USUAL),
			 USUAL);
	assert_int_equal(priority_after(box, PIGGYBACK_6, 3, FIRST_MARK,
					HANDLE | FIRST_MARK),
			 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_mark_names_the_input_ports_queue),
		SCENE(a_number_names_the_flows_own_queue),
		SCENE(other_routes_leave_the_priority_alone),
		SCENE(a_broken_route_is_no_longer_reserved),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
