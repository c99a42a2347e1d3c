// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* When a reserved flow gets its route, and the priority that its mark then gives. */
#include "scene.h"
#include "core/base/plans.h"
#include "core/carrier/frames.h"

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

#define ROUTE_ID 2
#define NONCE 77
#define SMALL 100
#define LARGE 1300
#define TOO_LARGE 1450
#define NO_SUCH_PORT 3
#define TOO_BIG 4
#define SECOND TPP_NS_PER_S

static struct box *receiver;

static struct box *ingress(void)
{
	struct box *box = scene_box(1, TPP_ROLE_HOST);
	const struct tpp_route route = { ROUTE_ID, TPP_MAX_LEASE_MS, .count = 3,
					 .ports = { 2, 0, FIRST_MARK } };
	const struct tpp_route_plan plan = { .key.rule = 1,
					     .lease_ms = TPP_MAX_LEASE_MS,
					     .flags = TPP_ROUTE_PLAN_F_URGENT,
					     .route = { ROUTE_ID },
					     .chance = { TPP_CHANCE_ONE } };

	receiver = scene_box(0, TPP_ROLE_HOST);
	scene_rule_as(box, &(struct program){ 0 },
		      (struct tpp_rule_spec){ .action = TPP_ACTION_ROUTE });
	assert_null(
		tpp_route_store(&box->sw, box->held_routes, &route, box_clock));
	assert_null(tpp_route_plan_store(&box->sw, box->route_plans, &plan,
					 box_clock));
	return box;
}

static bool is_reserved(struct box *box, __u8 proto, __u32 payload)
{
	const struct flow flow = flow_of(4, proto);
	struct packet p;

	craft_plain(&p, &flow, payload);
	assert_int_equal(box_egress(box, 1, &p), TPP_PASS);
	return p.priority == (HANDLE | FIRST_MARK);
}

/* The receiver answers a probe of this size. */
static void answer(struct box *box, __u16 size)
{
	struct packet p;

	box->peer[0].nonce = NONCE;
	craft_payload(&p, 0);
	p.len = tpp_build_probe(p.data, box->peer_key, box->peer,
				(struct tpp_probe_kind){ .size = size });
	assert_int_equal(box_ingress(receiver, 1, &p), TPP_REDIRECT);
	assert_int_equal(box_ingress(box, 1, &p), TPP_DROP);
}

static void a_reserved_flow_waits_for_no_answer(void **state)
{
	struct box *box = ingress();

	(void)state;
	assert_true(is_reserved(box, TPP_PROTO_UDP, LARGE));
	assert_true(is_reserved(box, TPP_PROTO_TCP, LARGE));
	box_clock += 2 * SECOND;
	assert_true(is_reserved(box, TPP_PROTO_UDP, LARGE));
	box_clock += 2 * SECOND;
	assert_false(is_reserved(box, TPP_PROTO_UDP, LARGE));
	assert_int_equal(box_count(box, SKIP_NO_PEER), 1);
	answer(box, SMALL);
	assert_true(is_reserved(box, TPP_PROTO_UDP, LARGE));
}

static void lost_probes_do_not_cost_it_its_route(void **state)
{
	struct box *box = ingress();

	(void)state;
	assert_true(is_reserved(box, TPP_PROTO_UDP, SMALL));
	answer(box, 1500);
	for (int i = 0; i < 4; i++) {
		box_clock += 9 * SECOND;
		assert_true(is_reserved(box, TPP_PROTO_UDP, LARGE));
		assert_true(is_reserved(box, TPP_PROTO_TCP, LARGE));
		answer(box, SMALL);
	}
	box_clock += 12 * SECOND;
	assert_false(is_reserved(box, TPP_PROTO_UDP, SMALL));
}

static void a_silent_receiver_is_not_trusted_twice(void **state)
{
	struct box *box = ingress();

	(void)state;
	assert_true(is_reserved(box, TPP_PROTO_UDP, SMALL));
	box_clock += 3600 * SECOND;
	assert_false(tpp_peer_idle(box->peer, box_clock));
	assert_false(is_reserved(box, TPP_PROTO_UDP, SMALL));
	answer(box, SMALL);
	assert_true(tpp_peer_idle(box->peer, box_clock + 60 * SECOND));
}

static void an_mtu_that_falls_in_silence_is_found(void **state)
{
	struct box *box = ingress();

	(void)state;
	assert_true(is_reserved(box, TPP_PROTO_UDP, SMALL));
	answer(box, 1500);
	for (int i = 0; i < 7; i++) {
		assert_true(is_reserved(box, TPP_PROTO_TCP, LARGE));
		box_clock += 9 * SECOND / 2;
		answer(box, SMALL);
	}
	box_clock += SECOND;
	answer(box, SMALL);
	assert_false(is_reserved(box, TPP_PROTO_TCP, LARGE));
}

/* ICMP says that a wrapped packet could not be delivered. */
static void unreachable(struct box *box, __u8 code, __u32 mtu)
{
	struct flow flow = flow_of(4, TPP_PROTO_UDP);
	struct flow back = reverse(flow_of(4, TPP_PROTO_ICMP));
	struct packet p;

	craft_plain(&p, &flow, SMALL);
	craft_wrap(&p, &flow, &two_pushes);
	craft_cut(&p, 14);
	craft_icmp(&p, &back, 3, code, mtu);
	craft_headers(&p, &back);
	box_ingress(box, 1, &p);
}

static void a_refusal_ends_the_route_until_the_next_answer(void **state)
{
	struct box *box = ingress();

	(void)state;
	assert_true(is_reserved(box, TPP_PROTO_UDP, SMALL));
	unreachable(box, NO_SUCH_PORT, 0);
	assert_false(is_reserved(box, TPP_PROTO_UDP, SMALL));
	answer(box, SMALL);
	assert_true(is_reserved(box, TPP_PROTO_UDP, SMALL));
}

static void only_what_fits_the_path_is_reserved(void **state)
{
	struct box *box = ingress();

	(void)state;
	assert_false(is_reserved(box, TPP_PROTO_UDP, TOO_LARGE));
	assert_true(is_reserved(box, TPP_PROTO_UDP, LARGE));
	/* No padded probe has come back, so a bridge may be dropping that size. */
	box_clock += 11 * SECOND;
	answer(box, SMALL);
	assert_false(is_reserved(box, TPP_PROTO_TCP, LARGE));
	answer(box, 1500);
	assert_true(is_reserved(box, TPP_PROTO_TCP, LARGE));
	unreachable(box, TOO_BIG, LARGE);
	assert_false(is_reserved(box, TPP_PROTO_UDP, LARGE));
	assert_true(is_reserved(box, TPP_PROTO_UDP, SMALL));
	assert_false(is_reserved(box, TPP_PROTO_TCP, LARGE));
	assert_false(is_reserved(box, TPP_PROTO_TCP, SMALL));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_mark_names_the_input_ports_queue),
		SCENE(a_number_names_the_flows_own_queue),
		SCENE(other_routes_leave_the_priority_alone),
		SCENE(a_broken_route_is_no_longer_reserved),
		SCENE(a_reserved_flow_waits_for_no_answer),
		SCENE(lost_probes_do_not_cost_it_its_route),
		SCENE(a_silent_receiver_is_not_trusted_twice),
		SCENE(an_mtu_that_falls_in_silence_is_found),
		SCENE(a_refusal_ends_the_route_until_the_next_answer),
		SCENE(only_what_fits_the_path_is_reserved),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
