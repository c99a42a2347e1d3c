// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Wraps batches of records as TPP_CMD_RESULTS, without copying them. */
#include <sys/socket.h>

#include <linux/genetlink.h>

#include "feed.h"
#include "plugin/app.h"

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

void feed_start(struct feed *feed, int fd, const struct reply *reply)
{
	int bytes = QUEUE_BYTES;

	*feed = (struct feed){ .fd = fd, .reply = reply };
	if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &bytes, sizeof(bytes)))
		setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &bytes, sizeof(bytes));
}

static bool send_batch(struct feed *feed, const void *records, size_t len)
{
	struct batch_header header = {
		.nlh = { .nlmsg_len = sizeof(header) + len,
			 .nlmsg_type = TPP_SOCKET_FAMILY },
		.genl = { .cmd = TPP_CMD_RESULTS, .version = TPP_GENL_VERSION },
		.lost_attr = { NLA_HDRLEN + sizeof(header.lost),
			       TPP_A_RESULTS_LOST },
		.lost = feed->lost,
		.pad = { NLA_HDRLEN, TPP_A_RESULTS_PAD },
		.records = { NLA_HDRLEN + len, TPP_A_RESULTS_RECORDS },
	};
	struct iovec parts[] = { { &header, sizeof(header) },
				 { (void *)records, len } };
	struct msghdr message = { .msg_iov = parts, .msg_iovlen = 2 };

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
