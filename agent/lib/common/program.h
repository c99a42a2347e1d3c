/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What tppd, the controller and the collector do alike, as programs. */
#ifndef TPPD_PROGRAM_H
#define TPPD_PROGRAM_H

#include <getopt.h>
#include <signal.h>

#include "task.h"

#define EXIT_MISUSE 2

struct command_line {
	const char *name, *usage;
	const char *
		letters; /* as for getopt_long(); these two include -V and -h */
	const struct option *options;
	const char
		*file; /* how to name what a stray argument may be meant as */
};

/* As getopt_long(), but it exits after --version, --help or a mistake. */
int next_option(const struct command_line *line, int argc, char **argv);

/* Logs an error in a file as FILE:LINE:COLUMN: MESSAGE. */
void say_of_file(const char *path, const struct tpp_error *err);

/* The event loop. Set the first two, and zero the rest. */
struct loop {
	void (*signalled)(int number, void *arg);
	void *arg;
	struct event_base *base;
	struct event *signals[NSIG];
};

/*
 * Catches SIGHUP, SIGINT, SIGTERM and `also`, which may be 0. One that comes early
 * is acted on when the loop runs. Close the loop even after a failure.
 */
int loop_open(struct loop *loop, int also, struct tpp_error *err);
void loop_close(struct loop *loop);

#endif /* TPPD_PROGRAM_H */
