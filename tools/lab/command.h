/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the commands that act on a lab share. */
#ifndef LAB_COMMAND_H
#define LAB_COMMAND_H

#include "cli/options.h"

/* Stores a lab's name, as OPT_STRING does. */
int opt_lab_name(const struct option_spec *spec, const char *text);
/* Returns an exit status. */
int lab_require_root(void);

#endif /* LAB_COMMAND_H */
