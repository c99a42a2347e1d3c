/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * One output port: its epoch and slots, and the waits that they give. The
 * letters are those of kmod/uapi/tpp_slots.h. Times are in ns.
 */
#ifndef TUNEMAN_SCHEDULE_H
#define TUNEMAN_SCHEDULE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <tpp_slots.h>

struct port_spec {
	uint64_t capacity; /* C, in bit/s */
	uint64_t frame; /* F */
	uint64_t guard; /* G */
	uint64_t buffer; /* bytes that one input port may queue */
};

struct slot_claim {
	uint64_t rate; /* r, in bit/s; more than 0 */
	uint64_t longest_epoch; /* that suits its tightest flow */
	uint64_t ns; /* the answer */
};

struct port_spec port_spec_of(uint64_t capacity, uint32_t mtu, uint64_t guard,
			      uint64_t buffer);
/* 3F + K: what any packet may wait, however idle the port. */
uint64_t port_overhead(const struct port_spec *port);

/* Fills in the slots and returns the epoch, or 0 if none carries the rates. */
uint64_t schedule_solve(const struct port_spec *port, struct slot_claim *claims,
			size_t count);
/* Whether a slot of a given schedule keeps up with `rate`. */
bool slot_carries(const struct port_spec *port, uint64_t epoch, uint64_t slot,
		  uint64_t rate);

/* A queue is served at `rate` bit/s, once `latency` has passed. */
struct service {
	double rate, latency;
};

struct service slot_service(const struct port_spec *port, uint64_t epoch,
			    uint64_t slot);
/* The rate and the bursts, in bits, are those of the port's other classes. */
struct service class_service(const struct port_spec *port, uint64_t other_rate,
			     double other_bursts);

#endif /* TUNEMAN_SCHEDULE_H */
