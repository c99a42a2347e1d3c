// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <net/ethernet.h>
#include <netinet/in.h>
#include <pcap/dlt.h>
#include <string.h>

#include "frame.h"

/* A cooked header ends in the ethertype too, but is this much longer. */
#define COOKED_EXCESS 2

static unsigned int byte_at(const struct frame *f, size_t off)
{
	return off < f->len ? f->byte[off] : 0;
}

static unsigned int half_at(const struct frame *f, size_t off)
{
	return byte_at(f, off) << 8 | byte_at(f, off + 1);
}

static void parse_ip4(struct frame *f)
{
	f->version = 4;
	f->fragment = half_at(f, f->l3 + 6) & 0x3fff;
	f->proto = (int)byte_at(f, f->l3 + 9);
	f->l4 = f->l3 + (size_t)(byte_at(f, f->l3) & 0xf) * 4;
	f->unicast &= byte_at(f, f->l3 + 16) < 224;
}

static void parse_ip6(struct frame *f)
{
	f->version = 6;
	f->proto = (int)byte_at(f, f->l3 + 6);
	f->l4 = f->l3 + 40;
	f->unicast &= byte_at(f, f->l3 + 24) != 0xff;
	while (f->l4 < f->len &&
	       (f->proto == IPPROTO_HOPOPTS || f->proto == IPPROTO_ROUTING ||
		f->proto == IPPROTO_FRAGMENT || f->proto == IPPROTO_DSTOPTS)) {
		f->fragment |= f->proto == IPPROTO_FRAGMENT;
		f->proto = (int)byte_at(f, f->l4);
		f->l4 += (size_t)(byte_at(f, f->l4 + 1) + 1) * 8;
	}
}

static void parse(struct frame *f)
{
	unsigned int type;

	f->version = 0;
	f->proto = 0;
	f->fragment = false;
	f->unicast = !(f->byte[0] & 1);
	for (f->l3 = ETH_HLEN;; f->l3 += 4) {
		type = half_at(f, f->l3 - 2);
		if (type != ETH_P_8021Q && type != ETH_P_8021AD)
			break;
	}
	if (type == ETH_P_IP)
		parse_ip4(f);
	else if (type == ETH_P_IPV6)
		parse_ip6(f);
	if (f->proto == IPPROTO_TCP)
		f->payload = f->l4 + (size_t)(byte_at(f, f->l4 + 12) >> 4) * 4;
}

bool frame_load(struct frame *f, int link_type, const unsigned char *data,
		size_t len)
{
	static const unsigned char made_up[2 * ETH_ALEN] = { 2, 0, 0, 0, 0, 1,
							     2, 0, 0, 0, 0, 2 };
	size_t excess = link_type == DLT_LINUX_SLL ? COOKED_EXCESS : 0;

	if ((!excess && link_type != DLT_EN10MB) || len < ETH_HLEN + excess ||
	    len > sizeof(f->byte))
		return false;
	f->len = len - excess;
	memcpy(f->byte, data + excess, f->len);
	if (excess)
		memcpy(f->byte, made_up, sizeof(made_up));
	parse(f);
	return true;
}
