/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The discovered topology, as the controller's jobs see it. It is built from
 * the nodes' reports and never changes; a new one replaces it. Two ports are
 * linked only if each hears the other.
 */
#ifndef CONTROLLER_FABRIC_H
#define CONTROLLER_FABRIC_H

#include <stdbool.h>
#include <stdint.h>

#include "protocol.h"

#define FABRIC_MAX_ADDRESSES 16
#define FABRIC_MAX_DELAY 10000000000ULL

struct fabric_node;

struct fabric_port {
	const struct fabric_node *node;
	const struct fabric_port *peer; /* or NULL */
	uint64_t capacity; /* bit/s; 0 if unknown */
	uint64_t delay; /* ns, of its link, if `has_delay` */
	uint32_t mtu; /* 0 if unknown */
	uint16_t number;
	uint8_t role; /* enum tpp_role */
	bool up, has_delay;
	char name[16];
};

struct fabric_node {
	char name[CLUSTER_NAME_LEN];
	bool is_host; /* it has a host or an edge port, so it stamps */
	bool is_switch; /* it has a fabric or an edge port, so it executes */
	bool has_module; /* else its datapath is eBPF */
	bool has_classes; /* it can enforce reservations with a fixed bound */
	bool is_stopping; /* its tppd will soon strip no more */
	uint32_t switch_id; /* from the registry; 0 until it has one */
	/* What its own file claims. */
	uint32_t configured_id, link_registers;
	uint8_t addresses[FABRIC_MAX_ADDRESSES][16];
	size_t address_count;
	struct fabric_port *ports; /* by number */
	size_t port_count;
};

struct fabric {
	struct fabric_node *nodes; /* by name */
	size_t node_count, link_count;
};

#define for_each_fabric_node(node, fabric)                     \
	for (const struct fabric_node *node = (fabric)->nodes; \
	     node < (fabric)->nodes + (fabric)->node_count; node++)
#define for_each_fabric_port(port, node)                     \
	for (const struct fabric_port *port = (node)->ports; \
	     port < (node)->ports + (node)->port_count; port++)

/* Both are objects by node name, or NULL. Returns NULL without memory. */
struct fabric *fabric_build(json_t *reports, const json_t *switch_ids);
void fabric_free(struct fabric *fabric);
const struct fabric_node *fabric_find(const struct fabric *fabric,
				      const char *name);
/* The value that the topology's bucket holds. */
json_t *fabric_to_json(const struct fabric *fabric);

#endif /* CONTROLLER_FABRIC_H */
