// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * kmod_churn ROUNDS
 *
 * Adds and deletes rules, an application and a route as fast as the module
 * takes them. Every rule matches every packet.
 */
#include <err.h>
#include <stdlib.h>

#include <tpp_map.h>

#include "kmod_request.h"

#define LIVE_RULES 8
#define ROUTE                                        \
	ATTR(ENTRY_STAGE, uint8_t, TPP_STAGE_ROUTE), \
		ATTR(ENTRY_KEY, uint8_t, [15] = 0),  \
		ATTR(ENTRY_LEN, uint8_t, 0)

#define ASK(...) ask(&(struct request)REQUEST(__VA_ARGS__))

static uint32_t ask(const struct request *request)
{
	struct answer answer = module_ask(request);

	if (answer.error)
		errx(1, "command %d: %s", request->cmd, answer.why);
	return answer.first_u32;
}

int main(int argc, char **argv)
{
	uint32_t live[LIVE_RULES] = { 0 };
	long rounds = argc == 2 ? strtol(argv[1], NULL, 10) : 0;

	if (rounds <= 0)
		errx(2, "usage: kmod_churn ROUNDS");
	module_open();
	for (long i = 0; i < rounds + LIVE_RULES; i++) {
		uint32_t *id = &live[i % LIVE_RULES];

		if (*id)
			ASK(RULE_DEL, ATTR(RULE_ID, uint32_t, *id));
		*id = 0;
		if (i >= rounds)
			continue;
		ASK(APP_SET, ATTR(APP_ID, uint16_t, 1), TEXT(APP_NAME, "churn"),
		    ATTR(APP_GRANTS, struct tpp_grant,
			 { 0, 0, TPP_ACCESS_READ, 0 }));
		*id = ASK(RULE_ADD,
			  ATTR(RULE_PROGRAM, uint8_t, PROGRAM(1, PUSH_ID)),
			  ATTR(RULE_PRIORITY, uint32_t, 1 + i % 5),
			  ATTR(RULE_CARRIER, uint8_t, i % 2));
		ASK(ENTRY_SET, ROUTE, ATTR(ENTRY_ID, uint32_t, 1));
		ASK(ENTRY_DEL, ROUTE);
	}
	return 0;
}
