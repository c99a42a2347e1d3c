// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* One scheme's run: its lab, its traffic and its timers. */
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <event2/event.h>

#include "common/util.h"
#include "ecn/ecn.h"
#include "experiment.h"
#include "lab/process.h"

struct trial_timer {
	struct trial_timer *next;
	struct trial *trial;
	struct event *event;
	int (*fn)(struct trial *trial, void *arg);
	void *arg;
};

static struct lab lab;
static struct label lab_name;
static bool lab_is_up;

/* Dies of a signal that came meanwhile, once the lab is gone. */
static int remove_lab(void)
{
	int status;

	if (!lab_is_up)
		return 0;
	lab_is_up = false;
	status = lab_down(lab_name.text);
	/* Its agents were our children. */
	while (waitpid(-1, NULL, WNOHANG) > 0)
		;
	return status;
}

static void remove_lab_at_exit(void)
{
	remove_lab();
}

int trial_need_program(const struct trial *trial, const char *program)
{
	if (path_has(program))
		return 0;
	return cli_fail(
		"the scheme %s needs %s, which is not on PATH: install it, or choose other --schemes",
		trial->scheme_name, program);
}

int trial_need_congestion(const struct trial *trial, const char *name)
{
	/* A lab that marks brings its own. */
	if (congestion_exists(name) ||
	    (trial->settings.ecn && !strcmp(name, "dctcp")))
		return 0;
	return cli_fail(
		"the scheme %s needs the congestion control '%s', which this kernel lacks: choose other --schemes",
		trial->scheme_name, name);
}

int trial_need_cluster(const struct trial *trial)
{
	struct lab_settings settings = trial->settings;

	settings.brokers = 1;
	return lab_check(&settings);
}

int trial_lab_plan(const struct trial *trial, const char *topology,
		   struct lab *planned)
{
	planned->settings = trial->settings;
	if (trial->has_delay) {
		planned->settings.delay = trial->delay;
		planned->settings.is_delay_given = true;
	}
	if (!planned->settings.queue)
		planned->settings.queue =
			lab_default_queue(planned->settings.rate);
	snprintf(planned->shape, sizeof(planned->shape), "%s", topology);
	return topology_parse(&planned->topology, topology);
}

int trial_lab_up(struct trial *trial, const char *topology)
{
	int status = remove_lab();

	if (!lab_name.text[0]) {
		lab_name = label_format("run-%d", getpid());
		atexit(remove_lab_at_exit);
		/* A reader that has gone must not leave the lab behind. */
		signal(SIGPIPE, SIG_IGN);
	}
	trial->lab = NULL;
	memset(&lab, 0, sizeof(lab));
	lab.name = lab_name.text;
	if (status || trial_lab_plan(trial, topology, &lab) || lab_up(&lab))
		return EXIT_FAILURE;
	lab_is_up = true;
	trial->lab = &lab;
	return 0;
}

const struct node *trial_node(const struct trial *trial, const char *name)
{
	return topology_find(&trial->lab->topology, name);
}

const struct port *trial_port(const struct trial *trial, const char *node,
			      const char *peer)
{
	const struct node *from = trial_node(trial, node);

	if (from)
		for_each_port(port, from)
			if (port->peer->node == trial_node(trial, peer))
				return port;
	return NULL;
}

int trial_shape_hosts(const struct trial *trial, uint64_t rate)
{
	for_each_node(node, &trial->lab->topology)
		if (node->is_host &&
		    port_shape(trial->lab, node->ports, rate, HOST_QUEUE_BYTES))
			return EXIT_FAILURE;
	return 0;
}

int trial_on_hosts(struct trial *trial, const char *const *argv)
{
	for_each_node(node, &trial->lab->topology)
		if (node->is_host && process_run(trial->lab, node, argv))
			return EXIT_FAILURE;
	return 0;
}

static void fire(evutil_socket_t fd, short what, void *arg)
{
	struct trial_timer *timer = arg;

	(void)fd;
	(void)what;
	if (!timer->fn(timer->trial, timer->arg))
		return;
	timer->trial->timer_failed = true;
	event_base_loopbreak(timer->trial->base);
}

void trial_every(struct trial *trial, uint64_t interval,
		 int (*fn)(struct trial *trial, void *arg), void *arg)
{
	struct trial_timer *timer = cli_alloc(1, sizeof(*timer));

	*timer = (struct trial_timer){ trial->timers, trial, .fn = fn,
				       .arg = arg };
	timer->event = cli_check_alloc(
		event_new(trial->base, -1, EV_PERSIST, fire, timer));
	event_add_ns(timer->event, interval);
	trial->timers = timer;
}

static int read_results(struct trial *trial, void *arg)
{
	struct tpp_error err;

	(void)arg;
	return out_status(live_read(trial->live, false, &err), &err);
}

int trial_watch(struct trial *trial, tpp_record_fn fn, void *arg)
{
	trial_every(trial, LIVE_PERIOD, read_results, NULL);
	return live_open(&trial->live, trial->lab, fn, arg);
}

int trial_wait(struct trial *trial, uint64_t time)
{
	uint64_t end = tpp_now_ns() + time;
	struct strain_watch *watch = strain_begin(trial->lab);
	int status = 0;

	if (!watch)
		return EXIT_FAILURE;
	while (!status && tpp_now_ns() < end)
		status = event_base_loop(trial->base, EVLOOP_ONCE) ||
			 interrupted() || trial->timer_failed;
	return strain_end(watch, &trial->strain) || status;
}

int trial_run_traffic(struct trial *trial)
{
	int status = traffic_run(&trial->traffic, trial->lab, trial->base);
	struct tpp_error err;

	if (status || trial->timer_failed)
		return EXIT_FAILURE;
	strain_add(&trial->strain, &trial->traffic.strain);
	return trial->live ?
		       out_status(live_read(trial->live, true, &err), &err) :
		       0;
}

void trial_plot_completions(const struct trial *trial,
			    const struct traffic *traffic)
{
	struct chart *chart = experiment_chart(CHART_STEPS, "Completion times",
					       "ms", "share of flows");
	size_t count;
	double *times = traffic_completions(traffic, 0, UINT64_MAX, &count);

	chart_series(chart, trial->scheme_name);
	chart_cdf(chart, times, count);
	free(times);
}

int trial_run(const struct experiment *experiment, struct trial *trial)
{
	char *verdict;
	int status;

	outcome_begin(trial);
	trial->traffic.random = trial->seed;
	trial->base = traffic_loop_new();
	status = experiment->run(trial);
	verdict = strain_verdict(&trial->strain);
	if (verdict && !status)
		trial_doubt(trial, verdict);
	free(verdict);
	while (trial->timers) {
		struct trial_timer *timer = trial->timers;

		trial->timers = timer->next;
		event_free(timer->event);
		free(timer);
	}
	live_close(trial->live);
	free(trial->log.readings);
	traffic_free(&trial->traffic);
	event_base_free(trial->base);
	if (remove_lab() && !status)
		status = EXIT_FAILURE;
	interrupts_deliver();
	return status;
}
