// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* From a struct tpp_match back to the words of iptables. */
#include <net/if.h>

#include <tpp/filter.h>
#include <tpp/units.h>

#include "base/private.h"
#include "base/text.h"
#include "filter_names.h"

struct writer {
	struct text out;
	const struct tpp_match *match;
};

/* Writes the test's option, if the filter has that test. */
static bool begin(struct writer *w, unsigned int test, const char *module,
		  const char *option)
{
	if (!(w->match->tests & test))
		return false;
	tpp_text_add(&w->out, "%s%s%s%s ", w->out.len ? " " : "", module,
		     w->match->negate & test ? "! " : "", option);
	return true;
}

static void add_ports(struct text *out, uint16_t min, uint16_t max)
{
	tpp_text_add(out, "%u", min);
	if (max != min)
		tpp_text_add(out, ":%u", max);
}

static void add_interface(struct text *out, uint32_t ifindex)
{
	char name[IF_NAMESIZE];

	if (if_indextoname(ifindex, name))
		tpp_text_add(out, "%s", name);
	else
		tpp_text_add(out, "@%u", ifindex);
}

static void add_mark(struct text *out, uint32_t mark, uint32_t mask)
{
	if (mask == UINT32_MAX)
		tpp_text_add(out, "%u", mark);
	else
		tpp_text_add(out, "0x%x/0x%x", mark, mask);
}

char *tpp_filter_format(const struct tpp_match *match,
			char buf[TPP_FILTER_TEXT_LEN])
{
	struct writer w = { { buf, TPP_FILTER_TEXT_LEN, 0 }, match };
	char text[TPP_TEXT_LEN];

	buf[0] = '\0';
	if (match->family && !(match->tests & (TPP_MATCH_SRC | TPP_MATCH_DST)))
		tpp_text_add(&w.out, "-%u", match->family);
	if (begin(&w, TPP_MATCH_PROTO, "", "-p"))
		tpp_text_add(&w.out, "%s",
			     tpp_protocol_text(match->proto, text));
	if (begin(&w, TPP_MATCH_SRC, "", "-s"))
		tpp_text_add(
			&w.out, "%s",
			tpp_prefix_format(match->src, match->src_len, text));
	if (begin(&w, TPP_MATCH_DST, "", "-d"))
		tpp_text_add(
			&w.out, "%s",
			tpp_prefix_format(match->dst, match->dst_len, text));
	if (begin(&w, TPP_MATCH_SPORT, "", "--sport"))
		add_ports(&w.out, match->sport_min, match->sport_max);
	if (begin(&w, TPP_MATCH_DPORT, "", "--dport"))
		add_ports(&w.out, match->dport_min, match->dport_max);
	if (begin(&w, TPP_MATCH_IN, "", "-i"))
		add_interface(&w.out, match->in_ifindex);
	if (begin(&w, TPP_MATCH_OUT, "", "-o"))
		add_interface(&w.out, match->out_ifindex);
	if (begin(&w, TPP_MATCH_MARK, "-m mark ", "--mark"))
		add_mark(&w.out, match->mark, match->mark_mask);
	if (begin(&w, TPP_MATCH_DSCP, "-m dscp ", "--dscp"))
		tpp_text_add(&w.out, "%u", match->dscp);
	return buf;
}
