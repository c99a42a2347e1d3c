// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Tells programs apart by their results, and names the rules of echoes. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "core/base/match.h"
#include "core/carrier/option_format.h"
#include "naming.h"
#include "overlap.h"

#define RECENT_FLOWS 1024

struct tpp_named_rule {
	uint32_t program_id, id;
	uint64_t rank;
	struct tpp_match match;
	uint8_t *program;
	size_t len;
};

/* Spares a busy flow the search, unless that has to look at packet memory. */
struct tpp_named_flow {
	struct tpp_flow_id flow;
	uint32_t program_id, rule;
};

uint32_t tpp_program_id(const void *tpp, size_t len)
{
	struct tpp_hdr hdr;
	uint64_t hash;

	if (len < sizeof(hdr))
		return 0;
	memcpy(&hdr, tpp, sizeof(hdr));
	if (len < (size_t)TPP_HDR_ROUTE_OFF(&hdr))
		return 0;
	hash = tpp_mix(1, tpp_ntoh16(hdr.app) << 8 | (hdr.flags & TPP_F_WIDE));
	for (uint32_t i = 0; i < tpp_insn_count(tpp); i++) {
		uint32_t insn = tpp_insn_of(tpp, i);
		uint64_t op = TPP_INSN_KIND(insn);

		/* The TCP option turns LOADs into PUSHes, and lays memory out anew. */
		op = op == TPP_OP_LOAD ? TPP_OP_PUSH : op;
		hash = tpp_mix(hash, op << 32 | (insn & TPP_INSN_INDIRECT) |
					     TPP_INSN_ADDR(insn));
	}
	return (uint32_t)hash ?: 1;
}

bool tpp_rule_echoes(const struct tpp_rule_info *rule)
{
	const uint8_t *program = rule->program;

	return rule->program_len >= TPP_HDR_LEN &&
	       program[offsetof(struct tpp_hdr, flags)] & TPP_F_ECHO;
}

bool tpp_echoes_alike(const struct tpp_rule_info *a,
		      const struct tpp_rule_info *b)
{
	struct tpp_option_form form;

	if (!tpp_rule_echoes(a) || !tpp_rule_echoes(b) ||
	    tpp_program_id(a->program, a->program_len) !=
		    tpp_program_id(b->program, b->program_len))
		return false;
	return (a->program_len == b->program_len &&
		!memcmp(a->program, b->program, a->program_len)) ||
	       !tpp_option_compile(a->program, &form);
}

int tpp_namer_add(const struct tpp_rule_info *rule, void *arg)
{
	struct tpp_namer *namer = arg;
	uint8_t *program;

	if (!tpp_rule_echoes(rule))
		return 0;
	if (namer->count == namer->room) {
		size_t room = MAX(2 * namer->room, 8);
		void *rules =
			reallocarray(namer->rules, room, sizeof(*namer->rules));

		if (!rules)
			return -ENOMEM;
		namer->rules = rules;
		namer->room = room;
	}
	program = malloc(rule->program_len);
	if (!program)
		return -ENOMEM;
	namer->rules[namer->count++] = (struct tpp_named_rule){
		.program_id = tpp_program_id(rule->program, rule->program_len),
		.id = rule->id,
		.rank = tpp_rule_rank(rule),
		.match = rule->match,
		.program = memcpy(program, rule->program, rule->program_len),
		.len = rule->program_len,
	};
	return 0;
}

void tpp_namer_clear(struct tpp_namer *namer)
{
	for (size_t i = 0; i < namer->count; i++)
		free(namer->rules[i].program);
	free(namer->rules);
	free(namer->recent);
	*namer = (struct tpp_namer){ 0 };
}

/*
 * Rules with the same instructions may differ in their constants or their hops.
 * This counts the bytes that the rule sets and the result lacks.
 */
static size_t distance(const struct tpp_named_rule *rule,
		       const struct tpp_record *record)
{
	const uint8_t *ran = (const void *)(record + 1);
	const size_t size_at = offsetof(struct tpp_hdr, mem_words);
	size_t differ = 0;

	if (record->carrier == TPP_CARRIER_TCP)
		return 0;
	if (ran[size_at] != rule->program[size_at] ||
	    record->tpp_len < rule->len)
		return TPP_MAX_LEN;
	for (size_t i = TPP_HDR_LEN; i < rule->len; i++)
		differ += rule->program[i] && rule->program[i] != ran[i];
	return differ;
}

/* Returns how many rules fit, and sets the best. */
static size_t search(const struct tpp_namer *namer,
		     struct tpp_named_flow *named,
		     const struct tpp_record *record)
{
	struct tpp_match match = tpp_flow_match(&named->flow);
	const struct tpp_named_rule *best = NULL;
	size_t fitting = 0, least = 0;

	for (size_t i = 0; i < namer->count; i++) {
		const struct tpp_named_rule *rule = &namer->rules[i];
		size_t far;

		if (rule->program_id != named->program_id ||
		    tpp_match_apart(&match, &rule->match))
			continue;
		fitting++;
		far = distance(rule, record);
		if (!best || far < least ||
		    (far == least && rule->rank > best->rank)) {
			best = rule;
			least = far;
		}
	}
	named->rule = best ? best->id : 0;
	return fitting;
}

static struct tpp_named_flow *place_of(struct tpp_namer *namer,
				       const struct tpp_named_flow *named)
{
	uint64_t words[offsetof(struct tpp_flow_id, cookie) / 8];
	uint64_t hash = named->program_id;

	if (!namer->recent)
		namer->recent = calloc(RECENT_FLOWS, sizeof(*namer->recent));
	memcpy(words, &named->flow, sizeof(words));
	for (size_t i = 0; i < sizeof(words) / sizeof(words[0]); i++)
		hash = tpp_mix(hash, words[i]);
	return namer->recent ? &namer->recent[hash % RECENT_FLOWS] : NULL;
}

uint32_t tpp_namer_find(struct tpp_namer *namer,
			const struct tpp_record *record)
{
	struct tpp_named_flow named = { .flow = { .sport = record->sport,
						  .dport = record->dport,
						  .proto = record->proto } };
	struct tpp_named_flow *recent;

	if (record->kind != TPP_RECORD_ECHO || !namer->count)
		return 0;
	memcpy(named.flow.src, record->src, sizeof(record->src));
	memcpy(named.flow.dst, record->dst, sizeof(record->dst));
	named.program_id = tpp_program_id(record + 1, record->tpp_len);
	recent = place_of(namer, &named);
	if (recent && recent->program_id == named.program_id &&
	    !memcmp(&recent->flow, &named.flow, sizeof(named.flow)))
		return recent->rule;
	if (search(namer, &named, record) <= 1 && recent)
		*recent = named;
	return named.rule;
}
