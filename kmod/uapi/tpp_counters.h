/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The datapath's named counters: X(symbol, name, description).
 * Scripts rely on the names; the order is not part of the interface.
 */
#ifndef _UAPI_TPP_COUNTERS_H
#define _UAPI_TPP_COUNTERS_H

/* clang-format off */
/*
 * Why a packet went unstamped. Here the order is fixed, as rules and peers
 * report these as the bits of a word, from bit 0.
 */
#define TPP_SKIPS(X) \
	X(SKIP_NO_PREFIX, "skip_no_prefix", "not stamped: the destination is outside the configured prefixes") \
	X(SKIP_NO_PEER, "skip_no_peer", "not stamped: the receiver has not answered a probe recently") \
	X(SKIP_NO_ROOM, "skip_no_room", "not stamped: with a TPP the packet would be larger than the path's MTU") \
	X(SKIP_SHAPE, "skip_shape", "not stamped: this kind of packet cannot carry a TPP, such as multicast, a fragment, a packet with IP options, or tunnelled TCP whose program does not fit the TCP option") \
	X(SKIP_OFFLOAD, "skip_offload", "not stamped: a TPP would break the packet's offloads, or the packet has not been encrypted yet") \
	X(SKIP_NO_MEMORY, "skip_no_memory", "not stamped: the kernel is out of memory, or a table is full") \
	X(SKIP_NO_SOCKET, "skip_no_socket", "not stamped: the rule allows only the TCP option, and the packet is not from a local TCP socket in tppd's cgroup") \
	X(OPTION_YIELDED, "option_yielded", "TCP segments with no room for our option, because SACK, MPTCP, MD5, TCP-AO or an echo took the space") \
	X(SKIP_RESENT, "skip_resent", "not stamped, so that it is sure to arrive: a TCP retransmission, or data sent while an ACK is overdue") \
	X(SKIP_STALLED, "skip_stalled", "not stamped: the TCP connection stalled or was reset while it was being stamped") \
	X(SKIP_UNANSWERED, "skip_unanswered", "not stamped: the receiver does not answer the copies that test whether the flow can be wrapped") \
	X(SKIP_DIVERTED, "skip_diverted", "not stamped: wrapped and original packets of the flow reach different nodes, or the network rewrites them") \
	X(SKIP_DELAYED, "skip_delayed", "not stamped: wrapped and original packets of the flow wait in different queues") \
	X(SKIP_ANYCAST, "skip_anycast", "not wrapped: the destination is an anycast address, so another path might lead to another server") \
	X(SKIP_COPY_LIMIT, "skip_copy_limit", "not stamped: the flow is not yet proven safe to wrap, and the limit on test copies has been reached") \
	X(SKIP_QDISC, "skip_qdisc", "not wrapped: the port's qdisc has tc filters, which would not recognise a wrapped packet") \
	X(SKIP_OLD_BOX, "skip_old_box", "not stamped: the program needs wire version 2, and the receiver or a switch on the path is too old for it")

#define TPP_COUNTERS(X) \
	X(STAMPED, "stamped", "packets that were stamped with a rule's program") \
	X(STAMPED_ETHERNET, "stamped_ethernet", "stamped packets that used the Ethernet carrier") \
	X(STAMPED_TCP, "stamped_tcp", "stamped packets that used the TCP option") \
	X(STAMPED_OVERLAY, "stamped_overlay", "stamped packets that used the TCP option inside VXLAN or Geneve") \
	X(STAMPED_IPV6, "stamped_ipv6", "stamped packets that used the IPv6 option") \
	X(STAMPED_COPY, "stamped_copy", "packets that were sent unchanged, while a copy of their headers carried the program") \
	X(COPIES, "copies", "wrapped copies of packets' headers, sent to test whether a flow is safe to wrap") \
	X(COPIES_ANSWERED, "copies_answered", "test copies from other nodes that this node answered") \
	X(BARE_ACKS, "bare_acks", "extra unwrapped ACKs, sent so that a stateful firewall can follow a wrapped connection") \
	X(RESETS_DROPPED, "resets_dropped", "TCP resets that were dropped, because a wrapped segment may have reached the wrong server and caused them") \
	X(WRAPPED, "wrapped", "packets that sampling skipped, wrapped with an empty TPP so that their flow stays on one ECMP path") \
	X(ROUTED, "routed", "packets that were given a list of output ports to follow") \
	X(EXECUTED, "executed", "TPPs that this switch ran") \
	X(STRIPPED, "stripped", "TPPs that were removed from packets") \
	X(GRO_OFFERED, "gro_offered", "wrapped segments that wrapper_gro passed to the kernel for merging") \
	X(GRO_PACKETS, "gro_packets", "merged packets that came back from wrapper_gro") \
	X(GRO_BUSY, "gro_busy", "wrapped segments that skipped wrapper_gro, because too many were already waiting in it") \
	X(REPORTED, "reported", "results that were passed to user space") \
	X(RESULTS_LOST, "results_lost", "results that were lost, because user space did not read them fast enough") \
	X(LAST_HOP_MISSED, "last_hop_missed", "results that lack this node's hop, because the packet did not reach an edge port in time") \
	X(DROPS_REPORTED, "drops_reported", "stamped packets that the kernel dropped on this node, and whose drop was reported") \
	X(DROPS_LIMITED, "drops_limited", "drops of stamped packets that were not reported, because of the drop_rate limit") \
	X(DROPS_UNREAD, "drops_unread", "drops of stamped packets that were not reported, because the TPP could not be read") \
	X(ANSWERED, "answered", "probes with a program that this node returned to their sender") \
	X(PROBES_ANSWERED, "probes_answered", "probes answered for hosts that are checking whether this node runs TPP") \
	X(PROBES_LIMITED, "probes_limited", "probes that were not sent, because probes may use only 1% of the slowest port") \
	X(REFLECTED, "reflected", "probes that this switch returned to their sender instead of forwarding them") \
	X(ECHOED, "echoed", "results that were sent back to the packet's sender") \
	X(ECHOES_MERGED, "echoes_merged", "results that were not sent back, because a newer result replaced them before the next TCP segment left") \
	X(NOTICES, "notices", "echoes and other notices that this node received") \
	X(STEERED, "steered", "packets sent out of another port than Linux chose, because of a TPP or the uplink policy") \
	X(OVERRIDDEN, "overridden", "packets that an override sent out of another port than their route's") \
	X(OVERRIDE_CAME_BACK, "override_came_back", "packets that ignored an override to avoid a loop, because their flow had come back to this switch") \
	X(OVERRIDE_UNUSABLE, "override_unusable", "packets that ignored an override, because its port is down, has no next hop or has a smaller MTU") \
	X(OVERRIDE_FULL, "override_full", "packets that ignored an override, because the table of overridden flows is full") \
	X(FLOWLETS, "flowlets", "flowlets (bursts of packets after a pause) seen in load-balanced flows") \
	X(FLOWLETS_MOVED, "flowlets_moved", "times that a flow was moved to another path") \
	X(PACED, "paced", "packets that were paced to their flow's rate") \
	X(UNPACED, "unpaced", "packets that should have been paced, on a port whose qdisc cannot pace them") \
	X(FLOWS_FULL, "flows_full", "packets that were forwarded as usual, because the flow table is full") \
	X(QUEUE_UP, "queue_up", "times that a port's queue grew by P4TE's step, delta") \
	X(QUEUE_DOWN, "queue_down", "times that a port's queue shrank by P4TE's step, delta") \
	X(LOAD_UP, "load_up", "times that a port's load rose to a higher P4TE colour (green, yellow, red)") \
	X(LOAD_DOWN, "load_down", "times that a port's load fell to a lower P4TE colour") \
	X(FACKS_SLOW_DOWN, "facks_slow_down", "fake ACKs (FACKs) sent to halve the data that a TCP flow may have in flight") \
	X(FACKS_SPEED_UP, "facks_speed_up", "fake ACKs (FACKs) sent to let a TCP flow have more data in flight") \
	X(FACKS_OBEYED, "facks_obeyed", "fake ACKs (FACKs) that changed a flow's limit on this node") \
	X(FACKS_IGNORED, "facks_ignored", "fake ACKs (FACKs) that were ignored, because they were out of date or their connection is not under control") \
	X(EARLY_ACKS, "early_acks", "fake ACKs (FACKs) that were passed to the sender as a TCP ACK") \
	X(WINDOWS_LOWERED, "windows_lowered", "real TCP ACKs whose window was lowered to the flow's limit") \
	X(MSS_CLAMPED, "mss_clamped", "TCP handshakes whose MSS was lowered to make room for a TPP") \
	X(GSO_SHRUNK, "gso_shrunk", "GSO packets whose segment size was lowered to make room for a TPP") \
	X(ICMP_RELAYED, "icmp_relayed", "ICMP errors about a wrapped packet, rewritten to refer to the original packet") \
	X(ICMP_ABSORBED, "icmp_absorbed", "ICMP 'too big' errors that were not passed to the socket, because the original packet would have fitted") \
	TPP_SKIPS(X) \
	X(OPTION_MALFORMED, "option_malformed", "malformed TPP options in TCP segments; the segments were passed on unchanged") \
	X(OPTION_BLANKED, "option_blanked", "TPP options in TCP segments that were erased, because their source may not send TPPs") \
	X(OVERLAY_UNAGREED, "overlay_unagreed", "segments not stamped inside a tunnel, because the tunnel's two ends are configured differently or a node on the path is too old") \
	X(FAULTS, "faults", "program runs that used an address that this switch lacks or denies") \
	X(OVERFLOWS, "overflows", "program runs that found no room left in the packet for their values") \
	X(BEHIND_OLD_SWITCH, "behind_old_switch", "programs of wire version 2 that were not run, because an earlier switch on the path is too old") \
	X(ROUTE_BROKEN, "route_broken", "packets whose list of output ports this switch could not follow") \
	X(NO_NEXT_HOP, "no_next_hop", "packets not steered and replies not sent, because the port does not have exactly one resolved neighbour") \
	X(MALFORMED, "malformed", "malformed TPPs, which a switch forwards and a host passes to its network stack") \
	X(NOT_OURS, "not_ours", "datagrams of UDP port 26214 that held no valid TPP, and were passed on unchanged") \
	X(DROP_MISMATCH, "drop_mismatch", "dropped: the addresses or length of the wrapped packet differ from the wrapper's") \
	X(DROP_UNTRUSTED, "drop_untrusted", "dropped: a TPP came in or would leave by a port whose role does not allow TPPs") \
	X(DROP_UNPRIVILEGED, "drop_unprivileged", "dropped: a process without privileges sent a TPP from its own socket") \
	X(DROP_STRIP_FAILED, "drop_strip_failed", "dropped: the kernel could not remove the TPP") \
	X(BAD_REPLY, "bad_reply", "replies and notices that were ignored, because they match nothing that this node sent") \
	X(REPLY_REFUSED, "reply_refused", "answers not sent: the requester is outside the configured prefixes, or its packet is multicast or too small to echo") \
	X(REPLY_LIMITED, "reply_limited", "answers not sent, because of the reply_rate limit or a lack of memory")

#define TPP_X_COUNTER(sym, ...) TPP_CNT_##sym,
enum tpp_counter { TPP_COUNTERS(TPP_X_COUNTER) TPP_CNT_COUNT };
#define TPP_X_SKIP(sym, ...) TPP_WHY_##sym,
enum tpp_skip { TPP_SKIPS(TPP_X_SKIP) TPP_WHY_COUNT };
/* clang-format on */

/* These are about one flow's path, so it is worth saying which. */
#define TPP_PATH_SKIPS                                                \
	(1U << TPP_WHY_SKIP_STALLED | 1U << TPP_WHY_SKIP_UNANSWERED | \
	 1U << TPP_WHY_SKIP_DIVERTED | 1U << TPP_WHY_SKIP_DELAYED |   \
	 1U << TPP_WHY_SKIP_ANYCAST | 1U << TPP_WHY_SKIP_NO_ROOM)

#endif /* _UAPI_TPP_COUNTERS_H */
