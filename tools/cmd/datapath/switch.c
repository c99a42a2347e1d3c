// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp switch set: the settings of the box as a whole. */
#include <string.h>

#include "cli/cli.h"
#include "cli/session.h"
#include "names/names.h"

static struct tpp_switch_info wanted = { .size = sizeof(wanted) };
static bool writes, multipath, proof, strict_proof, entry_stats, draining;

static int opt_name(const struct option_spec *spec, const char *text)
{
	struct tpp_error err;

	if (tpp_name_check(text, &err))
		return cli_misuse("--name: %s", err.message);
	memcpy(spec->target, text, strlen(text) + 1);
	return 0;
}

static const struct option_spec options[] = {
	OPT_UINT("id", "N", &wanted.id, 0, UINT32_MAX,
		 "the value that programs read as Switch:ID; 0 means none"),
	OPT_CUSTOM("name", "NAME", opt_name, wanted.name,
		   "what other nodes call this one"),
	OPT_ON_OFF("writes", &writes,
		   "let programs write what their grants allow"),
	OPT_ON_OFF(
		"multipath", &multipath,
		"also wrap the packets that sampling skips, so that a flow stays on one ECMP path"),
	OPT_ON_OFF(
		"proof", &proof,
		"wrap a flow only while its receiver confirms that this is safe"),
	OPT_ON_OFF(
		"strict-proof", &strict_proof,
		"require that confirmation of every receiver; flows to release 0.1, which cannot give it, then stay unwrapped"),
	OPT_ON_OFF(
		"entry-stats", &entry_stats,
		"count all traffic by the route or bridge entry that forwards it"),
	OPT_ON_OFF(
		"draining", &draining,
		"stop stamping, and have senders stop stamping towards this node, as before a shutdown"),
	OPT_UINT(
		"tcp-room", "BYTES", &wanted.tcp_room, 0, TPP_MAX_TCP_ROOM,
		"lower the MSS of new TCP connections by this much, to leave room for rules that are added later"),
	OPT_UINT("reply-rate", "N", &wanted.reply_rate, 0, TPP_MAX_REPLY_RATE,
		 "the most answers and echoes sent in a second"),
	OPT_UINT(
		"drop-rate", "N", &wanted.drop_rate, 0, TPP_MAX_DROP_RATE,
		"the most drops of stamped packets reported in a second; 0 for none"),
	OPT_END
};

static const struct {
	const char *option;
	uint32_t field;
	uint32_t flag;
	const bool *on;
} settings[] = {
	{ "id", TPP_SET_ID, 0, NULL },
	{ "name", TPP_SET_NAME, 0, NULL },
	{ "tcp-room", TPP_SET_TCP_ROOM, 0, NULL },
	{ "reply-rate", TPP_SET_REPLY_RATE, 0, NULL },
	{ "drop-rate", TPP_SET_DROP_RATE, 0, NULL },
	{ "writes", TPP_SET_FLAGS, TPP_SWITCH_F_WRITES, &writes },
	{ "multipath", TPP_SET_FLAGS, TPP_SWITCH_F_MULTIPATH, &multipath },
	{ "proof", TPP_SET_FLAGS, TPP_SWITCH_F_NO_PROOF, &proof },
	{ "strict-proof", TPP_SET_FLAGS, TPP_SWITCH_F_STRICT_PROOF,
	  &strict_proof },
	{ "entry-stats", TPP_SET_FLAGS, TPP_SWITCH_F_ENTRY_STATS,
	  &entry_stats },
	{ "draining", TPP_SET_FLAGS, TPP_SWITCH_F_DRAINING, &draining },
};

static int switch_set(void)
{
	struct tpp_switch_info now = { .size = sizeof(now) };
	uint32_t fields = 0, changed_flags = 0;
	struct tpp_error err;

	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		if (!opt_given(settings[i].option))
			continue;
		fields |= settings[i].field;
		changed_flags |= settings[i].flag;
		if (settings[i].on && *settings[i].on)
			wanted.flags |= settings[i].flag;
	}
	/* The one flag that says what is off. */
	wanted.flags ^= changed_flags & TPP_SWITCH_F_NO_PROOF;
	if (!fields)
		return cli_misuse(
			"nothing to set; give an option such as --id 3");
	if (tpp_switch_get(session(), &now, &err))
		return cli_fail("%s", err.message);
	wanted.flags |= now.flags & ~changed_flags;
	return out_status(tpp_switch_set(session(), &wanted, fields, &err),
			  &err);
}

COMMAND(switch_set) = {
	.name = "switch set",
	.summary = "change this node's settings, such as its switch ID",
	.help = "Settings that are not given stay as they are.",
	.options = options,
	.flags = CMD_NO_JSON,
	.run = switch_set,
};
