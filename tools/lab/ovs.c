// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Open vSwitch on its kernel datapath. Each switch has its own ovsdb-server and
 * ovs-vswitchd, which keep their files in the lab's folder.
 */
#include <sys/stat.h>

#include "cli/cli.h"
#include "process.h"

/*
 * Open vSwitch 3.1 counts no CPUs in the first ten seconds after boot, starts
 * no handler threads, and loses every upcall from then on.
 */
#define MIN_UPTIME_MS 11000
/* The rule towards hN has the number N, and that towards sN this much more. */
#define SWITCH_RULES 1000

int ovs_check(void)
{
	static const char *const programs[] = {
		"ovsdb-tool", "ovsdb-server", "ovs-vswitchd",
		"ovs-vsctl",  "ovs-ofctl",
	};

	if (!kernel_has_family("ovs_datapath"))
		return cli_fail(
			"this kernel has no Open vSwitch datapath: run `modprobe openvswitch`, use --switch bridge, or work in `make vm-shell`");
	for (size_t i = 0; i < ARRAY_SIZE(programs); i++)
		if (!path_has(programs[i]))
			return cli_fail(
				"%s is not on PATH: install openvswitch-switch",
				programs[i]);
	return 0;
}

void ovs_select(const struct lab *lab, const struct node *node)
{
	static const char *const variables[] = { "OVS_RUNDIR", "OVS_DBDIR",
						 "OVS_LOGDIR",
						 "OVS_SYSCONFDIR" };

	for (size_t i = 0; i < ARRAY_SIZE(variables); i++)
		setenv(variables[i], lab_file(lab, node->name, ".ovs").text, 1);
}

static int start_servers(const struct lab *lab, const struct node *node)
{
	struct label dir = lab_file(lab, node->name, ".ovs");

	if (mkdir(dir.text, 0755))
		return cli_fail("cannot create %s: %m", dir.text);
	while (clock_ms() < MIN_UPTIME_MS && !interrupted())
		poll_pause();

	/* With --detach, each returns once it is ready. */
	return process_run(lab, node, ARGV("ovsdb-tool", "create")) ||
	       process_run(lab, node,
			   ARGV("ovsdb-server", "--remote=punix:db.sock",
				"--detach", "--pidfile", "--log-file",
				"-vsyslog:off")) ||
	       process_run(lab, node,
			   ARGV("ovs-vswitchd", "--detach", "--pidfile",
				"--log-file", "-vsyslog:off"));
}

struct words {
	size_t count;
	char **list; /* ends with NULL */
};

static void add_words(struct words *words, const char *const *more)
{
	for (; *more; more++) {
		words->list = cli_resize(words->list, words->count + 2,
					 sizeof(*words->list));
		words->list[words->count++] = cli_format("%s", *more);
		words->list[words->count] = NULL;
	}
}

/* Under any QoS but linux-noop, Open vSwitch would replace our qdisc. */
static void add_port(struct words *words, const struct port *port)
{
	struct label number = label_format("ofport_request=%u", port->number);

	add_words(words,
		  ARGV("--", "add-port", LAB_BRIDGE, port->dev, "qos=@noop",
		       "--", "set", "interface", port->dev, number.text));
}

static int add_bridge(const struct lab *lab, const struct node *node)
{
	struct label mac =
		label_format("other-config:hwaddr=%s", node_mac(node).text);
	struct words words = { 0 };
	int status;

	add_words(&words,
		  ARGV("ovs-vsctl", "--timeout=120", "-vsyslog:off", "--",
		       "init", "--", "add-br", LAB_BRIDGE, "--", "set",
		       "bridge", LAB_BRIDGE, mac.text, "--", "--id=@noop",
		       "create", "qos", "type=linux-noop"));
	for_each_port(port, node)
		if (!port->blocked)
			add_port(&words, port);

	status = process_run(lab, node, (const char *const *)words.list);
	while (words.count)
		free(words.list[--words.count]);
	free(words.list);
	return status;
}

/*
 * Just above the rule that floods, and below any that a user adds. The mark is
 * the rule's MatchedEntryID, and the cookie finds the rule again.
 */
static void add_flow(struct batch *flows, const struct node *to,
		     const char *output)
{
	unsigned int id = to->number + (to->is_host ? 0 : SWITCH_RULES);

	batch_add(
		flows,
		"cookie=%u,priority=1,dl_dst=%s,actions=set_field:%u->pkt_mark,output:%s\n",
		id, node_mac(to).text, id, output);
}

static int add_flows(const struct lab *lab, const struct paths *paths,
		     const struct node *node)
{
	struct batch flows = { 0 };

	add_flow(&flows, node, "LOCAL");
	for_each_node(to, &lab->topology)
		for_each_port(port, node)
			if (paths_lead(paths, port, to))
				add_flow(&flows, to,
					 label_format("%u", port->number).text);
	return batch_run(&flows, lab, node,
			 ARGV("ovs-ofctl", "add-flows", LAB_BRIDGE, "-"));
}

int ovs_start(const struct lab *lab, const struct paths *paths,
	      const struct node *node)
{
	ovs_select(lab, node);
	return start_servers(lab, node) || add_bridge(lab, node) ||
	       add_flows(lab, paths, node);
}
