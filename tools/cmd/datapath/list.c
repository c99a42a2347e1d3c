// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp list: the rules. */
#include <arpa/inet.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "cli/counters.h"
#include "cli/members.h"
#include "cli/session.h"
#include "lang/carriers.h"
#include "lang/tuning.h"
#include "view/actions.h"

/* A table has one line for a rule, so it shows the instructions alone. */
static char *instructions_only(char *text)
{
	char *brief = NULL, *line;
	size_t len = 0;
	FILE *stream = cli_check_alloc(open_memstream(&brief, &len));

	while ((line = strsep(&text, "\n")) &&
	       strncmp(line, "PacketMemory", strlen("PacketMemory")) != 0)
		if (*line >= 'A' && *line <= 'Z')
			fprintf(stream, "%s%s", ftell(stream) ? "; " : "",
				line);
	fclose(stream);
	return cli_check_alloc(brief);
}

static void show_program(const struct tpp_rule_info *rule)
{
	char text[TPP_DISASM_LEN], *brief;

	if (tpp_disassemble(rule->program, rule->program_len, text,
			    sizeof(text), NULL)) {
		out_null("program");
		return;
	}
	out_string("program", text);
	brief = instructions_only(text);
	out_as("%s", brief);
	free(brief);
}

static void show_header(const struct tpp_rule_info *rule)
{
	const struct tpp_app_info *app;
	struct tpp_hdr header = { 0 };

	if (rule->program_len >= sizeof(header))
		memcpy(&header, rule->program, sizeof(header));
	app = session_app(ntohs(header.app));
	out_uint("app", ntohs(header.app));
	if (app)
		out_as("%s", app->name);
	out_uint("bytes", rule->program_len);
	out_bool("wide", header.flags & TPP_F_WIDE);
	out_json_only();
	out_bool("echo", header.flags & TPP_F_ECHO);
}

/* The carriers that its packets really took. */
static void show_carriers(const struct tpp_rule_info *rule)
{
	/* The counts are not read at one moment. */
	uint64_t others = MIN(rule->stamped_tcp + rule->stamped_ipv6 +
				      rule->stamped_ethernet,
			      rule->stamped);
	const struct {
		uint8_t carrier;
		uint64_t packets;
	} took[] = { { TPP_CARRIER_TCP, rule->stamped_tcp },
		     { TPP_CARRIER_IPV6, rule->stamped_ipv6 },
		     { TPP_CARRIER_UDP, rule->stamped - others },
		     { TPP_CARRIER_ETHERNET, rule->stamped_ethernet } };
	char brief[ARRAY_SIZE(took) * 32] = "", *at = brief;

	out_object("carriers");
	out_json_only();
	for (size_t i = 0; i < ARRAY_SIZE(took); i++) {
		const char *name = tpp_carrier_name(took[i].carrier);

		out_uint(name, took[i].packets);
		if (took[i].packets)
			at += sprintf(at, "%s%s:%" PRIu64,
				      at > brief ? "," : "", name,
				      took[i].packets);
	}
	out_close();
	out_string("took", *brief ? brief : NULL);
	out_text_only();
}

static const char *ends_with(uint32_t flags)
{
	if (flags & TPP_RULE_F_LEASE)
		return "lease";
	if (flags & TPP_RULE_F_SOCKET)
		return "socket";
	return flags & TPP_RULE_F_CLIENT ? "client" : NULL;
}

static int show_rule(const struct tpp_rule_info *rule, void *arg)
{
	char filter[TPP_FILTER_TEXT_LEN];

	(void)arg;
	out_object(NULL);
	out_uint("id", rule->id);
	out_uint("priority", rule->priority);
	if (rule->flags & TPP_RULE_F_SHARE)
		out_as("%u, shared", rule->priority);
	out_bool("share", rule->flags & TPP_RULE_F_SHARE);
	out_json_only();
	out_string("ends_with", ends_with(rule->flags));
	out_json_only();
	out_uint("program_id",
		 tpp_program_id(rule->program, rule->program_len));
	out_json_only();
	out_uint("sample", rule->sample);
	if (rule->interval_ms)
		out_as("%u, or each %ums", rule->sample, rule->interval_ms);
	out_uint("interval_ms", rule->interval_ms);
	out_json_only();
	out_uint("stamped", rule->stamped);
	out_uint("unstamped", rule->unstamped);
	show_skips(rule->skips);
	show_header(rule);
	member_show("owner", false, rule->owner);
	out_string("carrier", tpp_carrier_name(rule->carrier));
	show_carriers(rule);
	out_string("filter", tpp_filter_format(&rule->match, filter));
	if (!*filter)
		out_as("all");
	out_string("duty", tpp_action_name(rule->action));
	out_json_only();
	if (rule->action)
		action_show_tuning("program", rule);
	else
		show_program(rule);
	out_close();
	return 0;
}

static int list(void)
{
	struct tpp_error err;

	out_list("rules", "No rules; 'tpp add' makes one.");
	return out_end_list(tpp_rule_list(session(), show_rule, NULL, &err),
			    &err);
}

COMMAND(list) = {
	.name = "list",
	.summary = "show the rules, and how many packets each has stamped",
	.help = "UNSTAMPED counts the packets that a rule chose but could not stamp, and which\n"
		"were sent unchanged. WHY gives the reasons, as the names of counters that 'tpp\n"
		"stats' explains. 'tpp peers' shows which receivers were affected.",
	.run = list,
};
