// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Completing a demand. */
#include <sys/param.h>

#include <tpp/units.h>

#include "demand.h"

#define DEFAULT_FRAMES (2 * TPP_SLOTS_FRAME(NETWORK_USUAL_MTU))

static int find_end(const struct network *network, const char *key,
		    const char *name, uint32_t *node, struct tpp_error *err)
{
	if (network_lookup(network, name, node, err))
		return tpp_fail(err, -ENOENT, "%s: %s", key, err->message);
	if (!network->nodes[*node].is_host)
		return tpp_fail(
			err, -EINVAL,
			"%s: '%s' is a switch, where no flow starts or ends; name a host",
			key, name);
	return 0;
}

/* Enough that a shaper whose timer comes late can still keep up its rate. */
static uint64_t default_burst(uint64_t peak)
{
	uint64_t burst = peak / 8 * TPP_SLOTS_CREDIT_NS / NS_PER_S;

	return MIN(MAX(burst, DEFAULT_FRAMES), DEMAND_MAX_BURST);
}

int demand_resolve(struct demand_text *text, const struct network *network,
		   struct tpp_error *err)
{
	struct demand *demand = &text->demand;
	char peak[TPP_TEXT_LEN], rate[TPP_TEXT_LEN];
	int ret = find_end(network, "from", text->from, &demand->from, err) ?:
			  find_end(network, "to", text->to, &demand->to, err);

	if (ret)
		return ret;
	if (demand->from == demand->to)
		return tpp_fail(err, -EINVAL,
				"both ends are '%s'; name two different hosts",
				text->from);
	if (demand->bound == BOUND_FIXED && demand->peaks)
		return tpp_fail(
			err, -EINVAL,
			"a fixed bound provides for every flow's peak at once; leave 'peaks' out");
	demand->peak = demand->peak ?: demand->rate;
	demand->peaks = demand->peaks ?: DEMAND_ALL_PEAKS;
	demand->burst = demand->burst ?: default_burst(demand->peak);
	if (demand->peak < demand->rate)
		return tpp_fail(err, -EINVAL,
				"the peak, %s, is below the rate, %s; raise it",
				tpp_rate_format(demand->peak, peak),
				tpp_rate_format(demand->rate, rate));
	return 0;
}
