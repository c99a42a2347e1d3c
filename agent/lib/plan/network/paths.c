// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The t shortest paths, by igraph's Yen.
 *
 * Yen runs Dijkstra once for each node of each path, which on a whole network
 * is slow. But no path through an arc costs less than the way to its tail, the
 * arc, and the way on from its head. So Yen gets only the arcs for which that
 * floor is lowest, and more until no arc left out could better the result.
 */
#include <math.h>
#include <search.h>
#include <stdlib.h>

#include <igraph.h>
#include <sys/param.h>

#include "network.h"

/* Yen first gets this many arcs, and this many for each path that is wanted. */
#define FIRST_ARCS 16
#define ARCS_PER_PATH 3

struct path_set {
	uint64_t key;
	int count;
	struct network_path paths[]; /* then their arcs */
};

struct path_cache {
	igraph_t links; /* undirected, each as cheap as its cheaper arc */
	igraph_vector_t costs;
	igraph_matrix_t *distances; /* a row from each node, once needed */
	uint32_t node_count;
	void *sets; /* a tsearch() tree */
};

struct candidate {
	double floor;
	uint32_t arc;
};

struct search {
	const struct network *network;
	uint32_t from, to;
	unsigned int most;
	struct candidate *candidates; /* lowest floor first */
	size_t count;
	uint32_t *vertex; /* by node: its number in the part, from 1 */
};

static uint64_t arc_cost(const struct network_arc *arc)
{
	return arc->delay + NETWORK_HOP_COST;
}

void path_cache_free(struct path_cache *cache)
{
	if (!cache)
		return;
	for (uint32_t i = 0; i < cache->node_count; i++)
		if (cache->distances[i].nrow)
			igraph_matrix_destroy(&cache->distances[i]);
	igraph_destroy(&cache->links);
	igraph_vector_destroy(&cache->costs);
	tdestroy(cache->sets, free);
	free(cache->distances);
	free(cache);
}

static struct path_cache *cache_new(const struct network *network)
{
	struct path_cache *cache = calloc(1, sizeof(*cache));
	igraph_vector_int_t ends;

	if (!cache || igraph_vector_int_init(&ends, network->arc_count))
		goto free_cache;
	cache->node_count = network->node_count;
	cache->distances =
		calloc(network->node_count, sizeof(*cache->distances));
	if (!cache->distances ||
	    igraph_vector_init(&cache->costs, network->arc_count / 2))
		goto free_ends;
	for (uint32_t i = 0; i < network->arc_count; i++) {
		VECTOR(ends)[i] = network->arcs[i].from;
		VECTOR(cache->costs)
		[i / 2] = fmin((double)arc_cost(&network->arcs[i]),
			       (double)arc_cost(&network->arcs[i ^ 1]));
	}
	if (!igraph_create(&cache->links, &ends, network->node_count,
			   IGRAPH_UNDIRECTED)) {
		igraph_vector_int_destroy(&ends);
		return cache;
	}
	igraph_vector_destroy(&cache->costs);
free_ends:
	free(cache->distances);
	igraph_vector_int_destroy(&ends);
free_cache:
	free(cache);
	return NULL;
}

/* They may cross hosts, which only makes a floor lower than it could be. */
static const double *distances_from(struct path_cache *cache, uint32_t node)
{
	igraph_matrix_t *row = &cache->distances[node];

	if (row->nrow)
		return &MATRIX(*row, 0, 0);
	if (igraph_matrix_init(row, 0, 0))
		return NULL;
	if (!igraph_distances_dijkstra(&cache->links, row, igraph_vss_1(node),
				       igraph_vss_all(), &cache->costs,
				       IGRAPH_ALL))
		return &MATRIX(*row, 0, 0);
	igraph_matrix_destroy(row);
	row->nrow = 0;
	return NULL;
}

static int by_floor(const void *a, const void *b)
{
	const struct candidate *left = a, *right = b;

	return cmp_int(left->floor, right->floor) ?:
		       cmp_int(left->arc, right->arc);
}

static bool may_cross(const struct search *search, uint32_t node)
{
	const struct network_node *it = &search->network->nodes[node];

	return it->is_switch && it->degree > 1 && node != search->from &&
	       node != search->to;
}

static void rank_arcs(struct search *search, const double *before,
		      const double *after)
{
	for (uint32_t i = 0; i < search->network->arc_count; i++) {
		const struct network_arc *arc = &search->network->arcs[i];
		double floor = before[arc->from] + (double)arc_cost(arc) +
			       after[arc->to];

		if (isfinite(floor) &&
		    (arc->from == search->from ||
		     may_cross(search, arc->from)) &&
		    (arc->to == search->to || may_cross(search, arc->to)))
			search->candidates[search->count++] =
				(struct candidate){ floor, i };
	}
	qsort(search->candidates, search->count, sizeof(struct candidate),
	      by_floor);
}

static struct path_set *keep_paths(const struct search *search,
				   const igraph_vector_int_list_t *found)
{
	size_t count = igraph_vector_int_list_size(found), total = 0;
	struct path_set *set;
	uint32_t *arcs;

	for (size_t i = 0; i < count; i++)
		total += igraph_vector_int_size(&VECTOR(*found)[i]);
	set = calloc(1, sizeof(*set) + count * sizeof(*set->paths) +
				total * sizeof(*arcs));
	if (!set)
		return NULL;
	arcs = (uint32_t *)(set->paths + count);
	for (size_t i = 0; i < count; i++) {
		const igraph_vector_int_t *edges = &VECTOR(*found)[i];
		struct network_path *path = &set->paths[set->count];

		path->arcs = arcs;
		path->length = igraph_vector_int_size(edges);
		for (uint32_t j = 0; j < path->length; j++, arcs++) {
			*arcs = search->candidates[VECTOR(*edges)[j]].arc;
			path->delay += search->network->arcs[*arcs].delay;
			path->cost += arc_cost(&search->network->arcs[*arcs]);
		}
		set->count += path->length > 0;
	}
	return set;
}

/* The part only grows, so nodes keep their numbers from one try to the next. */
static igraph_integer_t vertex_of(struct search *search, uint32_t node,
				  uint32_t *last)
{
	if (!search->vertex[node])
		search->vertex[node] = ++*last;
	*last = MAX(*last, search->vertex[node]);
	return search->vertex[node] - 1;
}

static struct path_set *search_part(struct search *search, size_t size)
{
	struct path_set *set = NULL;
	igraph_vector_int_list_t found;
	igraph_vector_int_t ends;
	igraph_vector_t costs;
	uint32_t last = 0;
	igraph_t part;

	if (igraph_vector_int_init(&ends, 2 * (igraph_integer_t)size))
		return NULL;
	if (igraph_vector_init(&costs, (igraph_integer_t)size))
		goto free_ends;
	if (igraph_vector_int_list_init(&found, 0))
		goto free_costs;
	vertex_of(search, search->from, &last);
	vertex_of(search, search->to, &last);
	for (size_t i = 0; i < size; i++) {
		const struct network_arc *arc =
			&search->network->arcs[search->candidates[i].arc];

		VECTOR(ends)[2 * i] = vertex_of(search, arc->from, &last);
		VECTOR(ends)[2 * i + 1] = vertex_of(search, arc->to, &last);
		VECTOR(costs)[i] = (double)arc_cost(arc);
	}
	if (igraph_create(&part, &ends, last, IGRAPH_DIRECTED))
		goto free_found;
	if (!igraph_get_k_shortest_paths(&part, &costs, NULL, &found,
					 search->most, 0, 1, IGRAPH_OUT))
		set = keep_paths(search, &found);
	igraph_destroy(&part);
free_found:
	igraph_vector_int_list_destroy(&found);
free_costs:
	igraph_vector_destroy(&costs);
free_ends:
	igraph_vector_int_destroy(&ends);
	return set;
}

/* How many arcs the next try needs; `size` if this one's result stands. */
static size_t next_size(const struct search *search, const struct path_set *set,
			size_t size)
{
	if (set->count < (int)search->most)
		return MIN(2 * size, search->count);
	while (size < search->count &&
	       search->candidates[size].floor <
		       (double)set->paths[set->count - 1].cost)
		size++;
	return size;
}

static struct path_set *widen(struct search *search)
{
	size_t size, next = FIRST_ARCS + ARCS_PER_PATH * search->most;
	struct path_set *set = NULL;

	do {
		size = MIN(next, search->count);
		free(set);
		set = search_part(search, size);
		next = set ? next_size(search, set, size) : size;
	} while (next != size);
	return set;
}

static struct path_set *find_paths(struct network *network, uint32_t from,
				   uint32_t to, unsigned int most)
{
	struct search search = { network, from, to, .most = most };
	const double *before, *after;
	struct path_set *set = NULL;

	if (!network->cache)
		network->cache = cache_new(network);
	if (!network->cache)
		return NULL;
	before = distances_from(network->cache, from);
	after = distances_from(network->cache, to);
	search.candidates =
		calloc(network->arc_count + 1, sizeof(struct candidate));
	search.vertex = calloc(network->node_count, sizeof(uint32_t));
	if (before && after && search.candidates && search.vertex) {
		rank_arcs(&search, before, after);
		set = widen(&search);
	}
	free(search.candidates);
	free(search.vertex);
	return set;
}

static int by_key(const void *a, const void *b)
{
	return cmp_int(*(const uint64_t *)a, *(const uint64_t *)b);
}

int network_paths(struct network *network, uint32_t from, uint32_t to,
		  unsigned int most, const struct network_path **paths,
		  struct tpp_error *err)
{
	uint64_t key = ((uint64_t)from * NETWORK_MAX_NODES + to) << 8 | most;
	struct path_set *set, **known;

	if (!most || most > NETWORK_MAX_PATHS)
		return tpp_fail(err, -EINVAL, "ask for 1 to %d paths",
				NETWORK_MAX_PATHS);
	*paths = NULL;
	if (from == to)
		return 0;
	known = network->cache ? tfind(&key, &network->cache->sets, by_key) :
				 NULL;
	if (!known) {
		/* By default igraph aborts on an error, and prints warnings. */
		igraph_set_error_handler(igraph_error_handler_ignore);
		igraph_set_warning_handler(igraph_warning_handler_ignore);
		set = find_paths(network, from, to, most);
		if (set) {
			set->key = key;
			known = tsearch(set, &network->cache->sets, by_key);
		}
		if (!known) {
			free(set);
			return out_of_memory(err);
		}
	}
	*paths = (*known)->paths;
	return (*known)->count;
}
