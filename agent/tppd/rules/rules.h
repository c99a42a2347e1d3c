/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The one owner of the rules. Whether a rule comes from the file, the cluster, a
 * client or the saved state, it is checked, given to the datapath and handed to the
 * application that acts on it by rules_add(), and goes by rules_del().
 *
 * The module may also hold rules that tppd did not add. They count as root's.
 */
#ifndef TPPD_RULES_H
#define TPPD_RULES_H

#include "caller.h"
#include "client/naming.h"
#include "common/set.h"
#include "config/config.h"
#include "plugin/app.h"

#define RULES_MAX_OF_A_USER 64
/* Half of TPP_MAX_CHAIN, so that users' rules never crowd out root's. */
#define RULES_MAX_OF_USERS 512

#define RULE_F_TRANSIENT \
	(TPP_RULE_F_CLIENT | TPP_RULE_F_SOCKET | TPP_RULE_F_LEASE)

struct rule {
	struct set_node node;
	uint32_t id;
	uint16_t app; /* that its program runs as */
	bool configured; /* by the file or the cluster, and not by a client */
	struct caller *owner; /* as when it was allowed; NULL for root */
	const struct caller *client; /* with TPP_RULE_F_CLIENT: only compared */
	const struct app_ops *ops; /* that acts on it; NULL if it only stamps */
	uint64_t renewed; /* for that one to keep a lease by */
	struct tpp_rule_info info; /* owns its program */
};

struct rules {
	struct datapath *dp;
	struct apps *apps;
	struct set all; /* in order of age */
	size_t configured, of_users, by_action[TPP_ACTION_CC + 1];
	size_t of_clients, of_sockets, leased_rates, echoing;
	uint64_t steering_added; /* counts those of which rule_steers() holds */
	struct tpp_namer
		*namer; /* empty until an echo comes, and after a change */
	bool follow_devices; /* some configured filter names a device */
};

#define rules_for_each(rule, rules, wanted)            \
	set_for_each(struct rule, rule, &(rules)->all) \
		if (rule->info.action == (wanted))

/* rules.c */

void rules_init(struct rules *rules, struct datapath *dp, struct apps *apps);
/* Leaves the datapath and the applications alone. */
void rules_free(struct rules *rules);

/* `caller` is NULL for the configuration, and has been permitted otherwise. */
int rules_add(struct rules *rules, const struct caller *caller,
	      const struct tpp_rule_info *info, uint32_t *id,
	      struct tpp_error *err);
/* A configured rule that a client deletes comes back with the next reload. */
int rules_del(struct rules *rules, const struct caller *caller, uint32_t id,
	      struct tpp_error *err);
/* Deletes it if it is there, and logs a failure. */
void rules_end(struct rules *rules, uint32_t id);
/* Deletes those that end with the connection that `client` is the caller of. */
void rules_end_client(struct rules *rules, const struct caller *client);
/* The ID of the rule that an echo comes from; 0 for any other record. */
uint32_t rules_name(const struct rules *rules, const struct tpp_record *record);
/* Each as the datapath has it, with its owner and tuning. */
int rules_list(const struct rules *rules, tpp_rule_fn fn, void *arg,
	       struct tpp_error *err);

struct rule *rules_find(const struct rules *rules, uint32_t id);
const struct caller *rules_owner(const struct rules *rules, uint32_t id);
bool rules_is_configured(const struct rules *rules, uint32_t id);
/* Deletes a user's rule, and logs why. */
void rules_revoke(struct rules *rules, const struct rule *rule,
		  const char *why);
/* Whether it rates, balances or routes flows, and is no lease's. */
bool rule_steers(const struct tpp_rule_info *rule);
/* The application in a rule's header; the built-in one if it is cut short. */
uint16_t rule_app(const struct tpp_rule_info *rule);

/*
 * rules_config.c. A rule that stays the same across a reload keeps its ID and its
 * count, wherever it moved in the file. Clients' rules are never touched.
 */

/* Refuses a configuration that does not fit beside the clients' rules. */
int rules_check(const struct rules *rules, const struct config *old,
		const struct config *config, struct tpp_error *err);
/*
 * Deletes those that `config`, which may be NULL, lacks. Routes stay until
 * rules_install() has added their successors, so that no packet goes without.
 */
int rules_prune(struct rules *rules, const struct config *config,
		struct tpp_error *err);
/* Adds those that are missing, unless their filter's device is too. */
int rules_install(struct rules *rules, const struct config *config,
		  struct tpp_error *err);

#endif /* TPPD_RULES_H */
