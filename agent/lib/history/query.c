// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Filters of flows, judged as the datapath judges them. */
#include <string.h>

#include <tpp/filter.h>
#include <tpp/units.h>

#include "core/base/match.h"
#include "query.h"

int flow_filter_parse(const char *text, struct tpp_match *match,
		      struct tpp_error *err)
{
	int ret = tpp_filter_parse(text, match, err);

	if (!ret &&
	    match->tests & (TPP_MATCH_MARK | TPP_MATCH_IN | TPP_MATCH_OUT))
		return tpp_fail(
			err, -EINVAL,
			"a result or history holds no mark or device; test addresses, protocol, ports or DSCP");
	return ret;
}

bool flow_has_ports(const struct tpp_record *record)
{
	return record->sport || record->dport;
}

bool flow_filter_matches(const struct tpp_match *match,
			 const struct tpp_record *record)
{
	union tpp_flow flow = {
		.sport = record->sport,
		.dport = record->dport,
		.proto = record->proto,
		.dscp = record->tos >> 2,
		.family = tpp_ip_family(record->src),
		.has_ports = flow_has_ports(record),
	};

	memcpy(&flow.src, record->src, sizeof(flow.src));
	memcpy(&flow.dst, record->dst, sizeof(flow.dst));
	return tpp_matches(match, &flow);
}
