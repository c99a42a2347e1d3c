/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A deployment: the filter, program, aggregator and collector of the paper's
 * section 4.5. It runs as the application of the same name, since results find
 * their aggregator by application. It holds no pointer and is zeroed before it
 * is filled, so it and its parts may be compared as bytes.
 */
#ifndef CLUSTER_DEPLOYMENT_H
#define CLUSTER_DEPLOYMENT_H

#include "policy/rule_read.h"
#include "protocol.h"

#define DEPLOYMENT_PROGRAM_LEN 4096
#define DEPLOYMENT_FILTER_LEN 1024
#define DEPLOYMENT_MAX_PATTERNS 256
#define AGGREGATOR_MAX_WORDS 16
#define AGGREGATOR_WORD_LEN 256

/* Names or globs. With none, every host. */
struct host_list {
	char patterns[DEPLOYMENT_MAX_PATTERNS][CLUSTER_NAME_LEN];
	size_t count;
};

enum aggregator_kind {
	AGGREGATOR_SUMMARY,
	AGGREGATOR_RESULTS,
	AGGREGATOR_COMMAND,
};

struct aggregator_spec {
	uint32_t kind;
	uint64_t interval; /* ns */
	/* A bare file name, then its arguments. */
	char command[AGGREGATOR_MAX_WORDS][AGGREGATOR_WORD_LEN];
	size_t words;
	char collector[CLUSTER_NAME_LEN];
};

struct deployment {
	char name[TPP_NAME_LEN];
	char program[DEPLOYMENT_PROGRAM_LEN];
	char filter[DEPLOYMENT_FILTER_LEN];
	uint32_t sample, priority, hops;
	bool wide;
	uint8_t carrier; /* enum tpp_carrier */
	struct aggregator_spec aggregator;
	struct host_list senders, aggregators;
};

/* Checks all but permissions. */
int deployment_read(struct doc *doc, struct deployment *deployment);
int deployment_from_json(const json_t *stored, struct deployment *deployment,
			 struct tpp_error *err);
/* The form that is stored: the same however the file was laid out. */
json_t *deployment_to_json(const struct deployment *deployment);

/*
 * Makes the rule, if the application among `apps` permits it. `rule` starts
 * zeroed, and its program is the caller's to free, even on failure.
 */
int deployment_rule(const struct deployment *deployment,
		    const struct policy *apps, size_t app_count,
		    struct config_rule *rule, struct tpp_error *err);
/* The same for any rule, given with the configuration's keys. */
int cluster_read_rule(const json_t *entry, const struct policy *apps,
		      size_t app_count, struct config_rule *rule,
		      struct tpp_error *err);

bool host_list_has(const struct host_list *list, const char *node);

#endif /* CLUSTER_DEPLOYMENT_H */
