// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Takes applications and rules the usual way, to a datapath that sees no packets. */
#include <stdlib.h>

#include "check.h"
#include "classifier.h"
#include "policies.h"
#include "rules.h"

struct dry_datapath {
	struct datapath dp;
	struct classifier *classifier;
};

static int rule_add(struct datapath *dp, const struct tpp_rule_info *rule,
		    uint32_t *id, struct tpp_error *err)
{
	return classifier_add(((struct dry_datapath *)dp)->classifier, rule, id,
			      err);
}

/* Nothing is checked after a failure, so the table need not forget. */
static int rule_del(struct datapath *dp, uint32_t id, struct tpp_error *err)
{
	(void)dp;
	(void)id;
	(void)err;
	return 0;
}

static int app_set(struct datapath *dp, const struct tpp_app_info *app,
		   struct tpp_error *err)
{
	(void)dp;
	(void)app;
	(void)err;
	return 0;
}

static const struct datapath_ops dry_ops = {
	.rule_add = rule_add,
	.rule_del = rule_del,
	.app_set = app_set,
};

int config_check(const struct config *config, struct tpp_error *err)
{
	struct dry_datapath dry = { { .ops = &dry_ops }, classifier_new() };
	const struct app_cluster cluster = { 0 };
	struct policies policies;
	struct rules rules;
	struct apps apps = {
		.env = { .dp = &dry.dp,
			 .policies = &policies,
			 .rules = &rules,
			 .cluster = config->cluster ? &cluster : NULL },
		.signalled = true,
	};
	int ret = dry.classifier ? 0 : out_of_memory(err);

	rules_init(&rules, &dry.dp, &apps);
	policies_init(&policies, &dry.dp, &rules);
	ret = ret ?: policies_configure(&policies, config, err);
	ret = ret ?: rules_install(&rules, config, err);
	policies_free(&policies);
	rules_free(&rules);
	free(dry.classifier);
	return ret;
}
