/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What a NIC does for the UDP wrapper. */
#ifndef TOOLS_DOCTOR_NIC_H
#define TOOLS_DOCTOR_NIC_H

#include <stdbool.h>
#include <stddef.h>

enum nic_offload {
	OFFLOAD_ABSENT,
	OFFLOAD_OFF, /* and may be turned on */
	OFFLOAD_ON,
};

enum nic_hash {
	HASH_UNKNOWN,
	HASH_ADDRESSES,
	HASH_PORTS,
};

struct nic {
	char name[16], driver[32];
	enum nic_offload segments_tunnels, sums;
	unsigned int rx_queues; /* 0 if the driver does not say */
	enum nic_hash udp_hash[2]; /* of IPv4 and IPv6 */
};

/* What the box's ports ask of it. */
struct nic_load {
	bool wraps; /* else it only receives wrappers, and forwards them */
	bool on_bpf;
	size_t longest_tpp; /* of the rules; 0 if there are none */
};

/* Asks the driver of nic->name for the rest. Returns 0 or a negative errno. */
int nic_query(struct nic *nic);
/* Reports what it will do slowly or wrongly, or that there is nothing. */
void nic_judge(const struct nic *nic, const struct nic_load *load);

#endif /* TOOLS_DOCTOR_NIC_H */
