// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Sections IV and V of the paper on prediction-based flow routing, at ten times
 * its rates: 50 steady UDP flows start in batches of five, on five paths.
 *
 * The paper's table has one load for each path, the mean of ten runs. Which
 * path ends highest differs from run to run, so those means lie closer together
 * than the paths of any run do. `load_N` gives that measure, and `spread` the
 * stricter one.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <math.h>
#include <unistd.h>

#include <tpp/flows.h>

#include "lab/netns.h"
#include "lab/process.h"
#include "steering.h"
#include "traffic/random.h"

#define PATHS 5
#define RATE 10000000
#define DELAY 200000 /* ns, of each link between switches */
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
/* A prediction lapses with its duration, which must outlast a whole snapshot. */
#define LESSON_PERIODS 2.5
#define LESSON_STEPS 200 /* its batches start in the first ten */
/* Where classes are learnt, a sender is a UDP port together with a DSCP. */
#define SENDER_PORTS 4
#define SENDERS (2 * CLASSES)
#define DSCP_STEP 8
#define STRAY_SHARE 0.2 /* of flows, which come from any sender */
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
	bool packed;
} schemes[] = {
	{ "shortest", "off", .given = false },
	{ "hash", "off", .given = false },
	{ "round-robin", "off", .given = false },
	{ "random", "off", .given = false },
	{ "snapshot", "off", .given = false },
	{ "predicted", "off", .given = true },
	{ "predicted", "off", .learnt = true },
	{ "predicted", "on", .given = true },
	{ "predicted", "on", .learnt = true },
	{ "predicted", "off", .given = true, .packed = true },
	{ "predicted", "off", .learnt = true, .packed = true },
};

/* The paper plans its flows to add up to this. */
static const char *fill = "0.9";

static double class_rate(unsigned int class, double within)
{
	return RATE * (LEAST_RATE + CLASS_WIDTH * (class + within));
}

static int add_rule(const struct trial *trial, const char *ports,
		    const char *expect)
{
	const struct scheme *scheme = &schemes[trial->scheme];

	return process_run(
		trial->lab, trial_node(trial, "h1"),
		ARGV("tpp", "route", "add", "--filter",
		     label_format("-p udp --dport %s", ports).text, "--policy",
		     "pfr", "--strategy", scheme->strategy, "--rebalance",
		     scheme->rebalance, "--expect", expect, "--fill",
		     scheme->packed ? fill : "0", "--period",
		     label_format("%lluns",
				  (unsigned long long)trial->duration / PERIODS)
			     .text));
}

static int build(struct trial *trial)
{
	trial->settings.rate = RATE;
	trial->settings.delay = DELAY;
	/* The hosts' links are on every path, and would double the delay line's work. */
	trial->settings.is_host_delay_given = true;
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

/* Inserts `value` at a random place among the `count` that are there. */
static void shuffle_in(unsigned int *values, unsigned int count,
		       unsigned int value, uint64_t *random)
{
	unsigned int other = random_next(random) % (count + 1);

	values[count] = values[other];
	values[other] = value;
}

/*
 * A class that is given has a port of its own, for its rule. One that is learnt
 * has two senders, which the seed draws, so neither the port nor the DSCP tells
 * the class. Nothing tells the class of a stray flow.
 */
static void mark_class(const struct trial *trial, struct flow *flow,
		       unsigned int class)
{
	/* Apart from the traffic's own, so that all schemes meet the same rates. */
	uint64_t of_seed = (uint64_t)trial->seed << 32;
	uint64_t of_flow = ~trial->traffic.random;
	unsigned int senders[SENDERS] = { 0 }, sender;

	flow->dport = TRAFFIC_PORT + class;
	if (!schemes[trial->scheme].learnt)
		return;
	for (unsigned int i = 0; i < SENDERS; i++)
		shuffle_in(senders, i, i, &of_seed);
	if (random_unit(&of_flow) < STRAY_SHARE)
		sender = random_next(&of_flow) % (uint64_t)SENDERS;
	else
		sender = senders[class + random_next(&of_flow) % 2 * CLASSES];
	flow->dport = TRAFFIC_PORT + sender % SENDER_PORTS;
	flow->dscp = sender / SENDER_PORTS * DSCP_STEP;
}

/* The 50 flows in a random order, each batch `step` after the last. */
static int add_flows(struct trial *trial, uint64_t start, uint64_t step,
		     uint64_t stop, unsigned int classes[FLOWS])
{
	uint64_t *random = &trial->traffic.random;
	unsigned int count = 0;

	for (unsigned int class = 0; class < CLASSES; class ++)
		for (unsigned int i = 0; i < flows_in_class[class]; i++)
			shuffle_in(classes, count++, class, random);
	for (unsigned int i = 0; i < count; i++) {
		struct flow flow = {
			.src = trial_node(trial, "h1"),
			.dst = trial_node(trial, "h2"),
			.start = start + i / BATCH * step +
				 i % BATCH * NS_PER_MS,
			.stop = stop,
			.udp_rate = (uint64_t)(class_rate(classes[i],
							  random_unit(random)) *
					       FRAME / (FRAME + WRAPPER)),
		};

		mark_class(trial, &flow, classes[i]);
		if (traffic_add(&trial->traffic, &flow))
			return EXIT_FAILURE;
	}
	return 0;
}

/* The first flows also find h2 and its peer. Only some schemes need more. */
static int teach(struct trial *trial)
{
	unsigned int lessons = schemes[trial->scheme].learnt ? LESSONS : 1;
	uint64_t time =
		(uint64_t)(LESSON_PERIODS * (double)trial->duration / PERIODS);
	unsigned int classes[FLOWS] = { 0 };
	int status = 0;

	trial->traffic.random = ~(uint64_t)trial->seed;
	for (unsigned int i = 0; !status && i < lessons; i++)
		status = add_flows(trial, i * time, time / LESSON_STEPS,
				   (i + 1) * time, classes);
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
		trial_metric(trial, label_format("load_%zu", i + 1).text, load);
		port_log_plot(log, i, READINGS_A_PERIOD, chart,
			      label_format("path %zu", i + 1).text);
	}
	trial_metric(trial, "min_load", least);
	trial_metric(trial, "max_load", most);
	trial_metric(trial, "mean_load", sum / PATHS);
	trial_metric(trial, "spread", most - least);
}

/* The most that the port alone could tell, even with hindsight. */
static double share_told_by_port(const struct traffic *traffic,
				 const unsigned int classes[FLOWS])
{
	unsigned int flows[CLASSES][CLASSES] = { 0 }, most[CLASSES] = { 0 };
	unsigned int told = 0;

	for (int i = 0; i < FLOWS; i++) {
		unsigned int port = traffic->flows[i].dport - TRAFFIC_PORT;

		if (++flows[port][classes[i]] > most[port]) {
			most[port]++;
			told++;
		}
	}
	return (double)told / FLOWS;
}

static int run(struct trial *trial)
{
	uint64_t period = trial->duration / PERIODS;
	struct port_log *log = &trial->log;
	unsigned int classes[FLOWS] = { 0 };

	if (build(trial))
		return EXIT_FAILURE;
	for (int i = 0; i < PATHS; i++)
		port_log_add(trial, "s1", label_format("s%d", i + 2).text);
	trial_every(trial, period / READINGS_A_PERIOD, port_log_read, log);
	if (teach(trial))
		return EXIT_FAILURE;
	log->count = 0;
	if (add_flows(trial, 0, period, trial->duration, classes) ||
	    port_log_read(trial, log) || trial_run_traffic(trial))
		return EXIT_FAILURE;
	measure(trial, log);
	if (schemes[trial->scheme].learnt)
		trial_metric(trial, "told_by_port",
			     share_told_by_port(&trial->traffic, classes));
	return trial_wait(trial, period) || time_set_up(trial);
}

static int check_fill(void)
{
	struct tpp_tuning tuning;
	struct tpp_error err;

	tpp_tuning_init(&tuning, TPP_ACTION_ROUTE);
	if (tpp_tuning_set(&tuning, TPP_ACTION_ROUTE, "fill", fill, &err))
		return cli_misuse("%s", err.message);
	return 0;
}

static const struct option_spec options[] = {
	OPT_STRING("fill", "X", &fill,
		   "the load that the _packed schemes plan for (default 0.9)"),
	OPT_END
};

EXPERIMENT(pfr) = {
	.name = "pfr",
	.summary = "how evenly 50 flows load five paths, by strategy",
	.help = "UDP flows of ten classes of rate fill five 10mbit paths to 0.9. The baselines are\n"
		"shortest, ecmp, round_robin, random and snapshot. The pfr schemes are given each\n"
		"flow's class, and the pfr_learnt schemes predict it. The _static schemes never\n"
		"move a running flow, as in the paper. The _packed schemes never move one either,\n"
		"and fill one path after another.",
	.options = options,
	.schemes = ARGV("shortest", "ecmp", "round_robin", "random", "snapshot",
			"pfr_static", "pfr_learnt_static", "pfr", "pfr_learnt",
			"pfr_packed", "pfr_learnt_packed"),
	.prepare = check_fill,
	.duration = 400 * NS_PER_MS * PERIODS,
	.check = trial_need_cluster,
	.run = run,
};
