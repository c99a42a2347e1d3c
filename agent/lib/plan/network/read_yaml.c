// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Our own format of topology. docs/schemes/planning.md describes it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "draft.h"

enum {
	DATAPATH_KMOD,
	DATAPATH_BPF
};

struct node_text {
	char name[CLUSTER_NAME_LEN];
	struct position position;
	uint32_t datapath;
};

/* The top level has a link's keys too, as defaults. */
struct link_text {
	struct draft_link link;
	const yaml_node_t *a, *b;
	const yaml_node_t *hosts, *switches, *links;
	uint32_t version;
};

static int read_degrees(struct doc *doc, const yaml_node_t *node,
			const struct doc_key *key, void *field)
{
	double *degrees = field;
	const char *text;
	char *end;
	int ret = doc_text(doc, node, key->name, &text);

	if (ret)
		return ret;
	*degrees = strtod(text, &end);
	if (end == text || *end || !isfinite(*degrees))
		return doc_fail(
			doc, node,
			"%s: write degrees, such as -33.87, not '%.64s'",
			key->name, text);
	return 0;
}

static const char *const datapaths[] = { "kmod", "bpf" };

#define NODE(member) .offset = offsetof(struct node_text, member)
static const struct doc_key node_keys[] = {
	{ "name", doc_string, NODE(name), .required = true,
	  .max = CLUSTER_NAME_LEN - 1 },
	{ "latitude", read_degrees, NODE(position.latitude) },
	{ "longitude", read_degrees, NODE(position.longitude) },
	{ "datapath", doc_word, NODE(datapath), .max = DATAPATH_BPF,
	  .words = datapaths },
	{ 0 },
};

/* clang-format off */
#define LINK(member) .offset = offsetof(struct link_text, member)
#define LINK_KEYS \
	{ "rate", doc_rate, LINK(link.rate), .min = DRAFT_MIN_RATE, .max = DRAFT_MAX_RATE }, \
	{ "delay", doc_time, LINK(link.delay), .max = DRAFT_MAX_DELAY }, \
	{ "mtu", doc_number, LINK(link.mtu), .min = DRAFT_MIN_MTU, .max = DRAFT_MAX_MTU }
/* clang-format on */

static const struct doc_key link_keys[] = {
	{ "a", doc_node, LINK(a), .required = true },
	{ "b", doc_node, LINK(b), .required = true },
	LINK_KEYS,
	{ 0 },
};

static const struct doc_key top_keys[] = {
	{ "switches", doc_node, LINK(switches), .required = true },
	{ "hosts", doc_node, LINK(hosts) },
	{ "links", doc_node, LINK(links), .required = true },
	LINK_KEYS,
	DOC_KEY_VERSION(struct link_text),
	{ 0 },
};

static int read_node(struct draft *draft, struct doc *doc,
		     const yaml_node_t *item, bool is_host)
{
	struct node_text text = { .position = { NAN, NAN } };
	struct network_node *node;
	int ret = item->type == YAML_MAPPING_NODE ?
			  doc_mapping(doc, item, node_keys, &text) :
			  doc_string(doc, item, node_keys, text.name);

	if (ret)
		return ret;
	if (isnan(text.position.latitude) != isnan(text.position.longitude))
		return doc_fail(
			doc, item,
			"give both 'latitude' and 'longitude', or neither");
	ret = draft_add_node(draft, text.name, text.position);
	if (ret < 0)
		return doc_fail(doc, item, "%s", doc->err->message);
	node = &draft->network->nodes[ret];
	node->is_host = is_host;
	node->is_switch = !is_host;
	node->slotted = text.datapath == DATAPATH_KMOD;
	return 0;
}

static int read_nodes(struct draft *draft, struct doc *doc,
		      const yaml_node_t *list, bool are_hosts)
{
	size_t count;
	int ret = doc_list(doc, list, are_hosts ? "hosts" : "switches",
			   NETWORK_MAX_NODES, &count);

	for (size_t i = 0; !ret && i < count; i++)
		ret = read_node(draft, doc, doc_item(doc, list, i), are_hosts);
	return ret;
}

static int read_end(struct draft *draft, struct doc *doc,
		    const yaml_node_t *item, uint32_t *node)
{
	const char *name;
	int ret = doc_text(doc, item, "links", &name);

	if (!ret && network_lookup(draft->network, name, node, doc->err))
		return doc_fail(doc, item, "%s", doc->err->message);
	return ret;
}

static int read_link(struct draft *draft, struct doc *doc,
		     const yaml_node_t *item, struct link_text text)
{
	size_t count = 0;
	int ret = 0;

	if (item->type == YAML_MAPPING_NODE) {
		ret = doc_mapping(doc, item, link_keys, &text);
	} else if (!doc_list(doc, item, "links", 2, &count) && count == 2) {
		text.a = doc_item(doc, item, 0);
		text.b = doc_item(doc, item, 1);
	} else {
		return doc_fail(
			doc, item,
			"write a link as [A, B], or as {a: A, b: B, rate: 1gbit}");
	}
	if (!ret)
		ret = read_end(draft, doc, text.a, &text.link.a) ?:
			      read_end(draft, doc, text.b, &text.link.b);
	if (!ret && draft_add_link(draft, text.link))
		return doc_fail(doc, item, "%s", doc->err->message);
	return ret;
}

static int read_root(struct draft *draft, struct doc *doc,
		     const yaml_node_t *root)
{
	struct link_text top = { .link.delay = DRAFT_NO_DELAY };
	size_t count = 0;
	int ret = doc_mapping(doc, root, top_keys, &top);

	if (!ret)
		ret = read_nodes(draft, doc, top.hosts, true)		  ?:
			      read_nodes(draft, doc, top.switches, false) ?:
			      doc_list(doc, top.links, "links",
				       NETWORK_MAX_LINKS, &count);
	for (size_t i = 0; !ret && i < count; i++)
		ret = read_link(draft, doc, doc_item(doc, top.links, i), top);
	return ret;
}

static bool has_key(const char *text, const char *key)
{
	for (const char *at = text; (at = strcasestr(at, key));) {
		at += strlen(key);
		if (at[strspn(at, "\"' \t")] == ':')
			return true;
	}
	return false;
}

/* A complaint about YAML would mislead whoever has a file of some other kind. */
int draft_read_yaml(struct draft *draft, char *text, size_t len)
{
	bool is_ours = has_key(text, "switches") || has_key(text, "hosts");
	bool is_theirs = has_key(text, "topology") && has_key(text, "nodes");
	const yaml_node_t *root;
	struct doc doc;
	int ret;

	if (!is_ours && !is_theirs)
		return draft_refuse_format(draft);
	ret = doc_parse(&doc, text, len, draft->err);
	if (ret && is_theirs && strstr(text, "{{"))
		return tpp_fail(
			draft->err, ret,
			"this is a template; give the file that containerlab makes of it");
	if (ret)
		return ret;
	ret = doc_root(&doc, &root);
	if (!ret && is_containerlab(&doc, root))
		ret = draft_read_containerlab(draft, &doc, root);
	else if (!ret)
		ret = is_ours ? read_root(draft, &doc, root) :
				draft_refuse_format(draft);
	doc_free(&doc);
	return ret;
}
