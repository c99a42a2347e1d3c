/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* When a running flow is predicted again: after 10, 100 and 1,000 packets. */
#ifndef PREDICTOR_STAGES_H
#define PREDICTOR_STAGES_H

#include <stdint.h>

#define FLOW_STAGES 3

/* How many packets a flow has sent when it enters a stage. */
static inline uint64_t stage_packets(int stage)
{
	uint64_t packets = 10;

	while (stage--)
		packets *= 10;
	return packets;
}

/* -1 before the first. */
static inline int flow_stage(uint64_t packets)
{
	int stage = FLOW_STAGES - 1;

	while (stage >= 0 && packets < stage_packets(stage))
		stage--;
	return stage;
}

#endif /* PREDICTOR_STAGES_H */
