/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Standalone probes that go the way a destination's flows do: with their
 * addresses and link header, and a lane's tag.
 */
#ifndef TPPD_FLOWS_PROBER_H
#define TPPD_FLOWS_PROBER_H

#include <tpp/program.h>

#include "destination.h"

struct prober;

/* Reads these addresses, in wide words, at each of so many hops. */
struct probe {
	uint16_t addresses[TPP_MAX_INSNS];
	unsigned int count;
	unsigned int hops;
	uint16_t app;
	enum tpp_duty duty; /* whose answer it is */
};

/* Any wide program, with `words` for `hops` hops of `hop_words` each. */
struct errand {
	uint32_t insns[TPP_MAX_INSNS];
	unsigned int count;
	const uint32_t *words; /* NULL for zeros */
	unsigned int hops, hop_words;
	uint16_t app;
};

int prober_open(struct prober **prober, struct tpp_error *err);
void prober_close(struct prober *prober);

/* A probe that cannot be sent is as one lost on the way. */
void prober_ask(struct destination *dest, uint16_t tag,
		const struct probe *probe);
/* Nobody waits for its answer. */
void prober_send(struct destination *dest, uint16_t tag,
		 const struct errand *errand);
/* Of such a probe and its answer, as Ethernet frames. */
size_t prober_cost(const struct destination *dest, unsigned int count,
		   unsigned int words);

/* Hands a TPP_RECORD_ANSWER to its destination, and returns that; or NULL. */
struct destination *prober_take(struct prober *prober,
				const struct tpp_record *record);
/* Its answers will be ignored. */
void prober_forget(struct prober *prober, const struct destination *dest);

#endif /* TPPD_FLOWS_PROBER_H */
