// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Configures and starts a tppd on each node that has a datapath. */
#include <inttypes.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include <tpp_netlink.h>

#include "cgroups.h"
#include "cli/cli.h"
#include "management.h"
#include "netns.h"
#include "process.h"

/* Ample even for the eBPF verifier in an emulated guest. */
#define START_TIMEOUT_MS 180000
#define EVERY_ADDRESS "\"0x0000..0xffff\""

enum lab_datapath agent_datapath(const struct lab *lab, const struct node *node)
{
	if (node->is_host && lab->settings.edge)
		return LAB_NONE;
	if (lab->settings.datapath == LAB_MIXED)
		return node->number % 2 ? LAB_BPF : LAB_KMOD;
	return lab->settings.datapath;
}

enum lab_datapath lab_default_datapath(void)
{
	return kernel_has_family(TPP_GENL_NAME) ? LAB_KMOD : LAB_BPF;
}

int agents_check(const struct lab_settings *settings)
{
	int datapath = settings->datapath;

	if (datapath == LAB_NONE)
		return 0;
	if (datapath != LAB_BPF && !kernel_has_family(TPP_GENL_NAME))
		return cli_fail(
			"the tpp module is not loaded: run `insmod tpp.ko`, use --datapath bpf, or work in `make vm-shell`");
	if (!path_has("tppd"))
		return cli_fail(
			"tppd is neither beside tpp nor on PATH: build it with `make`, or use --datapath none");
	return 0;
}

static const char *port_role(const struct lab *lab, const struct port *port)
{
	if (port->node->is_host)
		return "host";
	return lab->settings.edge && port->peer->node->is_host ? "edge" :
								 "fabric";
}

/* No capacity is given, so that tppd follows a port that is reshaped. */
static void print_ports(FILE *file, const struct lab *lab,
			const struct node *node)
{
	bool ovs = !node->is_host && lab->settings.switch_kind == LAB_OVS;

	if (ovs)
		fputs("bridges:\n  - {name: " LAB_BRIDGE
		      ", role: fabric, openflow_numbers: true}\n",
		      file);
	fputs("ports:\n", file);
	for_each_port(port, node) {
		const char *role = port_role(lab, port);
		bool numbered = !ovs || port->blocked;

		if (!numbered && !lab->settings.brokers &&
		    !strcmp(role, "fabric"))
			continue;
		fprintf(file, "  - {name: %s, role: %s", port->dev, role);
		if (numbered)
			fprintf(file, ", number: %u", port->number);
		/* Only a controller's reservations use it. */
		if (lab->settings.brokers)
			fprintf(file, ", delay: %" PRIu64 "ns", port->delay);
		fputs("}\n", file);
	}
}

static void print_config(FILE *file, const struct lab *lab,
			 const struct node *node, bool multipath)
{
	/* In a cluster the registers are the controller's to hand out. */
	const char *grants = lab->settings.brokers ? "standard" : EVERY_ADDRESS;
	struct label cgroup = cgroup_path(lab, node);

	fputs("version: 1\n", file);
	if (!node->is_host)
		fprintf(file, "switch_id: %u\n", node->number);
	fprintf(file, "datapath: %s\n",
		lab_datapath_names[agent_datapath(lab, node)]);
	fprintf(file, "cgroup: %s\n", *cgroup.text ? cgroup.text : "none");
	fputs("prefixes: [" LAB_PREFIX ", \"" LAB_PREFIX6 "\"]\n", file);
	fprintf(file, "multipath: %s\n", multipath ? "true" : "false");
	if (!lab->settings.proof)
		fputs("proof: false\n", file);
	fputs("writes: true\n", file);
	print_ports(file, lab, node);
	fprintf(file,
		"apps:\n  - name: lab\n    id: 1\n    read: [%s]\n    write: [%s]\n",
		grants, grants);
	management_configure(file, lab, node);
}

/* Returns the agent's pid, or -1. */
static pid_t start_agent(const struct lab *lab, const struct node *node,
			 bool multipath)
{
	struct label config = lab_file(lab, node->name, ".yaml");
	FILE *file = fopen(config.text, "we");

	if (file)
		print_config(file, lab, node, multipath);
	if (!file || fclose(file)) {
		cli_warn("cannot write %s: %m", config.text);
		return -1;
	}
	if (lab->settings.switch_kind == LAB_OVS)
		ovs_select(lab, node);
	return process_start(lab, node, ARGV("tppd", "--config", config.text),
			     lab_file(lab, node->name, ".log").text);
}

pid_t agent_pid(const struct lab *lab, const struct node *node)
{
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK,
			0);
	struct sockaddr_un addr = { .sun_family = AF_UNIX };
	struct ucred peer = { 0 };
	socklen_t len = sizeof(peer);

	if (fd < 0)
		return 0;
	memcpy(addr.sun_path, netns_socket(lab, node).text,
	       sizeof(addr.sun_path) - 1);
	if (!connect(fd, (struct sockaddr *)&addr, sizeof(addr)))
		getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &len);
	close(fd);
	return peer.pid;
}

/* The log goes with the lab, so quote it. */
static int fail_with_log(const struct lab *lab, const struct node *node,
			 const char *what)
{
	return cli_fail("tppd on %s %s:\n%s", node->name, what,
			file_tail(lab_file(lab, node->name, ".log").text));
}

/* tppd listens only once it has applied its configuration. */
static int await_agent(const struct lab *lab, const struct node *node,
		       pid_t pid)
{
	uint64_t deadline = clock_ms() + START_TIMEOUT_MS;

	while (pid && !agent_pid(lab, node)) {
		if (interrupted())
			return EXIT_FAILURE;
		if (waitpid(pid, NULL, WNOHANG))
			return fail_with_log(lab, node, "did not start");
		if (clock_ms() > deadline)
			return fail_with_log(lab, node, "does not answer");
		poll_pause();
	}
	return 0;
}

int agents_start(const struct lab *lab, const struct paths *paths)
{
	const struct topology *topology = &lab->topology;
	const struct node *nodes = topology->nodes;
	bool multipath = paths_branch(paths, topology);
	/* Enough to keep every CPU busy, yet few enough for each to be prompt. */
	long at_once = 4 * sysconf(_SC_NPROCESSORS_ONLN);
	pid_t pids[TOPOLOGY_MAX_NODES] = { 0 };
	unsigned int started = 0;

	for (unsigned int ready = 0; ready < topology->node_count; ready++) {
		for (; started < topology->node_count &&
		       started <= ready + at_once;
		     started++) {
			if (agent_datapath(lab, &nodes[started]) == LAB_NONE)
				continue;
			pids[started] =
				start_agent(lab, &nodes[started], multipath);
			if (pids[started] < 0)
				return EXIT_FAILURE;
		}
		if (await_agent(lab, &nodes[ready], pids[ready]))
			return EXIT_FAILURE;
	}
	return 0;
}
