/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What `tpp rate`, `balance` and `route` share: rules with an action, and flows. */
#ifndef TOOLS_ACTION_H
#define TOOLS_ACTION_H

#include <tpp/tpp.h>

#include "cli/parameters.h"

/* --filter and --priority. */
extern const struct option_spec action_options[];

/* These return an exit status. With no `app`, any `choose_app` names one. */
int action_add(enum tpp_action action, const char *app,
	       int (*choose_app)(const char **app));
/* `source` is as TPP_A_RULE_CC. */
int action_add_cc(const char *source);
int action_del(enum tpp_action action, const char *id);
int action_show_rules(enum tpp_action action);
int action_show_flows(enum tpp_action action);

/* A rule's parameters: in JSON the object `tuning`, in text a line under `key`. */
void action_show_tuning(const char *key, const struct tpp_rule_info *rule);
/* As SWITCH:PORT; null for 0. */
void action_show_link(const char *key, uint32_t link);

/* For JSON alone, where the link itself stays a pair of numbers. */
void action_show_link_name(const char *key, uint32_t link);
/* Reads the names of the links on this host's paths, before a list. */
void action_want_names(void);

#endif /* TOOLS_ACTION_H */
