/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Running other programs, always from an argument vector. Each gets a session
 * of its own, so that a signal from the terminal reaches only us, and we
 * decide what to undo.
 */
#ifndef LAB_PROCESS_H
#define LAB_PROCESS_H

#include <stdio.h>

#include "lab.h"

#define ARGV(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* From here on, SIGINT, SIGTERM and SIGHUP only make interrupted() true. */
void interrupts_defer(void);
bool interrupted(void);
/* Dies of the signal that was deferred, if there was one. */
void interrupts_deliver(void);

uint64_t clock_ms(void);
/* The pause between two looks at something awaited. */
void poll_pause(void);

/* Puts our own folder first on PATH, and the sbin folders last. */
void path_extend(void);
bool path_has(const char *program);

/* Standard input for a program. Start as { 0 }. */
struct batch {
	FILE *stream;
	char *text;
	size_t len;
};

void batch_add(struct batch *batch, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
/*
 * As process_run(), with the batch as input. Leaves the batch empty, and runs
 * nothing for an empty one.
 */
int batch_run(struct batch *batch, const struct lab *lab,
	      const struct node *node, const char *const *argv);

/*
 * Runs a program to its end, on `node` unless that is NULL, and shows its
 * output only if it fails. Fails quietly once interrupted() is true.
 */
int process_run(const struct lab *lab, const struct node *node,
		const char *const *argv);
/* The same here, keeping what it prints in `*output`, to be freed. */
int process_read(const char *const *argv, char **output);
/* Both at once. `output` may be NULL. */
int process_read_on(const struct lab *lab, const struct node *node,
		    const char *const *argv, char **output);
/* Starts a program that outlives us, writing to `log`. Returns its pid or -1. */
pid_t process_start(const struct lab *lab, const struct node *node,
		    const char *const *argv, const char *log);
/* The same for a function, in a copy of this process, which has one thread. */
pid_t process_fork(const struct lab *lab, const struct node *node,
		   int (*fn)(void *arg), void *arg, const char *log);
/* Runs a program to its end, and shows nothing of it. */
bool process_succeeds(const struct lab *lab, const struct node *node,
		      const char *const *argv);
/* The last lines of a file, or "". They last until the next call. */
const char *file_tail(const char *path);

/* Becomes the program. Returns a shell's status for one that cannot be run. */
int process_exec(const char *const *argv);

#endif /* LAB_PROCESS_H */
