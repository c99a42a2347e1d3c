// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The settings of traffic engineering: their table, and their two requests. */

#include "connection.h"
#include "lang/parameters.h"

#define KB 1024
#define GB (1U << 30)

/* clang-format off */
#define ROW(name, member, form, usual, min, max, range, words) \
	{ name, offsetof(struct tpp_te, member), TPP_FORM_##form, usual, min, max, range, words }
#define SHARE(name, usual) ROW(#name, name, FRACTION, usual, 1, TPP_TE_WHOLE, "from 0.001 to 1", NULL)
#define DSCPS(name) ROW(#name, name##s, DSCPS, 0, 0, 0, "none, or numbers from 0 to 63 with commas between", NULL)

static const char *const policies[] = { "ecmp", "letflow", "least-loaded", "p4te", "hula", "shortest-queue", NULL };
static const char *const facks[] = { "off", "on", "queue", NULL };
static const char *const on_off[] = { "on", "off", NULL };
static const char *const off_on[] = { "off", "on", NULL };

const struct tpp_parameter tpp_te_table[] = {
	ROW("policy", policy, WORD, 0, 0, TPP_UPLINK_SHORTEST_QUEUE, "ecmp, letflow, least-loaded, p4te, hula or shortest-queue", policies),
	ROW("facks", facks, WORD, 0, 0, TPP_FACKS_BY_QUEUE, "on, off or queue", facks),
	ROW("monitor", monitor, WORD, 0, 0, 1, "on or off", off_on),
	ROW("gap", gap_us, TIME, 500, 10, 500000, "from 10us to 500ms", NULL),
	ROW("interval", interval_us, TIME, 1000, 10, 1000000, "from 10us to 1s", NULL),
	ROW("booking", no_booking, WORD, 0, 0, 1, "on or off", on_off),
	ROW("delta", delta, SIZE_OR_AUTO, 0, 64, GB, "auto, or from 64b to 1gb", NULL),
	ROW("burst", burst, SIZE_OR_AUTO, 0, KB, GB, "auto, or from 1kb to 1gb", NULL),
	SHARE(committed, 750),
	SHARE(peak, 950),
	SHARE(short_share, 900),
	SHARE(large_share, 100),
	ROW("large_after", large_bytes, SIZE, 100 * KB, 1, GB, "from 1b to 1gb", NULL),
	DSCPS(short_dscp),
	DSCPS(large_dscp),
	ROW("window", window, SIZE, 32 * KB, KB, GB, "from 1kb to 1gb", NULL),
	{ NULL },
};
/* clang-format on */

int tpp_te_get(struct tpp_client *client, struct tpp_te_info *info,
	       struct tpp_error *err)
{
	struct tpp_msg reply;
	int ret = tpp_client_fetch(client, TPP_CMD_TE_GET, info, sizeof(*info),
				   &reply, err);

	if (ret)
		return ret;
	*info = reply.item.te;
	/* A module that was never told has only zeros. */
	if (!info->te.gap_us)
		tpp_parameters_init(tpp_te_table, &info->te);
	return 0;
}

int tpp_te_set(struct tpp_client *client, const struct tpp_te_info *info,
	       struct tpp_error *err)
{
	uint32_t attrs = TPP_ATTR(TPP_A_TE_SETTINGS);

	if (tpp_client_has_agent(client))
		attrs |= TPP_ATTR(TPP_A_TE_UPLINKS);
	return tpp_client_request(client, TPP_CMD_TE_SET, info, attrs, NULL,
				  err);
}
