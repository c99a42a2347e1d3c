/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Users and groups, between their names and their numbers. */
#ifndef TOOLS_MEMBERS_H
#define TOOLS_MEMBERS_H

#include <stdbool.h>
#include <stdint.h>

/* Reads a name or a number. Returns 0 or an exit status. */
int member_parse(const char *text, bool is_group, uint32_t *id);
/* Prints the number as JSON, and as text the name if it has one. */
void member_show(const char *key, bool is_group, uint32_t id);

#endif /* TOOLS_MEMBERS_H */
