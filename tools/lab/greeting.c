// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A router steers by a port only once a frame has told it who is there. Real
 * links carry ARP, but a lab's neighbours are static, so each port asks once.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <netinet/ether.h>
#include <netpacket/packet.h>
#include <string.h>
#include <unistd.h>

#include "cli.h"
#include "netns.h"

static int ask(int fd, const struct port *port)
{
	struct ether_arp arp = {
		.ea_hdr = { htons(ARPHRD_ETHER), htons(ETH_P_IP), ETH_ALEN,
			    sizeof(arp.arp_spa), htons(ARPOP_REQUEST) }
	};
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
				  .sll_protocol = htons(ETH_P_ARP),
				  .sll_ifindex = (int)if_nametoindex(port->dev),
				  .sll_halen = ETH_ALEN };

	memcpy(arp.arp_sha, ether_aton(port_mac(port).text), ETH_ALEN);
	memcpy(to.sll_addr, ether_aton(port_mac(port->peer).text), ETH_ALEN);
	inet_pton(AF_INET, node_addr(port->node).text, arp.arp_spa);
	inet_pton(AF_INET, node_addr(port->peer->node).text, arp.arp_tpa);
	if (sendto(fd, &arp, sizeof(arp), 0, (void *)&to, sizeof(to)) < 0)
		return cli_fail("%s cannot send on %s: %s", port->node->name,
				port->dev, strerror(errno));
	return 0;
}

static int greet_from(const struct lab *lab, const struct node *node, void *arg)
{
	int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0), status = 0;

	(void)lab;
	(void)arg;
	if (fd < 0)
		return cli_fail("cannot open a packet socket: %s",
				strerror(errno));
	for_each_port(port, node)
		status = status ?: ask(fd, port);
	close(fd);
	return status;
}

int greet_neighbours(const struct lab *lab)
{
	if (lab->settings.switch_kind != LAB_ROUTER)
		return 0;
	for_each_node(node, &lab->topology)
		if (!node->is_host && netns_call(lab, node, greet_from, NULL))
			return EXIT_FAILURE;
	return 0;
}
