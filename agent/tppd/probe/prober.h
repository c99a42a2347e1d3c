/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * tppd's own standalone probes: it builds them, sends them, and hands each answer
 * to whoever asked. A probe that cannot be sent is as one lost on the way.
 */
#ifndef TPPD_PROBER_H
#define TPPD_PROBER_H

#include <stdbool.h>
#include <stddef.h>

#include "datapath/datapath.h"

#define PROBE_READ(address) TPP_INSN(TPP_OP_PUSH, 0, 0, address)
#define PROBE_ABSENT UINT32_MAX /* a word that a switch could not read */

struct prober;

/* What a probe read, in host order. `dst`, `tag`, `port` and `action` are its own. */
struct answer {
	uint64_t sent, time;
	uint8_t dst[16];
	uint16_t tag, port;
	enum tpp_action action;
	bool overflowed; /* it met more switches than it had room for */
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

/* Sends it wherever the kernel routes `dst`. */
void prober_send(struct prober *prober, const struct probe *probe,
		 const uint8_t dst[16]);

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

#endif /* TPPD_PROBER_H */
