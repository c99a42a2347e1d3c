// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Packs an answer's messages into datagrams. */
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include <libmnl/libmnl.h>
#include <linux/genetlink.h>

#include "common/util.h"
#include "reply.h"

#define CHUNK_BYTES 32768

struct reply_chunk {
	struct reply_chunk *next;
	size_t len;
	char data[CHUNK_BYTES];
};

static int append(struct reply *reply, const struct nlmsghdr *nlh)
{
	struct reply_chunk *chunk = reply->last;

	if (!chunk || chunk->len + nlh->nlmsg_len > CHUNK_BYTES) {
		chunk = malloc(sizeof(*chunk));
		if (!chunk)
			return -ENOMEM;
		chunk->next = NULL;
		chunk->len = 0;
		*(reply->last ? &reply->last->next : &reply->first) = chunk;
		reply->last = chunk;
		reply->bytes += sizeof(*chunk);
	}
	memcpy(chunk->data + chunk->len, nlh, nlh->nlmsg_len);
	chunk->len += nlh->nlmsg_len;
	return 0;
}

int reply_item(struct reply *reply, const struct nlmsghdr *request,
	       const void *item, struct tpp_error *err)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(request);
	const struct tpp_msg_command *command = tpp_msg_command(genl->cmd);
	/* libmnl leaves the padding behind an attribute as it finds it. */
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX] = { 0 };
	struct nlmsghdr *nlh = tpp_msg_start(buf, TPP_SOCKET_FAMILY, genl->cmd,
					     command->dump ? NLM_F_MULTI : 0);
	int ret = tpp_msg_put(nlh, item, command->reply, err);

	if (ret)
		return ret;
	if (reply->bytes > reply->limit)
		return tpp_fail(
			err, -ENOBUFS,
			"too many answers wait unread by other clients; try again shortly");
	nlh->nlmsg_seq = request->nlmsg_seq;
	return append(reply, nlh) ? out_of_memory(err) : 0;
}

int reply_finish(struct reply *reply, const struct nlmsghdr *request, int code,
		 const char *text)
{
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX] = { 0 };
	struct nlmsghdr *nlh;

	if (code)
		reply_clear(reply);
	if (!code && request->nlmsg_flags & NLM_F_DUMP) {
		nlh = mnl_nlmsg_put_header(buf);
		nlh->nlmsg_type = NLMSG_DONE;
		nlh->nlmsg_flags = NLM_F_MULTI;
		nlh->nlmsg_seq = request->nlmsg_seq;
		mnl_nlmsg_put_extra_header(nlh, sizeof(int));
		return append(reply, nlh);
	}
	if (!code && !(request->nlmsg_flags & NLM_F_ACK))
		return 0;
	return append(reply, tpp_msg_ack(buf, request, code, text));
}

static void drop_first(struct reply *reply)
{
	struct reply_chunk *chunk = reply->first;

	reply->first = chunk->next;
	if (!reply->first)
		reply->last = NULL;
	reply->bytes -= sizeof(*chunk);
	free(chunk);
}

int reply_send(struct reply *reply, int fd)
{
	for (; reply->first; drop_first(reply))
		if (send(fd, reply->first->data, reply->first->len,
			 MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
			return -errno;
	return 0;
}

void reply_clear(struct reply *reply)
{
	while (reply->first)
		drop_first(reply);
}
