/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * An agent's end of the stream. It never blocks, and keeps one message: the
 * queue is the socket's own buffer, and a message that does not fit is lost.
 */
#ifndef COLLECTOR_EXPORTER_H
#define COLLECTOR_EXPORTER_H

#include "note.h"

struct exporter {
	/* The caller's to set, after exporter_start() and between messages. */
	char socket[STREAM_SOCKET_LEN];
	uint64_t buffer; /* bytes */
	struct sender sender;

	int fd; /* -1 unless connected */
	uint64_t next_attempt;
	uint64_t failures; /* messages that were lost */
	int error; /* why the last one was; 0 if it was sent */
	uint8_t *at; /* NULL while the message is empty */
	uint8_t message[STREAM_MAX_MESSAGE];
	uint8_t *notes_at; /* the same for the message of notes */
	uint8_t notes[STREAM_MAX_MESSAGE];
};

void exporter_start(struct exporter *exporter);
void exporter_history(struct exporter *exporter, const struct history *history);
void exporter_sketch(struct exporter *exporter, const struct sketch *sketch);
void exporter_note(struct exporter *exporter, const struct note *note);
void exporter_flush_notes(struct exporter *exporter);
/* Sends the message, even if it holds only the counts. */
void exporter_flush(struct exporter *exporter);
/* The next message connects again. */
void exporter_disconnect(struct exporter *exporter);

#endif /* COLLECTOR_EXPORTER_H */
