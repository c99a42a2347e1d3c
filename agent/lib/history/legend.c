// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps the notes of each subject in order of time. */
#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

#include "base/text.h"
#include "legend.h"
#include "pattern.h"

/*
 * A note may be younger than the history that it explains: clocks differ, and a
 * name or process is looked up only after a result has shown the need.
 */
#define ENTRY_SLACK (2 * NS_PER_S)
#define SLACK (10 * NS_PER_S)
/* No history has it. */
#define NO_SWITCH (HISTORY_UNKNOWN - 1)

struct key {
	uint32_t kind, switch_id, number;
	struct note_flow flow;
};

struct meaning {
	struct meaning *earlier;
	uint64_t time, seen;
	size_t len;
	char bytes[]; /* the text; or of a flow, the whole item */
};

struct subject {
	struct key key;
	struct meaning *latest;
};

static size_t key_len(const struct key *key)
{
	return NOTES_OF_FLOWS >> key->kind & 1 ? sizeof(*key) :
						 offsetof(struct key, flow);
}

/* Whether one holds nothing that the other does not. */
static bool repeats(const struct meaning *kept, const struct note *note,
		    const void *bytes, size_t len)
{
	return kept && kept->time == note->time && kept->len == len &&
	       !memcmp(kept->bytes, bytes, len);
}

void legend_add(struct legend *legend, const struct note *note)
{
	bool of_flow = note_is(note, NOTES_OF_FLOWS);
	struct key key = { note->kind, of_flow ? 0 : note->switch_id,
			   note->number, note->flow };
	uint8_t item[NOTE_MAX_ITEM], *end = item;
	struct meaning **at, *meaning = NULL;
	struct subject *subject;

	legend->subjects.value_size = sizeof(*subject);
	legend->subjects.max_count = LEGEND_MAX_NOTES;
	subject = dict_obtain(&legend->subjects, &key, key_len(&key));
	legend->full |= !subject;
	if (!subject)
		return;
	subject->key = key;
	if (of_flow)
		stream_put_note(&end, note);
	else
		put_bytes(&end, note->text, strlen(note->text) + 1);
	for (at = &subject->latest; *at && (*at)->time > note->time;)
		at = &(*at)->earlier;
	if (repeats(*at, note, item, end - item)) {
		(*at)->seen = MAX((*at)->seen, note->seen);
		return;
	}
	if (legend->count < LEGEND_MAX_NOTES)
		meaning = malloc(sizeof(*meaning) + (end - item));
	legend->full |= !meaning;
	if (!meaning)
		return;
	*meaning = (struct meaning){ *at, note->time, note->seen, end - item };
	memcpy(meaning->bytes, item, meaning->len);
	*at = meaning;
	legend->count++;
}

void legend_clear(struct legend *legend)
{
	for (size_t i = 0; i < legend->subjects.count; i++) {
		struct subject *subject = dict_value(&legend->subjects, i);

		for (struct meaning *m = subject->latest, *next; m; m = next) {
			next = m->earlier;
			free(m);
		}
	}
	dict_clear(&legend->subjects);
	*legend = (struct legend){ 0 };
}

static const struct subject *find(const struct legend *legend,
				  const struct key *key)
{
	return legend ? dict_find(&legend->subjects, key, key_len(key)) : NULL;
}

/* The latest that held at `time`, or else the first that came within `slack`. */
static const struct meaning *meaning_at(const struct subject *subject,
					uint64_t time, uint64_t slack,
					uint64_t lasts)
{
	const struct meaning *m = subject ? subject->latest : NULL,
			     *next = NULL;

	for (; m && m->time > time; m = m->earlier)
		next = m;
	/* Several boxes may have said the same, and some have stopped since. */
	for (const struct meaning *same = m;
	     same && same->len == m->len &&
	     !memcmp(same->bytes, m->bytes, m->len);
	     same = same->earlier)
		if (time <= MAX(same->seen, same->time) + lasts)
			return same;
	return next && next->time - time <= slack ? next : NULL;
}

const char *legend_text(const struct legend *legend, enum note_kind kind,
			uint32_t switch_id, uint32_t number, uint64_t time)
{
	const struct key key = { .kind = kind, switch_id, number };
	const struct meaning *meaning = meaning_at(
		find(legend, &key), time,
		kind == NOTE_ENTRY ? ENTRY_SLACK : SLACK, NOTE_LASTS);

	return meaning && *meaning->bytes ? meaning->bytes : NULL;
}

char *legend_label(const struct legend *legend, uint32_t switch_id,
		   uint32_t port, uint64_t time, char label[TPP_LABEL_LEN])
{
	const char *name = legend_text(legend, NOTE_SWITCH, switch_id, 0, time);
	const char *device =
		legend_text(legend, NOTE_PORT, switch_id, port, time);
	struct text text = { label, TPP_LABEL_LEN, 0 };

	if (!name)
		return NULL;
	tpp_text_add(&text, "%s", name);
	if (device)
		tpp_text_add(&text, ":%s", device);
	else if (port && port != HISTORY_UNKNOWN)
		tpp_text_add(&text, ":%u", port);
	return label;
}

bool legend_flow(const struct legend *legend, enum note_kind kind,
		 const struct tpp_record *record, struct note *note)
{
	const struct key key = { .kind = kind, .flow = note_flow_of(record) };
	const struct meaning *meaning =
		meaning_at(find(legend, &key), record->time, SLACK,
			   NOTE_FLOW_REPEAT + SLACK);
	struct reader in = { 0 };

	if (meaning)
		in = (struct reader){ (const uint8_t *)meaning->bytes + 1,
				      meaning->len - 1, false };
	return meaning && !stream_get_note(&in, note);
}

/* Turning names into numbers. */

struct resolver {
	const struct legend *legend;
	uint64_t time;
	struct text out;
	bool varies;
	unsigned int found;
};

enum verdict {
	NEVER,
	NOT_THEN,
	THEN
};

/* Before its first note, a number is taken to have had its first name. */
static enum verdict goes_by(struct resolver *r, const struct subject *subject,
			    const char *name)
{
	const struct meaning *then = NULL;
	bool ever = false, always = true;

	for (const struct meaning *m = subject->latest; m; m = m->earlier) {
		bool same = !strcmp(m->bytes, name);

		ever |= same;
		always &= same;
		if (!then || then->time > r->time)
			then = m;
	}
	if (!ever)
		return NEVER;
	r->varies |= !always;
	return !r->time || !strcmp(then->bytes, name) ? THEN : NOT_THEN;
}

static void add_choice(struct resolver *r, uint32_t id, const char *port)
{
	tpp_text_add(&r->out, "%s%u%s%s", r->found++ ? "|" : "", id,
		     port ? ":" : "", port ?: "");
}

static bool is_number(const char *text)
{
	uint64_t number;

	return !tpp_number_parse(text, 0, UINT32_MAX, &number, NULL);
}

#define legend_for_each(subject, legend)                                       \
	for (size_t i_ = 0; i_ < (legend)->subjects.count &&                   \
			    ((subject) = dict_value(&(legend)->subjects, i_)); \
	     i_++)

/* Returns whether that switch has ever had such a port. */
static bool add_ports(struct resolver *r, uint32_t id, const char *port,
		      bool then)
{
	const struct subject *subject;
	bool ever = false;
	char number[16];

	if (!port || is_number(port)) {
		if (then)
			add_choice(r, id, port);
		return true;
	}
	legend_for_each(subject, r->legend) {
		enum verdict verdict =
			subject->key.kind == NOTE_PORT &&
					subject->key.switch_id == id ?
				goes_by(r, subject, port) :
				NEVER;

		ever |= verdict != NEVER;
		snprintf(number, sizeof(number), "%u", subject->key.number);
		if (then && verdict == THEN)
			add_choice(r, id, number);
	}
	return ever;
}

bool legend_knows(const struct legend *legend, const char *name)
{
	struct resolver r = { .legend = legend };
	const struct subject *subject;

	legend_for_each(subject, legend)
		if (subject->key.kind == NOTE_SWITCH &&
		    goes_by(&r, subject, name) != NEVER)
			return true;
	return false;
}

static int resolve_choice(struct resolver *r, char *port, struct tpp_error *err)
{
	const char *name = strsep(&port, ":");
	const struct subject *subject;
	bool has_port = false;
	uint64_t id;

	if (!is_number(name) && legend_knows(r->legend, name)) {
		legend_for_each(subject, r->legend) {
			enum verdict verdict =
				subject->key.kind == NOTE_SWITCH ?
					goes_by(r, subject, name) :
					NEVER;

			if (verdict != NEVER)
				has_port |= add_ports(r, subject->key.switch_id,
						      port, verdict == THEN);
		}
	} else if (!tpp_number_parse(name + (*name == 's' || *name == 'S'), 0,
				     UINT32_MAX, &id, NULL)) {
		has_port = add_ports(r, id, port, true);
	} else {
		return tpp_fail(
			err, -EINVAL,
			"'%.63s' is no switch ID, nor a name that the store knows for that time; write 3 or leaf2, leaf2:swp3 for one port, 3|4 for either, '.' for any switch or '*' for several",
			name);
	}
	return has_port ?
		       0 :
		       tpp_fail(
			       err, -EINVAL,
			       "'%.32s' is no port number, nor the name of a port of %.63s that the store knows",
			       port, name);
}

int legend_resolve(const struct legend *legend, const char *pattern,
		   uint64_t time, char *out, size_t size, struct tpp_error *err)
{
	struct resolver r = { legend, time, { out, size, 0 }, false, 0 };
	char copy[PATTERN_MAX_TEXT + 1], *rest;
	int ret = 0;

	*out = '\0';
	r.out.len =
		snprintf(copy, sizeof(copy), "%s", pattern) > PATTERN_MAX_TEXT ?
			size :
			0;
	for (char *word = strtok_r(copy, PATTERN_SEPARATORS, &rest);
	     word && !ret; word = strtok_r(NULL, PATTERN_SEPARATORS, &rest)) {
		if (!strcmp(word, ".") || !strcmp(word, "*")) {
			tpp_text_add(&r.out, "%s ", word);
			continue;
		}
		for (r.found = 0; word && !ret;)
			ret = resolve_choice(&r, strsep(&word, "|"), err);
		if (!r.found)
			add_choice(&r, NO_SWITCH, NULL);
		tpp_text_add(&r.out, " ");
	}
	if (!ret && r.out.len >= size)
		return tpp_fail(err, -E2BIG,
				"a pattern takes at most %d characters",
				PATTERN_MAX_TEXT);
	return ret ?: r.varies;
}
