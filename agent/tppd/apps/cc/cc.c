// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Congestion controls in the kernel. The datapath gets each such rule as one that
 * stamps the algorithm's program and asks for echoes. tppd sees none of the results:
 * they go from the ACK to the algorithm by way of the socket.
 */
#include <malloc.h>
#include <stdlib.h>
#include <unistd.h>

#include <tpp/memmap.h>

#include "algorithm.h"
#include "connections.h"
#include "core/base/match.h"
#include "core/host/ruleset.h"
#include "rules/rules.h"

struct cc {
	const struct app_env *env;
	struct connections *connections; /* NULL while there is no rule */
	/* By place in connections_rules(). */
	struct place {
		const struct rule *rule; /* NULL if free */
		struct algorithm algorithm;
	} places[TPP_MAX_CC_RULES];
	unsigned int last; /* taken, so that a freed place rests */
};

static int check_rule(const struct app_env *env,
		      const struct tpp_rule_info *info, struct tpp_error *err)
{
	if (env->rules->by_action[TPP_ACTION_CC] >= TPP_MAX_CC_RULES)
		return tpp_fail(
			err, -ENOSPC,
			"at most %d rules may set a congestion control; delete some",
			TPP_MAX_CC_RULES);
	if (!tpp_may_match_tcp(&info->match) ||
	    (info->match.tests & TPP_MATCH_IN))
		return tpp_fail(
			err, -EINVAL,
			"a congestion control is for this host's own TCP, which the filter never matches");
	if (info->sample != 1 || info->interval_ms || info->flags ||
	    rule_app(info))
		return tpp_fail(
			err, -EINVAL,
			"a congestion control's rule takes no sample, interval, flag or application");
	return 0;
}

static int stamping_rule(struct tpp_rule_info *info,
			 struct tpp_program *program, struct tpp_error *err)
{
	struct algorithm algorithm = { 0 };
	int ret = algorithm_read(&algorithm, info->cc, err);

	*program = algorithm.program;
	algorithm_close(&algorithm);
	info->program = program->bytes;
	info->program_len = program->len;
	info->action = TPP_ACTION_STAMP;
	info->carrier = TPP_CARRIER_TCP;
	/* Or it would draw other packets too, and count them as unstamped. */
	info->match.tests |= TPP_MATCH_PROTO;
	info->match.negate &= ~TPP_MATCH_PROTO;
	info->match.proto = TPP_PROTO_TCP;
	return ret;
}

static void publish(struct tpp_cc_rule *to, const struct place *place)
{
	const struct tpp_rule_info *info = &place->rule->info;
	const struct tpp_rule ranked = { .id = info->id,
					 .priority = info->priority };
	const uint8_t *program = place->algorithm.program.bytes;
	struct tpp_hdr hdr;

	memcpy(&hdr, program, sizeof(hdr));
	*to = (struct tpp_cc_rule){ .match = info->match,
				    .count = tpp_insn_count(program),
				    .wide = !!(hdr.flags & TPP_F_WIDE) };
	memcpy(to->name, place->algorithm.name, sizeof(to->name));
	for (uint32_t i = 0; i < to->count; i++) {
		uint32_t insn = tpp_insn_of(program, i);
		enum tpp_unit unit = tpp_map_unit(TPP_INSN_ADDR(insn));

		to->insn[i] = tpp_cc_insn(insn);
		to->scale[i] =
			(uint32_t)(tpp_unit_value(unit, 1, to->wide) *
				   (unit == TPP_UNIT_LOAD ? TPP_LOAD_ONE : 1));
	}
	tpp_publish(to->rank, tpp_rank(&ranked));
}

static struct place *place_of(struct cc *cc, const struct rule *rule)
{
	for (unsigned int i = 1; i <= TPP_MAX_CC_RULES; i++) {
		struct place *place =
			&cc->places[(cc->last + i) % TPP_MAX_CC_RULES];

		if (place->rule == rule)
			return place;
	}
	return NULL;
}

static struct tpp_cc_rule *published(const struct cc *cc,
				     const struct place *place)
{
	return &connections_rules(cc->connections)[place - cc->places];
}

/* After a failure, del_rule() undoes as much as was done. */
static int add_rule(void *state, struct rule *rule, struct tpp_error *err)
{
	struct cc *cc = state;
	struct place *place = place_of(cc, NULL);
	int ret = 0;

	*place = (struct place){ .rule = rule };
	cc->last = place - cc->places;
	if (!cc->connections)
		ret = connections_open(&cc->connections, cc->env, err);
	ret = ret ?: connections_follow(cc->connections, err);
	ret = ret ?: algorithm_read(&place->algorithm, rule->info.cc, err);
	if (!ret)
		ret = algorithm_register(&place->algorithm,
					 connections_results(cc->connections),
					 err);
	if (!ret)
		publish(published(cc, place), place);
	/* libbpf has read the kernel's types, and freed them. */
	malloc_trim(0);
	return ret;
}

/* The copy that `tpp cc add` made of a user's file was for this rule alone. */
static void remove_copy(const char *source)
{
	const char *mark = strstr(source, TPP_CC_COPY_MARK);

	if (mark && !strchr(mark, '/') &&
	    !strncmp(source, TPP_SOCKET_FORMAT,
		     strcspn(TPP_SOCKET_FORMAT, "%")))
		unlink(source);
}

/* Its connections stay with the algorithm, which finds that results have stopped. */
static void del_rule(void *state, const struct rule *rule)
{
	struct cc *cc = state;
	struct place *place = place_of(cc, rule);

	if (place && cc->connections)
		tpp_publish(published(cc, place)->rank, 0);
	if (place) {
		algorithm_close(&place->algorithm);
		place->rule = NULL;
	}
	remove_copy(rule->info.cc);
	if (cc->env->rules->by_action[TPP_ACTION_CC])
		return;
	connections_close(cc->connections);
	cc->connections = NULL;
}

static void describe_rule(void *state, const struct rule *rule,
			  struct tpp_rule_info *info)
{
	struct cc *cc = state;
	const struct place *place = place_of(cc, rule);
	const struct tpp_cc_rule *counts = published(cc, place);
	struct tpp_cc_status *status = &info->cc_status;

	info->action = TPP_ACTION_CC;
	info->match = rule->info.match;
	memcpy(info->cc, rule->info.cc, sizeof(info->cc));
	memcpy(status->title, place->algorithm.title, sizeof(status->title));
	memcpy(status->name, place->algorithm.name, sizeof(status->name));
	status->connections = tpp_once(counts->connections);
	status->refused = tpp_once(counts->refused);
	status->results = tpp_once(counts->results);
}

static int start(void *state, const struct app_env *env, struct tpp_error *err)
{
	(void)err;
	((struct cc *)state)->env = env;
	return 0;
}

static void stop(void *state)
{
	struct cc *cc = state;

	connections_close(cc->connections);
	for (size_t i = 0; i < TPP_MAX_CC_RULES; i++)
		if (cc->places[i].rule)
			algorithm_close(&cc->places[i].algorithm);
}

const struct app_ops cc_app_ops = {
	.state_size = sizeof(struct cc),
	.start = start,
	.stop = stop,
	.action = TPP_ACTION_CC,
	.check_rule = check_rule,
	.stamping_rule = stamping_rule,
	.add_rule = add_rule,
	.del_rule = del_rule,
	.describe_rule = describe_rule,
};
