// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp lab: fabrics in network namespaces. */
#include <dirent.h>
#include <string.h>

#include <tpp/units.h>

#include "cli/cli.h"
#include "lab/cables.h"
#include "lab/cgroups.h"
#include "lab/management.h"
#include "lab/netns.h"
#include "lab/process.h"
#include "lab/wires.h"

static const char *name = "default", *cables;
static struct lab lab;

static const struct option_spec name_option[] = {
	OPT_CUSTOM("name", "LAB", opt_lab_name, &name,
		   "the lab's name (default: 'default')"),
	OPT_END
};

static const struct option_spec up_options[] = {
	OPT_INCLUDE(name_option), OPT_INCLUDE(lab_options),
	OPT_STRING(
		"cables", "DEV:DEV,...", &cables,
		"use these pairs of unused NICs, each joined by a cable, as the lab's first links"),
	OPT_END
};

static void show_amount(const char *key, uint64_t value,
			char *(*format)(uint64_t, char[TPP_TEXT_LEN]))
{
	char text[TPP_TEXT_LEN];

	out_nonzero(key, value);
	out_as("%s", value ? format(value, text) : "none");
}

static void show_settings(void)
{
	out_string("name", lab.name);
	out_string("topology", lab.shape);
	out_string("switch", lab_switch_names[lab.settings.switch_kind]);
	out_string("datapath", lab_datapath_names[lab.settings.datapath]);
	show_amount("rate", lab.settings.rate, tpp_rate_format);
	show_amount("queue", lab.settings.queue, tpp_size_format);
	show_amount("ecn", lab.settings.ecn, tpp_size_format);
	if (!lab.settings.ecn)
		out_json_only();
	out_time("delay_ns", lab.settings.delay);
	if (!lab.settings.delay)
		out_json_only();
	wires_show(&lab);
	out_uint("mtu", lab.settings.mtu);
	out_bool("offloads", lab.settings.offloads);
	out_bool("edge", lab.settings.edge);
}

static void show_node(const struct node *node)
{
	enum lab_datapath datapath = agent_datapath(&lab, node);
	struct label config = lab_file(&lab, node->name, ".yaml");
	struct label log = lab_file(&lab, node->name, ".log");
	struct label cgroup = cgroup_path(&lab, node);

	out_object(NULL);
	out_string("name", node->name);
	if (*node->label)
		out_string("label", node->label);
	out_string("role", node->is_host ? "host" : "switch");
	out_string("netns", lab_netns(&lab, node).text);
	out_string("addr", node_addr(node).text);
	out_string("addr6", node_addr6(node).text);
	out_string("datapath", lab_datapath_names[datapath]);
	out_nonzero("pid", agent_pid(&lab, node));
	if (out_json) {
		if (!node->is_host)
			out_uint("id", node->number);
		out_string("config", datapath == LAB_NONE ? NULL : config.text);
		out_string("log", datapath == LAB_NONE ? NULL : log.text);
		out_string("cgroup", *cgroup.text ? cgroup.text : NULL);
	}
	out_close();
}

static void show_link(const struct link *link)
{
	out_object(NULL);
	out_string("a", link->a.node->name);
	out_string("a_dev", link->a.dev);
	out_uint("a_port", link->a.number);
	out_json_only();
	out_string("b", link->b.node->name);
	out_string("b_dev", link->b.dev);
	out_uint("b_port", link->b.number);
	out_json_only();
	show_amount("rate", port_rate(&lab, &link->a), tpp_rate_format);
	if (!*link->a.node->label)
		out_json_only();
	out_time("delay_ns", link->a.delay);
	if (!*link->a.node->label)
		out_json_only();
	out_uint("mtu", link->a.mtu);
	if (!*link->a.node->label)
		out_json_only();
	out_bool("blocked", link->a.blocked);
	if (lab.settings.switch_kind == LAB_ROUTER)
		out_json_only();
	out_close();
}

static void show_lab(void)
{
	show_settings();
	out_array("nodes");
	for_each_node(node, &lab.topology)
		show_node(node);
	out_close();
	out_array("links");
	for (unsigned int i = 0; i < lab.topology.link_count; i++)
		show_link(&lab.topology.links[i]);
	out_close();
	management_show(&lab);
}

static int up(char **argv)
{
	int status =
		topology_parse(&lab.topology, argv[0]) ?: lab_options_end();

	if (!status && cables)
		status = cables_assign(&lab.topology, cables);
	if (status)
		return status;
	if (lab_require_root())
		return EXIT_FAILURE;
	if (!opt_given("datapath"))
		lab_asked.datapath = lab_default_datapath();

	lab.name = name;
	lab.settings = lab_asked;
	snprintf(lab.shape, sizeof(lab.shape), "%s", argv[0]);
	if (lab_up(&lab))
		return EXIT_FAILURE;

	if (out_json)
		show_lab();
	else
		printf("lab %s is up: %s, %u nodes, %u links, datapath %s\n",
		       name, lab.shape, lab.topology.node_count,
		       lab.topology.link_count,
		       lab_datapath_names[lab.settings.datapath]);
	return 0;
}

static int exec(char **argv)
{
	const struct topology *topology = &lab.topology;
	char **command = argv + 1 + !strcmp(argv[1], "--");
	const struct node *node;

	if (!*command)
		return cli_misuse("give a command to run on %s", argv[0]);
	if (lab_require_root() || state_load(&lab, name))
		return EXIT_FAILURE;
	node = lab.settings.brokers && !strcmp(argv[0], management_node.name) ?
		       &management_node :
		       topology_find(topology, argv[0]);
	if (!node)
		return cli_fail(
			"lab '%s' has no node '%s': choose from h1 to h%u and s1 to s%u%s",
			name, argv[0], topology->host_count,
			topology->node_count - topology->host_count,
			*topology->nodes->label ?
				", or a label that `tpp lab show` lists" :
				"");

	/* First: in a chroot, new mounts hide where our program lies. */
	path_extend();
	if (netns_enter(&lab, node))
		return EXIT_FAILURE;
	if (lab.settings.switch_kind == LAB_OVS)
		ovs_select(&lab, node);
	management_select(&lab);
	return process_exec((const char *const *)command);
}

static int show(void)
{
	if (state_load(&lab, name))
		return EXIT_FAILURE;
	show_lab();
	return 0;
}

static int is_visible(const struct dirent *entry)
{
	return entry->d_name[0] != '.';
}

static int list(void)
{
	struct dirent **entries = NULL;
	int count = scandir(LAB_STATE_DIR, &entries, is_visible, alphasort);

	out_list("labs", "no labs");
	for (int i = 0; i < count; i++) {
		const char *found = entries[i]->d_name;

		out_object(NULL);
		out_string("name", found);
		out_string("state", state_is_up(found) ? "up" : "incomplete");
		out_close();
		free(entries[i]);
	}
	out_close();
	free(entries);
	return 0;
}

static int down(void)
{
	return lab_require_root() || lab_down(name);
}

COMMAND(lab_up) = {
	.name = "lab up",
	.operands = "TOPOLOGY",
	.summary = "build a fabric in network namespaces",
	.help = "Returns when the fabric is ready. TOPOLOGY is one of:\n"
		"  line:N           h1, s1 ... sN, h2\n"
		"  dumbbell:N       N hosts on each of two switches\n"
		"  parkinglot       s1, s2, s3 in a line; h1 to h2 crosses both links,\n"
		"                   h3 to h4 the first, h5 to h6 the second\n"
		"  parallel:N       N paths from h1 on s1 to h2, each through one switch\n"
		"  leafspine:L,S,H  L leaves, S spines, H hosts on each leaf\n"
		"  fattree:K        a fat tree of K-port switches\n"
		"  FILE             TPP's YAML, containerlab, GML or GraphML; a link keeps its\n"
		"                   speed, delay and MTU, unless --rate, --delay or --mtu is given",
	.options = up_options,
	.run_with = up,
};

COMMAND(lab_exec) = {
	.name = "lab exec",
	.operands = "NODE COMMAND...",
	.summary = "run a command on one of a lab's nodes",
	.help = "The command finds tpp on its PATH and the nodes' names in /etc/hosts.\n"
		"Its exit status is this one's.",
	.options = name_option,
	.flags = CMD_NO_JSON | CMD_STOP_AT_OPERAND,
	.run_with = exec,
};

COMMAND(lab_show) = {
	.name = "lab show",
	.summary = "list a lab's nodes and links",
	.options = name_option,
	.run = show,
};

COMMAND(lab_list) = {
	.name = "lab list",
	.summary = "list the labs on this machine",
	.run = list,
};

COMMAND(lab_down) = {
	.name = "lab down",
	.summary = "remove a lab, and end every process in it",
	.options = name_option,
	.flags = CMD_NO_JSON,
	.run = down,
};
