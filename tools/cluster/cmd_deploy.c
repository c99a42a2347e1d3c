// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp deploy and tpp undeploy: one application, on a whole cluster. */
#include "ask.h"
#include "cli/external.h"
#include "cluster/deployment.h"

static int read_deployment(struct doc *doc, void *deployment)
{
	return deployment_read(doc, deployment);
}

static int deploy(char **argv)
{
	static struct deployment deployment;
	json_t *reply;

	if (cluster_send_file("deploy", deployment.name, argv[0],
			      read_deployment, &deployment, &reply))
		return EXIT_FAILURE;
	return cluster_roll_out(deployment.name, deployment.name, reply,
				"is deployed", "is unchanged");
}

static int undeploy(char **argv)
{
	return cluster_remove("undeploy", argv[0], "is removed",
			      "was not deployed");
}

COMMAND(deploy) = {
	NAMED_DEPLOY,
	.operands = "FILE",
	.help = "FILE, or - for standard input, is such as:\n"
		"  name: queues\n"
		"  hosts: [h1, \"web*\"]    # that stamp; all if this is left out\n"
		"  filter: -p tcp\n"
		"  sample: 10\n"
		"  program: PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy]\n"
		"  aggregator: summary    # or results, or {command: [NAME, ARG...]}\n"
		"  collector: queues      # read it with 'tpp collect queues'\n"
		"Waits until each node has followed, and names those that have not.",
	.options = cluster_options,
	.run_with = deploy,
};

COMMAND(undeploy) = {
	NAMED_UNDEPLOY,
	.operands = "NAME",
	.options = cluster_options,
	.run_with = undeploy,
};
