// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tppd's own table of rules chooses as a search of them all would. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>
#include <tpp/filter.h>

#include "core/base/match.h"
#include "lang/tuning.h"
#include "rules/classifier.h"

#define RULES 600
#define PORTS 200

static struct tpp_rule_info rules[RULES];

static void draw_rule(struct tpp_rule_info *rule, unsigned short seed[3])
{
	static struct tpp_hdr empty;
	long port = nrand48(seed) % PORTS, span = nrand48(seed) % 3;
	struct tpp_error err;
	char filter[64];

	tpp_empty_program(&empty, TPP_APP_BUILTIN);
	*rule = (struct tpp_rule_info){ .size = sizeof(*rule),
					.program = &empty,
					.program_len = sizeof(empty),
					.sample = 1,
					.priority = nrand48(seed) % 4,
					.action = TPP_ACTION_ROUTE };
	snprintf(filter, sizeof(filter), "-p %s --%s %ld:%ld",
		 nrand48(seed) % 2 ? "tcp" : "udp",
		 nrand48(seed) % 2 ? "sport" : "dport", port, port + span);
	assert_int_equal(tpp_filter_parse(filter, &rule->match, &err), 0);
}

/* The highest priority wins, and then the oldest. */
static uint32_t search(const union tpp_flow *flow)
{
	const struct tpp_rule_info *best = NULL;

	for (const struct tpp_rule_info *rule = rules; rule < rules + RULES;
	     rule++) {
		struct tpp_match match __attribute__((aligned(8))) =
			rule->match;

		if ((!best || rule->priority > best->priority) &&
		    tpp_matches(&match, flow))
			best = rule;
	}
	return best ? best->id : 0;
}

static void it_finds_the_best_rule(void **state)
{
	struct classifier *classifier = classifier_new();
	unsigned short seed[3] = { 1 };
	unsigned int found = 0;
	struct tpp_error err;

	(void)state;
	for (struct tpp_rule_info *rule = rules; rule < rules + RULES; rule++) {
		uint32_t id;

		draw_rule(rule, seed);
		rule->id = 7 * (uint32_t)(rule - rules + 1);
		assert_int_equal(classifier_add(classifier, rule, &id, &err),
				 0);
		assert_int_equal(id, rule->id);
	}
	for (int i = 0; i < 2000; i++) {
		union tpp_flow flow = { .sport = nrand48(seed) % (2L * PORTS),
					.dport = nrand48(seed) % (2L * PORTS),
					.proto = i % 2 ? 6 : 17,
					.family = 4,
					.has_ports = true };

		assert_int_equal(classifier_find(classifier, &flow),
				 search(&flow));
		found += !!search(&flow);
	}
	assert_in_range(found, 500, 1800);
	free(classifier);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(it_finds_the_best_rule),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
