// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Assembles a program, and fills its memory as switches would. */
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "result/queues.h"
#include "../unit/option_result.h"
#include "synth.h"

static const char text[] =
	"PUSH [Switch:ID]; PUSH [PacketMetadata:InputPort];"
	"PUSH [PacketMetadata:OutputPort]; PUSH [PacketMetadata:MatchedEntryID];"
	"PUSH [Queue:QueueOccupancy]";

void synth_path(struct history *history, const char *links)
{
	struct tpp_program program;
	struct tpp_hdr *header = (void *)program.bytes;

	memset(history, 0, sizeof(*history));
	history_read_links(history, links);
	if (tpp_assemble(text, strlen(text), NULL, &program, NULL) ||
	    history->hop_count > TPP_DEFAULT_HOPS)
		abort();
	for (; header->hop < history->hop_count; header->hop++) {
		const uint32_t *hop = history->hops[header->hop].of;
		uint16_t words[] = { htons(hop[HOP_SWITCH]), htons(9),
				     htons(hop[HOP_OUT_PORT]), htons(7),
				     htons(100) };

		memcpy(program.bytes + TPP_HDR_MEM_OFF(header) + 2 * header->sp,
		       words, sizeof(words));
		header->sp += HOP_FIELDS;
	}
	tpp_program_seal(&program);
	history->alert_switch = HISTORY_UNKNOWN;
	history->record = (struct tpp_record){ .length = 1000,
					       .segments = 1,
					       .tag = 50000 };
	history_set_tpp(history, program.bytes, program.len, program.len);
	history_decode(history);
	synth_flow(history, 0);
}

void synth_window(struct history *history, const char *links,
		  unsigned int limit)
{
	union tpp_option_copy option = option_send(TPP_QUEUES_PROGRAM, limit);
	struct option_result result;

	history_read_links(history, links);
	for (unsigned int i = 0; i < history->hop_count; i++) {
		const uint32_t *hop = history->hops[i].of;
		uint32_t words[TPP_MAX_INSNS] = { hop[HOP_SWITCH],
						  hop[HOP_OUT_PORT], i + 1 };

		option_pass(&option, words);
	}
	option_receive(&option, &result);
	if (history_from_record(history, &result.record, 0) ||
	    history_decode(history))
		abort();
	synth_flow(history, 0);
}

void synth_flow(struct history *history, uint32_t flow)
{
	struct tpp_record *record = &history->record;
	uint8_t v4[16] = { [10] = 0xff, 0xff, 10, 1, flow >> 8, flow };
	uint8_t v6[16] = { 0xfd, [13] = 1, flow >> 8, flow };
	uint16_t inner = htons(flow % 4 == 3 ? TPP_ETH_IPV6 : TPP_ETH_IPV4);
	struct tpp_hdr *header = (void *)history->tpp;

	header->check = tpp_check_update(header->check, header->inner, inner);
	header->inner = inner;
	memcpy(record->src, flow % 4 == 3 ? v6 : v4, sizeof(record->src));
	memcpy(record->dst, record->src, sizeof(record->dst));
	record->dst[13] = 2;
	record->proto = flow % 2 && record->carrier != TPP_CARRIER_TCP ?
				IPPROTO_UDP :
				IPPROTO_TCP;
	record->sport = 1024 + flow % 50000;
	record->dport = 5000 + flow % 100;
}

void synth_drop(struct history *history, const char *reason)
{
	history->record.kind = TPP_RECORD_DROPPED;
	history->drop.switch_id =
		history->hops[history->hop_count - 1].of[HOP_SWITCH];
	history->drop.in_port = 9;
	history_set_name(history->drop.reason, sizeof(history->drop.reason),
			 reason, strlen(reason));
}
