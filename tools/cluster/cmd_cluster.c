// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp cluster: a cluster's applications, nodes and topology. */
#include <stdio.h>

#include <tpp/memmap.h>

#include "ask.h"
#include "cli/external.h"
#include "cluster/application.h"

static unsigned int least_nodes, least_links;

static const struct option_spec wait_options[] = {
	OPT_INCLUDE(cluster_options),
	OPT_UINT("nodes", "N", &least_nodes, 0, UINT_MAX,
		 "also wait until N nodes have joined"),
	OPT_UINT("links", "N", &least_links, 0, UINT_MAX,
		 "also wait until N links are known"),
	OPT_END
};

static const char *allocation(const json_t *app, char text[TPP_RANGE_TEXT_LEN])
{
	const json_t *registers = json_object_get(app, "registers");
	struct tpp_grant grant = {
		.first = TPP_REG_BASE + member_number(registers, "first"),
	};

	grant.last = grant.first + member_number(registers, "count") - 1;
	return registers ? tpp_grant_format(&grant, text) : NULL;
}

static void tabulate_apps(const json_t *status)
{
	char text[TPP_RANGE_TEXT_LEN];
	const char *name;
	json_t *app;

	out_array("apps");
	json_object_foreach(json_object_get(status, "apps"), name, app) {
		const json_t *policy = json_object_get(app, "policy");
		const json_t *deployment = json_object_get(
			json_object_get(status, "deployments"), name);

		out_object(NULL);
		out_string("name", name);
		out_uint("id", member_number(policy, "id"));
		out_string("registers", allocation(app, text));
		out_bool("deployed", deployment);
		out_value("collector",
			  json_object_get(deployment, "collector"));
		out_close();
	}
	out_close();
}

static int status(void)
{
	json_t *reply;

	if (cluster_ask("show", "status", "", 0, &reply))
		return EXIT_FAILURE;
	out_uint("revision", member_number(reply, "revision"));
	if (out_json) {
		out_value("apps", json_object_get(reply, "apps"));
		out_value("deployments", json_object_get(reply, "deployments"));
	} else {
		tabulate_apps(reply);
	}
	out_value("nodes", json_object_get(reply, "nodes"));
	return 0;
}

static int topology(void)
{
	json_t *reply;

	if (cluster_ask("show", "topology", "", 0, &reply))
		return EXIT_FAILURE;
	out_value("nodes", json_object_get(reply, "nodes"));
	out_value("links", json_object_get(reply, "links"));
	return 0;
}

static int read_application(struct doc *doc, void *app)
{
	return application_read(doc, app);
}

static int set(char **argv)
{
	static struct application app;
	const char *name = app.policy.info.name;
	char range[TPP_RANGE_TEXT_LEN];
	json_t *reply;

	if (cluster_send_file("set", name, argv[0], read_application, &app,
			      &reply))
		return EXIT_FAILURE;
	if (!out_json && allocation(json_object_get(reply, "app"), range))
		printf("%s has %s\n", name, range);
	return cluster_roll_out(name, name, reply, "is set", "is unchanged");
}

static int del(char **argv)
{
	return cluster_remove("del", argv[0], "is removed",
			      "was not registered");
}

static int forget(char **argv)
{
	json_t *reply;

	if (cluster_name_misuse(argv[0], CLUSTER_NAME_LEN))
		return EXIT_MISUSE;
	if (cluster_ask("forget", argv[0], "", 0, &reply))
		return EXIT_FAILURE;
	if (!json_is_true(json_object_get(reply, "changed")))
		cli_warn("the cluster has no node '%s'", argv[0]);
	return 0;
}

/* Leaves "" in `lack` if nothing is lacking. */
static void find_lack(const json_t *state, const json_t *graph,
		      struct tpp_error *lack)
{
	const json_t *nodes = json_object_get(state, "nodes"), *node;
	size_t links = json_array_size(json_object_get(graph, "links")), i;

	*lack->message = '\0';
	if (links < least_links)
		tpp_error_set(lack, 0, 0, "only %zu of %u links are known",
			      links, least_links);
	json_array_foreach(nodes, i, node) {
		const char *name = member_text(node, "name");

		if (member_number(node, "revision") <
		    member_number(state, "revision"))
			tpp_error_set(lack, 0, 0,
				      "%s has not applied the change", name);
		if (json_is_true(json_object_get(node, "switch")) &&
		    !member_number(node, "id"))
			tpp_error_set(lack, 0, 0, "%s has no switch ID", name);
	}
	if (json_array_size(nodes) < least_nodes)
		tpp_error_set(lack, 0, 0, "only %zu of %u nodes have joined",
			      json_array_size(nodes), least_nodes);
}

static int await(void)
{
	struct tpp_error lack;

	do {
		json_t *state, *graph = NULL;

		if (cluster_ask("show", "status", "", 0, &state) ||
		    (least_links &&
		     cluster_ask("show", "topology", "", 0, &graph)))
			return EXIT_FAILURE;
		find_lack(state, graph, &lack);
		json_decref(state);
		json_decref(graph);
	} while (*lack.message && cluster_pause());
	return *lack.message ? cli_fail("%s", lack.message) : 0;
}

COMMAND(cluster_status) = {
	NAMED_CLUSTER_STATUS,
	.options = cluster_options,
	.run = status,
};

COMMAND(cluster_topology) = {
	NAMED_CLUSTER_TOPOLOGY,
	.options = cluster_options,
	.run = topology,
};

COMMAND(cluster_set) = {
	NAMED_CLUSTER_SET,
	.operands = "FILE",
	.help = "FILE, or - for standard input, is one item of tppd's 'apps', such as:\n"
		"  name: rcp\n"
		"  read: standard\n"
		"  registers: 2    # the controller finds two that are free\n"
		"The controller chooses the IDs too, unless they are given.",
	.options = cluster_options,
	.run_with = set,
};

COMMAND(cluster_del) = {
	NAMED_CLUSTER_DEL,
	.operands = "NAME",
	.options = cluster_options,
	.run_with = del,
};

COMMAND(cluster_forget) = {
	NAMED_CLUSTER_FORGET, .operands = "NODE", .options = cluster_options,
	.flags = CMD_NO_JSON, .run_with = forget,
};

COMMAND(cluster_wait) = {
	NAMED_CLUSTER_WAIT,
	.options = wait_options,
	.flags = CMD_NO_JSON,
	.run = await,
};
