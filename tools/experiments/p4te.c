// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Section 7 of the P4TE paper: a leaf-spine fabric whose uplinks have half the
 * speed of its hosts' links, under a steady workload and under an incast.
 */
#include "lab/process.h"
#include "steering.h"
#include "workload.h"

#define GRACE (20 * NS_PER_S)
#define SPINES_FROM 5

#define INCAST_RATE 40000000
#define INCAST_SENDERS 12
#define INCAST_SHORT 24
#define INCAST_LARGE 8
#define INCAST_BYTES (512 * 1024ULL)
#define SHORT_DSCP 10
#define LARGE_DSCP 8

enum {
	ECMP,
	LETFLOW,
	CONGA,
	P4TE_PATHS,
	P4TE
};

#define SCHEMES ARGV("ecmp", "letflow", "conga", "p4te_paths", "p4te")

static struct workload workload = { "websearch", 0.1, 0.8, 20000000, 0 };

static const struct option_spec options[] = { WORKLOAD_OPTIONS(workload),
					      OPT_END };

static bool is_spine(const struct node *node)
{
	return !node->is_host && node->number >= SPINES_FROM;
}

static int shape(const struct trial *trial)
{
	const struct lab *lab = trial->lab;
	uint64_t rate = lab->settings.rate;

	for_each_node(node, &lab->topology)
		for_each_port(port, node)
			if ((is_spine(node) || is_spine(port->peer->node)) &&
			    port_shape(lab, port, rate / 2,
				       lab->settings.queue))
				return EXIT_FAILURE;
	return trial_shape_hosts(trial, rate);
}

static int engineer(const struct trial *trial)
{
	struct label gap = label_format(
		"%lluns", (unsigned long long)workload_gap(&workload, trial));
	struct label bound =
		label_format("%.0f", SHORT_FLOW_BYTES * workload.scale + 1);

	for_each_node(node, &trial->lab->topology)
		if (!node->is_host &&
		    process_run(
			    trial->lab, node,
			    ARGV("tpp", "te", "set", "--policy",
				 trial->scheme == LETFLOW ? "letflow" : "p4te",
				 "--facks",
				 trial->scheme == P4TE ? "on" : "off", "--gap",
				 gap.text, "--large-after", bound.text,
				 "--short-dscp",
				 label_format("%d", SHORT_DSCP).text,
				 "--large-dscp",
				 label_format("%d", LARGE_DSCP).text)))
			return EXIT_FAILURE;
	return 0;
}

/* Only CONGA* has anything of ours on the hosts. */
static int build(struct trial *trial, uint64_t rate)
{
	trial->settings.rate = rate;
	trial->settings.edge = trial->scheme != CONGA;
	trial->traffic.grace = GRACE;
	if (trial->scheme == ECMP) {
		trial->settings.datapath = LAB_NONE;
		trial->settings.edge = false;
	}
	if (trial_lab_up(trial, WORKLOAD_TOPOLOGY) || shape(trial))
		return EXIT_FAILURE;
	if (trial->scheme == CONGA)
		return steering_balance(trial, "conga",
					workload_gap(&workload, trial));
	return trial->scheme == ECMP ? 0 : engineer(trial);
}

static int prepare(void)
{
	return workload_check(&workload);
}

static int run_workload(struct trial *trial)
{
	return build(trial, workload.rate) ||
	       workload_run(&workload, trial, workload.rate / 2);
}

/* To h1, from the hosts of the other leaves in turn. */
static int run_incast(struct trial *trial)
{
	if (build(trial, INCAST_RATE))
		return EXIT_FAILURE;
	for (unsigned int i = 0; i < INCAST_SHORT + INCAST_LARGE; i++) {
		const struct topology *topology = &trial->lab->topology;
		bool large = i >= INCAST_SHORT;
		struct flow flow = {
			.src = &topology->nodes[topology->host_count - 1 -
						i % INCAST_SENDERS],
			.dst = &topology->nodes[0],
			.bytes = INCAST_BYTES << large,
			.dscp = large ? LARGE_DSCP : SHORT_DSCP,
		};

		if (traffic_add(&trial->traffic, &flow))
			return EXIT_FAILURE;
	}
	if (trial_run_traffic(trial))
		return EXIT_FAILURE;
	workload_measure(trial, INCAST_BYTES);
	return 0;
}

EXPERIMENT(p4te) = {
	.name = "p4te",
	.summary = "completion times on an oversubscribed fabric, by scheme",
	.help = "On leafspine:4,4,4, hosts have 20mbit links and uplinks half of that. Web search\n"
		"flows, at a tenth of their size, offer 0.8 of the uplinks' capacity.\n"
		"The schemes are ecmp, letflow, conga, p4te_paths (no rate control) and p4te.",
	.options = options,
	.schemes = SCHEMES,
	.duration = 10 * NS_PER_S,
	.prepare = prepare,
	.run = run_workload,
};

EXPERIMENT(incast) = {
	.name = "incast",
	.summary = "32 flows at once towards one host, by scheme",
	.help = "On the fabric of p4te at 40mbit, twelve hosts send h1 24 flows of 512kb and 8 of\n"
		"1mb, with their class in their DSCP. It takes as long as they do.",
	.schemes = SCHEMES,
	.duration = NS_PER_S,
	.run = run_incast,
};
