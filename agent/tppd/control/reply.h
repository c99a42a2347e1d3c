/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The answer to one request, as datagrams that wait for the client to read. */
#ifndef TPPD_REPLY_H
#define TPPD_REPLY_H

#include "client/message.h"

struct reply_chunk;

struct reply {
	struct reply_chunk *first, *last;
	size_t bytes;
	size_t limit; /* on `bytes`, for reply_item() */
};

/* Appends one of the structs of client.h, as the answer to `request`. */
int reply_item(struct reply *reply, const struct nlmsghdr *request,
	       const void *item, struct tpp_error *err);
/* Closes the answer. A failure, a negative `code`, replaces all it held. */
int reply_finish(struct reply *reply, const struct nlmsghdr *request, int code,
		 const char *text);
/* Sends what the socket takes. 0 once it is all sent, else a negative errno. */
int reply_send(struct reply *reply, int fd);
void reply_clear(struct reply *reply);

#endif /* TPPD_REPLY_H */
