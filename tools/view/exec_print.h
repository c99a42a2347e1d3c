/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What tpp exec prints. */
#ifndef TOOLS_EXEC_PRINT_H
#define TOOLS_EXEC_PRINT_H

#include <tpp/exec.h>

/*
 * Prints, as one result, the `count` targets from `first` on, which share a
 * destination. Says on stderr why any failed, and returns an exit status.
 */
int exec_print(const struct tpp_exec *exec, size_t first, size_t count);

/* Reads the names of the switches that answered, before printing. */
void exec_want_names(const struct tpp_exec *exec);

#endif /* TOOLS_EXEC_PRINT_H */
