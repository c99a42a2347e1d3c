// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Figure 4 of the TPP paper. h1 offers 50 Mbit/s on its one path to h3, and h2
 * offers 120 on two, of which the one through s4 is h1's too.
 */
#include <math.h>

#include "lab/process.h"
#include "steering.h"

#define FLOW_RATE 2000000
#define PAYLOAD 1400
#define BURST 4
#define GAP (NS_PER_MS / 2)
#define READ_EVERY (100 * NS_PER_MS)
#define SETTLING 0.1 /* the share of the run that loads are not measured in */

static const struct demand {
	const char *host, *metric;
	unsigned int flows;
} demands[] = {
	{ "h1", "l0_met", 50000000 / FLOW_RATE },
	{ "h2", "l1_met", 120000000 / FLOW_RATE },
};

static const char *const links[][2] = {
	{ "s4", "s3" }, { "s5", "s3" }, { "s1", "s4" },
	{ "s2", "s4" }, { "s2", "s5" },
};

static int build(struct trial *trial)
{
	bool ecmp = trial->scheme == 0;

	if (ecmp)
		trial->settings.datapath = LAB_NONE;
	/* Both demands end at one host, whose own link must not limit them. */
	if (trial_lab_up(trial, "lopsided") ||
	    port_shape(trial->lab, trial_port(trial, "s3", "h3"),
		       10 * trial->settings.rate, trial->lab->settings.queue))
		return EXIT_FAILURE;
	for (size_t i = 0; i < ARRAY_SIZE(demands); i++) {
		for (unsigned int n = 0; n < demands[i].flows; n++) {
			struct flow flow = {
				.src = trial_node(trial, demands[i].host),
				.dst = trial_node(trial, "h3"),
				/* Or all their bursts would share half a period. */
				.start = 8 * NS_PER_S * PAYLOAD * BURST /
					 FLOW_RATE * n / demands[i].flows,
				.stop = trial->duration,
				.udp_rate = FLOW_RATE,
				.payload = PAYLOAD,
				.burst = BURST,
			};

			if (traffic_add(&trial->traffic, &flow))
				return EXIT_FAILURE;
		}
	}
	return ecmp ? 0 : steering_balance(trial, trial->scheme_name, GAP);
}

/* Against what was to be offered, so a source that fell behind shows too. */
static double share_met(const struct trial *trial, const char *host)
{
	const struct node *node = trial_node(trial, host);
	double wanted = 0, got = 0;

	for (size_t i = 0; i < trial->traffic.count; i++) {
		const struct flow *flow = &trial->traffic.flows[i];

		if (flow->src != node)
			continue;
		wanted += (double)(flow->stop - flow->start) / NS_PER_S *
			  FLOW_RATE / 8;
		got += (double)flow->received *
		       (PAYLOAD + TRAFFIC_UDP_HEADERS) / PAYLOAD;
	}
	return fmin(1, got / wanted);
}

static int measure(const struct trial *trial, const struct port_log *log)
{
	double seconds = (double)trial->duration / NS_PER_S, most = 0;
	size_t from = port_log_find(log, SETTLING * seconds);
	size_t to = port_log_find(log, (1 - SETTLING / 2) * seconds);
	struct chart *chart = experiment_chart(
		CHART_LINES,
		label_format("Into s3: %s", trial->scheme_name).text, "seconds",
		"Mbit/s");
	struct traffic_summary flows;
	uint64_t probes;

	if (steering_probe_bytes(trial, &probes))
		return EXIT_FAILURE;
	for (size_t i = 0; i < ARRAY_SIZE(demands); i++)
		trial_metric(trial, demands[i].metric,
			     share_met(trial, demands[i].host));
	for (size_t i = 0; i < log->port_count; i++)
		most = fmax(most, port_log_rate(log, i, from, to));
	trial_metric(trial, "max_util", most / (double)trial->settings.rate);
	traffic_summarise(&trial->traffic, 0, UINT64_MAX, &flows);
	trial_metric(trial, "probe_share", (double)probes / (double)flows.sent);
	port_log_plot(log, 0, 1, chart, "from s4, shared");
	port_log_plot(log, 1, 1, chart, "from s5");
	return 0;
}

static int run(struct trial *trial)
{
	struct port_log *log = &trial->log;

	if (build(trial))
		return EXIT_FAILURE;
	for (size_t i = 0; i < ARRAY_SIZE(links); i++)
		port_log_add(trial, links[i][0], links[i][1]);
	trial_every(trial, READ_EVERY, port_log_read, log);
	return port_log_read(trial, log) || trial_run_traffic(trial) ||
	       measure(trial, log);
}

EXPERIMENT(conga) = {
	.name = "conga",
	.summary = "two demands on two paths, one of them shared",
	.help = "On the topology lopsided, h1 offers 50mbit and h2 120mbit, as bursty UDP flows.\n"
		"The schemes are ecmp, letflow and conga.",
	.schemes = ARGV("ecmp", "letflow", "conga"),
	.duration = 8 * NS_PER_S,
	.run = run,
};
