// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The option parser and --help. */
#include <assert.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "cli.h"

#define MAX_OPTIONS 48
#define HELP_INDENT 24
#define HELP_WIDTH 79

static struct {
	const struct option_spec *spec;
	bool given;
} known[MAX_OPTIONS];
static size_t known_count;

static bool wants_help;

static const struct option_spec json_option[] = {
	OPT_FLAG("json", &out_json, "print JSON"), OPT_END
};

static const struct option_spec help_option[] = {
	{ "help", 'h', .help = "show this help", .parse = opt_flag,
	  .target = &wants_help },
	OPT_END
};

static void learn_table(const struct option_spec *table)
{
	for (; table && (table->name || table->include); table++) {
		assert(known_count < MAX_OPTIONS);
		if (table->include)
			learn_table(table->include);
		else
			known[known_count++].spec = table;
	}
}

bool opt_given(const char *name)
{
	for (size_t i = 0; i < known_count; i++)
		if (!strcmp(known[i].spec->name, name))
			return known[i].given;
	return false;
}

static void print_wrapped(const char *text, int column)
{
	if (column >= HELP_INDENT - 1) {
		putchar('\n');
		column = 0;
	}
	while (*text) {
		int len = (int)strcspn(text, " ");

		if (column > HELP_INDENT && column + 1 + len > HELP_WIDTH) {
			putchar('\n');
			column = 0;
		}
		column +=
			printf("%*s%.*s",
			       column < HELP_INDENT ? HELP_INDENT - column : 1,
			       "", len, text);
		text += len + strspn(text + len, " ");
	}
	putchar('\n');
}

static void print_help(const struct command *command)
{
	printf("Usage: tpp %s [OPTIONS]%s%s\n\n", command->name,
	       command->operands ? " " : "",
	       command->operands ? command->operands : "");
	printf("tpp %s: %s.\n\n", command->name, command->summary);
	if (command->help)
		printf("%s\n\n", command->help);
	puts("Options:");
	for (size_t i = 0; i < known_count; i++) {
		const struct option_spec *spec = known[i].spec;
		int column = printf("  ");

		if (spec->letter)
			column += printf("-%c, ", spec->letter);
		column += printf("--%s", spec->name);
		if (spec->value)
			column += printf(" %s", spec->value);
		print_wrapped(spec->help, column);
	}
}

static int unknown_option(const char *word)
{
	char *name = strdupa(word + strspn(word, "-"));
	struct tpp_suggestion miss = { .word = name };

	name[strcspn(name, "=")] = '\0';
	for (size_t i = 0; i < known_count; i++)
		tpp_suggest(&miss, known[i].spec->name);
	if (miss.best[0])
		return cli_misuse("unknown option '%s'; did you mean --%s?",
				  word, miss.best);
	return cli_misuse("unknown option '%s'", word);
}

/* Sets `value` if the word holds one too. */
static bool names(const struct option_spec *spec, const char *word,
		  const char **value)
{
	size_t len = strlen(spec->name);

	if (word[1] != '-') {
		if (word[1] != spec->letter || (word[2] && !spec->value))
			return false;
		*value = word[2] ? word + 2 : NULL;
		return true;
	}
	word += 2;
	if (strncmp(word, spec->name, len) != 0 ||
	    (word[len] && word[len] != '='))
		return false;
	*value = word[len] ? word + len + 1 : NULL;
	return true;
}

/* Applies the option at argv[*at], and moves `at` on if it took a value. */
static int apply(char **argv, int *at)
{
	const struct option_spec *spec;
	const char *value = NULL;
	size_t i = 0;

	while (i < known_count && !names(known[i].spec, argv[*at], &value))
		i++;
	if (i == known_count)
		return unknown_option(argv[*at]);
	spec = known[i].spec;
	if (!spec->value && value)
		return cli_misuse("--%s takes no value", spec->name);
	if (spec->value && !value) {
		value = argv[++*at];
		if (!value)
			return cli_misuse("--%s needs a value: --%s %s",
					  spec->name, spec->name, spec->value);
	}
	if (known[i].given && spec->value && !spec->repeatable)
		return cli_misuse("--%s is given twice; keep one", spec->name);
	known[i].given = true;
	return spec->parse(spec, value);
}

void options_begin(const struct option_spec *table)
{
	memset(known, 0, sizeof(known));
	known_count = 0;
	learn_table(table);
}

int options_set(const char *name, const char *value)
{
	static const char *const truths[] = { "false", "true", "no",
					      "yes",   "off",  "on" };
	const struct option_spec *spec;
	size_t i = 0;

	while (i < known_count && strcasecmp(known[i].spec->name, name) != 0)
		i++;
	if (i == known_count)
		return unknown_option(name);
	spec = known[i].spec;
	if (known[i].given)
		return cli_misuse("'%s' comes twice; keep one", spec->name);
	known[i].given = true;
	if (spec->value && spec->parse != opt_on_off)
		return spec->parse(spec, value);
	for (i = 0; i < ARRAY_SIZE(truths); i++) {
		if (strcasecmp(value, truths[i]) != 0)
			continue;
		if (spec->parse != opt_flag && spec->parse != opt_on_off)
			return i % 2 ? spec->parse(spec, NULL) : 0;
		*(bool *)spec->target = i % 2;
		return 0;
	}
	return cli_misuse("%s: write true or false, not '%.64s'", spec->name,
			  value);
}

static int count_operands(const struct command *command, int count, char **argv)
{
	char *usage = strdupa(command->operands ?: "");
	bool endless =
		strstr(usage, "...") || command->flags & CMD_STOP_AT_OPERAND;
	int least = 0, most = 0;

	for (char *word = strtok(usage, " "); word; word = strtok(NULL, " ")) {
		least += *word != '[' && strcmp(word, "PROGRAM") != 0;
		most++;
	}
	if (count < least)
		return cli_misuse("an operand is missing: tpp %s %s",
				  command->name, command->operands);
	if (count > most && !endless)
		return cli_misuse("unexpected operand '%s'", argv[most]);
	return 0;
}

int options_parse(const struct command *command, char **argv)
{
	bool ended = false;
	int operands = 0;

	options_begin(command->options);
	if (!(command->flags & CMD_NO_JSON))
		learn_table(json_option);
	learn_table(help_option);

	for (int i = 0; argv[i] && !wants_help; i++) {
		if (ended || argv[i][0] != '-' || !argv[i][1]) {
			argv[operands++] = argv[i];
			if (command->flags & CMD_STOP_AT_OPERAND)
				ended = true;
		} else if (!strcmp(argv[i], "--")) {
			ended = true;
		} else if (apply(argv, &i)) {
			return EXIT_MISUSE;
		}
	}
	if (wants_help) {
		print_help(command);
		return OPTIONS_HELP;
	}
	argv[operands] = NULL;
	return count_operands(command, operands, argv);
}
