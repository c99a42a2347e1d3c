// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Picks one user's results out of a batch. */
#include <string.h>

#include "result_filter.h"
#include "rules/rules.h"

static bool is_on_own_socket(const struct result_filter *filter, uid_t uid,
			     const struct tpp_record *record, struct feed *feed)
{
	bool inward = record->kind == TPP_RECORD_RECEIVED;
	struct socket_flow flow = {
		.local_port = inward ? record->dport : record->sport,
		.remote_port = inward ? record->sport : record->dport,
		.proto = record->proto,
	};
	uid_t owner;

	memcpy(flow.local, inward ? record->dst : record->src,
	       sizeof(flow.local));
	memcpy(flow.remote, inward ? record->src : record->dst,
	       sizeof(flow.remote));
	/* A socket bound to any address would match a guest's flow too. */
	if (!set_find(filter->addresses, flow.local))
		return false;
	if (!sockets_recent_owner(filter->sockets, &flow, &owner))
		return owner == uid;
	feed->lost++;
	return false;
}

static uint16_t app_of(const struct tpp_record *record)
{
	const struct tpp_rule_info ran = { .program = record + 1,
					   .program_len = record->tpp_len };

	return rule_app(&ran);
}

bool result_filter_send(const struct result_filter *filter,
			const struct caller *caller, struct feed *feed,
			const void *records, size_t len)
{
	static _Alignas(struct tpp_record) char kept[DATAPATH_BATCH];
	bool allowed = false;
	size_t kept_len = 0;
	int app = -1;

	for_each_record(record, records, len) {
		size_t size = TPP_RECORD_SIZE(record->tpp_len);

		if (app_of(record) != app) {
			app = app_of(record);
			allowed = caller_may_act(
				caller, policies_find(filter->policies, app));
		}
		if (!allowed || record->kind >= TPP_RECORD_QUEUE_UP ||
		    (app == TPP_APP_BUILTIN &&
		     !is_on_own_socket(filter, caller->uid, record, feed)))
			continue;
		if (kept_len + size > sizeof(kept)) {
			feed_send(feed, kept, kept_len);
			kept_len = 0;
		}
		memcpy(kept + kept_len, record, size);
		kept_len += size;
	}
	return feed_send(feed, kept, kept_len);
}
