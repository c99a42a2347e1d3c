// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Frames other than IP, such as TPP's own ethertype. They are read as each bridge
 * passes them up, by when they have their mark. A virtio header goes with each,
 * so that a checksum which was left to the NIC still is.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>

#include "cli/cli.h"
#include "intake.h"

#define TAG_LEN 4
#define ADDRESSES_LEN (2UL * ETH_ALEN)
#define LONGEST_FRAME (ETH_HLEN + 2 * TAG_LEN + ETH_MAX_MTU)
#define ANCILLARY(what) ((uint32_t)(SKF_AD_OFF + SKF_AD_##what))

struct copy {
	int ifindex; /* that it leaves by */
	size_t len;
	struct virtio_net_hdr offloads;
	uint8_t frame[];
};

static int set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value));
}

int copies_open(const struct wire_plan *plan, unsigned int thread)
{
	struct sock_filter steps[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, ANCILLARY(PROTOCOL)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_IP, 7, 0),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_IPV6, 6, 0),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, ANCILLARY(IFINDEX)),
		BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, WIRE_FIRST_IFINDEX, 0, 4),
		BPF_STMT(BPF_ALU | BPF_SUB | BPF_K, WIRE_FIRST_IFINDEX),
		BPF_STMT(BPF_ALU | BPF_MOD | BPF_K,
			 WIRE_IFINDEXES * plan->threads),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, WIRE_IFINDEXES * thread, 0,
			 1),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sock_fprog filter = { ARRAY_SIZE(steps), steps };
	const struct sockaddr_ll all = { AF_PACKET,
					 .sll_protocol = htons(ETH_P_ALL) };
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (fd < 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter,
		       sizeof(filter)) ||
	    set_option(fd, SOL_SOCKET, SO_RCVMARK, 1) ||
	    set_option(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1) ||
	    set_option(fd, SOL_PACKET, PACKET_VNET_HDR, 1) ||
	    set_option(fd, SOL_PACKET, PACKET_AUXDATA, 1) ||
	    bind(fd, (const void *)&all, sizeof(all)))
		return -errno;
	set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, INTAKE_SOCKET_BYTES);
	set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, INTAKE_SOCKET_BYTES);
	return fd;
}

/* The kernel has taken the outer VLAN tag out of the frame. */
static void put_tag_back(struct copy *copy, const struct tpacket_auxdata *aux)
{
	const uint16_t tag[] = { htons(aux->tp_vlan_tpid),
				 htons(aux->tp_vlan_tci) };
	uint8_t *at = copy->frame + ADDRESSES_LEN;

	if (!(aux->tp_status & TP_STATUS_VLAN_VALID))
		return;
	memmove(at + TAG_LEN, at, copy->len - ADDRESSES_LEN);
	memcpy(at, tag, TAG_LEN);
	copy->len += TAG_LEN;
	if (copy->offloads.flags & VIRTIO_NET_HDR_F_NEEDS_CSUM)
		copy->offloads.csum_start += TAG_LEN;
}

static int read_one(int fd, const struct wire_plan *plan,
		    struct arrival *arrival)
{
	_Alignas(struct cmsghdr) char control[128];
	struct virtio_net_hdr offloads;
	uint8_t frame[LONGEST_FRAME];
	struct iovec parts[] = { { &offloads, sizeof(offloads) },
				 { frame, sizeof(frame) } };
	struct tpacket_auxdata aux = { 0 };
	struct sockaddr_ll from;
	struct msghdr message = { .msg_name = &from,
				  .msg_namelen = sizeof(from),
				  .msg_iov = parts,
				  .msg_iovlen = ARRAY_SIZE(parts),
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };
	ssize_t len = recvmsg(fd, &message, 0);
	struct copy *copy;
	int wire;

	if (len < 0)
		return -errno;
	len -= sizeof(offloads);
	if (len < ETH_HLEN || message.msg_flags & MSG_TRUNC)
		return -EMSGSIZE;
	wire = (from.sll_ifindex - WIRE_FIRST_IFINDEX) / WIRE_IFINDEXES;
	copy = cli_alloc(1, sizeof(*copy) + len + TAG_LEN);
	*arrival =
		(struct arrival){ .line = plan->line_of[wire], .copy = copy };
	for (struct cmsghdr *c = CMSG_FIRSTHDR(&message); c;
	     c = CMSG_NXTHDR(&message, c)) {
		if (c->cmsg_level == SOL_PACKET)
			memcpy(&aux, CMSG_DATA(c), sizeof(aux));
		else if (c->cmsg_type == SO_MARK)
			memcpy(&arrival->mark, CMSG_DATA(c), sizeof(uint32_t));
	}
	copy->ifindex = WIRE_PORT_IFINDEX(wire, !(arrival->mark & 1));
	copy->len = len;
	copy->offloads = offloads;
	memcpy(copy->frame, frame, len);
	put_tag_back(copy, &aux);
	return 0;
}

size_t copies_read(int fd, const struct wire_plan *plan,
		   struct arrival *arrivals, uint32_t *lost)
{
	struct tpacket_stats stats = { 0 };
	socklen_t len = sizeof(stats);
	size_t count = 0;

	while (count < INTAKE_BATCH) {
		int ret = read_one(fd, plan, &arrivals[count]);

		if (ret && ret != -EINVAL && ret != -EMSGSIZE)
			return count;
		count += !ret;
		*lost += !!ret;
	}
	/* Only a socket with this many waiting can have overflowed. */
	getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, &stats, &len);
	*lost += stats.tp_drops;
	return count;
}

int copy_send(int fd, struct copy *copy)
{
	struct sockaddr_ll to = { AF_PACKET, .sll_ifindex = copy->ifindex };
	struct iovec parts[] = { { &copy->offloads, sizeof(copy->offloads) },
				 { copy->frame, copy->len } };
	const struct msghdr message = { .msg_name = &to,
					.msg_namelen = sizeof(to),
					.msg_iov = parts,
					.msg_iovlen = ARRAY_SIZE(parts) };
	int error = sendmsg(fd, &message, 0) < 0 ? errno : 0;

	free(copy);
	/* A port that is down, or whose MTU is too small, is the link's own loss. */
	return error == ENETDOWN || error == ENOBUFS ? 0 : -error;
}
