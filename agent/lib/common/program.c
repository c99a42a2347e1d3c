// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A program's options and signals. */
#include <stdio.h>
#include <stdlib.h>

#include "program.h"

int next_option(const struct command_line *line, int argc, char **argv)
{
	int option =
		getopt_long(argc, argv, line->letters, line->options, NULL);

	if (option == 'V')
		printf("%s " TPP_VERSION "\n", line->name);
	else if (option == 'h')
		fputs(line->usage, stdout);
	else if (option == '?')
		say("see '%s --help'", line->name);
	else if (option == -1 && optind < argc)
		say("unexpected '%s'; name %s", argv[optind], line->file);
	else
		return option;
	exit(option == 'V' || option == 'h' ? EXIT_SUCCESS : EXIT_MISUSE);
}

void say_of_file(const char *path, const struct tpp_error *err)
{
	if (err->line)
		say("%s:%u:%u: %s", path, err->line, err->column, err->message);
	else
		say("%s: %s", path, err->message);
}

static void on_signal(evutil_socket_t number, short what, void *arg)
{
	struct loop *loop = arg;

	(void)what;
	loop->signalled(number, loop->arg);
}

int loop_open(struct loop *loop, int also, struct tpp_error *err)
{
	const int numbers[] = { SIGHUP, SIGINT, SIGTERM, also, 0 };

	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	loop->base = event_base_new();
	if (!loop->base)
		return out_of_memory(err);
	for (const int *n = numbers; *n; n++) {
		loop->signals[*n] =
			evsignal_new(loop->base, *n, on_signal, loop);
		if (!loop->signals[*n] || event_add(loop->signals[*n], NULL))
			return out_of_memory(err);
	}
	return 0;
}

void loop_close(struct loop *loop)
{
	for (int number = 0; number < NSIG; number++)
		event_discard(loop->signals[number]);
	if (loop->base)
		event_base_free(loop->base);
}
