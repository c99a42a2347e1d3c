// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp lab fault: make one direction of a link lose frames in silence. */
#include "cli/cli.h"
#include "experiments/wire_fault.h"

#define LEAST_MTU 68

static const char *name = "default";
static struct wire_fault fault;
static bool blackhole, mend;

static const struct option_spec options[] = {
	OPT_CUSTOM("name", "LAB", opt_lab_name, &name,
		   "the lab's name (default: 'default')"),
	OPT_FACTOR("loss", "SHARE", &fault.loss, 1,
		   "lose this share of frames, such as 0.01 or 1%"),
	OPT_FLAG("blackhole", &blackhole, "lose every frame"),
	OPT_UINT("mtu", "N", &fault.mtu, LEAST_MTU, UINT16_MAX,
		 "lose packets of more than N bytes"),
	OPT_FLAG("mend", &mend, "remove the fault"),
	OPT_END
};

static int plant(char **argv)
{
	static struct lab lab;
	const struct node *ends[2];

	if (mend == (blackhole || fault.loss > 0 || fault.mtu))
		return cli_misuse(
			"give either --mend, or any of --loss, --blackhole and --mtu");
	if (lab_require_root() || state_load(&lab, name))
		return EXIT_FAILURE;
	for (int i = 0; i < 2; i++) {
		ends[i] = topology_find(&lab.topology, argv[i]);
		if (!ends[i])
			return cli_fail(
				"lab '%s' has no node '%s'; see `tpp lab show`",
				name, argv[i]);
	}
	if (blackhole)
		fault.loss = 1;
	for_each_port(port, ends[0])
		if (port->peer->node == ends[1])
			return wire_fault_set(&lab, port, mend ? NULL : &fault);
	return cli_fail("no link joins %s and %s; see `tpp lab show`", argv[0],
			argv[1]);
}

COMMAND(lab_fault) = {
	.name = "lab fault",
	.operands = "FROM TO",
	.summary =
		"make a link lose frames in one direction, as a bad cable does",
	.help = "FROM and TO are the nodes at the link's two ends. The frames are lost on the\n"
		"wire: FROM counts them as sent, and TO never sees them. A new fault replaces\n"
		"any earlier fault in the same direction.",
	.options = options,
	.flags = CMD_NO_JSON,
	.run_with = plant,
};
