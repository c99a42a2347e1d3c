/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * An application inside tppd: the one way to add a feature to it. It is a folder
 * of apps/ that defines a struct app_ops, and a line in apps/table.c.
 *
 * All run on tppd's one thread, so none may block. Functions return 0 or a negative
 * errno; a failure fills the error and changes nothing. Each needs `start`, or else
 * `shares`. One with a section needs `parse` and `reconfigure` too, and one with an
 * action `check_rule`, `add_rule` and `del_rule`. The rest may be NULL.
 */
#ifndef TPPD_APP_H
#define TPPD_APP_H

#include "common/document.h"
#include "datapath/datapath.h"

struct answer;
struct caller;
struct cgroup;
struct config;
struct destination;
struct json_t;
struct metrics_page;
struct netstate;
struct net_change;
struct path;
struct policies;
struct prober;
struct processes;
struct roots;
struct rule;
struct rules;
struct tpp_lease_info;
struct tpp_program;
struct tpp_names;

/* This node's way to its cluster. */
struct app_cluster {
	const char *node;
	/* Takes over a message for the controller, which may be NULL or get lost. */
	void (*send)(void *arg, struct json_t *message);
	/* Call it from the event loop when `cluster_rules` may give other rules. */
	void (*rules_changed)(void *arg);
	void *arg;
};

/* What an application may use, from start to stop. */
struct app_env {
	struct event_base *base;
	struct datapath *dp;
	struct netstate *netstate;
	struct config *const *config; /* the one in force; NULL at first */
	const struct policies *policies;
	const struct rules *rules;
	struct prober *prober;
	struct roots *roots;
	const struct cgroup *cgroup;
	struct tpp_names *names; /* see names/names.h */
	struct processes *processes;
	const struct app_cluster *cluster; /* NULL outside one */
};

struct app_ops {
	/*
	 * It runs while its `section` is at the top of the configuration, or while
	 * tppd is in a cluster if it is `for_cluster`, or else always.
	 */
	const char *section;
	bool for_cluster;
	/* Of its state and its settings, which tppd zeroes and frees. */
	size_t state_size, config_size;
	/* It has no state of its own, and its rules go to that one's. */
	const struct app_ops *shares;

	/* Reads the section. It has no other effect, since --check runs it too. */
	int (*parse)(struct doc *doc, const yaml_node_t *node, void *config);
	int (*start)(void *state, const struct app_env *env,
		     struct tpp_error *err);
	/* After `start`, and on every reload. `config` is borrowed for the call. */
	int (*reconfigure)(void *state, const void *config,
			   struct tpp_error *err);
	/* Also after `start`, or the first `reconfigure`, has failed. */
	void (*stop)(void *state);

	/* A batch, as for datapath_results_fn. */
	void (*results)(void *state, const void *records, size_t len,
			uint64_t lost);
	/* This box's name, a port or an entry has changed: see netstate/changes.h. */
	void (*net_change)(void *state, const struct net_change *change);
	/* Another box's name is new or has changed. `port` is 0 for its own. */
	void (*name_learnt)(void *state, uint32_t id, uint32_t port);
	/* Adds to a scrape, through exposition.h. */
	void (*metrics)(void *state, struct metrics_page *page);

	/* The rules with this action are its own. */
	enum tpp_action action;
	/* --check runs it too, with nothing started and no `env->netstate`. */
	int (*check_rule)(const struct app_env *env,
			  const struct tpp_rule_info *info,
			  struct tpp_error *err);
	/* For an action that no datapath knows: turns it into one that stamps. */
	int (*stamping_rule)(struct tpp_rule_info *info,
			     struct tpp_program *program,
			     struct tpp_error *err);
	/* And turns what the datapath lists back again. */
	void (*describe_rule)(void *state, const struct rule *rule,
			      struct tpp_rule_info *info);
	/* The rule is in the datapath, and lasts until `del_rule` has returned. */
	int (*add_rule)(void *state, struct rule *rule, struct tpp_error *err);
	void (*del_rule)(void *state, const struct rule *rule);
	/* A client's TPP_CMD_LEASE_SET. The rules with TPP_RULE_F_LEASE are its own. */
	int (*set_lease)(void *state, struct rules *rules,
			 const struct caller *caller,
			 const struct tpp_lease_info *terms,
			 struct tpp_error *err);
	/* Each record that the datapath sends of any rule's flows. */
	void (*signal)(void *state, const struct tpp_record *record);
	/* Completes a flow of the datapath's for a listing. False if not its own. */
	bool (*describe_flow)(void *state, struct tpp_flow_info *flow);
	int (*list_paths)(void *state, tpp_path_fn fn, void *arg);

	/* For one that hands its rules to flows.h, which finds their paths. */
	void (*probe)(struct destination *dest, struct path *path);
	/* Takes that probe's answer. Returns how long to leave between probes. */
	uint64_t (*answer)(struct destination *dest, struct path *path,
			   const struct answer *answer);
	/* Fills in its part of a plan whose paths have tags and states. */
	void (*plan)(struct destination *dest, struct tpp_plan *plan);

	/* A message from the controller: see cluster/routing.h. */
	void (*message)(void *state, const struct json_t *message);
	/* The registry that has come into force, or NULL. It may keep a reference. */
	void (*registry)(void *state, struct json_t *registry);
	/* The rules that it wants, by name, each as in the configuration. */
	struct json_t *(*cluster_rules)(void *state);
	/* Adds to the node's report a reason for what failed, or null for what waits. */
	void (*problems)(void *state, struct json_t *problems);
};

#define APPLICATIONS_MAX 16

/* Every application, each after those that it uses, then NULL. */
extern const struct app_ops *const applications[APPLICATIONS_MAX + 1];

/* Walks a batch of results. */
#define for_each_record(record, records, len)                        \
	for (const struct tpp_record *record = (records);            \
	     (const char *)record < (const char *)(records) + (len); \
	     record = (const void *)((const char *)record +          \
				     TPP_RECORD_SIZE(record->tpp_len)))

/* The applications that run. Zero it, then set `env`. */
struct apps {
	struct app_env env;
	void *states[APPLICATIONS_MAX];
	bool signalled; /* the datapath's signals are taken */
	bool listening; /* to results */
};

/* Calls an operation, with its state first, of each that runs and has it. */
#define apps_call(apps, op, ...)                                    \
	for (size_t app_ = 0; applications[app_]; app_++)           \
		if ((apps)->states[app_] && applications[app_]->op) \
	applications[app_]->op((apps)->states[app_], __VA_ARGS__)

/* These are for those without a section: for a cluster, or for always. */
int apps_start(struct apps *apps, bool for_cluster, struct tpp_error *err);
void apps_leave_cluster(struct apps *apps);
/* Starts, reconfigures or stops each of the others, as it has a section or not. */
int apps_configure(struct apps *apps, void *const sections[],
		   struct tpp_error *err);
void apps_stop(struct apps *apps);

/* Of the application that shares `env`; NULL unless it runs. */
void *app_state(const struct app_env *env, const struct app_ops *ops);
/* NULL for an action that none has. */
const struct app_ops *app_for_action(unsigned int action);
const struct app_ops *app_for_leases(void);
/* Signals cost memory, so they are asked for only with the first such rule. */
int apps_take_signals(struct apps *apps, struct tpp_error *err);
/* The same, for an application that wants them whatever the rules. */
int app_take_signals(const struct app_env *env, struct tpp_error *err);

/* Those of every application that shares `env`. */
void apps_metrics(const struct app_env *env, struct metrics_page *page);
int apps_list_flows(struct apps *apps, tpp_flow_fn fn, void *arg,
		    struct tpp_error *err);
int apps_list_paths(struct apps *apps, tpp_path_fn fn, void *arg);

#endif /* TPPD_APP_H */
