// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The flows are drawn a spell at a time, since nobody knows how long they must last. */
#include <signal.h>
#include <sys/prctl.h>

#include "background.h"
#include "traffic/random.h"

#define GRACE (20 * NS_PER_MS)
#define FLOW_BYTES 60000
#define LOAD_SPELL (20 * NS_PER_S)
#define INCASTS 4 /* in each spell, one after another */
#define INCAST_SENDERS 3
#define INCAST_LOAD 0.6

const struct node *background_host(const struct trial *trial, uint64_t *random)
{
	unsigned int number =
		1 + random_next(random) % trial->lab->topology.host_count;

	return trial_node(trial, label_format("h%u", number).text);
}

static int add_incasts(const struct trial *trial, struct traffic *traffic)
{
	int status = 0;

	for (unsigned int i = 0; i < INCASTS; i++) {
		struct flow flow = {
			.dst = background_host(trial, &traffic->random),
			.start = i * LOAD_SPELL / INCASTS,
			.stop = (i + 1) * LOAD_SPELL / INCASTS,
			.udp_rate = (uint64_t)((double)trial->settings.rate *
					       INCAST_LOAD)
		};

		for (int senders = 0; !status && senders < INCAST_SENDERS;) {
			flow.src = background_host(trial, &traffic->random);
			senders += flow.src != flow.dst;
			status = flow.src != flow.dst ?
					 traffic_add(traffic, &flow) :
					 0;
		}
	}
	return status;
}

int background_offer(void *arg)
{
	const struct background *background = arg;
	const struct trial *trial = background->trial;
	struct event_base *base = traffic_loop_new();
	uint64_t random = trial->seed;
	struct sizes sizes;
	struct pairs pairs;
	int status = pairs_parse(&pairs, &trial->lab->topology, "all");

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	sizes_fixed(&sizes, FLOW_BYTES);
	while (!status) {
		struct traffic traffic = { .random = random_next(&random),
					   .grace = GRACE,
					   .threads = 1 };

		status = traffic_add_poisson(&traffic, &pairs, &sizes,
					     (double)trial->settings.rate *
						     pairs.senders *
						     background->load,
					     LOAD_SPELL, &(struct flow){ 0 });
		if (!status && background->congested)
			status = add_incasts(trial, &traffic);
		status = status ?: traffic_run(&traffic, trial->lab, base);
		traffic_free(&traffic);
	}
	free(pairs.list);
	return status;
}
