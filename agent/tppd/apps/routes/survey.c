// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads this switch's links for the controller, with a probe across each. */

#include <tpp/memmap.h>
#include <tpp/units.h>

#include "router.h"

/* A reading waits this long for those of probes that met a longer queue. */
#define PATIENCE (5 * NS_PER_MS)

enum {
	PORT,
	BYTES,
	CLOCK,
	RATE,
	QUEUE,
	WORDS
};

void survey_report(void *arg)
{
	struct routes *routes = arg;
	uint64_t now = now_ns();
	json_t *reading;
	size_t i;

	/* Until now, "age_ns" has held the time at which the probe left. */
	json_array_foreach(routes->readings, i, reading)
		json_object_set_new(
			reading, "age_ns",
			json_integer(
				(json_int_t)(now - member_number(reading,
								 "age_ns"))));
	routes_send(routes, "readings", routes->readings);
	routes->readings = NULL;
}

/* A port with no qdisc has no queue to read. */
static uint32_t unless_absent(uint32_t word)
{
	return word == PROBE_ABSENT ? 0 : word;
}

static void on_answer(const struct answer *answer, void *arg)
{
	const uint32_t *words = answer->words[0];
	struct routes *routes = arg;

	/* If the port is down, the probe went by another. */
	if (!answer->hop_count || answer->overflowed ||
	    words[PORT] != answer->port)
		return;
	if (!routes->readings) {
		routes->readings = json_array();
		task_after(&routes->readings_due, PATIENCE);
	}
	/* clang-format off */
	json_array_append_new(routes->readings, json_pack("{si sI sI sI sI sI sI}",
		"port", answer->port,
		"bytes", (json_int_t)words[BYTES],
		"clock", (json_int_t)words[CLOCK],
		"rate", (json_int_t)tpp_unit_value(TPP_UNIT_BITRATE, unless_absent(words[RATE]), true),
		"queue", (json_int_t)unless_absent(words[QUEUE]),
		"rtt_ns", (json_int_t)(now_ns() - answer->sent),
		"age_ns", (json_int_t)answer->sent));
	/* clang-format on */
	if (routes->readings_awaited && !--routes->readings_awaited)
		task_after(&routes->readings_due, 0);
}

void survey_begin(struct routes *routes, const json_t *message)
{
	struct probe probe = {
		.insns = { [PORT] = PROBE_READ(TPP_META_BASE +
					       TPP_META_OUT_PORT),
			   [BYTES] = PROBE_READ(TPP_LINK_BASE +
						TPP_LINK_TX_BYTES),
			   [CLOCK] = PROBE_READ(TPP_SWITCH_BASE +
						TPP_SWITCH_CLOCK),
			   [RATE] =
				   PROBE_READ(TPP_LINK_BASE + TPP_LINK_TX_RATE),
			   [QUEUE] = PROBE_READ(TPP_LINK_BASE +
						TPP_LINK_QUEUED_BYTES) },
		.count = WORDS,
		.hops = 2, /* ours, and the neighbour that answers */
		.answered = on_answer,
		.arg = routes,
	};
	const json_t *link;
	uint8_t dst[16];

	routes->readings_awaited = 0;
	routing_for_each(link, message) {
		probe.port = member_number(link, "port");
		if (!probe.port ||
		    tpp_ip_parse(member_text(link, "address"), dst, NULL) ||
		    !config_in_prefixes(*routes->env->config, dst))
			continue;
		prober_send(routes->env->prober, &probe, dst);
		routes->readings_awaited++;
	}
}
