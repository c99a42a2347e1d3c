/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What tppd sends to a collector. Each message stands alone, so that any of
 * several collectors may take it. Numbers are little-endian.
 *
 *	message:  "TPPC", version:1, session:8, offered:8, missed:8, name, item...
 *	history:  1, time:8, src:16, dst:16, length:4, sport:2, dport:2,
 *		  segments:2, tag:2, kind:1, proto:1, carrier:1, tos:1,
 *		  TPP's length:2, length without the last zeros:2, those bytes;
 *		  for a drop also switch:4, in port:2, out port:2, reason's name
 *	sketch:   2, start:8, end:8, switch:4, port:4, a bit for each eight bytes
 *		  of the two bitmaps:4, the bytes whose bit is set
 *	name:     length:1, text
 */
#ifndef COLLECTOR_STREAM_H
#define COLLECTOR_STREAM_H

#include "common/bytes.h"
#include "history.h"
#include "sketch.h"

#define STREAM_VERSION 1
#define STREAM_NOTES_VERSION 2 /* of messages that hold notes: see note.h */
#define STREAM_DEFAULT_SOCKET "/run/tpp/collector.sock"
#define STREAM_SOCKET_LEN 108 /* as in struct sockaddr_un */
#define STREAM_MAX_MESSAGE 65000
#define STREAM_MAX_ITEM (TPP_MAX_LEN + 128)
#define SENDER_NAME_LEN 64

enum stream_item {
	STREAM_HISTORY = 1,
	STREAM_SKETCH = 2,
	STREAM_NOTE = 3,
};

/*
 * One run of one agent. Its counts only rise, so whatever is lost on the way,
 * the next message to arrive tells how much.
 */
struct sender {
	uint64_t session; /* random, below 2^63 */
	uint64_t offered; /* histories that it had to send */
	uint64_t missed; /* results that its datapath lost */
	char name[SENDER_NAME_LEN];
	/* Not in messages: */
	bool notes; /* the message holds those */
	uint64_t stored;
	uint64_t time; /* when the counts last changed */
};

/* For a session, or a run of a collector. */
uint64_t stream_random_id(void);

/* The header's length depends on the name alone. */
void stream_put_header(uint8_t **at, const struct sender *sender);
void stream_put_history(uint8_t **at, const struct history *history);
void stream_put_sketch(uint8_t **at, const struct sketch *sketch);

int stream_get_header(struct reader *in, struct sender *sender,
		      struct tpp_error *err);
/* These follow the byte that tells the item. The history comes decoded. */
int stream_get_history(struct reader *in, struct history *history);
int stream_get_sketch(struct reader *in, struct sketch *sketch);

#endif /* COLLECTOR_STREAM_H */
