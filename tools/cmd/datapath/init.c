// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp init: a configuration for this box, from its devices, bridges and routes. */
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/cli.h"
#include "cli/save.h"
#include "init/guess.h"
#include "names/names.h"

static const char *path, *name;
static unsigned int switch_id;
static int kind = BOX_UNKNOWN;
static bool force;

static const struct option_spec options[] = {
	OPT_STRING(
		"write", "FILE", &path,
		"write the configuration to FILE, such as /etc/tpp/tppd.yaml, instead of printing it"),
	OPT_FLAG("force", &force, "replace FILE if it exists"),
	OPT_CHOICE(
		"role", "host|switch", &kind, box_kind_names,
		"whether this node is a host or a switch, instead of a guess"),
	OPT_UINT("switch-id", "N", &switch_id, 1, UINT32_MAX,
		 "the switch ID, instead of a guess"),
	OPT_STRING("name", "NAME", &name,
		   "the node's name (default: the host name)"),
	OPT_END
};

static void show_guess(const char *what, const char *value,
		       struct reason reason)
{
	out_object(NULL);
	out_string("what", what);
	out_string("value", value);
	out_bool("check", reason.check);
	out_as("%s", reason.check ? "CHECK" : "");
	out_string("why", reason.why);
	out_close();
}

static void warn_of_doubt(const char *what, const char *value,
			  struct reason reason)
{
	if (reason.check)
		cli_warn("check %s: %s, because %s", what, value, reason.why);
}

static bool file_holds(const char *text)
{
	FILE *file = fopen(path, "re");
	bool same;

	if (!file)
		return false;
	while (*text && fgetc(file) == (unsigned char)*text)
		text++;
	same = !*text && fgetc(file) == EOF;
	fclose(file);
	return same;
}

static int write_file(struct guess *guess, const char *text, bool *changed)
{
	struct stat st;
	bool exists = !lstat(path, &st);

	*changed = !(exists && S_ISREG(st.st_mode) && file_holds(text));
	if (!*changed)
		return 0;
	if (exists && !force && !S_ISDIR(st.st_mode))
		return cli_fail(
			"%s exists, and is left as it is; compare it with what 'tpp init' prints, or add --force",
			path);
	/* Nothing else makes /etc/tpp. If this fails, so does the next step. */
	mkdir(dirname(strdupa(path)), 0755);
	return save_check(path) ?: save_file(path, guess_write, guess);
}

static int check_ports(const struct guess *guess)
{
	size_t count = 0;
	bool useful = false;

	for_each_choice(choice, guess) {
		count += !!choice->role;
		useful |= choice->side == SIDE_INSIDE;
	}
	if (count > TPP_MAX_PORTS)
		return cli_fail(
			"%zu devices would be ports, and the limit is %d; write the file by hand",
			count, TPP_MAX_PORTS);
	if (useful)
		return 0;
	for_each_choice(choice, guess)
		if (choice->side)
			guess_list_device(choice, warn_of_doubt);
	return cli_fail(
		"no Ethernet device seems to lead into a fabric; run this once the node has its addresses and routes, or write the file by hand");
}

static int deliver(struct guess *guess)
{
	char *text = NULL;
	bool changed = false;
	size_t len;
	FILE *memory = cli_check_alloc(open_memstream(&text, &len));
	int status = 0;

	guess_write(memory, guess);
	fclose(memory);
	if (path)
		status = write_file(guess, cli_check_alloc(text), &changed);
	if (!status && path) {
		out_string("file", path);
		out_bool("changed", changed);
	}
	if (!status && (path || out_json)) {
		out_string("config", text);
		out_json_only();
		out_array("guesses");
		guess_list(guess, show_guess);
		out_close();
	} else if (!status) {
		fputs(text, stdout);
	}
	/* Whoever keeps only the file, or only the errors, must still hear of these. */
	if (!status && !out_json && !isatty(STDOUT_FILENO))
		guess_list(guess, warn_of_doubt);
	free(text);
	return status;
}

static int run(void)
{
	const struct reason given = SURE("the command line says so");
	struct box box;
	struct guess guess = { &box,
			       kind,
			       switch_id,
			       .kind_reason = given,
			       .id_reason = given,
			       .name_reason = given };
	struct tpp_error err;
	int status;

	if (force && !path)
		return cli_misuse("--force goes with --write");
	if (name && tpp_name_check(name, &err))
		return cli_misuse("--name: %s", err.message);
	snprintf(guess.name, sizeof(guess.name), "%s", name ?: "");
	status = box_read(&box);
	if (!status) {
		guess_all(&guess);
		status = check_ports(&guess) ?: deliver(&guess);
	}
	guess_free(&guess);
	box_free(&box);
	return status;
}

COMMAND(init) = {
	.name = "init",
	.summary = "print or write a configuration for this node",
	.help = "Init guesses the configuration from this node's devices, bridges and routes,\n"
		"so run it once the routes are in place. It changes none of them. Each guess\n"
		"comes with its reason, and the guesses that could be wrong are marked CHECK.",
	.options = options,
	.run = run,
};
