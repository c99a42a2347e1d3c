// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Starts tppd's parts in order, answers signals, and stops them again. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <systemd/sd-daemon.h>

#include "common/program.h"
#include "common/watchdog.h"
#include "control/control.h"
#include "control/listener.h"
#include "daemon.h"
#include "member/cluster.h"
#include "naming/directory.h"
#include "naming/processes.h"
#include "probe/prober.h"
#include "qdisc/roots.h"
#include "state/agent.h"

/* Long enough for every sender's lease on us to run out. */
static const struct timeval drain_time = { .tv_sec = 1 };

struct daemon {
	struct agent agent;
	const char *path;
	bool fresh;
	struct listener listener;
	struct loop loop;
	struct roots roots;
	struct directory directory;
	struct processes processes;
	struct numbers numbers;
	struct request_env for_requests;
	struct control *control;
	struct saver saver;
	struct member_env for_cluster;
	struct cluster *cluster; /* NULL without a broker */
};

static void reload(struct daemon *daemon)
{
	struct config *config;
	struct tpp_error err;

	sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%llu",
		   (unsigned long long)now_ns() / 1000);
	netstate_catch_up(daemon->agent.netstate);
	if (config_load(&config, daemon->path, &err) ||
	    cluster_configure(&daemon->cluster, &daemon->for_cluster, config,
			      &err)) {
		say_of_file(daemon->path, &err);
		say("reload failed; the old configuration stays");
		sd_notifyf(0, "READY=1\nSTATUS=Reload failed: %s", err.message);
	} else {
		say("reloaded %s", daemon->path);
		sd_notify(0, "READY=1\nSTATUS=");
	}
	malloc_trim(0);
}

static int shows_senders(const struct tpp_counter_info *counter, void *arg)
{
	(void)arg;
	return counter->value && (!strcmp(counter->name, "stripped") ||
				  !strcmp(counter->name, "probes_answered"));
}

/* True if someone may be stamping to us, and must be given time to stop. */
static bool begin_drain(struct datapath *dp)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	struct tpp_error err;
	int ret = dp->ops->switch_get(dp, &info, &err);

	info.flags |= TPP_SWITCH_F_DRAINING;
	if (ret || dp->ops->switch_set(dp, &info, &err)) {
		say("cannot drain: %s", err.message);
		return false;
	}
	return dp->ops->counter_list(dp, shows_senders, NULL, &err);
}

/* As after a crash, hooks and qdiscs stay, and the next tppd takes them over. */
static void hand_over(struct daemon *daemon)
{
	saver_close(&daemon->saver);
	listener_close(&daemon->listener);
	say("stopped, leaving the datapath in place");
	_exit(EXIT_SUCCESS);
}

static void on_signal(int number, void *arg)
{
	struct daemon *daemon = arg;
	bool draining = daemon->for_cluster.draining;

	if (number == SIGHUP) {
		if (!draining)
			reload(daemon);
		return;
	}
	sd_notify(0, "STOPPING=1");
	if (number == SIGUSR2 && !draining)
		hand_over(daemon);
	if (number == SIGTERM)
		daemon->for_cluster.draining = daemon->for_requests.draining =
			true;
	if (number == SIGTERM && !draining && begin_drain(daemon->agent.dp)) {
		say("draining for a second; signal again to stop at once");
		cluster_announce_stop(daemon->cluster);
		event_base_loopexit(daemon->loop.base, &drain_time);
	} else {
		event_base_loopbreak(daemon->loop.base);
	}
}

static void on_results(const void *records, size_t len, uint64_t lost,
		       void *arg)
{
	struct daemon *daemon = arg;

	directory_results(&daemon->directory, records, len,
			  daemon->agent.apps.listening || daemon->cluster);
	records = translations_restore(&daemon->agent.netstate->translations,
				       records, len);
	control_results(daemon->control, records, len, lost);
	apps_call(&daemon->agent.apps, results, records, len, lost);
	cluster_results(daemon->cluster, records, len, lost);
}

static void on_net_change(void *arg, const struct net_change *change)
{
	struct daemon *daemon = arg;

	if (!change->entry)
		directory_own_changed(&daemon->directory);
	apps_call(&daemon->agent.apps, net_change, change);
}

static void on_name_learnt(void *arg, uint32_t id, uint32_t port)
{
	apps_call((struct apps *)arg, name_learnt, id, port);
}

static void on_names_changed(void *arg)
{
	struct agent *agent = arg;
	struct tpp_error err;

	if (agent->rules.follow_devices &&
	    (rules_prune(&agent->rules, agent->config, &err) ||
	     rules_install(&agent->rules, agent->config, &err)))
		warn_limited("%s", err.message);
}

static int open_datapath(struct daemon *daemon, uint32_t choice,
			 struct tpp_error *err)
{
	struct event_base *base = daemon->loop.base;
	struct agent *agent = &daemon->agent;
	int ret = -ENOENT;

	if (choice != TPP_DATAPATH_BPF)
		ret = kmod_datapath_ops.open(&agent->dp, base, on_results,
					     daemon, err);
	if (ret == -ENOENT && choice != TPP_DATAPATH_KMOD)
		ret = bpf_datapath_ops.open(&agent->dp, base, on_results,
					    daemon, err);
	rules_init(&agent->rules, agent->dp, &agent->apps);
	policies_init(&agent->policies, agent->dp, &agent->rules);
	return ret;
}

static int configure(void *arg, struct config *config, struct tpp_error *err)
{
	struct daemon *daemon = arg;
	int ret = agent_configure(&daemon->agent, config, err);

	saver_note_change(&daemon->saver);
	directory_read_own(&daemon->directory);
	on_net_change(daemon, &(struct net_change){ 0 });
	return ret;
}

/* Gives each part what it uses of the others. */
static int connect_parts(struct daemon *daemon, struct tpp_error *err)
{
	struct agent *agent = &daemon->agent;

	agent->apps.env = (struct app_env){
		.dp = agent->dp,
		.netstate = agent->netstate,
		.policies = &agent->policies,
		.rules = &agent->rules,
		.base = daemon->loop.base,
		.config = &agent->config,
		.prober = prober_new(daemon->loop.base),
		.roots = &daemon->roots,
		.cgroup = &agent->cgroup,
		.names = daemon->directory.names,
		.processes = &daemon->processes,
	};
	daemon->for_cluster = (struct member_env){
		.dp = agent->dp,
		.netstate = agent->netstate,
		.policies = &agent->policies,
		.rules = &agent->rules,
		.base = daemon->loop.base,
		.apps = &agent->apps,
		.config = &agent->config,
		.configure = configure,
		.arg = daemon,
	};
	daemon->for_requests = (struct request_env){
		.dp = agent->dp,
		.netstate = agent->netstate,
		.policies = &agent->policies,
		.rules = &agent->rules,
		.apps = &agent->apps,
		.cgroup = &agent->cgroup,
		.saver = &daemon->saver,
		.directory = &daemon->directory,
	};
	daemon->saver = (struct saver){
		.dp = agent->dp,
		.netstate = agent->netstate,
		.policies = &agent->policies,
		.rules = &agent->rules,
		.path = daemon->listener.saved_path,
		.config = &agent->config,
	};
	daemon->processes = (struct processes){
		.base = daemon->loop.base,
		.dp = agent->dp,
		.cgroup = &agent->cgroup,
		.addresses = &agent->netstate->addresses.distinct,
	};
	agent->netstate->links.changes =
		(struct net_changes){ on_net_change, daemon };
	daemon->directory.learnt = on_name_learnt;
	daemon->directory.arg = &agent->apps;
	probes_init(&daemon->for_requests.probes);
	roots_init(&daemon->roots);
	return agent->apps.env.prober ? 0 : out_of_memory(err);
}

/* Gives ports back the qdiscs that an earlier tppd displaced. */
static void sweep_qdiscs(struct roots *roots)
{
	roots_sweep(roots, TPP_PACER_HANDLE);
	roots_sweep(roots, TPP_RESERVED_HANDLE);
}

/* Takes over `config`, and logs any failure. */
static int start(struct daemon *daemon, struct config *config)
{
	struct agent *agent = &daemon->agent;
	struct tpp_error err;

	numbers_open(&daemon->numbers, daemon->listener.numbers_path,
		     daemon->fresh);
	daemon->loop = (struct loop){ on_signal, .arg = daemon };
	if (loop_open(&daemon->loop, SIGUSR2, &err) ||
	    open_datapath(daemon, config->datapath, &err) ||
	    netstate_open(&agent->netstate, daemon->loop.base, agent->dp,
			  &daemon->numbers, on_names_changed, agent, &err) ||
	    directory_open(&daemon->directory, daemon->loop.base, agent->dp,
			   &err) ||
	    connect_parts(daemon, &err) ||
	    apps_start(&agent->apps, false, &err)) {
		say("%s", err.message);
		config_free(config);
		return -1;
	}
	if (cluster_configure(&daemon->cluster, &daemon->for_cluster, config,
			      &err)) {
		say_of_file(daemon->path, &err);
		return -1;
	}
	ovsdb_await(agent->netstate->links.ovsdb, OVSDB_PATIENCE_NS);
	if (!daemon->fresh)
		saved_restore(&daemon->for_requests,
			      daemon->listener.saved_path,
			      agent->config->digest);
	/* Flows that an earlier tppd steered must find their next hops at once. */
	if (next_hops_refresh(&agent->netstate->next_hops, &err))
		say("%s", err.message);
	if (agent->dp->ops->begin(agent->dp, &err) ||
	    listener_listen(&daemon->listener, &err) ||
	    control_open(&daemon->control, daemon->loop.base,
			 &daemon->for_requests, daemon->listener.fd, &err)) {
		say("%s", err.message);
		return -1;
	}
	saver_open(&daemon->saver, daemon->loop.base);
	/* In a cluster they may be wanted again, once the broker is reached. */
	if (!daemon->cluster)
		sweep_qdiscs(&daemon->roots);
	malloc_trim(0);
	say("ready: datapath %s, ports %zu, rules %zu", agent->dp->ops->name,
	    agent->netstate->links.attached, agent->rules.configured);
	sd_notify(0, "READY=1");
	watchdog_start(daemon->loop.base);
	return 0;
}

static void stop(struct daemon *daemon)
{
	struct agent *agent = &daemon->agent;
	bool served = daemon->control;

	control_close(daemon->control);
	saver_close(&daemon->saver);
	cluster_close(daemon->cluster);
	if (served)
		sweep_qdiscs(&daemon->roots);
	apps_stop(&agent->apps);
	prober_free(agent->apps.env.prober);
	netstate_close(agent->netstate);
	directory_close(&daemon->directory);
	processes_close(&daemon->processes);
	numbers_close(&daemon->numbers);
	if (agent->dp)
		agent->dp->ops->close(agent->dp);
	rules_free(&agent->rules);
	roots_free(&daemon->roots);
	policies_free(&agent->policies);
	probes_free(&daemon->for_requests.probes);
	sockets_close(&daemon->for_requests.sockets);
	config_free(agent->config);
	listener_close(&daemon->listener);
	loop_close(&daemon->loop);
}

int daemon_run(const char *config_path, bool fresh)
{
	struct daemon daemon = { .path = config_path, .fresh = fresh };
	struct config *config;
	struct tpp_error err;
	int ret;

	if (config_load(&config, config_path, &err)) {
		say_of_file(config_path, &err);
		return EXIT_FAILURE;
	}
	ret = geteuid() ? tpp_fail(&err, -EPERM, "tppd needs root; use sudo") :
			  listener_claim(&daemon.listener, &err);
	if (ret) {
		say("%s", err.message);
		config_free(config);
		return EXIT_FAILURE;
	}
	ret = start(&daemon, config) ?: event_base_dispatch(daemon.loop.base);
	stop(&daemon);
	if (ret)
		return EXIT_FAILURE;
	say("stopped");
	return EXIT_SUCCESS;
}
