/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A network while its file is read, in any format. What the file leaves unsaid
 * is filled in at the end, and noted. Errors name no place: the reader knows it.
 */
#ifndef NETWORK_DRAFT_H
#define NETWORK_DRAFT_H

#include "network.h"

#define DRAFT_MIN_RATE 8000ULL
#define DRAFT_MAX_RATE 4000000000000ULL
#define DRAFT_MAX_DELAY (10 * NS_PER_S)
#define DRAFT_NO_DELAY UINT64_MAX
#define DRAFT_MIN_MTU 1280
#define DRAFT_MAX_MTU 65535
#define DRAFT_FIBRE_NS_PER_KM 5000
#define DRAFT_FORMATS "our YAML, containerlab's YAML, GML and GraphML"
/* With a number, this starts the name of a GraphML key that an earlier one has. */
#define DRAFT_REPEATED_KEY '~'

/* In degrees; NAN if unknown. */
struct position {
	double latitude, longitude;
};

struct draft_link {
	uint32_t a, b;
	uint64_t rate; /* or 0 */
	uint64_t delay; /* or DRAFT_NO_DELAY */
	uint32_t mtu; /* or 0 */
};

struct draft {
	struct network *network;
	struct tpp_error *err;
	bool is_directed; /* then a link may be given once each way */
	struct position *positions; /* by node */
	json_t *by_ends; /* each link's first arc */
	unsigned int loops, parallels, unrated;
};

/* Returns the index of a switch that has the slotted qdisc, or an errno. */
int draft_add_node(struct draft *draft, const char *name,
		   struct position position);
int draft_add_link(struct draft *draft, struct draft_link link);
int draft_finish(struct draft *draft);

/* The formats. `text` ends with a NUL, and may be changed. */
int draft_read_yaml(struct draft *draft, char *text, size_t len);
int draft_read_gml(struct draft *draft, char *text, size_t len);
int draft_read_graphml(struct draft *draft, char *text, size_t len);
/* Refuses a file that is none of them. */
int draft_refuse_format(struct draft *draft);

/* What those hand over to. */
struct igraph_s;
int draft_read_attributes(struct draft *draft, const struct igraph_s *graph);
bool is_containerlab(struct doc *doc, const yaml_node_t *root);
int draft_read_containerlab(struct draft *draft, struct doc *doc,
			    const yaml_node_t *root);

#endif /* NETWORK_DRAFT_H */
