// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A meaning is sent when it begins and when it ends. Messages may be lost, and a store
 * forgets, so all are also sent again in rounds: regularly, and after a failure.
 */
#include <stdlib.h>

#include <tpp/memmap.h>

#include "names/names.h"
#include "naming/directory.h"
#include "naming/processes.h"
#include "netstate/netstate.h"
#include "notes.h"

#define SEND_DELAY (100 * NS_PER_MS)
#define ROUND_STEP 2000 /* meanings in each SEND_DELAY */
#define ROUND_PAUSE (2 * NS_PER_S)
#define MAX_MEANINGS (2 * TPP_MAX_ENTRIES)
#define LOOKUPS_A_SECOND 1000

struct meaning {
	struct set_node node;
	struct subject {
		uint32_t kind, switch_id, number;
	} of;
	bool own;
	uint64_t since;
	char *text;
};

static void send_note(struct notes *notes, struct note *note)
{
	memcpy(note->box, notes->exporter->sender.name, sizeof(note->box));
	exporter_note(notes->exporter, note);
	if (!task_is_timed(&notes->send))
		task_after(&notes->send, SEND_DELAY);
}

void notes_add(struct notes *notes, struct note *note)
{
	note->time = wall_clock();
	note->switch_id = notes->switch_id;
	send_note(notes, note);
}

static void send_meaning(struct notes *notes, const struct meaning *meaning)
{
	struct note note = { .kind = meaning->of.kind,
			     .time = meaning->since,
			     .switch_id = meaning->of.switch_id,
			     .number = meaning->of.number };

	snprintf(note.text, sizeof(note.text), "%s", meaning->text);
	send_note(notes, &note);
}

static void end_meaning(struct notes *notes, struct meaning *meaning)
{
	if (!meaning)
		return;
	if (meaning->text)
		send_meaning(notes, meaning);
	if (notes->next == meaning)
		notes->next = set_next(&notes->meanings, meaning);
	free(meaning->text);
	set_remove(&notes->meanings, meaning);
}

static void mean(struct notes *notes, struct subject of, const char *text,
		 bool own)
{
	struct meaning *meaning = set_find(&notes->meanings, &of);

	if (!of.switch_id || !text || !*text)
		return;
	if (meaning && !strcmp(meaning->text, text)) {
		meaning->node.stale = false;
		return;
	}
	end_meaning(notes, meaning);
	meaning = notes->meanings.count < MAX_MEANINGS ?
			  set_get(&notes->meanings, &of) :
			  NULL;
	if (meaning)
		meaning->text = strdup(text);
	if (!meaning || !meaning->text) {
		warn_limited("collector: no room to keep what a number means");
		end_meaning(notes, meaning);
		return;
	}
	meaning->own = own;
	meaning->since = wall_clock();
	/* The first round sends the box's whole tables, a step at a time. */
	if (notes->filled)
		send_meaning(notes, meaning);
}

static struct subject own(const struct notes *notes, enum note_kind kind,
			  uint32_t number)
{
	return (struct subject){ kind, notes->switch_id, number };
}

static int mean_port(const struct tpp_port_info *port, void *arg)
{
	struct notes *notes = arg;

	/* Now, or the first short flows would be over before it was ready. */
	if (notes->processes &&
	    (port->role == TPP_ROLE_HOST || port->role == TPP_ROLE_EDGE))
		processes_prepare(notes->env->processes, NULL);
	mean(notes, own(notes, NOTE_PORT, port->number), port->name, true);
	return 0;
}

static int mean_entry(const struct tpp_entry_info *entry, void *notes)
{
	mean(notes, own(notes, NOTE_ENTRY, entry->id), entry->text, true);
	return 0;
}

static int mean_name(const struct tpp_name_info *name, void *notes)
{
	if (!name->flags)
		mean(notes,
		     (struct subject){ name->port ? NOTE_PORT : NOTE_SWITCH,
				       name->switch_id, name->port },
		     name->name, false);
	return 0;
}

static void begin_round(struct notes *notes)
{
	notes->next = set_next(&notes->meanings, NULL);
	notes->round_began = now_ns();
	notes->failures = notes->exporter->failures;
	task_after(&notes->send, 0);
}

static void on_refill(void *arg)
{
	struct tpp_switch_info sw = { .size = sizeof(sw) };
	struct notes *notes = arg;
	struct netstate *netstate = notes->env->netstate;
	struct datapath *dp = notes->env->dp;
	struct tpp_error err;

	if (dp->ops->switch_get(dp, &sw, &err))
		return;
	notes->switch_id = sw.id;
	set_mark_stale(&notes->meanings);
	mean(notes, own(notes, NOTE_SWITCH, 0),
	     *sw.name ? sw.name : (*notes->env->config)->sw.name, true);
	dp->ops->port_list(dp, mean_port, notes, &err);
	if (sw.id)
		entries_list(&netstate->entries, &netstate->links, mean_entry,
			     notes);
	set_for_each(struct meaning, meaning, &notes->meanings)
		if (meaning->own && meaning->node.stale)
			end_meaning(notes, meaning);
	if (notes->filled)
		return;
	tpp_names_each(notes->env->names, mean_name, notes);
	notes->filled = true;
	begin_round(notes);
}

static void on_send(void *arg)
{
	struct notes *notes = arg;

	for (int i = 0; i < ROUND_STEP && notes->next; i++) {
		send_meaning(notes, notes->next);
		notes->next = set_next(&notes->meanings, notes->next);
	}
	exporter_flush_notes(notes->exporter);
}

void notes_beat(struct notes *notes, bool anew)
{
	const struct exporter *exporter = notes->exporter;
	uint64_t age = now_ns() - notes->round_began;

	if (notes->filled &&
	    (anew ||
	     (!notes->next && !exporter->error &&
	      age > (exporter->failures == notes->failures ? NOTE_REPEAT :
							     ROUND_PAUSE))))
		begin_round(notes);
}

static void link_event(struct notes *notes, const struct tpp_port_info *port,
		       const char *what)
{
	struct note note = { .kind = NOTE_LINK, .number = port->number };

	snprintf(note.text, sizeof(note.text), "%s %s", port->name, what);
	notes_add(notes, &note);
}

static const char *state_of(const struct tpp_port_info *port)
{
	if (!(port->status & TPP_LINK_ENABLED))
		return "down";
	if (!(port->status & TPP_LINK_CARRIER))
		return "down, no carrier";
	return port->status & TPP_LINK_DORMANT ? "dormant" : "up";
}

static void port_changed(struct notes *notes, const struct tpp_port_info *port,
			 const struct tpp_port_info *was)
{
	char text[64];

	if (port)
		mean_port(port, notes);
	if (!port || !was) {
		link_event(notes, port ?: was, port ? "attached" : "detached");
		task_soon(&notes->refill);
		return;
	}
	if (port->status != was->status)
		link_event(notes, port, state_of(port));
	snprintf(text, sizeof(text), "mtu %u, was %u", port->mtu, was->mtu);
	if (port->mtu != was->mtu)
		link_event(notes, port, text);
	if (port->number == was->number && !strcmp(port->name, was->name))
		return;
	snprintf(text, sizeof(text), "is port %u, was %s as port %u",
		 port->number, was->name, was->number);
	link_event(notes, port, text);
	/* Entries name their devices. */
	task_soon(&notes->refill);
}

/* A bridge learns and forgets all day, so only routes are events. */
static void entry_changed(struct notes *notes,
			  const struct tpp_entry_info *entry, bool removed)
{
	const struct subject of = own(notes, NOTE_ENTRY, entry->id);
	struct meaning *meaning = set_find(&notes->meanings, &of);
	struct note note = { .kind = NOTE_ROUTE, .number = entry->id };

	if (!notes->switch_id || (removed && !meaning))
		return;
	snprintf(note.text, sizeof(note.text), "%s %.240s",
		 removed ? "deleted" : "added",
		 removed ? meaning->text : entry->text);
	if (removed)
		end_meaning(notes, meaning);
	else
		mean_entry(entry, notes);
	if (entry->stage == TPP_STAGE_ROUTE)
		notes_add(notes, &note);
}

void notes_net_change(struct notes *notes, const struct net_change *change)
{
	if (!notes->filled)
		return;
	if (change->entry)
		entry_changed(notes, change->entry, change->removed);
	else if (change->port || change->port_was)
		port_changed(notes, change->port, change->port_was);
	else
		task_soon(&notes->refill);
}

void notes_name_learnt(struct notes *notes, uint32_t id, uint32_t port)
{
	const struct tpp_names *names = notes->env->names;

	mean(notes,
	     (struct subject){ port ? NOTE_PORT : NOTE_SWITCH, id, port },
	     port ? tpp_names_port(names, id, port) :
		    tpp_names_switch(names, id),
	     false);
}

void notes_result(struct notes *notes, const struct tpp_record *record)
{
	uint32_t hash = directory_flow_hash(record, record->kind);
	struct noted_flow *noted = &notes->flows[hash % NOTES_FLOWS];
	uint64_t second = record->time / NS_PER_S;
	struct note note;
	int ret;

	if (!notes->processes || (noted->hash == hash && second < noted->due))
		return;
	if (second > notes->second) {
		notes->second = second;
		notes->lookups = 0;
	}
	if (notes->lookups == LOOKUPS_A_SECOND)
		return;
	notes->lookups++;
	note = (struct note){ .kind = record->kind == TPP_RECORD_ECHO ?
					      NOTE_SENDER :
					      NOTE_RECEIVER,
			      .flow = note_flow_of(record) };
	ret = tpp_process_ask(&note.process, record) ?
		      processes_find(notes->env->processes, &note.process,
				     NULL) :
		      -ESRCH;
	*noted = (struct noted_flow){
		hash,
		second + (ret == -EAGAIN ? 1 : NOTE_FLOW_REPEAT / NS_PER_S)
	};
	if (ret)
		return;
	memcpy(note.text, note.process.command, sizeof(note.process.command));
	notes_add(notes, &note);
}

void notes_start(struct notes *notes, const struct app_env *env,
		 struct exporter *exporter)
{
	notes->env = env;
	notes->exporter = exporter;
	set_init(&notes->meanings, sizeof(struct meaning),
		 sizeof(struct subject));
	task_timer(&notes->refill, env->base, on_refill, notes);
	task_timer(&notes->send, env->base, on_send, notes);
	task_soon(&notes->refill);
}

void notes_stop(struct notes *notes)
{
	set_for_each(struct meaning, meaning, &notes->meanings)
		free(meaning->text);
	set_clear(&notes->meanings);
	task_stop(&notes->refill);
	task_stop(&notes->send);
}
