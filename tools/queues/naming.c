// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <string.h>

#include "cli/cli.h"
#include "lab/netns.h"
#include "naming.h"

static struct tpp_names *table;
static bool probes;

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
		return;
	}
	for_each_node(node, &lab->topology)
		if (agent_datapath(lab, node) != LAB_NONE)
			netns_call(lab, node, ask_node, NULL);
}

void naming_want(const struct tpp_record *record, const struct tpp_path *path)
{
	const uint8_t *toward = probes ? tpp_record_far_end(record) : NULL;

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
