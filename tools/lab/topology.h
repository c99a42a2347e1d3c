/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A topology is a plain, connected graph of hosts and switches. Hosts are
 * named h1, h2... and switches s1, s2... in the order they are added. A host
 * has one link, to a switch. Each node numbers its ports from 1 in link order.
 */
#ifndef LAB_TOPOLOGY_H
#define LAB_TOPOLOGY_H

#include <stdbool.h>
#include <stdint.h>

#define TOPOLOGY_MAX_NODES 512
#define TOPOLOGY_MAX_LINKS 2048
/* A route with more would not fit on one line of `ip -batch`. */
#define TOPOLOGY_MAX_NEXT_HOPS 16
#define TOPOLOGY_LABEL_LEN 72

struct node;

struct port {
	struct node *node;
	struct port *peer;
	struct port *next; /* of the same node */
	unsigned int number;
	/* As its file gave them, until lab_settle() fills in the lab's own. */
	uint64_t rate; /* bit/s; stays 0 for the lab's */
	uint64_t delay; /* ns, one way */
	unsigned int mtu;
	bool blocked; /* left out of the spanning tree */
	char dev[16];
	char nic[16]; /* the machine's device that it is made of, or "" */
};

struct link {
	struct port a, b;
};

struct node {
	bool is_host;
	unsigned int index; /* in the topology */
	unsigned int number; /* the N of hN or sN */
	unsigned int port_count;
	struct port *ports;
	char name[16];
	char label
		[TOPOLOGY_LABEL_LEN]; /* its name in the file that it came from, or "" */
};

struct topology {
	unsigned int node_count, host_count, link_count;
	struct node nodes[TOPOLOGY_MAX_NODES];
	struct link links[TOPOLOGY_MAX_LINKS];
};

#define for_each_node(n, topology)                     \
	for (const struct node *n = (topology)->nodes; \
	     n < (topology)->nodes + (topology)->node_count; n++)
#define for_each_port(p, node) \
	for (const struct port *p = (node)->ports; p; p = p->next)

/* The caller keeps within the limits. */
struct node *topology_add_node(struct topology *topology, bool is_host);
struct link *topology_add_link(struct topology *topology, struct node *a,
			       struct node *b);
/*
 * By our name for it or its file's; NULL if there is none. Where a file's node
 * became a host and a switch, its name is the host's.
 */
const struct node *topology_find(const struct topology *topology,
				 const char *name);
/* The same among the hosts only. */
const struct node *topology_find_host(const struct topology *topology,
				      const char *name);
/* The file's name, with '-' for each run of what a host name cannot have. */
void node_host_name(const struct node *node, char name[TOPOLOGY_LABEL_LEN]);

/* These fill an empty topology, and return an exit status. */
/* From such as "fattree:4", or else from the file of that name. */
int topology_parse(struct topology *topology, const char *text);
int topology_load(struct topology *topology, const char *path);

/* Blocks as many links as it takes to leave no loop. */
void topology_span(struct topology *topology);

/* Shortest paths over the links that are not blocked. Release with free(). */
struct paths {
	unsigned short hops[TOPOLOGY_MAX_NODES][TOPOLOGY_MAX_NODES];
};

struct paths *paths_find(const struct topology *topology);
/* Whether a shortest path to `to` leaves by `port`. */
bool paths_lead(const struct paths *paths, const struct port *port,
		const struct node *to);
/* Whether any switch has a choice of ports towards a host. */
bool paths_branch(const struct paths *paths, const struct topology *topology);
/* How many links lie between `node` and the nearest host. */
unsigned int paths_tier(const struct paths *paths,
			const struct topology *topology,
			const struct node *node);

#endif /* LAB_TOPOLOGY_H */
