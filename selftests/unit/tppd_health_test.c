// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The health engine against a model of a fat tree, up to k=48. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "health/deficit.h"
#include "health/share.h"
#include "health_model.h"

#define LOAD 8 /* packets a tick, on each link */
#define FAR_HOST 15

static struct health *start(unsigned int source, bool explore, bool eager)
{
	const struct health_env env = { .send = model_send,
					.seed = model.seed };
	const struct health_settings settings = { HEALTH_DEFAULT_RATE,
						  eager ? NS_PER_S / 4 :
							  NS_PER_S,
						  HEALTH_DEFAULT_LOSS,
						  MODEL_MTU,
						  explore,
						  eager };
	struct health *health = health_new(&env, &settings, model.now);

	model.source = source;
	assert_int_equal(
		health_set_address(health,
				   model.fabric.nodes[source].addresses[0]),
		0);
	return health;
}

static void add_peer(struct health *health, unsigned int host)
{
	assert_int_equal(
		health_set_peers(health, model.fabric.nodes[host].addresses, 1),
		0);
}

/* That this alone is named; with no port, that nothing is. */
static void expect(struct health *health, enum health_kind kind,
		   const struct fabric_port *port)
{
	struct health_findings found;
	const struct health_fault *fault;
	bool right;

	assert_int_equal(health_findings(health, &found), 0);
	fault = found.faults;
	right = found.fault_count == !!port &&
		(!port || (fault->kind == kind &&
			   fault->to.switch_id == port->peer->node->switch_id &&
			   fault->from.switch_id == port->node->switch_id &&
			   (fault->direction_known || kind == HEALTH_DOWN ||
			    kind == HEALTH_FLAPPING)));
	for (; !right && fault < found.faults + found.fault_count; fault++)
		print_error("%s from %s to %s: %s\n",
			    health_kind_names[fault->kind], fault->from.name,
			    fault->to.name, fault->detail);
	health_findings_free(&found);
	if (!right)
		fail_msg("wanted %s from %u:%u", health_kind_names[kind],
			 port ? port->node->switch_id : 0,
			 port ? port->number : 0);
}

static void every_link(enum health_kind kind, struct model_port fault,
		       bool warm, unsigned int step)
{
	for (unsigned int i = 0; i < 20 * 4; i += step) {
		const struct fabric_port *port;
		struct health *health;

		model_build(4, i);
		port = model_port(1 + i / 4, 1 + i % 4);
		if (port->peer->node->is_host)
			continue;
		health = start(0, true, !warm);
		model_pass(health, warm ? 3 * NS_PER_S : 0, LOAD);
		state_of(port)->loss = fault.loss;
		state_of(port)->longest = fault.longest;
		model_pass(health, 10 * NS_PER_S, LOAD);
		expect(health, kind, port);
		health_free(health);
	}
}

static void names_any_blackhole(void **state)
{
	(void)state;
	every_link(HEALTH_BLACKHOLE, (struct model_port){ .loss = 1 }, false,
		   1);
	every_link(HEALTH_BLACKHOLE, (struct model_port){ .loss = 1 }, true, 1);
}

static void names_any_loss_or_mtu(void **state)
{
	(void)state;
	every_link(HEALTH_LOSS, (struct model_port){ .loss = 0.01 }, true, 3);
	every_link(HEALTH_LOSS, (struct model_port){ .loss = 0.2 }, false, 3);
	every_link(HEALTH_MTU, (struct model_port){ .longest = 1400 }, true, 3);
}

/* Half of the answers die on it, whichever link they are about. */
static void a_dead_way_home_is_blamed_on_no_other_link(void **state)
{
	(void)state;
	for (unsigned int seed = 0; seed < 40; seed++) {
		const struct fabric_port *port;
		struct health *health;

		model_build(4, seed);
		port = model_port(seed % 2 ? 9 : 17, 1);
		state_of(port)->loss = 1;
		health = start(0, false, true);
		add_peer(health, FAR_HOST);
		model_pass(health, 8 * NS_PER_S, 0);
		expect(health, HEALTH_BLACKHOLE, port);
		health_free(health);
	}
}

static void tells_the_direction_on_its_own_link(void **state)
{
	(void)state;
	for (unsigned int up = 0; up < 2; up++) {
		const struct fabric_port *port;
		struct health *health;

		model_build(4, up);
		port = up ? model_port(1, 1)->peer : model_port(1, 1);
		state_of(port)->loss = 0.01;
		health = start(0, true, true);
		model_pass(health, 20 * NS_PER_S, 0);
		expect(health, HEALTH_LOSS, port);
		health_free(health);
	}
}

static void wraps_restarts_and_full_queues_are_no_fault(void **state)
{
	struct health *health;

	(void)state;
	model_build(4, 1);
	for (size_t i = 0; i < 2 * model.fabric.link_count; i++) {
		model.states[i].sent = UINT32_MAX - 50 * i;
		model.states[i].received = UINT32_MAX - 3000;
	}
	state_of(model_port(9, 3))->queue_loss = 0.5;
	state_of(model_port(10, 1))->queue_loss = 0.3;
	state_of(model_port(8, 2))->queue_loss = 0.5;
	health = start(0, true, false);
	add_peer(health, FAR_HOST);
	for (unsigned int second = 0; second < 120; second++) {
		if (second % 10 == 9)
			state_of(model_port(19, 2))->received =
				state_of(model_port(20, 3))->sent = 0;
		model_pass(health, NS_PER_S, LOAD);
		expect(health, HEALTH_OK, NULL);
	}
	health_free(health);
}

static void follows_a_link_that_fails_and_is_mended(void **state)
{
	const struct fabric_port *port;
	struct health *health;

	(void)state;
	model_build(4, 1);
	port = model_port(9, 3);
	health = start(0, true, false);
	state_of(port)->loss = 0.02;
	model_pass(health, 10 * NS_PER_S, LOAD);
	expect(health, HEALTH_LOSS, port);
	state_of(port)->loss = 0;
	model_pass(health, 10 * NS_PER_S, LOAD);
	expect(health, HEALTH_OK, NULL);
	for (int flap = 0; flap < 2; flap++) {
		state_of(port)->down = state_of(port->peer)->down = true;
		state_of(port)->left_out = true;
		model_pass(health, 4 * NS_PER_S, LOAD);
		expect(health, flap ? HEALTH_FLAPPING : HEALTH_DOWN, port);
		state_of(port)->down = state_of(port->peer)->down = false;
		model_pass(health, 4 * NS_PER_S, LOAD);
	}
	model_pass(health, 60 * NS_PER_S, LOAD);
	expect(health, HEALTH_OK, NULL);
	health_free(health);
}

static void names_an_unused_member(void **state)
{
	struct health *health;

	(void)state;
	model_build(4, 1);
	state_of(model_port(9, 4))->left_out = true;
	health = start(0, false, true);
	add_peer(health, FAR_HOST);
	model_pass(health, 6 * NS_PER_S, 0);
	expect(health, HEALTH_UNUSED, model_port(9, 4));
	health_free(health);
}

static void packets_that_arrive_late_undo_a_step(void **state)
{
	struct deficit deficit = { 0 };

	(void)state;
	deficit_add(&deficit, 1, 1000, 0, 2);
	deficit_add(&deficit, 2, 2000, -80, 90);
	assert_int_equal(deficit_steps(&deficit), 0);
	deficit_add(&deficit, 3, 3000, 40, 45);
	assert_int_equal(deficit_lost(&deficit), 38);
	deficit_add(&deficit, 4, 4000, 1, 2);
	assert_int_equal(deficit_steps(&deficit), 0);
}

/* Returns the probes that one host sends in a second, once it knows its links. */
static double run_share(const struct health_share *share, unsigned int host)
{
	struct health *health = start(host, false, false);
	struct health_findings before, after;
	const struct fabric_port *last = NULL;
	double rate;

	assert_int_equal(
		health_set_peers(health, share->peers, share->peer_count), 0);
	assert_int_equal(
		health_set_tasks(health, share->tasks, share->task_count), 0);
	model_pass(health, 20 * NS_PER_S, 0);
	assert_int_equal(health_findings(health, &before), 0);
	model_pass(health, 10 * NS_PER_S, 0);
	assert_int_equal(health_findings(health, &after), 0);
	rate = (double)(after.probes - before.probes) / 10;
	print_message(
		"k=%u: %zu links, %u hosts; host %u sends %.0f probes and %.0f kbit a second\n",
		model.k, model.fabric.link_count, model.hosts, host, rate,
		(double)(after.probe_bytes - before.probe_bytes) * 8 / 10000);
	health_findings_free(&before);
	health_findings_free(&after);

	for (size_t i = 0; i < share->task_count; i++)
		if (share->tasks[i].watch &&
		    model_port(share->tasks[i].switch_id, share->tasks[i].port)
			    ->peer->node->is_switch)
			last = model_port(share->tasks[i].switch_id,
					  share->tasks[i].port);
	if (last) {
		state_of(last)->loss = 0.1;
		model_pass(health, 30 * NS_PER_S, 0);
		expect(health, HEALTH_LOSS, last);
		state_of(last)->loss = 0;
	}
	health_free(health);
	return rate;
}

static double probes_for_each_link(unsigned int k)
{
	const unsigned int samples = 3;
	struct health_share *shares;
	size_t watched = 0, most = 0;
	bool *watches, *taken;
	double sum = 0;

	model_build(k, 1);
	watches = calloc(model.fabric.node_count, sizeof(*watches));
	taken = calloc(2 * model.fabric.link_count, sizeof(*taken));
	memset(watches, true, model.hosts);
	shares = health_shares_new(&model.fabric, watches);
	assert_non_null(shares);
	for (const struct health_share *share = shares;
	     share < shares + model.hosts; share++) {
		for (size_t i = 0; i < share->task_count; i++) {
			const struct fabric_port *port =
				model_port(share->tasks[i].switch_id,
					   share->tasks[i].port);

			if (!share->tasks[i].watch)
				continue;
			assert_false(taken[port - model.ports]);
			taken[port - model.ports] =
				taken[port->peer - model.ports] = true;
			watched++;
		}
		most = share->task_count > most ? share->task_count : most;
	}
	assert_int_equal(watched, model.fabric.link_count);
	assert_in_range(most, 1, 8);
	for (unsigned int i = 0; i < samples; i++)
		sum += run_share(&shares[i * (model.hosts - 1) / (samples - 1)],
				 i * (model.hosts - 1) / (samples - 1));
	health_shares_free(shares, model.fabric.node_count);
	free(watches);
	free(taken);
	return sum / samples * model.hosts / (double)model.fabric.link_count;
}

/* From k=8 to k=48 there are 216 times as many links, and 47,000 times as many pairs. */
static void probes_grow_with_links(void **state)
{
	double small = probes_for_each_link(8),
	       large = probes_for_each_link(48);

	(void)state;
	print_message(
		"probes a second for each link: %.1f at k=8, %.1f at k=48\n",
		small, large);
	assert_true(large < 1.5 * small);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(names_any_blackhole),
		cmocka_unit_test(names_any_loss_or_mtu),
		cmocka_unit_test(a_dead_way_home_is_blamed_on_no_other_link),
		cmocka_unit_test(tells_the_direction_on_its_own_link),
		cmocka_unit_test(wraps_restarts_and_full_queues_are_no_fault),
		cmocka_unit_test(follows_a_link_that_fails_and_is_mended),
		cmocka_unit_test(names_an_unused_member),
		cmocka_unit_test(packets_that_arrive_late_undo_a_step),
		cmocka_unit_test(probes_grow_with_links),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
