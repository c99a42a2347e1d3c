// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Builds the management network, and starts the brokers and the controller. */
#include <arpa/inet.h>
#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/cli.h"
#include "management.h"
#include "netns.h"
#include "process.h"

#define IP_BATCH ARGV("ip", "-batch", "-")
#define DEVICE "mgmt0"
#define ADDRESS "172.16.255.254"
#define CLIENT_PORT 4222
#define ROUTE_PORT 6222
/* Above those of the fabric's ports, and never that of the link's other end. */
#define NODE_IFINDEX 9000
#define START_TIMEOUT_MS 30000
#define READY_TIMEOUT "120s"
#define CONTROLLER "controller"

const struct node management_node = { .name = "mgmt" };

#define broker_file_of(lab) lab_file(lab, "broker", ".yaml").text
#define aggregators_of(lab) lab_file(lab, "aggregators", "").text

static struct label server_name(unsigned int i)
{
	return label_format("nats%u", i + 1);
}

static struct label server_url(unsigned int i)
{
	return label_format("nats://" ADDRESS ":%u", CLIENT_PORT + i);
}

int management_check(const struct lab_settings *settings)
{
	if (!settings->brokers)
		return 0;
	if (!path_has("nats-server"))
		return cli_fail(
			"nats-server is neither beside tpp nor on PATH: install it, or unpack it with `make nats-server`");
	if (!path_has("tpp-controller"))
		return cli_fail(
			"tpp-controller is neither beside tpp nor on PATH: build it with `make`");
	return 0;
}

static int build_bridge(const struct lab *lab)
{
	struct batch ip = { 0 };

	batch_add(&ip, "netns add %s\n", lab_netns(lab, &management_node).text);
	if (batch_run(&ip, lab, NULL, IP_BATCH))
		return EXIT_FAILURE;
	batch_add(&ip,
		  "link set dev lo up\n"
		  "link add name " DEVICE
		  " address 02:ff:00:00:00:01 type bridge mcast_snooping 0\n"
		  "link set dev " DEVICE " addrgenmode none up\n"
		  "address add " ADDRESS "/16 dev " DEVICE "\n");
	for_each_node(node, &lab->topology)
		batch_add(&ip,
			  "link add name %s type veth peer name " DEVICE
			  " index %d netns %s\n"
			  "link set dev %s addrgenmode none master " DEVICE
			  " up\n",
			  node->name, NODE_IFINDEX, lab_netns(lab, node).text,
			  node->name);
	return batch_run(&ip, lab, &management_node, IP_BATCH);
}

static int join_bridge(const struct lab *lab, const struct node *node)
{
	struct batch ip = { 0 };

	batch_add(&ip,
		  "address add 172.16.%u.%u/16 dev " DEVICE "\n"
		  "link set dev " DEVICE " up\n",
		  (node->index + 1) >> 8, (node->index + 1) & 0xff);
	return batch_run(&ip, lab, node, IP_BATCH);
}

static int __attribute__((format(printf, 2, 3)))
append(const char *path, const char *format, ...)
{
	FILE *file = fopen(path, "ae");
	va_list args;

	if (!file)
		return cli_fail("cannot create %s: %m", path);
	va_start(args, format);
	vfprintf(file, format, args);
	va_end(args);
	return fclose(file) ? cli_fail("cannot write %s: %m", path) : 0;
}

static int start_service(const struct lab *lab, const char *name,
			 const char *const *argv)
{
	pid_t pid = process_start(lab, &management_node, argv,
				  lab_file(lab, name, ".log").text);

	return pid < 0 || append(lab_file(lab, name, ".pid").text, "%d\n", pid);
}

static int start_server(const struct lab *lab, unsigned int i)
{
	struct label name = server_name(i);
	struct label config = lab_file(lab, name.text, ".conf");

	if (append(config.text,
		   "server_name: %s\nlisten: " ADDRESS ":%u\n"
		   "jetstream { store_dir: \"%s\" }\n",
		   name.text, CLIENT_PORT + i,
		   lab_file(lab, name.text, "").text) ||
	    append(broker_file_of(lab), "  - %s\n", server_url(i).text))
		return EXIT_FAILURE;
	if (lab->settings.brokers > 1 &&
	    append(config.text,
		   "cluster {\n  name: lab\n  listen: 127.0.0.1:%u\n"
		   "  routes: [\"nats://127.0.0.1:%u\", \"nats://127.0.0.1:%u\"]\n}\n",
		   ROUTE_PORT + i, ROUTE_PORT + (i + 1) % LAB_MAX_BROKERS,
		   ROUTE_PORT + (i + 2) % LAB_MAX_BROKERS))
		return EXIT_FAILURE;
	return start_service(lab, name.text,
			     ARGV("nats-server", "--config", config.text));
}

static bool is_listening(unsigned int port)
{
	struct sockaddr_in addr = { .sin_family = AF_INET,
				    .sin_port = htons(port),
				    .sin_addr.s_addr = inet_addr(ADDRESS) };
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	bool listening = !connect(fd, (struct sockaddr *)&addr, sizeof(addr));

	close(fd);
	return listening;
}

/* The log goes with the lab, so quote it. */
static int fail_with_log(const struct lab *lab, const char *name)
{
	return cli_fail("%s said:\n%s", name,
			file_tail(lab_file(lab, name, ".log").text));
}

static int await_servers(const struct node *node, void *arg)
{
	const struct lab *lab = arg;
	uint64_t deadline = clock_ms() + START_TIMEOUT_MS;

	(void)node;
	for (unsigned int i = 0; i < lab->settings.brokers; i++) {
		while (!is_listening(CLIENT_PORT + i)) {
			if (interrupted())
				return EXIT_FAILURE;
			if (clock_ms() > deadline) {
				cli_warn("a nats-server did not start");
				return fail_with_log(lab, server_name(i).text);
			}
			poll_pause();
		}
	}
	return 0;
}

int management_start(const struct lab *lab)
{
	if (!lab->settings.brokers)
		return 0;
	if (mkdir(aggregators_of(lab), 0755) && errno != EEXIST)
		return cli_fail("cannot create %s: %m", aggregators_of(lab));
	if (build_bridge(lab) ||
	    append(broker_file_of(lab), "version: 1\nservers:\n"))
		return EXIT_FAILURE;
	for (unsigned int i = 0; i < lab->settings.brokers; i++)
		if (start_server(lab, i))
			return EXIT_FAILURE;
	for_each_node(node, &lab->topology)
		if (join_bridge(lab, node))
			return EXIT_FAILURE;
	if (netns_call(lab, &management_node, await_servers, (void *)lab))
		return EXIT_FAILURE;
	return start_service(
		lab, CONTROLLER,
		ARGV("tpp-controller", "--broker", broker_file_of(lab)));
}

int management_await(const struct lab *lab)
{
	unsigned int nodes = 0, ends = 0;

	if (!lab->settings.brokers)
		return 0;
	for_each_node(node, &lab->topology) {
		if (agent_datapath(lab, node) == LAB_NONE)
			continue;
		nodes++;
		for_each_port(port, node)
			ends += agent_datapath(lab, port->peer->node) !=
				LAB_NONE;
	}
	if (!process_run(lab, &management_node,
			 ARGV("tpp", "cluster", "wait", "--broker",
			      broker_file_of(lab), "--timeout", READY_TIMEOUT,
			      "--nodes", label_format("%u", nodes).text,
			      "--links", label_format("%u", ends / 2).text)))
		return 0;
	return interrupted() || fail_with_log(lab, CONTROLLER);
}

void management_configure(FILE *file, const struct lab *lab,
			  const struct node *node)
{
	if (lab->settings.brokers)
		fprintf(file,
			"cluster:\n  broker: %s\n  node: %s\n  state: %s\n  aggregators: %s\n",
			broker_file_of(lab), node->name,
			lab_file(lab, node->name, ".state").text,
			aggregators_of(lab));
}

void management_select(const struct lab *lab)
{
	if (lab->settings.brokers)
		setenv("TPP_BROKER", broker_file_of(lab), 1);
}

/* The process that the lab started, while it runs. */
static void show_service(const struct lab *lab, const char *name)
{
	long pid =
		strtol(file_tail(lab_file(lab, name, ".pid").text), NULL, 10);

	out_string("name", name);
	out_uint_if("pid", pid > 0 && (!kill(pid, 0) || errno == EPERM), pid);
	out_string("log", lab_file(lab, name, ".log").text);
}

void management_show(const struct lab *lab)
{
	if (!lab->settings.brokers)
		return;
	out_object("cluster");
	out_string("netns", lab_netns(lab, &management_node).text);
	out_string("broker", broker_file_of(lab));
	out_string("aggregators", aggregators_of(lab));
	out_object(CONTROLLER);
	show_service(lab, CONTROLLER);
	out_close();
	out_array("servers");
	for (unsigned int i = 0; i < lab->settings.brokers; i++) {
		out_object(NULL);
		show_service(lab, server_name(i).text);
		out_string("url", server_url(i).text);
		out_string("config",
			   lab_file(lab, server_name(i).text, ".conf").text);
		out_json_only();
		out_close();
	}
	out_close();
	out_close();
}
