// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Which route a rule gives a flow, when the flow moves, and when it goes bare. */
#include "scene.h"
#include "core/base/plans.h"
#include "core/carrier/frames.h"
#include "uapi/tpp_slots.h"

#define MS TPP_NS_PER_MS
#define LEASE_MS 60000
#define GAP_US 5000
#define PAYLOAD 100
#define BARE 0
#define FILLS_MTU \
	(1500 - 2 * (20 + 8) - 12 - 6) /* with a wrapper and a route */
#define RULE 1 /* the ID of a box's first */

/* Route n leads out of port n, and then out of port 9. */
enum {
	LEFT = 2,
	RIGHT,
	THIRD
};

static const struct program empty;
static struct box *tx;
static struct flow udp;
static struct packet sent; /* the last, as it left */

static void store_route(struct tpp_route route)
{
	route.lease_ms = route.lease_ms ?: LEASE_MS;
	route.count = 2;
	route.ports[0] = route.id;
	route.ports[1] = route.ports[1] ?: 9;
	assert_null(
		tpp_route_store(&tx->sw, tx->held_routes, &route, box_clock));
}

static void begin(__u8 role)
{
	tx = scene_box(1, role);
	udp = flow_of(4, TPP_PROTO_UDP);
	scene_peers(tx);
	scene_rule_as(tx, &empty,
		      (struct tpp_rule_spec){ .action = TPP_ACTION_ROUTE });
	for (__u32 id = LEFT; id <= THIRD; id++)
		store_route((struct tpp_route){ .id = id });
}

static struct tpp_route_plan of_rule(__u32 route, __u32 flags)
{
	return (struct tpp_route_plan){ .key.rule = RULE,
					.lease_ms = LEASE_MS,
					.flags = flags,
					.gap_us = GAP_US,
					.route = { route },
					.chance = { TPP_CHANCE_ONE } };
}

static struct tpp_route_plan of_destination(__u32 route, struct flow f)
{
	struct tpp_route_plan plan = of_rule(route, 0);

	memcpy(plan.key.dst, host_addr(f.family, f.to).byte, 16);
	return plan;
}

static struct tpp_route_plan of_flow(__u32 route, struct flow f)
{
	struct tpp_route_plan plan = of_destination(route, f);

	memcpy(plan.key.src, host_addr(f.family, f.from).byte, 16);
	plan.key.sport = f.sport;
	plan.key.dport = f.dport;
	plan.key.proto = f.proto;
	return plan;
}

static void store(struct tpp_route_plan plan)
{
	assert_null(tpp_route_plan_store(&tx->sw, tx->route_plans, &plan,
					 box_clock));
}

static struct flow from_port(__u16 sport)
{
	struct flow f = udp;

	f.sport = sport;
	return f;
}

/* Sends a packet. Returns the first port of the route that it left with. */
static __u16 route_at_size(struct flow f, __u32 payload)
{
	struct packet plain;

	craft_plain(&plain, &f, payload);
	sent = plain;
	assert_int_equal(box_egress(tx, 1, &sent), TPP_PASS);
	if (sent.len == plain.len) {
		assert_packet(&sent, &plain);
		return BARE;
	}
	/* The route's two ports lie just before the packet's own IP header. */
	return get16(sent.data + 14 + (sent.len - plain.len) - 4);
}

static __u16 route_of(struct flow f)
{
	return route_at_size(f, PAYLOAD);
}

static __u16 route_after(__u64 pause)
{
	box_clock += pause;
	return route_of(udp);
}

/* `p` is the flow's packet behind `program`, with the route LEFT. */
static void assert_routed(const struct packet *p, struct flow f,
			  struct program program)
{
	struct packet want;

	craft_plain(&want, &f, PAYLOAD);
	program.flags |= ROUTE;
	program.ports = 2;
	program.route[0] = LEFT;
	program.route[1] = 9;
	f.sport = get16(p->data + 14 + ip_header_len(f.family));
	f.frag = 0x4000;
	f.no_checksum = true;
	craft_wrap(&want, &f, &program);
	assert_packet(p, &want);
}

static void assert_sends(struct flow f, const struct program *program)
{
	struct box *rx = scene_box(2, TPP_ROLE_HOST);
	struct packet p, plain;

	craft_plain(&plain, &f, PAYLOAD);
	p = plain;
	assert_int_equal(box_egress(tx, 1, &p), TPP_PASS);
	assert_routed(&p, f, *program);
	assert_int_equal(box_ingress(rx, 1, &p), TPP_PASS);
	assert_packet(&p, &plain);
}

static void a_route_has_the_documented_bytes_and_comes_off(void **state)
{
	(void)state;
	begin(TPP_ROLE_HOST);
	store(of_rule(LEFT, 0));
	for_each_family(family) {
		assert_sends(flow_of(family, TPP_PROTO_UDP), &empty);
		assert_sends(flow_of(family, TPP_PROTO_TCP), &empty);
	}
	assert_int_equal(box_count(tx, ROUTED), 4);
	assert_int_equal(box_count(tx, STAMPED), 0);
}

static void another_rules_program_shares_the_wrapper(void **state)
{
	(void)state;
	begin(TPP_ROLE_HOST);
	store(of_rule(LEFT, 0));
	scene_rule(tx, &two_pushes, TPP_CARRIER_UDP);
	assert_sends(udp, &two_pushes);
	/* With room for only one of them, the route goes. */
	assert_int_equal(route_at_size(udp, FILLS_MTU), LEFT);
	assert_int_equal(box_count(tx, STAMPED), 1);
	assert_int_equal(box_count(tx, SKIP_NO_ROOM), 1);
}

static void an_edge_sends_a_guests_packet_along_its_route(void **state)
{
	struct packet p;

	(void)state;
	begin(TPP_ROLE_EDGE);
	for (int number = LEFT; number <= RIGHT; number++)
		box_port_add(tx, number, TPP_ROLE_FABRIC)->kind =
			TPP_PORT_BRIDGED;
	store(of_rule(RIGHT, 0));
	craft_plain(&p, &udp, PAYLOAD);
	assert_int_equal(cross(tx, &p), TPP_REDIRECT);
	assert_int_equal(tx->work->redirect, box_port(tx, RIGHT)->ifindex);
	assert_int_equal(box_count(tx, ROUTED), 1);
}

static void the_narrowest_route_plan_wins(void **state)
{
	struct tpp_route_plan own;

	(void)state;
	begin(TPP_ROLE_HOST);
	assert_int_equal(route_of(from_port(1)), BARE);
	own = of_flow(THIRD, udp);
	store(own);
	store(of_destination(RIGHT, udp));
	store(of_rule(LEFT, 0));
	assert_int_equal(route_of(udp), THIRD);
	assert_int_equal(route_of(from_port(2)), RIGHT);
	assert_int_equal(route_of(flow_of(4, TPP_PROTO_TCP)), RIGHT);
	assert_int_equal(route_of(flow_of(6, TPP_PROTO_UDP)), LEFT);
	own.lease_ms = 0;
	store(own);
	assert_int_equal(route_after(5 * MS), RIGHT);
}

static void flows_draw_by_the_chances_and_keep_what_they_drew(void **state)
{
	struct tpp_route_plan plan = of_rule(LEFT, 0);
	__u32 drew[THIRD + 1] = { 0 };

	(void)state;
	begin(TPP_ROLE_HOST);
	box_seed = 1;
	plan.chance[0] = TPP_CHANCE_ONE / 2;
	plan.route[1] = RIGHT;
	plan.chance[1] = TPP_CHANCE_ONE / 8;
	store(plan);
	for (__u16 sport = 1; sport <= 1600; sport++) {
		__u16 route = route_of(from_port(sport));

		assert_in_range(route, BARE, THIRD);
		drew[route]++;
		box_clock += 5 * MS;
		if (route != BARE)
			assert_int_equal(route_of(from_port(sport)), route);
	}
	assert_in_range(drew[LEFT], 740, 860);
	assert_in_range(drew[RIGHT], 160, 240);
	assert_in_range(drew[BARE], 540, 660);
}

/* The flow is on LEFT, and its route plan has just changed to RIGHT. */
static void begin_moving(__u32 flags)
{
	begin(TPP_ROLE_HOST);
	store(of_rule(LEFT, 0));
	assert_int_equal(route_of(udp), LEFT);
	store(of_rule(RIGHT, flags));
}

static void a_flow_moves_only_in_a_gap(void **state)
{
	(void)state;
	begin_moving(0);
	for (int i = 0; i < 100; i++)
		assert_int_equal(route_after(5 * MS - 1), LEFT);
	assert_int_equal(box_count(tx, FLOWLETS_MOVED), 0);
	assert_int_equal(route_after(5 * MS), RIGHT);
	assert_int_equal(box_count(tx, FLOWLETS_MOVED), 1);
}

static void an_urgent_route_plan_moves_it_at_its_next_review(void **state)
{
	(void)state;
	begin_moving(TPP_ROUTE_PLAN_F_URGENT);
	for (int ms = 1; ms < TPP_REVIEW_MS; ms++)
		assert_int_equal(route_after(MS), LEFT);
	assert_int_equal(route_after(MS), RIGHT);
}

static void a_sticky_route_plan_is_only_for_new_flows(void **state)
{
	(void)state;
	begin_moving(TPP_ROUTE_PLAN_F_STICKY);
	assert_int_equal(route_of(from_port(1)), RIGHT);
	assert_int_equal(route_after(TPP_FLOW_IDLE), LEFT);
	assert_int_equal(route_after(TPP_FLOW_IDLE + 1), RIGHT);
	assert_int_equal(box_count(tx, FLOWLETS_MOVED), 0);
}

static void a_flow_goes_bare_when_a_lease_ends(void **state)
{
	struct tpp_route_plan brief = of_rule(RIGHT, 0);

	(void)state;
	begin(TPP_ROLE_HOST);
	store_route((struct tpp_route){ .id = LEFT, .lease_ms = 1 });
	store(of_rule(LEFT, 0));
	assert_int_equal(route_after(MS - 1), LEFT);
	assert_int_equal(route_after(1), BARE);

	brief.lease_ms = 6;
	store(brief);
	assert_int_equal(route_after(5 * MS), RIGHT);
	/* Its route still holds, so it need not be reordered. */
	assert_int_equal(route_after(2 * MS), RIGHT);
	assert_int_equal(route_after(5 * MS), BARE);
}

static void a_route_that_takes_its_place_is_not_the_flows(void **state)
{
	(void)state;
	begin(TPP_ROLE_HOST);
	store_route((struct tpp_route){ .id = LEFT, .lease_ms = 1 });
	store(of_rule(LEFT, 0));
	assert_int_equal(route_of(udp), LEFT);
	box_clock += MS;
	store_route((struct tpp_route){ .id = LEFT + TPP_MAX_ROUTES });
	assert_int_equal(route_of(udp), BARE);
}

static void a_flow_that_outgrows_its_route_leaves_for_good(void **state)
{
	const __u32 frame = 14 + 20 + 8 + PAYLOAD;

	(void)state;
	begin(TPP_ROLE_HOST);
	store_route((struct tpp_route){ .id = 7, .most_bytes = 3 * frame });
	store(of_rule(7, 0));
	for (int i = 0; i < 12; i++)
		assert_int_equal(route_after(250 * MS), 7);
	assert_int_equal(route_after(MS), BARE);
	for (int i = 0; i < 4; i++)
		assert_int_equal(route_after(900 * MS), BARE);
}

static void so_does_one_with_a_packet_too_large_to_wrap(void **state)
{
	(void)state;
	begin(TPP_ROLE_HOST);
	store(of_rule(LEFT, 0));
	assert_int_equal(route_at_size(udp, FILLS_MTU), LEFT);
	assert_int_equal(route_at_size(udp, FILLS_MTU + 1), BARE);
	assert_int_equal(box_count(tx, SKIP_NO_ROOM), 1);
	assert_int_equal(route_after(5 * MS), BARE);
	assert_int_equal(route_of(from_port(1)), LEFT);
}

static void what_no_receiver_would_unwrap_goes_bare(void **state)
{
	struct flow fragment, outsider, stranger;

	(void)state;
	begin(TPP_ROLE_HOST);
	store(of_rule(LEFT, 0));
	fragment = outsider = stranger = udp;
	fragment.frag = 0x2000;
	outsider.to = 200;
	stranger.to = 3;
	assert_int_equal(route_of(fragment), BARE);
	assert_int_equal(route_of(outsider), BARE);
	assert_int_equal(tx->peers, 2);
	assert_int_equal(route_of(stranger), BARE);
	assert_int_equal(tx->peers, 3);
	assert_int_equal(route_of(udp), LEFT);
	tx->peer[0].alive_until[TPP_CARRIER_UDP] = box_clock;
	assert_int_equal(route_of(udp), BARE);
}

static void a_route_plan_may_ask_to_hear_of_each_new_flow(void **state)
{
	__u32 rule;

	(void)state;
	begin(TPP_ROLE_HOST);
	store(of_rule(LEFT, 0));
	route_of(from_port(1));
	assert_int_equal(tx->signals, 0);
	store(of_rule(0, TPP_ROUTE_PLAN_F_ASK));
	assert_int_equal(route_of(udp), BARE);
	assert_int_equal(route_after(5 * MS), BARE);
	assert_int_equal(tx->signals, 1);
	assert_int_equal(tx->record.kind, TPP_RECORD_NEW_FLOW);
	assert_memory_equal(tx->record.src, host_addr(4, 1).byte, 16);
	assert_memory_equal(tx->record.dst, host_addr(4, 2).byte, 16);
	assert_int_equal(tx->record.sport, udp.sport);
	assert_int_equal(tx->record.dport, udp.dport);
	assert_int_equal(tx->record.proto, TPP_PROTO_UDP);
	assert_int_equal(tx->record.length, 20 + 8 + PAYLOAD);
	memcpy(&rule, tx->result, sizeof(rule));
	assert_int_equal(rule, RULE);
}

static struct box *prove_flows(struct box *box)
{
	box->sw.flags = 0;
	box_follow_flows(box);
	return box;
}

/* The next datagram, whose copy `rx` answers. It gets that too if it `arrives`. */
static __u16 route_seen_by(struct box *rx, bool arrives)
{
	__u16 route = route_after(20 * MS);
	struct packet p;

	if (tx->extras) {
		p = tx->extra[0];
		p.tc_index = 0;
		assert_int_equal(box_ingress(rx, 1, &p), TPP_REDIRECT);
		assert_int_equal(box_ingress(tx, 1, &p), TPP_DROP);
	}
	sent.tc_index = 0;
	if (arrives)
		assert_int_equal(box_ingress(rx, 1, &sent), TPP_PASS);
	return route;
}

static struct box *begin_proving(void)
{
	begin(TPP_ROLE_HOST);
	prove_flows(tx);
	store(of_rule(LEFT, 0));
	return prove_flows(scene_box(2, TPP_ROLE_HOST));
}

static void one_pair_proves_a_flow_until_the_answers_stop(void **state)
{
	struct box *rx = begin_proving();
	__u32 copies = 0;

	(void)state;
	assert_int_equal(route_seen_by(rx, true), BARE);
	assert_int_equal(route_seen_by(rx, true), BARE);
	for (int i = 0; i < 30; i++) {
		assert_int_equal(route_seen_by(rx, true), LEFT);
		copies += tx->extras;
	}
	assert_int_equal(copies, 10);
	/* The next copy goes in 60 ms, and its answer is waited for 140. */
	for (int i = 0; i < 9; i++)
		assert_int_equal(route_after(20 * MS), LEFT);
	assert_int_equal(route_after(20 * MS), BARE);
}

static void a_flow_that_goes_elsewhere_is_never_routed(void **state)
{
	struct box *rx = begin_proving();

	(void)state;
	for (int i = 0; i < 100; i++)
		assert_int_equal(route_seen_by(rx, false), BARE);
	assert_int_equal(tpp_peer_skips(&tx->peer[0], box_clock),
			 1U << TPP_WHY_SKIP_DIVERTED);
}

static void a_placed_flow_needs_no_pair_unless_it_is_tcp(void **state)
{
	struct flow tcp = flow_of(4, TPP_PROTO_TCP);

	(void)state;
	begin_proving();
	store(of_flow(RIGHT, udp));
	store(of_flow(RIGHT, tcp));
	assert_int_equal(route_of(udp), RIGHT);
	assert_int_equal(tx->extras, 1);
	assert_int_equal(route_of(tcp), BARE);

	begin_proving();
	tx->sw.flags |= TPP_SWITCH_F_STRICT_PROOF;
	store(of_flow(RIGHT, udp));
	assert_int_equal(route_of(udp), BARE);
}

/* The flow takes the two routes by turns, and LEFT drops what is over `longest`. */
static __u32 large_ones_lost(struct box *rx, __u32 longest)
{
	struct packet p;
	__u32 lost = 0;

	for (__u32 i = 0; i < 50; i++) {
		__u32 most = i % 2 ? longest : UINT32_MAX;

		store(of_rule(i % 2 ? LEFT : RIGHT, TPP_ROUTE_PLAN_F_URGENT));
		box_clock += 20 * MS;
		craft_plain(&sent, &udp, 1350);
		assert_int_equal(box_egress(tx, 1, &sent), TPP_PASS);
		p = tx->extra[0];
		p.tc_index = sent.tc_index = 0;
		if (tx->extras && p.len <= most &&
		    box_ingress(rx, 1, &p) == TPP_REDIRECT)
			box_ingress(tx, 1, &p);
		if (sent.len > most)
			lost++;
		else
			box_ingress(rx, 1, &sent);
	}
	return lost;
}

static void one_route_whose_mtu_shrinks_is_spared_large_datagrams(void **state)
{
	struct box *rx = begin_proving();
	__u64 routed;

	(void)state;
	large_ones_lost(rx, UINT32_MAX);
	routed = box_count(tx, ROUTED);
	large_ones_lost(rx, UINT32_MAX);
	assert_int_equal(box_count(tx, ROUTED) - routed, 50);
	/* A bare one still fits. */
	assert_in_range(large_ones_lost(rx, 1400), 1, 6);
	routed = box_count(tx, ROUTED);
	assert_int_equal(large_ones_lost(rx, 1400), 0);
	assert_int_equal(box_count(tx, ROUTED) - routed, 25);
}

static void a_reserved_flow_needs_neither_pair_nor_copy(void **state)
{
	const __u16 mark = TPP_RESERVED_MARK(0);

	(void)state;
	begin_proving();
	store_route((struct tpp_route){ .id = 7, .ports[1] = mark });
	store(of_rule(7, 0));
	for (int i = 0; i < 20; i++) {
		assert_int_equal(route_after(20 * MS), 7);
		assert_int_equal(tx->extras, 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_route_has_the_documented_bytes_and_comes_off),
		SCENE(another_rules_program_shares_the_wrapper),
		SCENE(an_edge_sends_a_guests_packet_along_its_route),
		SCENE(the_narrowest_route_plan_wins),
		SCENE(flows_draw_by_the_chances_and_keep_what_they_drew),
		SCENE(a_flow_moves_only_in_a_gap),
		SCENE(an_urgent_route_plan_moves_it_at_its_next_review),
		SCENE(a_sticky_route_plan_is_only_for_new_flows),
		SCENE(a_flow_goes_bare_when_a_lease_ends),
		SCENE(a_route_that_takes_its_place_is_not_the_flows),
		SCENE(a_flow_that_outgrows_its_route_leaves_for_good),
		SCENE(so_does_one_with_a_packet_too_large_to_wrap),
		SCENE(what_no_receiver_would_unwrap_goes_bare),
		SCENE(a_route_plan_may_ask_to_hear_of_each_new_flow),
		SCENE(one_pair_proves_a_flow_until_the_answers_stop),
		SCENE(a_flow_that_goes_elsewhere_is_never_routed),
		SCENE(one_route_whose_mtu_shrinks_is_spared_large_datagrams),
		SCENE(a_placed_flow_needs_no_pair_unless_it_is_tcp),
		SCENE(a_reserved_flow_needs_neither_pair_nor_copy),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
