/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A packet history: a result, and the path that can be read from it. */
#ifndef COLLECTOR_HISTORY_H
#define COLLECTOR_HISTORY_H

#include <tpp/result.h>

#include "base/private.h"

#define HISTORY_MAX_HOPS 64
/* The program did not read it, or the switch lacks it. */
#define HISTORY_UNKNOWN UINT32_MAX
/* Room for any text of history_list() or history_links(). */
#define HISTORY_LIST_LEN (HISTORY_MAX_HOPS * 22 + 3)
#define HISTORY_ALERT_LEN 128

enum hop_field {
	HOP_SWITCH,
	HOP_IN_PORT,
	HOP_OUT_PORT,
	HOP_ENTRY,
	HOP_QUEUE, /* bytes */
	HOP_FIELDS
};

struct history_hop {
	uint32_t of[HOP_FIELDS];
};

struct history {
	/*
	 * Its time counts from 1970, and its kind is TPP_RECORD_RECEIVED or
	 * TPP_RECORD_DROPPED. It may go to tpp_result_from_record(), but not to
	 * tpp_record_drop().
	 */
	struct tpp_record record;
	uint8_t tpp[TPP_MAX_LEN];
	struct tpp_drop drop; /* zeros unless it was dropped */
	/* The netwatch rules that it broke, with commas between; or "". */
	char alert[HISTORY_ALERT_LEN];
	uint32_t alert_switch; /* the one to blame, or HISTORY_UNKNOWN */

	/* history_decode() fills the rest. */
	uint16_t app;
	bool whole; /* `hops` names every switch that the packet passed */
	/* A TCP option held only some hops; the others are there, but unknown. */
	bool partial;
	unsigned int switches; /* that it passed */
	unsigned int hop_count; /* a drop's switch is the last of them */
	struct history_hop hops[HISTORY_MAX_HOPS];
};

static inline bool history_dropped(const struct history *history)
{
	return history->record.kind == TPP_RECORD_DROPPED;
}

/* Fills all that comes before `app` from a datapath's record. */
int history_from_record(struct history *history,
			const struct tpp_record *record, uint64_t time);
/* Fails if the TPP is malformed. A layout that hides the hops leaves none. */
int history_decode(struct history *history);

/* The length of the TPP without the zeros at its end, which are not kept. */
size_t history_kept_len(const struct history *history);
/* Sets the TPP from what was kept of it. */
int history_set_tpp(struct history *history, const void *kept, size_t kept_len,
		    size_t len);
/* Copies a name that came from outside, with '_' for any unsafe character. */
void history_set_name(char *to, size_t size, const void *from, size_t len);

/* These write a text and return its length. */
/* "[1,null,3]" */
size_t history_list(const struct history *history, enum hop_field field,
		    char text[HISTORY_LIST_LEN]);
/* Switches, "1 ? 3"; or with their output ports, "1:2 ?:1 3:?". */
size_t history_links(const struct history *history, bool ports,
		     char text[HISTORY_LIST_LEN]);
/* Sets the hops' switches and output ports from such a text with ports. */
void history_read_links(struct history *history, const char *text);

/* CLOCK_REALTIME, in ns. */
uint64_t wall_clock(void);

#endif /* COLLECTOR_HISTORY_H */
