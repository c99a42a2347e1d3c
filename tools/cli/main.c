// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds the command that the arguments name, and runs it. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli.h"

/* The linker gathers what COMMAND() defines between these two symbols. */
extern const struct command *const
	linked_first[] __asm__("__start_tpp_commands") __attribute__((weak));
extern const struct command *const linked_end[] __asm__("__stop_tpp_commands")
	__attribute__((weak));

static const struct command **commands; /* by name, then a NULL */
static char **whole_argv;

static int by_name(const void *a, const void *b)
{
	return strcmp((*(const struct command *const *)a)->name,
		      (*(const struct command *const *)b)->name);
}

static void gather_commands(void)
{
	size_t size = sizeof(const struct command *);
	size_t count = ((uintptr_t)linked_end - (uintptr_t)linked_first) / size;

	commands = cli_alloc(count + 1, size);
	for (size_t i = 0; i < count; i++)
		commands[i] = linked_first[i];
	qsort(commands, count, size, by_name);
}

/* The command's name within a group, or NULL. Every command is in NULL. */
static const char *name_in(const char *group, const struct command *command)
{
	size_t len = group ? strlen(group) : 0;

	if (!group)
		return command->name;
	if (strncmp(command->name, group, len) != 0 ||
	    command->name[len] != ' ')
		return NULL;
	return command->name + len + 1;
}

/* With no word, any of the group. */
static const struct command *find(const char *group, const char *word)
{
	for (const struct command **c = commands; *c; c++) {
		const char *name = name_in(group, *c);

		if (name && (!word || !strcmp(name, word)))
			return *c;
	}
	return NULL;
}

/* Each names its commands by their first word. */
static const struct {
	const char *title, *words;
} topics[] = {
	{ "Look at the network", " trace health top report exec " },
	{ "Put programs on packets", " add list del watch peers " },
	{ "Set up and check this node",
	  " init doctor status stats port prefix switch app names entries " },
	{ "Write programs, and read captures",
	  " asm disasm map decode dissector " },
	{ "Search stored results", " history sketch " },
	{ "Control rates and paths", " rate cc balance te route override " },
	{ "Run a cluster",
	  " cluster deploy undeploy collect reserve plan predict " },
	{ "Experiment on one machine", " lab " },
	{ "Other commands", NULL },
};

static size_t topic_of(const struct command *command)
{
	char word[TPP_SUGGEST_LEN];
	size_t topic = 0;

	snprintf(word, sizeof(word), " %.*s ", (int)strcspn(command->name, " "),
		 command->name);
	while (topics[topic].words && !strstr(topics[topic].words, word))
		topic++;
	return topic;
}

static void list_topic(FILE *to, const char *group, size_t topic)
{
	bool first = true;

	for (const struct command **c = commands; *c; c++) {
		if (!name_in(group, *c) || topic_of(*c) != topic)
			continue;
		if (first)
			fprintf(to, "\n%s:\n",
				group ? "Commands" : topics[topic].title);
		first = false;
		fprintf(to, "  %-16s  %s\n", (*c)->name, (*c)->summary);
	}
}

static int list_commands(FILE *to, const char *group)
{
	if (group)
		fprintf(to, "Usage: tpp %s VERB [OPTIONS] ...\n", group);
	else
		fputs("Usage: tpp [COMMAND] [OPTIONS] ...\n"
		      "       tpp --version\n\n"
		      "tpp puts tiny programs on packets. Each switch on the path runs the program,\n"
		      "so you learn what the packet met there, such as the depth of its queue.\n"
		      "With no command, tpp shows this node's status.\n",
		      to);
	for (size_t topic = 0; topic < ARRAY_SIZE(topics); topic++)
		list_topic(to, group, topic);
	fputs("\nEvery command has --help.\n", to);
	if (!group)
		fputs("To learn TPP, start with docs/tutorial.md, which the packages put in\n"
		      "/usr/share/doc/tpp.\n",
		      to);
	return to == stdout ? EXIT_SUCCESS : EXIT_MISUSE;
}

static int unknown_command(const char *group, const char *word)
{
	struct tpp_suggestion miss = { .word = word };

	for (const struct command **c = commands; *c; c++) {
		const char *name = name_in(group, *c);
		char first[TPP_SUGGEST_LEN];

		if (!name)
			continue;
		snprintf(first, sizeof(first), "%.*s", (int)strcspn(name, " "),
			 name);
		tpp_suggest(&miss, first);
	}
	if (miss.best[0])
		return cli_misuse("unknown command '%s'; did you mean '%s'?",
				  word, miss.best);
	return cli_misuse("unknown command '%s'", word);
}

static bool is_help(const char *word)
{
	return !strcmp(word, "--help") || !strcmp(word, "-h") ||
	       !strcmp(word, "help");
}

static int hand_over(const char *program)
{
	char own[PATH_MAX];
	ssize_t len = readlink("/proc/self/exe", own, sizeof(own));
	const char *slash = len > 0 ? memrchr(own, '/', len) : NULL;

	if (slash)
		execv(cli_format("%.*s/%s", (int)(slash - own), own, program),
		      whole_argv);
	execvp(program, whole_argv);
	return cli_fail("cannot run %s: %m; install it beside tpp", program);
}

static int run(const struct command *command, char **argv)
{
	int status;

	cli_set_name(command->name);
	if (command->program)
		return hand_over(command->program);
	status = options_parse(command, argv);
	if (status)
		return status == OPTIONS_HELP ? EXIT_SUCCESS : status;
	status = command->run ? command->run() : command->run_with(argv);
	out_flush();
	return status;
}

static int run_verb(const char *group, char **argv)
{
	const struct command *command;

	cli_set_name(group);
	if (!argv[0])
		return list_commands(stderr, group);
	if (is_help(argv[0]))
		return list_commands(stdout, group);
	if (argv[0][0] == '-')
		return cli_misuse("put the verb first, and '%s' after it",
				  argv[0]);
	command = find(group, argv[0]);
	if (!command)
		return unknown_command(group, argv[0]);
	return run(command, argv + 1);
}

static int dispatch(int argc, char **argv)
{
	const struct command *command;
	const char *name = "status";

	if (argc && !strcmp(argv[0], "--version")) {
		puts("tpp " TPP_VERSION);
		return EXIT_SUCCESS;
	}
	if (argc && is_help(argv[0])) {
		static char help[] = "--help";

		if (argc == 1 || is_help(argv[1]))
			return list_commands(stdout, NULL);
		memmove(argv, argv + 1, (argc - 1) * sizeof(*argv));
		argv[argc - 1] = help;
	}
	if (argc && argv[0][0] != '-')
		name = *argv++;
	command = find(NULL, name);
	if (command)
		return run(command, argv);
	if (find(name, NULL))
		return run_verb(name, argv);
	return unknown_command(NULL, name);
}

int main(int argc, char **argv)
{
	int status;

	if (argc < 1)
		return EXIT_MISUSE;
	whole_argv = argv;
	gather_commands();
	status = dispatch(argc - 1, argv + 1);
	if (fflush(stdout) || ferror(stdout))
		return cli_fail("cannot write the output: %s", strerror(errno));
	return status;
}
