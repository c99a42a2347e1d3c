/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What agents and controllers say to each other about routes. None of it is
 * stored, and any of it may be lost. A message is an object with a "version", a
 * "kind" and a list of "items". Switches go by their IDs.
 *
 * From an agent, on SUBJECT_ROUTING:
 *   want      Every ROUTING_BEAT_MS while it has such rules. It also has
 *             "period_us", for snapshots. Items: {from, to, paper}, pairs of
 *             switches that it wants detours for, and whether by the paper's rule.
 *   ask       Items: a flow, with {id, from, to} and its rule's {strategy, paths,
 *             stretch, aside, expect, large, rebalance, fill}; fill is in
 *             thousandths. One that has been running has its measured "rate",
 *             and "ports" if it has a route. One that is too young for the
 *             snapshots, and is to be predicted again, also has "packets".
 *   ended     Items: a flow, with {duration_ns, bytes, packets, early_rates}. The
 *             last lists its rate at each stage, or 0 where none was measured.
 *   readings  Items: {port, bytes, clock, rate, queue, rtt_ns, age_ns}.
 * A flow is {src, dst, sport, dport, proto, dscp, time_ns}.
 *
 * From the leading controller, on SUBJECT_NODE:
 *   survey    Items: {port, address}, a link to probe and who is at its far end.
 *   routes    Answers an ask, or with no items a want. Items: {id, ports}; with
 *             no "ports" the flow stays as it is.
 *   detours   Items: {from, to, paper, most_bytes, offers: [{ports, chance}]}.
 */
#ifndef CLUSTER_ROUTING_H
#define CLUSTER_ROUTING_H

#include "protocol.h"
#include "uapi/tpp_netlink.h"

#define SUBJECT_ROUTING "tpp.routing." /* then NODE */
#define SUBJECT_NODE "tpp.node." /* then NODE */
#define SUBJECT_LEADER "tpp.leader" /* a controller's number, as text */

#define ROUTING_BEAT_MS 250
/* After this long without a word, the other side counts as gone. */
#define ROUTING_SILENCE (1500 * NS_PER_MS)
#define ROUTING_MAX_ITEMS 1024

#define routing_for_each(item, message)                                  \
	for (size_t item##_at = 0;                                       \
	     item##_at < ROUTING_MAX_ITEMS &&                            \
	     ((item) = json_array_get(json_object_get(message, "items"), \
				      item##_at));                       \
	     item##_at++)

/* Takes over `items`. NULL without memory. */
json_t *routing_message(const char *kind, json_t *items);
bool routing_is(const json_t *message, const char *kind);

json_t *routing_ports_json(const struct tpp_port_list *ports);
/* False if it is no list of 1 to TPP_MAX_ROUTE port numbers. */
bool routing_ports_read(const json_t *list, struct tpp_port_list *ports);

#endif /* CLUSTER_ROUTING_H */
