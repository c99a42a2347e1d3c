// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The controller's edits to the registry, and the topology that it builds. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "controller/registry.h"

static struct tpp_error err;
static struct fabric *fabric;
static json_t *registry;

/* JSON, with ' for ". */
static json_t *parse(const char *text)
{
	char *copy = strdup(text);
	json_t *value;

	for (char *c = copy; (c = strchr(c, '\''));)
		*c = '"';
	value = json_loads(copy, 0, NULL);
	assert_non_null(value);
	free(copy);
	return value;
}

static void assert_json(const json_t *value, const char *text)
{
	json_t *expected = parse(text);

	if (!json_equal(value, expected))
		fail_msg("got %s", json_dumps(value, 0));
	json_decref(expected);
}

static void assert_said(const char *words)
{
	if (!strstr(err.message, words))
		fail_msg("'%s' is not in: %s", words, err.message);
}

static void report(const char *text)
{
	json_t *reports = parse(text), *each;
	const char *name;

	json_object_foreach(reports, name, each)
		if (!json_object_get(each, "version"))
			json_object_set_new(each, "version", json_integer(1));
	fabric_free(fabric);
	fabric = fabric_build(reports, json_object_get(registry, "switches"));
	assert_non_null(fabric);
	json_decref(reports);
}

static int start(void **state)
{
	(void)state;
	registry = registry_new();
	report("{'h1': {'ports': [{'role': 'host'}]}}");
	return 0;
}

static int finish(void **state)
{
	(void)state;
	json_decref(registry);
	fabric_free(fabric);
	fabric = NULL;
	return 0;
}

/* As the controller does: a failed edit is thrown away. */
static int keep(json_t *edited, int ret)
{
	json_decref(ret ? edited : registry);
	if (!ret)
		registry = edited;
	return ret;
}

static int set(const char *text)
{
	json_t *edited = json_deep_copy(registry);
	struct application app;
	struct doc doc;
	int ret;

	assert_int_equal(doc_parse(&doc, text, strlen(text), &err), 0);
	ret = application_read(&doc, &app) ?:
		      registry_set_app(edited, fabric, &app, &err);
	doc_free(&doc);
	return keep(edited, ret);
}

static int deploy(const char *text)
{
	json_t *edited = json_deep_copy(registry);
	struct deployment deployment;
	struct doc doc;

	assert_int_equal(doc_parse(&doc, text, strlen(text), &err), 0);
	assert_int_equal(deployment_read(&doc, &deployment), 0);
	doc_free(&doc);
	return keep(edited, registry_deploy(edited, fabric, &deployment, &err));
}

static const struct policy *policy_of(const char *name)
{
	const json_t *app =
		json_object_get(json_object_get(registry, "apps"), name);
	static struct policy policy;

	if (!app)
		return NULL;
	assert_int_equal(
		policy_from_json(json_object_get(app, "policy"), &policy, &err),
		0);
	return &policy;
}

static uint32_t registers_of(const char *name)
{
	const struct policy *policy = policy_of(name);

	return policy ? policy_link_registers(policy) : 0;
}

static void registers_stay_put_while_they_fit(void **state)
{
	(void)state;
	report("{'s1': {'link_registers': 1}}");
	assert_int_equal(set("{name: a, registers: 2}"), 0);
	assert_int_equal(
		set("{name: b, registers: 1, read: Link:AppSpecific_3}"), 0);
	assert_int_equal(registers_of("a"), 0x06);
	assert_int_equal(registers_of("b"), 0x18);
	assert_int_equal(set("{name: a, registers: 3}"), 0);
	assert_int_equal(registers_of("a"), 0xe0);
	assert_int_equal(set("{name: a, registers: 1}"), 0);
	assert_int_equal(registers_of("a"), 0x20);

	assert_int_equal(set("{name: c, read: Link:AppSpecific_5}"), -EEXIST);
	assert_said("belongs to application 'a'");
	assert_int_equal(set("{name: c, registers: 27}"), -ENOSPC);
	assert_said("28 of 32 are free");
	assert_int_equal(set("{name: c, registers: 33}"), -EINVAL);
	assert_int_equal(set("{version: 1, name: c, register: 1}"), -EINVAL);
	assert_non_null(strstr(err.message, "mean 'registers'"));
}

static void no_register_is_ever_shared(void **state)
{
	static const char *const names[] = { "a", "b", "c", "d", "e", "f" };
	unsigned int seed = 4, granted = 0, refused = 0;

	(void)state;
	for (int step = 0; step < 400; step++) {
		const char *name = names[rand_r(&seed) % 6];
		unsigned int count = rand_r(&seed) % 14;
		uint32_t all = 0;
		char text[64];

		snprintf(text, sizeof(text), "{name: %s, registers: %u}", name,
			 count);
		if (!count) {
			assert_int_equal(registry_del_app(registry, name, &err),
					 0);
		} else if (set(text)) {
			refused++;
		} else {
			json_t *before = json_deep_copy(registry);

			granted++;
			assert_int_equal(__builtin_popcount(registers_of(name)),
					 count);
			assert_int_equal(set(text), 0);
			assert_true(json_equal(before, registry));
			json_decref(before);
		}
		for (size_t i = 0; i < 6; i++) {
			assert_int_equal(all & registers_of(names[i]), 0);
			all |= registers_of(names[i]);
		}
	}
	assert_true(granted > 100 && refused > 10);
}

static void ids_are_unique_and_kept(void **state)
{
	char text[64];
	uint16_t id;

	(void)state;
	assert_int_equal(set("name: a"), 0);
	id = policy_of("a")->info.id;
	assert_true(id >= REGISTRY_FIRST_APP_ID);
	snprintf(text, sizeof(text), "{name: b, ID: %u, app_id: 9}", id);
	assert_int_equal(set(text), -EEXIST);
	registry_del_app(registry, "a", &err);
	assert_int_equal(set(text), 0);
	assert_int_equal(policy_of("b")->app_id, 9);
	assert_int_equal(set("name: a"), 0);
	assert_int_equal(policy_of("a")->info.id, id + 1);
	registry_del_app(registry, "b", &err);
	assert_int_equal(set("{name: a, users: nobody-here}"), 0);
	assert_int_equal(policy_of("a")->info.id, id + 1);
}

static void applications_are_limited(void **state)
{
	json_t *apps = json_object_get(registry, "apps");
	char name[16];

	(void)state;
	for (int i = 1; i <= CLUSTER_MAX_APPS; i++) {
		snprintf(name, sizeof(name), "a%d", i);
		json_object_set_new(apps, name,
				    json_pack("{s{ss si}}", "policy", "name",
					      name, "id", i));
	}
	assert_int_equal(set("name: a1"), 0);
	assert_int_equal(set("name: more"), -ENOSPC);
}

static void undeploy_removes_only_what_deploy_made(void **state)
{
	static const char file[] = "name: q\nprogram: PUSH [Switch:Clock]";
	json_t *empty = registry_new();

	(void)state;
	assert_int_equal(deploy(file), 0);
	registry_undeploy(registry, "q");
	assert_true(json_equal(registry, empty));
	json_decref(empty);

	assert_int_equal(deploy(file), 0);
	assert_int_equal(set("{name: q, read: Switch:ID}"), -EBUSY);
	assert_said("Switch:Clock");
	assert_int_equal(set("{name: q, read: standard}"), 0);
	registry_undeploy(registry, "q");
	assert_non_null(policy_of("q"));
}

static void number(const char *reports, const char *expected)
{
	report(reports);
	assert_int_equal(registry_number_switches(registry, fabric, &err), 0);
	assert_json(json_object_get(registry, "switches"), expected);
}

#define SWITCH "{'ports': [{'role': 'fabric'}]}"

static void switches_get_ids_of_their_own(void **state)
{
	(void)state;
	number("{'h': {}, 'b': " SWITCH ", 'c': {'switch_id': 2}, 'd': " SWITCH
	       "}",
	       "{'b': 1, 'c': 2, 'd': 3}");
	number("{'a': {'switch_id': 1}, 'b': " SWITCH
	       ", 'c': {'switch_id': 2}}",
	       "{'a': 1, 'b': 4, 'c': 2, 'd': 3}");
	number("{'a': {'switch_id': 2}, 'c': {'switch_id': 2}}",
	       "{'b': 4, 'c': 2, 'd': 3}");
}

static void a_link_needs_both_ends(void **state)
{
	const struct fabric_node *s2;

	(void)state;
	report("{'s10': {'ports': [{'number': 7, 'peer': 's2', 'peer_port': 1}]},"
	       " 's2': {'ports': [{'number': 2, 'peer': 's10', 'peer_port': 7},"
	       "  {'number': 1, 'peer': 's10', 'peer_port': 7},"
	       "  {'number': 3, 'peer': 'gone', 'peer_port': 1},"
	       "  {'number': 4, 'peer': 's2', 'peer_port': 4}]}}");
	s2 = fabric_find(fabric, "s2");
	assert_ptr_equal(s2, fabric->nodes);
	assert_int_equal(fabric->link_count, 1);
	assert_string_equal(s2->ports[0].peer->node->name, "s10");
	assert_null(s2->ports[1].peer);
}

static void damaged_reports_do_no_harm(void **state)
{
	json_t *graph;

	(void)state;
	report("{'a': 5, 'b': {'version': 2}, 'c.d': {},"
	       " 'e': {'ports': [1, null, {'number': -1, 'name': 3}], 'addresses': [1, 'x']}}");
	graph = fabric_to_json(fabric);
	assert_json(
		graph,
		"{'version': 1, 'links': [], 'nodes': [{'name': 'e',"
		" 'host': false, 'switch': false, 'id': null, 'addresses': []}]}");
	json_decref(graph);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, finish)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(registers_stay_put_while_they_fit),
		TEST(no_register_is_ever_shared),
		TEST(ids_are_unique_and_kept),
		TEST(applications_are_limited),
		TEST(undeploy_removes_only_what_deploy_made),
		TEST(switches_get_ids_of_their_own),
		TEST(a_link_needs_both_ends),
		TEST(damaged_reports_do_no_harm),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
