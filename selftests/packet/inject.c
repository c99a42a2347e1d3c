// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * One Ethernet frame.
 *
 *	inject DEVICE HEX [SECONDS]
 *
 * sends it and, given SECONDS, prints the first of the same type to come back.
 */
#include <err.h>
#include <net/ethernet.h>
#include <string.h>
#include <unistd.h>

#include "endpoint.h"

#define JUMBO_MTU 9000

int main(int argc, char **argv)
{
	unsigned char frame[ETH_HLEN + JUMBO_MTU] = { 0 };
	struct ether_header header;
	size_t len;
	ssize_t got;
	int fd;

	if (argc != 3 && argc != 4)
		errx(2, "usage: inject DEVICE HEX [SECONDS]");
	len = from_hex(argv[2], frame, sizeof(frame));
	memcpy(&header, frame, sizeof(header));
	fd = packet_socket(argv[1], header.ether_type);
	if (write(fd, frame, len) < 0)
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
