/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What a box knows of the flows that it stamps, and of those whose copies it
 * answers: see host/proof.h. Losing an entry is safe, as its flow is then proven
 * again, so a new flow simply takes the place of the stalest.
 */
#ifndef TPP_CORE_PROOF_STATE_H
#define TPP_CORE_PROOF_STATE_H

#include "flow_state.h"

#define TPP_PROOF_SETS 2048
#define TPP_ARRIVALS 8192

/* At the sender. Times are on the coarse clock. */
struct tpp_proof {
	__u64 used;
	__u64 copied; /* when its last copy left */
	__u64 padded; /* and the last that tried a larger size */
	__u64 proven_until;
	__u64 waiting_since; /* for any answer; 0 if for none */
	__u64 missing_since; /* the first of `misses` */
	__u64 wrapped; /* when a packet last was; or 0 */
	__u64 held_until;
	__u64 wrapper_until; /* it may not take the IPv6 option before */
	__u64 ipv6_asked; /* its last copy in that option, until the answer; or 0 */
	__u64 sized; /* the paths, by a hash, that `size` has got through */
	__u32 nonce;
	__u32 way; /* a hash of what, beside the flow, picks its path */
	__u32 path; /* and one of its tag or route; 0 if it has none */
	__u32 rtt_us;
	__u16 box; /* that saw it bare; or 0 */
	__u16 size; /* the largest wrapped packet known to get through */
	__u16 largest; /* sent since the last copy; or see tpp_overlay_measure() */
	__u8 pairs; /* that the receiver has confirmed */
	__u8 misses; /* copies since an answer last helped */
	__u8 apart;
	__u8 old_receiver;
	__u8 strikes, why_held;
	__u8 ipv6_reset; /* that option may have drawn a reset */
	__u8 ipv6; /* all this is about the IPv6 option, not the wrapper */

	/* TCP only: see host/stall.h. */
	__u8 score;
	__u8 at_risk; /* a segment was stamped since the last stall */
	__u8 passed; /* one was not sent again */
	__u8 probed; /* for a lost tail, which has yet to be scored */
	__u16 window; /* of the last segment, as is `acked` */
	__u64 scored;
	__u64 watched; /* when that at `watched_seq` left; or 0 */
	__u32 watched_seq;
	__u32 sent; /* the next new sequence number */
	__u32 acked;
	__u32 data_ms; /* when data last left */
	__u32 awaited,
		awaited_ms; /* the first byte with no ACK, and since when */
	__u32 timed_out; /* the sequence number that last did */

	/* What the path last saw of it: see host/tracker.h. */
	__u32 shown_seq, shown_ack, ack_lag;
	__u32 shown_len; /* of the data up to `shown_seq`, all of it shown */
	__u32 may_hide; /* past `shown_seq`, if the window is known to allow it */
	__u32 safe_until; /* no ACK before this can put it out of reach */
	__u64 shown;
	__u64 wary_until; /* each segment is shown, since it stalled */
	__u32 bare_ack;
	__u16 bare_window;
	__u8 hidden; /* a segment has been wrapped since `shown` */
};

/* At the receiver. Times are on the exact clock. */
struct tpp_sighting {
	__u64 used;
	__u64 paired; /* when the latest pair began; 0 once that is told */
	__u64 turned; /* when `largest` last moved on */
	__u32 copy_mark; /* of the latest copy */
	__u16 largest[2]; /* wrapped packet, since then and before */
	__u8 copy_came; /* and the packet of `copy_mark` has yet to */
	__u8 apart;
};

union tpp_proof_entry {
	__u64 used;
	struct tpp_proof proof;
	struct tpp_sighting sighting;
};

struct tpp_proof_set {
	__u64 hash[TPP_WAYS]; /* 0 if never used */
	union tpp_proof_entry entry[TPP_WAYS];
	/* Its share of a table of the packets and copies that came lately. */
	__u64 arrival[TPP_ARRIVALS / TPP_PROOF_SETS];
};

enum tpp_copy_kind {
	TPP_COPY_NONE,
	TPP_COPY_PLAIN,
	TPP_COPY_AS_PROBE, /* for a receiver of release 0.1 */
	TPP_COPY_ACK,
};

#define TPP_BARE_HANDSHAKE 0x1 /* or a reset */
#define TPP_BARE_RESENT 0x2
#define TPP_BARE_STALLED 0x4 /* and its sender had stopped to wait */
#define TPP_BARE_ACK 0x8 /* it opens the window by more than a little */
#define TPP_BARE_EMPTY 0x10 /* nothing in it would ever be sent again */
#define TPP_BARE_TIMEOUT 0x20 /* sent again after a timeout */

#endif /* TPP_CORE_PROOF_STATE_H */
