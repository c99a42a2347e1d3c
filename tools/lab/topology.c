// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The graph, and paths through it. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "cli/cli.h"
#include "topology.h"

#define UNREACHED USHRT_MAX

struct node *topology_add_node(struct topology *topology, bool is_host)
{
	struct node *node = &topology->nodes[topology->node_count];

	node->index = topology->node_count++;
	node->is_host = is_host;
	node->number = is_host ? ++topology->host_count :
				 topology->node_count - topology->host_count;
	snprintf(node->name, sizeof(node->name), "%c%u", is_host ? 'h' : 's',
		 node->number);
	return node;
}

static void add_port(struct node *node, struct port *port, struct port *peer)
{
	struct port **tail = &node->ports;

	while (*tail)
		tail = &(*tail)->next;
	*tail = port;
	port->node = node;
	port->peer = peer;
	port->number = ++node->port_count;
	snprintf(port->dev, sizeof(port->dev), "eth%u",
		 node->is_host ? 0 : port->number);
}

struct link *topology_add_link(struct topology *topology, struct node *a,
			       struct node *b)
{
	struct link *link = &topology->links[topology->link_count++];

	add_port(a, &link->a, &link->b);
	add_port(b, &link->b, &link->a);
	return link;
}

void node_host_name(const struct node *node, char name[TOPOLOGY_LABEL_LEN])
{
	size_t len = 0;

	for (const char *c = node->label; *c; c++) {
		if (isalnum((unsigned char)*c) || *c == '_' || *c == '.')
			name[len++] = *c;
		else if (len && name[len - 1] != '-')
			name[len++] = '-';
	}
	name[len - (len && name[len - 1] == '-')] = '\0';
}

enum likeness {
	UNLIKE,
	LIKE_HOST_NAME,
	LIKE_LABEL,
	SAME_LABEL,
	SAME_NAME
};

static enum likeness compare(const struct node *node, const char *name)
{
	char host_name[TOPOLOGY_LABEL_LEN];

	if (!strcmp(node->name, name))
		return SAME_NAME;
	if (!*name)
		return UNLIKE;
	if (!strcasecmp(node->label, name))
		return strcmp(node->label, name) ? LIKE_LABEL : SAME_LABEL;
	node_host_name(node, host_name);
	return strcasecmp(host_name, name) ? UNLIKE : LIKE_HOST_NAME;
}

static const struct node *find(const struct topology *topology,
			       const char *name, bool hosts_only)
{
	const struct node *found = NULL;
	enum likeness best = UNLIKE;

	for_each_node(node, topology) {
		enum likeness likeness = compare(node, name);

		if (likeness > best && (node->is_host || !hosts_only)) {
			best = likeness;
			found = node;
		}
	}
	return found;
}

const struct node *topology_find(const struct topology *topology,
				 const char *name)
{
	return find(topology, name, false);
}

const struct node *topology_find_host(const struct topology *topology,
				      const char *name)
{
	return find(topology, name, true);
}

/* Breadth first. `via`, if not NULL, gets each node's port towards `from`. */
static void search(const struct node *from, unsigned short *hops,
		   const struct port **via)
{
	const struct node *queue[TOPOLOGY_MAX_NODES];
	unsigned int head = 0, tail = 0;

	for (unsigned int i = 0; i < TOPOLOGY_MAX_NODES; i++)
		hops[i] = UNREACHED;
	hops[from->index] = 0;
	queue[tail++] = from;
	while (head < tail) {
		const struct node *node = queue[head++];

		for_each_port(port, node) {
			const struct node *next = port->peer->node;

			if (port->blocked || hops[next->index] != UNREACHED)
				continue;
			hops[next->index] = hops[node->index] + 1;
			if (via)
				via[next->index] = port->peer;
			queue[tail++] = next;
		}
	}
}

void topology_span(struct topology *topology)
{
	const struct port *via[TOPOLOGY_MAX_NODES] = { NULL };
	unsigned short hops[TOPOLOGY_MAX_NODES];

	/* The last node is a spine or core switch, where there are any. */
	search(&topology->nodes[topology->node_count - 1], hops, via);
	for (unsigned int i = 0; i < topology->link_count; i++) {
		struct link *link = &topology->links[i];

		link->a.blocked = via[link->a.node->index] != &link->a &&
				  via[link->b.node->index] != &link->b;
		link->b.blocked = link->a.blocked;
	}
}

struct paths *paths_find(const struct topology *topology)
{
	struct paths *paths = cli_alloc(1, sizeof(*paths));

	for_each_node(node, topology)
		search(node, paths->hops[node->index], NULL);
	return paths;
}

bool paths_lead(const struct paths *paths, const struct port *port,
		const struct node *to)
{
	const unsigned short *hops = paths->hops[to->index];

	return !port->blocked &&
	       hops[port->peer->node->index] < hops[port->node->index];
}

static unsigned int count_next_hops(const struct paths *paths,
				    const struct node *from,
				    const struct node *to)
{
	unsigned int count = 0;

	for_each_port(port, from)
		count += paths_lead(paths, port, to);
	return count;
}

bool paths_branch(const struct paths *paths, const struct topology *topology)
{
	for_each_node(from, topology)
		for_each_node(to, topology)
			if (to->is_host && count_next_hops(paths, from, to) > 1)
				return true;
	return false;
}

unsigned int paths_tier(const struct paths *paths,
			const struct topology *topology,
			const struct node *node)
{
	const unsigned short *hops = paths->hops[node->index];
	unsigned int tier = UNREACHED;

	for_each_node(host, topology)
		if (host->is_host && hops[host->index] < tier)
			tier = hops[host->index];
	return tier;
}
