// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The YAML files. */
#include "cluster/broker_file.h"
#include "cluster/deployment.h"
#include "collector/settings.h"
#include "config/config.h"
#include "fuzz.h"
#include "step/step.h"

static bool run_config(const uint8_t *data, size_t len)
{
	struct config *config;

	if (!accepted(
		    config_parse(&config, (const char *)data, len, &fuzz_err)))
		return false;
	config_free(config);
	return true;
}

FUZZ_TARGET(
	config, run_config,
	TEXTS("version: 1\nswitch_id: 3\ndatapath: bpf\nwrites: yes\nports:\n"
	      "  - {name: eth1, role: host, number: 1, capacity: 100mbit}\n"
	      "  - {name: 'swp*', role: fabric}\n"
	      "prefixes: &nets [10.0.0.0/8, 'fd00::/16']\n",
	      "builtin: {groups: [0]}\napps:\n- name: demo\n  id: 1\n  users: [0]\n"
	      "  read: [standard, 'Link:AppSpecific_0..Link:AppSpecific_7']\n"
	      "  traffic: [-p udp]\n  max_priority: 9\n"
	      "rules:\n- app: demo\n  filter: -p udp --dport 53\n  sample: 10\n"
	      "  program: |\n    PUSH [Switch:ID]\n",
	      "apps: [{name: r, id: 2, write: 'PacketMetadata:OutputPort'}]\n"
	      "rules: [{app: r, filter: -d 10.0.0.2, route: {ports: [2, 1]}}]\n",
	      "log: {path: /tmp/results}\ncollector: {}\nmetrics: {}\n"
	      "cluster: {broker: /etc/tpp/broker.yaml, node: h1}\n"))

/* What is stored of a deployment reads back as the same. */
static bool run_deployment(const uint8_t *data, size_t len)
{
	static struct deployment read, again;
	struct doc doc;
	json_t *stored, *restored;
	bool taken;

	if (!accepted(doc_parse(&doc, (const char *)data, len, &fuzz_err)))
		return false;
	taken = accepted(deployment_read(&doc, &read));
	doc_free(&doc);
	if (!taken)
		return false;
	stored = deployment_to_json(&read);
	assert(stored && !deployment_from_json(stored, &again, &fuzz_err));
	restored = deployment_to_json(&again);
	assert(json_equal(stored, restored));
	json_decref(stored);
	json_decref(restored);
	return true;
}

FUZZ_TARGET(
	deployment, run_deployment,
	TEXTS("name: q\nhosts: [h*]\nfilter: -p tcp\nsample: 2\nwide: true\n"
	      "program: PUSH [Switch:ID]\naggregator: {builtin: summary, interval: 1s}\n",
	      "name: r\nprogram: PUSH [0]\naggregator: {command: [top, -n], hosts: h1}\n"))

static bool run_switches(const uint8_t *data, size_t len)
{
	static const char text[] =
		".app 1; PUSH [Link:ID]; PUSH [Link:Spare]; CEXEC [Queue:Delay] > 1ms\n"
		"ADD [Link:AppSpecific_0], 1; STORE [PacketMetadata:OutputPort], 3";
	struct made_up_path path;
	struct tpp_program program;
	struct doc doc;
	struct run run;
	bool taken;

	if (!accepted(doc_parse(&doc, (const char *)data, len, &fuzz_err)))
		return false;
	taken = accepted(made_up_read(&doc, &path));
	doc_free(&doc);
	assert(!tpp_assemble(text, strlen(text), NULL, &program, NULL));
	for (size_t i = 0; taken && i < path.count; i++) {
		step_run(program.bytes, program.len, &path.switches[i], i,
			 &run);
		assert(run.count);
	}
	free(path.switches);
	return taken;
}

FUZZ_TARGET(
	switches, run_switches,
	TEXTS("version: 1\ndefaults: {Link:Capacity: 1gbit, read: standard}\nswitches:\n"
	      "- {Link:QueueSize: 300kb, Link:TX-Rate: 5mbit, Link:TX-Utilization: 0.5}\n"
	      "- {Switch:ID: 7, Queue:Delay: 2ms, Link:AppSpecific_0: 3, writes: no}\n"))

static bool run_collector(const uint8_t *data, size_t len)
{
	static struct collector_settings settings;
	bool taken = accepted(collector_settings_load(
		&settings, fuzz_file(data, len), &fuzz_err));

	collector_settings_free(&settings);
	return taken;
}

FUZZ_TARGET(
	collector, run_collector,
	TEXTS("store: http://localhost:8123/tpp\nmax_age: 2d\nmax_size: 1gb\nwatch:\n"
	      "- {name: a, check: isolation, between: [10.1.0.0/16, 10.2.0.0/16]}\n"
	      "- {name: b, check: waypoint, via: 3, filter: -d 10.0.0.2}\n"
	      "- {name: c, check: path, path: 1 3|4 2}\n"
	      "- {name: d, check: length, max_hops: 5}\n"))

static bool run_broker(const uint8_t *data, size_t len)
{
	static struct broker_file file;

	return accepted(
		broker_file_load(&file, fuzz_file(data, len), &fuzz_err));
}

FUZZ_TARGET(
	broker, run_broker,
	TEXTS("servers: ['tls://a:4222', 'tls://[::1]:4222']\nuser: u\npassword: p\n"))
