// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Topologies in each format, and the requests that are planned on them. */
#include "fuzz.h"
#include "planner/workload.h"

static const char yaml[] =
	"switches: [s1, {name: s2, latitude: 1.5, longitude: -2, datapath: bpf}]\n"
	"hosts: [h1, h2]\nrate: 1gbit\nlinks:\n"
	"- {a: h1, b: s1}\n- {a: s2, b: h2}\n"
	"- {a: s1, b: s2, rate: 10mbit, delay: 1ms, mtu: 9000}\n";

static const char gml[] =
	"graph [ directed 0\n"
	"node [ id 0 label \"A &amp; B\" Latitude 10 Longitude 20 ]\n"
	"node [ id 1 label \"C\" ]\n"
	"edge [ source 1 target 0 latency \"2 ms\" LinkLabel \"OC-3\" dist 4 ]\n"
	"edge [ source 0 target 1 LinkSpeedRaw 1e9 ] ]\n";

static const char graphml[] =
	"<graphml xmlns='http://graphml.graphdrawing.org/xmlns'>"
	"<key attr.name='label' attr.type='string' for='node' id='d'/>"
	"<key attr.name='Latitude' attr.type='double' for='node' id='e'/>"
	"<graph edgedefault='undirected'><node id='0'><data key='d'>A</data>"
	"<data key='e'>1</data></node><node id='1'/>"
	"<edge source='0' target='1'/></graph></graphml>";

static const char containerlab[] =
	"topology:\n  defaults: {kind: linux}\n  nodes: {a: , b: {kind: srl}, c: {group: g}}\n"
	"  links:\n  - {endpoints: ['a:e1', 'b:e1'], mtu: 9000, vars: {delay: 1ms}}\n"
	"  - endpoints: [{node: b}, {node: c}]\n  - {endpoint: {node: a}}\n";

static bool run_topology(const uint8_t *data, size_t len)
{
	const struct network_path *paths;
	struct network *network;

	if (!accepted(network_load(&network, fuzz_file(data, len), &fuzz_err)))
		return false;
	for (uint32_t i = 0; i < network->arc_count; i++) {
		const struct network_arc *arc = &network->arcs[i];

		assert(arc->from < network->node_count && arc->from != arc->to);
		assert(network->arcs[arc->reverse].from == arc->to);
	}
	if (network->node_count)
		accepted(network_paths(network, 0, network->node_count - 1, 2,
				       &paths, &fuzz_err));
	network_free(network);
	return true;
}

FUZZ_TARGET(topology, run_topology, TEXTS(yaml, gml, graphml, containerlab))

static bool run_requests(const uint8_t *data, size_t len)
{
	struct workload workload = { 0 };
	static struct network *network;
	bool taken;

	if (!network)
		network_load(&network,
			     fuzz_file((const uint8_t *)yaml, strlen(yaml)),
			     &fuzz_err);
	assert(network);
	taken = !workload_read(&workload, network, fuzz_file(data, len),
			       BOUND_WORST);
	for (size_t i = 0; i < workload.count; i++)
		free((char *)workload.requests[i].name);
	free(workload.requests);
	return taken;
}

FUZZ_TARGET(
	requests, run_requests,
	TEXTS("version: 1\nrequests:\n"
	      "- {name: a, from: h1, to: H2, rate: 1mbit, delay: 20ms, qos: 7}\n"
	      "- {from: h2, to: h1, rate: 1mbit, delay: 1s, peak: 2mbit, burst: 3kb, bound: mean}\n"))
