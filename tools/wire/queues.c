// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* IP packets that wait in netfilter's queues, one queue for each line. */
#include <arpa/inet.h>
#include <errno.h>

#include <libmnl/libmnl.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nfnetlink_queue.h>

#include "intake.h"

static struct nlmsghdr *start_message(struct queues *queues, uint16_t type,
				      uint16_t line)
{
	struct nlmsghdr *message =
		mnl_nlmsg_put_header(queues->verdicts + queues->verdicts_len);
	struct nfgenmsg *header =
		mnl_nlmsg_put_extra_header(message, sizeof(*header));

	message->nlmsg_type = NFNL_SUBSYS_QUEUE << 8 | type;
	message->nlmsg_flags = NLM_F_REQUEST;
	header->res_id = htons(line);
	return message;
}

int queues_open(struct queues *queues)
{
	int on = 1, ret = tpp_channel_open_kernel(&queues->channel,
						  NETLINK_NETFILTER, 0, NULL);

	if (ret)
		return ret;
	tpp_channel_deepen(&queues->channel, INTAKE_SOCKET_BYTES);
	if (setsockopt(queues->channel.fd, SOL_NETLINK, NETLINK_NO_ENOBUFS, &on,
		       sizeof(on)))
		return -errno;
	return 0;
}

/* Without NFQA_CFG_F_GSO, the kernel would segment each packet and sum it. */
int queues_bind(struct queues *queues, uint16_t line)
{
	const struct nfqnl_msg_config_cmd command = {
		.command = NFQNL_CFG_CMD_BIND
	};
	const struct nfqnl_msg_config_params copy = { 0, NFQNL_COPY_META };
	struct nlmsghdr *message =
		start_message(queues, NFQNL_MSG_CONFIG, line);

	mnl_attr_put(message, NFQA_CFG_CMD, sizeof(command), &command);
	mnl_attr_put(message, NFQA_CFG_PARAMS, sizeof(copy), &copy);
	mnl_attr_put_u32(message, NFQA_CFG_QUEUE_MAXLEN, htonl(INT32_MAX));
	mnl_attr_put_u32(message, NFQA_CFG_FLAGS, htonl(NFQA_CFG_F_GSO));
	mnl_attr_put_u32(message, NFQA_CFG_MASK, htonl(NFQA_CFG_F_GSO));
	return tpp_channel_ask(&queues->channel, message, NULL, NULL, NULL);
}

static bool decode(const struct nlmsghdr *message, struct arrival *arrival)
{
	const struct nlattr *attrs[NFQA_MARK + 1];
	const struct nfgenmsg *header =
		tpp_attrs_of(message, sizeof(*header), attrs, NFQA_MARK);
	struct nfqnl_msg_packet_hdr packet;

	/* Others are complaints about packets that went with their device. */
	if (message->nlmsg_type !=
		    (NFNL_SUBSYS_QUEUE << 8 | NFQNL_MSG_PACKET) ||
	    !header ||
	    !tpp_attr_copy(attrs[NFQA_PACKET_HDR], &packet, sizeof(packet)))
		return false;
	*arrival = (struct arrival){
		.mark = ntohl(tpp_attr_u32(attrs[NFQA_MARK])),
		.line = ntohs(header->res_id),
		.id = ntohl(packet.packet_id),
	};
	return true;
}

size_t queues_read(struct queues *queues, struct arrival *arrivals,
		   bool *has_more)
{
	struct mmsghdr messages[INTAKE_BATCH];
	struct iovec parts[INTAKE_BATCH];
	size_t found = 0;
	int count;

	for (int i = 0; i < INTAKE_BATCH; i++) {
		parts[i] =
			(struct iovec){ queues->messages[i], INTAKE_MESSAGE };
		messages[i].msg_hdr = (struct msghdr){ .msg_iov = &parts[i],
						       .msg_iovlen = 1 };
	}
	count = recvmmsg(queues->channel.fd, messages, INTAKE_BATCH,
			 MSG_DONTWAIT, NULL);
	for (int i = 0; i < count; i++)
		if (mnl_nlmsg_ok(parts[i].iov_base, (int)messages[i].msg_len))
			found += decode(parts[i].iov_base, &arrivals[found]);
	*has_more = count == INTAKE_BATCH;
	return found;
}

void queues_flush(struct queues *queues)
{
	while (queues->verdicts_len &&
	       send(queues->channel.fd, queues->verdicts, queues->verdicts_len,
		    0) < 0 &&
	       (errno == ENOBUFS || errno == ENOMEM || errno == EINTR))
		;
	queues->verdicts_len = 0;
}

static void add_verdict(struct queues *queues, uint16_t type, uint16_t line,
			struct nfqnl_msg_verdict_hdr header)
{
	struct nlmsghdr *message;

	if (queues->verdicts_len + INTAKE_MESSAGE > sizeof(queues->verdicts))
		queues_flush(queues);
	message = start_message(queues, type, line);
	mnl_attr_put(message, NFQA_VERDICT_HDR, sizeof(header), &header);
	queues->verdicts_len += message->nlmsg_len;
}

void queues_accept(struct queues *queues, uint16_t line, uint32_t id)
{
	add_verdict(
		queues, NFQNL_MSG_VERDICT_BATCH, line,
		(struct nfqnl_msg_verdict_hdr){ htonl(NF_ACCEPT), htonl(id) });
}

void queues_drop(struct queues *queues, uint16_t line, uint32_t id)
{
	add_verdict(
		queues, NFQNL_MSG_VERDICT, line,
		(struct nfqnl_msg_verdict_hdr){ htonl(NF_DROP), htonl(id) });
}
