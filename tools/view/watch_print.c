// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * One line for each result. This runs for every stamped packet, so it goes
 * round output.h and printf. Nothing it prints needs escaping in JSON.
 */
#include <math.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/names.h"
#include "cli/process.h"
#include "cli/values.h"
#include "lang/carriers.h"
#include "watch.h"

#define MILLION 1000000

/* Results come in runs from one flow, so the last address is worth keeping. */
struct ip_text {
	uint8_t ip[16];
	char text[TPP_TEXT_LEN];
};

static struct ip_text last_src, last_dst;
static char line[4096];
static size_t line_len;

static void write_line(void)
{
	fwrite_unlocked(line, 1, line_len, stdout);
	line_len = 0;
}

static inline void put_bytes(const char *text, size_t len)
{
	if (line_len + len > sizeof(line))
		write_line();
	memcpy(line + line_len, text, len);
	line_len += len;
}

static inline void put(const char *text)
{
	put_bytes(text, strlen(text));
}

static void put_padded(uint64_t number, size_t least_digits)
{
	char digits[20];
	size_t len = 0;

	do {
		digits[sizeof(digits) - ++len] = (char)('0' + number % 10);
		number /= 10;
	} while (number || len < least_digits);
	put_bytes(digits + sizeof(digits) - len, len);
}

static void put_uint(uint64_t number)
{
	put_padded(number, 1);
}

static void put_fraction(double value)
{
	uint64_t millionths = llround(value * MILLION);

	put_uint(millionths / MILLION);
	put(".");
	put_padded(millionths % MILLION, 6);
}

static void put_ip(struct ip_text *last, const uint8_t ip[16])
{
	if (!*last->text || memcmp(last->ip, ip, sizeof(last->ip)) != 0) {
		memcpy(last->ip, ip, sizeof(last->ip));
		tpp_ip_format(ip, last->text);
	}
	put(last->text);
}

static void put_proto(uint8_t proto)
{
	char text[TPP_TEXT_LEN];

	put(tpp_protocol_text(proto, text));
}

static void put_flags(uint8_t flags, const char *quote, const char *between)
{
	for (flags &= RESULT_FLAGS; flags;) {
		put(quote);
		put(tpp_flag_name(flags & -flags));
		put(quote);
		flags &= flags - 1;
		if (flags)
			put(between);
	}
}

static void put_name(const char *name)
{
	put(name ? "\"" : "null");
	put(name ?: "");
	put(name ? "\"" : "");
}

static void json_hop(const struct tpp_hop *hop)
{
	put("{");
	for (unsigned int i = 0; i < hop->count; i++) {
		const struct tpp_value *value = &hop->values[i];

		put(i ? ", \"" : "\"");
		put(value_key(value));
		put("\": ");
		if (value->absent)
			put("null");
		else if (value->unit == TPP_UNIT_LOAD)
			put_fraction(value->value);
		else
			put_uint((uint64_t)value->value);
	}
	put("}");
}

static void json_hops(const struct tpp_result *result)
{
	struct name_label labels[TPP_MAX_HOPS + 1];
	uint8_t indexes[TPP_MAX_HOPS + 1];
	unsigned int shown = 0;
	struct tpp_hop hop;

	put("], \"hops\": [");
	for (unsigned int i = 0;
	     i < ARRAY_SIZE(indexes) && !tpp_result_hop(result, i, &hop); i++) {
		if (hop_is_silent(hop.state, hop.count))
			continue;
		if (shown)
			put(", ");
		json_hop(&hop);
		stpcpy(labels[shown].text, names_hop(result, &hop) ?: "");
		indexes[shown++] = hop.index;
	}
	put("], \"hop_indexes\": [");
	for (unsigned int i = 0; i < shown; i++) {
		if (i)
			put(", ");
		put_uint(indexes[i]);
	}
	put("], \"hop_names\": [");
	for (unsigned int i = 0; i < shown; i++) {
		put(i ? ", " : "");
		put_name(*labels[i].text ? labels[i].text : NULL);
	}
}

static void put_drop(const struct tpp_record *record)
{
	char text[320], id[16] = "null", port[16] = "null";
	char name[TPP_LABEL_LEN + 2] = "null";
	struct tpp_drop drop;

	if (tpp_record_drop(record, &drop))
		return;
	if (drop.switch_id)
		snprintf(id, sizeof(id), "%u", drop.switch_id);
	if (drop.out_port)
		snprintf(port, sizeof(port), "%u", drop.out_port);
	if (tpp_names_switch(names(), drop.switch_id))
		snprintf(name, sizeof(name), "\"%s\"",
			 names_label(drop.switch_id, drop.out_port).text);
	if (out_json)
		snprintf(
			text, sizeof(text),
			", \"drop\": {\"switch\": %s, \"in_port\": %u, \"out_port\": %s, \"reason\": \"%s\"}, \"drop_name\": %s",
			id, drop.in_port, port, drop.reason, name);
	else if (*name == '"')
		snprintf(text, sizeof(text), " (%s) at %s", drop.reason,
			 names_label(drop.switch_id, drop.out_port).text);
	else
		snprintf(text, sizeof(text), " (%s)", drop.reason);
	put(text);
}

static void json_text(const char *key, const char *text)
{
	put(key);
	put_name(*text ? text : NULL);
}

static void put_process(const struct tpp_record *record)
{
	const struct tpp_process_info *process = process_of(record);

	if (!process)
		return;
	if (!out_json) {
		put(record->kind == TPP_RECORD_ECHO ? " | from " : " | to ");
		put(process_text(process).text);
		return;
	}
	put(", \"process\": {\"pid\": ");
	if (process->pid)
		put_uint(process->pid);
	else
		put("null");
	put(", \"uid\": ");
	put_uint(process->uid);
	json_text(", \"command\": ", process->command);
	json_text(", \"unit\": ", process->unit);
	json_text(", \"runtime\": ", process->runtime);
	json_text(", \"container\": ", process->container);
	json_text(", \"pod\": ", process->pod);
	put("}");
}

/* What only a result of wire version 2 has. */
static void put_version_2(const struct tpp_result *result)
{
	const char *aggregate =
		tpp_aggregate_name(tpp_result_aggregate(result));
	int old_switch = tpp_result_old_switch(result);

	if (aggregate) {
		put(out_json ? ", \"aggregate\": \"" : " ");
		put(aggregate);
		put(out_json ? "\"" : "");
	}
	if (old_switch >= 0) {
		put(out_json ? ", \"old_switch\": " : " old switch at hop ");
		put_uint(old_switch);
	}
}

static void json_result(const struct tpp_result *result, uint32_t rule)
{
	const struct tpp_record *record = result->record;

	put("{\"app\": ");
	put_uint(result->app);
	put(", \"src\": \"");
	put_ip(&last_src, record->src);
	put("\", \"dst\": \"");
	put_ip(&last_dst, record->dst);
	put("\", \"proto\": \"");
	put_proto(record->proto);
	put("\", \"sport\": ");
	put_uint(record->sport);
	put(", \"dport\": ");
	put_uint(record->dport);
	put(", \"flags\": [");
	put_flags(result->flags, "\"", ", ");
	json_hops(result);
	put("], \"switches\": ");
	put_uint(result->switches);
	put(", \"kind\": \"");
	put(tpp_record_kind_name(record->kind));
	put("\", \"carrier\": \"");
	put(tpp_carrier_name(record->carrier));
	put("\", \"length\": ");
	put_uint(record->length);
	put(", \"segments\": ");
	put_uint(record->segments);
	put(", \"time_us\": ");
	put_uint(record->time / 1000);
	if (record->reserved[0] & TPP_RECORD_F_COPY)
		put(", \"copy\": true");
	if (record->reserved[0] & TPP_RECORD_F_DUPLICATE)
		put(", \"duplicate\": true");
	put(", \"program_id\": ");
	put_uint(tpp_program_id(result->tpp, result->len));
	if (rule) {
		put(", \"rule\": ");
		put_uint(rule);
	}
	put_version_2(result);
	put_drop(record);
	put_process(record);
	put("}\n");
}

static void text_end(struct ip_text *last, const uint8_t ip[16], uint16_t port)
{
	bool brackets = port && tpp_ip_family(ip) == 6;

	put(brackets ? "[" : "");
	put_ip(last, ip);
	if (port) {
		put(brackets ? "]:" : ":");
		put_uint(port);
	}
}

static void text_hop(const struct tpp_hop *hop, const char *name)
{
	char text[TPP_TEXT_LEN];

	put(" |");
	for (unsigned int i = 0; i < hop->count; i++) {
		const struct tpp_value *value = &hop->values[i];

		put(" ");
		put(value_key(value));
		put("=");
		if (value->absent)
			put("-");
		else if (value->unit == TPP_UNIT_LOAD ||
			 value->unit == TPP_UNIT_BITRATE)
			put(value_text(value->unit, value->value, text));
		else
			put_uint((uint64_t)value->value);
	}
	put(name ? " at " : "");
	put(name ?: "");
}

/* A mark for each switch that a partial result passed and does not hold. */
static void text_gap(const struct tpp_result *result, unsigned int from,
		     unsigned int to)
{
	while (result->flags & TPP_F_PARTIAL && from++ < to)
		put(" | ?");
}

static void text_result(const struct tpp_result *result, uint32_t rule)
{
	const struct tpp_record *record = result->record;
	unsigned int next = 0;
	struct tpp_hop hop;

	put_proto(record->proto);
	put(" ");
	text_end(&last_src, record->src, record->sport);
	put(" > ");
	text_end(&last_dst, record->dst, record->dport);
	if (result->app) {
		put(" app ");
		put_uint(result->app);
	}
	if (record->kind != TPP_RECORD_RECEIVED) {
		put(" ");
		put(tpp_record_kind_name(record->kind));
		put_drop(record);
	}
	if (rule) {
		put(" rule ");
		put_uint(rule);
	}
	if (record->reserved[0] & TPP_RECORD_F_DUPLICATE)
		put(" duplicate");
	put(result->flags & RESULT_FLAGS ? " " : "");
	put_flags(result->flags, "", " ");
	put_version_2(result);
	for (unsigned int i = 0; !tpp_result_hop(result, i, &hop); i++) {
		text_gap(result, next, hop.index);
		next = hop.index + 1;
		if (!hop_is_silent(hop.state, hop.count))
			text_hop(&hop, names_hop(result, &hop));
	}
	text_gap(result, next, result->switches);
	put_process(record);
	put("\n");
}

void watch_print(const struct tpp_result *result, uint32_t rule)
{
	if (out_json)
		json_result(result, rule);
	else
		text_result(result, rule);
	write_line();
}
