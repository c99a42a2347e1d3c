// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* From the words of iptables to a struct tpp_match. */
#include <errno.h>
#include <net/if.h>
#include <string.h>

#include <tpp/filter.h>
#include <tpp/units.h>

#include "base/private.h"
#include "filter_names.h"

#define BLANKS " \t\r\n"
#define MAX_DSCP 63
#define PORT_TESTS (TPP_MATCH_SPORT | TPP_MATCH_DPORT)
#define BY_MARK                                                               \
	"for any other test, let iptables or nftables set a mark and select " \
	"it with -m mark --mark N"

struct parser {
	char words[TPP_MAX_FILTER_LEN + 1]; /* the text, cut up as it is read */
	char *next;
	const char *blame; /* the word that an error is about */
	struct tpp_match match;
	unsigned int seen; /* TPP_MATCH_*; "-p all" is seen but tests nothing */
	unsigned int test; /* of the option that is being read */
	bool negated;
	const char *ports_at;
	const char *module_at; /* of -m tcp and its like */
	uint8_t module_proto;
	struct tpp_error *err;
};

static int set_family(struct parser *p, int family)
{
	if (p->match.family && p->match.family != family)
		return tpp_fail(
			p->err, -EINVAL,
			"the filter mixes IPv4 and IPv6; add one rule for each");
	p->match.family = family;
	return 0;
}

static int read_prefix(struct parser *p, char *text)
{
	bool source = p->test == TPP_MATCH_SRC;
	uint8_t *ip = source ? p->match.src : p->match.dst;
	uint8_t *len = source ? &p->match.src_len : &p->match.dst_len;
	int ret;

	if (strchr(text, ','))
		return tpp_fail(
			p->err, -EINVAL,
			"a filter takes one prefix here; add one rule for each");
	ret = tpp_prefix_parse(text, ip, len, p->err);
	return ret ? ret : set_family(p, tpp_ip_family(ip));
}

static int read_protocol(struct parser *p, char *text)
{
	int ret = tpp_protocol_parse(text, &p->match.proto, p->err);

	if (ret || p->match.proto)
		return ret;
	if (p->negated)
		return tpp_fail(p->err, -EINVAL,
				"'! -p all' matches nothing; name a protocol");
	p->match.tests &= ~TPP_MATCH_PROTO;
	return 0;
}

static int read_ports(struct parser *p, char *text)
{
	struct tpp_match *m = &p->match;

	p->ports_at = text;
	if (p->test == TPP_MATCH_SPORT)
		return tpp_ports_parse(text, &m->sport_min, &m->sport_max,
				       p->err);
	return tpp_ports_parse(text, &m->dport_min, &m->dport_max, p->err);
}

/* iptables reads a leading zero as octal, which is seldom what was meant. */
static int read_number(struct parser *p, const char *text, uint64_t max,
		       uint64_t *number)
{
	if (text[0] == '0' && text[1] >= '0' && text[1] <= '9')
		return tpp_fail(
			p->err, -EINVAL,
			"'%.64s' could be octal or decimal; drop the leading zero or write 0x",
			text);
	return tpp_number_parse(text, 0, max, number, p->err);
}

static int read_mark(struct parser *p, char *text)
{
	uint64_t mark = 0, mask = UINT32_MAX;
	char *slash = strchr(text, '/');
	int ret;

	if (slash)
		*slash = '\0';
	ret = read_number(p, text, UINT32_MAX, &mark);
	if (!ret && slash)
		ret = read_number(p, slash + 1, UINT32_MAX, &mask);
	if (ret)
		return ret;
	p->match.mark = mark;
	p->match.mark_mask = mask;
	if (mark & ~mask)
		return tpp_fail(
			p->err, -EINVAL,
			"the mark has bits outside its mask, so no packet has it; write 0x%x/0x%x",
			p->match.mark & p->match.mark_mask, p->match.mark_mask);
	return 0;
}

static int read_dscp(struct parser *p, char *text)
{
	uint64_t dscp = 0;
	int ret = read_number(p, text, MAX_DSCP, &dscp);

	p->match.dscp = dscp;
	return ret;
}

static int read_dscp_class(struct parser *p, char *text)
{
	return tpp_dscp_class_parse(text, &p->match.dscp, p->err);
}

static int read_interface(struct parser *p, char *name)
{
	uint32_t *ifindex = p->test == TPP_MATCH_IN ? &p->match.in_ifindex :
						      &p->match.out_ifindex;
	uint64_t number;

	*ifindex = if_nametoindex(name);
	if (*ifindex)
		return 0;
	/* How tpp_filter_format() shows an interface that has gone. */
	if (name[0] == '@' &&
	    !tpp_number_parse(name + 1, 1, INT32_MAX, &number, NULL)) {
		*ifindex = number;
		return 0;
	}
	if (name[strlen(name) - 1] == '+')
		return tpp_fail(
			p->err, -EINVAL,
			"a filter names one interface, not a pattern; " BY_MARK);
	return tpp_fail(p->err, -ENODEV,
			"there is no interface '%.64s'; 'ip link' lists them",
			name);
}

static int read_module(struct parser *p, char *text)
{
	uint8_t proto;

	if (!strcasecmp(text, "mark") || !strcasecmp(text, "dscp"))
		return 0;
	if (tpp_protocol_parse(text, &proto, NULL) ||
	    !tpp_protocol_has_ports(proto))
		return tpp_fail(
			p->err, -EINVAL,
			"the match '%.64s' is not supported, only tcp, udp, mark and dscp; " BY_MARK,
			text);
	if (p->module_at && proto != p->module_proto)
		return tpp_fail(
			p->err, -EINVAL,
			"a packet has one protocol; add one rule for each");
	p->module_at = text;
	p->module_proto = proto;
	return 0;
}

static const struct option {
	const char *names[3];
	unsigned int test;
	int (*read)(struct parser *p, char *text);
	int family; /* for the options that take no value */
} options[] = {
	{ { "-p", "--protocol", "--proto" },
	  TPP_MATCH_PROTO,
	  read_protocol,
	  0 },
	{ { "-s", "--source", "--src" }, TPP_MATCH_SRC, read_prefix, 0 },
	{ { "-d", "--destination", "--dst" }, TPP_MATCH_DST, read_prefix, 0 },
	{ { "--sport", "--source-port" }, TPP_MATCH_SPORT, read_ports, 0 },
	{ { "--dport", "--destination-port" }, TPP_MATCH_DPORT, read_ports, 0 },
	{ { "--mark" }, TPP_MATCH_MARK, read_mark, 0 },
	{ { "--dscp" }, TPP_MATCH_DSCP, read_dscp, 0 },
	{ { "--dscp-class" }, TPP_MATCH_DSCP, read_dscp_class, 0 },
	{ { "-i", "--in-interface" }, TPP_MATCH_IN, read_interface, 0 },
	{ { "-o", "--out-interface" }, TPP_MATCH_OUT, read_interface, 0 },
	{ { "-m", "--match" }, 0, read_module, 0 },
	{ { "-4", "--ipv4" }, 0, NULL, 4 },
	{ { "-6", "--ipv6" }, 0, NULL, 6 },
	{ { NULL }, 0, NULL, 0 },
};

static char *next_word(struct parser *p)
{
	char *word = p->next + strspn(p->next, BLANKS);

	p->next = word + strcspn(word, BLANKS);
	if (!*word)
		return NULL;
	if (*p->next)
		*p->next++ = '\0';
	p->blame = word;
	return word;
}

static const struct option *find_option(struct parser *p, const char *word)
{
	struct tpp_suggestion near = { .word = word };

	for (const struct option *option = options; option->names[0];
	     option++) {
		for (int i = 0; i < 3 && option->names[i]; i++) {
			if (!strcmp(word, option->names[i]))
				return option;
			tpp_suggest(&near, option->names[i]);
		}
	}
	if (near.best[0])
		tpp_error_set(
			p->err, 0, 0,
			"'%.64s' is not a filter option (did you mean %s?); " BY_MARK,
			word, near.best);
	else
		tpp_error_set(
			p->err, 0, 0,
			"'%.64s' is not a filter option: those are -p, -s, -d, --sport, --dport, -i, -o, --mark, --dscp, --dscp-class, -4 and -6; " BY_MARK,
			word);
	return NULL;
}

static int read_option(struct parser *p, char *word)
{
	char *value =
		word[0] == '-' && word[1] == '-' ? strchr(word, '=') : NULL;
	const struct option *option;

	if (value)
		*value++ = '\0';
	option = find_option(p, word);
	if (!option)
		return -EINVAL;
	if (p->negated && !option->test)
		return tpp_fail(
			p->err, -EINVAL,
			"%s cannot be negated; put '!' just before a test",
			word);
	if (p->seen & option->test)
		return tpp_fail(
			p->err, -EINVAL,
			"%s repeats a test; add one rule for each value", word);
	if (option->family && value)
		return tpp_fail(p->err, -EINVAL, "%s takes no value; remove it",
				word);
	if (option->family)
		return set_family(p, option->family);
	if (!value)
		value = next_word(p);
	if (!value || !*value || *value == '-')
		return tpp_fail(p->err, -EINVAL, "%s needs a value after it",
				word);
	if (!strcmp(value, "!"))
		return tpp_fail(p->err, -EINVAL,
				"'!' goes before the option: ! %s", word);
	p->test = option->test;
	p->seen |= option->test;
	p->match.tests |= option->test;
	p->match.negate |= p->negated ? option->test : 0;
	return option->read(p, value);
}

static int check_protocol(struct parser *p)
{
	struct tpp_match *match = &p->match;
	bool named = match->tests & ~match->negate & TPP_MATCH_PROTO;

	if (p->module_at && !(p->seen & TPP_MATCH_PROTO)) {
		match->tests |= TPP_MATCH_PROTO;
		match->proto = p->module_proto;
	} else if (p->module_at &&
		   (!named || match->proto != p->module_proto)) {
		p->blame = p->module_at;
		return tpp_fail(p->err, -EINVAL,
				"-m %s contradicts -p; remove one",
				p->module_at);
	}
	if (match->tests & PORT_TESTS && named &&
	    !tpp_protocol_has_ports(match->proto)) {
		p->blame = p->ports_at;
		return tpp_fail(
			p->err, -EINVAL,
			"this protocol has no ports; use -p tcp or -p udp, or drop the port");
	}
	return 0;
}

static int read_words(struct parser *p)
{
	char *word;

	while ((word = next_word(p))) {
		int ret;

		p->negated = !strcmp(word, "!");
		if (p->negated)
			word = next_word(p);
		if (!word)
			return tpp_fail(p->err, -EINVAL,
					"'!' needs a test after it");
		ret = read_option(p, word);
		if (ret)
			return ret;
	}
	return check_protocol(p);
}

static void locate(const char *text, size_t offset, struct tpp_error *err)
{
	err->line = 1;
	err->column = 1;
	for (size_t i = 0; i < offset; i++) {
		err->line += text[i] == '\n';
		err->column = text[i] == '\n' ? 1 : err->column + 1;
	}
}

int tpp_filter_parse(const char *text, struct tpp_match *match,
		     struct tpp_error *err)
{
	struct parser p = { .next = p.words, .blame = p.words, .err = err };
	size_t len;
	int ret;

	if (!text)
		text = "";
	len = strnlen(text, sizeof(p.words));
	if (len > TPP_MAX_FILTER_LEN)
		return tpp_fail(err, -E2BIG,
				"the filter is too long; use at most %d bytes",
				TPP_MAX_FILTER_LEN);
	memcpy(p.words, text, len);
	ret = read_words(&p);
	if (!ret)
		*match = p.match;
	else if (err)
		locate(text, p.blame - p.words, err);
	return ret;
}
