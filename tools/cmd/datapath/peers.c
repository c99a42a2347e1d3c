// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp peers: the receivers that this box has probed. */

#include "cli/cli.h"
#include "cli/counters.h"
#include "cli/session.h"
#include "cli/show.h"
#include "lang/carriers.h"

static int show_peer(const struct tpp_peer_info *peer, void *arg)
{
	char flow[PEER_FLOW_LEN];

	(void)arg;
	out_object(NULL);
	show_ip("remote", peer->remote);
	show_ip("local", peer->local);
	show_device("dev", peer->ifindex);
	out_bool("alive", peer->alive);
	out_uint("mtu", peer->mtu);
	out_uint("hops", peer->hops);
	out_bool("wrapper_only", peer->wrapper_only);
	out_array("carriers");
	/* Only these are probed; the option needs no answer. */
	for (unsigned int i = 0; i <= TPP_CARRIER_ETHERNET; i++)
		if (peer->alive & 1U << i)
			out_string(NULL, tpp_carrier_name(i));
	out_close();
	out_bool("confirms", peer->confirms);
	show_skips(peer->skips);
	out_string("flow", peer_flow(peer, flow));
	out_close();
	return 0;
}

static int peers(void)
{
	struct tpp_error err;

	out_list(
		"peers",
		"No peers: a receiver is probed when a packet to it first matches a rule.");
	return out_end_list(tpp_peer_list(session(), show_peer, NULL, &err),
			    &err);
}

COMMAND(peers) = {
	.name = "peers",
	.summary =
		"show which receivers run TPP, and why packets to them go unstamped",
	.help = "A peer is a receiver that this host has packets to stamp for. WHY gives the\n"
		"reasons that recent packets to it were not stamped or not wrapped. FLOW is the\n"
		"last flow whose path caused that. 'tpp doctor' says how to fix each reason.",
	.run = peers,
};
