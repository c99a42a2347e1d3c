// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Reservations in the registry. s1 runs the module and s2 eBPF; two links join
 * them.
 *
 *	h1, and guests on ports 8 and 9 - s1 = s2 - h2, and a guest on port 8
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "controller/registry.h"
#include "plan/admission/reservations.h"

#define GBIT 1000000000
#define TCP "from: h1, to: h2, delay: 50ms, filter: -p tcp"

static json_t *registry, *reports;
static struct tpp_error err;

static json_t *add_port(const char *node, int number, const char *role)
{
	json_t *port =
		json_pack("{si ss sb si si}", "number", number, "role", role,
			  "up", true, "mtu", 1500, "capacity", GBIT);

	json_array_append_new(
		json_object_get(json_object_get(reports, node), "ports"), port);
	return port;
}

/* Returns the first end. */
static json_t *add_link(const char *a, int a_port, const char *b, int b_port)
{
	json_t *near = add_port(a, a_port, *a == 'h' ? "host" : "fabric");

	json_object_update_new(
		near, json_pack("{ss si}", "peer", b, "peer_port", b_port));
	json_object_update_new(
		add_port(b, b_port, "fabric"),
		json_pack("{ss si}", "peer", a, "peer_port", a_port));
	return near;
}

/* As the controller does: on a copy, which a failure throws away. */
static int apply(int (*edit)(json_t *, const struct fabric *, const void *),
		 const void *arg)
{
	struct fabric *fabric = fabric_build(reports, NULL);
	json_t *edited = json_deep_copy(registry);
	int ret = edit(edited, fabric, arg);

	fabric_free(fabric);
	json_decref(ret ? edited : registry);
	if (!ret)
		registry = edited;
	return ret;
}

static int set_app(json_t *edited, const struct fabric *fabric,
		   const void *text)
{
	struct application app;
	struct doc doc;

	assert_int_equal(doc_parse(&doc, text, strlen(text), &err), 0);
	assert_int_equal(application_read(&doc, &app), 0);
	doc_free(&doc);
	return registry_set_app(edited, fabric, &app, &err);
}

static int mend(json_t *edited, const struct fabric *fabric, const void *arg)
{
	(void)arg;
	return reservations_mend(edited, fabric, &err);
}

struct call {
	reservation_edit *edit;
	struct reservation_order order;
};

static int call(json_t *edited, const struct fabric *fabric, const void *arg)
{
	const struct call *it = arg;

	return it->edit(edited, fabric, &it->order, &err);
}

/* `terms` is "key: value, key: value". */
static int order(reservation_edit *edit, const char *app, const char *name,
		 const char *terms)
{
	struct call it = { edit, { app, name, json_object() } };
	char key[16], value[128];
	int used, ret;

	for (; sscanf(terms, " %15[^:]: %127[^,]%n", key, value, &used) == 2;
	     terms += used + !!terms[used])
		json_object_set_new(it.order.request, key, json_string(value));
	ret = apply(call, &it);
	json_decref(it.order.request);
	return ret;
}

static int add(const char *name, const char *terms)
{
	return order(reservation_add, "app", name, terms);
}

static void assert_refused(int ret, const char *words)
{
	if (!ret || !strstr(err.message, words))
		fail_msg("'%s' is not in: %s", words,
			 ret ? err.message : "success");
}

static json_t *stored(const char *name)
{
	return json_object_get(json_object_get(registry, "reservations"), name);
}

static void assert_member(const char *name, const char *key, const char *text)
{
	char *found = json_dumps(json_object_get(stored(name), key),
				 JSON_COMPACT | JSON_ENCODE_ANY);

	assert_string_equal(found ?: "absent", text);
	free(found);
}

static void assert_settled(void)
{
	json_t *before = json_incref(registry);

	assert_int_equal(apply(mend, NULL), 0);
	assert_true(json_equal(before, registry));
	json_decref(before);
}

static json_t *trunks[2];

static int start(void **state)
{
	(void)state;
	registry = registry_new();
	reports = json_pack(
		"{s{si s[] s[ss]} s{si s[] s[ss]} s{si s[] ss} s{si s[]}}",
		"h1", "version", 1, "ports", "addresses", "10.0.0.1", "fd00::1",
		"h2", "version", 1, "ports", "addresses", "10.0.0.2", "fd00::2",
		"s1", "version", 1, "ports", "datapath", "kmod", "s2",
		"version", 1, "ports");
	add_link("h1", 1, "s1", 1);
	add_link("h2", 1, "s2", 1);
	for (int i = 0; i < 2; i++) {
		trunks[i] = add_link("s1", 2 + i, "s2", 4 + i);
		json_object_set_new(trunks[i], "capacity",
				    json_integer(GBIT / 10));
	}
	add_port("s1", 8, "edge");
	add_port("s1", 9, "edge");
	add_port("s2", 8, "edge");
	return apply(set_app, "{name: app, write: PacketMetadata:OutputPort}");
}

static int finish(void **state)
{
	(void)state;
	json_decref(registry);
	json_decref(reports);
	return 0;
}

static json_t *schedule(const char *node, const char *port)
{
	return json_object_get(
		json_object_get(json_object_get(registry, "schedules"), node),
		port);
}

static void guests_are_named_by_their_ports(void **state)
{
	(void)state;
	assert_refused(add("g", TCP ", from: s1, rate: 1mbit"),
		       "write s1:PORT");
	assert_refused(add("g", TCP ", from: s1:8, rate: 1mbit"), "-s ADDRESS");
	assert_refused(
		add("g", TCP
		    ", from: s1:8, to: s1:9, rate: 1mbit, filter: -s 10.1.0.1 -d 10.1.0.2"),
		"on one box");
	assert_int_equal(
		add("g", TCP
		    ", from: s1:8, to: s2:8, rate: 1mbit, filter: -p tcp -s 10.1.0.1 -d 10.1.0.2"),
		0);
	assert_member("g", "ingress", "\"s1\"");
	assert_member("g", "nodes", "[\"s1:8\",\"s1\",\"s2\",\"s2:8\"]");
	assert_true(member_number(schedule("s1", "2") ?: schedule("s1", "3"),
				  "epoch_ns") > 0);
	assert_non_null(schedule("s2", "8"));
	assert_int_equal(member_number(schedule("s2", "8"), "epoch_ns"), 0);
	assert_settled();
}

static void the_application_sets_the_limits(void **state)
{
	(void)state;
	assert_int_equal(apply(set_app, "{name: reader, read: standard}"), 0);
	assert_refused(
		order(reservation_add, "reader", "a", TCP ", rate: 1mbit"),
		"no write grant on PacketMetadata:OutputPort");
	assert_int_equal(
		apply(set_app,
		      "{name: app, write: PacketMetadata:OutputPort, traffic: -p tcp, max_priority: 3}"),
		0);
	assert_refused(add("a", TCP ", rate: 1mbit, qos: 4"), "3 at most");
	assert_refused(add("a", TCP ", rate: 1mbit, filter: -p udp"),
		       "claims more");
	assert_int_equal(add("a", TCP ", rate: 1mbit, qos: 3"), 0);
	assert_refused(order(reservation_release, "reader", "a", ""),
		       "belongs to application 'app'");
	assert_refused(apply(set_app, "name: app"), "tpp reserve release a");
}

static void packets_need_room_and_one_owner(void **state)
{
	(void)state;
	assert_refused(add("u", TCP ", rate: 1mbit, filter: -p udp"),
		       "need an MTU of 1550");
	assert_refused(
		add("u", TCP
		    ", rate: 1mbit, filter: -p udp, packet: 1450, ipv6: true"),
		"need an MTU of 1520");
	assert_int_equal(
		add("u", TCP
		    ", rate: 1mbit, filter: -p udp --dport 5:9, packet: 1450"),
		0);
	assert_refused(
		add("v",
		    TCP ", rate: 1mbit, filter: -p udp --sport 1, packet: 100"),
		"'u' has some of the same");
	assert_int_equal(
		add("v", TCP
		    ", rate: 1mbit, filter: -p udp ! --dport 1:9, packet: 100"),
		0);
	assert_int_equal(add("t", TCP ", rate: 1mbit"), 0);
	assert_refused(add("t", TCP ", rate: 2mbit"), "tpp reserve change");
	assert_refused(add("w", TCP ", rate: 1mbit, filter: -s 10.0.0.0/8"),
		       "just one");
	assert_refused(add("w", TCP ", rate: 1mbit, filter: -d 10.0.0.9"),
		       "not an address of h2");
	assert_refused(add("w", TCP ", rate: 2mbit, peak: 1mbit"),
		       "below the rate");
}

static void a_change_keeps_what_it_does_not_name(void **state)
{
	json_t *route, *empty = json_incref(registry);

	(void)state;
	assert_int_equal(add("a", TCP " --dport 1, rate: 60mbit"), 0);
	assert_int_equal(add("b", TCP " --dport 2, rate: 60mbit, qos: 0"), 0);
	route = json_incref(json_object_get(stored("b"), "ports"));
	assert_int_equal(order(reservation_release, "app", "a", ""), 0);
	assert_int_equal(order(reservation_change, "app", "b", "rate: 80mbit"),
			 0);
	assert_member("b", "peak", "80000000");
	assert_true(json_equal(route, json_object_get(stored("b"), "ports")));
	assert_settled();
	assert_int_equal(order(reservation_release, "app", "b", ""), 0);
	assert_true(json_equal(registry, empty));
	json_decref(route);
	json_decref(empty);
}

static void the_highest_qos_outlasts_each_failure(void **state)
{
	(void)state;
	assert_int_equal(add("low", TCP " --dport 1, rate: 40mbit"), 0);
	assert_int_equal(add("mid", TCP " --dport 2, rate: 40mbit, qos: 3"), 0);
	assert_int_equal(add("top", TCP " --dport 3, rate: 40mbit, qos: 7"), 0);
	assert_settled();

	json_object_set(trunks[0], "up", json_false());
	assert_int_equal(apply(mend, NULL), 0);
	assert_member("top", "ports", "[3,1]");
	assert_member("mid", "inputs", "[1,5]");
	assert_member("low", "ports", "absent");
	assert_settled();

	json_object_set_new(trunks[1], "capacity", json_integer(GBIT / 15));
	assert_int_equal(apply(mend, NULL), 0);
	assert_member("top", "state", "\"active\"");
	assert_member("mid", "state", "\"unplaced\"");
	assert_settled();

	json_object_set(trunks[0], "up", json_true());
	assert_int_equal(apply(mend, NULL), 0);
	assert_member("low", "why", "absent");

	json_object_del(reports, "h2");
	assert_int_equal(apply(mend, NULL), 0);
	assert_member("top", "why", "\"h2 is not in the cluster\"");
	assert_int_equal(
		json_object_size(json_object_get(registry, "schedules")), 0);
}

static void a_damaged_one_can_be_released(void **state)
{
	(void)state;
	assert_int_equal(add("a", TCP ", rate: 1mbit"), 0);
	json_object_set_new(stored("a"), "qos", json_integer(99));
	assert_refused(apply(mend, NULL), "'a' is damaged");
	assert_int_equal(order(reservation_release, "app", "a", ""), 0);
	assert_null(stored("a"));
}

static void an_ingress_has_only_so_many_shapers(void **state)
{
	char name[16], terms[128];
	int count = 0;

	(void)state;
	do {
		snprintf(name, sizeof(name), "r%d", ++count);
		snprintf(terms, sizeof(terms),
			 TCP " --dport %d, rate: 100kbit, delay: 1s", count);
	} while (!add(name, terms));
	assert_int_equal(count, 241);
	assert_refused(-1, "240 reservations at most may start at h1");
	assert_settled();
}

static void fixed_bounds_are_stored_for_every_port(void **state)
{
	json_t *report, *flows, *bound;
	const char *name;

	(void)state;
	assert_refused(add("a", TCP " --dport 1, rate: 60mbit, bound: fixed"),
		       "h1 runs a release without fixed bounds");
	json_object_foreach(reports, name, report)
		json_object_set_new(report, "classes", json_true());
	assert_refused(
		add("a", TCP " --dport 1, rate: 1mbit, bound: fixed, peaks: 2"),
		"leave 'peaks' out");
	assert_int_equal(add("a", TCP " --dport 1, rate: 60mbit, bound: fixed"),
			 0);
	bound = json_incref(json_object_get(stored("a"), "bound_ns"));
	assert_int_equal(add("b", TCP " --dport 2, rate: 30mbit, bound: fixed"),
			 0);
	assert_true(
		json_equal(bound, json_object_get(stored("a"), "bound_ns")));
	json_decref(bound);
	assert_member("a", "number", "0");
	assert_member("b", "number", "1");
	assert_int_equal(
		json_array_size(json_object_get(stored("b"), "classes")), 3);
	flows = json_object_get(schedule("s2", "1"), "flows");
	assert_int_equal(json_array_size(flows), 2);
	assert_settled();
	assert_int_equal(order(reservation_change, "app", "a", "rate: 50mbit"),
			 0);
	assert_member("a", "number", "0");
	for (int i = 0; i < 2; i++) {
		assert_int_equal(
			add("c", TCP " --dport 3, rate: 1mbit, bound: fixed"),
			0);
		assert_member("c", "number", i ? "3" : "2");
		assert_int_equal(order(reservation_release, "app", "c", ""), 0);
	}
	assert_refused(add("c", TCP " --dport 3, rate: 1mbit"),
		       "ask for '--bound fixed'");

	/* A slower link makes every budget longer. */
	for (int i = 0; i < 2; i++)
		json_object_set_new(trunks[i], "capacity",
				    json_integer(GBIT / 25));
	assert_int_equal(apply(mend, NULL), 0);
	assert_member("a", "state", "\"unplaced\"");
	assert_member("b", "state", "\"active\"");
	assert_true(member_number(stored("b"), "bound_ns") <= 50 * NS_PER_MS);
	assert_settled();
}

static void state_delay(json_t *port, json_int_t ms)
{
	json_object_set_new(port, "delay_ns", json_integer(ms * 1000000));
}

static void bounds_count_the_links_delays(void **state)
{
	uint64_t without;

	(void)state;
	assert_int_equal(add("a", TCP " --dport 1, rate: 1mbit"), 0);
	without = member_number(stored("a"), "bound_ns");
	assert_member("a", "unknown_delays",
		      "[[\"h1\",\"s1\"],[\"s1\",\"s2\"],[\"s2\",\"h2\"]]");

	state_delay(trunks[0], 20);
	state_delay(trunks[1], 20);
	assert_int_equal(apply(mend, NULL), 0);
	assert_int_equal(member_number(stored("a"), "bound_ns"),
			 without + 20 * NS_PER_MS);
	assert_member("a", "unknown_delays",
		      "[[\"h1\",\"s1\"],[\"s2\",\"h2\"]]");
	/* Only s1 states it, and it holds the other way too. */
	assert_refused(
		add("b",
		    "from: h2, to: h1, delay: 15ms, rate: 1mbit, filter: -p tcp"),
		"even an idle path could take 2");
	assert_settled();

	state_delay(trunks[0], 60);
	state_delay(trunks[1], 60);
	assert_int_equal(apply(mend, NULL), 0);
	assert_member("a", "state", "\"unplaced\"");
}

static void none_ends_at_an_agent_that_is_stopping(void **state)
{
	(void)state;
	assert_int_equal(add("a", TCP " --dport 1, rate: 1mbit"), 0);
	json_object_set_new(json_object_get(reports, "s2"), "stopping",
			    json_true());
	assert_int_equal(apply(mend, NULL), 0);
	assert_member("a", "state", "\"active\"");
	assert_refused(
		add("b",
		    "from: h1, to: s2:8, delay: 1s, rate: 1mbit, filter: -p tcp -d 10.9.9.9"),
		"receives for s2:8 has been stopped");
	json_object_set_new(json_object_get(reports, "h2"), "stopping",
			    json_true());
	assert_int_equal(apply(mend, NULL), 0);
	assert_member("a", "state", "\"unplaced\"");
	json_object_del(json_object_get(reports, "h2"), "stopping");
	assert_int_equal(apply(mend, NULL), 0);
	assert_member("a", "state", "\"active\"");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, finish)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(guests_are_named_by_their_ports),
		TEST(the_application_sets_the_limits),
		TEST(packets_need_room_and_one_owner),
		TEST(a_change_keeps_what_it_does_not_name),
		TEST(the_highest_qos_outlasts_each_failure),
		TEST(fixed_bounds_are_stored_for_every_port),
		TEST(bounds_count_the_links_delays),
		TEST(none_ends_at_an_agent_that_is_stopping),
		TEST(a_damaged_one_can_be_released),
		TEST(an_ingress_has_only_so_many_shapers),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
