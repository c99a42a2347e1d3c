/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Managed flows, as the rest of tppd sees them: the rules that rate and balance,
 * and what has come of those. destination.h has the model.
 */
#ifndef TPPD_FLOWS_H
#define TPPD_FLOWS_H

#include "datapath.h"

struct policies;

/* Sets dp->flows. Opens nothing until the first rule with a duty. */
int flows_open(struct datapath *dp, struct event_base *base,
	       const struct policies *policies, struct tpp_error *err);
/* While the ports are still there. `flows` may be NULL. */
void flows_close(struct flows *flows);

/* Every rule comes and goes through these two, in place of the driver's own. */
int flows_add_rule(struct datapath *dp, const struct tpp_rule_info *info,
		   uint32_t *id, struct tpp_error *err);
int flows_del_rule(struct datapath *dp, uint32_t id, struct tpp_error *err);
/* Fills in the tuning, which the datapath does not keep. */
void flows_describe_rule(struct datapath *dp, struct tpp_rule_info *info);

/* Whether rated flows rely on that device's qdisc. */
bool flows_are_paced(const struct datapath *dp, uint32_t ifindex);

int flows_list(struct datapath *dp, tpp_flow_fn fn, void *arg,
	       struct tpp_error *err);
int flows_list_paths(struct datapath *dp, tpp_path_fn fn, void *arg);

#endif /* TPPD_FLOWS_H */
