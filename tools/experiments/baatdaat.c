// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Section IV of the Baatdaat paper: flows of one size between racks. The paper's
 * links are 250 times as fast, and so our intervals are that much longer.
 */
#include <math.h>
#include <string.h>

#include <tpp/tpp.h>

#include "lab/netns.h"
#include "lab/process.h"
#include "steering.h"
#include "traffic/random.h"

#define RATE 4000000
#define TESTBED_HOST_RATE (10ULL * RATE)
#define DELAY (5 * NS_PER_MS / 2) /* between switches */
#define INTERVAL "250ms" /* over which a switch measures */
#define PERIOD "500ms" /* between the controller's rounds */
#define READ_EVERY (250 * NS_PER_MS)
#define WINDOW 10 /* readings: ten of those intervals */
#define GRACE (5 * NS_PER_S)
#define WARM_UP (2 * NS_PER_S)
#define MOST_TRIES 100
/* These two keep the work within what two cores can do. */
#define MOST_FLOWS_A_SECOND 150
#define DESTINATIONS \
	2 /* of each host, since each pair is a peer to keep alive */

enum {
	ECMP,
	LEAST_LOADED,
	BAATDAAT,
	BAATDAAT_PAPER
};

enum {
	FATTREE_6,
	FATTREE_8,
	TESTBED
};

static const char *const fabrics[] = { "fattree:6", "fattree:8", "testbed",
				       NULL };
static int fabric;
static double load = 0.3;
static unsigned int tries = 1;

static const struct option_spec options[] = {
	OPT_CHOICE(
		"fabric", "F", &fabric, fabrics,
		"fattree:6, fattree:8, or testbed, which is the paper's six switches (default fattree:6)"),
	OPT_FACTOR(
		"load", "X", &load, 1,
		"the share of the racks' uplinks that is offered (default 0.3)"),
	OPT_UINT(
		"tries", "N", &tries, 1, MOST_TRIES,
		"send each size of flow up to this many times, until the machine keeps up (default 1)"),
	OPT_END
};

/* Small flows are many, so a shorter time says as much of them. */
static const struct phase {
	uint64_t bytes;
	unsigned int quarters; /* of the duration */
	const char *suffix;
} phases[] = { { 100000, 4, "" }, { 8000, 1, "_8kb" }, { 4000, 1, "_4kb" } };

static bool is_rack(const struct node *node)
{
	for_each_port(port, node)
		if (port->peer->node->is_host)
			return true;
	return false;
}

static int shape_hosts(const struct trial *trial)
{
	uint64_t rate = fabric == TESTBED ? TESTBED_HOST_RATE : RATE;
	const struct lab *lab = trial->lab;

	for_each_node(node, &lab->topology)
		if (node->is_host && port_shape(lab, node->ports->peer, rate,
						lab->settings.queue))
			return EXIT_FAILURE;
	return trial_shape_hosts(trial, rate);
}

static bool has_detours(const struct trial *trial)
{
	return trial->scheme >= BAATDAAT;
}

static int check(const struct trial *trial)
{
	return has_detours(trial) ? trial_need_cluster(trial) : 0;
}

static int configure(const struct trial *trial, const struct node *node)
{
	/* Links this slow have no room to probe the receivers of ACKs as well. */
	struct label filter = label_format("-p tcp --dport %d", TRAFFIC_PORT);

	if (process_run(trial->lab, node,
			ARGV("tpp", "te", "set", "--policy", "least-loaded",
			     "--interval", INTERVAL, "--booking",
			     trial->scheme == BAATDAAT_PAPER ? "off" : "on")))
		return EXIT_FAILURE;
	if (!has_detours(trial) || !is_rack(node))
		return 0;
	return process_run(trial->lab, node,
			   ARGV("tpp", "route", "add", "--filter", filter.text,
				"--policy", trial->scheme_name, "--period",
				PERIOD));
}

static int build(struct trial *trial)
{
	trial->settings.rate = RATE;
	trial->settings.delay = DELAY;
	trial->settings.is_delay_given = true;
	trial->settings.is_host_delay_given = !trial->has_delay;
	trial->settings.edge = trial->scheme != ECMP;
	trial->settings.brokers = has_detours(trial);
	if (trial->scheme == ECMP)
		trial->settings.datapath = LAB_NONE;
	if (trial_lab_up(trial, fabric == TESTBED ? "leafspine:4,2,1" :
						    fabrics[fabric]) ||
	    shape_hosts(trial))
		return EXIT_FAILURE;
	for_each_node(node, &trial->lab->topology)
		if (!node->is_host && trial->scheme != ECMP &&
		    configure(trial, node))
			return EXIT_FAILURE;
	return 0;
}

static int add_routed(const struct tpp_counter_info *counter, void *sum)
{
	if (!strcmp(counter->name, "routed"))
		*(uint64_t *)sum += counter->value;
	return 0;
}

static int count_routed(const struct node *node, void *sum)
{
	struct tpp_client *client;
	struct tpp_error err;
	int ret = tpp_client_open(&client, NULL, &err) ?:
			  tpp_counter_list(client, add_routed, sum, &err);

	tpp_client_close(client);
	return ret ? cli_fail("%s: %s", node->name, err.message) : 0;
}

/* Shows whether a scheme's figures owe anything to its detours. */
static int measure_detours(const struct trial *trial)
{
	uint64_t packets = 0;

	for_each_node(node, &trial->lab->topology)
		if (has_detours(trial) && is_rack(node) &&
		    netns_call(trial->lab, node, count_routed, &packets))
			return EXIT_FAILURE;
	trial_metric(trial, "detoured_packets", (double)packets);
	return 0;
}

/* Hosts in other racks, drawn at random, which makes the load uneven. */
static void draw_pairs(struct trial *trial, struct pairs *pairs)
{
	const struct topology *topology = &trial->lab->topology;

	pairs->list = cli_alloc(topology->node_count * DESTINATIONS,
				sizeof(*pairs->list));
	for_each_node(node, topology) {
		for (int drawn = 0; node->is_host && drawn < DESTINATIONS;) {
			const struct node *to =
				&topology->nodes[random_next(&trial->traffic
								      .random) %
						 topology->node_count];

			if (!to->is_host ||
			    to->ports->peer->node == node->ports->peer->node)
				continue;
			pairs->list[pairs->count++] = (struct pair){ node, to };
			drawn++;
		}
	}
}

static int add_flows(struct trial *trial, const struct pairs *pairs,
		     uint64_t bytes, uint64_t duration)
{
	unsigned int uplinks = 0;
	struct sizes sizes;

	for_each_node(node, &trial->lab->topology)
		for_each_port(port, node)
			uplinks += !node->is_host &&
				   !port->peer->node->is_host && is_rack(node);
	sizes_fixed(&sizes, bytes);
	return traffic_add_poisson(
		&trial->traffic, pairs, &sizes,
		fmin(load * RATE * uplinks,
		     MOST_FLOWS_A_SECOND * 8.0 * (double)bytes),
		duration, &(struct flow){ 0 });
}

/* The busiest link's load in each window, from the first that is at full load. */
static void measure(const struct trial *trial, const struct phase *phase,
		    const struct port_log *log, uint64_t duration)
{
	size_t last = port_log_find(log, (double)duration / NS_PER_S),
	       count = 0;
	double *most = cli_alloc(last + 1, sizeof(*most));
	struct traffic_summary flows;

	for (size_t to = last > WINDOW ? WINDOW + 1 : last; to && to <= last;
	     to++, count++)
		for (size_t port = 0; port < log->port_count; port++)
			most[count] = fmax(
				most[count],
				port_log_rate(log, port,
					      to > WINDOW ? to - WINDOW : 0,
					      to) /
					RATE);
	samples_sort(most, count);
	traffic_summarise(&trial->traffic, 0, UINT64_MAX, &flows);
	trial_metric(trial, label_format("mlu_p75%s", phase->suffix).text,
		     count ? most[count * 3 / 4] : NAN);
	trial_metric(trial, label_format("fct_ms%s", phase->suffix).text,
		     flows.fct_mean_ms);
	trial_metric(trial, label_format("p99_fct_ms%s", phase->suffix).text,
		     flows.fct_p99_ms);
	if (count) {
		struct chart *chart = experiment_chart(
			CHART_STEPS,
			label_format("Flows of %llu kB",
				     (unsigned long long)phase->bytes / 1000)
				.text,
			"load of the busiest link", "share of the time");

		chart_series(chart, trial->scheme_name);
		chart_cdf(chart, most, count);
	}
	free(most);
}

static int send_phase(struct trial *trial, struct port_log *log,
		      const struct pairs *pairs, uint64_t bytes,
		      uint64_t duration)
{
	uint64_t seed = trial->traffic.random;

	traffic_free(&trial->traffic);
	trial->traffic = (struct traffic){ .random = seed, .grace = GRACE };
	log->count = 0;
	return add_flows(trial, pairs, bytes, duration) ||
	       port_log_read(trial, log) || trial_run_traffic(trial);
}

/* Building a fat tree takes longer than a phase, so a spoilt phase is redone in it. */
static int try_phase(struct trial *trial, const struct pairs *pairs,
		     uint64_t bytes, uint64_t duration)
{
	const struct strain before = trial->strain;
	const uint64_t seed = trial->traffic.random;
	bool is_valid = false;

	for (unsigned int i = 0; i < tries && !is_valid; i++) {
		char *verdict;

		trial->strain = before;
		trial->traffic.random = seed;
		if (send_phase(trial, &trial->log, pairs, bytes, duration))
			return EXIT_FAILURE;
		verdict = strain_verdict(&trial->traffic.strain);
		is_valid = !verdict;
		if (verdict && i + 1 < tries)
			cli_warn(
				"%s: sending the flows of %llu kB again, since %s",
				trial->scheme_name,
				(unsigned long long)bytes / 1000, verdict);
		free(verdict);
	}
	return 0;
}

static int run(struct trial *trial)
{
	struct port_log *log = &trial->log;
	struct pairs pairs = { 0 };
	int status = build(trial);

	if (status)
		return status;
	for_each_node(node, &trial->lab->topology)
		for_each_port(port, node)
			if (!node->is_host && !port->peer->node->is_host)
				log->ports[log->port_count++] = port;
	draw_pairs(trial, &pairs);
	trial_every(trial, READ_EVERY, port_log_read, log);
	/* A destination gets no detour until it has been found and has answered. */
	status = send_phase(trial, log, &pairs, phases[1].bytes, WARM_UP);
	/* None of the warm-up is measured. */
	trial->strain = (struct strain){ 0 };
	for (size_t i = 0; !status && i < ARRAY_SIZE(phases); i++) {
		uint64_t duration = trial->duration / 4 * phases[i].quarters;

		status = try_phase(trial, &pairs, phases[i].bytes, duration);
		if (!status)
			measure(trial, &phases[i], log, duration);
	}
	free(pairs.list);
	return status ?: measure_detours(trial);
}

EXPERIMENT(baatdaat) = {
	.name = "baatdaat",
	.summary = "the busiest link's load, with and without detours",
	.help = "Flows of 100, 8 and then 4 kB go between random racks, on links of 4 Mbit/s.\n"
		"The schemes are ecmp; least-loaded; baatdaat, which adds detours to least-loaded;\n"
		"and baatdaat-paper, which chooses uplinks and detours by the paper's rules.",
	.options = options,
	.schemes = ARGV("ecmp", "least-loaded", "baatdaat", "baatdaat-paper"),
	.duration = 20 * NS_PER_S,
	.check = check,
	.run = run,
};
