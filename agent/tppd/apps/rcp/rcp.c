// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * RCP*: each link holds a fair rate and its version in two registers. For each
 * path in use we collect those, compute new rates, and update them by CSTORE.
 */
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include <tpp/memmap.h>

#include "flows/flows.h"
#include "rcp_law.h"
#include "rules/policies.h"

#define USUAL_APP "rcp"
#define PROBE_SHARE 0.015 /* of a destination's traffic */
#define MOST_PERIODS 5 /* between probes, to keep within that */
#define MOST_DELAY 1.0
#define KBIT 1e3

enum {
	LINK,
	QUEUE,
	OFFERED,
	VERSION,
	RATE,
	COLLECTED
};

enum {
	IF_LINK,
	OLD_VERSION,
	NEW_VERSION,
	NEW_RATE,
	UPDATED
};

struct registers {
	uint16_t app, version, rate;
};

/* The first two port registers that an application may read and write. */
static bool registers_of(const struct policy *policy, struct registers *found)
{
	*found = (struct registers){ .app = policy->info.id };
	for (uint16_t i = 0; i < TPP_PORT_REGS && !found->rate; i++)
		if (policy_access(policy, TPP_REG_BASE + i) == TPP_ACCESS_RW)
			*(found->version ? &found->rate : &found->version) =
				TPP_REG_BASE + i;
	return found->rate;
}

/* The rule's own application; else the usual one, or the only one that could. */
static bool find_registers(const struct policies *policies, uint16_t app,
			   struct registers *found)
{
	const struct policy *named = app ? policies_find(policies, app) : NULL;
	unsigned int count = 0;
	struct registers each;

	if (app)
		return named && registers_of(named, found);
	policies_for_each(policy, policies) {
		if (!strcmp(policy->info.name, USUAL_APP))
			return registers_of(policy, found);
		if (registers_of(policy, &each) && !count++)
			*found = each;
	}
	return count == 1;
}

static int check(const struct app_env *env, const struct tpp_rule_info *info,
		 struct tpp_error *err)
{
	struct registers registers;

	if (find_registers(env->policies, rule_app(info), &registers))
		return flows_check_rule(env, info, err);
	return tpp_fail(
		err, -ENOENT,
		"RCP* needs an application that may read 'standard', and read and write two Link:AppSpecific registers, here and on the switches; make one called '" USUAL_APP
		"', or name one with --app");
}

static void collect(struct destination *dest, struct path *path)
{
	/* Without an application the reads fail, and each host goes it alone. */
	struct registers regs = { 0, TPP_VENDOR_BASE, TPP_VENDOR_BASE }, found;
	struct probe probe = { .count = COLLECTED,
			       .hops = path->hop_count,
			       .action = TPP_ACTION_RATE };

	if (find_registers(dest->flows->env->policies,
			   dest->rules[TPP_ACTION_RATE - 1]->app, &found))
		regs = found;
	probe.app = regs.app;
	probe.insns[LINK] = PROBE_READ(TPP_LINK_BASE + TPP_LINK_ID);
	probe.insns[QUEUE] = PROBE_READ(TPP_LINK_BASE + TPP_LINK_QUEUED_BYTES);
	probe.insns[OFFERED] = PROBE_READ(TPP_LINK_BASE + TPP_LINK_RX_LOAD);
	probe.insns[VERSION] = PROBE_READ(regs.version);
	probe.insns[RATE] = PROBE_READ(regs.rate);
	destination_probe(dest, path_expect(path, now_ns()), &probe);
}

/* The CEXEC keeps a path that has just changed from taking another's rates. */
static void update(struct destination *dest, const struct path *path,
		   uint16_t tag)
{
	uint32_t words[TPP_MAX_PATH_LINKS][UPDATED];
	struct probe probe = { .count = 3,
			       .words = words[0],
			       .hops = path->hop_count,
			       .hop_words = UPDATED };
	struct registers regs;

	if (!find_registers(dest->flows->env->policies,
			    dest->rules[TPP_ACTION_RATE - 1]->app, &regs))
		return;
	probe.app = regs.app;
	probe.insns[0] = TPP_INSN(TPP_OP_CEXEC, TPP_CEXEC_NO_MASK, IF_LINK,
				  TPP_LINK_BASE + TPP_LINK_ID);
	probe.insns[1] =
		TPP_INSN(TPP_OP_CSTORE, OLD_VERSION, NEW_VERSION, regs.version);
	probe.insns[2] = TPP_INSN(TPP_OP_STORE, NEW_RATE, 0, regs.rate);
	for (unsigned int i = 0; i < path->hop_count; i++) {
		const struct hop *hop = &path->hops[i];

		words[i][IF_LINK] = hop->link;
		words[i][OLD_VERSION] = hop->rcp.version;
		words[i][NEW_VERSION] = hop->rcp.version + 1;
		words[i][NEW_RATE] = (uint32_t)ceil(hop->rcp.rate / KBIT);
	}
	destination_probe(dest, tag, &probe);
}

static struct rcp_law law_of(const struct tpp_tuning *tuning)
{
	double one = TPP_TUNING_ONE;

	return (struct rcp_law){
		.a = tuning->a / one,
		.b = tuning->b / one,
		.load = tuning->load / one,
		.alpha = tuning->alpha == TPP_ALPHA_INF ? INFINITY :
							  tuning->alpha / one,
	};
}

/*
 * The equation's d is how long a change takes to show: the round trip or the
 * pace of probes, and the time until flows send at the new rate.
 */
static double delay_of(const struct destination *dest, const struct path *path)
{
	uint64_t interval = path->interval[TPP_ACTION_RATE - 1];
	double delay = (double)MAX(path->rtt, 2 * interval) / NS_PER_S;
	size_t inertia =
		pacers_inertia(&dest->flows->pacers, dest->key.ifindex);

	if (path->rate > 0)
		delay += 8.0 * (double)inertia / path->rate;
	return fmin(delay, MOST_DELAY);
}

/* Returns whether the switch told enough to go by. */
static bool compute(const struct rcp_law *law, struct hop *hop,
		    const uint32_t *words, uint64_t time, double delay)
{
	struct rcp_reading reading = {
		.time = (double)time / NS_PER_S,
		.capacity = hop->capacity,
		.offered = hop->capacity * words[OFFERED] / TPP_LOAD_ONE,
		.queue = words[QUEUE] == PROBE_ABSENT ? 0 : 8.0 * words[QUEUE],
		.rate = words[RATE] == PROBE_ABSENT ? 0 : words[RATE] * KBIT,
		.version = words[VERSION],
		.clock = (uint32_t)(time / NS_PER_US) + hop->clock,
	};

	if (hop->capacity == 0 || words[OFFERED] == PROBE_ABSENT)
		return false;
	rcp_update(law, &hop->rcp, &reading, delay);
	return true;
}

static uint64_t interval_of(const struct destination *dest,
			    const struct path *path, uint64_t period)
{
	size_t round = prober_cost(&dest->key, COLLECTED,
				   COLLECTED * path->hop_count) +
		       prober_cost(&dest->key, 3, UPDATED * path->hop_count);
	uint64_t interval =
		dest->traffic > 0 ?
			destination_affords(dest, round, PROBE_SHARE) :
			0;

	/* The last update should have landed before the next collection. */
	return MAX(MIN(MAX(interval, period), MOST_PERIODS * period),
		   path->rtt);
}

static uint64_t answer(struct destination *dest, struct path *path,
		       const struct answer *collected)
{
	const struct tpp_tuning *tuning = tuning_of(dest, TPP_ACTION_RATE);
	double rates[TPP_MAX_PATH_LINKS], least = INFINITY;
	double delay = delay_of(dest, path);
	struct rcp_law law = law_of(tuning);
	size_t count = 0;

	path->bottleneck = 0;
	for (unsigned int i = 0; i < path->hop_count; i++) {
		struct hop *hop = &path->hops[i];

		if (!compute(&law, hop, collected->words[i], collected->time,
			     delay))
			continue;
		rates[count++] = hop->rcp.rate;
		if (hop->rcp.rate < least) {
			least = hop->rcp.rate;
			path->bottleneck = hop->link;
		}
	}
	path->rate = count ? fmin(rcp_combine(law.alpha, rates, count),
				  law.load * path_capacity(path)) :
			     0;
	if (count)
		update(dest, path, collected->tag);
	return interval_of(dest, path, tuning->period_us * NS_PER_US);
}

static void plan(struct destination *dest, struct tpp_plan *to)
{
	for (unsigned int i = 0; i < TPP_MAX_PATHS; i++) {
		const struct path *path = dest->paths[i];
		uint32_t kbit = path ? (uint32_t)ceil(path->rate / KBIT) : 0;

		to->path[i].rate = kbit;
		if (kbit && (!to->rate || kbit < to->rate))
			to->rate = kbit;
	}
	/* One that has yet to be measured, or has just gone, is like the rest. */
	for (unsigned int i = 0; i < TPP_MAX_PATHS; i++)
		to->path[i].rate = to->path[i].rate ?: to->rate;
}

const struct app_ops rcp_app_ops = {
	.shares = &flows_app_ops,
	.action = TPP_ACTION_RATE,
	.check_rule = check,
	.add_rule = flows_add_rule,
	.del_rule = flows_del_rule,
	.probe = collect,
	.answer = answer,
	.plan = plan,
};
