// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads the path out of a result, and writes it as text. */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "history.h"

_Static_assert(offsetof(struct history, tpp) == sizeof(struct tpp_record),
	       "the TPP must follow its record");

uint64_t wall_clock(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

int history_from_record(struct history *history,
			const struct tpp_record *record, uint64_t time)
{
	size_t len = record->tpp_len;

	memset(&history->drop, 0, sizeof(history->drop));
	if (!tpp_record_drop(record, &history->drop))
		len -= sizeof(history->drop);
	history->record = *record;
	history->record.time = time;
	history->alert[0] = '\0';
	history->alert_switch = HISTORY_UNKNOWN;
	return history_set_tpp(history, record + 1, len, len);
}

size_t history_kept_len(const struct history *history)
{
	size_t len = history->record.tpp_len;

	while (len && !history->tpp[len - 1])
		len--;
	return len;
}

int history_set_tpp(struct history *history, const void *kept, size_t kept_len,
		    size_t len)
{
	if (!kept_len || kept_len > len || len > sizeof(history->tpp))
		return -EBADMSG;
	memcpy(history->tpp, kept, kept_len);
	memset(history->tpp + kept_len, 0, len - kept_len);
	history->record.tpp_len = len;
	return 0;
}

void history_set_name(char *to, size_t size, const void *from, size_t len)
{
	const unsigned char *text = from;

	memset(to, 0, size);
	for (size_t i = 0; i < len && i < size - 1 && text[i]; i++)
		to[i] = isalnum(text[i]) || strchr("-.,", text[i]) ?
				(char)text[i] :
				'_';
}

static void take_value(struct history_hop *hop, const struct tpp_value *value)
{
	static const uint16_t addresses[HOP_FIELDS] = {
		[HOP_SWITCH] = TPP_SWITCH_BASE + TPP_SWITCH_ID,
		[HOP_IN_PORT] = TPP_META_BASE + TPP_META_IN_PORT,
		[HOP_OUT_PORT] = TPP_META_BASE + TPP_META_OUT_PORT,
		[HOP_ENTRY] = TPP_META_BASE + TPP_META_ENTRY,
		[HOP_QUEUE] = TPP_QUEUE_BASE + TPP_QUEUE_BYTES,
	};

	for (int i = 0; i < HOP_FIELDS; i++)
		if (value->address == addresses[i])
			hop->of[i] = i == HOP_QUEUE ? (uint32_t)value->value :
						      value->word;
}

static struct history_hop *add_hop(struct history *history)
{
	struct history_hop *hop = &history->hops[history->hop_count++];

	memset(hop, 0xff, sizeof(*hop));
	return hop;
}

/* Keeps room for the hop of a drop. */
static void add_unknown_hops(struct history *history, unsigned int until)
{
	while (history->hop_count < MIN(until, HISTORY_MAX_HOPS - 1U))
		add_hop(history);
}

/*
 * Whether the last switch that the packet counted is the one that dropped it,
 * for when a partial result does not name that switch. The program runs just
 * before the queue, after the firewall and the search for a neighbour.
 */
static bool ran_before_drop(const struct tpp_drop *drop)
{
	static const char *const earlier[] = { "NETFILTER_", "NEIGH_", "XFRM_",
					       "TC_EGRESS", "PKT_TOO_BIG" };

	for (size_t i = 0; i < sizeof(earlier) / sizeof(earlier[0]); i++)
		if (!strncmp(drop->reason, earlier[i], strlen(earlier[i])))
			return false;
	return drop->out_port;
}

/* A packet that is dropped before its output queue has not run there. */
static void add_drop_hop(struct history *history, bool last_is_unseen)
{
	const struct tpp_drop *drop = &history->drop;
	unsigned int count = history->hop_count;
	struct history_hop *hop;

	if (count && history->hops[count - 1].of[HOP_SWITCH] == drop->switch_id)
		return;
	hop = last_is_unseen && ran_before_drop(drop) ?
		      &history->hops[count - 1] :
		      add_hop(history);
	hop->of[HOP_SWITCH] = drop->switch_id ?: HISTORY_UNKNOWN;
	hop->of[HOP_IN_PORT] = drop->in_port;
	hop->of[HOP_OUT_PORT] = drop->out_port ?: HISTORY_UNKNOWN;
}

/* Returns how many of the hops name their switch. */
static unsigned int add_hops(struct history *history,
			     const struct tpp_result *result)
{
	unsigned int named = 0;
	struct tpp_hop hop;

	for (unsigned int n = 0; !tpp_result_hop(result, n, &hop); n++) {
		struct history_hop *to;

		if (history->partial)
			add_unknown_hops(history, hop.index);
		if (history->hop_count == HISTORY_MAX_HOPS - 1)
			break;
		to = add_hop(history);
		for (unsigned int i = 0; i < hop.count; i++)
			if (!hop.values[i].absent && !hop.values[i].unnamed)
				take_value(to, &hop.values[i]);
		named += to->of[HOP_SWITCH] != HISTORY_UNKNOWN;
	}
	return named;
}

int history_decode(struct history *history)
{
	const struct tpp_hdr *header = (const void *)history->tpp;
	struct tpp_result result;
	unsigned int named, seen;
	int ret = tpp_result_from_record(&result, &history->record, NULL);

	if (ret && ret != -EOPNOTSUPP)
		return ret;
	history->app = be16toh(header->app);
	history->switches = header->hop;
	history->hop_count = 0;
	history->partial = !ret && (result.flags & TPP_F_PARTIAL ||
				    tpp_result_aggregate(&result));
	/* The hop of a SUM is no switch. */
	named = ret || tpp_result_aggregate(&result) == TPP_OP_SUM ?
			0 :
			add_hops(history, &result);
	seen = history->hop_count;
	/* Or a pattern would take the window's end for the path's. */
	if (history->partial)
		add_unknown_hops(history, history->switches);
	history->whole = named == history->switches;
	if (history_dropped(history))
		add_drop_hop(history, history->hop_count > seen);
	return 0;
}

/* This runs for every stored packet, where printf() would be felt. */
static char *put_number(char *at, uint32_t number, const char *unknown)
{
	char digits[10];
	size_t len = 0;

	if (number == HISTORY_UNKNOWN)
		return stpcpy(at, unknown);
	do {
		digits[len++] = (char)('0' + number % 10);
		number /= 10;
	} while (number);
	while (len)
		*at++ = digits[--len];
	return at;
}

size_t history_list(const struct history *history, enum hop_field field,
		    char text[HISTORY_LIST_LEN])
{
	char *at = text;

	*at++ = '[';
	for (unsigned int i = 0; i < history->hop_count; i++) {
		if (i)
			*at++ = ',';
		at = put_number(at, history->hops[i].of[field], "null");
	}
	return stpcpy(at, "]") - text;
}

size_t history_links(const struct history *history, bool ports,
		     char text[HISTORY_LIST_LEN])
{
	char *at = text;

	for (unsigned int i = 0; i < history->hop_count; i++) {
		if (i)
			*at++ = ' ';
		at = put_number(at, history->hops[i].of[HOP_SWITCH], "?");
		if (!ports)
			continue;
		*at++ = ':';
		at = put_number(at, history->hops[i].of[HOP_OUT_PORT], "?");
	}
	*at = '\0';
	return at - text;
}

static const char *read_number(const char *at, uint32_t *number)
{
	*number = isdigit((unsigned char)*at) ? strtoul(at, NULL, 10) :
						HISTORY_UNKNOWN;
	at += strcspn(at, ": ");
	return *at ? at + 1 : at;
}

void history_read_links(struct history *history, const char *text)
{
	history->hop_count = 0;
	while (*text && history->hop_count < HISTORY_MAX_HOPS) {
		struct history_hop *hop = add_hop(history);

		text = read_number(text, &hop->of[HOP_SWITCH]);
		text = read_number(text, &hop->of[HOP_OUT_PORT]);
	}
}
