/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The rules that came from the configuration. A rule that stays the same
 * across a reload keeps its ID and its count, wherever it moved in the file.
 * Rules that clients added are never touched.
 */
#ifndef TPPD_RULES_H
#define TPPD_RULES_H

#include "config.h"
#include "datapath.h"
#include "owners.h"

struct rules {
	struct datapath *dp;
	const struct owners *owners;
	struct tpp_rule_info *installed; /* each owns its program */
	size_t count;
	bool follow_devices; /* some filter names a device */
};

/* Refuses a configuration that does not fit beside the clients' rules. */
int rules_check(struct rules *rules, const struct config *old,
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
/* Lists the others: those that clients added. */
int rules_list_foreign(struct rules *rules, tpp_rule_fn fn, void *arg,
		       struct tpp_error *err);
bool rules_include(const struct rules *rules, uint32_t id);
/* Notes that a client deleted a rule, so that a reload brings it back. */
void rules_forget(struct rules *rules, uint32_t id);
void rules_free(struct rules *rules);

/* The application in a rule's header; the built-in one if it is cut short. */
uint16_t rule_app(const struct tpp_rule_info *rule);

#endif /* TPPD_RULES_H */
