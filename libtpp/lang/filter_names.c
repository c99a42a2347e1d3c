// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Protocols, services and DSCP classes by name. */
#include <ctype.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#include <tpp/units.h>

#include "base/private.h"
#include "filter_names.h"

#define LOOKUP_SPACE 2048
#define DSCP_EF 46

/* These work without /etc/protocols, which containers often lack. */
static const struct protocol {
	const char *name;
	uint8_t number;
} protocols[] = {
	{ "tcp", IPPROTO_TCP },
	{ "udp", IPPROTO_UDP },
	{ "icmp", IPPROTO_ICMP },
	{ "icmpv6", IPPROTO_ICMPV6 },
	{ "ipv6-icmp", IPPROTO_ICMPV6 },
	{ "sctp", IPPROTO_SCTP },
	{ "dccp", IPPROTO_DCCP },
	{ "udplite", IPPROTO_UDPLITE },
	{ "gre", IPPROTO_GRE },
	{ "esp", IPPROTO_ESP },
	{ "ah", IPPROTO_AH },
	{ "all", 0 },
	{ NULL, 0 },
};

const char *tpp_protocol_name(uint8_t proto)
{
	/* Stops before "all", which is a filter's word and no protocol. */
	for (const struct protocol *p = protocols; p->number; p++)
		if (p->number == proto)
			return p->name;
	return NULL;
}

const char *tpp_protocol_text(uint8_t proto, char buf[TPP_TEXT_LEN])
{
	const char *name = tpp_protocol_name(proto);

	if (!name)
		snprintf(buf, TPP_TEXT_LEN, "%u", proto);
	return name ?: buf;
}

bool tpp_protocol_has_ports(uint8_t proto)
{
	return proto == IPPROTO_TCP || proto == IPPROTO_UDP ||
	       proto == IPPROTO_SCTP || proto == IPPROTO_DCCP ||
	       proto == IPPROTO_UDPLITE;
}

int tpp_protocol_parse(const char *text, uint8_t *proto, struct tpp_error *err)
{
	struct tpp_suggestion near = { .word = text };
	struct protoent entry, *found = NULL;
	char space[LOOKUP_SPACE];
	uint64_t number = 0;
	int ret;

	for (const struct protocol *p = protocols; p->name; p++) {
		if (!strcasecmp(text, p->name)) {
			*proto = p->number;
			return 0;
		}
		tpp_suggest(&near, p->name);
	}
	getprotobyname_r(text, &entry, space, sizeof(space), &found);
	if (found && found->p_proto <= UINT8_MAX) {
		*proto = found->p_proto;
		return 0;
	}
	if (near.best[0])
		return tpp_fail(err, -EINVAL,
				"unknown protocol '%.64s'; did you mean %s?",
				text, near.best);
	if (!isdigit((unsigned char)text[0]))
		return tpp_fail(
			err, -EINVAL,
			"unknown protocol '%.64s'; use a name such as tcp, or a number",
			text);
	ret = tpp_number_parse(text, 0, UINT8_MAX, &number, err);
	*proto = number;
	return ret;
}

/* An empty text leaves `port` as it is. */
static int parse_port(const char *text, uint16_t *port, struct tpp_error *err)
{
	struct servent entry, *found = NULL;
	char space[LOOKUP_SPACE];
	uint64_t number;

	if (!*text)
		return 0;
	if (!tpp_number_parse(text, 0, UINT16_MAX, &number, NULL)) {
		*port = number;
		return 0;
	}
	getservbyname_r(text, NULL, &entry, space, sizeof(space), &found);
	if (!found)
		return tpp_fail(
			err, -EINVAL,
			"'%.64s' is not a port; give a number up to 65535, a name from /etc/services, or a range like 80:90",
			text);
	*port = ntohs(found->s_port);
	return 0;
}

int tpp_ports_parse(char *text, uint16_t *min, uint16_t *max,
		    struct tpp_error *err)
{
	char *colon = strchr(text, ':');
	int ret;

	*min = 0;
	*max = UINT16_MAX;
	if (colon)
		*colon = '\0';
	ret = parse_port(text, min, err);
	if (!ret)
		ret = parse_port(colon ? colon + 1 : text, max, err);
	if (!ret && *min > *max)
		return tpp_fail(err, -EINVAL,
				"the port range runs backwards; write %u:%u",
				*max, *min);
	return ret;
}

static bool is_between(char c, char first, char last)
{
	return c >= first && c <= last;
}

int tpp_dscp_class_parse(const char *text, uint8_t *dscp, struct tpp_error *err)
{
	size_t len = strlen(text);

	if (!strcasecmp(text, "BE"))
		*dscp = 0;
	else if (!strcasecmp(text, "EF"))
		*dscp = DSCP_EF;
	else if (len == 3 && !strncasecmp(text, "CS", 2) &&
		 is_between(text[2], '0', '7'))
		*dscp = (text[2] - '0') << 3;
	else if (len == 4 && !strncasecmp(text, "AF", 2) &&
		 is_between(text[2], '1', '4') && is_between(text[3], '1', '3'))
		*dscp = (text[2] - '0') << 3 | (text[3] - '0') << 1;
	else
		return tpp_fail(
			err, -EINVAL,
			"unknown DSCP class '%.64s'; use BE, EF, CS0 to CS7, or AF11 to AF43",
			text);
	return 0;
}
