// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Turns a captured TCP option into a result, and a result back into one. */
#include <netinet/tcp.h>
#include <string.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "capture.h"
#include "core/carrier/option_format.h"
#include "lang/view.h"

#define NAME_LEN offsetof(struct tpp_option, limit)

/* Leaves in `len` the bytes from there on. NULL if there is none of ours. */
static const uint8_t *find(const uint8_t *at, size_t *len)
{
	while (*len >= NAME_LEN && *at != TCPOPT_EOL) {
		size_t step = *at == TCPOPT_NOP ? 1 : at[1];

		if (*at == TPP_OPTION_KIND && step >= NAME_LEN &&
		    (at[2] << 8 | at[3]) == TPP_OPTION_EXID)
			return at;
		if ((*at != TCPOPT_NOP && step < 2) || step > *len)
			break;
		at += step;
		*len -= step;
	}
	return NULL;
}

/* Returns the TPP's length; 0 if the option is malformed. */
static size_t expand(const union tpp_option_copy *option,
		     const struct tpp_record *record,
		     uint32_t tpp[TPP_EXPANDED_LEN / 4])
{
	return tpp_option_expand(
		option, tpp,
		tpp_ip_family(record->src) == 4 ? TPP_ETH_IPV4 : TPP_ETH_IPV6);
}

/* An echo is about a packet that went the other way. */
static void turn_round(struct tpp_record *record)
{
	const struct tpp_record ack = *record;

	memcpy(record->src, ack.dst, sizeof(ack.dst));
	memcpy(record->dst, ack.src, sizeof(ack.src));
	record->sport = ack.dport;
	record->dport = ack.sport;
	record->kind = TPP_RECORD_ECHO;
	record->length = 0;
}

enum frame_content option_decode(const uint8_t *options, size_t len,
				 struct history *history)
{
	struct tpp_record *record = &history->record;
	const uint8_t *found = find(options, &len);
	union tpp_option_copy option = { 0 };
	uint32_t tpp[TPP_EXPANDED_LEN / 4];

	if (!found)
		return FRAME_OTHER;
	if (len < TPP_OPTION_LEN || found[1] != TPP_OPTION_LEN)
		return FRAME_DAMAGED;
	memcpy(&option, found, TPP_OPTION_LEN);
	if (tpp_option_is_spent(&option))
		return FRAME_OTHER;
	len = expand(&option, record, tpp);
	if (history_set_tpp(history, tpp, len, len))
		return FRAME_DAMAGED;
	record->carrier = TPP_CARRIER_TCP;
	record->length -= MIN(record->length, TPP_OPTION_LEN);
	if (option.hop & TPP_OPTION_DONE)
		turn_round(record);
	return FRAME_TPP;
}

/* Whether each of the TPP's addresses has a code. */
static bool put_codes(union tpp_option_copy *option, const uint8_t *tpp,
		      unsigned int count)
{
	for (unsigned int i = 0; i < count; i++) {
		int code = tpp_option_code(TPP_INSN_ADDR(tpp_insn_of(tpp, i)));

		if (code < 0)
			return false;
		option->body[i] =
			code | (i + 1 == count ? TPP_OPTION_LAST_CODE : 0);
	}
	return count;
}

static void put_hops(union tpp_option_copy *option,
		     const struct tpp_result *result,
		     struct tpp_option_layout at)
{
	const uint8_t *memory =
		result->tpp + TPP_HDR_LEN + (size_t)at.count * TPP_INSN_LEN;
	size_t bytes = at.step * sizeof(option->half[0]);
	unsigned int limit = 0;
	struct tpp_hop hop;

	for (unsigned int n = 0; !tpp_result_hop(result, n, &hop); n++) {
		memcpy(&option->half[at.start + hop.index % at.hops * at.step],
		       memory + n * bytes, bytes);
		limit = hop.index + 1;
	}
	/* A whole result does not show its limit; any that allows it will do. */
	if (!(result->flags & TPP_F_OVERFLOW))
		limit = MAX(limit, at.hops);
	option->limit = (limit & TPP_OPTION_MAX_HOPS) |
			(result->flags & TPP_F_WIDE ? TPP_OPTION_WIDE : 0) |
			(result->flags & TPP_F_ECHO ? TPP_OPTION_ECHO : 0);
	option->hop = (result->switches & TPP_OPTION_MAX_HOPS) |
		      (result->flags & TPP_F_FAULT ? TPP_OPTION_FAULT : 0);
}

/* Returns whether the result has the shape for it. */
static bool put_v1(union tpp_option_copy *option, const uint8_t *tpp,
		   const struct tpp_result *result)
{
	struct tpp_option_layout at = tpp_option_lay_out(
		tpp_insn_count(tpp), result->flags & TPP_F_WIDE);

	if (!at.hops || result->hops > at.hops ||
	    !put_codes(option, tpp, at.count))
		return false;
	put_hops(option, result, at);
	return true;
}

static bool put_v2(union tpp_option_copy *option, const uint8_t *tpp,
		   size_t len)
{
	struct tpp_option_form form = { 0 };
	struct view view;
	size_t bytes;

	tpp_view_read(&view, tpp, len, NULL);
	form.count = view.count;
	form.opcode = TPP_INSN_KIND(view.insns[0]);
	form.flags = (view.flags & TPP_F_WIDE ? TPP_OPTION_WIDE : 0) |
		     (view.flags & TPP_F_ECHO ? TPP_OPTION_ECHO : 0);
	for (unsigned int i = 0; i < view.count; i++)
		form.code[i] = tpp_option_code(TPP_INSN_ADDR(view.insns[i]));
	tpp_option2_begin(option, &form);
	if (!tpp_option2_count(option) || view.mem_words != view.count)
		return false;
	option->hop |= MIN(view.hop, TPP_OPTION_MAX_HOPS);
	option->v2.ran = view.ran;
	option->v2.chosen = view.chosen;
	option->v2.mode |= view.flags & TPP_F_FAULT ? TPP_OPTION_FAULT : 0;
	bytes = (size_t)view.count * TPP_HDR_WORD_LEN(&view);
	memcpy(&option->half[tpp_option2_start(view.count)], view.memory,
	       bytes);
	return true;
}

bool option_rebuild(const struct history *history,
		    uint8_t option[TPP_OPTION_LEN])
{
	const struct tpp_record *record = &history->record;
	union tpp_option_copy made = { .kind = TPP_OPTION_KIND,
				       .len = TPP_OPTION_LEN,
				       .exid = tpp_hton16(TPP_OPTION_EXID) };
	uint32_t again[TPP_EXPANDED_LEN / 4];
	struct tpp_result result;

	if (record->carrier != TPP_CARRIER_TCP ||
	    record->proto != TPP_PROTO_TCP || !record->dport ||
	    record->tpp_len > sizeof(again) ||
	    tpp_result_from_record(&result, record, NULL))
		return false;
	if (tpp_result_aggregate(&result) ?
		    !put_v2(&made, history->tpp, record->tpp_len) :
		    !put_v1(&made, history->tpp, &result))
		return false;
	memcpy(option, &made, TPP_OPTION_LEN);
	/* A store may hold anything, so only reading it back proves it right. */
	return !tpp_option_is_spent(&made) &&
	       expand(&made, record, again) == record->tpp_len &&
	       !memcmp(again, history->tpp, record->tpp_len);
}
