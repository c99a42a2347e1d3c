/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Reservations as the registry stores them: the controller writes, and agents
 * enforce. Both members may be absent, and always change together.
 *
 * registry["reservations"][NAME]:
 *   app       the application, which may write PacketMetadata:OutputPort
 *   from, to  the two ends: a node, or NODE:PORT for a guest behind an edge port
 *   ingress   the node that shapes the flow and gives it its route
 *   src, dst  addresses, of one family
 *   filter    in iptables' words; it includes -s src and -d dst
 *   rate      bit/s, of frames as a qdisc counts them, wrapper included
 *   peak      bit/s, at least `rate`: what the ingress shapes to
 *   peaks     how many flows of one queue may be above their `rate` at once
 *   burst     bytes that the ingress may let through at once
 *   delay_ns  the bound that was asked for
 *   mean      true if that bounds the mean wait and not the worst
 *   fixed     true if it is kept by deadline classes; absent in older ones
 *   qos       0 to RESERVATION_MAX_QOS; the highest is served first
 *   wrapped   its largest packet once wrapped, without the route's ports; 0 for TCP
 *   request   the options as they were given, for `tpp reserve change`
 *   state     RESERVATION_ACTIVE, or RESERVATION_UNPLACED while it does not fit
 * An active one also has:
 *   bound_ns  what the present schedules give; never above delay_ns
 *   nodes     every node on the path, both ends included
 *   ports     the output port at each switch: the route. If `to` is a guest,
 *             the last is an edge port.
 *   inputs    the input port at each switch
 *   unknown_delays  the links, each [from, to], whose delay neither end states
 *             and that the bound therefore leaves out; absent if there are none
 * An active one with a fixed bound also has:
 *   number    its own in the cluster, which its packets carry
 *   classes   its deadline class at each port, from the ingress's on
 *   first     what the ingress's port is to do for it, as in `flows` below
 * An unplaced one has `why` instead, and its packets are ordinary traffic.
 *
 * registry["schedules"][NODE][OUTPUT PORT, in decimal], for each port of a
 * switch that an active reservation leaves by:
 *   epoch_ns  the cycle: the slots, and a guard after each, fit within it
 *   guard_ns  these two, and each slot's `ns`, are 0 on a switch with eBPF
 *   slots     by input port, each {input, ns, rate, burst}. `rate` and `burst`
 *             are the sums that were admitted, and so size an HTB class.
 *   flows     in place of slots, those with a fixed bound: each {number, class,
 *             budget_ns, rate, burst, limit}. The epoch then only says that
 *             the switch has the module.
 *
 * An agent that cannot enforce its part says why in its report, under
 * problems[RESERVATION_PROBLEM].
 */
#ifndef CLUSTER_RESERVATION_H
#define CLUSTER_RESERVATION_H

#define REGISTRY_RESERVATIONS "reservations"
#define REGISTRY_SCHEDULES "schedules"
#define REGISTRY_NEXT_NUMBER \
	"next_number" /* for a fixed bound; may be absent */

#define RESERVATION_ACTIVE "active"
#define RESERVATION_UNPLACED "unplaced"
/* No application can have this name. */
#define RESERVATION_PROBLEM "(reservations)"

#define RESERVATION_MAX_QOS 7
#define CLUSTER_MAX_RESERVATIONS 1024

#endif /* CLUSTER_RESERVATION_H */
