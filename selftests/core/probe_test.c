// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* How often peers are probed, and how much all their probes may take. */
#include "scene.h"

#include "core/carrier/probe_budget.h"

#define START (1000 * TPP_NS_PER_S)
#define ROUNDS_A_SECOND 5
#define SMALL_FRAME (14 + 2 * (20 + 8 + 12) + 12)

static struct tpp_probe_budget budget;
static __u32 withheld;

static __u64 time_of(__u32 round)
{
	return START + round * TPP_PROBE_PERIOD;
}

static void begin(__u64 capacity)
{
	const struct tpp_port ports[] = {
		{ .role = TPP_ROLE_HOST, .capacity = 10 * capacity },
		{ .role = TPP_ROLE_FABRIC, .capacity = capacity },
		{ .role = TPP_ROLE_FABRIC },
		/* No probe leaves by this one. */
		{ .role = TPP_ROLE_EDGE, .capacity = 1 },
	};

	budget = (struct tpp_probe_budget){ 0 };
	withheld = 0;
	for (size_t i = 0; i < COUNT(ports); i++)
		tpp_budget_port(&budget, &ports[i]);
}

/* The bytes of the frames that the peer is sent in this round. */
static __u64 probed(const struct tpp_peer *peer, __u32 round)
{
	struct tpp_peer_key key = { host_addr(4, 1), host_addr(4, 2) };
	struct tpp_probe_plan plan;
	__u64 bytes = 0;

	tpp_probe_plan(peer, time_of(round), round, &plan);
	withheld += tpp_budget_trim(&budget, &key, peer, time_of(round), &plan);
	for (__u32 i = 0; i < plan.count; i++)
		bytes += plan.probe[i].size ? 14 + plan.probe[i].size :
					      SMALL_FRAME;
	return bytes;
}

static void a_silent_peer_is_tried_ever_more_seldom(void **state)
{
	static const __u32 want[] = { 9, 5, 3, 1, 2, 1 };
	struct tpp_peer peer = { .met = START, .port_mtu = 1500 };
	__u32 tries[COUNT(want)] = { 0 };

	(void)state;
	begin(1000000000);
	assert_int_equal(probed(&peer, 0), 1514 + SMALL_FRAME);
	for (__u32 round = 1; round < 60 * ROUNDS_A_SECOND; round++) {
		peer.used = time_of(round);
		tries[round / (10 * ROUNDS_A_SECOND)] +=
			probed(&peer, round) / SMALL_FRAME;
	}
	assert_memory_equal(tries, want, sizeof(want));
}

static void a_scan_draws_two_small_probes_for_each_address(void **state)
{
	const struct tpp_peer peer = { .met = START,
				       .used = START,
				       .port_mtu = 1500,
				       .wants_survey = true };
	const __u64 peers = 5000;
	__u64 bytes = 0;

	(void)state;
	begin(10000000000);
	for (__u32 round = 0; round < 30 * ROUNDS_A_SECOND; round++)
		for (__u64 i = 0; i < peers; i++)
			bytes += probed(&peer, round);
	assert_in_range(bytes, 2 * peers * SMALL_FRAME,
			2 * peers * SMALL_FRAME + TPP_STRANGER_BURST);
	assert_int_equal(withheld, 0);
}

/* The bytes of a minute's probes to this many peers, which all answer. */
static __u64 keep_alive(__u32 peers)
{
	struct tpp_peer peer = { .met = START, .port_mtu = 1500, .mtu = 1500 };
	__u64 bytes = 0;

	for (__u32 round = 1; round <= 60 * ROUNDS_A_SECOND; round++) {
		peer.used = time_of(round);
		peer.alive_until[TPP_CARRIER_UDP] = peer.used + TPP_ALIVE_LEASE;
		peer.mtu_until = peer.used + TPP_MTU_LEASE;
		for (__u32 i = 0; i < peers; i++)
			bytes += probed(&peer, round);
	}
	return bytes;
}

static void live_peers_share_a_hundredth_of_the_slowest_port(void **state)
{
	const __u64 second = 100000000 / 8 / 100;

	(void)state;
	begin(100000000);
	assert_int_equal(keep_alive(100),
			 100 * 60 * ROUNDS_A_SECOND * SMALL_FRAME);
	assert_int_equal(withheld, 0);
	begin(100000000);
	assert_in_range(keep_alive(2000), 59 * second, 61 * second);
	assert_in_range(withheld, 1, ~0U);
}

static void the_slowest_port_can_keep_one_peer(void **state)
{
	(void)state;
	begin(8);
	assert_int_equal(keep_alive(1), 60 * ROUNDS_A_SECOND * SMALL_FRAME);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_silent_peer_is_tried_ever_more_seldom),
		SCENE(a_scan_draws_two_small_probes_for_each_address),
		SCENE(live_peers_share_a_hundredth_of_the_slowest_port),
		SCENE(the_slowest_port_can_keep_one_peer),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
