/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Sockets and arguments for the traffic programs. Any failure exits. */
#ifndef SELFTESTS_ENDPOINT_H
#define SELFTESTS_ENDPOINT_H

#include <netdb.h>
#include <stddef.h>

/* `host` is numeric, or NULL for every address of both IP versions. */
struct addrinfo *endpoint(const char *host, const char *port, int type);
int bound_socket(const char *port, int type);
/* It receives frames of `ethertype`, which is big-endian; none if 0. */
int packet_socket(const char *device, unsigned short ethertype);
void set_option(int fd, int level, int name, int value);

#define MAX_WAIT 3600
void set_timeout(int fd, int seconds);

int number(const char *text, int max);
/* Returns the number of bytes. */
size_t from_hex(const char *text, unsigned char *to, size_t room);
void print_hex(const unsigned char *data, size_t len);

#endif /* SELFTESTS_ENDPOINT_H */
