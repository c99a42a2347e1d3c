// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What programs send each other: control messages, histories, OVS's tables. */
#include <linux/genetlink.h>

#include <tpp/tpp.h>

#include "history/history_print.h"
#include "history/note.h"
#include "fuzz.h"
#include "client/message.h"
#include "ovs/ovs_tables.h"
#include "policy/policy.h"

static bool run_control(const uint8_t *data, size_t len)
{
	struct nlmsghdr *nlh = fuzz_copy(data, len);
	static struct policy policy;
	struct tpp_msg msg;
	bool reply;

	if (len < sizeof(*nlh) || len > TPP_MSG_MAX)
		return false;
	/* Both ends see to this before they parse. */
	nlh->nlmsg_len = len;
	reply = len > sizeof(*nlh) && tpp_msg_command(data[sizeof(*nlh)]) &&
		accepted(tpp_msg_parse_reply(nlh, data[sizeof(*nlh)], &msg,
					     &fuzz_err));
	if (!accepted(tpp_msg_parse_request(nlh, &msg, &fuzz_err)))
		return reply;
	if (msg.cmd == TPP_CMD_RULE_ADD)
		accepted(tpp_program_check(msg.item.rule.program,
					   msg.item.rule.program_len,
					   &fuzz_err));
	if (msg.cmd == TPP_CMD_POLICY_SET)
		accepted(policy_import(&policy, &msg.item.policy, &fuzz_err));
	return true;
}

/* Every command, with all the attributes that it takes. */
static void seed_control(void)
{
	static const union tpp_msg_item zeros;
	char buf[TPP_MSG_MAX] __attribute__((aligned(8)));

	for (unsigned int cmd = 0; cmd < __TPP_CMD_MAX; cmd++) {
		const struct tpp_msg_command *command = tpp_msg_command(cmd);
		struct nlmsghdr *nlh =
			tpp_msg_start(buf, GENL_MIN_ID, cmd, NLM_F_REQUEST);
		struct tpp_msg msg;

		if (!command)
			continue;
		nlh->nlmsg_flags |= command->dump ? NLM_F_DUMP : 0;
		if (!tpp_msg_put(nlh, &zeros,
				 command->required | command->optional, NULL) &&
		    !tpp_msg_parse_request(nlh, &msg, NULL))
			fuzz_seed(buf, nlh->nlmsg_len);
	}
}

FUZZ_TARGET(control, run_control, .seed = seed_control)

static bool run_notes(struct reader *in)
{
	struct legend legend = { 0 };
	struct note note;
	bool sound = true;

	while (sound && in->left) {
		sound = get_uint(in, 1) == STREAM_NOTE &&
			!stream_get_note(in, &note);
		if (sound)
			legend_add(&legend, &note);
	}
	history_print_text(fuzz_history(), &legend, fuzz_sink());
	legend_clear(&legend);
	return sound;
}

static bool run_stream(const uint8_t *data, size_t len)
{
	struct reader in = { .at = data, .left = len };
	static struct history history;
	struct sender sender;
	struct sketch sketch;

	if (!accepted(stream_get_header(&in, &sender, &fuzz_err)))
		return false;
	if (sender.notes)
		return run_notes(&in);
	while (in.left) {
		bool is_history = get_uint(&in, 1) == STREAM_HISTORY;

		if (is_history ? stream_get_history(&in, &history) :
				 stream_get_sketch(&in, &sketch))
			return false;
		if (!is_history)
			continue;
		history_print_text(&history, NULL, fuzz_sink());
		history_print_json(&history, NULL, fuzz_sink());
	}
	return true;
}

static void seed_stream(void)
{
	struct sketch sketch = { .start = 1, .end = 2, .bits = { { 1 } } };
	uint8_t message[4 * STREAM_MAX_ITEM], *at = message;
	struct history *history = fuzz_history();

	stream_put_header(&at, &(struct sender){ .session = 1, .name = "h1" });
	stream_put_history(&at, history);
	history->record.kind = TPP_RECORD_DROPPED;
	stream_put_history(&at, history);
	stream_put_sketch(&at, &sketch);
	fuzz_seed(message, at - message);
	at = message;
	stream_put_header(&at, &(struct sender){ .notes = true });
	for (int kind = 0; kind < NOTE_KINDS; kind++)
		stream_put_note(&at, &(struct note){ kind, .switch_id = 1,
						     .text = "leaf2" });
	fuzz_seed(message, at - message);
}

FUZZ_TARGET(stream, run_stream, .seed = seed_stream)

static bool run_ovsdb(const uint8_t *data, size_t len)
{
	json_t *updates = json_loadb((const char *)data, len, 0, NULL);
	struct ovs_tables tables = { 0 };
	bool taken = updates && !ovs_tables_update(&tables, updates, true);
	struct ovs_member place;

	if (taken) {
		ovs_tables_index(&tables);
		if (ovs_tables_find(&tables, "e", &place))
			fputs(place.bridge, fuzz_sink());
	}
	ovs_tables_clear(&tables);
	json_decref(updates);
	return taken;
}

FUZZ_TARGET(
	ovsdb, run_ovsdb,
	TEXTS("{\"Bridge\":{\"b\":{\"new\":{\"name\":\"br0\",\"ports\":[\"uuid\",\"p\"]}}},"
	      "\"Port\":{\"p\":{\"new\":{\"interfaces\":[\"set\",[[\"uuid\",\"i\"]]]}}},"
	      "\"Interface\":{\"i\":{\"new\":{\"name\":\"e\",\"ofport\":9}},\"j\":{\"old\":{}}}}"))
