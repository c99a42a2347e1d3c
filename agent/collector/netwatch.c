// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Judges a history by the rules. */
#include <string.h>

#include "core/base/inet.h"
#include "netwatch.h"

static bool is_on_side(const struct watch_rule *rule, int side,
		       const uint8_t ip[16])
{
	union tpp_addr addr;

	memcpy(&addr, ip, sizeof(addr));
	return tpp_addr_within(&addr, (const void *)rule->between[side].addr,
			       rule->between[side].len);
}

static bool crosses(const struct watch_rule *rule,
		    const struct tpp_record *record)
{
	for (int side = 0; side < 2; side++)
		if (is_on_side(rule, side, record->src) &&
		    is_on_side(rule, !side, record->dst))
			return true;
	return false;
}

/* The switch to blame is the first that sent the packet back. */
static bool loops(const struct history *history, uint32_t *blame)
{
	for (unsigned int i = 1; i < history->hop_count; i++) {
		uint32_t id = history->hops[i].of[HOP_SWITCH];

		for (unsigned int j = 0; j < i && id != HISTORY_UNKNOWN; j++) {
			if (history->hops[j].of[HOP_SWITCH] != id)
				continue;
			*blame = history->hops[i - 1].of[HOP_SWITCH];
			return true;
		}
	}
	return false;
}

/* A path that is cut short, or shown only in part, may yet have been right. */
static bool breaks(const struct watch_rule *rule, const struct history *history,
		   uint32_t *blame)
{
	bool arrived = !history_dropped(history);

	switch (rule->check) {
	case CHECK_ISOLATION:
		return arrived && crosses(rule, &history->record);
	case CHECK_LOOP:
		return loops(history, blame);
	case CHECK_LENGTH:
		return history->switches > rule->max_hops;
	default:
		return history->whole &&
		       !pattern_matches(&rule->pattern, history, blame) &&
		       (arrived || *blame != HISTORY_UNKNOWN);
	}
}

bool netwatch_judge(struct netwatch *watch, struct history *history)
{
	bool announce = false;

	for (size_t i = 0; i < watch->count; i++) {
		struct watch_rule *rule = &watch->rules[i];
		uint32_t blame = HISTORY_UNKNOWN;
		size_t len;

		if (!flow_filter_matches(&rule->flow, &history->record) ||
		    !breaks(rule, history, &blame))
			continue;
		len = strlen(history->alert);
		if (len + 1 + strlen(rule->name) < sizeof(history->alert))
			stpcpy(stpcpy(history->alert + len, len ? "," : ""),
			       rule->name);
		if (history->alert_switch == HISTORY_UNKNOWN)
			history->alert_switch = blame;
		if (tpp_now_ns() - rule->announced >= NS_PER_S) {
			rule->announced = tpp_now_ns();
			announce = true;
		}
	}
	return announce;
}
