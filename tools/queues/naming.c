// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <string.h>

#include "cli/cli.h"
#include "lab/netns.h"
#include "naming.h"

#define MAX_PROCESSES 65536 /* flows; then all are forgotten, and found again */

static struct tpp_names *table;
static bool probes;
static struct dict processes = { .value_size = sizeof(struct tpp_process_info),
				 .max_count = MAX_PROCESSES };

static void free_table(void)
{
	tpp_names_free(table);
}

/* One that owes nothing to this box, whose switch IDs may mean others. */
static struct tpp_names *any_table(void)
{
	if (!table && !opt_given("numeric")) {
		table = cli_check_alloc(tpp_names_new(NULL));
		atexit(free_table);
	}
	return table;
}

static int take_own_name(const struct tpp_name_info *name, void *arg)
{
	(void)arg;
	if (name->flags & TPP_NAME_F_OWN)
		tpp_names_tell(any_table(), name);
	return 0;
}

/* A node that cannot say keeps its numbers. */
static int ask_node(const struct node *node, void *arg)
{
	struct tpp_client *client;

	(void)node;
	if (!tpp_client_open(&client, NULL, NULL)) {
		tpp_name_list(client, take_own_name, arg, NULL);
		tpp_client_close(client);
	}
	return 0;
}

void naming_open(const struct lab *lab)
{
	if (!lab) {
		table = names();
		probes = table;
		process_prepare();
		return;
	}
	for_each_node(node, &lab->topology)
		if (agent_datapath(lab, node) != LAB_NONE)
			netns_call(lab, node, ask_node, NULL);
}

static void keep_process(const struct tpp_record *record,
			 const struct tpp_process_info *process)
{
	struct tpp_process_info *kept;
	struct tpp_flow flow;

	if (!process)
		return;
	if (processes.count == MAX_PROCESSES)
		dict_clear(&processes);
	tpp_flow_read(&flow, record);
	kept = cli_check_alloc(dict_obtain(&processes, &flow, sizeof(flow)));
	if (kept->pid != process->pid || !*kept->command)
		*kept = *process;
}

const struct tpp_process_info *naming_process(const struct tpp_flow *flow)
{
	return dict_find(&processes, flow, sizeof(*flow));
}

void naming_want(const struct tpp_record *record, const struct tpp_path *path)
{
	const uint8_t *toward = probes ? tpp_record_far_end(record) : NULL;

	keep_process(record, process_of(record));
	for (unsigned int i = 0; toward && i < path->count; i++)
		tpp_names_want(table, path->hops[i].switch_id,
			       path->hops[i].port, toward, 0);
}

static void tell_part(uint32_t switch_id, uint32_t port, const char *text,
		      size_t len)
{
	struct tpp_name_info name = { .switch_id = switch_id, .port = port };

	/* Digits alone stand for a name that was not known. */
	if (strspn(text, "0123456789") >= len)
		return;
	tpp_name_clean(name.name, sizeof(name.name), text, len);
	tpp_names_tell(any_table(), &name);
}

void naming_tell(uint32_t switch_id, uint32_t port, const char *label)
{
	size_t len = strcspn(label, ":");

	tell_part(switch_id, 0, label, len);
	if (port && label[len])
		tell_part(switch_id, port, label + len + 1,
			  strlen(label + len + 1));
}

void naming_tell_history(const struct history *history,
			 const struct legend *legend)
{
	const struct tpp_record *record = &history->record;
	char label[TPP_LABEL_LEN];
	struct note note;

	if (!any_table())
		return;
	for (unsigned int i = 0; i < history->hop_count; i++) {
		uint32_t id = history->hops[i].of[HOP_SWITCH];
		uint32_t port = history->hops[i].of[HOP_OUT_PORT];

		port = port == HISTORY_UNKNOWN ? 0 : port;
		if (!(port ? tpp_names_port(table, id, port) :
			     tpp_names_switch(table, id)) &&
		    legend_label(legend, id, port, record->time, label))
			naming_tell(id, port, label);
	}
	if (legend_flow(legend, NOTE_SENDER, record, &note) ||
	    legend_flow(legend, NOTE_RECEIVER, record, &note))
		keep_process(record, &note.process);
}

struct label queue_label(uint32_t switch_id, uint32_t port)
{
	char text[TPP_LABEL_LEN];

	return label_format("%s%s",
			    tpp_names_switch(table, switch_id) ? "" : "s",
			    tpp_names_label(table, switch_id, port, text));
}

void queue_show_place(uint32_t switch_id, uint32_t port)
{
	out_string("name", tpp_names_switch(table, switch_id) ?
				   queue_label(switch_id, port).text :
				   NULL);
	out_uint("switch", switch_id);
	out_nonzero("port", port);
}
