/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What `tpp rate`, `balance` and `route` share: rules with a duty, and flows. */
#ifndef TOOLS_DUTY_H
#define TOOLS_DUTY_H

#include <tpp/tpp.h>

#include "parameters.h"

/* --filter and --priority. */
extern const struct option_spec duty_options[];

/* These return an exit status. With no `app`, any `choose_app` names one. */
int duty_add(enum tpp_duty duty, const char *app,
	     int (*choose_app)(const char **app));
int duty_del(enum tpp_duty duty, const char *id);
int duty_show_rules(enum tpp_duty duty);
int duty_show_flows(enum tpp_duty duty);

/* A rule's parameters: in JSON the object `tuning`, in text a line under `key`. */
void duty_show_tuning(const char *key, const struct tpp_rule_info *rule);
/* As SWITCH:PORT; null for 0. */
void duty_show_link(const char *key, uint32_t link);
/* Null for no limit. */
void duty_show_rate(const char *key, uint64_t rate);

#endif /* TOOLS_DUTY_H */
