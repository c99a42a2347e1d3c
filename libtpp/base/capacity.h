/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Finds out how fast devices can send. Neither installed nor exported. */
#ifndef TPP_CAPACITY_H
#define TPP_CAPACITY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct nlattr;
struct tpp_error;

/* Of a root qdisc that tppd put there to pace flows. It limits no device. */
#define TPP_PACER_HANDLE 0x66660000U

struct tpp_capacity {
	uint32_t ifindex; /* the question */
	uint64_t rate; /* the answer, in bit/s; 0 if unknown */
	bool htb; /* the root qdisc is an HTB */
	bool filtered; /* it has filters that may look at a packet's headers */
};

/*
 * Gives each device the rate of its root TBF or slotted qdisc, or of its root
 * HTB's top classes together, else the speed of its link. Ask about many devices
 * at once: the kernel only lists the qdiscs of all of them.
 */
int tpp_capacity_find(struct tpp_capacity *devices, size_t count,
		      struct tpp_error *err);

/* Two parts of that, in bit/s. `fd` is any socket of the device's namespace. */
uint64_t tpp_tbf_rate(const struct nlattr *options);
uint64_t tpp_link_speed(int fd, uint32_t ifindex);

#endif /* TPP_CAPACITY_H */
