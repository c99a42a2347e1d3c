/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What agents send beside histories, to explain them: what a number stands for, what
 * happened to a link or route, and what a box knows of a flow.
 *
 * Notes go in messages of version 2, which hold nothing else. So an older collector
 * ignores them, and still stores the histories. An item is laid out as in stream.h:
 *
 *	note:	3, kind:1, time:8, switch:4, number:4, box's name, text's name;
 *		of a flow also src:16, dst:16, sport:2, dport:2, proto:1, and then
 *		pid:4, uid:4, and the names of unit, runtime, container and pod, or
 *		the socket's own src:16, dst:16, sport:2, dport:2
 */
#ifndef COLLECTOR_NOTE_H
#define COLLECTOR_NOTE_H

#include <tpp/client.h>

#include "stream.h"

#define NOTE_TEXT_LEN 256
#define NOTE_MAX_ITEM 768
/* What still holds is sent again this often, and taken to hold a little longer. */
#define NOTE_REPEAT (600 * NS_PER_S)
#define NOTE_LASTS (NOTE_REPEAT + 300 * NS_PER_S)
#define NOTE_FLOW_REPEAT (60 * NS_PER_S)

/* These are stored, so they keep their values. */
enum note_kind {
	/* From `time` on, `number` of the switch stands for `text`. */
	NOTE_SWITCH,
	NOTE_PORT,
	NOTE_ENTRY,
	/* Events, at the port or entry with that `number`. */
	NOTE_LINK,
	NOTE_ROUTE,
	/* A flow's process, whose command is the `text`. */
	NOTE_SENDER,
	NOTE_RECEIVER,
	NOTE_CALL, /* its ends before address translation */
	NOTE_KINDS
};

#define NOTES_OF_NAMES (1U << NOTE_SWITCH | 1U << NOTE_PORT)
#define NOTES_OF_EVENTS (1U << NOTE_LINK | 1U << NOTE_ROUTE)
#define NOTES_OF_FLOWS \
	(1U << NOTE_SENDER | 1U << NOTE_RECEIVER | 1U << NOTE_CALL)

/* It has no padding, since it is compared as bytes. */
struct note_flow {
	uint8_t src[16], dst[16];
	uint16_t sport, dport;
	uint32_t proto;
};

struct note {
	enum note_kind kind;
	uint64_t time;
	uint64_t seen; /* when a collector last heard it; not in messages */
	uint32_t switch_id, number;
	char box[SENDER_NAME_LEN]; /* that says so */
	char text[NOTE_TEXT_LEN];
	struct note_flow flow, call;
	struct tpp_process_info process;
};

static inline bool note_is(const struct note *note, unsigned int kinds)
{
	return kinds >> note->kind & 1;
}

const char *note_kind_name(enum note_kind kind);
struct note_flow note_flow_of(const struct tpp_record *record);
/* Gives a record these addresses and ports. */
void note_flow_apply(const struct note_flow *flow, struct tpp_record *record);

void stream_put_note(uint8_t **at, const struct note *note);
/* It follows the byte that tells the item. Its texts come safe to print. */
int stream_get_note(struct reader *in, struct note *note);

#endif /* COLLECTOR_NOTE_H */
