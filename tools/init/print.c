// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The guesses as a configuration, and as a list. */
#include <string.h>

#include <tpp/units.h>

#include "base/text.h"
#include "cli/cli.h"
#include "cluster/protocol.h"
#include "guess.h"
#include "result/queues.h"

#define COMMENT_WIDTH 86
#define SAMPLE "20"

const char *const box_kind_names[] = { "host", "switch", NULL };

struct words {
	char text[BOX_MAX_PREFIXES * TPP_TEXT_LEN];
};

/* A device's name may hold any byte, which must reach no terminal or parser. */
static struct words name_of(const struct device *device)
{
	struct words words = { "" };

	for (size_t i = 0; device->name[i]; i++) {
		char c = device->name[i];

		words.text[i] = (char)(c > ' ' && c <= '~' ? c : '?');
	}
	return words;
}

static struct words prefixes_of(const struct guess *guess, const char *quote)
{
	struct words words = { "" };
	struct text text = { words.text, sizeof(words.text), 0 };
	char one[TPP_TEXT_LEN];

	for (size_t i = 0; i < guess->prefixes.count; i++) {
		const struct prefix *prefix = &guess->prefixes.list[i];

		tpp_text_add(&text, "%s%s%s%s", i ? ", " : "", quote,
			     tpp_prefix_format(prefix->addr, prefix->len, one),
			     quote);
	}
	return words;
}

static void comment(FILE *to, const char *indent, const char *what,
		    struct reason reason)
{
	char *text =
		cli_format("%s%s, because %s.", reason.check ? "CHECK: " : "",
			   what, reason.why);

	for (const char *rest = text; *rest;) {
		size_t len = strlen(rest);

		if (len > COMMENT_WIDTH)
			len = (const char *)memrchr(rest, ' ', COMMENT_WIDTH) -
			      rest;
		fprintf(to, "%s# %.*s\n", indent, (int)len, rest);
		rest += len + (rest[len] == ' ');
	}
	free(text);
}

static void comment_on(FILE *to, const char *indent,
		       const struct choice *choice, const char *verdict)
{
	char *what = cli_format("%s %s", name_of(choice->device).text, verdict);

	if (choice->reason.why)
		comment(to, indent, what, choice->reason);
	free(what);
}

static void write_ports(FILE *to, const struct guess *guess)
{
	const char *heading = "\nports:\n";

	for_each_choice(choice, guess) {
		if (!choice->role)
			continue;
		fputs(heading, to);
		heading = "";
		comment_on(to, "  ", choice, "has this role");
		fprintf(to, "  - {name: \"%s\", role: %s", choice->device->name,
			cluster_role_name(choice->role));
		if (choice->number)
			fprintf(to, ", number: %u", choice->number);
		fputs("}\n", to);
	}
}

static void write_bridges(FILE *to, const struct guess *guess)
{
	const char *heading = "\nbridges:\n";

	for_each_choice(choice, guess) {
		if (!choice->members_role)
			continue;
		fputs(heading, to);
		heading = "";
		comment_on(to, "  ", choice, "gives its other ports this role");
		fprintf(to, "  - {name: \"%s\", role: %s%s}\n",
			choice->device->name,
			cluster_role_name(choice->members_role),
			strcmp(choice->device->kind, "openvswitch") != 0 ?
				"" :
				", openflow_numbers: true");
	}
}

static void write_others(FILE *to, const struct guess *guess)
{
	const char *heading = "\n";

	for_each_choice(choice, guess) {
		if (choice->role || choice->members_role || !choice->reason.why)
			continue;
		fputs(heading, to);
		heading = "";
		comment_on(to, "", choice, "has no role");
	}
}

void guess_write(FILE *to, void *arg)
{
	const struct guess *guess = arg;

	fputs("# Written by tpp init. tppd.yaml(5) describes every key.\n", to);
	comment(to, "",
		guess->kind == BOX_SWITCH ? "This node is a switch" :
					    "This node is a host",
		guess->kind_reason);
	fputs("version: 1\n", to);
	if (*guess->name) {
		comment(to, "", "It has this name", guess->name_reason);
		fprintf(to, "name: \"%s\"\n", guess->name);
	}
	if (guess->switch_id) {
		comment(to, "", "It has this ID", guess->id_reason);
		fprintf(to, "switch_id: %u\n", guess->switch_id);
	}
	write_ports(to, guess);
	write_bridges(to, guess);
	write_others(to, guess);
	fputc('\n', to);
	comment(to, "",
		"Packets are stamped only towards these networks, and only their probes are answered",
		guess->prefix_reason);
	fprintf(to, "prefixes: [%s]\n", prefixes_of(guess, "\"").text);
	if (guess->stamps)
		fputs("\n# For tpp top on the receivers, one packet in " SAMPLE
		      " records the queues that it meets.\n"
		      "# A rule that must have every packet needs a priority above 0.\n"
		      "rules:\n"
		      "  - sample: " SAMPLE "\n"
		      "    program: \"" TPP_QUEUES_PROGRAM "\"\n",
		      to);
	if (guess->kind == BOX_HOST)
		fputs("\n# It watches every link in reach, or its share of a cluster's. With no cluster, a\n"
		      "# few hosts in each part of the fabric are enough; the others can omit this line.\n"
		      "health: {}\n",
		      to);
	fputs("\n# Prometheus metrics, on loopback. Give an address to scrape them from elsewhere.\n"
	      "#metrics: {}\n",
	      to);
}

void guess_list_device(const struct choice *choice, guess_fn *fn)
{
	uint8_t role = choice->members_role ?: choice->role;
	char *what =
		cli_format("%s %s", choice->members_role ? "bridge" : "device",
			   name_of(choice->device).text);

	if (choice->reason.why)
		fn(what, role ? cluster_role_name(role) : "none",
		   choice->reason);
	free(what);
}

void guess_list(const struct guess *guess, guess_fn *fn)
{
	char id[TPP_TEXT_LEN];

	fn("box", box_kind_names[guess->kind], guess->kind_reason);
	if (*guess->name)
		fn("name", guess->name, guess->name_reason);
	snprintf(id, sizeof(id), "%u", guess->switch_id);
	if (guess->switch_id)
		fn("switch_id", id, guess->id_reason);
	for_each_choice(choice, guess)
		guess_list_device(choice, fn);
	fn("prefixes", prefixes_of(guess, "").text, guess->prefix_reason);
}
