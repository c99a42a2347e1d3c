// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Builds a lab's network: namespaces, links, switches and queues. */
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cables.h"
#include "cli/cli.h"
#include "ecn/ecn.h"
#include "netns.h"
#include "process.h"
#include "wires.h"

#define IP_BATCH ARGV("ip", "-batch", "-")

/* Past the loopback, and the tunnels that some kernels put in each namespace. */
#define FIRST_IFINDEX 16
#define ETHERNET_OVERHEAD 18

/* The default queue holds 20 ms, but at least two GSO packets. */
#define QUEUE_MS 20
#define MIN_DEFAULT_QUEUE (128ULL << 10)

/* Of fib_multipath_hash_policy and fib_multipath_hash_fields. */
#define HASH_POLICY_CUSTOM 3
#define HASH_ADDRESSES_AND_PORTS 0x33
#define HASH_PROTOCOL 0x04

/* A new namespace inherits some of these from the machine, so state them. */
static int tune_node(const struct node *node, void *arg)
{
	const struct lab *lab = arg;
	bool routes = !node->is_host && lab->settings.switch_kind == LAB_ROUTER;
	const struct sysctl list[] = {
		{ "ipv4/ip_forward", routes, false },
		{ "ipv4/conf/all/rp_filter", 0, false },
		{ "ipv4/conf/default/rp_filter", 0, false },
		{ "ipv4/conf/all/send_redirects", 0, false },
		{ "ipv4/conf/default/send_redirects", 0, false },
		{ "ipv6/conf/all/disable_ipv6", 0, false },
		{ "ipv6/conf/all/forwarding", routes, false },
		{ "ipv6/conf/default/accept_dad", 0, false },
		{ "ipv6/conf/default/accept_ra", 0, false },
		{ "ipv6/conf/default/addr_gen_mode", 1, false },
		{ "ipv6/conf/default/keep_addr_on_down", 1, false },
		{ "bridge/bridge-nf-call-iptables", 0, true },
		{ "bridge/bridge-nf-call-ip6tables", 0, true },
	};

	return kernel_set_sysctls(list, ARRAY_SIZE(list));
}

/*
 * If two tiers hashed alike, the flows that took the first port at one would
 * all take the first port at the next. The usual policy would even reuse the
 * sender's hash, which survives veth. So each switch hashes afresh, with its
 * own seed. Linux before 6.11 has no seed, so tiers also differ in fields.
 */
static int tune_hash(const struct node *node, void *tier)
{
	unsigned int fields = HASH_ADDRESSES_AND_PORTS |
			      (*(unsigned int *)tier % 2 ? HASH_PROTOCOL : 0);
	const struct sysctl list[] = {
		{ "ipv4/fib_multipath_hash_fields", fields, false },
		{ "ipv6/fib_multipath_hash_fields", fields, false },
		{ "ipv4/fib_multipath_hash_policy", HASH_POLICY_CUSTOM, false },
		{ "ipv6/fib_multipath_hash_policy", HASH_POLICY_CUSTOM, false },
		{ "ipv4/fib_multipath_hash_seed", node->number, true },
	};

	return kernel_set_sysctls(list, ARRAY_SIZE(list));
}

static int tune(const struct lab *lab, const struct paths *paths,
		const struct node *node)
{
	unsigned int tier = paths_tier(paths, &lab->topology, node);

	if (netns_call(lab, node, tune_node, (void *)lab))
		return EXIT_FAILURE;
	if (node->is_host || lab->settings.switch_kind != LAB_ROUTER)
		return 0;
	return netns_call(lab, node, tune_hash, &tier);
}

static bool makes_link(const struct port *port)
{
	return port->node->index < port->peer->node->index;
}

/*
 * The two ends of a link never share an index. If they did, the kernel would
 * not see a veth in it, and would take up to a second to notice its carrier.
 */
struct label port_describe(const struct port *port)
{
	return label_format("name %s index %u address %s mtu %u", port->dev,
			    FIRST_IFINDEX + 2 * port->number + makes_link(port),
			    port_mac(port).text, port->mtu);
}

/* Nodes are built in order, so by its turn a node has its other links. */
static void add_links(struct batch *ip, const struct lab *lab,
		      const struct node *node)
{
	batch_add(ip, "link set dev lo up\n");
	for_each_port(port, node) {
		if (makes_link(port) && !*port->nic && !port->delay)
			batch_add(ip,
				  "link add %s type veth peer %s netns %s\n",
				  port_describe(port).text,
				  port_describe(port->peer).text,
				  lab_netns(lab, port->peer->node).text);
		batch_add(ip, "link set dev %s up\n", port->dev);
	}
}

static void add_bridge(struct batch *ip, const struct node *node)
{
	batch_add(ip,
		  "link add name " LAB_BRIDGE
		  " address %s type bridge stp_state 0 mcast_snooping 0\n",
		  node_mac(node).text);
	for_each_port(port, node)
		if (!port->blocked)
			batch_add(ip, "link set dev %s master " LAB_BRIDGE "\n",
				  port->dev);
}

static int connect_node(const struct lab *lab, const struct paths *paths,
			const struct node *node)
{
	int kind = lab->settings.switch_kind;
	bool is_bridge = !node->is_host && kind == LAB_LINUX_BRIDGE;
	struct batch ip = { 0 };

	add_links(&ip, lab, node);
	if (is_bridge)
		add_bridge(&ip, node);
	if (!node->is_host && kind == LAB_OVS &&
	    (batch_run(&ip, lab, node, IP_BATCH) ||
	     ovs_start(lab, paths, node)))
		return EXIT_FAILURE;

	if (kind == LAB_ROUTER)
		forwarding_route(&ip, lab, paths, node);
	else
		forwarding_join_segment(&ip, lab, node);
	if (batch_run(&ip, lab, node, IP_BATCH))
		return EXIT_FAILURE;
	return is_bridge ? forwarding_fill_bridge(lab, paths, node) : 0;
}

/*
 * A millisecond's worth rides out a late timer, yet hides little of a queue.
 * TBF drops a frame that is longer than its bucket.
 */
static uint64_t burst_bytes(const struct lab_settings *settings,
			    unsigned int mtu)
{
	uint64_t wanted = settings->bucket ?: settings->rate / 8 / 1000;
	uint64_t frames = 2 * ((uint64_t)mtu + ETHERNET_OVERHEAD);

	return MAX(wanted, frames);
}

uint64_t lab_default_queue(uint64_t rate)
{
	uint64_t queue = rate / 8 * QUEUE_MS / 1000;

	return rate ? MIN(MAX(queue, MIN_DEFAULT_QUEUE), LAB_MAX_QUEUE) : 0;
}

static void add_shaper(struct batch *tc, const struct port *port,
		       const struct lab_settings *settings)
{
	batch_add(tc,
		  "qdisc replace dev %s root handle 1: tbf rate %" PRIu64
		  "bit burst %" PRIu64 " limit %" PRIu64 "\n",
		  port->dev, settings->rate, burst_bytes(settings, port->mtu),
		  MAX(settings->queue, 2 * (uint64_t)port->mtu));
}

uint64_t port_rate(const struct lab *lab, const struct port *port)
{
	return port->rate ?: lab->settings.rate;
}

int port_shape(const struct lab *lab, const struct port *port, uint64_t rate,
	       uint64_t queue)
{
	struct lab_settings settings = lab->settings;
	struct batch tc = { 0 };

	settings.rate = rate;
	settings.queue = queue;
	add_shaper(&tc, port, &settings);
	return batch_run(&tc, lab, port->node, ARGV("tc", "-batch", "-"));
}

/* A host is left unshaped, unless its switch would then not hold it to its link. */
static bool needs_shaping(const struct lab *lab, const struct node *node)
{
	if (!node->is_host)
		return true;
	for_each_port(port, node->ports->peer->node)
		if (port_rate(lab, port) > port_rate(lab, node->ports))
			return true;
	return false;
}

static int shape_node(const struct lab *lab, const struct node *node)
{
	const struct lab_settings *settings = &lab->settings;
	struct batch tc = { 0 };

	if (!needs_shaping(lab, node) || !settings->rate)
		return 0;
	for_each_port(port, node) {
		struct lab_settings own = *settings;

		if (port->rate) {
			own.rate = port->rate;
			own.queue = settings->is_queue_given ?
					    settings->queue :
					    lab_default_queue(port->rate);
		}
		add_shaper(&tc, port, &own);
	}
	return batch_run(&tc, lab, node, ARGV("tc", "-batch", "-"));
}

static int finish_node(const struct node *node, void *arg)
{
	const struct lab *lab = arg;

	for_each_port(port, node) {
		if (!lab->settings.offloads &&
		    kernel_disable_offloads(port->dev))
			return EXIT_FAILURE;
		if (kernel_await_link(port->dev))
			return EXIT_FAILURE;
	}
	if (node->is_host || lab->settings.switch_kind == LAB_ROUTER)
		return 0;
	return kernel_await_link(LAB_BRIDGE);
}

static int mark_ports(const struct node *node, void *marker)
{
	for_each_port(port, node)
		if (marker_attach(marker, port->dev))
			return EXIT_FAILURE;
	return 0;
}

/* Until the lab goes down. */
static int hold_dctcp(void *unused)
{
	int fd;

	(void)unused;
	if (dctcp_obtain(&fd) || write(STDOUT_FILENO, "held\n", 5) < 0)
		return EXIT_FAILURE;
	while (fd >= 0)
		pause();
	return 0;
}

/* Hosts' ports too, since a sender that is shaped has the path's first queue. */
static int supply_ecn(const struct lab *lab)
{
	struct label log = lab_file(lab, "dctcp", ".log");
	struct marker *marker = marker_load(lab->settings.ecn);
	int status = !marker;
	pid_t pid;

	for_each_node(node, &lab->topology)
		status = status ?: netns_call(lab, node, mark_ports, marker);
	if (marker)
		marker_free(marker);
	pid = status ? -1 :
		       process_fork(lab, lab->topology.nodes, hold_dctcp, NULL,
				    log.text);
	while (pid > 0 && !interrupted()) {
		bool ended = waitpid(pid, NULL, WNOHANG);

		if (!strcmp(file_tail(log.text), "held"))
			return 0;
		if (ended)
			return cli_fail("%s", file_tail(log.text));
		poll_pause();
	}
	return EXIT_FAILURE;
}

int plumbing_build(const struct lab *lab, const struct paths *paths)
{
	if (netns_create_all(lab))
		return EXIT_FAILURE;
	/* First everywhere: a device takes its defaults when it is made. */
	for_each_node(node, &lab->topology)
		if (tune(lab, paths, node))
			return EXIT_FAILURE;
	if (cables_borrow(lab) || wires_build(lab))
		return EXIT_FAILURE;
	for_each_node(node, &lab->topology)
		if (connect_node(lab, paths, node) || shape_node(lab, node))
			return EXIT_FAILURE;
	for_each_node(node, &lab->topology)
		if (netns_call(lab, node, finish_node, (void *)lab))
			return EXIT_FAILURE;
	return (lab->settings.ecn && supply_ecn(lab)) || wires_start(lab);
}
