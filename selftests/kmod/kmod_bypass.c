// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * kmod_bypass COUNT
 *
 * Sends empty datagrams from a to b of kmod.sh, through a packet socket that
 * bypasses the qdisc, as traffic generators do.
 */
#include <err.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/socket.h>

/* clang-format off */
static const unsigned char frame[] = {
	2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 0x08, 0x00,
	0x45, 0, 0, 28, 0, 0, 0, 0, 64, 17, 0x66, 0xcf, 10, 0, 0, 1, 10, 0, 0, 2,
	0, 9, 0, 9, 0, 8, 0, 0,
};
/* clang-format on */

int main(int argc, char **argv)
{
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
				  .sll_ifindex = (int)if_nametoindex("eth0") };
	long count = argc == 2 ? strtol(argv[1], NULL, 10) : 0;
	int fd = socket(AF_PACKET, SOCK_RAW, 0), on = 1;

	if (count <= 0)
		errx(2, "usage: kmod_bypass COUNT");
	if (fd < 0 ||
	    setsockopt(fd, SOL_PACKET, PACKET_QDISC_BYPASS, &on, sizeof(on)))
		err(1, "a packet socket");
	while (count--)
		if (sendto(fd, frame, sizeof(frame), 0, (struct sockaddr *)&to,
			   sizeof(to)) < 0)
			err(1, "send");
	return 0;
}
