/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The standalone probes of tppd's applications and of `tpp health`: it builds them,
 * sends them, and hands each answer to whoever asked.
 * A probe that cannot be sent is as one lost on the way.
 */
#ifndef PROBE_PROBER_H
#define PROBE_PROBER_H

#include <stdbool.h>
#include <stddef.h>

#include <tpp/flows.h>

#include "uapi/tpp_wire.h"

#define PROBE_READ(address) TPP_INSN(TPP_OP_PUSH, 0, 0, address)
#define PROBE_ABSENT UINT32_MAX /* a word that a switch could not read */
#define PROBE_FLOWS 64
#define PROBE_TTL 64 /* of a probe that names a flow */
#define PROBE_MAX_SIZE 16384

struct event_base;
struct prober;

/* What a probe read, in host order. `dst`, `tag`, `port` and `action` are its own. */
struct answer {
	uint64_t sent, time;
	uint8_t dst[16];
	uint16_t tag, port;
	enum tpp_action action;
	bool overflowed; /* it met more switches than it had room for */
	bool refused; /* it came back in an ICMP error, as `dst` runs no TPP */
	uint32_t cookie; /* the probe's */
	unsigned int switches; /* that ran it */
	unsigned int hop_count;
	uint32_t words[TPP_MAX_PATH_LINKS][TPP_MAX_INSNS];
};

typedef void (*answer_fn)(const struct answer *answer, void *arg);

/* A wide program, with room for `hops` hops. */
struct probe {
	uint32_t insns[TPP_MAX_INSNS];
	unsigned int count, hops;
	unsigned int hop_words; /* 0 for one to each instruction */
	const uint32_t *words; /* NULL for zeros */
	uint16_t app;
	uint16_t port; /* to leave the first switch by; 0 for any */
	const uint16_t *route; /* or a port for each of so many switches */
	unsigned int route_len;
	bool reflect; /* the first switch to run all of it returns it */
	bool one_row; /* `hops` is 1, and every switch uses those words */
	/* These two are for prober_send(). */
	unsigned int flow; /* 1 to PROBE_FLOWS: each has its own source port */
	unsigned int
		size; /* pads it to this many bytes, as an MTU counts them */
	uint32_t cookie;
	enum tpp_action action;
	answer_fn answered; /* NULL if nobody waits */
	void *arg;
};

/* What a probe needs in order to go the way that some flows do. */
struct probe_frame {
	const struct tpp_plan_key *key; /* their addresses and port */
	const void *link; /* their link header, as a signal has it */
	uint16_t tag;
	bool tag_is_vlan;
};

/* It opens its sockets when they are first needed. NULL without memory. */
struct prober *prober_new(struct event_base *base);
void prober_free(struct prober *prober); /* it may be NULL */

/* Sends it wherever the kernel routes `dst`. False if it never left this box. */
bool prober_send(struct prober *prober, const struct probe *probe,
		 const uint8_t dst[16]);
/* The bytes that this puts on an Ethernet. */
size_t prober_size(const struct probe *probe, const uint8_t dst[16]);

/*
 * Finds an address of this box's, within these prefixes, that has a route through a
 * gateway. From now on a probe of some flow to that address goes out by that gateway.
 * Returns -ENETUNREACH if there is none. Call it again when routes may have changed.
 */
int prober_allow_own(struct prober *prober,
		     const struct tpp_prefix_info *prefixes, size_t count,
		     uint8_t addr[16], struct tpp_error *err);

/* Call this before prober_send_frame(). */
int prober_allow_frames(struct prober *prober, struct tpp_error *err);
void prober_send_frame(struct prober *prober, const struct probe *probe,
		       const struct probe_frame *frame);
/* The bytes of such a frame and its answer, with so many instructions and words. */
size_t prober_cost(const struct tpp_plan_key *key, unsigned int count,
		   unsigned int words);
/* Takes the answer to a frame, which the datapath sends as a TPP_RECORD_ANSWER. */
void prober_take(struct prober *prober, const struct tpp_record *record);

/* The answers that are due to `arg` will be ignored. */
void prober_forget(struct prober *prober, const void *arg);

#endif /* PROBE_PROBER_H */
