// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Writes and reads the notes that note.h lays out. */
#include <errno.h>

#include "names/names.h"
#include "note.h"

const char *note_kind_name(enum note_kind kind)
{
	static const char *const names[NOTE_KINDS] = {
		"switch", "port",   "entry",	"link",
		"route",  "sender", "receiver", "call",
	};

	return names[kind];
}

struct note_flow note_flow_of(const struct tpp_record *record)
{
	struct note_flow flow = { .sport = record->sport,
				  .dport = record->dport,
				  .proto = record->proto };

	memcpy(flow.src, record->src, sizeof(flow.src));
	memcpy(flow.dst, record->dst, sizeof(flow.dst));
	return flow;
}

void note_flow_apply(const struct note_flow *flow, struct tpp_record *record)
{
	memcpy(record->src, flow->src, sizeof(flow->src));
	memcpy(record->dst, flow->dst, sizeof(flow->dst));
	record->sport = flow->sport;
	record->dport = flow->dport;
	record->proto = flow->proto;
}

static void put_text(uint8_t **at, const char *text)
{
	put_uint(at, strlen(text), 1);
	put_bytes(at, text, strlen(text));
}

/* It may hold the characters of a name, and those of `others`. */
static void get_text(struct reader *in, char *to, size_t size,
		     const char *others)
{
	size_t len = get_uint(in, 1);
	const uint8_t *text = get_span(in, len);

	tpp_name_clean(to, size, text, text ? len : 0);
	for (size_t i = 0; text && to[i]; i++)
		if (strchr(others, text[i]))
			to[i] = (char)text[i];
}

static void put_ends(uint8_t **at, const struct note_flow *flow)
{
	put_bytes(at, flow->src, sizeof(flow->src));
	put_bytes(at, flow->dst, sizeof(flow->dst));
	put_uint(at, flow->sport, 2);
	put_uint(at, flow->dport, 2);
}

static void get_ends(struct reader *in, struct note_flow *flow)
{
	get_bytes(in, flow->src, sizeof(flow->src));
	get_bytes(in, flow->dst, sizeof(flow->dst));
	flow->sport = get_uint(in, 2);
	flow->dport = get_uint(in, 2);
}

void stream_put_note(uint8_t **at, const struct note *note)
{
	const struct tpp_process_info *process = &note->process;

	put_uint(at, STREAM_NOTE, 1);
	put_uint(at, note->kind, 1);
	put_uint(at, note->time, 8);
	put_uint(at, note->switch_id, 4);
	put_uint(at, note->number, 4);
	put_text(at, note->box);
	put_text(at, note->text);
	if (!note_is(note, NOTES_OF_FLOWS))
		return;
	put_ends(at, &note->flow);
	put_uint(at, note->flow.proto, 1);
	if (note->kind == NOTE_CALL) {
		put_ends(at, &note->call);
		return;
	}
	put_uint(at, process->pid, 4);
	put_uint(at, process->uid, 4);
	put_text(at, process->unit);
	put_text(at, process->runtime);
	put_text(at, process->container);
	put_text(at, process->pod);
}

static void get_process(struct reader *in, struct note *note)
{
	struct tpp_process_info *process = &note->process;

	tpp_name_clean(process->command, sizeof(process->command), note->text,
		       sizeof(note->text));
	process->pid = get_uint(in, 4);
	process->uid = get_uint(in, 4);
	get_text(in, process->unit, sizeof(process->unit), "@:");
	get_text(in, process->runtime, sizeof(process->runtime), "");
	get_text(in, process->container, sizeof(process->container), "");
	get_text(in, process->pod, sizeof(process->pod), "");
}

int stream_get_note(struct reader *in, struct note *note)
{
	unsigned int kind = get_uint(in, 1);

	if (kind >= NOTE_KINDS)
		return -EBADMSG;
	*note = (struct note){ .kind = kind, .time = get_uint(in, 8) };
	note->switch_id = get_uint(in, 4);
	note->number = get_uint(in, 4);
	get_text(in, note->box, sizeof(note->box), "");
	if (note_is(note, NOTES_OF_EVENTS | 1U << NOTE_ENTRY))
		get_text(in, note->text, sizeof(note->text), " :/,");
	else
		get_text(in, note->text,
			 kind == NOTE_SWITCH ? TPP_SWITCH_NAME_LEN :
					       TPP_PORT_NAME_LEN,
			 "");
	if (note_is(note, NOTES_OF_FLOWS)) {
		get_ends(in, &note->flow);
		note->flow.proto = note->call.proto = get_uint(in, 1);
		if (kind == NOTE_CALL)
			get_ends(in, &note->call);
		else
			get_process(in, note);
	}
	return in->overrun || note->time > INT64_MAX / 2 ? -EBADMSG : 0;
}
