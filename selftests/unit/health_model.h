/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A model of a routed fat tree that runs the health engine's probes, for fabrics and
 * spans of time that no lab can hold. Hosts come first, then racks, aggregation and core.
 */
#ifndef TPP_TEST_HEALTH_MODEL_H
#define TPP_TEST_HEALTH_MODEL_H

#include <stdlib.h>
#include <string.h>

#include <tpp/memmap.h>

#include "cluster/fabric.h"
#include "health/health.h"

#define MODEL_MTU 1500
#define MODEL_ANSWERS 1024

struct model_port {
	uint32_t sent, received, drops;
	double loss; /* of what it sends */
	double queue_loss; /* the same, but counted as its queue's drops */
	unsigned int longest; /* packet that its wire carries; 0 for any */
	bool down, left_out; /* of ECMP */
};

static struct model {
	unsigned int k, hosts, seed, source;
	struct fabric fabric;
	struct fabric_port *ports;
	struct model_port *states; /* as `ports` */
	uint64_t now;
	struct model_answer {
		struct answer answer;
		answer_fn fn;
		void *arg;
	} answers[MODEL_ANSWERS];
	size_t answer_count;
} model;

static inline struct model_port *state_of(const struct fabric_port *port)
{
	return &model.states[port - model.ports];
}

static inline void model_join(unsigned int a, unsigned int a_port,
			      unsigned int b, unsigned int b_port)
{
	struct fabric_port *one = &model.fabric.nodes[a].ports[a_port];
	struct fabric_port *other = &model.fabric.nodes[b].ports[b_port];

	one->peer = other;
	other->peer = one;
	model.fabric.link_count++;
}

static inline void model_build(unsigned int k, unsigned int seed)
{
	unsigned int half = k / 2, tier = k * half, hosts = tier * half;
	size_t count = hosts + 2 * tier + half * half,
	       ports = hosts + (count - hosts) * k;
	struct fabric_port *port;

	free(model.fabric.nodes);
	free(model.ports);
	free(model.states);
	memset(&model, 0, sizeof(model));
	model.k = k;
	model.hosts = hosts;
	model.seed = seed;
	model.now = NS_PER_S;
	model.fabric =
		(struct fabric){ calloc(count, sizeof(struct fabric_node)),
				 count, 0 };
	model.states = calloc(ports, sizeof(*model.states));
	port = model.ports = calloc(ports, sizeof(*port));
	for (unsigned int i = 0; i < count; i++) {
		struct fabric_node *node = &model.fabric.nodes[i];
		const uint8_t addr[16] = { [10] = 0xff, 0xff,	10,
					   i >> 16,	i >> 8, i };

		*node = (struct fabric_node){
			.is_host = i < hosts,
			.is_switch = i >= hosts,
			.switch_id = i < hosts ? 0 : i - hosts + 1,
			.address_count = 1,
			.ports = port,
			.port_count = i < hosts ? 1 : k
		};
		memcpy(node->addresses[0], addr, sizeof(addr));
		for (unsigned int n = 0; n < node->port_count; n++)
			*port++ = (struct fabric_port){ .node = node,
							.number = n + 1 };
	}
	for (unsigned int i = 0; i < hosts; i++) {
		unsigned int node = i / half, way = i % half;

		model_join(i, 0, hosts + node, way);
		model_join(hosts + node, half + way,
			   hosts + tier + node / half * half + way,
			   node % half);
		model_join(hosts + tier + node, half + way,
			   hosts + 2 * tier + node % half * half + way,
			   node / half);
	}
}

static inline const struct fabric_port *model_port(uint32_t id,
						   unsigned int number)
{
	return &model.fabric.nodes[model.hosts + id - 1].ports[number - 1];
}

static inline bool model_chance(double share)
{
	return share > 0 &&
	       rand_r(&model.seed) < share * ((double)RAND_MAX + 1);
}

static inline bool model_cross(const struct fabric_port *port,
			       unsigned int size)
{
	struct model_port *state = state_of(port);

	if (state->down)
		return false;
	if (model_chance(state->queue_loss)) {
		state->drops++;
		return false;
	}
	state->sent++;
	if (model_chance(state->loss) ||
	    (state->longest && size > state->longest))
		return false;
	state_of(port->peer)->received++;
	return true;
}

static inline const struct fabric_port *
model_route(const struct fabric_node *node, unsigned int host,
	    unsigned int flow)
{
	unsigned int half = model.k / 2, tier = model.k * half,
		     at = node->switch_id - 1;
	unsigned int rack = host / half, pod = rack / half;
	uint64_t hash = ((uint64_t)node->switch_id << 40 |
			 (uint64_t)host << 16 | flow) *
			0x9e3779b97f4a7c15ULL;

	if (at == rack)
		return &node->ports[host % half];
	if (at >= 2 * tier)
		return &node->ports[pod];
	if (at >= tier && (at - tier) / half == pod)
		return &node->ports[rack % half];
	hash = ((hash ^ hash >> 31) * 0xbf58476d1ce4e5b9ULL) >> 32;
	while (state_of(&node->ports[half + hash % half])->left_out)
		hash++;
	return &node->ports[half + hash % half];
}

static inline uint32_t model_read_link(const struct fabric_port *port,
				       uint32_t field)
{
	const struct model_port *state = state_of(port);

	switch (field) {
	case TPP_LINK_STATUS:
		return state->down ? TPP_LINK_ENABLED :
				     TPP_LINK_ENABLED | TPP_LINK_CARRIER;
	case TPP_LINK_MTU:
		return MODEL_MTU;
	case TPP_LINK_RX_PACKETS:
		return state->sent + state->drops;
	case TPP_LINK_TX_PACKETS:
		return state->sent;
	case TPP_LINK_IN_PACKETS:
		return state->received;
	case TPP_LINK_DROP_PACKETS:
		return state->drops;
	case TPP_LINK_QUEUED_BYTES:
		return state->queue_loss > 0 ? 1 << 17 : 0;
	}
	return 0;
}

static inline uint32_t model_read(const struct fabric_port *in,
				  const struct fabric_port *out,
				  unsigned int hop, uint32_t addr)
{
	uint32_t field = addr % TPP_BLOCK_SIZE, block = addr - field;
	uint32_t number = (block - TPP_LINKS_BASE) / TPP_BLOCK_SIZE;

	if (block == TPP_SWITCH_BASE)
		return field == TPP_SWITCH_ID ? in->node->switch_id : 0;
	if (block == TPP_META_BASE)
		return field == TPP_META_IN_PORT  ? in->number :
		       field == TPP_META_OUT_PORT ? out->number :
		       field == TPP_META_HOP	  ? hop :
						    PROBE_TTL - 1 - hop;
	if (block == TPP_LINK_BASE || block == TPP_IN_LINK_BASE)
		return model_read_link(block == TPP_LINK_BASE ? out : in,
				       field);
	return number && number <= model.k ?
		       model_read_link(&in->node->ports[number - 1], field) :
		       PROBE_ABSENT;
}

/* Returns whether the switch turns the probe back. */
static inline bool model_run(const struct probe *probe, struct answer *answer,
			     const struct fabric_port *in,
			     const struct fabric_port *out)
{
	unsigned int hop = answer->switches++;
	uint32_t *row;

	if (!probe->one_row && hop >= probe->hops)
		return false;
	row = answer->words[probe->one_row ? 0 : hop];
	for (unsigned int i = 0; i < probe->count; i++) {
		uint32_t insn = probe->insns[i], addr = TPP_INSN_ADDR(insn);
		uint32_t value =
			model_read(in, out, hop,
				   insn & TPP_INSN_INDIRECT ? row[addr] : addr);

		if (TPP_INSN_OP(insn) == TPP_OP_CEXEC)
			return value == row[TPP_INSN_B(insn)];
		row[TPP_INSN_A(insn)] = value;
	}
	return true;
}

static inline bool model_send(void *arg, const struct probe *probe,
			      const uint8_t dst[16])
{
	const struct fabric_port *port = model.fabric.nodes[model.source].ports;
	unsigned int host = dst[13] << 16 | dst[14] << 8 | dst[15];
	struct model_answer *slot = &model.answers[model.answer_count];
	struct answer *answer = &slot->answer;

	(void)arg;
	*answer = (struct answer){ .cookie = probe->cookie };
	memcpy(answer->words, probe->words,
	       sizeof(*answer->words) * probe->hops);
	for (;;) {
		const struct fabric_port *in = port->peer, *out;
		unsigned int hop = answer->switches;

		if (!model_cross(port, probe->size))
			return true;
		port = in;
		if (in->node->is_host)
			break;
		out = model_route(in->node, host, probe->flow);
		if (hop < probe->route_len &&
		    !state_of(&in->node->ports[probe->route[hop] - 1])->down)
			out = &in->node->ports[probe->route[hop] - 1];
		if (model_run(probe, answer, in, out))
			break;
		port = out;
	}
	while (model_cross(port, probe->size)) {
		if (port->peer->node->is_host) {
			answer->hop_count = answer->switches < probe->hops ?
						    answer->switches :
						    probe->hops;
			slot->fn = probe->answered;
			slot->arg = probe->arg;
			model.answer_count +=
				model.answer_count < MODEL_ANSWERS - 1;
			break;
		}
		port = model_route(port->peer->node, model.source,
				   probe->flow + PROBE_FLOWS);
	}
	return true;
}

/* `packets` of other traffic cross each link in each tick. */
static inline void model_pass(struct health *health, uint64_t time,
			      unsigned int packets)
{
	for (uint64_t end = model.now + time; model.now < end;) {
		model.now += HEALTH_TICK;
		for (size_t i = 0; packets && i < 2 * model.fabric.link_count;
		     i++)
			for (unsigned int n = 0; n < packets; n++)
				model_cross(&model.ports[i], 0);
		health_tick(health, model.now);
		while (model.answer_count) {
			struct model_answer each = model.answers[0];

			memmove(model.answers, model.answers + 1,
				--model.answer_count * sizeof(each));
			each.answer.time = model.now;
			each.fn(&each.answer, each.arg);
		}
	}
}

#endif /* TPP_TEST_HEALTH_MODEL_H */
