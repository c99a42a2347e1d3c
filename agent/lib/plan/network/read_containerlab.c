// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * containerlab's topology files. Only the wiring is read, and every other key is
 * passed over. The files do not say which nodes forward, so that is told from
 * their kinds and their links.
 */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "attributes.h"
#include "draft.h"

struct reader {
	struct draft *draft;
	struct doc *doc;
	const yaml_node_t *topology;
	json_t *nodes; /* by name: whether it has a link */
	unsigned int outside;
};

static const char *text_of(const yaml_node_t *node)
{
	return node && node->type == YAML_SCALAR_NODE ?
		       (const char *)node->data.scalar.value :
		       "";
}

#define for_each_pair(pair, node)                                             \
	for (const yaml_node_pair_t *pair = (node)->data.mapping.pairs.start; \
	     pair < (node)->data.mapping.pairs.top; pair++)

static const yaml_node_t *
own_member(struct doc *doc, const yaml_node_t *mapping, const char *key)
{
	if (!mapping || mapping->type != YAML_MAPPING_NODE)
		return NULL;
	for_each_pair(pair, mapping)
		if (!strcasecmp(text_of(yaml_document_get_node(&doc->yaml,
							       pair->key)),
				key))
			return yaml_document_get_node(&doc->yaml, pair->value);
	return NULL;
}

/* NULL if there is none. One that is merged in by '<<' counts. */
static const yaml_node_t *member(struct doc *doc, const yaml_node_t *mapping,
				 const char *key)
{
	return own_member(doc, mapping, key) ?:
		       own_member(doc, own_member(doc, mapping, "<<"), key);
}

bool is_containerlab(struct doc *doc, const yaml_node_t *root)
{
	return member(doc, member(doc, root, "topology"), "nodes");
}

static bool is_linux(const struct reader *reader, const yaml_node_t *node)
{
	struct doc *doc = reader->doc;
	const yaml_node_t *group =
		member(doc, member(doc, reader->topology, "groups"),
		       text_of(member(doc, node, "group")));
	const char *kind = text_of(
		member(doc, node, "kind")	   ?:
			member(doc, group, "kind") ?:
			member(doc, member(doc, reader->topology, "defaults"),
			       "kind"));

	return !strcasecmp(kind, "linux") || !strcasecmp(kind, "ext-container");
}

/* An end is NODE:INTERFACE, or a mapping. Gives "" for one that leaves the lab. */
static int read_end(struct reader *reader, const yaml_node_t *end,
		    char name[NETWORK_NAME_LEN])
{
	const char *text = text_of(member(reader->doc, end, "node") ?: end);
	int len = (int)strcspn(text, ":");

	snprintf(name, NETWORK_NAME_LEN, "%.*s", len, text);
	if (json_object_get(reader->nodes, name))
		return 0;
	if (strcmp(name, "host") != 0 && strcmp(name, "mgmt-net") != 0 &&
	    strcmp(name, "macvlan") != 0)
		return doc_fail(reader->doc, end,
				"there is no node '%s' among topology.nodes",
				name);
	*name = '\0';
	return 0;
}

/* Links have no such keys of their own, so these are among their 'vars' or 'labels'. */
static int read_quantity(struct reader *reader, const yaml_node_t *item,
			 enum meaning meaning, uint64_t *value)
{
	bool is_rate = meaning == MEANS_RATE;
	struct doc *doc = reader->doc;
	const yaml_node_t *notes[] = { member(doc, item, "vars"),
				       member(doc, item, "labels") };

	for (size_t i = 0; i < sizeof(notes) / sizeof(*notes); i++) {
		if (!notes[i] || notes[i]->type != YAML_MAPPING_NODE)
			continue;
		for_each_pair(pair, notes[i]) {
			const yaml_node_t *node =
				yaml_document_get_node(&doc->yaml, pair->value);
			const char *key = text_of(
				yaml_document_get_node(&doc->yaml, pair->key));
			double unit, number;
			const struct attribute_name *known =
				attribute_named(key, true, &unit);

			if (!known || known->meaning != meaning)
				continue;
			number = unit ? unit * strtod(text_of(node), NULL) :
					(is_rate ? attribute_rate :
						   attribute_delay)(
						text_of(node));
			if (!(number >= (is_rate ? DRAFT_MIN_RATE : 0) &&
			      number <= (is_rate ? DRAFT_MAX_RATE :
						   DRAFT_MAX_DELAY)))
				return doc_fail(
					doc, node,
					"%s: write such as %s, not '%.64s'",
					key, is_rate ? "100mbit" : "5ms",
					text_of(node));
			*value = (uint64_t)number;
		}
	}
	return 0;
}

static int read_values(struct reader *reader, const yaml_node_t *item,
		       struct draft_link *link)
{
	static const struct doc_key mtu_key = { "mtu", .min = DRAFT_MIN_MTU,
						.max = DRAFT_MAX_MTU };
	const yaml_node_t *mtu = member(reader->doc, item, "mtu");

	return read_quantity(reader, item, MEANS_RATE, &link->rate)	      ?:
		       read_quantity(reader, item, MEANS_DELAY, &link->delay) ?:
		       mtu ?
		       doc_number(reader->doc, mtu, &mtu_key, &link->mtu) :
		       0;
}

/* With `adds` false, only notes which nodes have a link. */
static int read_link(struct reader *reader, const yaml_node_t *item, bool adds)
{
	const yaml_node_t *ends = member(reader->doc, item, "endpoints");
	struct draft_link link = { .delay = DRAFT_NO_DELAY };
	char a[NETWORK_NAME_LEN] = "", b[NETWORK_NAME_LEN] = "";
	struct doc *doc = reader->doc;
	size_t count = 0;
	int ret = 0;

	if (!member(doc, item, "endpoint")) {
		if (doc_list(doc, ends, "endpoints", 2, &count) || count != 2)
			return doc_fail(
				doc, item,
				"give a link two endpoints, such as endpoints: [\"a:eth1\", \"b:eth1\"]");
		ret = read_end(reader, doc_item(doc, ends, 0), a) ?:
			      read_end(reader, doc_item(doc, ends, 1), b);
	}
	if (ret || !*a || !*b) {
		reader->outside += adds;
		return ret;
	}
	if (!adds) {
		json_object_set_new_nocheck(reader->nodes, a, json_true());
		json_object_set_new_nocheck(reader->nodes, b, json_true());
		return 0;
	}
	link.a = network_find(reader->draft->network, a);
	link.b = network_find(reader->draft->network, b);
	ret = read_values(reader, item, &link);
	if (!ret && draft_add_link(reader->draft, link))
		return doc_fail(doc, item, "%s", doc->err->message);
	return ret;
}

static int read_links(struct reader *reader, bool adds)
{
	const yaml_node_t *links =
		member(reader->doc, reader->topology, "links");
	size_t count = 0;
	int ret = doc_list(reader->doc, links, "links", NETWORK_MAX_LINKS,
			   &count);

	for (size_t i = 0; !ret && i < count; i++)
		ret = read_link(reader, doc_item(reader->doc, links, i), adds);
	return ret;
}

static int list_nodes(struct reader *reader, const yaml_node_t *nodes)
{
	struct doc *doc = reader->doc;

	if (nodes->type != YAML_MAPPING_NODE)
		return doc_fail(doc, nodes,
				"nodes: write each as 'NAME: {kind: ...}'");
	for_each_pair(pair, nodes) {
		const yaml_node_t *key =
			yaml_document_get_node(&doc->yaml, pair->key);
		const char *name = text_of(key);

		if (!*name || strlen(name) >= CLUSTER_NAME_LEN)
			return doc_fail(doc, key,
					"name a node with 1 to %d characters",
					CLUSTER_NAME_LEN - 1);
		if (json_object_get(reader->nodes, name))
			return doc_fail(doc, key,
					"two nodes are named '%s'; rename one",
					name);
		if (json_object_set_new_nocheck(reader->nodes, name,
						json_false()))
			return out_of_memory(doc->err);
	}
	return 0;
}

/* For now every Linux box is a host too. */
static int add_nodes(struct reader *reader, const yaml_node_t *nodes)
{
	struct network *network = reader->draft->network;
	yaml_document_t *yaml = &reader->doc->yaml;
	unsigned int unlinked = 0;

	for_each_pair(pair, nodes) {
		const char *name =
			text_of(yaml_document_get_node(yaml, pair->key));
		int index;

		if (!json_is_true(json_object_get(reader->nodes, name))) {
			unlinked++;
			continue;
		}
		index = draft_add_node(reader->draft, name,
				       (struct position){ NAN, NAN });
		if (index < 0)
			return index;
		network->nodes[index].is_host = is_linux(
			reader, yaml_document_get_node(yaml, pair->value));
	}
	network_assume(network, unlinked, "nodes without a link, left out");
	return 0;
}

/* Flows need two ends. With fewer, every node is one, as in a map. */
static void find_hosts(struct network *network)
{
	struct network_node *nodes = network->nodes;
	unsigned int hosts = 0, routers = 0;

	for (uint32_t i = 0; i < network->node_count; i++) {
		bool is_leaf =
			nodes[i].degree == 1 &&
			nodes[network->arcs[nodes[i].first_arc].to].degree > 1;

		routers += nodes[i].is_host && !is_leaf;
		nodes[i].is_host &= is_leaf;
		hosts += nodes[i].is_host;
	}
	for (uint32_t i = 0; i < network->node_count; i++) {
		nodes[i].is_host &= hosts > 1;
		nodes[i].is_switch = !nodes[i].is_host;
	}
	if (hosts < 2)
		return;
	network_assume(network, hosts,
		       "linux nodes with one link, taken as hosts");
	network_assume(network, routers,
		       "linux nodes with more, taken as switches");
}

int draft_read_containerlab(struct draft *draft, struct doc *doc,
			    const yaml_node_t *root)
{
	struct reader reader = { draft, doc, member(doc, root, "topology"),
				 .nodes = json_object() };
	const yaml_node_t *nodes = member(doc, reader.topology, "nodes");
	int ret = list_nodes(&reader, nodes)	     ?:
			  read_links(&reader, false) ?:
			  add_nodes(&reader, nodes)  ?:
						       read_links(&reader, true);

	json_decref(reader.nodes);
	if (ret)
		return ret;
	network_assume(draft->network, reader.outside,
		       "links that leave the lab, left out");
	find_hosts(draft->network);
	return 0;
}
