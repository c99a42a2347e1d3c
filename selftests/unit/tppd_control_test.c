// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The client against a real tppd with a fake datapath. Each case starts its own
 * tppd, in a network namespace of its own.
 */
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>
#include <jansson.h>
#include <libmnl/libmnl.h>

#include <tpp/tpp.h>

#include "client/connection.h"
#include "control/control.h"
#include "daemon.h"
#include "tppd_fake_datapath.h"

#define NOBODY 65534
#define PATIENCE_MS 60000
#define BASE_CONFIG                                        \
	"datapath: bpf\n"                                  \
	"prefixes: [10.0.0.0/8]\n"                         \
	"apps: [{name: demo, id: 7, read: 'Switch:ID'}]\n" \
	"rules: [{program: 'PUSH [Switch:ID]'}]\n"

#define wait_until(condition)                  \
	for (int ms = 0; !(condition); ms++) { \
		assert_true(ms < PATIENCE_MS); \
		usleep(1000);                  \
	}

static char path[] = "/tmp/tppd-control-XXXXXX";
static struct tpp_client *client;
static struct tpp_error err;
static pid_t agent;

static void write_config(const char *text)
{
	FILE *file = fopen(path, "w");

	assert_non_null(file);
	fputs(text, file);
	assert_int_equal(fclose(file), 0);
}

static void start(void)
{
	if (unshare(CLONE_NEWNET)) {
		print_message("needs root, for a network namespace\n");
		skip();
	}
	write_config(BASE_CONFIG);
	fflush(NULL);
	agent = fork();
	assert_true(agent >= 0);
	if (!agent) {
		prctl(PR_SET_PDEATHSIG, SIGINT);
		_exit(daemon_run(path, true));
	}
	wait_until((tpp_client_close(client),
		    !tpp_client_open(&client, NULL, &err) &&
			    tpp_client_has_agent(client)));
}

static int stop(void **state)
{
	char socket[64], saved[72];
	int status = 0;

	(void)state;
	tpp_client_close(client);
	client = NULL;
	if (agent > 0 && !kill(agent, SIGINT))
		waitpid(agent, &status, 0);
	if (agent > 0 &&
	    !tpp_channel_agent_path(socket, sizeof(socket), NULL)) {
		snprintf(saved, sizeof(saved), "%s.saved", socket);
		unlink(saved);
		snprintf(saved, sizeof(saved), "%s.numbers", socket);
		unlink(saved);
	}
	agent = 0;
	return status ? -1 : 0;
}

static struct tpp_switch_info status(void)
{
	struct tpp_switch_info info = { .size = sizeof(info) };

	assert_int_equal(tpp_switch_get(client, &info, &err), 0);
	return info;
}

static int copy_counter(const struct tpp_counter_info *counter, void *arg)
{
	struct tpp_counter_info *wanted = arg;

	if (!strcmp(counter->name, wanted->name))
		wanted->value = counter->value;
	return 0;
}

static uint64_t counter(const char *name)
{
	struct tpp_counter_info wanted = { .value = UINT64_MAX };

	snprintf(wanted.name, sizeof(wanted.name), "%s", name);
	assert_int_equal(tpp_counter_list(client, copy_counter, &wanted, &err),
			 0);
	return wanted.value;
}

static int add(struct tpp_client *by, const char *text, uint32_t app)
{
	struct tpp_asm_options options = { .size = sizeof(options),
					   .app = app };
	struct tpp_program program;

	assert_int_equal(
		tpp_assemble(text, strlen(text), &options, &program, &err), 0);
	return tpp_add_tpp(by, "-p udp", &program, 0, 0, NULL, &err);
}

static int note_carrier(const struct tpp_rule_info *rule, void *carriers)
{
	assert_in_range(rule->id, 1, 3);
	((uint8_t *)carriers)[rule->id - 1] = rule->carrier;
	return 0;
}

static void auto_becomes_udp_for_an_old_datapath(void **state)
{
	static const uint8_t expected[] = { TPP_CARRIER_AUTO, TPP_CARRIER_AUTO,
					    TPP_CARRIER_UDP };
	static const char text[] = "PUSH [Switch:ID]";
	uint8_t carriers[sizeof(expected)] = { 9, 9, 9 };
	struct tpp_program program;
	struct tpp_rule_info rule = { .size = sizeof(rule),
				      .program = program.bytes,
				      .sample = FAKE_OLD_SAMPLE,
				      .carrier = TPP_CARRIER_TCP };

	(void)state;
	start();
	assert_int_equal(add(client, text, 0), 0);
	assert_int_equal(tpp_assemble(text, strlen(text), NULL, &program, &err),
			 0);
	assert_int_equal(tpp_add_tpp(client, NULL, &program, FAKE_OLD_SAMPLE, 0,
				     NULL, NULL),
			 0);
	assert_int_equal(tpp_rule_list(client, note_carrier, carriers, &err),
			 0);
	assert_memory_equal(carriers, expected, sizeof(expected));
	rule.program_len = program.len;
	assert_int_equal(tpp_rule_add(client, &rule, NULL, &err), -EOPNOTSUPP);
	assert_non_null(strstr(err.message, "too old for the TCP option"));
}

static void produce(uint32_t batches)
{
	struct tpp_switch_info info = { .size = sizeof(info),
					.tcp_room = batches };

	assert_int_equal(tpp_switch_set(client, &info, TPP_SET_TCP_ROOM, &err),
			 0);
	wait_until(!status().tcp_room);
}

static struct tpp_client *connect_as_nobody(void)
{
	struct tpp_client *other;
	int ret;

	assert_int_equal(seteuid(NOBODY), 0);
	ret = tpp_client_open(&other, NULL, &err);
	assert_int_equal(seteuid(0), 0);
	assert_int_equal(ret, 0);
	return other;
}

static int count_rule(const struct tpp_rule_info *rule, void *arg)
{
	assert_int_equal(rule->id, ++*(uint32_t *)arg);
	assert_int_equal(rule->sample, 1);
	return 0;
}

static void dumps_every_rule(void **state)
{
	uint32_t count = 0;

	(void)state;
	start();
	for (int i = 1; i < TPP_MAX_RULES; i++)
		assert_int_equal(add(client, "PUSH [Switch:ID]", 0), 0);
	assert_int_equal(tpp_rule_list(client, count_rule, &count, &err), 0);
	assert_int_equal(count, TPP_MAX_RULES);
}

static void checks_rules_against_grants(void **state)
{
	(void)state;
	start();
	assert_int_equal(add(client, "PUSH [Switch:ID]", 7), 0);
	assert_int_equal(add(client, "PUSH [Link:MTU]", 7), -EACCES);
	assert_non_null(strstr(err.message, "Link:MTU"));
	assert_int_equal(add(client, "PUSH [Switch:ID]", 8), -ENOENT);
	assert_int_equal(status().rules, 2);
}

static void others_may_only_look(void **state)
{
	struct tpp_client *other;
	uint32_t count = 0;

	(void)state;
	start();
	other = connect_as_nobody();
	assert_int_equal(tpp_rule_list(other, count_rule, &count, &err), 0);
	assert_int_equal(count, 1);
	for (unsigned int cmd = 1; cmd < __TPP_CMD_MAX; cmd++) {
		const struct tpp_msg_command *command = tpp_msg_command(cmd);
		union tpp_msg_item item;

		if (strstr(command->name, "_GET") || cmd == TPP_CMD_RESULTS ||
		    command->by_policy)
			continue;
		memset(&item, 0, sizeof(item));
		item.size = sizeof(item);
		assert_int_equal(tpp_client_request(other, cmd, &item,
						    command->required, NULL,
						    &err),
				 -EPERM);
		assert_non_null(strstr(err.message, "needs root"));
	}
	assert_int_equal(add(other, "PUSH [Switch:ID]", 0), -EPERM);
	assert_int_equal(add(other, "PUSH [Switch:ID]", 7), -EPERM);
	assert_int_equal(tpp_rule_del(other, 1, &err), -EPERM);
	assert_int_equal(
		tpp_client_request(other, TPP_CMD_WATCH, NULL, 0, NULL, &err),
		-EPERM);
	tpp_client_close(other);
}

static void limits_a_users_connections(void **state)
{
	struct tpp_client *others[CONTROL_MAX_USER_CLIENTS + 1];
	struct tpp_switch_info info = { .size = sizeof(info) };

	(void)state;
	start();
	for (int i = 0; i <= CONTROL_MAX_USER_CLIENTS; i++) {
		others[i] = connect_as_nobody();
		assert_int_equal(tpp_switch_get(others[i], &info, &err),
				 i < CONTROL_MAX_USER_CLIENTS ? 0 : -EUSERS);
	}
	assert_int_equal(status().rules, 1);
	for (int i = 0; i <= CONTROL_MAX_USER_CLIENTS; i++)
		tpp_client_close(others[i]);
}

static void refuses_malformed_datagrams(void **state)
{
	static const size_t lengths[] = { 1, 15, 16, 21, TPP_MSG_MAX + 4 };
	_Alignas(struct nlmsghdr) char buf[2 * TPP_MSG_MAX] = { 0 };

	(void)state;
	start();
	tpp_msg_start(buf, TPP_SOCKET_FAMILY, TPP_CMD_SWITCH_GET,
		      NLM_F_REQUEST);
	for (size_t i = 0; i < sizeof(lengths) / sizeof(lengths[0]); i++) {
		const struct nlmsghdr *nlh = (void *)client->channel.buf;

		assert_int_equal(send(client->channel.fd, buf, lengths[i], 0),
				 lengths[i]);
		assert_true(tpp_channel_read(&client->channel, 0) > 0);
		assert_int_equal(nlh->nlmsg_type, NLMSG_ERROR);
		assert_true(*(int *)mnl_nlmsg_get_payload(nlh) < 0);
	}
	assert_int_equal(status().rules, 1);
}

static void outlives_a_client_that_never_reads(void **state)
{
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX];
	struct nlmsghdr *nlh =
		tpp_msg_start(buf, TPP_SOCKET_FAMILY, TPP_CMD_RULE_GET,
			      NLM_F_REQUEST | NLM_F_DUMP);
	struct tpp_client *other;
	int sent = 0;

	(void)state;
	start();
	other = connect_as_nobody();
	/* Once its answers back up, tppd stops taking its requests. */
	while (send(other->channel.fd, nlh, nlh->nlmsg_len, MSG_DONTWAIT) > 0) {
		assert_true(++sent < 100000);
		assert_int_equal(status().rules, 1);
	}
	assert_int_equal(errno, EAGAIN);
	assert_int_equal(status().rules, 1);
	tpp_client_close(other);
}

static void delivers_results_in_order(void **state)
{
	const struct tpp_record *record;
	struct tpp_watch *watch;

	(void)state;
	start();
	assert_int_equal(counter("wanted"), 0);
	assert_int_equal(tpp_watch_open(client, &watch, &err), 0);
	assert_int_equal(counter("wanted"), 1);
	produce(3);
	for (int i = 0; i < 3 * FAKE_BATCH_RESULTS; i++) {
		assert_int_equal(
			tpp_watch_next(watch, &record, PATIENCE_MS, &err), 0);
		assert_int_equal(record->time, i);
	}
	assert_int_equal(tpp_watch_lost(watch), 1);
	assert_int_equal(tpp_watch_next(watch, &record, 0, &err), -ETIMEDOUT);
	tpp_watch_close(watch);
	wait_until(!counter("wanted"));
}

static int count_record(const struct tpp_record *record, void *arg)
{
	assert_int_equal(record->time, (*(uint64_t *)arg)++);
	return 0;
}

static void tells_a_slow_watcher_what_it_lost(void **state)
{
	const uint64_t total = 500 * FAKE_BATCH_RESULTS + 1;
	const struct tpp_record *record;
	struct tpp_watch *watch;
	uint64_t seen = 0;

	(void)state;
	start();
	assert_int_equal(tpp_watch_open(client, &watch, &err), 0);
	produce(500);
	wait_until(tpp_watch_dispatch(watch, count_record, &seen, &err) ||
		   seen + tpp_watch_lost(watch) >= total);
	assert_int_equal(seen + tpp_watch_lost(watch), total);
	assert_in_range(seen, FAKE_BATCH_RESULTS, total / 2);

	assert_int_equal(stop(NULL), 0);
	assert_int_equal(tpp_watch_next(watch, &record, PATIENCE_MS, &err),
			 -ECONNRESET);
	tpp_watch_close(watch);
}

/* tppd takes a signal within a turn of its loop, and each request takes one. */
static void reload(const char *text)
{
	write_config(text);
	assert_int_equal(kill(agent, SIGHUP), 0);
	for (int i = 0; i < 4; i++)
		status();
}

static void undoes_a_reload_that_the_datapath_refuses(void **state)
{
	uint32_t count = 0;

	(void)state;
	start();
	reload("switch_id: 9\n"
	       "prefixes: [11.0.0.0/8, 12.0.0.0/8]\n"
	       "rules: [{program: 'PUSH [Switch:ID]'},\n"
	       "        {program: 'PUSH [Link:MTU]'},\n"
	       "        {program: 'PUSH [Link:MTU]', sample: 13}]\n");
	assert_int_equal(status().id, 0);
	assert_int_equal(counter("prefixes"), 1);
	assert_int_equal(tpp_rule_list(client, count_rule, &count, &err), 0);
	assert_int_equal(count, 1);
	assert_int_equal(add(client, "PUSH [Switch:ID]", 7), 0);

	reload(BASE_CONFIG "switch_id: 9\n");
	assert_int_equal(status().id, 9);
}

/* The machine's cgroups are in sight, but the namespace is not the machine's. */
static void takes_no_cgroup_in_another_namespace(void **state)
{
	(void)state;
	start();
	assert_int_equal(counter("cgroup_calls"), 0);
	assert_int_equal(status().cgroup, TPP_CGROUP_MISSING);
}

static void follows_the_configured_cgroup(void **state)
{
	const char *root = access("/sys/fs/cgroup/cgroup.controllers", F_OK) ?
				   "/sys/fs/cgroup/unified" :
				   "/sys/fs/cgroup";
	char text[256];
	struct stat st;

	(void)state;
	if (stat(root, &st)) {
		print_message("needs cgroup2 to be mounted\n");
		skip();
	}
	start();
	snprintf(text, sizeof(text), BASE_CONFIG "cgroup: %s\n", root);
	reload(text);
	reload(text);
	reload(BASE_CONFIG "cgroup: /proc\n");
	assert_int_equal(counter("cgroup"), st.st_ino);
	assert_int_equal(counter("cgroup_calls"), 1);
	assert_int_equal(status().cgroup, TPP_CGROUP_ATTACHED);

	/* This is refused after the cgroup has been let go. */
	reload("cgroup: none\nrules: [{program: 'PUSH [Link:MTU]', sample: 13}]\n");
	assert_int_equal(counter("cgroup"), st.st_ino);

	reload(BASE_CONFIG "cgroup: none\n");
	assert_int_equal(counter("cgroup"), 0);
	assert_int_equal(status().cgroup, TPP_CGROUP_MISSING);
}

/* Counts the file's results, adds what it says were skipped, and removes it. */
static uint64_t read_log(const char *name, uint64_t *skipped)
{
	FILE *file = fopen(name, "r");
	uint64_t results = 0;
	char line[512];

	assert_non_null(file);
	unlink(name);
	while (fgets(line, sizeof(line), file)) {
		json_t *object = json_loads(line, 0, NULL);

		assert_non_null(object);
		results += json_is_array(json_object_get(object, "hops"));
		*skipped +=
			json_integer_value(json_object_get(object, "skipped"));
		json_decref(object);
	}
	assert_in_range(ftell(file), 1, 192 << 10);
	fclose(file);
	return results;
}

static void logs_within_rate_and_size(void **state)
{
	char text[256], name[64], old[64];
	uint64_t results, skipped = 0;

	(void)state;
	start();
	snprintf(name, sizeof(name), "%s.json", path);
	snprintf(old, sizeof(old), "%s.json.1", path);
	snprintf(text, sizeof(text),
		 "log: {path: %s, rate: 999, max_size: 192kb}", name);
	reload(text);
	assert_int_equal(counter("wanted"), 1);
	produce(1);
	assert_int_equal(stop(NULL), 0);
	results = read_log(name, &skipped);
	results += read_log(old, &skipped);
	assert_int_equal(results, 999);
	assert_int_equal(skipped, FAKE_BATCH_RESULTS - 999);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(dumps_every_rule, stop),
		cmocka_unit_test_teardown(checks_rules_against_grants, stop),
		cmocka_unit_test_teardown(auto_becomes_udp_for_an_old_datapath,
					  stop),
		cmocka_unit_test_teardown(others_may_only_look, stop),
		cmocka_unit_test_teardown(limits_a_users_connections, stop),
		cmocka_unit_test_teardown(refuses_malformed_datagrams, stop),
		cmocka_unit_test_teardown(outlives_a_client_that_never_reads,
					  stop),
		cmocka_unit_test_teardown(delivers_results_in_order, stop),
		cmocka_unit_test_teardown(tells_a_slow_watcher_what_it_lost,
					  stop),
		cmocka_unit_test_teardown(
			undoes_a_reload_that_the_datapath_refuses, stop),
		cmocka_unit_test_teardown(takes_no_cgroup_in_another_namespace,
					  stop),
		cmocka_unit_test_teardown(follows_the_configured_cgroup, stop),
		cmocka_unit_test_teardown(logs_within_rate_and_size, stop),
	};
	int fd = mkstemp(path), failures;

	if (fd < 0)
		return EXIT_FAILURE;
	close(fd);
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	unlink(path);
	return failures;
}
