// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The shell commands of a file: before its traffic, beside it, and at a set time. */
#include <signal.h>
#include <string.h>
#include <sys/wait.h>

#include "lab/management.h"
#include "lab/process.h"
#include "private.h"

#define SHELL(command)                                                     \
	ARGV("sh", "-ec", "cd -- \"$1\"; shift; exec sh -ec \"$1\"", "sh", \
	     source.folder, command)
#define NOT_TIMED UINT64_MAX

struct step_text {
	const yaml_node_t *command, *on;
	uint64_t at;
	bool is_background;
};

#define FIELD(member) .offset = offsetof(struct step_text, member)
static const struct doc_key step_keys[] = {
	{ "command", doc_node, FIELD(command), .required = true },
	{ "on", doc_node, FIELD(on) },
	{ "at", doc_time, FIELD(at), .max = TRAFFIC_MAX_TIME },
	{ "background", doc_bool, FIELD(is_background) },
	{ 0 },
};

static void add_step(struct setup *setup, struct step step,
		     const struct node *node)
{
	step.node = node;
	setup->steps =
		cli_resize(setup->steps, setup->step_count + 1, sizeof(step));
	setup->steps[setup->step_count++] = step;
}

static int read_step(const yaml_node_t *item, void *arg)
{
	struct step_text text = { .at = NOT_TIMED };
	struct step step = { .source = item };
	struct setup *setup = arg;
	struct node_set nodes;

	if (item->type == YAML_SCALAR_NODE)
		text.command = item;
	else if (source_status(
			 doc_mapping(&source.doc, item, step_keys, &text)))
		return EXIT_FAILURE;
	if (source_status(doc_text(&source.doc, text.command, "command",
				   &step.command)))
		return EXIT_FAILURE;
	step.at = text.at;
	step.is_timed = text.at != NOT_TIMED;
	step.is_background = text.is_background;
	if (step.is_timed && step.at >= setup->trial->duration)
		return source_fail(
			item,
			"at: the run has ended by then; give a longer duration");
	if (!text.on) {
		/* Only the lab's own processes end with it. */
		if (step.is_background)
			return source_fail(
				item,
				"a background command needs 'on', the nodes that run it");
		add_step(setup, step, NULL);
		return 0;
	}
	if (select_nodes(setup->lab, text.on, NULL, &nodes))
		return EXIT_FAILURE;
	for_each_node(node, &setup->lab->topology)
		if (nodes.has[node->index])
			add_step(setup, step, node);
	return 0;
}

int commands_read(struct setup *setup)
{
	return source_each_item(setup->sections[0]->run, "run", read_step,
				setup) ||
	       source_each_item(setup->sections[1]->run, "run", read_step,
				setup);
}

static void prepare_environment(const struct setup *setup,
				const struct node *node)
{
	const struct trial *trial = setup->trial;

	setenv("TPP_LAB", setup->lab->name, 1);
	setenv("TPP_NODE", node ? node->name : "", 1);
	setenv("TPP_SCHEME", trial->scheme_name, 1);
	setenv("TPP_SEED", label_format("%u", trial->seed).text, 1);
	setenv("TPP_DURATION",
	       label_format("%g", (double)trial->duration / NS_PER_S).text, 1);
	setenv("TPP_SCRATCH", lab_dir(setup->lab->name).text, 1);
	management_select(setup->lab);
	if (node && setup->lab->settings.switch_kind == LAB_OVS)
		ovs_select(setup->lab, node);
}

int command_output(const struct setup *setup, const struct node *node,
		   const char *command, char **output)
{
	prepare_environment(setup, node);
	return process_read_on(setup->lab, node, SHELL(command), output);
}

static struct label log_of(const struct setup *setup, const struct step *step)
{
	return lab_file(setup->lab, "command",
			label_format("%td.log", step - setup->steps).text);
}

static int start(struct setup *setup, struct step *step)
{
	int status;

	source_at(step->source);
	if (step->is_background || step->is_timed) {
		prepare_environment(setup, step->node);
		step->pid = process_start(setup->lab, step->node,
					  SHELL(step->command),
					  log_of(setup, step).text);
		status = step->pid < 0;
	} else {
		status = command_output(setup, step->node, step->command, NULL);
	}
	source_at(NULL);
	return status;
}

int commands_start(struct setup *setup)
{
	for (size_t i = 0; i < setup->step_count; i++)
		if (!setup->steps[i].is_timed && start(setup, &setup->steps[i]))
			return EXIT_FAILURE;
	return 0;
}

static int collect(struct setup *setup, struct step *step, bool waits)
{
	int result = 0;

	if (step->pid <= 0)
		return 0;
	while (!waitpid(step->pid, &result, WNOHANG)) {
		if (!waits)
			return 0;
		if (interrupted())
			return EXIT_FAILURE;
		poll_pause();
	}
	step->pid = -1;
	if (!result)
		return 0;
	source_at(step->source);
	cli_warn("the command failed%s%s:\n%s", step->node ? " on " : "",
		 step->node ? step->node->name : "",
		 file_tail(log_of(setup, step).text));
	source_at(NULL);
	return EXIT_FAILURE;
}

int commands_follow(struct setup *setup, uint64_t elapsed)
{
	for (size_t i = 0; i < setup->step_count; i++) {
		struct step *step = &setup->steps[i];

		if (step->is_timed && !step->pid && step->at <= elapsed &&
		    start(setup, step))
			return EXIT_FAILURE;
		if (collect(setup, step,
			    elapsed == COMMANDS_END && !step->is_background))
			return EXIT_FAILURE;
	}
	return 0;
}

void commands_free(struct setup *setup)
{
	/* Each leads a group of its own. The lab ends those that are in it. */
	for (size_t i = 0; i < setup->step_count; i++)
		if (setup->steps[i].pid > 0 && !setup->steps[i].node)
			kill(-setup->steps[i].pid, SIGKILL);
	free(setup->steps);
}
