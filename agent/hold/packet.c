// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds a queued packet's flow. */
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <string.h>

#include "queue.h"

#define PORTS_LEN 4

/* These two return where the transport header is, or 0. */
static size_t parse_ipv4(const uint8_t *data, size_t len,
			 struct queued_packet *packet)
{
	struct flow_key *key = &packet->key;
	struct iphdr ip;

	if (len < sizeof(ip))
		return 0;
	memcpy(&ip, data, sizeof(ip));
	memset(key->src + 10, 0xff, 2);
	memset(key->dst + 10, 0xff, 2);
	memcpy(key->src + 12, &ip.saddr, sizeof(ip.saddr));
	memcpy(key->dst + 12, &ip.daddr, sizeof(ip.daddr));
	key->proto = ip.protocol;
	packet->flow.dscp = ip.tos >> 2;
	return ip.ihl * 4U < sizeof(ip) ? 0 : ip.ihl * 4U;
}

static size_t parse_ipv6(const uint8_t *data, size_t len,
			 struct queued_packet *packet)
{
	struct flow_key *key = &packet->key;
	struct ip6_hdr ip;
	size_t at = sizeof(ip);

	if (len < sizeof(ip))
		return 0;
	memcpy(&ip, data, sizeof(ip));
	memcpy(key->src, &ip.ip6_src, sizeof(key->src));
	memcpy(key->dst, &ip.ip6_dst, sizeof(key->dst));
	key->ipv6 = true;
	key->proto = ip.ip6_nxt;
	packet->flow.dscp = ntohl(ip.ip6_flow) >> 22 & 0x3f;
	while (key->proto == IPPROTO_HOPOPTS || key->proto == IPPROTO_ROUTING ||
	       key->proto == IPPROTO_DSTOPTS) {
		if (at + sizeof(struct ip6_ext) > len)
			return 0;
		key->proto = data[at];
		at += (data[at + 1] + 1) * 8;
	}
	return at;
}

bool packet_parse(const uint8_t *data, size_t len, struct queued_packet *packet)
{
	struct held_flow *flow = &packet->flow;
	struct flow_key *key = &packet->key;
	size_t at = 0;

	if (len && data[0] >> 4 == 4)
		at = parse_ipv4(data, len, packet);
	else if (len && data[0] >> 4 == 6)
		at = parse_ipv6(data, len, packet);
	if (!at || at + PORTS_LEN > len ||
	    (key->proto != IPPROTO_TCP && key->proto != IPPROTO_UDP))
		return false;
	memcpy(&key->sport, data + at, sizeof(key->sport));
	memcpy(&key->dport, data + at + sizeof(key->sport), sizeof(key->dport));
	memcpy(flow->src, key->src, sizeof(flow->src));
	memcpy(flow->dst, key->dst, sizeof(flow->dst));
	flow->sport = ntohs(key->sport);
	flow->dport = ntohs(key->dport);
	flow->proto = key->proto;
	return true;
}
