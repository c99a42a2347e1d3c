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
	X(SKIP_NO_PREFIX, "skip_no_prefix", "left unstamped: the destination is in no configured prefix") \
	X(SKIP_NO_PEER, "skip_no_peer", "left unstamped: the receiver is not known to be alive") \
	X(SKIP_NO_ROOM, "skip_no_room", "left unstamped: it would pass the path's MTU") \
	X(SKIP_SHAPE, "skip_shape", "left unstamped: a control packet, a fragment, options for routers, lengths that disagree, or a segment in a tunnel whose rule cannot take the TCP option") \
	X(SKIP_OFFLOAD, "skip_offload", "left unstamped: its offloads cannot survive a wrapper, or it is yet to be encrypted") \
	X(SKIP_NO_MEMORY, "skip_no_memory", "left unstamped: an allocation failed or a table is full") \
	X(SKIP_NO_SOCKET, "skip_no_socket", "left unstamped: the rule asks for the TCP option, and this is not TCP from a socket that we can reach") \
	X(OPTION_YIELDED, "option_yielded", "segments whose TCP option gave way to SACK, MPTCP, MD5, TCP-AO or an echo") \
	X(SKIP_RESENT, "skip_resent", "left unstamped: a TCP retransmission, or data sent while an ACK is overdue, which must get through") \
	X(SKIP_STALLED, "skip_stalled", "left unstamped: its connection stalled or was reset while it was stamped") \
	X(SKIP_UNANSWERED, "skip_unanswered", "left unstamped: its flow's wrapped copies get no answer") \
	X(SKIP_DIVERTED, "skip_diverted", "left unstamped: its flow reaches another box than the wrapper does, or is changed on the way") \
	X(SKIP_DELAYED, "skip_delayed", "left unstamped: its flow waits in other queues than the wrapper does") \
	X(SKIP_ANYCAST, "skip_anycast", "left unwrapped: several boxes have its destination address, and a path tag might pick another") \
	X(SKIP_COPY_LIMIT, "skip_copy_limit", "left unstamped: its flow is not proven yet, and copies are at their limit") \
	X(SKIP_QDISC, "skip_qdisc", "left unwrapped: the port's qdisc has filters, which a wrapper would get past") \
	X(SKIP_OLD_BOX, "skip_old_box", "left unstamped: the program needs wire version 2, which the receiver or a switch on the way lacks")

#define TPP_COUNTERS(X) \
	X(STAMPED, "stamped", "packets given a rule's program") \
	X(STAMPED_ETHERNET, "stamped_ethernet", "of those, on the Ethernet carrier") \
	X(STAMPED_TCP, "stamped_tcp", "of those, in a TCP option") \
	X(STAMPED_OVERLAY, "stamped_overlay", "of those, in the TCP option of a segment inside VXLAN or Geneve") \
	X(STAMPED_IPV6, "stamped_ipv6", "of those, in an IPv6 option") \
	X(STAMPED_COPY, "stamped_copy", "of those, the ones that left bare, with the program on a copy of their headers") \
	X(COPIES, "copies", "wrapped copies of packets' headers, sent to prove that their flows may be wrapped") \
	X(COPIES_ANSWERED, "copies_answered", "such copies from other boxes, answered") \
	X(BARE_ACKS, "bare_acks", "extra ACKs that show a firewall how far a wrapped connection has come") \
	X(RESETS_DROPPED, "resets_dropped", "TCP resets kept from their socket, as a wrapped segment may have drawn them from another server") \
	X(WRAPPED, "wrapped", "unsampled packets given an empty TPP, to keep their flow on one path") \
	X(ROUTED, "routed", "packets given a route") \
	X(EXECUTED, "executed", "TPPs run by this switch") \
	X(STRIPPED, "stripped", "TPPs taken off packets") \
	X(GRO_OFFERED, "gro_offered", "packets that wrapper_gro sent to be merged") \
	X(GRO_PACKETS, "gro_packets", "packets that those were merged into") \
	X(GRO_BUSY, "gro_busy", "packets not sent to be merged, as too many earlier ones had yet to come back") \
	X(REPORTED, "reported", "results handed to user space") \
	X(RESULTS_LOST, "results_lost", "results that found the ring full") \
	X(LAST_HOP_MISSED, "last_hop_missed", "results reported without this box's hop, since their packet did not reach an edge port in time") \
	X(DROPS_REPORTED, "drops_reported", "stamped packets that the kernel dropped here, reported with their reason") \
	X(DROPS_LIMITED, "drops_limited", "such drops left unreported, for being over drop_rate") \
	X(DROPS_UNREAD, "drops_unread", "such drops left unreported, since their TPP could not be read") \
	X(ANSWERED, "answered", "standalone TPPs returned to their sender") \
	X(PROBES_ANSWERED, "probes_answered", "liveness probes answered, from hosts that may be stamping to us") \
	X(PROBES_LIMITED, "probes_limited", "probes not sent, to keep all of them under 1% of the slowest port") \
	X(REFLECTED, "reflected", "standalone TPPs turned back in mid-path") \
	X(ECHOED, "echoed", "results sent back, in a notice or in a TCP option") \
	X(ECHOES_MERGED, "echoes_merged", "results not sent back, since a later one came before the next TCP segment left") \
	X(NOTICES, "notices", "notices received, and results that came back in a TCP option or on a copy") \
	X(STEERED, "steered", "packets moved to another port by a route, a write or the uplink policy") \
	X(OVERRIDDEN, "overridden", "packets that an override sent to another port than their route's") \
	X(OVERRIDE_CAME_BACK, "override_came_back", "packets left to ordinary routing, because their flow has come back from where an override sent it") \
	X(OVERRIDE_UNUSABLE, "override_unusable", "packets left to ordinary routing, because their override's port is down, has no next hop or has a smaller MTU") \
	X(OVERRIDE_FULL, "override_full", "packets left to ordinary routing, because overrides are moving too many flows") \
	X(FLOWLETS, "flowlets", "bursts of balanced flows that began after a gap") \
	X(FLOWLETS_MOVED, "flowlets_moved", "times that a flow changed paths") \
	X(PACED, "paced", "packets given a departure time or their flow's class") \
	X(UNPACED, "unpaced", "packets with a rate that their port had no means to keep") \
	X(FLOWS_FULL, "flows_full", "packets left alone because the flow table had no room") \
	X(QUEUE_UP, "queue_up", "times that a port's queue grew by delta") \
	X(QUEUE_DOWN, "queue_down", "times that one shrank by delta") \
	X(LOAD_UP, "load_up", "times that a port's colour turned towards red") \
	X(LOAD_DOWN, "load_down", "times that one turned towards green") \
	X(FACKS_SLOW_DOWN, "facks_slow_down", "FACKs sent to halve a flow's bytes in flight") \
	X(FACKS_SPEED_UP, "facks_speed_up", "FACKs sent to raise a flow's limit") \
	X(FACKS_OBEYED, "facks_obeyed", "FACKs that changed a limit here") \
	X(FACKS_IGNORED, "facks_ignored", "FACKs about data sent before the last one, or a connection that is left alone") \
	X(EARLY_ACKS, "early_acks", "FACKs turned into an ACK for the sender") \
	X(WINDOWS_LOWERED, "windows_lowered", "real ACKs whose window was lowered to the limit") \
	X(MSS_CLAMPED, "mss_clamped", "TCP handshakes whose MSS was lowered to make room") \
	X(GSO_SHRUNK, "gso_shrunk", "GSO packets whose segments were made smaller to make room") \
	X(ICMP_RELAYED, "icmp_relayed", "ICMP errors about a stamped packet, rewritten for its flow") \
	X(ICMP_ABSORBED, "icmp_absorbed", "ICMP errors kept from their flow, since only the wrapper had made its packet too big") \
	TPP_SKIPS(X) \
	X(OPTION_MALFORMED, "option_malformed", "malformed TCP options of ours: ignored, and their packets passed") \
	X(OPTION_BLANKED, "option_blanked", "TCP options overwritten with padding, as their source may not send TPPs") \
	X(OVERLAY_UNAGREED, "overlay_unagreed", "segments not stamped inside their tunnel, as its other end has other overlay ports or a role on its tunnel device, or it or a switch runs an older release") \
	X(FAULTS, "faults", "runs that met an absent or denied address") \
	X(OVERFLOWS, "overflows", "runs that ran out of packet memory") \
	X(BEHIND_OLD_SWITCH, "behind_old_switch", "programs of wire version 2 not run, since an earlier switch lacks that version") \
	X(ROUTE_BROKEN, "route_broken", "routes that this switch could not follow") \
	X(NO_NEXT_HOP, "no_next_hop", "packets not steered, and replies not sent, since the kernel has resolved no next hop on a routed port, or several") \
	X(MALFORMED, "malformed", "malformed TPPs: forwarded by a switch, passed to its stack by a host") \
	X(NOT_OURS, "not_ours", "times that a datagram to or from our UDP port held no valid TPP, and was let pass") \
	X(DROP_MISMATCH, "drop_mismatch", "dropped: the inner packet's addresses or length differ from the outer's") \
	X(DROP_UNTRUSTED, "drop_untrusted", "dropped: a TPP from or to a port that may not carry one") \
	X(DROP_UNPRIVILEGED, "drop_unprivileged", "dropped: a TPP from an unprivileged socket") \
	X(DROP_STRIP_FAILED, "drop_strip_failed", "dropped: the kernel could not remove the TPP") \
	X(BAD_REPLY, "bad_reply", "replies and notices that match no peer or nonce") \
	X(REPLY_REFUSED, "reply_refused", "answers withheld: the asker is in no configured prefix, or its packet is multicast or too small to echo") \
	X(REPLY_LIMITED, "reply_limited", "answers withheld by the rate limit, or for want of memory")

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
