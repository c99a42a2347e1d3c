// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Routes, and writes to the output port. */
#include "scene.h"

static struct program routed(struct program program, __u16 first)
{
	program.flags |= ROUTE;
	program.ports = 3;
	program.route[0] = first;
	program.route[1] = first ? 1 : 0;
	program.route[2] = first ? 2 : 0;
	return program;
}

static void a_route_picks_the_port_and_the_program_runs_there(void **state)
{
	struct program in = routed(two_pushes, 3), out = routed(two_pushed, 3);
	struct box *box = scene_switch(7);
	struct packet p;

	(void)state;
	out.mem[1] = 3;
	for (enum carrier carrier = 0; carrier < CARRIERS; carrier++) {
		craft_carried(&p, carrier, &in);
		assert_int_equal(cross(box, &p), TPP_REDIRECT);
		assert_int_equal(box->work->redirect,
				 box_port(box, 3)->ifindex);
		assert_int_equal(box_egress(box, 3, &p), TPP_PASS);
		assert_carries(&p, carrier, &out);
	}
}

static void port_0_and_the_routes_end_forward_as_usual(void **state)
{
	struct program in = routed(two_pushes, 3), out = routed(two_pushed, 3);
	struct box *box = scene_switch(7);
	struct packet p;

	(void)state;
	in.route[1] = out.route[1] = 0;
	for (in.hop = 1; in.hop <= 3; in.hop += 2) {
		out.hop = in.hop + 1;
		craft_carried(&p, PIGGYBACK_4, &in);
		assert_int_equal(cross(box, &p), TPP_PASS);
		assert_carries(&p, PIGGYBACK_4, &out);
	}
}

static void a_route_that_cannot_be_followed_is_zeroed(void **state)
{
	struct program out = routed(two_pushed, 0);
	struct box *box = scene_switch(7);
	struct packet p;

	(void)state;
	box_port(box, 3)->status = TPP_LINK_ENABLED;
	box_port_add(box, 4, TPP_ROLE_UNTRUSTED)->kind = TPP_PORT_BRIDGED;
	box_port_add(box, 5, TPP_ROLE_FABRIC); /* routed, with no neighbour */
	box_port_add(box, 6, TPP_ROLE_FABRIC)->kind = TPP_PORT_BRIDGED;
	box_port(box, 6)->mtu = 100;
	for (__u16 port = 3; port <= 7; port++) {
		struct program in = routed(two_pushes, port);

		craft_carried(&p, PIGGYBACK_6, &in);
		assert_int_equal(cross(box, &p), TPP_PASS);
		assert_carries(&p, PIGGYBACK_6, &out);
	}
	assert_int_equal(box_count(box, ROUTE_BROKEN), 5);
}

static void a_router_steers_to_the_ports_neighbour(void **state)
{
	struct program in = routed(two_pushes, 3);
	struct box *box = scene_switch(7);
	struct packet p;

	(void)state;
	box_port(box, 3)->kind = TPP_PORT_ROUTED;
	memcpy(&box_port(box, 3)->next_hop, "\2\0\0\0\0\x09", 6);
	craft_carried(&p, PIGGYBACK_4, &in);
	assert_int_equal(cross(box, &p), TPP_REDIRECT);
	assert_memory_equal(p.data, "\2\0\0\0\0\x09\2\0\0\xaa\0\3", 12);
}

static const struct program turn = { { STORE(OUT_PORT, 0), LOAD(OUT_PORT, 1) },
				     .app = WRITER,
				     .words = 2,
				     .mem = { 3 } };

static void a_write_to_the_output_port_steers_and_runs_once(void **state)
{
	struct box *box = scene_switch(7);
	struct program out = turn;
	struct packet p;

	(void)state;
	out.hop = 1;
	out.mem[1] = 3;
	craft_carried(&p, PIGGYBACK_4, &turn);
	assert_int_equal(cross(box, &p), TPP_REDIRECT);
	assert_int_equal(box_egress(box, 3, &p), TPP_PASS);
	assert_carries(&p, PIGGYBACK_4, &out);
}

static void an_edge_can_steer_what_it_stamps(void **state)
{
	struct box *box = scene_switch(7);
	struct flow f = flow_of(6, 6);
	struct packet p;

	(void)state;
	box_port_add(box, 1, TPP_ROLE_EDGE);
	scene_rule(box, &turn, TPP_CARRIER_UDP);
	scene_peers(box);
	craft_plain(&p, &f, 20);
	assert_int_equal(cross(box, &p), TPP_REDIRECT);
	assert_untouched(box_egress, box, 3, &p);
}

static void nothing_is_steered_to_a_link_too_small(void **state)
{
	const struct program programs[] = { turn, routed(two_pushes, 3) };
	struct box *box = scene_switch(7);
	struct flow f = flow_of(4, 6);
	struct packet p;

	(void)state;
	box_port(box, 3)->mtu = 1000;
	for (int way = 0; way < 8; way++) {
		bool gso = way & 2, small = way & 4;
		__u32 payload = small ? 700 : 960;

		craft_plain(&p, &f, gso ? 3 * payload : payload);
		p.gso_size = gso ? payload : 0;
		craft_wrap(&p, &f, &programs[way & 1]);
		assert_int_equal(cross(box, &p),
				 small ? TPP_REDIRECT : TPP_PASS);
	}
}

static void a_steering_loop_between_bridges_ends(void **state)
{
	struct box *box = scene_switch(7);
	struct packet p;
	int laps = 0;

	(void)state;
	craft_carried(&p, PIGGYBACK_ETHERNET, &turn);
	while (laps < 1000 && cross(box, &p) == TPP_REDIRECT)
		laps++;
	assert_int_equal(laps, 255);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_route_picks_the_port_and_the_program_runs_there),
		SCENE(port_0_and_the_routes_end_forward_as_usual),
		SCENE(a_route_that_cannot_be_followed_is_zeroed),
		SCENE(a_router_steers_to_the_ports_neighbour),
		SCENE(a_write_to_the_output_port_steers_and_runs_once),
		SCENE(an_edge_can_steer_what_it_stamps),
		SCENE(nothing_is_steered_to_a_link_too_small),
		SCENE(a_steering_loop_between_bridges_ends),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
