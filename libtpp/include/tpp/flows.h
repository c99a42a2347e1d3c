/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Flows that tppd rates (RCP*), balances (CONGA*) or routes. To add such a rule,
 * give tpp_rule_add() an `action` and a `tuning`, and no program. The terms of
 * client.h hold here too. A link is numbered as Link:ID is: switch << 16 | port.
 */
#ifndef TPP_FLOWS_H
#define TPP_FLOWS_H

#include <tpp/client.h>

#include "uapi/tpp_flows.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Sets the defaults of an action. */
void tpp_tuning_init(struct tpp_tuning *tuning, uint8_t action);
/* Sets one parameter, named and written as an option of `tpp rate add` is. */
int tpp_tuning_set(struct tpp_tuning *tuning, uint8_t action, const char *name,
		   const char *text, struct tpp_error *err);

struct tpp_flow_info {
	size_t size;
	uint8_t src[16];
	uint8_t dst[16];
	uint64_t bytes;
	uint64_t rate; /* bit/s; 0 for no limit */
	uint32_t bottleneck; /* the link that sets the rate; or 0 */
	uint32_t ifindex;
	uint32_t rate_rule; /* IDs; 0 for none */
	uint32_t balance_rule;
	uint32_t moves; /* to another path */
	uint16_t sport;
	uint16_t dport;
	uint16_t tag; /* 0 if its packets leave with none */
	uint8_t proto;
	uint8_t path; /* the `number` of one of its destination's; or 0 */
	/* The rest are for a routed flow, which has no other rule or ifindex. */
	uint32_t route_rule;
	uint32_t route; /* its ID; 0 while it is forwarded as usual */
	uint32_t packets;
	uint64_t started, last; /* CLOCK_MONOTONIC of its packets, in ns */
	struct tpp_port_list ports;
};

typedef int (*tpp_flow_fn)(const struct tpp_flow_info *flow, void *arg);

/* Those that have sent in the last second. */
int tpp_flow_list(struct tpp_client *client, tpp_flow_fn fn, void *arg,
		  struct tpp_error *err);

/* One way to a destination. A destination's paths are listed together. */
struct tpp_path_info {
	size_t size;
	uint8_t src[16];
	uint8_t dst[16];
	uint32_t links[TPP_MAX_PATH_LINKS];
	size_t link_count;
	uint64_t rate; /* bit/s for each flow; 0 for no limit */
	uint64_t rtt; /* ns */
	uint64_t probe_bytes; /* of the whole destination, both ways */
	uint32_t bottleneck;
	uint32_t ifindex;
	uint32_t rate_rule;
	uint32_t balance_rule;
	uint32_t load; /* in 1/TPP_LOAD_ONE, as is the next */
	uint32_t share; /* of new flows */
	uint16_t tag;
	uint8_t number; /* from 1 */
	uint8_t state; /* enum tpp_path_state */
	uint64_t
		gap; /* ns: the pause that ends the destination's flowlets; or 0 */
};

typedef int (*tpp_path_fn)(const struct tpp_path_info *path, void *arg);

/* Only tppd knows the paths. */
int tpp_path_list(struct tpp_client *client, tpp_path_fn fn, void *arg,
		  struct tpp_error *err);

#ifdef __cplusplus
}
#endif

#endif /* TPP_FLOWS_H */
