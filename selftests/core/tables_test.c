// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The tables of flows, connections and plans keep their keys apart. */
#include "core/base/plans.h"
#include "scene.h"

#define LEASE_MS 60000

static __u32 add_action(struct box *box, __u8 action)
{
	__u8 bytes[TPP_MAX_LEN];
	struct tpp_rule_spec spec = {
		.program = bytes,
		.len = encode(&(struct program){ .app = 0 }, bytes),
		.sample = 1,
		.action = action,
	};
	const char *why;

	return box_rule_add(box, &spec, &why);
}

static struct box *host_that(__u8 action)
{
	struct box *box = scene_box(1, TPP_ROLE_HOST);

	add_action(box, action);
	scene_peers(box);
	return box;
}

static void send_one(struct box *box, const struct flow *flow)
{
	struct packet p;

	craft_plain(&p, flow, 100);
	assert_int_equal(box_egress(box, 1, &p), TPP_PASS);
}

/* Counts the flows in the table, and gives the place of the last. */
static __u32 count_flows(const struct box *box, __u32 *place)
{
	__u32 count = 0;

	for (__u32 i = 0; i < TPP_MAX_FLOWS; i++) {
		if (!box->flows[i / TPP_WAYS].hash[i % TPP_WAYS])
			continue;
		*place = i;
		count++;
	}
	return count;
}

static struct tpp_flow_entry *only_flow(struct box *box)
{
	__u32 place = 0;

	assert_int_equal(count_flows(box, &place), 1);
	return &box->flows[place / TPP_WAYS].flow[place % TPP_WAYS];
}

static void a_reused_slot_is_like_a_new_one(void **state)
{
	(void)state;
	for_each_family(family) {
		struct box *fresh = host_that(TPP_ACTION_RATE);
		struct box *used = host_that(TPP_ACTION_RATE);
		struct flow flow = flow_of(family, TPP_PROTO_UDP);

		memset(used->flows, 0xa5, TPP_FLOW_SETS * sizeof(*used->flows));
		for (__u32 i = 0; i < TPP_MAX_FLOWS; i++) {
			used->flows[i / TPP_WAYS].hash[i % TPP_WAYS] = 0;
			used->flows[i / TPP_WAYS].flow[i % TPP_WAYS].last = 1;
		}
		send_one(fresh, &flow);
		send_one(used, &flow);
		assert_int_equal(only_flow(used)->to.key.route_rule, 0);
		assert_memory_equal(only_flow(used), only_flow(fresh),
				    sizeof(struct tpp_flow_entry));
	}
}

static void a_flows_place_depends_on_the_secret(void **state)
{
	struct box *one = host_that(TPP_ACTION_RATE);
	struct box *other = host_that(TPP_ACTION_RATE);
	struct flow flow = flow_of(4, TPP_PROTO_UDP);
	__u32 here = 0, there = 0;

	(void)state;
	other->sw.secret++;
	send_one(one, &flow);
	send_one(other, &flow);
	assert_int_equal(count_flows(one, &here), 1);
	assert_int_equal(count_flows(other, &there), 1);
	assert_int_not_equal(here, there);
}

/* Below, changing a stored key makes it another's that has the same hash. */

static void flows_with_one_hash_are_two_flows(void **state)
{
	static const size_t fields[] = {
		offsetof(struct tpp_flow_entry, to.local),
		offsetof(struct tpp_flow_entry, to.remote) + 15,
		offsetof(struct tpp_flow_entry, to.key.ifindex),
		offsetof(struct tpp_flow_entry, sport),
		offsetof(struct tpp_flow_entry, dport),
		offsetof(struct tpp_flow_entry, proto),
	};
	struct flow flow = flow_of(6, TPP_PROTO_UDP);
	__u32 place;

	(void)state;
	for (size_t i = 0; i < COUNT(fields); i++) {
		struct box *box = host_that(TPP_ACTION_RATE);
		struct tpp_flow_entry *first, was;

		send_one(box, &flow);
		first = only_flow(box);
		((__u8 *)first)[fields[i]] ^= 1;
		memcpy(&was, first, sizeof(was));
		send_one(box, &flow);
		send_one(box, &flow);
		assert_int_equal(count_flows(box, &place), 2);
		assert_memory_equal(first, &was, sizeof(was));
	}
}

static void connections_with_one_hash_are_two(void **state)
{
	struct box *box = scene_box(1, TPP_ROLE_HOST);
	struct flow flow = flow_of(6, TPP_PROTO_TCP);
	__u32 count = 0;

	(void)state;
	add_action(box, TPP_ACTION_RATE);
	box->sw.te_features = TPP_TE_FACKS;
	flow.tcp_flags = TPP_TCP_SYN;
	for (__u32 round = 1; round <= 2; round++) {
		send_one(box, &flow);
		send_one(box, &flow);
		count = 0;
		for (__u32 i = 0; i < TPP_MAX_CONNECTIONS; i++) {
			struct tpp_connection_set *set =
				&box->connections[i / TPP_WAYS];

			count += set->hash[i % TPP_WAYS] != 0;
			set->connection[i % TPP_WAYS].key.ports++;
		}
		assert_int_equal(count, round);
	}
}

static void a_plan_serves_only_its_own_destination(void **state)
{
	struct box *box = host_that(TPP_ACTION_RATE);
	struct flow flow = flow_of(4, TPP_PROTO_UDP);
	struct tpp_plan plan = { .lease_ms = LEASE_MS };
	struct tpp_plan_set *set;
	__u64 bytes;

	(void)state;
	send_one(box, &flow);
	plan.key = only_flow(box)->to.key;
	set = &box->plans[tpp_hash_of(&box->sw, &only_flow(box)->to) %
			  TPP_PLAN_SETS];
	assert_null(tpp_plan_store(&box->sw, box->plans, &plan, box_clock));
	send_one(box, &flow);
	bytes = set->held[0].bytes;
	assert_int_equal(bytes, TPP_ETH_LEN + 20 + 8 + 100);
	set->index.lease[0].to.key.remote[15]++;
	send_one(box, &flow);
	assert_null(tpp_plan_store(&box->sw, box->plans, &plan, box_clock));
	send_one(box, &flow);
	assert_int_equal(set->held[0].bytes, bytes);
	assert_int_equal(set->held[1].bytes, bytes);
}

static void a_route_plan_serves_only_its_own_key(void **state)
{
	struct box *box = host_that(TPP_ACTION_ROUTE);
	struct flow flow = flow_of(4, TPP_PROTO_UDP);
	struct tpp_route route = { .id = 1, .lease_ms = LEASE_MS, .count = 1 };
	struct tpp_route_plan plan = { .key.rule = 1,
				       .lease_ms = LEASE_MS,
				       .route = { route.id },
				       .chance = { TPP_CHANCE_ONE } };
	union tpp_destination to = { .routed = plan.key };
	struct tpp_route_plan_set *set =
		&box->route_plans[tpp_hash_of(&box->sw, &to) %
				  TPP_ROUTE_PLAN_SETS];

	(void)state;
	assert_null(
		tpp_route_store(&box->sw, box->held_routes, &route, box_clock));
	assert_null(tpp_route_plan_store(&box->sw, box->route_plans, &plan,
					 box_clock));
	send_one(box, &flow);
	assert_int_equal(box_count(box, ROUTED), 1);
	set->index.lease[0].to.routed.rule++;
	flow.sport++;
	send_one(box, &flow);
	assert_int_equal(box_count(box, ROUTED), 1);
	assert_null(tpp_route_plan_store(&box->sw, box->route_plans, &plan,
					 box_clock));
	assert_int_equal(set->index.lease[0].to.routed.rule, 2);
	assert_int_equal(set->index.lease[1].to.routed.rule, 1);
}

static void only_a_lapsed_or_deleted_plan_makes_way(void **state)
{
	struct tpp_plan_index index = { 0 };
	union tpp_destination to = { 0 };
	const __u64 hash = 1, lapse = LEASE_MS * TPP_NS_PER_MS;

	(void)state;
	for (int way = 0; way < TPP_WAYS; way++, to.key.ifindex++) {
		assert_int_equal(tpp_plan_claim(&index, hash, &to, 0), way);
		assert_int_equal(tpp_plan_way(&index, hash, &to), -1);
		tpp_plan_lease(&index, way, hash, LEASE_MS + (way != 5), 0);
		assert_int_equal(tpp_plan_way(&index, hash, &to), way);
	}
	assert_int_equal(tpp_plan_claim(&index, hash, &to, lapse - 1), -1);
	assert_int_equal(tpp_plan_claim(&index, hash, &to, lapse), 5);
	tpp_plan_lease(&index, 5, hash, LEASE_MS, lapse);
	tpp_plan_delete(&index, hash,
			&(union tpp_destination){ .key.ifindex = 2 });
	to.key.ifindex++;
	assert_int_equal(tpp_plan_claim(&index, hash, &to, lapse), 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_reused_slot_is_like_a_new_one),
		SCENE(a_flows_place_depends_on_the_secret),
		SCENE(flows_with_one_hash_are_two_flows),
		SCENE(connections_with_one_hash_are_two),
		SCENE(a_plan_serves_only_its_own_destination),
		SCENE(a_route_plan_serves_only_its_own_key),
		SCENE(only_a_lapsed_or_deleted_plan_makes_way),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
