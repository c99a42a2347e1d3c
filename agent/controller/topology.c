// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The job that keeps the discovered topology in its bucket. One that does not fit
 * in a value needs no storing, since every controller builds it from the nodes'
 * reports. The bucket then says so, and controllers answer from their own copy.
 */
#include "controller.h"

#define KEY_TOO_LARGE "too_large"
/* No link's JSON is shorter, so a large fabric is known without writing it out. */
#define LEAST_LINK_BYTES 80

/* A controller of release 0.1 passes the error on to whoever asks it. */
static json_t *too_large(void)
{
	return json_pack(
		"{si sb ss}", "version", CLUSTER_VERSION, KEY_TOO_LARGE, true,
		"error",
		"the topology is too large for a controller of this release; upgrade it");
}

static json_t *value_for(const struct fabric *fabric)
{
	json_t *whole;

	if (fabric->link_count > CLUSTER_MAX_VALUE / LEAST_LINK_BYTES)
		return too_large();
	whole = fabric_to_json(fabric);
	if (json_dumpb(whole, NULL, 0, JSON_COMPACT) <= CLUSTER_MAX_VALUE)
		return whole;
	json_decref(whole);
	return too_large();
}

/* A controller that stores an old view will see the new one, and store that. */
static int run(struct controller *controller, const struct fabric *fabric,
	       struct tpp_error *err)
{
	json_t *now = value_for(fabric), *stored = NULL;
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

int view_topology(struct controller *controller, json_t *reply,
		  struct tpp_error *err)
{
	const struct fabric *fabric;
	uint64_t revision;
	json_t *topology;
	int ret = bucket_get(controller->broker, BUCKET_TOPOLOGY, KEY_CURRENT,
			     &topology, &revision, err);

	if (!ret && json_object_get(topology, KEY_TOO_LARGE)) {
		json_decref(topology);
		ret = controller_fabric(controller, &fabric, err);
		topology = ret ? NULL : fabric_to_json(fabric);
	}
	if (!ret && json_object_update_new(reply, topology))
		return tpp_fail(err, -EAGAIN, "no topology is stored yet");
	return ret;
}
