// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Runs the health engine in a command's own event loop. */
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "cli/cli.h"
#include "cli/names.h"
#include "cli/session.h"
#include "health/posted.h"
#include "health/watcher.h"
#include "health_run.h"

#define LEAST_TIME (5 * NS_PER_S)
#define MOST_TIME (30 * NS_PER_S)
#define INTERVAL (250 * NS_PER_MS)
#define QUEUE_SAMPLE 8
#define CHECK_PERIOD (100 * NS_PER_MS)

struct run {
	const struct health_request *request;
	struct event_base *base;
	struct health_watcher watcher;
	struct task check, results, signals[2];
	struct tpp_watch *watch;
	uint32_t rule;
	bool asked_flows;
	struct tpp_prefix_info *prefixes;
	size_t prefix_count;
	unsigned int mtu;
	uint64_t began, shown;
};

static int take_prefix(const struct tpp_prefix_info *prefix, void *arg)
{
	struct run *run = arg;

	run->prefixes = cli_resize(run->prefixes, run->prefix_count + 1,
				   sizeof(*prefix));
	run->prefixes[run->prefix_count++] = *prefix;
	return 0;
}

static int take_port(const struct tpp_port_info *port, void *arg)
{
	struct run *run = arg;

	if (port->role == TPP_ROLE_HOST || port->role == TPP_ROLE_FABRIC)
		run->mtu = MIN(run->mtu ?: port->mtu, port->mtu);
	return 0;
}

static int learn_box(struct run *run)
{
	struct tpp_error err;

	if (geteuid())
		return cli_fail("steering probes needs root; use sudo");
	if (tpp_prefix_list(session(), take_prefix, run, &err) ||
	    tpp_port_list(session(), take_port, run, &err))
		return cli_fail("%s", err.message);
	if (!run->mtu)
		return cli_fail(
			"this node has no host or fabric port; see `tpp status`");
	return 0;
}

/* Stands for which faults there are, and not for their figures. */
static uint64_t digest_faults(const struct health_findings *findings)
{
	uint64_t digest = 1;

	for (size_t i = 0; i < findings->fault_count; i++) {
		const struct health_fault *f = &findings->faults[i];
		const uint64_t words[] = {
			digest,
			f->kind,
			f->direction_known,
			f->from.switch_id,
			f->from.port,
			f->to.switch_id,
			f->to.port,
			digest_of(f->from.name, strlen(f->from.name)),
			digest_of(f->to.name, strlen(f->to.name))
		};

		digest = digest_of(words, sizeof(words));
	}
	return digest;
}

static void take_findings(const struct run *run,
			  struct health_findings *findings)
{
	if (health_findings(run->watcher.health, findings))
		cli_check_alloc(NULL);
}

static void follow(struct run *run)
{
	struct health_findings findings;
	uint64_t digest;

	take_findings(run, &findings);
	digest = digest_faults(&findings);
	if (digest != run->shown)
		run->request->changed(&findings);
	run->shown = digest;
	health_findings_free(&findings);
}

static int take_result(const struct tpp_record *record, void *health)
{
	health_take_result(health, record);
	return 0;
}

static void read_results(void *arg)
{
	struct run *run = arg;

	if (tpp_watch_dispatch(run->watch, take_result, run->watcher.health,
			       NULL))
		task_stop(&run->results);
}

/*
 * Only a flow's own packets can say that they met a queue. This rule gives way to all
 * others, and ends with this command however that ends.
 */
static int ask_flows(struct run *run, struct tpp_error *err)
{
	struct tpp_rule_info rule = { .size = sizeof(rule),
				      .sample = QUEUE_SAMPLE,
				      .carrier = TPP_CARRIER_AUTO,
				      .flags = TPP_RULE_F_SHARE |
					       TPP_RULE_F_CLIENT };
	const struct tpp_asm_options options = { .size = sizeof(options),
						 .flags = TPP_F_ECHO };
	struct tpp_program program;
	int ret = tpp_assemble(TPP_QUEUES_PROGRAM, strlen(TPP_QUEUES_PROGRAM),
			       &options, &program, err);

	if (ret)
		return ret;
	rule.program = program.bytes;
	rule.program_len = program.len;
	ret = tpp_watch_open(session(), &run->watch, err);
	if (!ret)
		ret = task_read(&run->results, run->base,
				tpp_watch_fd(run->watch), read_results, run,
				err);
	return ret ?: tpp_rule_add(session(), &rule, &run->rule, err);
}

static bool is_over(const struct run *run)
{
	uint64_t passed = now_ns() - run->began;

	if (run->request->duration)
		return passed >= run->request->duration;
	return !run->request->changed &&
	       passed >= (health_is_busy(run->watcher.health) ? MOST_TIME :
								LEAST_TIME);
}

static void stop(void *arg)
{
	const struct run *run = arg;

	event_base_loopbreak(run->base);
}

static void check(void *arg)
{
	struct run *run = arg;

	if (run->request->changed) {
		follow(run);
	} else if (!run->asked_flows &&
		   health_sees_full_queue(run->watcher.health)) {
		struct tpp_error err;

		run->asked_flows = true;
		if (ask_flows(run, &err))
			cli_warn("cannot ask which flows fill the queues: %s",
				 err.message);
	}
	if (is_over(run))
		stop(run);
}

static void name_end(void *arg, struct health_end *end)
{
	(void)arg;
	snprintf(end->name, sizeof(end->name), "%s",
		 names_label(end->switch_id, end->port).text);
}

static int start(struct run *run)
{
	const struct health_request *request = run->request;
	const struct health_settings settings = {
		.rate = request->rate ?: HEALTH_DEFAULT_RATE,
		.interval = INTERVAL,
		.least_loss = HEALTH_DEFAULT_LOSS,
		.mtu = run->mtu,
		.explore = request->all || !request->dest_count,
		.eager = true,
	};
	struct tpp_error err;

	if (health_watcher_start(&run->watcher, run->base, &settings, &err))
		return cli_fail("%s", err.message);
	if (health_watcher_use_own(&run->watcher, run->prefixes,
				   run->prefix_count, &err) &&
	    !request->dest_count)
		return cli_fail(
			"%s; name the hosts to probe, as in `tpp health 10.0.0.2`",
			err.message);
	if (health_set_peers(run->watcher.health, request->dests,
			     request->dest_count))
		cli_check_alloc(NULL);
	task_every(&run->check, run->base, CHECK_PERIOD, check, run);
	for (int i = 0; i < 2; i++) {
		task_init(&run->signals[i], run->base, i ? SIGTERM : SIGINT,
			  EV_SIGNAL, stop, run);
		task_wait(&run->signals[i]);
	}
	run->began = now_ns();
	return 0;
}

int health_probe(const struct health_request *request,
		 struct health_findings *findings)
{
	struct run run = { .request = request, .watcher.name = name_end };
	int status = learn_box(&run);

	run.base = cli_check_alloc(event_base_new());
	run.watcher.prober = cli_check_alloc(prober_new(run.base));
	if (!status)
		status = start(&run);
	if (!status && event_base_dispatch(run.base) < 0)
		status = cli_fail("cannot wait for answers: %m");
	if (!status) {
		take_findings(&run, findings);
		if (health_is_full(run.watcher.health))
			cli_warn(
				"one host watches %d links at most, and there are more",
				HEALTH_MAX_LINKS);
		else if (health_is_busy(run.watcher.health) &&
			 !request->changed)
			cli_warn(
				"some links were still being found or judged; give a longer --duration");
	}
	if (run.rule)
		tpp_rule_del(session(), run.rule, NULL);
	task_stop(&run.results);
	if (run.watch)
		tpp_watch_close(run.watch);
	task_stop(&run.check);
	task_stop(&run.signals[0]);
	task_stop(&run.signals[1]);
	health_watcher_stop(&run.watcher);
	prober_free(run.watcher.prober);
	event_base_free(run.base);
	free(run.prefixes);
	return status;
}

int health_gather(const struct health_request *request,
		  struct health_findings *findings, bool *from_agent)
{
	bool plain = !request->dest_count && !request->duration &&
		     !request->rate && !request->all && !request->changed;
	struct tpp_error err;
	int ret = plain && session_try(&err) ? health_fetch(findings, &err) :
					       -ENOENT;

	if (from_agent)
		*from_agent = !ret;
	if (ret == -ENOENT)
		return health_probe(request, findings);
	return ret ? cli_fail("%s", err.message) : 0;
}
