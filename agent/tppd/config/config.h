/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * tppd's configuration, wholly parsed and checked. See
 * docs/reference/configuration.md.
 */
#ifndef TPPD_CONFIG_H
#define TPPD_CONFIG_H

#include <net/if.h>

#include <tpp/client.h>

#include "cgroup.h"
#include "cluster_settings.h"
#include "common/document.h"
#include "plugin/app.h"
#include "policy/rule_read.h"

#define CONFIG_DEFAULT_PATH "/etc/tpp/tppd.yaml"
#define CONFIG_DATAPATH_AUTO 0
#define CONFIG_PATTERN_MAX 63
#define CONFIG_BRIDGES_MAX 256
#define CONFIG_CAPACITY_MAX 4000000000000ULL /* fits Link:Capacity */
#define CONFIG_NO_DELAY UINT64_MAX

/* What a device is to be. A number or capacity of 0 is left to tppd. */
struct port_spec {
	uint64_t capacity;
	uint32_t role;
	uint32_t number;
};

struct config_port {
	char name[CONFIG_PATTERN_MAX + 1];
	bool glob;
	struct port_spec spec;
	uint64_t delay; /* ns, of its link; or CONFIG_NO_DELAY */
};

/* Its ports have this role, unless an entry of their own says otherwise. */
struct config_bridge {
	char name[IFNAMSIZ];
	uint32_t role;
	bool openflow_numbers;
};

struct config {
	struct tpp_switch_info sw;
	uint32_t datapath; /* enum tpp_datapath, or CONFIG_DATAPATH_AUTO */
	struct cgroup_setting cgroup;
	bool wrapper_gro;
	struct config_port *ports;
	size_t port_count;
	struct config_bridge *bridges;
	size_t bridge_count;
	struct tpp_prefix_info
		*prefixes; /* sorted by config_prefix_compare() */
	size_t prefix_count;
	struct policy builtin;
	struct policy *apps;
	size_t app_count;
	size_t cluster_app_count; /* the last of those, merged in */
	struct config_rule *rules;
	size_t rule_count;
	void *sections
		[APPLICATIONS_MAX]; /* by applications[]; NULL if absent */
	uint64_t digest; /* of the file's text */
	/* With this section, the file's text is kept to be parsed again. */
	struct cluster_settings *cluster;
	char *text;
	size_t text_len;
};

int config_load(struct config **config, const char *path,
		struct tpp_error *err);
/* The same from memory. It leaves 'cluster' and 'cgroup' unresolved. */
int config_parse(struct config **config, const char *text, size_t len,
		 struct tpp_error *err);
void config_free(struct config *config);

/* The entry that names the device, else the first glob that matches; or NULL. */
const struct config_port *config_find_port(const struct config *config,
					   const char *name);
const struct config_bridge *config_find_bridge(const struct config *config,
					       const char *name);
/* The built-in application has one too. */
const struct policy *config_find_policy(const struct config *config,
					uint16_t id);
int config_prefix_compare(const void *a, const void *b);

/* As in the datapath, a short IPv6 prefix does not take in IPv4. */
bool prefix_covers(const struct tpp_prefix_info *prefix, const uint8_t ip[16]);
bool config_in_prefixes(const struct config *config, const uint8_t addr[16]);

#endif /* TPPD_CONFIG_H */
