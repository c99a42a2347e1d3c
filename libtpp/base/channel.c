// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Requests and their answers over a netlink or UNIX socket. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <libmnl/libmnl.h>

#include <tpp_netlink.h>

#include "channel.h"
#include "private.h"

/* The state of one request. */
struct exchange {
	tpp_channel_fn fn;
	void *arg;
	int result;
	bool interrupted;
	bool done;
};

static int open_socket(struct tpp_channel *channel, int domain, int type,
		       int protocol, uint32_t timeout_ms)
{
	struct timeval limit = { timeout_ms / 1000, timeout_ms % 1000 * 1000L };

	*channel = (struct tpp_channel){ .agent = domain == AF_UNIX };
	channel->fd = socket(domain, type | SOCK_CLOEXEC, protocol);
	if (channel->fd < 0)
		return -errno;
	setsockopt(channel->fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit));
	setsockopt(channel->fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit));
	channel->buf = malloc(TPP_CHANNEL_BUFFER);
	return channel->buf ? 0 : -ENOMEM;
}

int tpp_channel_open_kernel(struct tpp_channel *channel, int protocol,
			    uint32_t timeout_ms, struct tpp_error *err)
{
	struct sockaddr_nl addr = { .nl_family = AF_NETLINK };
	int ret = open_socket(channel, AF_NETLINK, SOCK_RAW, protocol,
			      timeout_ms);
	int on = 1;

	if (!ret && bind(channel->fd, (struct sockaddr *)&addr, sizeof(addr)))
		ret = -errno;
	if (ret) {
		tpp_channel_close(channel);
		return tpp_fail(err, ret, "cannot open a netlink socket: %s",
				strerror(-ret));
	}
	setsockopt(channel->fd, SOL_NETLINK, NETLINK_EXT_ACK, &on, sizeof(on));
	setsockopt(channel->fd, SOL_NETLINK, NETLINK_CAP_ACK, &on, sizeof(on));
	return 0;
}

static int report(const struct tpp_channel *channel, int code,
		  struct tpp_error *err)
{
	const char *peer = channel->agent ? "tppd" : "the kernel";

	if (code == -EAGAIN)
		return tpp_fail(
			err, -ETIMEDOUT,
			"%s does not answer; is it stopped or overloaded?",
			peer);
	if (code == -ECONNRESET || code == -EPIPE)
		return tpp_fail(err, -ECONNRESET,
				"%s closed the connection; see its log", peer);
	return tpp_fail(err, code, "cannot talk to %s: %s", peer,
			strerror(-code));
}

int tpp_channel_open_agent(struct tpp_channel *channel, const char *path,
			   uint32_t timeout_ms, struct tpp_error *err)
{
	struct sockaddr_un addr = { .sun_family = AF_UNIX };
	int ret = open_socket(channel, AF_UNIX, SOCK_SEQPACKET, 0, timeout_ms);

	snprintf(addr.sun_path, sizeof(addr.sun_path), "%s", path);
	if (!ret &&
	    TEMP_FAILURE_RETRY(connect(channel->fd, (struct sockaddr *)&addr,
				       sizeof(addr))))
		ret = -errno;
	if (!ret)
		return 0;
	tpp_channel_close(channel);
	return report(channel, ret, err);
}

void tpp_channel_close(struct tpp_channel *channel)
{
	if (channel->fd >= 0)
		close(channel->fd);
	free(channel->buf);
	channel->fd = -1;
	channel->buf = NULL;
}

void tpp_channel_deepen(struct tpp_channel *channel, int bytes)
{
	if (setsockopt(channel->fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes,
		       sizeof(bytes)))
		setsockopt(channel->fd, SOL_SOCKET, SO_RCVBUF, &bytes,
			   sizeof(bytes));
}

int tpp_channel_join(struct tpp_channel *channel, int group,
		     struct tpp_error *err)
{
	if (!setsockopt(channel->fd, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP,
			&group, sizeof(group)))
		return 0;
	if (errno == EPERM)
		return tpp_fail(err, -EPERM, "listening needs root; use sudo");
	return report(channel, -errno, err);
}

ssize_t tpp_channel_read(struct tpp_channel *channel, int flags)
{
	ssize_t len = recv(channel->fd, channel->buf, TPP_CHANNEL_BUFFER,
			   flags | MSG_TRUNC);

	/* A reset is reported ahead of the last words that explain it. */
	if (len < 0 && errno == ECONNRESET)
		len = recv(channel->fd, channel->buf, TPP_CHANNEL_BUFFER,
			   flags | MSG_TRUNC);
	if (len < 0)
		return -errno;
	if (len == 0)
		return -ECONNRESET;
	return (size_t)len > TPP_CHANNEL_BUFFER ? -EMSGSIZE : len;
}

/* The verdict in an NLMSG_ERROR or NLMSG_DONE. Requests are never echoed. */
static int verdict(const struct nlmsghdr *nlh, struct tpp_error *err)
{
	size_t header = nlh->nlmsg_type == NLMSG_DONE ? sizeof(int) :
							sizeof(struct nlmsgerr);
	const struct nlattr *attrs[NLMSGERR_ATTR_MSG + 1];
	const int *code = tpp_attrs_of(nlh, header, attrs, NLMSGERR_ATTR_MSG);
	const char *text = tpp_attr_string(attrs[NLMSGERR_ATTR_MSG]);

	if (!code)
		return tpp_fail(err, -EPROTO, "an answer is cut short");
	if (*code >= 0)
		return 0;
	if (!*text && *code == -EPERM)
		text = "this needs root; use sudo";
	return tpp_fail(err, *code, "%s", *text ? text : strerror(-*code));
}

static void take(struct exchange *x, const struct nlmsghdr *nlh,
		 struct tpp_error *err)
{
	x->interrupted |= nlh->nlmsg_flags & NLM_F_DUMP_INTR;
	x->done =
		nlh->nlmsg_type == NLMSG_ERROR || nlh->nlmsg_type == NLMSG_DONE;
	/* After a failure the rest is still read, to leave the socket clean. */
	if (x->result)
		return;
	if (x->done)
		x->result = verdict(nlh, err);
	else if (x->fn && nlh->nlmsg_type >= NLMSG_MIN_TYPE)
		x->result = x->fn(nlh, x->arg);
}

static int read_answer(struct tpp_channel *channel, struct exchange *x,
		       struct tpp_error *err)
{
	const struct nlmsghdr *nlh = (const void *)channel->buf;
	int len = (int)tpp_channel_read(channel, 0);

	if (len < 0)
		return len == -EINTR ? 0 : report(channel, len, err);
	for (; !x->done && mnl_nlmsg_ok(nlh, len);
	     nlh = mnl_nlmsg_next(nlh, &len))
		/* tppd turns a connection away with an error numbered 0. */
		if (nlh->nlmsg_seq == channel->seq ||
		    (!nlh->nlmsg_seq && nlh->nlmsg_type == NLMSG_ERROR))
			take(x, nlh, err);
	return 0;
}

int tpp_channel_ask(struct tpp_channel *channel, struct nlmsghdr *request,
		    tpp_channel_fn fn, void *arg, struct tpp_error *err)
{
	struct exchange x = { .fn = fn, .arg = arg };

	channel->seq = channel->seq % UINT32_MAX + 1;
	request->nlmsg_seq = channel->seq;
	request->nlmsg_flags |= NLM_F_REQUEST;
	if ((request->nlmsg_flags & NLM_F_DUMP) != NLM_F_DUMP)
		request->nlmsg_flags |= NLM_F_ACK;
	if (TEMP_FAILURE_RETRY(send(channel->fd, request, request->nlmsg_len,
				    MSG_NOSIGNAL)) < 0 &&
	    errno != EPIPE && errno != ECONNRESET)
		return report(channel, -errno, err);
	while (!x.done) {
		int ret = read_answer(channel, &x, err);

		if (ret)
			return ret;
	}
	if (!x.result && x.interrupted)
		return tpp_fail(
			err, -EINTR,
			"the list changed while it was read; try again");
	return x.result;
}

int tpp_channel_agent_path(char *path, size_t size, struct tpp_error *err)
{
	struct stat st;

	if (stat("/proc/thread-self/ns/net", &st))
		return tpp_fail(
			err, -ENOENT,
			"cannot identify the network namespace: %s; mount /proc",
			strerror(errno));
	snprintf(path, size, TPP_SOCKET_FORMAT, (unsigned long long)st.st_ino);
	return 0;
}
