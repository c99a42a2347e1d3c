// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Shares a run's flows among engines, by receiver. A packet's whole way through
 * the fabric is paid for by the thread that sent it, so one thread could use
 * only one core. The caller's thread is left to the caller's own events.
 */
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "cli/cli.h"
#include "engine.h"
#include "lab/cgroups.h"
#include "lab/netns.h"
#include "lab/process.h"

#define DEFAULT_GRACE (10 * NS_PER_S)
#define MAX_TIMELINE_BINS (16 << 20)
#define MAX_THREADS 8

static int plan_times(struct run *run)
{
	struct traffic *traffic = run->traffic;
	uint64_t last = 0;

	for (size_t i = 0; i < traffic->count; i++) {
		const struct flow *flow = &traffic->flows[i];

		last = MAX(last, flow->udp_rate ? udp_end(flow) :
						  MAX(flow->start, flow->stop));
	}
	if (last > TRAFFIC_MAX_TIME)
		return cli_misuse("traffic may last an hour at most");
	run->deadline =
		last + (traffic->grace ? traffic->grace : DEFAULT_GRACE);
	traffic->bins = traffic->bin ? run->deadline / traffic->bin + 1 : 0;
	if (traffic->bins > MAX_TIMELINE_BINS / traffic->count)
		return cli_fail(
			"too many flows for timelines this fine: widen the bins");
	return 0;
}

static int open_namespaces(struct run *run, const struct lab *lab)
{
	struct rlimit files;

	if (!getrlimit(RLIMIT_NOFILE, &files)) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}
	run->home = netns_open(lab, NULL);
	if (run->home < 0)
		return cli_fail("cannot open our own namespace: %m");
	for_each_node(node, &lab->topology) {
		run->netns[node->index] = netns_open(lab, node);
		if (run->netns[node->index] < 0)
			return cli_fail("cannot open the namespace of %s: %m",
					node->name);
		run->cgroups[run->opened++] =
			node->is_host ? cgroup_open(lab, node) : -1;
	}
	return 0;
}

/* From the lab's own, each engine can go to a host's without taking the others. */
static int enter_cgroups(struct run *run, const struct lab *lab)
{
	int top = cgroup_open(lab, NULL), status = 0;

	if (top < 0)
		return 0;
	run->home_cgroup = cgroup_open_home(lab);
	if (cgroup_move(top))
		status = cli_fail("cannot join the lab's cgroup: %m");
	close(top);
	return status;
}

static void leave_lab(struct run *run)
{
	if (cgroup_move(run->home_cgroup))
		run->status = cli_fail("cannot leave the lab's cgroup: %m");
	if (run->home_cgroup >= 0)
		close(run->home_cgroup);
	for (unsigned int i = 0; i < run->opened; i++) {
		close(run->netns[i]);
		if (run->cgroups[i] >= 0)
			close(run->cgroups[i]);
	}
	if (run->home >= 0)
		close(run->home);
}

static unsigned int count_threads(const struct traffic *traffic)
{
	cpu_set_t cpus;

	if (traffic->threads)
		return MIN(traffic->threads, MAX_THREADS);
	if (sched_getaffinity(0, sizeof(cpus), &cpus))
		return 1;
	return MIN(CPU_COUNT(&cpus), MAX_THREADS);
}

static void share_flows(struct run *run, struct engine **engines)
{
	struct engine *of_host[TOPOLOGY_MAX_NODES] = { 0 };
	unsigned int threads = count_threads(run->traffic), turn = 0;
	struct traffic *traffic = run->traffic;

	for (size_t i = 0; i < traffic->count && !run->status; i++) {
		struct flow *flow = &traffic->flows[i];
		struct engine **engine = &of_host[flow->dst->index];

		if (!*engine) {
			if (!engines[turn])
				engines[turn] = engine_new(run);
			*engine = engines[turn];
			if (++turn == threads)
				turn = 0;
		}
		/* What stands if the run ends before the flow starts. */
		flow->lag = flow->elapsed = run->deadline - flow->start;
		if (traffic->bins)
			flow->timeline =
				cli_alloc(traffic->bins, sizeof(uint64_t));
		run->is_dport[flow->dport] = true;
		engine_add(*engine, flow);
	}
}

static void check_engines(evutil_socket_t fd, short what, void *arg)
{
	struct run *run = arg;

	(void)fd;
	(void)what;
	/* We are in none of its namespaces, so `tpp lab down` does not find us. */
	if (run->busy && !run->status && !state_is_up(run->lab))
		run->status = cli_fail("lab '%s' was taken down", run->lab);
	if (!run->busy || run->status || interrupted())
		event_base_loopbreak(run->base);
}

static void run_engines(struct run *run, struct engine **engines)
{
	struct event *check = cli_check_alloc(
		event_new(run->base, -1, EV_PERSIST, check_engines, run));
	struct traffic *traffic = run->traffic;
	pthread_t threads[MAX_THREADS];
	size_t count;

	traffic->began = tpp_now_ns();
	for (count = 0; engines[count]; count++) {
		run->busy++;
		errno = pthread_create(&threads[count], NULL, engine_run,
				       engines[count]);
		if (errno) {
			run->status = cli_fail("cannot start a thread: %m");
			break;
		}
	}
	if (event_add(check, &ENGINE_CHECK_INTERVAL) ||
	    event_base_dispatch(run->base) < 0)
		run->status = cli_fail("cannot wait for events: %m");
	event_free(check);
	run->over = true;
	for (size_t i = 0; i < count; i++) {
		pthread_join(threads[i], NULL);
		traffic->elapsed = MAX(traffic->elapsed, engines[i]->elapsed);
		strain_add(&traffic->strain, &engines[i]->strain);
	}
}

static void run_watched(struct run *run, const struct lab *lab,
			struct engine **engines)
{
	struct strain *strain = &run->traffic->strain;
	struct strain_watch *watch = strain_begin(lab);
	struct traffic_summary flows;

	if (!watch) {
		run->status = EXIT_FAILURE;
		return;
	}
	*strain = (struct strain){ 0 };
	run_engines(run, engines);
	if (strain_end(watch, strain))
		run->status = EXIT_FAILURE;
	traffic_summarise(run->traffic, 0, UINT64_MAX, &flows);
	strain->lag_p99_ms = flows.lag_p99_ms;
}

int traffic_run(struct traffic *traffic, const struct lab *lab,
		struct event_base *base)
{
	struct run run = { traffic, base, lab->name, .home = -1,
			   .home_cgroup = -1 };
	struct engine *engines[MAX_THREADS + 1] = { 0 };

	if (!traffic->count)
		return 0;
	run.status = plan_times(&run) ?: open_namespaces(&run, lab);
	if (!run.status)
		run.status = enter_cgroups(&run, lab);
	share_flows(&run, engines);
	if (!run.status)
		run_watched(&run, lab, engines);
	for (size_t i = 0; engines[i]; i++)
		engine_free(engines[i]);
	leave_lab(&run);
	return interrupted() ? EXIT_FAILURE : run.status;
}

struct event_base *traffic_loop_new(void)
{
	struct event_config *config = cli_check_alloc(event_config_new());
	struct event_base *base;

	event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER |
					      EVENT_BASE_FLAG_NO_CACHE_TIME);
	base = event_base_new_with_config(config);
	event_config_free(config);
	return cli_check_alloc(base);
}
