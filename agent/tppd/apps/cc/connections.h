/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * kmod/bpf/congestion.bpf.c, which puts connections under their rules and gives them
 * their results. It is attached by a link, so it ends with tppd.
 */
#ifndef TPPD_CC_CONNECTIONS_H
#define TPPD_CC_CONNECTIONS_H

#include "bpf/congestion.h"
#include "plugin/app.h"

struct connections;

int connections_open(struct connections **connections,
		     const struct app_env *env, struct tpp_error *err);
/* Takes NULL too. */
void connections_close(struct connections *connections);
/* Catches up with tppd's cgroup and the datapath's prefixes. */
int connections_follow(struct connections *connections, struct tpp_error *err);

/* There are TPP_MAX_CC_RULES, which sockets read at any time. */
struct tpp_cc_rule *connections_rules(const struct connections *connections);
/* The descriptor of the socket storage that results are left in. */
int connections_results(const struct connections *connections);

#endif /* TPPD_CC_CONNECTIONS_H */
