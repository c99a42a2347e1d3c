// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Packs items into messages, and sends them if the collector has room. */
#include <errno.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "outlet.h"

#define RETRY_PERIOD (50 * NS_PER_MS)

void outlet_start(struct outlet *outlet)
{
	memset(outlet, 0, sizeof(*outlet));
	outlet->fd = -1;
	outlet->sender.session = stream_random_id();
}

void outlet_disconnect(struct outlet *outlet)
{
	if (outlet->fd >= 0)
		close(outlet->fd);
	outlet->fd = -1;
	outlet->next_attempt = 0;
}

/* Returns an errno. */
static int connect_outlet(struct outlet *outlet)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	/* The kernel doubles it. */
	int bytes = (int)(outlet->buffer / 2), error;

	if (tpp_now_ns() < outlet->next_attempt)
		return outlet->error;
	memcpy(address.sun_path, outlet->socket, sizeof(outlet->socket));
	outlet->fd = socket(AF_UNIX,
			    SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (outlet->fd < 0 ||
	    connect(outlet->fd, (struct sockaddr *)&address, sizeof(address))) {
		error = errno;
		outlet_disconnect(outlet);
		outlet->next_attempt = tpp_now_ns() + RETRY_PERIOD;
		return error;
	}
	if (setsockopt(outlet->fd, SOL_SOCKET, SO_SNDBUFFORCE, &bytes,
		       sizeof(bytes)))
		setsockopt(outlet->fd, SOL_SOCKET, SO_SNDBUF, &bytes,
			   sizeof(bytes));
	return 0;
}

static int send_message(struct outlet *outlet, size_t len)
{
	int error = outlet->fd < 0 ? connect_outlet(outlet) : 0;

	if (error || send(outlet->fd, outlet->message, len, MSG_NOSIGNAL) >= 0)
		return error;
	error = errno;
	if (error != EAGAIN)
		outlet_disconnect(outlet);
	return error;
}

void outlet_flush(struct outlet *outlet)
{
	bool was_connected = outlet->fd >= 0;
	uint8_t *end = outlet->message;
	size_t len;

	stream_put_header(&end, &outlet->sender);
	len = (outlet->at ?: end) - outlet->message;
	outlet->at = NULL;
	outlet->error = send_message(outlet, len);
	/* That collector has gone, with what it held. Another may be there. */
	outlet->failures += !!outlet->error;
	if (was_connected && outlet->fd < 0)
		outlet->error = send_message(outlet, len);
}

static uint8_t **room_for_item(struct outlet *outlet)
{
	if (outlet->at &&
	    outlet->at - outlet->message > STREAM_MAX_MESSAGE - STREAM_MAX_ITEM)
		outlet_flush(outlet);
	if (!outlet->at) {
		outlet->at = outlet->message;
		stream_put_header(&outlet->at, &outlet->sender);
	}
	return &outlet->at;
}

void outlet_history(struct outlet *outlet, const struct history *history)
{
	stream_put_history(room_for_item(outlet), history);
	outlet->sender.offered++;
}

void outlet_sketch(struct outlet *outlet, const struct sketch *sketch)
{
	stream_put_sketch(room_for_item(outlet), sketch);
}
