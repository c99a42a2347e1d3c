/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A rule as a file or the cluster gives it. */
#ifndef POLICY_RULE_READ_H
#define POLICY_RULE_READ_H

#include "policy.h"

struct config_rule {
	struct tpp_rule_info info; /* owns its program */
	/* Kept if it names devices, whose indexes come and go. */
	char *device_filter;
	unsigned int line, column;
};

/* `apps` are those that it may name. */
int config_read_rule(struct doc *doc, const yaml_node_t *node,
		     const struct policy *apps, size_t app_count,
		     struct config_rule *rule);
/* `node` is NULL for the default. Refuses `tcp` for a program that cannot ride. */
int config_read_carrier(struct doc *doc, const yaml_node_t *node,
			const void *program, uint8_t *carrier);

#endif /* POLICY_RULE_READ_H */
