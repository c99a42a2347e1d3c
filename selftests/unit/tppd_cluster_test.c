// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A cluster's files, and the parts of tppd that serve one. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>
#include <event2/event.h>

#include <tpp/program.h>

#include "config/config.h"
#include "member/aggregator.h"

#define LEAST "name: q\nprogram: PUSH [Switch:ID]\n"

static struct deployment deployment;
static struct tpp_error err;

static void assert_said(int ret, const char *words)
{
	assert_int_not_equal(ret, 0);
	if (!strstr(err.message, words))
		fail_msg("'%s' is not in: %s", words, err.message);
}

static int read_deployment(const char *text)
{
	struct doc doc;
	int ret = doc_parse(&doc, text, strlen(text), &err);

	if (ret)
		return ret;
	ret = deployment_read(&doc, &deployment);
	doc_free(&doc);
	return ret;
}

static void a_deployment_survives_storage(void **state)
{
	static const char *const files[] = {
		LEAST,
		LEAST "hosts: ALL\naggregator: Results\nfilter: ''\n",
		LEAST "carrier: udp\n",
		LEAST
		"aggregator: {interval: 1.5, hosts: [a, 'b*']}\nhops: 3\nwide: yes\n",
		LEAST
		"aggregator: {command: [x, 'null', \"\\\"\\t\xc3\xa9\\n\"]}\n"
		"hosts: h1\nsample: 1000000000\npriority: 9\ncollector: c\n",
	};
	static struct deployment again;

	(void)state;
	for (size_t i = 0; i < sizeof(files) / sizeof(files[0]); i++) {
		json_t *stored;

		assert_int_equal(read_deployment(files[i]), 0);
		stored = deployment_to_json(&deployment);
		assert_int_equal(deployment_from_json(stored, &again, &err), 0);
		assert_memory_equal(&again, &deployment, sizeof(again));
		json_decref(stored);
	}
}

/* Nodes of release 0.1 refuse a key that they do not know. */
static void the_default_carrier_is_not_stored(void **state)
{
	json_t *stored;

	(void)state;
	assert_int_equal(read_deployment(LEAST), 0);
	assert_int_equal(deployment.carrier, TPP_CARRIER_AUTO);
	stored = deployment_to_json(&deployment);
	assert_null(json_object_get(stored, "carrier"));
	json_decref(stored);
}

static void bad_deployments_are_refused(void **state)
{
	static const struct {
		const char *text, *words;
		unsigned int line;
	} cases[] = {
		{ "", "empty", 1 },
		{ "name: q", "'program' is missing", 1 },
		{ "program: x\nname: a.b", "cannot be a name", 2 },
		{ "name: q\nprogram: |\n  PUSH [Switch:ID]\n  PUSH [Nope]",
		  "Nope", 4 },
		{ LEAST "version: 2", "version: 1", 3 },
		{ LEAST "colector: x", "did you mean 'collector'", 3 },
		{ LEAST "collector: '>'", "cannot be a name", 3 },
		{ LEAST "carrier: tcp", "built-in application", 3 },
		{ LEAST "hosts: []", "name some", 3 },
		{ LEAST "filter: -o lo", "cannot name one", 3 },
		{ LEAST "aggregator: sumary", "did you mean 'summary'", 3 },
		{ LEAST "aggregator: {interval: 1ms}", "10ms to 1h", 3 },
		{ LEAST "aggregator: {command: ../x}", "not a path", 3 },
		{ LEAST "aggregator: {command: x | y}", "shell", 3 },
		{ LEAST "aggregator: {command: []}", "NAME", 3 },
		{ LEAST "aggregator: {command: x, builtin: summary}",
		  "not both", 3 },
		{ LEAST "aggregator: {command: x, interval: 1s}",
		  "only 'summary'", 3 },
	};

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		assert_said(read_deployment(cases[i].text), cases[i].words);
		assert_int_equal(err.line, cases[i].line);
	}
}

/* Returns a path. The file lasts as long as the test program. */
static const char *file_of(const char *text)
{
	int fd = memfd_create("file", MFD_CLOEXEC);
	static char path[64];

	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return path;
}

static void broker_files_are_checked(void **state)
{
	static const char *const cases[][2] = {
		{ "user: a", "'servers' is missing" },
		{ "servers: []", "at least one" },
		{ "servers: nats://a:secret@b",
		  ":1:10: servers: addresses are logged" },
		{ "servers: a, b", "write a list" },
		{ "servers: http://a", "write a list" },
		{ "servers: a\npassword: secret", "together" },
		{ "servers: a\ntoken: secret\ncredentials: /dev/null",
		  "only one" },
		{ "servers: a\nca: ca.pem", "absolute" },
		{ "servers: a\nca: /dev/null/ca", "cannot read /dev/null/ca" },
	};
	struct broker_file file;

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		assert_said(broker_file_load(&file, file_of(cases[i][0]), &err),
			    cases[i][1]);
		assert_null(strstr(err.message, "secret"));
	}
	assert_int_equal(broker_file_load(&file,
					  file_of("servers: [a, 'tls://b']"),
					  &err),
			 0);
	assert_true(file.tls);
}

static void aggregators_never_run_as_root(void **state)
{
	struct config *config;
	char text[256];

	(void)state;
	snprintf(text, sizeof(text),
		 "\ncluster: {broker: %s, node: a, aggregator_user: root}",
		 file_of("servers: a"));
	assert_said(config_load(&config, file_of(text), &err),
		    "never run as root");
	assert_int_equal(err.line, 2);
}

static bool add(struct summary *summary, const char *executed)
{
	struct tpp_program program;
	struct {
		struct tpp_record record;
		uint8_t tpp[sizeof(program.bytes)];
	} result = { .record.segments = 3 };

	assert_int_equal(
		tpp_assemble(executed, strlen(executed), NULL, &program, &err),
		0);
	result.record.tpp_len = program.len;
	memcpy(result.tpp, program.bytes, program.len);
	return summary_add(summary, &result.record);
}

static void assert_summary(struct summary *summary, const char *expected)
{
	json_t *data = summary_take(summary, NULL);
	char *text = json_dumps(data, JSON_COMPACT);

	for (char *c = text; (c = strchr(c, '"'));)
		*c = '\'';
	assert_string_equal(text, expected);
	assert_null(summary_take(summary, NULL));
	json_decref(data);
	free(text);
}

#define ONE_HOP                                      \
	".words 3; .hop 1; .sp 3; PUSH [Switch:ID];" \
	"PUSH [PacketMetadata:OutputPort]; PUSH [Link:TX-Utilization]; .memory "

static void summaries_go_by_place(void **state)
{
	struct summary summary;

	(void)state;
	summary_init(&summary);
	assert_true(add(&summary, ONE_HOP "7, 2, 2048"));
	assert_true(add(&summary, ONE_HOP "7, 2, 1024"));
	assert_true(add(&summary, ONE_HOP "7, 3, 0"));
	assert_summary(
		&summary,
		"{'results':3,'places':[{'switch':7,'port':2,'packets':6,'values':"
		"{'Link:TX-Utilization':{'count':2,'min':0.25,'mean':0.375,'max':0.5}}},"
		"{'switch':7,'port':3,'packets':3,'values':"
		"{'Link:TX-Utilization':{'count':1,'min':0.0,'mean':0.0,'max':0.0}}}]}");
	assert_true(add(
		&summary,
		".words 1; .hop 1; .sp 1; PUSH [Link:QueueSize]; .memory 2"));
	assert_summary(
		&summary,
		"{'results':1,'places':[{'hop':0,'packets':3,'values':"
		"{'Queue:QueueOccupancy':{'count':1,'min':128,'mean':128.0,'max':128}}}]}");

	for (int id = 1; id <= SUMMARY_MAX_PLACES + 1; id++) {
		char text[256];

		snprintf(text, sizeof(text), ONE_HOP "%d, 1, 0", id);
		assert_int_equal(add(&summary, text), id <= SUMMARY_MAX_PLACES);
	}
	json_decref(summary_take(&summary, NULL));
}

struct heard {
	struct child *child;
	char text[256];
};

static void on_line(char *line, size_t len, void *arg)
{
	struct heard *heard = arg;
	size_t used = strlen(heard->text);

	snprintf(heard->text + used, sizeof(heard->text) - used, "%.*s|",
		 (int)len, line);
}

static void on_end(const char *how, void *arg)
{
	struct heard *heard = arg;

	on_line((char *)how, strlen(how), heard);
	child_stop(heard->child);
}

static void a_childs_lines_are_bounded(void **state)
{
	struct event_base *base = event_base_new();
	struct heard heard = { 0 };
	const struct child_spec spec = {
		.argv = (const char *const[]){ "/usr/bin/printf",
					       "a\\r\\n%0200000d\\nb\\nlast",
					       NULL },
		.max_line = 8,
		.output = on_line,
		.ended = on_end,
		.arg = &heard,
	};

	(void)state;
	assert_int_equal(child_start(&heard.child, base, &spec, &err), 0);
	event_base_dispatch(base);
	assert_string_equal(heard.text,
			    "a|00000000|b|last|ended with status 0|");
	event_base_free(base);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_deployment_survives_storage),
		cmocka_unit_test(the_default_carrier_is_not_stored),
		cmocka_unit_test(bad_deployments_are_refused),
		cmocka_unit_test(broker_files_are_checked),
		cmocka_unit_test(aggregators_never_run_as_root),
		cmocka_unit_test(summaries_go_by_place),
		cmocka_unit_test(a_childs_lines_are_bounded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
