// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Packs items into messages, and sends them if the collector has room. */
#include <errno.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "exporter.h"

#define RETRY_PERIOD (50 * NS_PER_MS)

void exporter_start(struct exporter *exporter)
{
	memset(exporter, 0, sizeof(*exporter));
	exporter->fd = -1;
	exporter->sender.session = stream_random_id();
}

void exporter_disconnect(struct exporter *exporter)
{
	if (exporter->fd >= 0)
		close(exporter->fd);
	exporter->fd = -1;
	exporter->next_attempt = 0;
}

/* Returns an errno. */
static int connect_exporter(struct exporter *exporter)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	/* The kernel doubles it. */
	int bytes = (int)(exporter->buffer / 2), error;

	if (tpp_now_ns() < exporter->next_attempt)
		return exporter->error;
	memcpy(address.sun_path, exporter->socket, sizeof(exporter->socket));
	exporter->fd = socket(AF_UNIX,
			      SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (exporter->fd < 0 ||
	    connect(exporter->fd, (struct sockaddr *)&address,
		    sizeof(address))) {
		error = errno;
		exporter_disconnect(exporter);
		exporter->next_attempt = tpp_now_ns() + RETRY_PERIOD;
		return error;
	}
	if (setsockopt(exporter->fd, SOL_SOCKET, SO_SNDBUFFORCE, &bytes,
		       sizeof(bytes)))
		setsockopt(exporter->fd, SOL_SOCKET, SO_SNDBUF, &bytes,
			   sizeof(bytes));
	return 0;
}

static int send_once(struct exporter *exporter, const void *message, size_t len)
{
	int error = exporter->fd < 0 ? connect_exporter(exporter) : 0;

	if (error || send(exporter->fd, message, len, MSG_NOSIGNAL) >= 0)
		return error;
	error = errno;
	if (error != EAGAIN)
		exporter_disconnect(exporter);
	return error;
}

static void send_message(struct exporter *exporter, const void *message,
			 size_t len)
{
	bool was_connected = exporter->fd >= 0;

	exporter->error = send_once(exporter, message, len);
	/* That collector has gone, with what it held. Another may be there. */
	exporter->failures += !!exporter->error;
	if (was_connected && exporter->fd < 0)
		exporter->error = send_once(exporter, message, len);
}

void exporter_flush(struct exporter *exporter)
{
	uint8_t *end = exporter->message;

	/* So that a history is never stored ahead of what explains it. */
	exporter_flush_notes(exporter);
	stream_put_header(&end, &exporter->sender);
	send_message(exporter, exporter->message,
		     (exporter->at ?: end) - exporter->message);
	exporter->at = NULL;
}

void exporter_flush_notes(struct exporter *exporter)
{
	if (exporter->notes_at)
		send_message(exporter, exporter->notes,
			     exporter->notes_at - exporter->notes);
	exporter->notes_at = NULL;
}

void exporter_note(struct exporter *exporter, const struct note *note)
{
	struct sender sender = exporter->sender;

	if (exporter->notes_at && exporter->notes_at - exporter->notes >
					  STREAM_MAX_MESSAGE - NOTE_MAX_ITEM)
		exporter_flush_notes(exporter);
	if (!exporter->notes_at) {
		exporter->notes_at = exporter->notes;
		sender.notes = true;
		stream_put_header(&exporter->notes_at, &sender);
	}
	stream_put_note(&exporter->notes_at, note);
}

static uint8_t **room_for_item(struct exporter *exporter)
{
	if (exporter->at && exporter->at - exporter->message >
				    STREAM_MAX_MESSAGE - STREAM_MAX_ITEM)
		exporter_flush(exporter);
	if (!exporter->at) {
		exporter->at = exporter->message;
		stream_put_header(&exporter->at, &exporter->sender);
	}
	return &exporter->at;
}

void exporter_history(struct exporter *exporter, const struct history *history)
{
	stream_put_history(room_for_item(exporter), history);
	exporter->sender.offered++;
}

void exporter_sketch(struct exporter *exporter, const struct sketch *sketch)
{
	stream_put_sketch(room_for_item(exporter), sketch);
}
