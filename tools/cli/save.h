/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Writing a file that a user named. Functions return an exit status. */
#ifndef TOOLS_SAVE_H
#define TOOLS_SAVE_H

#include <stdio.h>

/* Fails now, rather than after a long run, if `path` cannot be written. */
int save_check(const char *path);
/* A plain file is replaced whole or not at all. */
int save_file(const char *path, void (*fill)(FILE *to, void *arg), void *arg);

#endif /* TOOLS_SAVE_H */
