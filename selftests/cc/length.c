// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A congestion control that shows what it has heard, to `ss`: the window in segments
 * is the packet's length, and the pace is the last switch's capacity.
 */
#include <tpp/cc.h>

#ifndef PROGRAM
#define PROGRAM "PUSH [PacketMetadata:PacketLength]; PUSH [Link:Capacity]"
#endif

struct nothing {
	__u32 words[2];
};

static bool update(struct tpp_cc *cc, struct nothing *state,
		   const struct tpp_cc_result *result)
{
#ifdef UNSAFE
	state->words[cc->acked] = 1;
#endif
	cc->window = (tpp_cc_value(result, 0, 0) - 1) * cc->mss;
	cc->rate = tpp_cc_value(result, result->hops - 1, 1);
	return true;
}

TPP_CC("length", PROGRAM, struct nothing, update);
