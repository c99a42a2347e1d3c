// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Binds the queue, reads it and gives verdicts, many to a system call. */
#include <arpa/inet.h>
#include <errno.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <libnetfilter_queue/libnetfilter_queue.h>
#include <linux/netfilter.h>

#include <tpp_wire.h>

#include "queue.h"

/* Far from the numbers that people choose. */
#define FIRST_QUEUE TPP_UDP_PORT
#define QUEUES_TO_TRY 16
/* Headers that are longer than this pass unheld. */
#define COPY_BYTES 256
#define MESSAGE_SIZE 1024
#define VERDICT_SIZE 64

static struct mnl_socket *nl;
static uint16_t queue;
static char verdicts[QUEUE_READ_PACKETS * VERDICT_SIZE]
	__attribute__((aligned(8)));
static size_t verdicts_len;

/* Binding and setting up are one message, so no packet meets the defaults. */
static int bind_queue(void)
{
	const uint32_t flags = htonl(NFQA_CFG_F_GSO | NFQA_CFG_F_FAIL_OPEN);
	char buf[MESSAGE_SIZE] __attribute__((aligned(8))) = { 0 };
	struct nlmsghdr *message = nfq_nlmsg_put(buf, NFQNL_MSG_CONFIG, queue);
	ssize_t len;

	message->nlmsg_flags |= NLM_F_ACK;
	nfq_nlmsg_cfg_put_cmd(message, AF_UNSPEC, NFQNL_CFG_CMD_BIND);
	nfq_nlmsg_cfg_put_params(message, NFQNL_COPY_PACKET, COPY_BYTES);
	nfq_nlmsg_cfg_put_qmaxlen(message, QUEUE_MAX_PACKETS);
	mnl_attr_put_u32(message, NFQA_CFG_FLAGS, flags);
	mnl_attr_put_u32(message, NFQA_CFG_MASK, flags);
	if (mnl_socket_sendto(nl, message, message->nlmsg_len) < 0)
		return -errno;
	len = mnl_socket_recvfrom(nl, buf, sizeof(buf));
	return len < 0 || mnl_cb_run(buf, len, 0, 0, NULL, NULL) < 0 ? -errno :
								       0;
}

int queue_open(uint16_t *number, struct tpp_error *err)
{
	int room = QUEUE_MAX_PACKETS * MESSAGE_SIZE, on = 1, ret = -EPERM, fd;

	nl = mnl_socket_open2(NETLINK_NETFILTER, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (!nl || mnl_socket_bind(nl, 0, MNL_SOCKET_AUTOPID) ||
	    mnl_socket_setsockopt(nl, NETLINK_NO_ENOBUFS, &on, sizeof(on)))
		return tpp_fail(err, -EIO, "cannot open netfilter's socket: %s",
				strerror(errno));
	fd = mnl_socket_get_fd(nl);
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof(room)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &room, sizeof(room));
	/* A queue that is another's is refused as if we lacked the right. */
	for (int i = 0; i < QUEUES_TO_TRY && ret == -EPERM; i++) {
		queue = FIRST_QUEUE + i;
		ret = bind_queue();
	}
	if (ret)
		return tpp_fail(
			err, ret,
			"cannot take a queue: %s; it needs CAP_NET_ADMIN, and a kernel with NETFILTER_NETLINK_QUEUE",
			strerror(-ret));
	*number = queue;
	return fd;
}

static uint32_t get_u32(const struct nlattr *attr, uint32_t otherwise)
{
	return attr ? ntohl(mnl_attr_get_u32(attr)) : otherwise;
}

static void decode(const struct nlmsghdr *message,
		   void (*take)(const struct queued_packet *packet))
{
	const struct nfgenmsg *family = mnl_nlmsg_get_payload(message);
	struct nlattr *attrs[NFQA_MAX + 1] = { 0 };
	const struct nfqnl_msg_packet_hdr *header;
	struct queued_packet packet = { 0 };
	struct held_flow *flow = &packet.flow;
	size_t len;

	/* Others are complaints about packets that went with their device. */
	if (message->nlmsg_type !=
		    (NFNL_SUBSYS_QUEUE << 8 | NFQNL_MSG_PACKET) ||
	    nfq_nlmsg_parse(message, attrs) < 0 || !attrs[NFQA_PACKET_HDR])
		return;
	header = mnl_attr_get_payload(attrs[NFQA_PACKET_HDR]);
	packet.id = ntohl(header->packet_id);
	len = attrs[NFQA_PAYLOAD] ?
		      mnl_attr_get_payload_len(attrs[NFQA_PAYLOAD]) :
		      0;
	if (!len || !packet_parse(mnl_attr_get_payload(attrs[NFQA_PAYLOAD]),
				  len, &packet)) {
		queue_accept(packet.id);
		return;
	}
	packet.key.bridged = family->nfgen_family == NFPROTO_BRIDGE;
	flow->len = get_u32(attrs[NFQA_CAP_LEN], len);
	flow->mark = get_u32(attrs[NFQA_MARK], 0);
	flow->in_ifindex = get_u32(attrs[NFQA_IFINDEX_INDEV], 0);
	flow->out_ifindex = get_u32(attrs[NFQA_IFINDEX_OUTDEV], 0);
	/* With br_netfilter configured, those two are the bridge itself. */
	if (packet.key.bridged) {
		flow->in_ifindex = get_u32(attrs[NFQA_IFINDEX_PHYSINDEV],
					   flow->in_ifindex);
		flow->out_ifindex = get_u32(attrs[NFQA_IFINDEX_PHYSOUTDEV],
					    flow->out_ifindex);
	}
	take(&packet);
}

bool queue_read(void (*take)(const struct queued_packet *packet))
{
	static char bufs[QUEUE_READ_PACKETS][MESSAGE_SIZE]
		__attribute__((aligned(8)));
	struct mmsghdr messages[QUEUE_READ_PACKETS] = { 0 };
	struct iovec parts[QUEUE_READ_PACKETS];
	int count;

	for (int i = 0; i < QUEUE_READ_PACKETS; i++) {
		parts[i] = (struct iovec){ bufs[i], MESSAGE_SIZE };
		messages[i].msg_hdr.msg_iov = &parts[i];
		messages[i].msg_hdr.msg_iovlen = 1;
	}
	count = recvmmsg(mnl_socket_get_fd(nl), messages, QUEUE_READ_PACKETS, 0,
			 NULL);
	for (int i = 0; i < count; i++) {
		const struct nlmsghdr *message = (const void *)bufs[i];

		if (mnl_nlmsg_ok(message, (int)messages[i].msg_len))
			decode(message, take);
	}
	return count == QUEUE_READ_PACKETS;
}

void queue_accept(uint32_t id)
{
	struct nlmsghdr *message;

	if (verdicts_len + VERDICT_SIZE > sizeof(verdicts))
		queue_flush();
	message = nfq_nlmsg_put(verdicts + verdicts_len, NFQNL_MSG_VERDICT,
				queue);
	nfq_nlmsg_verdict_put(message, (int)id, NF_ACCEPT);
	verdicts_len += message->nlmsg_len;
}

void queue_flush(void)
{
	/* A verdict that was not given would keep its packet for ever. */
	while (verdicts_len &&
	       mnl_socket_sendto(nl, verdicts, verdicts_len) < 0 &&
	       (errno == ENOBUFS || errno == ENOMEM))
		;
	verdicts_len = 0;
}
