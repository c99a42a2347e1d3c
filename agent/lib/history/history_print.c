// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Prints histories. */
#include <string.h>
#include <time.h>

#include <tpp/units.h>

#include "common/process_text.h"
#include "common/result_json.h"
#include "history_print.h"

static char *put_end(char *at, const uint8_t ip[16], uint16_t port)
{
	char text[TPP_TEXT_LEN];

	tpp_ip_format(ip, text);
	if (!port)
		return stpcpy(at, text);
	return at + sprintf(at, tpp_ip_family(ip) == 6 ? "[%s]:%u" : "%s:%u",
			    text, port);
}

char *flow_text(const struct tpp_record *record, char text[FLOW_TEXT_LEN])
{
	char proto[TPP_TEXT_LEN];
	char *at = text + sprintf(text, "%s ",
				  tpp_protocol_text(record->proto, proto));

	at = stpcpy(put_end(at, record->src, record->sport), " > ");
	put_end(at, record->dst, record->dport);
	return text;
}

char *time_text(uint64_t time, char text[TIME_TEXT_LEN])
{
	time_t seconds = (time_t)(time / NS_PER_S);
	struct tm local;
	size_t len = strftime(text, TIME_TEXT_LEN, "%F %T",
			      localtime_r(&seconds, &local));

	snprintf(text + len, TIME_TEXT_LEN - len, ".%06u",
		 (unsigned int)(time % NS_PER_S / 1000));
	return text;
}

static const char *hop_label(const struct history *history, unsigned int i,
			     const struct legend *legend,
			     char label[TPP_LABEL_LEN])
{
	const uint32_t *of = history->hops[i].of;

	return legend_label(legend, of[HOP_SWITCH], of[HOP_OUT_PORT],
			    history->record.time, label);
}

/* `field` is HOP_IN_PORT or HOP_ENTRY. */
static const char *hop_meaning(const struct history *history, unsigned int i,
			       const struct legend *legend,
			       enum hop_field field)
{
	const uint32_t *of = history->hops[i].of;

	return legend_text(legend, field == HOP_ENTRY ? NOTE_ENTRY : NOTE_PORT,
			   of[HOP_SWITCH], of[field], history->record.time);
}

static void print_meanings(const struct history *history, unsigned int i,
			   const struct legend *legend, FILE *to)
{
	const char *entry = hop_meaning(history, i, legend, HOP_ENTRY);
	char label[TPP_LABEL_LEN];

	if (hop_label(history, i, legend, label))
		fprintf(to, " at %s", label);
	if (entry)
		fprintf(to, " (%s)", entry);
}

static void print_flow_notes(const struct history *history,
			     const struct legend *legend, FILE *to)
{
	char text[FLOW_TEXT_LEN];
	struct note note;

	if (legend_flow(legend, NOTE_CALL, &history->record, &note)) {
		put_end(text, note.call.dst, note.call.dport);
		fprintf(to, "called %s ", text);
	}
	if (legend_flow(legend, NOTE_SENDER, &history->record, &note))
		fprintf(to, "from %s ", process_text(&note.process).text);
	if (legend_flow(legend, NOTE_RECEIVER, &history->record, &note))
		fprintf(to, "to %s ", process_text(&note.process).text);
}

void history_print_path(const struct history *history,
			const struct legend *legend, FILE *to)
{
	static const char *const names[HOP_FIELDS] = { "switch", "in", "out",
						       "entry", "queue" };

	for (unsigned int i = 0; i < history->hop_count; i++) {
		const uint32_t *values = history->hops[i].of;
		bool shown = false;

		fputs(i ? " |" : "|", to);
		for (int field = 0; field < HOP_FIELDS; field++) {
			if (values[field] == HISTORY_UNKNOWN)
				continue;
			fprintf(to, " %s %u", names[field], values[field]);
			shown = true;
		}
		if (history->partial && !shown)
			fputs(" ?", to);
		if (!history_dropped(history) || i + 1 < history->hop_count)
			print_meanings(history, i, legend, to);
	}
	if (history->switches > history->hop_count)
		fprintf(to, " | %u switches in all", history->switches);
	if (history_dropped(history)) {
		fprintf(to, " DROPPED %s", history->drop.reason);
		print_meanings(history, history->hop_count - 1, legend, to);
	}
	if (*history->alert)
		fprintf(to, " ALERT %s", history->alert);
	if (history->alert_switch != HISTORY_UNKNOWN)
		fprintf(to, " at switch %u", history->alert_switch);
}

void history_print_text(const struct history *history,
			const struct legend *legend, FILE *to)
{
	char time[TIME_TEXT_LEN], flow[FLOW_TEXT_LEN];

	fprintf(to, "%s %s length %u ", time_text(history->record.time, time),
		flow_text(&history->record, flow), history->record.length);
	print_flow_notes(history, legend, to);
	history_print_path(history, legend, to);
	fputc('\n', to);
}

static json_t *known_or_null(uint32_t number)
{
	return number == HISTORY_UNKNOWN ? json_null() : json_integer(number);
}

static json_t *alert_json(const struct history *history)
{
	json_t *rules = json_array();

	for (const char *name = history->alert; *name;) {
		size_t len = strcspn(name, ",");

		json_array_append_new(rules, json_stringn(name, len));
		name += len + (name[len] == ',');
	}
	return json_pack("{so so}", "rules", rules, "switch",
			 known_or_null(history->alert_switch));
}

/* A history's record has no struct tpp_drop behind it, whatever its kind. */
static json_t *packet_json(const struct history *history)
{
	struct history copy = *history;
	struct tpp_hdr *header = (void *)copy.tpp;
	json_t *object;

	copy.record.kind = TPP_RECORD_RECEIVED;
	object = result_json(&copy.record);
	if (object)
		return object;
	/* Its layout hides the hops, so leave the program out. */
	header->ver_count = TPP_WIRE_VERSION << 4;
	return result_json(&copy.record);
}

static void add_meanings(json_t *object, const struct history *history,
			 const struct legend *legend)
{
	json_t *hops = json_array();
	char label[TPP_LABEL_LEN];

	for (unsigned int i = 0; i < history->hop_count; i++)
		json_array_append_new(
			hops,
			json_pack("{ss? ss? ss?}", "name",
				  hop_label(history, i, legend, label), "in",
				  hop_meaning(history, i, legend, HOP_IN_PORT),
				  "entry",
				  hop_meaning(history, i, legend, HOP_ENTRY)));
	json_object_set_new(object, "path_names", hops);
}

/* As tpp watch has them: one for each of `hops`, which `path` may not match. */
static void add_hop_names(json_t *object, const struct history *history,
			  const struct legend *legend)
{
	json_t *names = json_array();
	char label[TPP_LABEL_LEN];
	struct tpp_result result;
	struct tpp_hop hop;
	int ret = tpp_result_from_record(&result, &history->record, NULL);

	for (unsigned int n = 0; !ret && !tpp_result_hop(&result, n, &hop);
	     n++) {
		struct tpp_hop_place at = tpp_hop_place(hop.values, hop.count);

		if (hop.count || hop.state == TPP_HOP_RAN)
			json_array_append_new(
				names,
				json_pack("s?",
					  legend_label(legend, at.id,
						       at.out_port,
						       history->record.time,
						       label)));
	}
	json_object_set_new(object, "hop_names", names);
}

static void add_flow_notes(json_t *object, const struct history *history,
			   const struct legend *legend)
{
	char src[TPP_TEXT_LEN], dst[TPP_TEXT_LEN];
	struct note note;

	for (int kind = NOTE_SENDER; kind <= NOTE_RECEIVER; kind++) {
		json_t *process;

		if (!legend_flow(legend, kind, &history->record, &note))
			continue;
		process = process_json(&note.process);
		json_object_set_new(process, "box", json_string(note.box));
		json_object_set_new(object, note_kind_name(kind), process);
	}
	if (legend_flow(legend, NOTE_CALL, &history->record, &note))
		json_object_set_new(object, "called",
				    json_pack("{ss si ss si}", "src",
					      tpp_ip_format(note.call.src, src),
					      "sport", note.call.sport, "dst",
					      tpp_ip_format(note.call.dst, dst),
					      "dport", note.call.dport));
}

void history_print_json(const struct history *history,
			const struct legend *legend, FILE *to)
{
	json_t *object = packet_json(history), *path = json_array();

	for (unsigned int i = 0; i < history->hop_count; i++)
		json_array_append_new(
			path, known_or_null(history->hops[i].of[HOP_SWITCH]));
	json_object_set_new(
		object, "kind",
		json_string(tpp_record_kind_name(history->record.kind)));
	json_object_set_new(object, "path", path);
	if (legend) {
		add_meanings(object, history, legend);
		add_hop_names(object, history, legend);
		add_flow_notes(object, history, legend);
	}
	if (history_dropped(history))
		json_object_set_new(object, "drop", drop_json(&history->drop));
	if (*history->alert)
		json_object_set_new(object, "alert", alert_json(history));
	if (!json_dumpf(object, to, JSON_REAL_PRECISION(6)))
		fputc('\n', to);
	json_decref(object);
}
