// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Wraps batches of records as TPP_CMD_RESULTS, without copying them. */
#include <sys/socket.h>

#include <linux/genetlink.h>

#include "base/channel.h"
#include "feed.h"
#include "rules/rules.h"

/* The kernel doubles this. It holds 80 ms of a million results a second. */
#define QUEUE_BYTES (4 << 20)

/* The pad puts the records on a multiple of 8. */
struct batch_header {
	struct nlmsghdr nlh;
	struct genlmsghdr genl;
	struct nlattr lost_attr;
	uint64_t lost;
	struct nlattr pad;
	struct nlattr records;
};

_Static_assert(sizeof(struct batch_header) == 40, "the header has holes");

#define MOST_RECORDS (DATAPATH_BATCH / TPP_RECORD_SIZE(TPP_HDR_LEN))

struct batch_rules {
	struct nlattr attr;
	uint32_t id[MOST_RECORDS];
};

_Static_assert(sizeof(struct batch_header) + DATAPATH_BATCH +
			       sizeof(struct batch_rules) <=
		       TPP_CHANNEL_BUFFER,
	       "a client could not read a whole batch");

/* Returns the attribute's length; 0 if it would name no rule. */
static size_t name_rules(const struct rules *rules, const void *records,
			 size_t len, struct batch_rules *named)
{
	uint32_t any = 0;
	size_t count = 0;

	if (!rules->echoing)
		return 0;
	for_each_record(record, records, len)
		if (count < MOST_RECORDS)
			any |= named->id[count++] = rules_name(rules, record);
	named->attr = (struct nlattr){ NLA_HDRLEN + count * sizeof(any),
				       TPP_A_RESULTS_RULES };
	return any ? named->attr.nla_len : 0;
}

void feed_start(struct feed *feed, int fd, const struct reply *reply,
		const struct rules *rules)
{
	int bytes = QUEUE_BYTES;

	*feed = (struct feed){ .fd = fd, .reply = reply, .rules = rules };
	if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &bytes, sizeof(bytes)))
		setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &bytes, sizeof(bytes));
}

static bool send_batch(struct feed *feed, const void *records, size_t len)
{
	struct batch_rules named;
	size_t named_len = name_rules(feed->rules, records, len, &named);
	struct batch_header header = {
		.nlh = { .nlmsg_len = sizeof(header) + len + named_len,
			 .nlmsg_type = TPP_SOCKET_FAMILY },
		.genl = { .cmd = TPP_CMD_RESULTS, .version = TPP_GENL_VERSION },
		.lost_attr = { NLA_HDRLEN + sizeof(header.lost),
			       TPP_A_RESULTS_LOST },
		.lost = feed->lost,
		.pad = { NLA_HDRLEN, TPP_A_RESULTS_PAD },
		.records = { NLA_HDRLEN + len, TPP_A_RESULTS_RECORDS },
	};
	struct iovec parts[] = { { &header, sizeof(header) },
				 { (void *)records, len },
				 { &named, named_len } };
	struct msghdr message = { .msg_iov = parts, .msg_iovlen = 3 };

	if (feed->reply->first ||
	    sendmsg(feed->fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
		return false;
	feed->lost = 0;
	return true;
}

/* The bytes of the leading records that fit one message. */
static size_t batch_len(const void *records, size_t len)
{
	size_t fit = 0;

	if (len <= DATAPATH_BATCH)
		return len;
	for_each_record(record, records, len) {
		if (fit + TPP_RECORD_SIZE(record->tpp_len) > DATAPATH_BATCH)
			break;
		fit += TPP_RECORD_SIZE(record->tpp_len);
	}
	return fit;
}

bool feed_send(struct feed *feed, const void *records, size_t len)
{
	if (!len)
		return !feed->lost || send_batch(feed, NULL, 0);
	while (len) {
		size_t part = batch_len(records, len);

		if (!part || !send_batch(feed, records, part))
			break;
		records = (const char *)records + part;
		len -= part;
	}
	for_each_record(record, records, len)
		feed->lost++;
	return !feed->lost;
}
