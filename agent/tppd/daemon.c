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
#include "control/saved.h"
#include "daemon.h"
#include "member/cluster.h"

/* Long enough for every sender's lease on us to run out. */
static const struct timeval drain_time = { .tv_sec = 1 };

struct daemon {
	struct agent agent;
	const char *path;
	bool fresh;
	struct listener listener;
	struct loop loop;
};

static void reload(struct daemon *daemon)
{
	struct config *config;
	struct tpp_error err;

	sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%llu",
		   (unsigned long long)now_ns() / 1000);
	netstate_catch_up(daemon->agent.netstate);
	if (config_load(&config, daemon->path, &err) ||
	    cluster_configure(&daemon->agent, config, &err)) {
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
static bool begin_drain(struct agent *agent)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	struct datapath *dp = agent->dp;
	struct tpp_error err;
	int ret = dp->ops->switch_get(dp, &info, &err);

	agent->draining = true;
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
	saver_close(daemon->agent.saver);
	listener_close(&daemon->listener);
	say("stopped, leaving the datapath in place");
	_exit(EXIT_SUCCESS);
}

static void on_signal(int number, void *arg)
{
	struct daemon *daemon = arg;
	struct agent *agent = &daemon->agent;

	if (number == SIGHUP) {
		if (!agent->draining)
			reload(daemon);
		return;
	}
	sd_notify(0, "STOPPING=1");
	if (number == SIGUSR2 && !agent->draining)
		hand_over(daemon);
	if (number == SIGTERM && !agent->draining && begin_drain(agent)) {
		say("draining for a second; signal again to stop at once");
		event_base_loopexit(agent->base, &drain_time);
	} else {
		event_base_loopbreak(agent->base);
	}
}

static void on_results(const void *records, size_t len, uint64_t lost,
		       void *arg)
{
	struct agent *agent = arg;

	control_results(agent->control, records, len, lost);
	apps_call(&agent->apps, results, records, len, lost);
	cluster_results(agent->cluster, records, len, lost);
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

static int open_datapath(struct agent *agent, uint32_t choice,
			 struct tpp_error *err)
{
	int ret = -ENOENT;

	if (choice != TPP_DATAPATH_BPF)
		ret = kmod_datapath_ops.open(&agent->dp, agent->base,
					     on_results, agent, err);
	if (ret == -ENOENT && choice != TPP_DATAPATH_KMOD)
		ret = bpf_datapath_ops.open(&agent->dp, agent->base, on_results,
					    agent, err);
	rules_init(&agent->rules, agent->dp, &agent->apps);
	policies_init(&agent->policies, agent->dp, &agent->rules);
	probes_init(&agent->probes);
	roots_init(&agent->roots);
	return ret;
}

static int start_apps(struct agent *agent, struct tpp_error *err)
{
	agent->prober = prober_new(agent->base);
	agent->apps.env = (struct app_env){
		.base = agent->base,
		.dp = agent->dp,
		.netstate = agent->netstate,
		.policies = &agent->policies,
		.rules = &agent->rules,
		.prober = agent->prober,
		.roots = &agent->roots,
	};
	return agent->prober ? apps_start(&agent->apps, false, err) :
			       out_of_memory(err);
}

static void on_configured(struct agent *agent)
{
	saver_note_change(agent->saver);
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
	int ret;

	daemon->loop = (struct loop){ on_signal, .arg = daemon };
	ret = loop_open(&daemon->loop, SIGUSR2, &err);
	agent->base = daemon->loop.base;
	if (ret || open_datapath(agent, config->datapath, &err) ||
	    netstate_open(&agent->netstate, agent->base, agent->dp,
			  on_names_changed, agent, &err) ||
	    start_apps(agent, &err)) {
		say("%s", err.message);
		config_free(config);
		return -1;
	}
	agent->configured = on_configured;
	if (cluster_configure(agent, config, &err)) {
		say_of_file(daemon->path, &err);
		return -1;
	}
	ovsdb_await(agent->netstate->links.ovsdb, OVSDB_PATIENCE_NS);
	if (!daemon->fresh)
		saved_restore(agent, daemon->listener.saved_path);
	/* Flows that an earlier tppd steered must find their next hops at once. */
	if (next_hops_refresh(&agent->netstate->next_hops, &err))
		say("%s", err.message);
	if (agent->dp->ops->begin(agent->dp, &err) ||
	    saver_open(&agent->saver, agent, daemon->listener.saved_path,
		       &err) ||
	    listener_listen(&daemon->listener, &err) ||
	    control_open(&agent->control, agent, daemon->listener.fd, &err)) {
		say("%s", err.message);
		return -1;
	}
	/* In a cluster they may be wanted again, once the broker is reached. */
	if (!agent->cluster)
		sweep_qdiscs(&agent->roots);
	malloc_trim(0);
	say("ready: datapath %s, ports %zu, rules %zu", agent->dp->ops->name,
	    agent->netstate->links.attached, agent->rules.configured);
	sd_notify(0, "READY=1");
	watchdog_start(agent->base);
	return 0;
}

static void stop(struct daemon *daemon)
{
	struct agent *agent = &daemon->agent;
	bool served = agent->control;

	control_close(agent->control);
	saver_close(agent->saver);
	agent->saver = NULL;
	cluster_close(agent->cluster);
	if (served)
		sweep_qdiscs(&agent->roots);
	apps_stop(&agent->apps);
	prober_free(agent->prober);
	netstate_close(agent->netstate);
	if (agent->dp)
		agent->dp->ops->close(agent->dp);
	rules_free(&agent->rules);
	roots_free(&agent->roots);
	policies_free(&agent->policies);
	probes_free(&agent->probes);
	sockets_close(&agent->sockets);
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
	ret = start(&daemon, config) ?: event_base_dispatch(daemon.agent.base);
	stop(&daemon);
	if (ret)
		return EXIT_FAILURE;
	say("stopped");
	return EXIT_SUCCESS;
}
