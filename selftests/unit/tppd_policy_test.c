// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Policies from several sources, claims on traffic, and users' probes. */
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

#include <tpp/tpp.h>

#include "state/agent.h"
#include "netstate/sockets.h"
#include "rules/permit.h"
#include "rules/user_probes.h"

#define ALICE 60001
#define CASE(name) static void name(void **state __attribute__((unused)))

static struct agent agent;
static struct config config;
static struct probes probes;
static struct sockets sockets;
static struct tpp_error err;
static const struct caller alice = { .uid = ALICE };

/* The datapath holds the registers that each of four applications has. */
static uint32_t held[4], zeroed;

static int app_set(struct datapath *dp, const struct tpp_app_info *app,
		   struct tpp_error *why)
{
	const struct policy policy = { .info = *app };
	uint32_t mask = 0;

	(void)dp;
	(void)why;
	for (unsigned int i = 0; i < TPP_PORT_REGS; i++)
		mask |= (uint32_t) !!policy_access(&policy, TPP_REG_BASE + i)
			<< i;
	zeroed |= held[app->id] & ~mask;
	held[app->id] = 0;
	assert_false(mask & (held[1] | held[2] | held[3]));
	held[app->id] = mask;
	return 0;
}

static int app_del(struct datapath *dp, uint16_t id, struct tpp_error *why)
{
	return app_set(dp, &(struct tpp_app_info){ .id = id }, why);
}

static const struct datapath_ops ops = { .app_set = app_set,
					 .app_del = app_del };
static struct datapath datapath = { .ops = &ops };

static int set_up(void **state)
{
	(void)state;
	memset(held, 0, sizeof(held));
	zeroed = 0;
	rules_init(&agent.rules, &datapath, &agent.apps);
	policies_init(&agent.policies, &datapath, &agent.rules);
	probes_init(&probes);
	config = (struct config){ 0 };
	policy_read_builtin(NULL, NULL, &config.builtin);
	config.builtin.users.ids[config.builtin.users.count++] = ALICE;
	return policies_configure(&agent.policies, &config, &err);
}

static int tear_down(void **state)
{
	(void)state;
	policies_free(&agent.policies);
	probes_free(&probes);
	return 0;
}

/* Its name is a letter, and it has the registers from `first` to `last`. */
static struct policy app(uint16_t id, char name, int first, int last)
{
	const struct tpp_policy_info info = {
		.app = { .id = id,
			 .name = { name },
			 .grants = { { TPP_REG_BASE + first,
				       TPP_REG_BASE + last, TPP_ACCESS_RW } },
			 .grant_count = 1 },
		.max_priority = TPP_NO_MAX_PRIORITY,
	};
	struct policy policy;

	assert_int_equal(policy_import(&policy, &info, &err), 0);
	return policy;
}

static int configure(struct policy *apps, size_t count, size_t filed)
{
	struct config next = config;

	next.apps = apps;
	next.app_count = count;
	next.cluster_app_count = count - filed;
	return policies_configure(&agent.policies, &next, &err);
}

#define APPS(...) ((struct policy[]){ __VA_ARGS__ })
#define LENGTH(...) (sizeof(APPS(__VA_ARGS__)) / sizeof(struct policy))
/* The first `filed` are the file's, and the rest the cluster's. */
#define merge(filed, ...) \
	configure(APPS(__VA_ARGS__), LENGTH(__VA_ARGS__), filed)
#define replace(...) merge(LENGTH(__VA_ARGS__), __VA_ARGS__)
#define set(policy) policies_set(&agent.policies, APPS(policy), &err)

CASE(only_registers_that_change_hands_are_zeroed)
{
	assert_int_equal(replace(app(1, 'a', 0, 1), app(2, 'b', 2, 3)), 0);
	assert_int_equal(replace(app(2, 'b', 1, 3), app(1, 'a', 0, 0)), 0);
	assert_int_equal(zeroed, 0x2);
	zeroed = 0;
	assert_int_equal(replace(app(1, 'a', 3, 3), app(2, 'b', 0, 2)), 0);
	assert_int_equal(zeroed, 0x9);
	zeroed = 0;
	assert_int_equal(replace(app(1, 'c', 3, 3), app(2, 'b', 0, 2)), 0);
	assert_int_equal(zeroed, 0x8);
}

CASE(sources_keep_to_their_own)
{
	assert_int_equal(replace(app(1, 'a', 0, 0)), 0);
	assert_int_equal(merge(1, app(1, 'a', 0, 0), app(2, 'b', 1, 1)), 0);
	assert_int_equal(merge(1, app(1, 'a', 0, 0), app(1, 'b', 1, 1)),
			 -EEXIST);
	assert_int_equal(merge(1, app(1, 'a', 0, 0), app(2, 'a', 1, 1)),
			 -EEXIST);
	assert_int_equal(merge(1, app(1, 'a', 0, 1), app(2, 'b', 1, 1)),
			 -EEXIST);
	assert_int_equal(set(app(2, 'b', 5, 5)), -EBUSY);
	assert_int_equal(set(app(3, 'c', 1, 1)), -EEXIST);
	assert_int_equal(policies_del(&agent.policies, 2, &err), -EBUSY);
	assert_int_equal(policies_del(&agent.policies, 0, &err), -ENOENT);
	assert_true(held[1] == 1 && held[2] == 2 && !zeroed);
	assert_int_equal(replace(app(1, 'a', 0, 1)), 0);
	assert_true(held[1] == 3 && !held[2] && zeroed == 2);
}

CASE(a_clients_policy_lasts_until_the_files_changes)
{
	assert_int_equal(replace(app(1, 'a', 0, 0)), 0);
	assert_int_equal(set(app(1, 'a', 4, 4)), 0);
	assert_int_equal(set(app(2, 'b', 0, 0)), 0);
	assert_int_equal(replace(app(1, 'a', 0, 0)), 0);
	assert_int_equal(held[1], 0x10);
	assert_int_equal(replace(app(1, 'a', 0, 1)), -EEXIST);
	assert_int_equal(replace(app(1, 'a', 1, 1)), 0);
	assert_true(held[1] == 2 && held[2] == 1);
}

CASE(a_claim_must_lie_within_the_traffic)
{
	static const struct {
		const char *bound, *within, *beyond;
	} cases[] = {
		{ "-d 10.1.0.0/16", "-d 10.1.2.0/24 -p tcp", "-d 10.0.0.0/8" },
		{ "-d 10.1.0.0/16", "-d 10.1.0.0/16", "! -d 10.2.0.0/16" },
		{ "-d 0.0.0.0/0", "-d 10.1.0.1", "-d fd00::1" },
		{ "! -s fd00::/32", "-s fd01::1", "-s fd00::/16" },
		{ "! -s fd00::/32", "! -s fd00::/16", "! -s fd00::/64" },
		{ "-p tcp ! --dport 22", "-p tcp --dport 80", "-p tcp" },
		{ "-p udp --sport 5:9", "-p udp --sport 9",
		  "-p udp --dport 9" },
		{ "-m mark --mark 1/1", "-m mark --mark 3",
		  "-m mark --mark 2/2" },
		{ "-o lo", "-o lo -p tcp", "-i lo" },
	};
	struct policy policy = app(1, 'a', 0, 0);
	struct tpp_match match;

	policy.traffic_count = 1;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		snprintf(policy.traffic[0], POLICY_TRAFFIC_LEN, "%s",
			 cases[i].bound);
		assert_false(tpp_filter_parse(cases[i].within, &match, &err));
		assert_false(policy_check_claim(&policy, &match, 0, &err));
		assert_false(tpp_filter_parse(cases[i].beyond, &match, &err));
		assert_int_equal(policy_check_claim(&policy, &match, 0, &err),
				 -EACCES);
	}
}

/* The executor sends none of these, but a user's own client could. */
CASE(tppd_sends_only_plain_probes)
{
	static const struct {
		const char *text;
		size_t opaque;
		uint16_t port;
		const char *words;
	} cases[] = {
		{ ".words 4; .flags done; PUSH [Switch:ID]", 0, 9,
		  "only the flags" },
		{ ".flags echo; PUSH [Switch:ID]", 0, 9, "only the flags" },
		{ ".words 4; .inner 0x800; PUSH [Switch:ID]", 0, 9,
		  "no inner type" },
		{ ".app 3; PUSH [Switch:ID]", 0, 9, "no application 3" },
		{ "STORE [Link:AppSpecific_0], 1", 0, 9, "may not write" },
		{ "PUSH [Switch:ID]", TPP_MAX_PROBE_OPAQUE + 1, 9, "opaque" },
		{ "PUSH [Switch:ID]", 0, TPP_UDP_PORT, "from port 26214" },
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		struct tpp_program program = { 0 };
		struct tpp_probe_info probe = { .packet = program.bytes,
						.port = cases[i].port };

		assert_false(tpp_assemble(cases[i].text, strlen(cases[i].text),
					  NULL, &program, &err));
		probe.len = program.len + cases[i].opaque;
		assert_true(probes_send(&probes, &agent.policies, &sockets,
					&alice, &probe, &err) < 0);
		assert_non_null(strstr(err.message, cases[i].words));
	}
}

static unsigned int probes_allowed(uid_t uid, uint64_t now)
{
	unsigned int count = 0;

	while (count <= PROBES_BURST && !probes_charge(&probes, uid, now, &err))
		count++;
	return count;
}

CASE(each_user_has_a_rate_of_probes)
{
	assert_int_equal(probes_allowed(ALICE, NS_PER_SECOND), PROBES_BURST);
	assert_int_equal(probes_allowed(ALICE + 1, NS_PER_SECOND),
			 PROBES_BURST);
	assert_int_equal(probes_allowed(ALICE, 2 * NS_PER_SECOND),
			 PROBES_PER_SECOND);
	assert_int_equal(probes_allowed(ALICE, 60 * NS_PER_SECOND),
			 PROBES_BURST);
	assert_int_equal(probes.users.count, 1);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(only_registers_that_change_hands_are_zeroed),
		TEST(sources_keep_to_their_own),
		TEST(a_clients_policy_lasts_until_the_files_changes),
		TEST(a_claim_must_lie_within_the_traffic),
		TEST(tppd_sends_only_plain_probes),
		TEST(each_user_has_a_rate_of_probes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
