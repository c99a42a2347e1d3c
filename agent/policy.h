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
 * docs/access.md gives the meanings. A policy holds no pointer and is zeroed
 * before it is filled, so it may be copied and compared as bytes.
 */
#ifndef TPPD_POLICY_H
#define TPPD_POLICY_H

#include <tpp/client.h>

#include "document.h"

#define POLICY_MAX_MEMBERS 32
#define POLICY_MEMBER_LEN 64
#define POLICY_MAX_TRAFFIC 16
#define POLICY_TRAFFIC_LEN 256
#define POLICY_TRAFFIC_ALL "all"
#define POLICY_NO_PRIORITY UINT32_MAX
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
/* Reads who may act as the built-in application; `node` may be NULL. */
int policy_read_builtin(struct doc *doc, const yaml_node_t *node,
			struct policy *policy);
/* Refuses a user or group that this machine does not know. */
int policy_check_members(const struct policy *policy, struct tpp_error *err);

/* -EEXIST if `app` shares a name, either ID or a register with `other`. */
int policy_check_pair(const struct policy *app, const struct policy *other,
		      struct tpp_error *err);
/* The same for registers alone. */
int policy_check_registers(const struct tpp_app_info *app,
			   const struct tpp_app_info *other,
			   struct tpp_error *err);

/* -EACCES if a rule passes the `traffic` or `max_priority` that is set. */
int policy_check_claim(const struct policy *policy,
		       const struct tpp_match *match, uint32_t priority,
		       struct tpp_error *err);

#endif /* TPPD_POLICY_H */
