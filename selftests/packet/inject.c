// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * One Ethernet frame.
 *
 *	inject DEVICE HEX [SECONDS]
 *
 * sends it and, given SECONDS, prints the first of the same type to come back.
 *
 *	inject -t OFFSET DEVICE HEX
 *
 * labels it as a guest's driver would a GSO packet with its TCP header at OFFSET.
 */
#include <err.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>
#include <net/ethernet.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "endpoint.h"

#define JUMBO_MTU 9000

#define SEGMENT_LEN 16

static ssize_t write_as_tcp(int fd, unsigned char *frame, size_t len,
			    int offset)
{
	bool v4 = frame[ETH_HLEN] >> 4 == 4;
	struct virtio_net_hdr label = {
		.flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
		.gso_type = v4 ? VIRTIO_NET_HDR_GSO_TCPV4 :
				 VIRTIO_NET_HDR_GSO_TCPV6,
		.gso_size = SEGMENT_LEN,
		.csum_start = offset,
		.csum_offset = offsetof(struct tcphdr, check),
	};
	const struct iovec parts[] = { { &label, sizeof(label) },
				       { frame, len } };

	set_option(fd, SOL_PACKET, PACKET_VNET_HDR, 1);
	return writev(fd, parts, 2);
}

int main(int argc, char **argv)
{
	unsigned char frame[ETH_HLEN + JUMBO_MTU] = { 0 };
	struct ether_header header;
	size_t len;
	ssize_t got;
	int fd, tcp = 0;

	if (argc == 5 && !strcmp(argv[1], "-t")) {
		tcp = number(argv[2], JUMBO_MTU);
		argc -= 2;
		argv += 2;
	}
	if (argc != 3 && argc != 4)
		errx(2,
		     "usage: inject DEVICE HEX [SECONDS], or inject -t OFFSET DEVICE HEX");
	len = from_hex(argv[2], frame, sizeof(frame));
	memcpy(&header, frame, sizeof(header));
	fd = packet_socket(argv[1], header.ether_type);
	if ((tcp ? write_as_tcp(fd, frame, len, tcp) : write(fd, frame, len)) <
	    0)
		err(1, "send %zu bytes", len);
	if (argc == 3)
		return 0;
	set_timeout(fd, number(argv[3], MAX_WAIT));
	got = read(fd, frame, sizeof(frame));
	if (got < 0)
		err(1, "no reply");
	print_hex(frame, got);
	return 0;
}
