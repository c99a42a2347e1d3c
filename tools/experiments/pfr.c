// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Sections IV and V of the paper on prediction-based flow routing, at ten times
 * its rates: 50 steady UDP flows start in batches of five, on five paths.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <math.h>
#include <unistd.h>

#include "lab/netns.h"
#include "lab/process.h"
#include "steering.h"
#include "traffic/random.h"

#define PATHS 5
#define RATE 10000000
#define FLOWS 50
#define BATCH 5
#define CLASSES 10
/* In shares of a link, as the next. */
#define LEAST_RATE 0.015
#define CLASS_WIDTH 0.015
#define FRAME (TRAFFIC_PAYLOAD + TRAFFIC_UDP_HEADERS)
#define WRAPPER (28 + 12 + 6) /* and a route of two ports */
/* A run is this many periods; a batch starts in each of the first ten. */
#define PERIODS 18
#define READINGS_A_PERIOD 2
#define FINAL_READINGS 5
#define LESSONS 6 /* times that the predictor sees such flows beforehand */
#define LESSON_TIME (400 * NS_PER_MS)
/* For flows to count as over, be reported, and leave the snapshots. */
#define REST (1500 * NS_PER_MS)
#define TIMED_FLOWS 51
#define TIMED_PORT (TRAFFIC_PORT - 1)

/* The paper's "inverted Gaussian": few flows are of middling rate. */
static const unsigned int flows_in_class[CLASSES] = { 9, 7, 4, 3, 2,
						      2, 3, 4, 7, 9 };

static const struct scheme {
	const char *strategy, *rebalance;
	bool given, learnt; /* how a flow's class is known */
} schemes[] = {
	{ "shortest", "off", false, false },
	{ "hash", "off", false, false },
	{ "round-robin", "off", false, false },
	{ "random", "off", false, false },
	{ "snapshot", "off", false, false },
	{ "predicted", "off", true, false },
	{ "predicted", "off", false, true },
	{ "predicted", "on", true, false },
	{ "predicted", "on", false, true },
};

static double class_rate(unsigned int class, double within)
{
	return RATE * (LEAST_RATE + CLASS_WIDTH * (class + within));
}

/* Each class has a destination port of its own. */
static int add_rule(const struct trial *trial, const char *ports,
		    const char *expect)
{
	const struct scheme *scheme = &schemes[trial->scheme];

	return process_run(
		trial->lab, trial_node(trial, "h1"),
		ARGV("tpp", "route", "add", "--filter",
		     label_format("-p udp --dport %s", ports).text, "--policy",
		     "pfr", "--strategy", scheme->strategy, "--rebalance",
		     scheme->rebalance, "--expect", expect, "--period",
		     label_format("%lluns",
				  (unsigned long long)trial->duration / PERIODS)
			     .text));
}

static int build(struct trial *trial)
{
	trial->settings.rate = RATE;
	trial->settings.brokers = 1;
	if (trial_lab_up(trial, label_format("parallel:%d", PATHS).text) ||
	    port_shape(trial->lab, trial_node(trial, "h2")->ports->peer,
		       10ULL * RATE, trial->lab->settings.queue))
		return EXIT_FAILURE;
	for (unsigned int i = 0; schemes[trial->scheme].given && i < CLASSES;
	     i++)
		if (add_rule(trial, label_format("%u", TRAFFIC_PORT + i).text,
			     label_format("%.0fbit", class_rate(i, 0.5)).text))
			return EXIT_FAILURE;
	return add_rule(trial, "1:65535", "none");
}

/* The 50 flows in a random order, each batch `step` after the last. */
static int add_flows(struct trial *trial, uint64_t start, uint64_t step,
		     uint64_t stop)
{
	uint64_t *random = &trial->traffic.random;
	unsigned int classes[FLOWS] = { 0 }, count = 0;

	for (unsigned int class = 0; class < CLASSES; class ++) {
		for (unsigned int i = 0; i < flows_in_class[class];
		     i++, count++) {
			unsigned int other = random_next(random) % (count + 1);

			classes[count] = classes[other];
			classes[other] = class;
		}
	}
	for (unsigned int i = 0; i < count; i++) {
		struct flow flow = {
			.src = trial_node(trial, "h1"),
			.dst = trial_node(trial, "h2"),
			.start = start + i / BATCH * step +
				 i % BATCH * NS_PER_MS,
			.stop = stop,
			.dport = TRAFFIC_PORT + classes[i],
			.udp_rate = (uint64_t)(class_rate(classes[i],
							  random_unit(random)) *
					       FRAME / (FRAME + WRAPPER)),
		};

		if (traffic_add(&trial->traffic, &flow))
			return EXIT_FAILURE;
	}
	return 0;
}

/* The first flows also find h2 and its peer. Only some schemes need more. */
static int teach(struct trial *trial)
{
	unsigned int lessons = schemes[trial->scheme].learnt ? LESSONS : 1;
	int status = 0;

	trial->traffic.random = ~(uint64_t)trial->seed;
	for (unsigned int i = 0; !status && i < lessons; i++)
		status = add_flows(trial, i * LESSON_TIME, BATCH * NS_PER_MS,
				   (i + 1) * LESSON_TIME);
	status = status || trial_run_traffic(trial) || trial_wait(trial, REST);
	traffic_free(&trial->traffic);
	trial->traffic.random = trial->seed;
	return status;
}

static int open_socket(const struct node *node, void *fd)
{
	const struct timeval patience = { .tv_sec = 1 };

	*(int *)fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (*(int *)fd < 0 || setsockopt(*(int *)fd, SOL_SOCKET, SO_RCVTIMEO,
					 &patience, sizeof(patience)))
		return cli_fail("cannot open a socket on %s: %m", node->name);
	return 0;
}

/* In ms; NAN if it was lost. */
static double time_datagram(int from, int to, const struct sockaddr_in *addr)
{
	uint64_t start = tpp_now_ns();
	char byte = 0;

	if (sendto(from, &byte, 1, 0, (const struct sockaddr *)addr,
		   sizeof(*addr)) < 0 ||
	    TEMP_FAILURE_RETRY(recv(to, &byte, 1, 0)) < 0)
		return NAN;
	return (double)(tpp_now_ns() - start) / NS_PER_MS;
}

/* From outside: how much longer a flow's first datagram takes than its second. */
static int time_set_up(const struct trial *trial)
{
	struct sockaddr_in addr = { AF_INET, .sin_port = htons(TIMED_PORT) };
	double times[TIMED_FLOWS];
	int from, to = -1,
		  status = netns_call(trial->lab, trial_node(trial, "h2"),
				      open_socket, &to);

	inet_pton(AF_INET, node_addr(trial_node(trial, "h2")).text,
		  &addr.sin_addr);
	if (!status && bind(to, (struct sockaddr *)&addr, sizeof(addr)))
		status = cli_fail("cannot listen on h2: %m");
	for (int i = 0; !status && i < TIMED_FLOWS; i++) {
		status = netns_call(trial->lab, trial_node(trial, "h1"),
				    open_socket, &from);
		if (status)
			break;
		times[i] = time_datagram(from, to, &addr);
		times[i] -= time_datagram(from, to, &addr);
		close(from);
		if (isnan(times[i]))
			status = cli_fail(
				"a flow lost one of its first two datagrams");
	}
	if (to >= 0)
		close(to);
	if (status)
		return status;
	samples_sort(times, TIMED_FLOWS);
	trial_metric(trial, "setup_ms", times[TIMED_FLOWS / 2]);
	return 0;
}

static void measure(const struct trial *trial, const struct port_log *log)
{
	size_t to = port_log_find(log, (double)trial->duration / NS_PER_S *
					       (PERIODS - 1) / PERIODS);
	size_t from = to > FINAL_READINGS ? to - FINAL_READINGS : 0;
	struct chart *chart = experiment_chart(CHART_LINES, trial->scheme_name,
					       "seconds", "Mbit/s");
	double least = INFINITY, most = 0, sum = 0;

	for (size_t i = 0; i < PATHS; i++) {
		double load = port_log_rate(log, i, from, to) / RATE;

		least = fmin(least, load);
		most = fmax(most, load);
		sum += load;
		port_log_plot(log, i, READINGS_A_PERIOD, chart,
			      label_format("path %zu", i + 1).text);
	}
	trial_metric(trial, "min_load", least);
	trial_metric(trial, "max_load", most);
	trial_metric(trial, "mean_load", sum / PATHS);
}

static int run(struct trial *trial)
{
	uint64_t period = trial->duration / PERIODS;
	struct port_log *log = &trial->log;

	if (build(trial))
		return EXIT_FAILURE;
	for (int i = 0; i < PATHS; i++)
		port_log_add(trial, "s1", label_format("s%d", i + 2).text);
	trial_every(trial, period / READINGS_A_PERIOD, port_log_read, log);
	if (teach(trial))
		return EXIT_FAILURE;
	log->count = 0;
	if (add_flows(trial, 0, period, trial->duration) ||
	    port_log_read(trial, log) || trial_run_traffic(trial))
		return EXIT_FAILURE;
	measure(trial, log);
	return trial_wait(trial, period) || time_set_up(trial);
}

EXPERIMENT(pfr) = {
	.name = "pfr",
	.summary = "how evenly 50 flows load five paths, by strategy",
	.help = "On parallel:5 at 10mbit, UDP flows of ten classes add up to 0.9 of the paths.\n"
		"The baselines are shortest, ecmp, round_robin, random and snapshot. pfr is given\n"
		"each flow's class and pfr_learnt predicts it; their _static forms, as the paper's,\n"
		"never move a running flow.",
	.schemes = ARGV("shortest", "ecmp", "round_robin", "random", "snapshot",
			"pfr_static", "pfr_learnt_static", "pfr", "pfr_learnt"),
	.duration = 400 * NS_PER_MS * PERIODS,
	.check = trial_need_cluster,
	.run = run,
};
