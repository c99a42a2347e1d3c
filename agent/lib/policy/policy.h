/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * An application's policy: who may act as it, and what it may do. It is one
 * item of 'apps' in the configuration, in YAML or JSON:
 *
 *   name: rcp
 *   id: 2                        # on the wire
 *   app_id: 0x7263700000000001   # the paper's; default: `id`
 *   users: [alice, 1001]
 *   groups: [netops]
 *   read: [standard, "Link:AppSpecific_0"]
 *   write: ["Link:AppSpecific_0"]
 *   traffic: ["-p udp --dport 5000:5099"]   # or: all
 *   max_priority: 10
 *
 * docs/reference/access.md gives the meanings. A policy holds no pointer and is
 * zeroed before it is filled, so it may be copied and compared as bytes.
 */
#ifndef TPPD_POLICY_H
#define TPPD_POLICY_H

#include <tpp/client.h>
#include <tpp/program.h>

#include "common/document.h"

#define POLICY_MAX_MEMBERS TPP_MAX_MEMBERS
#define POLICY_MEMBER_LEN 64
#define POLICY_MAX_TRAFFIC TPP_MAX_TRAFFIC
#define POLICY_TRAFFIC_LEN TPP_TRAFFIC_LEN
#define POLICY_TRAFFIC_ALL "all"
#define POLICY_NO_PRIORITY TPP_NO_MAX_PRIORITY
#define POLICY_NOBODY UINT32_MAX

/* Users, or groups. */
struct policy_members {
	char names[POLICY_MAX_MEMBERS][POLICY_MEMBER_LEN]; /* as written */
	/* POLICY_NOBODY for a name that this machine does not know. */
	uint32_t ids[POLICY_MAX_MEMBERS];
	size_t count;
};

struct policy {
	struct tpp_app_info info; /* what the datapath is told */
	uint64_t app_id;
	struct policy_members users, groups;
	/* Kept as text, since the devices they name come and go. */
	char traffic[POLICY_MAX_TRAFFIC][POLICY_TRAFFIC_LEN];
	size_t traffic_count;
	uint32_t max_priority; /* or POLICY_NO_PRIORITY */
};

/* Reads one application. Users and groups need not exist on this machine. */
int policy_read(struct doc *doc, const yaml_node_t *node,
		struct policy *policy);
/*
 * For a file with keys of its own: empties `policy`, and fills the first
 * POLICY_KEYS of `table` with those that read it. Its IDs stay 0 unless given.
 */
#define POLICY_KEYS 9
void policy_begin_read(struct policy *policy, struct doc_key *table);
/* Reads who may act as the built-in application; `node` may be NULL. */
int policy_read_builtin(struct doc *doc, const yaml_node_t *node,
			struct policy *policy);
/* Refuses a user or group that this machine does not know. */
int policy_check_members(const struct policy *policy, struct tpp_error *err);

/* From and to the control protocol. Exporting leaves `source` to the caller. */
int policy_import(struct policy *policy, const struct tpp_policy_info *info,
		  struct tpp_error *err);
void policy_export(const struct policy *policy, struct tpp_policy_info *info);
/* Refuses what cannot be an item of 'traffic'. Its devices need not exist. */
int policy_check_traffic(const char *text, struct tpp_error *err);

bool policy_equal(const struct policy *a, const struct policy *b);
bool policy_is_register(uint16_t address);
/* The TPP_ACCESS_* bits that its grants give on an address. */
unsigned int policy_access(const struct policy *policy, uint16_t address);
/*
 * Whether `old` loses a register in becoming `next`; all of them, if the name or
 * the paper's ID changes. If so, `kept` is what it may hold on the way.
 */
bool policy_releases(const struct policy *old, const struct policy *next,
		     struct tpp_app_info *kept);

/* -EEXIST if `app` shares a name, either ID or a register with `other`. */
int policy_check_pair(const struct policy *app, const struct policy *other,
		      struct tpp_error *err);

/* -EACCES unless it may route packets. NULL stands for the built-in one. */
int policy_check_route(const struct policy *policy, struct tpp_error *err);

/* -EACCES if a rule passes the `traffic` or `max_priority` that is set. */
int policy_check_claim(const struct policy *policy,
		       const struct tpp_match *match, uint32_t priority,
		       struct tpp_error *err);

#endif /* TPPD_POLICY_H */
