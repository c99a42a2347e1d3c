/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A network as routing sees it: a plain directed graph, from discovery or from
 * a file. Nodes and arcs are named by their index. Every link is two arcs, and
 * nothing changes once paths have been asked for. For one thread only.
 */
#ifndef NETWORK_NETWORK_H
#define NETWORK_NETWORK_H

#include "cluster/fabric.h"

/* Room for a fat tree of 48-port switches with its hosts. */
#define NETWORK_MAX_NODES 32768
#define NETWORK_MAX_LINKS 131072
#define NETWORK_MAX_PATHS 64 /* between two nodes */
#define NETWORK_NONE UINT32_MAX
/* A node's name, and for a guest a colon and a port. */
#define NETWORK_NAME_LEN (CLUSTER_NAME_LEN + 6)
/* A path's cost is its delay and this for each arc, so equal delays go by hops. */
#define NETWORK_HOP_COST 50000
#define NETWORK_USUAL_MTU 1500

struct network_node {
	char name[NETWORK_NAME_LEN];
	bool is_host; /* it stamps, so it can be a flow's ingress */
	bool is_switch; /* only these are ever crossed */
	bool is_guest; /* it stands for what lies behind an edge port */
	bool slotted; /* it runs the module, and so has the slotted qdisc */
	bool lacks_classes; /* its release cannot keep a fixed bound */
	bool is_stopping; /* no reservation may end there */
	uint32_t switch_id; /* or 0 */
	uint8_t addresses[FABRIC_MAX_ADDRESSES][16];
	size_t address_count;
	uint32_t first_arc, last_arc; /* that leave it, or NETWORK_NONE */
	uint32_t degree;
};

struct network_arc {
	uint32_t from, to;
	uint32_t reverse;
	uint32_t next; /* that leaves `from`, or NETWORK_NONE */
	uint16_t out_port; /* of `from` */
	uint16_t in_port; /* of `to` */
	uint32_t mtu; /* of the output port; 0 if unknown */
	uint64_t capacity; /* bit/s; 0 if unknown */
	bool is_guessed; /* a file did not state all of that */
	bool lacks_delay; /* nothing told it, so it is 0 */
	uint64_t delay; /* ns of propagation */
};

static inline uint32_t network_mtu(const struct network_arc *arc)
{
	return arc->mtu ?: NETWORK_USUAL_MTU;
}

struct path_cache;
void path_cache_free(struct path_cache *cache); /* for network_free() */

struct network {
	struct network_node *nodes;
	struct network_arc *arcs; /* link N is the arcs 2N and 2N + 1 */
	uint32_t node_count, arc_count;
	json_t *assumed; /* sentences: what a file left unsaid */
	json_t *by_name;
	struct path_cache *cache;
};

#define for_each_arc_from(arc, network, node)                 \
	for (uint32_t arc = (network)->nodes[node].first_arc; \
	     arc != NETWORK_NONE; arc = (network)->arcs[arc].next)

/*
 * Nodes keep the fabric's order and so its indexes. Only links that are up at
 * both ends become arcs, and parallel ones stay apart.
 */
int network_from_fabric(struct network **network, const struct fabric *fabric,
			struct tpp_error *err);
/* Adds a host named NODE:PORT for whatever lies behind each edge port. */
int network_add_guests(struct network *network, const struct fabric *fabric,
		       struct tpp_error *err);
/*
 * Gives each link the delay that its ports' configurations state. Routing does
 * without, so that its shortest paths are those that ECMP has.
 */
void network_add_delays(struct network *network, const struct fabric *fabric);
/*
 * Reads our YAML, containerlab's, GML or GraphML, told apart by content. Parallel
 * edges become one link.
 * An error's message starts with the file and the line.
 */
int network_load(struct network **network, const char *path,
		 struct tpp_error *err);
void network_free(struct network *network);

/* For the files that go with one. "-" is standard input. Always free `*text`. */
int network_read_file(const char *path, char **text, size_t *len,
		      struct tpp_error *err);
/* Puts the file and the error's position in its message, and returns `ret`. */
int network_blame_file(const char *path, int ret, struct tpp_error *err);

/* For building one by hand. NULL without memory. */
struct network *network_new(void);
/* Returns the index of a node with no role yet, or a negative errno. */
int network_add_node(struct network *network, const char *name,
		     struct tpp_error *err);
/*
 * Returns the arc from `a` to `b`, or a negative errno. Each node's ports are
 * numbered from 1 in the order of these calls.
 */
int network_add_link(struct network *network, uint32_t a, uint32_t b,
		     uint64_t capacity, uint64_t delay, struct tpp_error *err);
/* Notes what was assumed of so many nodes or links, if of any. */
void network_assume(struct network *network, unsigned int count,
		    const char *what);

/* These return NETWORK_NONE if there is none. */
uint32_t network_find(const struct network *network, const char *name);
uint32_t network_arc_at(const struct network *network, uint32_t node,
			uint16_t out_port);

/* For a name that a user typed: case counts only where it has to. */
int network_lookup(const struct network *network, const char *name,
		   uint32_t *node, struct tpp_error *err);

struct network_path {
	const uint32_t *arcs;
	uint32_t length;
	uint64_t delay, cost;
};

static inline bool path_crosses(const struct network_path *path, uint32_t arc)
{
	for (uint32_t i = 0; i < path->length; i++)
		if (path->arcs[i] == arc)
			return true;
	return false;
}

/*
 * Up to `most` loop-free paths, cheapest first. Returns how many, which is 0 if
 * `from` is `to`, or a negative errno. They are cached, and last as long as the
 * network.
 */
int network_paths(struct network *network, uint32_t from, uint32_t to,
		  unsigned int most, const struct network_path **paths,
		  struct tpp_error *err);

#endif /* NETWORK_NETWORK_H */
