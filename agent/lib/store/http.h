/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Requests to ClickHouse's HTTP interface, each awaited before the next. */
#ifndef COLLECTOR_HTTP_H
#define COLLECTOR_HTTP_H

#include <stdbool.h>
#include <stdint.h>

#include <event2/buffer.h>

#include "base/private.h"

struct http_server {
	char host[256];
	char database[64];
	uint16_t port;
	bool tls;
};

/* Gets a line of the answer, to change as it likes. Other than 0 stops it. */
typedef int (*line_fn)(char *line, void *arg);

struct http_request {
	const char *sql;
	const char *settings; /* "&name=value"..., or NULL */
	struct evbuffer *rows; /* to follow the SQL, and be emptied; or NULL */
	unsigned int timeout_s; /* of silence, which may be noticed 6 s late */
	line_fn fn; /* or NULL */
	void *arg;
};

/* http[s]://HOST[:PORT][/DATABASE] */
int http_parse(struct http_server *server, const char *url,
	       struct tpp_error *err);
/*
 * Logs in as $TPP_CLICKHOUSE_USER with $TPP_CLICKHOUSE_PASSWORD, if set, and
 * trusts the authorities in the file $TPP_CLICKHOUSE_CA, else the system's. When
 * `fn` returns -EBADMSG, its line is taken for the server's complaint. `fn` may
 * not make a request of its own.
 */
int http_ask(const struct http_server *server,
	     const struct http_request *request, struct tpp_error *err);

#endif /* COLLECTOR_HTTP_H */
