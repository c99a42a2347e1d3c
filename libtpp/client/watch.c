// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Reads results. They come in datagrams of messages, each holding a batch of
 * records, and are handed out where they lie in the receive buffer.
 */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include <libmnl/libmnl.h>
#include <linux/genetlink.h>

#include "base/private.h"
#include "connection.h"
#include "naming.h"
#include "overlap.h"

#define MODULE_QUEUE_BYTES (4 << 20)
/* The module's rules are listed again after this; or, for an unknown echo, sooner. */
#define RULES_KEPT (100 * NS_PER_MS)
/* After a listing, rest this many times as long. */
#define LISTING_REST 9

struct tpp_watch {
	struct tpp_client link;
	const struct nlmsghdr *message; /* the rest of the datagram */
	int message_bytes;
	const char *record; /* the rest of the batch */
	size_t record_bytes;
	uint64_t lost;
	struct tpp_flow_id
		flow; /* the only one that is wanted, if it has a cookie */

	const struct tpp_record *last; /* handed out */
	uint32_t last_rule;
	const char *rule; /* what tppd says of the rest of the batch */
	size_t rule_bytes;
	/* The module says nothing, so we find the rule among its list. */
	struct tpp_client lister;
	struct tpp_namer namer;
	uint64_t listed_at, rested_at;
};

static int subscribe(struct tpp_watch *watch, struct tpp_error *err)
{
	struct tpp_results_info wanted = { .size = sizeof(wanted),
					   .socket = watch->flow };
	struct tpp_client *link = &watch->link;
	struct tpp_channel *channel = &link->channel;
	int ret;

	if (channel->agent) {
		ret = tpp_channel_open_agent(channel, link->path,
					     link->timeout_ms, err);
		if (ret)
			return ret;
		return tpp_client_request(
			link, TPP_CMD_WATCH, &wanted,
			watch->flow.cookie ? TPP_ATTR(TPP_A_RESULTS_SOCKET) : 0,
			NULL, err);
	}
	/* Now, since the thread that reads may be in another network namespace. */
	ret = tpp_channel_open_kernel(channel, NETLINK_GENERIC, 0, err) ?:
		      tpp_channel_open_kernel(&watch->lister.channel,
					      NETLINK_GENERIC, link->timeout_ms,
					      err);
	if (ret)
		return ret;
	tpp_channel_deepen(channel, MODULE_QUEUE_BYTES);
	return tpp_channel_join(channel, (int)link->results_group, err);
}

int tpp_watch_flow(struct tpp_client *client, const struct tpp_flow_id *flow,
		   struct tpp_watch **watch, struct tpp_error *err)
{
	int ret;

	*watch = calloc(1, sizeof(**watch));
	if (!*watch)
		return tpp_fail(err, -ENOMEM, "out of memory");
	(*watch)->link = (*watch)->lister = *client;
	(*watch)->lister.channel = (struct tpp_channel){ .fd = -1 };
	if (flow)
		(*watch)->flow = *flow;
	ret = subscribe(*watch, err);
	if (ret) {
		tpp_watch_close(*watch);
		*watch = NULL;
	}
	return ret;
}

int tpp_watch_open(struct tpp_client *client, struct tpp_watch **watch,
		   struct tpp_error *err)
{
	return tpp_watch_flow(client, NULL, watch, err);
}

int tpp_watch_signals(struct tpp_client *client, struct tpp_watch **watch,
		      struct tpp_error *err)
{
	struct tpp_client link = *client;

	link.results_group = client->signals_group;
	return tpp_watch_open(&link, watch, err);
}

void tpp_watch_close(struct tpp_watch *watch)
{
	if (!watch)
		return;
	tpp_channel_close(&watch->link.channel);
	tpp_channel_close(&watch->lister.channel);
	tpp_namer_clear(&watch->namer);
	free(watch);
}

int tpp_watch_fd(const struct tpp_watch *watch)
{
	return watch->link.channel.fd;
}

uint64_t tpp_watch_lost(const struct tpp_watch *watch)
{
	return watch->lost;
}

static uint32_t name_by_listing(struct tpp_watch *watch)
{
	uint32_t id = tpp_namer_find(&watch->namer, watch->last);
	uint64_t now = tpp_now_ns();

	if (now < watch->rested_at ||
	    (id && now < watch->listed_at + RULES_KEPT))
		return id;
	tpp_namer_clear(&watch->namer);
	tpp_rule_list(&watch->lister, tpp_namer_add, &watch->namer, NULL);
	watch->listed_at = tpp_now_ns();
	watch->rested_at =
		watch->listed_at + LISTING_REST * (watch->listed_at - now);
	return tpp_namer_find(&watch->namer, watch->last);
}

uint32_t tpp_watch_rule(struct tpp_watch *watch)
{
	if (!watch->last || watch->last->kind != TPP_RECORD_ECHO)
		return 0;
	return watch->link.channel.agent ? watch->last_rule :
					   name_by_listing(watch);
}

/* Reads a datagram if one waits. */
static int refill(struct tpp_watch *watch, struct tpp_error *err)
{
	ssize_t len = tpp_channel_read(&watch->link.channel, MSG_DONTWAIT);

	/* The kernel says that the socket overflowed, but not by how much. */
	if (len == -ENOBUFS)
		watch->lost++;
	if (len == -ENOBUFS || len == -EAGAIN || len == -EINTR)
		return 0;
	if (len == -ECONNRESET)
		return tpp_fail(err, -ECONNRESET, "tppd has stopped");
	if (len < 0)
		return tpp_fail(err, (int)len, "cannot read results: %s",
				strerror((int)-len));
	watch->message = (const void *)watch->link.channel.buf;
	watch->message_bytes = (int)len;
	return 0;
}

static int open_batch(struct tpp_watch *watch, struct tpp_error *err)
{
	const struct nlmsghdr *nlh = watch->message;
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(nlh);
	struct tpp_msg msg;
	size_t skew;
	int ret;

	watch->message = mnl_nlmsg_next(nlh, &watch->message_bytes);
	if (nlh->nlmsg_type != watch->link.family ||
	    nlh->nlmsg_len < NLMSG_LENGTH(GENL_HDRLEN) ||
	    genl->cmd != TPP_CMD_RESULTS)
		return 0;
	ret = tpp_msg_parse_reply(nlh, TPP_CMD_RESULTS, &msg, err);
	if (ret)
		return ret;
	watch->lost += msg.item.results.lost;
	watch->record = msg.item.results.records;
	watch->record_bytes = msg.item.results.len;
	watch->rule = msg.item.results.rules;
	watch->rule_bytes = msg.item.results.rules_len;

	/* Netlink aligns to 4; the spent attribute header gives room to fix it. */
	skew = (uintptr_t)watch->record % 8;
	if (skew)
		watch->record = memmove((char *)watch->record - skew,
					watch->record, watch->record_bytes);
	return 0;
}

static int take_any(struct tpp_watch *watch, const struct tpp_record **record,
		    struct tpp_error *err)
{
	size_t size = sizeof(**record);

	while (!watch->record_bytes) {
		int ret;

		if (!mnl_nlmsg_ok(watch->message, watch->message_bytes))
			return -EAGAIN;
		ret = open_batch(watch, err);
		if (ret)
			return ret;
	}
	*record = (const void *)watch->record;
	if (size <= watch->record_bytes)
		size = TPP_RECORD_SIZE((*record)->tpp_len);
	if (size > watch->record_bytes) {
		watch->record_bytes = 0;
		return tpp_fail(err, -EPROTO, "a result is cut short");
	}
	watch->record += size;
	watch->record_bytes -= size;
	watch->last_rule = 0;
	if (watch->rule_bytes >= sizeof(watch->last_rule)) {
		memcpy(&watch->last_rule, watch->rule,
		       sizeof(watch->last_rule));
		watch->rule += sizeof(watch->last_rule);
		watch->rule_bytes -= sizeof(watch->last_rule);
	}
	return 0;
}

/* The next record already received; -EAGAIN if there is none. */
static int take(struct tpp_watch *watch, const struct tpp_record **record,
		struct tpp_error *err)
{
	int ret;

	/* The module sends every listener everything. */
	do
		ret = take_any(watch, record, err);
	while (!ret && watch->flow.cookie &&
	       !tpp_flow_has_record(&watch->flow, *record));
	watch->last = ret ? NULL : *record;
	return ret;
}

/* As take(), reading at most one datagram. */
static int fetch(struct tpp_watch *watch, const struct tpp_record **record,
		 struct tpp_error *err)
{
	int ret = take(watch, record, err);

	if (ret != -EAGAIN)
		return ret;
	return refill(watch, err) ?: take(watch, record, err);
}

int tpp_watch_dispatch(struct tpp_watch *watch, tpp_record_fn fn, void *arg,
		       struct tpp_error *err)
{
	const struct tpp_record *record = NULL;
	int ret;

	for (ret = fetch(watch, &record, err); !ret;
	     ret = take(watch, &record, err)) {
		ret = fn(record, arg);
		if (ret)
			return ret;
	}
	return ret == -EAGAIN ? 0 : ret;
}

static int64_t now_ms(void)
{
	return (int64_t)(tpp_now_ns() / NS_PER_MS);
}

int tpp_watch_next(struct tpp_watch *watch, const struct tpp_record **record,
		   int timeout_ms, struct tpp_error *err)
{
	struct pollfd pfd = { .fd = tpp_watch_fd(watch), .events = POLLIN };
	int ret = fetch(watch, record, err);
	int64_t deadline = ret == -EAGAIN ? now_ms() + timeout_ms : 0;

	for (; ret == -EAGAIN; ret = fetch(watch, record, err)) {
		int64_t left = timeout_ms < 0 ? -1 : deadline - now_ms();

		if (timeout_ms >= 0 && left <= 0)
			return tpp_fail(err, -ETIMEDOUT,
					"no result came in time");
		ret = poll(&pfd, 1, (int)left) < 0 ? -errno : 0;
		if (ret)
			return tpp_fail(err, ret,
					"stopped waiting for results: %s",
					strerror(-ret));
	}
	return ret;
}
