// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The parameters of rating, balancing and routing. */
#include <arpa/inet.h>
#include <errno.h>
#include <string.h>

#include "base/private.h"
#include "tuning.h"

/* clang-format off */
#define ROW(name, member, form, usual, min, max, range, words) \
	{ name, offsetof(struct tpp_tuning, member), TPP_FORM_##form, usual, min, max, range, words }

static const char *const policies[] = { "conga", "letflow", "plb", NULL };
static const char *const metrics[] = { "max", "sum", NULL };
static const char *const routers[] = { "fixed", "baatdaat", "pfr", "baatdaat-paper", NULL };
static const char *const strategies[] = { "predicted", "snapshot", "random", "round-robin", "hash", "shortest", NULL };
static const char *const off_on[] = { "off", "on", NULL };

/* a and b are the values that RCP's authors found stable and quick. */
static const struct tpp_parameter rate[] = {
	ROW("alpha", alpha, EXPONENT, TPP_ALPHA_INF, 250, 64000, "inf, or from 0.25 to 64", NULL),
	ROW("a", a, FRACTION, 400, 10, 1000, "from 0.01 to 1", NULL),
	ROW("b", b, FRACTION, 226, 0, 1000, "from 0 to 1", NULL),
	ROW("period", period_us, TIME, 10000, 1000, 250000, "from 1ms to 250ms", NULL),
	ROW("load", load, FRACTION, 970, 100, 990, "from 0.1 to 0.99", NULL),
	{ NULL },
};

static const struct tpp_parameter balance[] = {
	ROW("policy", policy, WORD, 0, 0, TPP_BALANCE_PLB, "conga, letflow or plb", policies),
	ROW("metric", metric, WORD, 0, 0, 1, "max or sum", metrics),
	ROW("gap", gap_us, TIME_OR_AUTO, 0, 10, TPP_MAX_GAP_US, "auto, or from 10us to 500ms", NULL),
	ROW("period", period_us, TIME, 1000, 1000, 250000, "from 1ms to 250ms", NULL),
	ROW("vlans", vlans, VLANS, 0, 0, 0, "up to 16 different IDs from 1 to 4094, with commas between", NULL),
	{ NULL },
};

static const struct tpp_parameter route[] = {
	ROW("policy", policy, WORD, 0, 0, TPP_ROUTE_BAATDAAT_PAPER, "fixed, baatdaat, baatdaat-paper or pfr", routers),
	ROW("ports", ports, PORTS, 0, 0, 0, "up to 64 port numbers, with commas between", NULL),
	ROW("gap", gap_us, TIME, 500, 10, 500000, "from 10us to 500ms", NULL),
	ROW("period", period_us, TIME, 100000, 10000, 10000000, "from 10ms to 10s", NULL),
	ROW("strategy", strategy, WORD, 0, 0, TPP_STRATEGY_SHORTEST, "predicted, snapshot, random, round-robin, hash or shortest", strategies),
	ROW("paths", paths, COUNT, 16, 1, 64, "from 1 to 64", NULL),
	ROW("stretch", stretch, COUNT, 0, 0, 32, "from 0 to 32", NULL),
	ROW("expect", expect_kbit, RATE_OR_NONE, 0, 0, 1000000000, "none, or from 1kbit to 1tbit", NULL),
	ROW("aside", aside, COUNT, 0, 0, 63, "from 0 to 63", NULL),
	ROW("large", large_kbit, RATE_OR_NONE, 0, 0, 1000000000, "none, or from 1kbit to 1tbit", NULL),
	ROW("wait", wait_us, TIME, 10000, 100, 1000000, "from 100us to 1s", NULL),
	ROW("rebalance", rebalance, WORD, 1, 0, 1, "on or off", off_on),
	/* It borrows rating's member, as the struct cannot grow. */
	ROW("fill", load, FRACTION, 0, 0, 1000, "from 0 to 1", NULL),
	{ NULL },
};
/* clang-format on */

const struct tpp_parameter *tpp_tuning_table(uint8_t action)
{
	static const struct tpp_parameter none[1];

	if (action == TPP_ACTION_RATE)
		return rate;
	if (action == TPP_ACTION_ROUTE)
		return route;
	return action == TPP_ACTION_BALANCE ? balance : none;
}

const char *tpp_action_name(uint8_t action)
{
	static const char *const names[] = { "stamp", "rate", "balance",
					     "route", "cc" };

	return action <= TPP_ACTION_CC ? names[action] : "unknown";
}

void tpp_tuning_init(struct tpp_tuning *tuning, uint8_t action)
{
	memset(tuning, 0, sizeof(*tuning));
	tpp_parameters_init(tpp_tuning_table(action), tuning);
}

int tpp_tuning_set(struct tpp_tuning *tuning, uint8_t action, const char *name,
		   const char *text, struct tpp_error *err)
{
	return tpp_parameters_set(tpp_tuning_table(action), tuning, name, text,
				  err);
}

bool tpp_tuning_applies(const struct tpp_tuning *tuning, uint8_t action,
			const struct tpp_parameter *parameter)
{
	size_t offset = parameter->offset;

	if (action != TPP_ACTION_ROUTE ||
	    offset == offsetof(struct tpp_tuning, policy))
		return true;
	if (offset == offsetof(struct tpp_tuning, ports))
		return tuning->policy == TPP_ROUTE_FIXED;
	if (offset == offsetof(struct tpp_tuning, period_us))
		return tuning->policy != TPP_ROUTE_FIXED;
	if (offset == offsetof(struct tpp_tuning, gap_us))
		return tuning->policy == TPP_ROUTE_FIXED ||
		       tuning->policy == TPP_ROUTE_PFR;
	return tuning->policy == TPP_ROUTE_PFR;
}

static int check_route(const struct tpp_tuning *tuning, struct tpp_error *err)
{
	struct tpp_tuning usual;

	tpp_tuning_init(&usual, TPP_ACTION_ROUTE);
	for (const struct tpp_parameter *p = route; p->name; p++)
		if (!tpp_tuning_applies(tuning, TPP_ACTION_ROUTE, p) &&
		    memcmp((const char *)tuning + p->offset,
			   (char *)&usual + p->offset,
			   tpp_parameter_size(p)) != 0)
			return tpp_fail(
				err, -EINVAL,
				"%s means nothing under the policy %s; leave it out",
				p->name, routers[tuning->policy]);
	if (tuning->policy == TPP_ROUTE_FIXED && !tuning->ports.count)
		return tpp_fail(
			err, -EINVAL,
			"a route needs ports, or the policy baatdaat or pfr");
	if (tuning->load && tuning->strategy != TPP_STRATEGY_PREDICTED)
		return tpp_fail(err, -EINVAL,
				"fill needs the strategy predicted");
	if (tuning->aside >= tuning->paths)
		return tpp_fail(err, -EINVAL, "aside must be less than paths");
	return 0;
}

int tpp_tuning_check(const struct tpp_tuning *tuning, uint8_t action,
		     struct tpp_error *err)
{
	const struct tpp_parameter *table = tpp_tuning_table(action);
	struct tpp_tuning rest = *tuning, none = { 0 };

	for (const struct tpp_parameter *p = table; p->name; p++)
		memset((char *)&rest + p->offset, 0, tpp_parameter_size(p));
	if (memcmp(&rest, &none, sizeof(none)) != 0)
		return tpp_fail(
			err, -EINVAL,
			"the tuning sets another action's parameter; start from tpp_tuning_init()");
	if (action == TPP_ACTION_BALANCE && tuning->policy == TPP_BALANCE_PLB &&
	    tuning->gap_us)
		return tpp_fail(
			err, -EINVAL,
			"gap means nothing under the policy plb; leave it out");
	return tpp_parameters_check(table, tuning, err) ?:
		       action == TPP_ACTION_ROUTE ? check_route(tuning, err) :
						    0;
}

void tpp_empty_program(struct tpp_hdr *program, uint16_t app)
{
	uint32_t sum = (TPP_WIRE_VERSION << 12) + app;

	*program = (struct tpp_hdr){
		.ver_count = TPP_WIRE_VERSION << 4,
		.check = htons(~(sum + (sum >> 16))),
		.app = htons(app),
	};
}
