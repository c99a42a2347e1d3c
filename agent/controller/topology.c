// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The job that keeps the discovered topology in its bucket. */
#include "controller.h"

/* A controller that stores an old view will see the new one, and store that. */
static int run(struct controller *controller, const struct fabric *fabric,
	       struct tpp_error *err)
{
	json_t *now = fabric_to_json(fabric), *stored = NULL;
	uint64_t revision;
	int ret = now ? bucket_get(controller->broker, BUCKET_TOPOLOGY,
				   KEY_CURRENT, &stored, &revision, err) :
			out_of_memory(err);

	if (!ret && !json_equal(now, stored))
		ret = bucket_put(controller->broker, BUCKET_TOPOLOGY,
				 KEY_CURRENT, now, &revision, err);
	json_decref(stored);
	json_decref(now);
	return ret;
}

const struct job topology_job = { "topology", run };
