// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A store searches by numbers. It is asked for all that the names or the called
 * address could mean, and where that is too much, the rest is taken out here.
 */
#include <sys/param.h>

#include "search.h"

#define TRANSLATED \
	(TPP_MATCH_SRC | TPP_MATCH_DST | TPP_MATCH_SPORT | TPP_MATCH_DPORT)
#define RESOLVED_FOR (NS_PER_MS)

struct pass {
	struct search *search;
	uint64_t count, skip;
	uint64_t first, last; /* times */
	history_fn fn; /* NULL while counting */
	void *arg;
};

static int add_note(const struct note *note, void *legend)
{
	legend_add(legend, note);
	return 0;
}

int legend_load(struct legend *legend, struct store *store, unsigned int kinds,
		const struct query *query, struct tpp_error *err)
{
	return store->ops->notes(store, kinds, query, add_note, legend, err);
}

int search_begin(struct search *search, struct store *store,
		 struct tpp_error *err)
{
	return legend_load(&search->names, store, NOTES_OF_NAMES,
			   &search->query, err);
}

/* Returns as legend_resolve(). */
static int resolve(const struct search *search,
		   const struct named_pattern *named, uint64_t time,
		   struct pattern *pattern, struct tpp_error *err)
{
	char numbers[PATTERN_MAX_TEXT + 1];
	int varies = legend_resolve(&search->names, named->text, time, numbers,
				    sizeof(numbers), err);

	if (varies < 0)
		return varies;
	return (named->within ? pattern_parse_within(pattern, numbers, err) : pattern_parse(pattern, numbers, err)) ?:
		       varies;
}

int search_pattern(struct search *search, size_t i, const char *text,
		   bool within, struct tpp_error *err)
{
	struct named_pattern *named = &search->patterns[i];
	int ret;

	named->text = text;
	named->within = within;
	ret = resolve(search, named, 0, &named->widest, err);
	named->varies = ret > 0;
	search->query.patterns[i] = &named->widest;
	return MIN(ret, 0);
}

bool search_path_matches(struct search *search, const struct history *history)
{
	uint64_t time = history->record.time;

	for (size_t i = 0; i < QUERY_MAX_PATTERNS; i++) {
		struct named_pattern *named = &search->patterns[i];

		if (!named->text)
			continue;
		if (named->varies && time - named->time > RESOLVED_FOR) {
			resolve(search, named, time, &named->then, NULL);
			named->time = time;
		}
		if (!pattern_matches(named->varies ? &named->then :
						     &named->widest,
				     history, NULL))
			return false;
	}
	return true;
}

static bool call_matches(const struct search *search, const struct note *call,
			 uint8_t tos)
{
	struct tpp_record record = { .tos = tos };

	note_flow_apply(&call->call, &record);
	return flow_filter_matches(&search->query.flow, &record);
}

/* Only calls that could meet the filter are kept, whatever their DSCP. */
static int take_call(const struct note *call, void *arg)
{
	struct search *search = arg;
	const struct tpp_match *match = &search->query.flow;
	uint8_t dscp = match->dscp + !!(match->negate & TPP_MATCH_DSCP);

	if (call_matches(search, call, dscp << 2)) {
		legend_add(&search->notes, call);
		search->calls_match = true;
	}
	return 0;
}

static bool flow_matches(const struct search *search,
			 const struct tpp_record *record)
{
	struct note call;

	return !search->calls_match ||
	       flow_filter_matches(&search->query.flow, record) ||
	       (legend_flow(&search->notes, NOTE_CALL, record, &call) &&
		call_matches(search, &call, record->tos));
}

static int take(const struct history *history, void *arg)
{
	struct pass *pass = arg;

	if (!flow_matches(pass->search, &history->record) ||
	    !search_path_matches(pass->search, history) ||
	    pass->count++ < pass->skip)
		return 0;
	pass->first = MIN(pass->first, history->record.time);
	pass->last = MAX(pass->last, history->record.time);
	return pass->fn ? pass->fn(history, pass->arg) : 0;
}

/* A store that finds more than is wanted cannot tell which are the newest. */
static void widen(const struct search *search, struct query *query)
{
	bool wider = search->calls_match;

	if (wider)
		query->flow = (struct tpp_match){
			.family = query->flow.family,
			.proto = query->flow.proto,
			.tests = query->flow.tests & TPP_MATCH_PROTO,
			.negate = query->flow.negate & TPP_MATCH_PROTO,
		};
	for (size_t i = 0; i < QUERY_MAX_PATTERNS; i++)
		wider |= search->patterns[i].varies;
	if (wider)
		query->last = 0;
}

int search_run(struct search *search, struct store *store, history_fn fn,
	       void *arg, struct tpp_error *err)
{
	struct pass pass = { .search = search, .first = UINT64_MAX };
	struct query query = search->query, span = query;
	uint64_t last = query.last, skip = 0;
	int ret = 0;

	if (query.flow.tests & TRANSLATED)
		ret = store->ops->notes(store, 1U << NOTE_CALL, &query,
					take_call, search, err);
	widen(search, &query);
	/* A first pass finds when the newest were, so that few notes are needed. */
	if (!ret && last) {
		ret = store->ops->histories(store, &query, take, &pass, err);
		if (ret || !pass.count)
			return ret;
		skip = pass.count - MIN(pass.count, last);
		span.since = pass.first;
		span.until = query.until = pass.last + 1;
	}
	pass = (struct pass){ search, .skip = skip, .fn = fn, .arg = arg };
	return ret ?:
		       legend_load(&search->notes, store, NOTES_OF_NAMES | 1U << NOTE_ENTRY | NOTES_OF_FLOWS, &span, err) ?:
		       store->ops->histories(store, &query, take, &pass, err);
}

void search_end(struct search *search)
{
	legend_clear(&search->names);
	legend_clear(&search->notes);
}
