// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The OVSDB client, against a server that says what each test tells it to. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cmocka.h>
#include <event2/event.h>

#include "ovs/ovsdb.h"

#define PATIENCE_NS (30 * NS_PER_SECOND)
#define SHORT_NS 1000000

/* JSON is written here with ' for ". */
#define REPLY(tables) "{'id':0,'error':null,'result':{" tables "}}"
#define UPDATE(tables) \
	"{'id':null,'method':'update','params':[null,{" tables "}]}"
#define TWO_BRIDGES                                                            \
	"'Bridge':{"                                                           \
	"'b0':{'new':{'name':'br0',"                                           \
	"'ports':['set',[['uuid','p1'],['uuid','bond']]]}},"                   \
	"'b1':{'new':{'name':'br1','ports':['uuid','p4']}}},"                  \
	"'Port':{"                                                             \
	"'p1':{'new':{'interfaces':['uuid','i1']}},"                           \
	"'bond':{'new':{'interfaces':['set',[['uuid','i2'],['uuid','i3']]]}}," \
	"'p4':{'new':{'interfaces':['uuid','i4']}}},"                          \
	"'Interface':{"                                                        \
	"'i1':{'new':{'name':'eth1','ofport':7}},"                             \
	"'i2':{'new':{'name':'eth2','ofport':['set',[]]}},"                    \
	"'i3':{'new':{'name':'eth3','ofport':-1}},"                            \
	"'i4':{'new':{'name':'a}\\'{\\\\','ofport':65534}}}"
#define ONE_BRIDGE                                                    \
	"'Bridge':{'b':{'new':{'name':'br2','ports':['uuid','p']}}}," \
	"'Port':{'p':{'new':{'interfaces':['uuid','i']}}},"           \
	"'Interface':{'i':{'new':{'name':'eth9','ofport':9}}}"

static char folder[64];
static struct sockaddr_un address = { .sun_family = AF_UNIX };
static int listener, peer;
static struct event_base *base;
static struct ovsdb *db;
static int changes;

static void count_change(void *arg)
{
	(void)arg;
	changes++;
}

static int set_up(void **state)
{
	(void)state;
	snprintf(folder, sizeof(folder), "/tmp/tpp-ovsdb.XXXXXX");
	assert_non_null(mkdtemp(folder));
	setenv("OVS_RUNDIR", folder, 1);
	snprintf(address.sun_path, sizeof(address.sun_path), "%s/db.sock",
		 folder);
	listener = peer = -1;
	changes = 0;
	base = event_base_new();
	db = ovsdb_new(base, count_change, NULL);
	return !db;
}

static void stop_server(void)
{
	if (peer >= 0)
		close(peer);
	if (listener >= 0)
		close(listener);
	listener = peer = -1;
	unlink(address.sun_path);
}

static int tear_down(void **state)
{
	(void)state;
	ovsdb_free(db);
	event_base_free(base);
	stop_server();
	return rmdir(folder);
}

static void turn(void)
{
	event_base_loop(base, EVLOOP_NONBLOCK);
}

#define RUN_UNTIL(condition)                                         \
	for (uint64_t end = now_ns() + PATIENCE_NS; !(condition);) { \
		assert_true(now_ns() < end);                         \
		turn();                                              \
		usleep(100);                                         \
	}

static void start_server(void)
{
	listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
	assert_int_equal(
		bind(listener, (struct sockaddr *)&address, sizeof(address)),
		0);
	assert_int_equal(listen(listener, 1), 0);
}

/* The client's next message, which the caller releases. */
static json_t *hear(void)
{
	char text[1024];
	ssize_t len;

	RUN_UNTIL((len = recv(peer, text, sizeof(text), MSG_DONTWAIT)) > 0);
	return json_loadb(text, len, 0, NULL);
}

static void take_client(void)
{
	const char *method, *database;
	json_t *request;

	if (peer >= 0)
		close(peer);
	RUN_UNTIL((peer = accept(listener, NULL, NULL)) >= 0);
	request = hear();
	assert_int_equal(json_unpack(request, "{sss[s]}", "method", &method,
				     "params", &database),
			 0);
	assert_string_equal(method, "monitor");
	assert_string_equal(database, "Open_vSwitch");
	json_decref(request);
}

/* The client may read between any `step` bytes and the next. */
static void tell_in_steps(const char *text, size_t step)
{
	size_t len = strlen(text);
	char *json = strdup(text);

	for (char *quote = json; (quote = strchr(quote, '\''));)
		*quote = '"';
	for (size_t at = 0; at < len; at += step) {
		send(peer, json + at, len - at < step ? len - at : step,
		     MSG_NOSIGNAL);
		turn();
	}
	free(json);
}

static void tell(const char *text)
{
	tell_in_steps(text, 4096);
}

static void connect_with(const char *reply)
{
	start_server();
	ovsdb_want(db, true);
	take_client();
	tell(reply);
}

static bool hung_up(void)
{
	char byte;
	ssize_t len = recv(peer, &byte, 1, MSG_DONTWAIT);

	return !len || (len < 0 && errno == ECONNRESET);
}

/* "BRIDGE:NUMBER", or "" if it is in no bridge. */
static const char *place_of(const char *interface)
{
	static char text[64];
	struct ovs_member place;

	if (!ovsdb_find(db, interface, &place))
		return "";
	snprintf(text, sizeof(text), "%s:%u", place.bridge, place.number);
	return text;
}

static void places_each_interface(void **state)
{
	(void)state;
	connect_with(REPLY(TWO_BRIDGES));
	assert_int_equal(changes, 1);
	assert_string_equal(place_of("eth1"), "br0:7");
	assert_string_equal(place_of("eth2"), "br0:0");
	assert_string_equal(place_of("eth3"), "br0:0");
	assert_string_equal(place_of("a}\"{\\"), "br1:0");
	assert_string_equal(place_of("eth5"), "");
}

static void reads_however_the_bytes_come(void **state)
{
	(void)state;
	connect_with("");
	tell_in_steps(REPLY(TWO_BRIDGES), 1);
	assert_int_equal(changes, 1);
	tell(UPDATE("'Interface':{'i2':{'new':{'name':'eth2','ofport':2}}}") "\n" UPDATE(
		"'Interface':{'i3':{'new':{'name':'eth3','ofport':3}}}"));
	assert_string_equal(place_of("eth2"), "br0:2");
	assert_string_equal(place_of("eth3"), "br0:3");
}

static void follows_ports_that_move_and_go(void **state)
{
	(void)state;
	connect_with(REPLY(TWO_BRIDGES));
	tell(UPDATE("'Bridge':{"
		    "'b0':{'new':{'name':'br0','ports':['uuid','bond']}},"
		    "'b1':{'new':{'name':'br1','ports':['uuid','p1']}}}"));
	assert_string_equal(place_of("eth1"), "br1:7");
	tell(UPDATE("'Bridge':{'b1':{'old':{'name':'br1'}}}"));
	assert_string_equal(place_of("eth1"), "");
	assert_string_equal(place_of("eth2"), "br0:0");
	assert_int_equal(changes, 3);
}

static void answers_an_echo(void **state)
{
	json_t *reply, *wanted = json_pack("{sss[i]sn}", "id", "e", "result", 4,
					   "error");

	(void)state;
	connect_with("{'id':'e','method':'echo','params':[4]}");
	reply = hear();
	assert_true(json_equal(reply, wanted));
	json_decref(reply);
	json_decref(wanted);
}

static void waits_for_an_absent_server(void **state)
{
	(void)state;
	ovsdb_want(db, true);
	ovsdb_await(db, PATIENCE_NS);
	assert_string_equal(place_of("eth1"), "");
	connect_with(REPLY(TWO_BRIDGES));
	assert_string_equal(place_of("eth1"), "br0:7");
}

static void starts_without_a_slow_server(void **state)
{
	(void)state;
	connect_with("{'id':0,'error':null,");
	ovsdb_await(db, SHORT_NS);
	assert_int_equal(changes, 0);
	tell("'result':{" ONE_BRIDGE "}}");
	assert_string_equal(place_of("eth9"), "br2:9");
}

static void remembers_until_a_new_server_answers(void **state)
{
	(void)state;
	connect_with(REPLY(TWO_BRIDGES) "{'id':null,'method':'upd");
	stop_server();
	turn();
	connect_with("");
	assert_string_equal(place_of("eth1"), "br0:7");
	tell(REPLY(ONE_BRIDGE));
	assert_string_equal(place_of("eth1"), "");
	assert_string_equal(place_of("eth9"), "br2:9");
}

static void hangs_up_on_nonsense_and_tries_again(void **state)
{
	static const char *const nonsense[] = {
		"{]}",
		"{'id':0,'result':null,'error':'unknown database'}",
		"{'id':null,'method':'update','params':7}",
	};

	(void)state;
	connect_with(REPLY(TWO_BRIDGES));
	for (size_t i = 0; i < sizeof(nonsense) / sizeof(nonsense[0]); i++) {
		tell(nonsense[i]);
		assert_true(hung_up());
		assert_string_equal(place_of("eth1"), "br0:7");
		take_client();
		tell(REPLY(TWO_BRIDGES));
	}
}

static void ignores_rows_that_make_no_sense(void **state)
{
	(void)state;
	connect_with(REPLY(TWO_BRIDGES));
	tell(UPDATE("'Bridge':{'b1':{'new':{'name':5,'ports':['uuid','p4']}},"
		    "'b2':{'new':{'ports':['set',[7,['uuid','gone'],[]]]}},"
		    "'b3':{'new':[]}},'Port':[],"
		    "'Interface':{'i2':{'new':{'name':null,'ofport':'2'}}}"));
	assert_false(hung_up());
	assert_string_equal(place_of("eth1"), "br0:7");
	assert_string_equal(place_of("eth2"), "");
	assert_string_equal(place_of("a}\"{\\"), "");
}

static void limits_a_message(void **state)
{
	char *blanks = calloc(1, OVSDB_MESSAGE_MAX);

	(void)state;
	connect_with("{");
	tell(memset(blanks, ' ', OVSDB_MESSAGE_MAX - 1));
	free(blanks);
	assert_false(hung_up());
	tell(" ");
	assert_true(hung_up());
}

static void limits_a_table(void **state)
{
	char row[32];

	(void)state;
	connect_with("{'id':0,'result':{'Port':{");
	for (int i = 0; i < OVS_ROWS_MAX; i++) {
		snprintf(row, sizeof(row), "'%d':{'new':{}},", i);
		tell(row);
	}
	tell("'last':{'new':{}}}}}");
	assert_true(hung_up());
	assert_int_equal(changes, 0);
}

static void forgets_all_when_not_wanted(void **state)
{
	(void)state;
	connect_with(REPLY(TWO_BRIDGES));
	ovsdb_want(db, false);
	assert_true(hung_up());
	assert_string_equal(place_of("eth1"), "");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(places_each_interface),
		TEST(reads_however_the_bytes_come),
		TEST(follows_ports_that_move_and_go),
		TEST(answers_an_echo),
		TEST(waits_for_an_absent_server),
		TEST(starts_without_a_slow_server),
		TEST(remembers_until_a_new_server_answers),
		TEST(hangs_up_on_nonsense_and_tries_again),
		TEST(ignores_rows_that_make_no_sense),
		TEST(limits_a_message),
		TEST(limits_a_table),
		TEST(forgets_all_when_not_wanted),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
