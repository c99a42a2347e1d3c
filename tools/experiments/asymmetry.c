// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A leaf-spine fabric in which one uplink has a quarter of its speed. */
#include "lab/process.h"
#include "steering.h"
#include "workload.h"

#define GRACE (5 * NS_PER_S)

static struct workload workload = { "websearch", 0.1, 0.6, 25000000, 0 };

static const struct option_spec options[] = { WORKLOAD_OPTIONS(workload),
					      OPT_END };

static int prepare(void)
{
	return workload_check(&workload);
}

static int slow_down(const struct trial *trial, const char *node,
		     const char *peer)
{
	return port_shape(trial->lab, trial_port(trial, node, peer),
			  workload.rate / 4, trial->lab->settings.queue);
}

static int run(struct trial *trial)
{
	bool ecmp = trial->scheme == 0;

	trial->settings.rate = workload.rate;
	trial->traffic.grace = GRACE;
	if (ecmp)
		trial->settings.datapath = LAB_NONE;
	return trial_lab_up(trial, WORKLOAD_TOPOLOGY) ||
	       slow_down(trial, "s1", "s5") || slow_down(trial, "s5", "s1") ||
	       (!ecmp && steering_balance(trial, trial->scheme_name,
					  workload_gap(&workload, trial))) ||
	       workload_run(&workload, trial, workload.rate);
}

EXPERIMENT(asymmetry) = {
	.name = "asymmetry",
	.summary = "completion times when one uplink is slow",
	.help = "On leafspine:4,4,4 at 25mbit, the link between s1 and s5 has a quarter of that.\n"
		"Web search flows, at a tenth of their size, offer 0.6 of the usual capacity.\n"
		"The schemes are ecmp, letflow and conga.",
	.options = options,
	.schemes = ARGV("ecmp", "letflow", "conga"),
	.duration = 8 * NS_PER_S,
	.prepare = prepare,
	.run = run,
};
