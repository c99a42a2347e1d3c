// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads the configuration, and finds things in it. */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <tpp/program.h>
#include <tpp/units.h>

#include "config.h"
#include "overlays.h"
#include "cluster/fabric.h"
#include "core/base/inet.h"
#include "datapath/datapath.h"
#include "names/names.h"

#define CONFIG_VERSION 1

struct top_level {
	struct tpp_switch_info sw;
	struct cgroup_setting cgroup;
	uint32_t version, datapath;
	bool multipath, proof, strict_proof, writes, entry_stats, wrapper_gro;
	const yaml_node_t *ports, *bridges, *prefixes, *builtin, *apps, *rules;
	const yaml_node_t *cluster, *sections[APPLICATIONS_MAX];
};

static const char *const datapaths[] = {
	[CONFIG_DATAPATH_AUTO] = "auto",
	[TPP_DATAPATH_BPF] = "bpf",
	[TPP_DATAPATH_KMOD] = "kmod",
};

static const char *const roles[] = {
	[TPP_ROLE_HOST] = "host",
	[TPP_ROLE_FABRIC] = "fabric",
	[TPP_ROLE_EDGE] = "edge",
	[TPP_ROLE_UNTRUSTED] = "untrusted",
};

static int read_version(struct doc *doc, const yaml_node_t *node,
			const struct doc_key *key, void *field)
{
	if (doc_number(doc, node, key, field))
		return doc_fail(
			doc, node,
			"this tppd reads only 'version: %d'; write that, or upgrade tppd",
			CONFIG_VERSION);
	return 0;
}

static int read_name(struct doc *doc, const yaml_node_t *node,
		     const struct doc_key *key, void *field)
{
	int ret = doc_string(doc, node, key, field);

	if (!ret && tpp_name_check(field, doc->err))
		return doc_blame(doc, node, "name");
	return ret;
}

static void name_after_host(char name[TPP_SWITCH_NAME_LEN])
{
	char host[HOST_NAME_MAX + 1] = "";

	gethostname(host, sizeof(host));
	tpp_name_clean(name, TPP_SWITCH_NAME_LEN, host, sizeof(host));
}

#define TOP(member) .offset = offsetof(struct top_level, member)
static const struct doc_key top_keys[] = {
	{ "version", read_version, TOP(version), .min = CONFIG_VERSION,
	  .max = CONFIG_VERSION },
	{ "switch_id", doc_number, TOP(sw.id), .max = UINT32_MAX },
	{ "name", read_name, TOP(sw.name), .max = TPP_SWITCH_NAME_LEN - 1 },
	{ "datapath", doc_word, TOP(datapath), .max = TPP_DATAPATH_KMOD,
	  .words = datapaths },
	{ "cgroup", cgroup_setting_read, TOP(cgroup), .max = PATH_MAX - 1 },
	{ "ports", doc_node, TOP(ports) },
	{ "bridges", doc_node, TOP(bridges) },
	{ "prefixes", doc_node, TOP(prefixes) },
	{ "multipath", doc_bool, TOP(multipath) },
	{ "proof", doc_bool, TOP(proof) },
	{ "strict_proof", doc_bool, TOP(strict_proof) },
	{ "writes", doc_bool, TOP(writes) },
	{ "entry_stats", doc_bool, TOP(entry_stats) },
	{ "wrapper_gro", doc_bool, TOP(wrapper_gro) },
	{ "tcp_room", doc_number, TOP(sw.tcp_room), .max = TPP_MAX_TCP_ROOM },
	{ "reply_rate", doc_number, TOP(sw.reply_rate),
	  .max = TPP_MAX_REPLY_RATE },
	{ "drop_rate", doc_number, TOP(sw.drop_rate),
	  .max = TPP_MAX_DROP_RATE },
	{ "overlays", overlays_read, TOP(sw.overlays) },
	{ "builtin", doc_node, TOP(builtin) },
	{ "apps", doc_node, TOP(apps) },
	{ "rules", doc_node, TOP(rules) },
	{ "cluster", doc_node, TOP(cluster) },
};
#define TOP_KEYS (sizeof(top_keys) / sizeof(top_keys[0]))

#define PORT(member) .offset = offsetof(struct config_port, member)
static const struct doc_key port_keys[] = {
	{ "name", doc_string, PORT(name), .required = true,
	  .max = CONFIG_PATTERN_MAX },
	{ "role", doc_word, PORT(spec.role), .required = true,
	  .min = TPP_ROLE_HOST, .max = TPP_ROLE_UNTRUSTED, .words = roles },
	{ "number", doc_number, PORT(spec.number), .min = 1,
	  .max = TPP_MAX_PORT_NUMBER },
	{ "capacity", doc_rate, PORT(spec.capacity), .min = 1000,
	  .max = CONFIG_CAPACITY_MAX },
	{ "delay", doc_time, PORT(delay), .max = FABRIC_MAX_DELAY },
	{ 0 },
};

static int read_port(struct doc *doc, const yaml_node_t *node,
		     struct config *config, size_t i)
{
	struct config_port *port = &config->ports[i];
	int ret;

	port->delay = CONFIG_NO_DELAY;
	ret = doc_mapping(doc, node, port_keys, port);
	if (ret)
		return ret;
	port->glob = strpbrk(port->name, "*?[");
	if (!port->glob &&
	    (strlen(port->name) >= IFNAMSIZ || strpbrk(port->name, "/: \t\n")))
		return doc_fail(
			doc, node,
			"no device can be called '%s'; 'ip link' lists the names",
			port->name);
	if (port->glob && port->spec.number)
		return doc_fail(
			doc, node,
			"'%s' may match several devices, which cannot share a number; name one, or remove the number",
			port->name);
	for (const struct config_port *other = config->ports; other < port;
	     other++) {
		if (!strcmp(other->name, port->name))
			return doc_fail(doc, node,
					"port '%s' comes twice; keep one",
					port->name);
		if (port->spec.number &&
		    other->spec.number == port->spec.number)
			return doc_fail(
				doc, node,
				"port '%s' has number %u already; choose another",
				other->name, port->spec.number);
	}
	return 0;
}

#define BRIDGE(member) .offset = offsetof(struct config_bridge, member)
static const struct doc_key bridge_keys[] = {
	{ "name", doc_string, BRIDGE(name), .required = true,
	  .max = IFNAMSIZ - 1 },
	{ "role", doc_word, BRIDGE(role), .required = true,
	  .min = TPP_ROLE_HOST, .max = TPP_ROLE_UNTRUSTED, .words = roles },
	{ "openflow_numbers", doc_bool, BRIDGE(openflow_numbers) },
	{ 0 },
};

static int read_bridge(struct doc *doc, const yaml_node_t *node,
		       struct config *config, size_t i)
{
	struct config_bridge *bridge = &config->bridges[i];
	int ret = doc_mapping(doc, node, bridge_keys, bridge);

	if (ret)
		return ret;
	if (strpbrk(bridge->name, "*?[/: \t\n"))
		return doc_fail(
			doc, node,
			"no bridge can be called '%s'; give one exact name, as 'ip link' lists it",
			bridge->name);
	if (config_find_bridge(config, bridge->name) != bridge)
		return doc_fail(doc, node, "bridge '%s' comes twice; keep one",
				bridge->name);
	return 0;
}

bool prefix_covers(const struct tpp_prefix_info *prefix, const uint8_t ip[16])
{
	union tpp_addr addr, start;

	memcpy(&addr, ip, sizeof(addr));
	memcpy(&start, prefix->addr, sizeof(start));
	return tpp_prefix_applies(&addr, prefix->len) &&
	       tpp_addr_within(&addr, &start, prefix->len);
}

bool config_in_prefixes(const struct config *config, const uint8_t addr[16])
{
	for (size_t i = 0; i < config->prefix_count; i++)
		if (prefix_covers(&config->prefixes[i], addr))
			return true;
	return false;
}

int config_prefix_compare(const void *a, const void *b)
{
	const struct tpp_prefix_info *left = a, *right = b;

	return memcmp(left->addr, right->addr, sizeof(left->addr)) ?:
		       left->len - right->len;
}

static int read_prefix(struct doc *doc, const yaml_node_t *node,
		       struct config *config, size_t i)
{
	struct tpp_prefix_info *prefix = &config->prefixes[i];
	const char *text;
	int ret = doc_text(doc, node, "prefixes", &text);

	prefix->size = sizeof(*prefix);
	if (!ret &&
	    tpp_prefix_parse(text, prefix->addr, &prefix->len, doc->err))
		return doc_blame(doc, node, "prefixes");
	return ret;
}

static int read_app(struct doc *doc, const yaml_node_t *node,
		    struct config *config, size_t i)
{
	struct policy *apps = config->apps, *app = &apps[i];
	int ret = policy_read(doc, node, app);

	if (ret)
		return ret;
	ret = policy_check_members(app, doc->err);
	for (const struct policy *other = apps; !ret && other < app; other++)
		ret = policy_check_pair(app, other, doc->err);
	return ret ? doc_fail(doc, node, "%s", doc->err->message) : 0;
}

static int read_builtin(struct doc *doc, const yaml_node_t *node,
			struct config *config)
{
	int ret = policy_read_builtin(doc, node, &config->builtin);

	if (!ret && node && policy_check_members(&config->builtin, doc->err))
		return doc_fail(doc, node, "%s", doc->err->message);
	return ret;
}

static int read_rule(struct doc *doc, const yaml_node_t *node,
		     struct config *config, size_t i)
{
	return config_read_rule(doc, node, config->apps, config->app_count,
				&config->rules[i]);
}

static int read_lists(struct doc *doc, const struct top_level *top,
		      struct config *config)
{
	int ret = 0;

/* Unless something has failed, makes config->ITEMS and has read_ITEM() fill it. */
#define READ_LIST(items, item, max)                                          \
	do {                                                                 \
		size_t count = 0;                                            \
                                                                             \
		ret = ret ?: doc_list(doc, top->items, #items, max, &count); \
		config->items = calloc(count + 1, sizeof(*config->items));   \
		if (!config->items)                                          \
			return out_of_memory(doc->err);                      \
		config->item##_count = count;                                \
		for (size_t i = 0; !ret && i < count; i++)                   \
			ret = read_##item(doc, doc_item(doc, top->items, i), \
					  config, i);                        \
	} while (0)

	READ_LIST(ports, port, TPP_MAX_PORTS);
	READ_LIST(bridges, bridge, CONFIG_BRIDGES_MAX);
	READ_LIST(prefixes, prefix, TPP_MAX_PREFIXES);
	qsort(config->prefixes, config->prefix_count, sizeof(*config->prefixes),
	      config_prefix_compare);
	ret = ret ?: read_builtin(doc, top->builtin, config);
	READ_LIST(apps, app, TPP_MAX_APPS);
	READ_LIST(rules, rule, TPP_MAX_RULES);
	return ret;
}

static int read_top_level(struct doc *doc, struct top_level *top)
{
	const yaml_node_t *root = yaml_document_get_root_node(&doc->yaml);
	struct doc_key keys[TOP_KEYS + APPLICATIONS_MAX + 1] = { 0 };

	/* More likely a write that was cut short than a wish to drop all ports. */
	if (!root)
		return tpp_fail_at(
			doc->err, -EINVAL, 1, 1,
			"the file is empty; it needs at least 'version: %d'",
			CONFIG_VERSION);
	memcpy(keys, top_keys, sizeof(top_keys));
	for (size_t i = 0, next = TOP_KEYS; applications[i]; i++)
		if (applications[i]->section)
			keys[next++] =
				(struct doc_key){ applications[i]->section,
						  doc_node, TOP(sections[i]),
						  .switches_on = true };
	return doc_mapping(doc, root, keys, top);
}

static int read_cluster(struct doc *doc, const yaml_node_t *node,
			struct config *config)
{
	config->text = malloc(doc->len);
	if (!config->text)
		return out_of_memory(doc->err);
	memcpy(config->text, doc->text, doc->len);
	config->text_len = doc->len;
	return cluster_settings_read(doc, node, &config->cluster);
}

static int read_section(struct doc *doc, const yaml_node_t *node,
			const struct app_ops *ops, void **section)
{
	*section = calloc(1, ops->config_size);
	return *section ? ops->parse(doc, node, *section) :
			  out_of_memory(doc->err);
}

static int read_config(struct doc *doc, struct config *config)
{
	struct top_level top = {
		.sw.size = sizeof(top.sw),
		.sw.reply_rate = TPP_DEFAULT_REPLY_RATE,
		.sw.overlays = TPP_DEFAULT_OVERLAYS,
		.multipath = true,
		.proof = true,
	};
	int ret = read_top_level(doc, &top);

	config->digest = digest_of(doc->text, doc->len);
	config->datapath = top.datapath;
	config->cgroup = top.cgroup;
	config->wrapper_gro = top.wrapper_gro;
	if (!*top.sw.name)
		name_after_host(top.sw.name);
	config->sw = top.sw;
	config->sw.flags = (top.multipath ? TPP_SWITCH_F_MULTIPATH : 0) |
			   (top.proof ? 0 : TPP_SWITCH_F_NO_PROOF) |
			   (top.strict_proof ? TPP_SWITCH_F_STRICT_PROOF : 0) |
			   (top.writes ? TPP_SWITCH_F_WRITES : 0) |
			   (top.entry_stats ? TPP_SWITCH_F_ENTRY_STATS : 0);
	if (!ret)
		ret = read_lists(doc, &top, config);
	if (!ret && top.cluster)
		ret = read_cluster(doc, top.cluster, config);
	for (size_t i = 0; !ret && applications[i]; i++)
		if (top.sections[i])
			ret = read_section(doc, top.sections[i],
					   applications[i],
					   &config->sections[i]);
	return ret;
}

/* Frees the document. */
static int build(struct config **config, struct doc *doc, bool resolve)
{
	struct config *fresh = calloc(1, sizeof(*fresh));
	int ret = fresh ? read_config(doc, fresh) : out_of_memory(doc->err);

	if (!ret && resolve)
		ret = cgroup_setting_resolve(&fresh->cgroup, doc->err);
	if (!ret && resolve && fresh->cluster)
		ret = cluster_settings_resolve(fresh->cluster, doc->err);
	doc_free(doc);
	if (ret)
		config_free(fresh);
	else
		*config = fresh;
	return ret;
}

int config_load(struct config **config, const char *path, struct tpp_error *err)
{
	struct doc doc;

	return doc_load(&doc, path, err) ?: build(config, &doc, true);
}

int config_parse(struct config **config, const char *text, size_t len,
		 struct tpp_error *err)
{
	struct doc doc;

	return doc_parse(&doc, text, len, err) ?: build(config, &doc, false);
}

void config_free(struct config *config)
{
	if (!config)
		return;
	for (size_t i = 0; i < config->rule_count; i++) {
		free((void *)config->rules[i].info.program);
		free(config->rules[i].device_filter);
	}
	for (size_t i = 0; applications[i]; i++)
		free(config->sections[i]);
	free(config->text);
	free(config->cluster);
	free(config->rules);
	free(config->apps);
	free(config->prefixes);
	free(config->bridges);
	free(config->ports);
	free(config);
}

const struct config_port *config_find_port(const struct config *config,
					   const char *name)
{
	const struct config_port *match = NULL;

	if (!fnmatch(DATAPATH_DEVICE_PREFIX "[01]", name, 0))
		return NULL;
	for (size_t i = 0; i < config->port_count; i++) {
		const struct config_port *port = &config->ports[i];

		if (!port->glob && !strcmp(port->name, name))
			return port;
		if (port->glob && !match && !fnmatch(port->name, name, 0))
			match = port;
	}
	return match;
}

const struct config_bridge *config_find_bridge(const struct config *config,
					       const char *name)
{
	for (size_t i = 0; i < config->bridge_count; i++)
		if (!strcmp(config->bridges[i].name, name))
			return &config->bridges[i];
	return NULL;
}

const struct policy *config_find_policy(const struct config *config,
					uint16_t id)
{
	for (size_t i = 0; i < config->app_count; i++)
		if (config->apps[i].info.id == id)
			return &config->apps[i];
	return id == TPP_APP_BUILTIN ? &config->builtin : NULL;
}
