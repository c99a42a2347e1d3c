// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Sends and hears hellos. */
#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <tpp/memmap.h>

#include "neighbours.h"

/*
 * IEEE 802's first EtherType for local use. Speaking LLDP would show switches a
 * second neighbour beside the host's own lldpd.
 */
#define HELLO_TYPE ETH_P_802_EX1
#define HELLO_MAGIC "TPPh"
/* A hello may have to share a queue with traffic, so several may be lost. */
#define HOLD_TIME (10 * NS_PER_S)
#define ANSWER_GAP NS_PER_S
#define READ_BATCH 64

struct hello {
	char magic[4];
	uint8_t version, zero;
	uint16_t port; /* big-endian */
	char node[CLUSTER_NAME_LEN];
};

static const uint8_t nearest_bridge[ETH_ALEN] = {
	0x01, 0x80, 0xc2, 0, 0, 0x0e
};

static bool takes_part(const struct link *link)
{
	const struct tpp_port_info *info = link ? &link->port.info : NULL;

	return link && link->attached && info->status & TPP_LINK_CARRIER &&
	       (info->role == TPP_ROLE_HOST || info->role == TPP_ROLE_FABRIC);
}

static bool send_hello(int fd, const struct hello *hello,
		       const struct sockaddr_ll *to, int bypass)
{
	return !setsockopt(fd, SOL_PACKET, PACKET_QDISC_BYPASS, &bypass,
			   sizeof(bypass)) &&
	       sendto(fd, hello, sizeof(*hello), 0, (const struct sockaddr *)to,
		      sizeof(*to)) > 0;
}

/*
 * An overloaded link must not seem to have failed, or its reservations would go. So
 * a hello passes the qdisc by, unless the device's own ring is full.
 */
static void say_hello(const struct neighbours *neighbours,
		      const struct link *link)
{
	struct hello hello = { HELLO_MAGIC, CLUSTER_VERSION,
			       .port = htons(link->port.info.number) };
	struct sockaddr_ll to = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(HELLO_TYPE),
		.sll_ifindex = link->ifindex,
		.sll_halen = ETH_ALEN,
	};
	int fd = task_fd(&neighbours->readable);

	memcpy(to.sll_addr, nearest_bridge, ETH_ALEN);
	snprintf(hello.node, sizeof(hello.node), "%s", neighbours->node);
	if (!send_hello(fd, &hello, &to, true))
		send_hello(fd, &hello, &to, false);
}

static void hear(struct neighbours *neighbours, uint32_t ifindex,
		 const struct hello *hello)
{
	const struct link *link = set_find(&neighbours->links->set, &ifindex);
	struct neighbour *neighbour = set_find(&neighbours->ports, &ifindex);

	if (!neighbour || !takes_part(link) ||
	    memcmp(hello->magic, HELLO_MAGIC, sizeof(hello->magic)) ||
	    hello->version != CLUSTER_VERSION ||
	    hello->node[CLUSTER_NAME_LEN - 1] ||
	    cluster_check_name(hello->node, CLUSTER_NAME_LEN - 1, NULL))
		return;
	/* Of several on one segment, the first stays for as long as it talks. */
	if (*neighbour->name && strcmp(neighbour->name, hello->node))
		return;
	neighbour->heard = now_ns();
	if (*neighbour->name && neighbour->port == ntohs(hello->port))
		return;
	memcpy(neighbour->name, hello->node, sizeof(neighbour->name));
	neighbour->port = ntohs(hello->port);
	if (neighbour->heard - neighbour->answered < ANSWER_GAP)
		return;
	neighbour->answered = neighbour->heard;
	say_hello(neighbours, link);
	neighbours->changed(neighbours->arg);
}

static void on_readable(void *arg)
{
	struct neighbours *neighbours = arg;

	for (int i = 0; i < READ_BATCH; i++) {
		struct sockaddr_ll from = { 0 };
		socklen_t from_len = sizeof(from);
		struct hello hello;
		ssize_t len = recvfrom(task_fd(&neighbours->readable), &hello,
				       sizeof(hello), 0,
				       (struct sockaddr *)&from, &from_len);

		if (len < 0)
			return;
		/* One to our own address could have come from afar. */
		if (len == sizeof(hello) &&
		    from.sll_pkttype == PACKET_MULTICAST)
			hear(neighbours, from.sll_ifindex, &hello);
	}
}

static int filter_hellos(int fd)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS,
			 SKF_AD_OFF + SKF_AD_PROTOCOL),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, HELLO_TYPE, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, sizeof(struct hello)),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sock_fprog program = { sizeof(code) / sizeof(code[0]),
					    code };
	const int yes = 1;

	return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) ?:
		       setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &yes,
				  sizeof(yes));
}

int neighbours_open(struct neighbours *neighbours, struct event_base *base,
		    struct tpp_error *err)
{
	int fd =
		socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int ret;

	set_init(&neighbours->ports, sizeof(struct neighbour),
		 sizeof(uint32_t));
	if (fd >= 0 && !filter_hellos(fd))
		return task_read(&neighbours->readable, base, fd, on_readable,
				 neighbours, err);
	ret = tpp_fail(err, -EIO, "cannot open a packet socket: %s",
		       strerror(errno));
	if (fd >= 0)
		close(fd);
	return ret;
}

void neighbours_close(struct neighbours *neighbours)
{
	task_close(&neighbours->readable);
	set_clear(&neighbours->ports);
}

static void set_membership(const struct neighbours *neighbours,
			   uint32_t ifindex, int option)
{
	struct packet_mreq request = { .mr_ifindex = ifindex,
				       .mr_type = PACKET_MR_MULTICAST,
				       .mr_alen = ETH_ALEN };

	memcpy(request.mr_address, nearest_bridge, ETH_ALEN);
	setsockopt(task_fd(&neighbours->readable), SOL_PACKET, option, &request,
		   sizeof(request));
}

/*
 * Open vSwitch takes every frame of its ports, and only a tap sees them first.
 * A tap costs each packet a run of the filter, so other boxes do without.
 */
static void listen_as_needed(struct neighbours *neighbours)
{
	struct sockaddr_ll address = { .sll_family = AF_PACKET,
				       .sll_protocol = htons(HELLO_TYPE) };

	set_for_each(struct link, link, &neighbours->links->set)
		if (link->attached && link->port.kind == PORT_OVS)
			address.sll_protocol = htons(ETH_P_ALL);
	if (address.sll_protocol != neighbours->protocol &&
	    !bind(task_fd(&neighbours->readable), (struct sockaddr *)&address,
		  sizeof(address)))
		neighbours->protocol = address.sll_protocol;
}

void neighbours_tick(struct neighbours *neighbours)
{
	listen_as_needed(neighbours);
	set_mark_stale(&neighbours->ports);
	set_for_each(struct link, link, &neighbours->links->set) {
		struct neighbour *neighbour;

		if (!takes_part(link))
			continue;
		if (!set_find(&neighbours->ports, &link->ifindex))
			set_membership(neighbours, link->ifindex,
				       PACKET_ADD_MEMBERSHIP);
		neighbour = set_get(&neighbours->ports, &link->ifindex);
		if (neighbour && now_ns() - neighbour->heard > HOLD_TIME)
			*neighbour->name = '\0';
		say_hello(neighbours, link);
	}
	set_for_each(struct neighbour, neighbour, &neighbours->ports) {
		if (!neighbour->node.stale)
			continue;
		set_membership(neighbours, neighbour->ifindex,
			       PACKET_DROP_MEMBERSHIP);
		set_remove(&neighbours->ports, neighbour);
	}
}

const struct neighbour *neighbours_find(const struct neighbours *neighbours,
					uint32_t ifindex)
{
	const struct neighbour *neighbour =
		set_find(&neighbours->ports, &ifindex);

	return neighbour && *neighbour->name ? neighbour : NULL;
}
