// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* IP addresses and prefixes, in the control protocol's 16-byte form. */
#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include <tpp/units.h>

#include "private.h"

#define IP_BITS 128
#define V4_OFFSET 12
#define V4_PREFIX_BITS (V4_OFFSET * 8)

static const uint8_t v4_prefix[V4_OFFSET] = { [10] = 0xff, [11] = 0xff };

int tpp_ip_family(const uint8_t ip[16])
{
	return memcmp(ip, v4_prefix, V4_OFFSET) ? 6 : 4;
}

int tpp_ip_parse(const char *text, uint8_t ip[16], struct tpp_error *err)
{
	uint8_t parsed[16];

	memcpy(parsed, v4_prefix, V4_OFFSET);
	if (inet_pton(AF_INET, text, parsed + V4_OFFSET) != 1 &&
	    inet_pton(AF_INET6, text, parsed) != 1)
		return tpp_fail(
			err, -EINVAL,
			"'%.64s' is not an IP address; write one like 10.0.0.1 or fd00::1",
			text);
	memcpy(ip, parsed, sizeof(parsed));
	return 0;
}

char *tpp_ip_format(const uint8_t ip[16], char buf[TPP_TEXT_LEN])
{
	if (tpp_ip_family(ip) == 4)
		inet_ntop(AF_INET, ip + V4_OFFSET, buf, TPP_TEXT_LEN);
	else
		inet_ntop(AF_INET6, ip, buf, TPP_TEXT_LEN);
	return buf;
}

/* The length that a dotted netmask stands for, or -1. */
static int netmask_length(const char *text)
{
	uint32_t mask, hosts;

	if (inet_pton(AF_INET, text, &mask) != 1)
		return -1;
	hosts = ~ntohl(mask);
	return hosts & (hosts + 1) ? -1 : __builtin_popcount(mask);
}

static int parse_length(const char *text, unsigned int max, unsigned int *len,
			struct tpp_error *err)
{
	int from_mask = max == IP_BITS ? -1 : netmask_length(text);
	uint64_t number = from_mask;

	if (from_mask < 0 && tpp_number_parse(text, 0, max, &number, NULL))
		return tpp_fail(
			err, -EINVAL,
			"'/%.64s' is not a prefix length; give one from 0 to %u",
			text, max);
	*len = IP_BITS - max + number;
	return 0;
}

int tpp_prefix_parse(const char *text, uint8_t ip[16], uint8_t *len,
		     struct tpp_error *err)
{
	const char *slash = strchrnul(text, '/');
	unsigned int bits = IP_BITS;
	char address[TPP_TEXT_LEN];
	uint8_t parsed[16];
	int ret;

	snprintf(address, sizeof(address), "%.*s", (int)(slash - text), text);
	ret = tpp_ip_parse(address, parsed, err);
	if (!ret && *slash)
		ret = parse_length(slash + 1,
				   strchr(address, ':') ? IP_BITS : 32, &bits,
				   err);
	if (ret)
		return ret;
	for (unsigned int bit = bits; bit < IP_BITS; bit++)
		parsed[bit / 8] &= ~(0x80 >> bit % 8);
	memcpy(ip, parsed, sizeof(parsed));
	*len = bits;
	return 0;
}

char *tpp_prefix_format(const uint8_t ip[16], uint8_t len,
			char buf[TPP_TEXT_LEN])
{
	size_t used;

	if (tpp_ip_family(ip) == 4 && len >= V4_PREFIX_BITS) {
		tpp_ip_format(ip, buf);
		len -= V4_PREFIX_BITS;
	} else {
		inet_ntop(AF_INET6, ip, buf, TPP_TEXT_LEN);
	}
	used = strlen(buf);
	snprintf(buf + used, TPP_TEXT_LEN - used, "/%u", len);
	return buf;
}
