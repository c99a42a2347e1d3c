/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The rules that send new flows to our queue: one table for what is routed, and
 * one for what is bridged. Of TCP they queue each SYN. Of UDP they queue every
 * packet, and list its flow as `queued`, unless the flow is
 *
 *	`known` and not `queued`, or
 *	`forced`.
 *
 * Packets keep their flow's entries alive. Functions that can fail return 0 or
 * a negative errno.
 */
#ifndef HOLD_RULESET_H
#define HOLD_RULESET_H

#include "base/private.h"
#include "common/hold_protocol.h"
#include "queue.h"

#define RULESET_MAX_KEYS 128 /* in one call */

int ruleset_open(uint16_t queue, struct tpp_error *err);
int ruleset_set_ports(const struct hold_ports *ports, struct tpp_error *err);

/* Call this often. It is nearly free. */
void ruleset_mind_nat(void);

/* Takes flows out of `known` and `queued` at one stroke. */
int ruleset_forget(const struct flow_key *keys, size_t count);
/* Adds them to `known`, or with `force` to `forced`. */
int ruleset_pass(const struct flow_key *keys, size_t count, bool force);

#endif /* HOLD_RULESET_H */
