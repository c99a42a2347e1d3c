/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The DEST operand. */
#ifndef TOOLS_DESTINATION_H
#define TOOLS_DESTINATION_H

#include <stdint.h>

/* Reads an IP address, or looks a host name up. Returns 0 or an exit status. */
int destination_parse(const char *text, uint8_t ip[16]);

#endif /* TOOLS_DESTINATION_H */
