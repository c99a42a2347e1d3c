// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tppd's configuration. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>

#include <tpp/program.h>

#include "config/config.h"
#include "rules/rules.h"

static struct tpp_error err;

/* NULL if it is refused. */
static struct config *load(const char *text)
{
	int fd = memfd_create("config", 0);
	struct config *config = NULL;
	char path[64];

	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	config_load(&config, path, &err);
	close(fd);
	return config;
}

static struct config *load_good(const char *text)
{
	struct config *config = load(text);

	if (!config)
		fail_msg("%u:%u: %s", err.line, err.column, err.message);
	return config;
}

static void has_defaults(void **state)
{
	struct config *config =
		load_good("version: 1\nports:\nrules: []\nlog: null");

	(void)state;
	assert_int_equal(config->sw.flags, TPP_SWITCH_F_MULTIPATH);
	assert_int_equal(config->sw.reply_rate, TPP_DEFAULT_REPLY_RATE);
	assert_int_equal(config->datapath, CONFIG_DATAPATH_AUTO);
	assert_int_equal(config->port_count + config->rule_count, 0);
	config_free(config);
}

static void only_rules_that_stamp_default_to_auto(void **state)
{
	static const uint8_t expected[] = { TPP_CARRIER_AUTO, TPP_CARRIER_UDP,
					    TPP_CARRIER_TCP, 0, 0 };
	struct config *config =
		load_good("rules:\n"
			  "  - {program: 'PUSH [Switch:ID]'}\n"
			  "  - {program: 'PUSH [Switch:ID]', carrier: udp}\n"
			  "  - {program: 'PUSH [Switch:ID]', carrier: tcp}\n"
			  "  - {balance: {}}\n"
			  "  - {balance: {}, carrier: auto}\n");

	(void)state;
	for (size_t i = 0; i < sizeof(expected); i++)
		assert_int_equal(config->rules[i].info.carrier, expected[i]);
	config_free(config);
}

static void reads_every_key(void **state)
{
	struct config *config = load_good(
		"rules:\n"
		"  - {program: 'PUSH [Switch:ID]', filter: -p tcp, sample: 10, priority: 2,\n"
		"     app: demo, hops: 5, wide: true, echo: yes, carrier: ethernet}\n"
		"switch_id: 3\ndatapath: kmod\nmultipath: false\nwrites: true\n"
		"entry_stats: true\ntcp_room: 80\nreply_rate: 5\n"
		"ports: [{name: eth1, role: edge, number: 4, capacity: 100mbit}]\n"
		"bridges: [{name: br0, role: fabric, openflow_numbers: true}]\n"
		"prefixes: ['fd00::/16', 10.0.0.0/8]\n"
		"apps: [{name: demo, id: 9, read: ['Switch:ID'], write: 'Link:AppSpecific_0'}]\n"
		"log: {path: /var/log/tpp.json, rate: 10, max_size: 1mb}\n");
	const struct tpp_rule_info *rule = &config->rules[0].info;
	const struct tpp_hdr *header = rule->program;

	(void)state;
	assert_int_equal(config->sw.id, 3);
	assert_int_equal(config->datapath, TPP_DATAPATH_KMOD);
	assert_int_equal(config->sw.flags,
			 TPP_SWITCH_F_WRITES | TPP_SWITCH_F_ENTRY_STATS);
	assert_int_equal(config->sw.tcp_room, 80);
	assert_int_equal(config->sw.reply_rate, 5);
	assert_int_equal(config->ports[0].spec.role, TPP_ROLE_EDGE);
	assert_int_equal(config->ports[0].spec.number, 4);
	assert_int_equal(config->ports[0].spec.capacity, 100000000);
	assert_ptr_equal(config_find_bridge(config, "br0"), config->bridges);
	assert_int_equal(config->bridges[0].role, TPP_ROLE_FABRIC);
	assert_true(config->bridges[0].openflow_numbers);
	assert_int_equal(config->prefixes[0].len, 104);
	assert_int_equal(config->apps[0].info.grant_count, 2);
	assert_int_equal(rule_app(rule), 9);
	assert_int_equal(rule->match.proto, 6);
	assert_int_equal(rule->sample, 10);
	assert_int_equal(rule->priority, 2);
	assert_int_equal(rule->carrier, TPP_CARRIER_ETHERNET);
	assert_int_equal(header->flags, TPP_F_WIDE | TPP_F_ECHO);
	assert_int_equal(header->mem_words, 5);
	for (size_t i = 0; applications[i]; i++)
		assert_int_equal(
			!!config->sections[i],
			!strcmp(applications[i]->section ?: "", "log"));
	config_free(config);
}

static void reads_files_as_people_save_them(void **state)
{
	struct config *config =
		load_good("\xef\xbb\xbfSwitch_ID:\t3\r\n\r\nports:\r\n"
			  "\t- name: eth1\r\n\t\trole: Fabric  ");

	(void)state;
	assert_int_equal(config->sw.id, 3);
	assert_string_equal(config->ports[0].name, "eth1");
	assert_int_equal(config->ports[0].spec.role, TPP_ROLE_FABRIC);
	config_free(config);
}

static void prefers_a_name_to_a_glob(void **state)
{
	struct config *config = load_good("ports:\n"
					  "- {name: 'eth*', role: fabric}\n"
					  "- {name: 'e*', role: edge}\n"
					  "- {name: eth0, role: host}\n");

	(void)state;
	assert_ptr_equal(config_find_port(config, "eth7"), &config->ports[0]);
	assert_ptr_equal(config_find_port(config, "ens3"), &config->ports[1]);
	assert_ptr_equal(config_find_port(config, "eth0"), &config->ports[2]);
	assert_null(config_find_port(config, "veth0"));
	config_free(config);
}

static void names_the_place_and_the_mend(void **state)
{
	static const struct {
		const char *text;
		unsigned int line, column;
		const char *words;
	} cases[] = {
		{ "", 1, 1, "empty" },
		{ "version: 2", 1, 10, "version: 1" },
		{ "writes: no\nswich_id: 1", 2, 1, "mean 'switch_id'" },
		{ "writes: no\nwrites: yes", 2, 1, "twice" },
		{ "writes: maybe", 1, 9, "true or false" },
		{ "writes: no\nmetrics:\n# port: 1", 2, 1, "'metrics: {}'" },
		{ "tcp_room: 513", 1, 11, "512" },
		{ "switch_id: [1]", 1, 12, "single value" },
		{ "writes: no\n---\nwrites: no", 2, 1, "second document" },
		{ "writes: no\n# caf\xe9 x", 2, 7, "UTF-8" },
		{ "ports: [[[[[[[[[[[[[[[[[[", 1, 23, "nested" },
		{ "ports:\n- {name: a, role: fabrik}", 2, 19, "mean 'fabric'" },
		{ "ports:\n- {name: a}", 2, 3, "'role' is missing" },
		{ "ports:\n- eth0", 2, 3, "name: ..." },
		{ "ports:\n- {name: 'a*', role: host, number: 1}", 2, 3,
		  "share" },
		{ "ports:\n- {name: a, role: host, number: 1}\n"
		  "- {name: b, role: host, number: 1}",
		  3, 3, "'a' has number 1" },
		{ "bridges:\n- {name: 'br*', role: edge}", 2, 3, "exact name" },
		{ "bridges:\n- {name: a, role: edge}\n- {name: a, role: host}",
		  3, 3, "twice" },
		{ "prefixes: [10.0.0.0/33]", 1, 12, "prefixes: " },
		{ "apps:\n- {name: a b, id: 1}", 2, 10, "letters" },
		{ "apps: [{name: a, id: 1}, {name: b, id: 1}]", 1, 26, "id 1" },
		{ "rules:\n- program: 'PUSH [Swich:ID]'", 2, 19, "Switch:ID" },
		{ "rules:\n- program: |\n    PUSH [Switch:ID]\n    PUSH [Swich:ID]\n",
		  4, 11, "Switch:ID" },
		{ "rules:\n- program: POP [Link:AppSpecific_0]", 2, 12,
		  "program: " },
		{ "rules:\n- program: PUSH [Switch:ID]\n  filter: -p tcp --dprot 80",
		  3, 18, "--dport" },
		{ "apps: [{name: demo, id: 1}]\n"
		  "rules:\n- {program: 'PUSH [Switch:ID]', app: dmeo}",
		  3, 38, "mean 'demo'" },
		{ "log: {path: results.json}", 1, 13, "'/'" },
	};
	int wrong = 0;

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		assert_null(load(cases[i].text));
		if (err.line == cases[i].line &&
		    err.column == cases[i].column &&
		    strstr(err.message, cases[i].words))
			continue;
		print_error("%s\ngave %u:%u: %s\n", cases[i].text, err.line,
			    err.column, err.message);
		wrong++;
	}
	assert_int_equal(wrong, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(has_defaults),
		cmocka_unit_test(only_rules_that_stamp_default_to_auto),
		cmocka_unit_test(reads_every_key),
		cmocka_unit_test(reads_files_as_people_save_them),
		cmocka_unit_test(prefers_a_name_to_a_glob),
		cmocka_unit_test(names_the_place_and_the_mend),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
