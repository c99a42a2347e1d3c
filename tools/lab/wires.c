// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Builds the middle of each delayed link, and starts the process that serves them. */
#include <fcntl.h>
#include <inttypes.h>
#include <sched.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/cli.h"
#include "netns.h"
#include "process.h"
#include "wires.h"

/* So that only the two ports' own MTUs decide what passes. */
#define WIRE_MTU 65535
/* Every link-local address that a bridge can be made to pass: all but PAUSE's. */
#define LINK_LOCAL_MASK 0xfffd

const struct node wires_node = { .name = "wire" };

/* The file wire.state. The process holds a lock on it for as long as it runs. */
struct shared {
	struct wire_counts counts;
	_Atomic bool is_ready;
	bool has_netem;
};

struct plan {
	const struct lab *lab;
	struct wire_line lines[TOPOLOGY_MAX_LINKS];
	uint16_t line_of[TOPOLOGY_MAX_LINKS];
	struct wire_plan wires; /* of those two */
	bool has_netem;
};

#define for_each_wire(i, lab)                                         \
	for (unsigned int i = 0; i < (lab)->topology.link_count; i++) \
		if ((lab)->topology.links[i].a.delay)

static bool has_wires(const struct lab *lab)
{
	for_each_wire(i, lab)
		return true;
	return false;
}

/*
 * The threads do all the forwarding. With one on every CPU, too much traffic
 * holds up its senders, as it does without delay. With fewer, it would pile up.
 */
static unsigned int count_threads(void)
{
	cpu_set_t cpus;

	if (sched_getaffinity(0, sizeof(cpus), &cpus))
		return 1;
	return MIN(CPU_COUNT(&cpus), WIRE_MAX_THREADS);
}

static struct plan *plan_lines(const struct lab *lab)
{
	struct plan *plan = cli_alloc(1, sizeof(*plan));
	struct wire_plan *wires = &plan->wires;

	plan->lab = lab;
	*wires = (struct wire_plan){ plan->lines, plan->line_of,
				     .threads = count_threads() };
	for_each_wire(i, lab) {
		struct wire_line line = { lab->topology.links[i].a.delay,
					  i % wires->threads };
		unsigned int n = 0;

		while (n < wires->line_count &&
		       (plan->lines[n].delay != line.delay ||
			plan->lines[n].thread != line.thread))
			n++;
		wires->line_count += n == wires->line_count;
		plan->lines[n] = line;
		plan->line_of[i] = n;
	}
	return plan;
}

static int silence(const struct node *node, void *arg)
{
	const struct sysctl list[] = {
		{ "ipv4/ip_forward", 0, false },
		{ "ipv6/conf/default/disable_ipv6", 1, false },
		{ "bridge/bridge-nf-call-iptables", 0, true },
		{ "bridge/bridge-nf-call-ip6tables", 0, true },
		{ "bridge/bridge-nf-call-arptables", 0, true },
	};

	(void)node;
	(void)arg;
	return kernel_set_sysctls(list, ARRAY_SIZE(list));
}

static int pass_ip_to_netfilter(const struct node *node, void *arg)
{
	const struct sysctl list[] = {
		{ "bridge/bridge-nf-call-iptables", 1, false },
		{ "bridge/bridge-nf-call-ip6tables", 1, false },
		{ "bridge/bridge-nf-filter-vlan-tagged", 1, false },
	};

	(void)node;
	(void)arg;
	if (access("/proc/sys/net/bridge", F_OK))
		return cli_fail(
			"links cannot have delay on a kernel with neither netem nor br_netfilter: run `modprobe sch_netem` or `modprobe br_netfilter`, or give --delay 0");
	return kernel_set_sysctls(list, ARRAY_SIZE(list));
}

static void add_end(struct batch *ip, const struct lab *lab, unsigned int i,
		    unsigned int side, const struct port *port)
{
	batch_add(ip,
		  "link add name %c%u index %u group %u mtu %d master w%u up"
		  " type veth peer %s netns %s\n"
		  "link set dev %c%u type bridge_slave learning off"
		  " group_fwd_mask %#x\n",
		  'a' + side, i, WIRE_PORT_IFINDEX(i, side), side + 1, WIRE_MTU,
		  i, port_describe(port).text, lab_netns(lab, port->node).text,
		  'a' + side, i, LINK_LOCAL_MASK);
}

/*
 * A promiscuous bridge keeps each frame for itself and forwards a clone, which
 * no socket is charged for. A sender would otherwise wait for its frames on the
 * wire, as it does for those in its own queue.
 */
int wires_build(const struct lab *lab)
{
	struct batch ip = { 0 };
	struct plan *plan;

	if (!has_wires(lab))
		return 0;
	batch_add(&ip, "netns add %s\n", lab_netns(lab, &wires_node).text);
	if (batch_run(&ip, lab, NULL, ARGV("ip", "-batch", "-")) ||
	    netns_call(lab, &wires_node, silence, NULL))
		return EXIT_FAILURE;
	plan = plan_lines(lab);
	for_each_wire(i, lab) {
		batch_add(
			&ip,
			"link add name w%u index %u group %u promisc on arp off up"
			" type bridge stp_state 0 mcast_snooping 0\n",
			i, WIRE_BRIDGE_IFINDEX(i), plan->line_of[i] + 1);
		add_end(&ip, lab, i, 0, &lab->topology.links[i].a);
		add_end(&ip, lab, i, 1, &lab->topology.links[i].b);
	}
	free(plan);
	return batch_run(&ip, lab, &wires_node, ARGV("ip", "-batch", "-"));
}

static int finish_ends(const struct node *node, void *arg)
{
	const struct lab *lab = arg;

	(void)node;
	for_each_wire(i, lab) {
		for (const char *side = "ab"; *side; side++) {
			struct label dev = label_format("%c%u", *side, i);

			if ((!lab->settings.offloads &&
			     kernel_disable_offloads(dev.text)) ||
			    kernel_await_link(dev.text))
				return EXIT_FAILURE;
		}
	}
	return 0;
}

/* Nothing passes the namespace's loopback, so it can be tried there. */
static bool finds_netem(const struct lab *lab)
{
	return process_succeeds(
		lab, &wires_node,
		ARGV("tc", "qdisc", "add", "dev", "lo", "root", "netem"));
}

static int add_netem(const struct lab *lab)
{
	struct batch tc = { 0 };

	for_each_wire(i, lab)
		for (const char *side = "ab"; *side; side++)
			batch_add(
				&tc,
				"qdisc add dev %c%u root netem limit %d"
				" delay %" PRIu64 "us\n",
				*side, i, WIRE_MAX_FRAMES,
				howmany(lab->topology.links[i].a.delay, 1000));
	return batch_run(&tc, lab, &wires_node, ARGV("tc", "-batch", "-"));
}

static struct label state_path(const struct lab *lab)
{
	return lab_file(lab, wires_node.name, ".state");
}

static int serve(void *arg)
{
	const struct plan *plan = arg;
	struct label path = state_path(plan->lab);
	int fd = open(path.text, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
	struct shared *shared = MAP_FAILED;
	int events;

	prctl(PR_SET_NAME, "tpp-wire");
	if (fd >= 0 && !flock(fd, LOCK_EX) &&
	    !posix_fallocate(fd, 0, sizeof(*shared)))
		shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE,
			      MAP_SHARED, fd, 0);
	if (shared == MAP_FAILED)
		return cli_fail("cannot create %s: %m", path.text);
	events = carrier_listen();
	if (events < 0 || (!plan->has_netem &&
			   delay_line_start(&plan->wires, &shared->counts)))
		return EXIT_FAILURE;
	shared->has_netem = plan->has_netem;
	shared->is_ready = true;
	return carrier_relay(events);
}

/* False if it is not there yet. */
static bool read_state(const struct lab *lab, struct shared *shared,
		       bool *is_running)
{
	int fd = open(state_path(lab).text, O_RDONLY | O_CLOEXEC);
	bool is_whole;

	if (fd < 0)
		return false;
	is_whole = read(fd, shared, sizeof(*shared)) == sizeof(*shared);
	if (is_running)
		*is_running = flock(fd, LOCK_SH | LOCK_NB);
	close(fd);
	return is_whole && shared->is_ready;
}

int wires_start(const struct lab *lab)
{
	struct label log = lab_file(lab, wires_node.name, ".log");
	struct shared shared;
	struct plan *plan;
	pid_t pid = -1;

	if (!has_wires(lab))
		return 0;
	if (netns_call(lab, &wires_node, finish_ends, (void *)lab))
		return EXIT_FAILURE;
	plan = plan_lines(lab);
	plan->has_netem = finds_netem(lab);
	if (plan->has_netem ?
		    !add_netem(lab) :
		    !netns_call(lab, &wires_node, pass_ip_to_netfilter, NULL))
		pid = process_fork(lab, &wires_node, serve, plan, log.text);
	free(plan);
	while (pid > 0 && !interrupted()) {
		if (read_state(lab, &shared, NULL))
			return 0;
		if (waitpid(pid, NULL, WNOHANG))
			return cli_fail("the links cannot have delay:\n%s",
					file_tail(log.text));
		poll_pause();
	}
	return EXIT_FAILURE;
}

void wires_show(const struct lab *lab)
{
	struct shared shared;

	if (!has_wires(lab) || !read_state(lab, &shared, NULL)) {
		out_null("delay_by");
		out_json_only();
		return;
	}
	out_string("delay_by", shared.has_netem ? "netem" : "delay line");
}

int wires_read_counts(const struct lab *lab, struct wire_counts *counts)
{
	struct shared shared = { 0 };
	bool is_running = false;

	if (has_wires(lab) &&
	    (!read_state(lab, &shared, &is_running) || !is_running))
		return cli_fail(
			"tpp-wire, which serves the delayed links, has ended: take the lab down and bring it up again");
	memcpy(counts, &shared.counts, sizeof(*counts));
	return 0;
}
