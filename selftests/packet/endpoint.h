/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Sockets and arguments for the traffic programs. Any failure exits. */
#ifndef SELFTESTS_ENDPOINT_H
#define SELFTESTS_ENDPOINT_H

#include <netdb.h>
#include <stddef.h>

/* `host` is numeric, or NULL for every address of both IP versions. */
struct addrinfo *endpoint(const char *host, const char *port, int type);
int bound_socket(const char *port, int type);
void set_option(int fd, int level, int name, int value);

int number(const char *text, int max);
/* Returns the number of bytes. */
size_t from_hex(const char *text, unsigned char *to, size_t room);

#endif /* SELFTESTS_ENDPOINT_H */
