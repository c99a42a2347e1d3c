// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Picks one user's results out of a batch. */
#include <string.h>

#include "client/overlap.h"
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
	if (!set_find(filter->owners->addresses, flow.local))
		return false;
	if (!sockets_recent_owner(filter->owners->sockets, &flow, &owner))
		return owner == uid;
	feed->lost++;
	return false;
}

static bool is_watched(const struct result_filter *filter,
		       struct watched *watched, const struct tpp_record *record)
{
	if (watched->closed == watched->flow.cookie ||
	    !tpp_flow_has_record(&watched->flow, record))
		return false;
	if (record->time < watched->open_until)
		return true;
	if (owners_has_closed(filter->owners, &watched->flow)) {
		watched->closed = watched->flow.cookie;
		return false;
	}
	watched->open_until = now_ns() + TPP_SOCKET_CHECK_MS * NS_PER_MS;
	return true;
}

static bool is_wanted(const struct result_filter *filter, uid_t uid,
		      struct watched *watched, int app,
		      const struct tpp_record *record, struct feed *feed)
{
	if (watched->flow.cookie)
		return is_watched(filter, watched, record);
	return record->kind < TPP_RECORD_QUEUE_UP &&
	       (app != TPP_APP_BUILTIN ||
		is_on_own_socket(filter, uid, record, feed));
}

static uint16_t app_of(const struct tpp_record *record)
{
	const struct tpp_rule_info ran = { .program = record + 1,
					   .program_len = record->tpp_len };

	return rule_app(&ran);
}

bool result_filter_send(const struct result_filter *filter,
			const struct caller *caller, struct watched *watched,
			struct feed *feed, const void *records, size_t len)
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
		if (!allowed ||
		    !is_wanted(filter, caller->uid, watched, app, record, feed))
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
