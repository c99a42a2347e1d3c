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

static int send_message(struct exporter *exporter, size_t len)
{
	int error = exporter->fd < 0 ? connect_exporter(exporter) : 0;

	if (error ||
	    send(exporter->fd, exporter->message, len, MSG_NOSIGNAL) >= 0)
		return error;
	error = errno;
	if (error != EAGAIN)
		exporter_disconnect(exporter);
	return error;
}

void exporter_flush(struct exporter *exporter)
{
	bool was_connected = exporter->fd >= 0;
	uint8_t *end = exporter->message;
	size_t len;

	stream_put_header(&end, &exporter->sender);
	len = (exporter->at ?: end) - exporter->message;
	exporter->at = NULL;
	exporter->error = send_message(exporter, len);
	/* That collector has gone, with what it held. Another may be there. */
	exporter->failures += !!exporter->error;
	if (was_connected && exporter->fd < 0)
		exporter->error = send_message(exporter, len);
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
