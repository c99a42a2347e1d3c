// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A blocking client on libevent's, which hands on an answer line by line. */
#include <ctype.h>
#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <event2/event.h>
#include <event2/http.h>

#include "http.h"

#define DEFAULT_PORT 8123
#define DEFAULT_DATABASE "tpp"
#define MAX_LINE (4 << 20)
#define MAX_HEADERS (64 << 10)

struct exchange {
	const struct http_server *server;
	const struct http_request *request;
	struct event_base *base;
	struct evbuffer *unread;
	struct tpp_error *err;
	int ret;
};

/* It goes into SQL as it is. */
static bool is_identifier(const char *name)
{
	for (const char *c = name; *c; c++)
		if (!isalnum((unsigned char)*c) && *c != '_')
			return false;
	return !isdigit((unsigned char)*name);
}

static int read_uri(struct http_server *server, const struct evhttp_uri *uri,
		    struct tpp_error *err)
{
	const char *scheme = uri ? evhttp_uri_get_scheme(uri) : NULL;
	const char *host = uri ? evhttp_uri_get_host(uri) : NULL;
	const char *name;

	if (!scheme || strcasecmp(scheme, "http") != 0 || !host || !*host ||
	    strlen(host) >= sizeof(server->host) || evhttp_uri_get_query(uri) ||
	    !evhttp_uri_get_port(uri))
		return tpp_fail(
			err, -EINVAL,
			"write ClickHouse's address as http://HOST[:PORT][/DATABASE]");
	if (evhttp_uri_get_userinfo(uri))
		return tpp_fail(
			err, -EINVAL,
			"keep the login out of the URL; set TPP_CLICKHOUSE_USER and TPP_CLICKHOUSE_PASSWORD");
	name = evhttp_uri_get_path(uri);
	name += *name == '/';
	if (!is_identifier(name) || strlen(name) >= sizeof(server->database))
		return tpp_fail(
			err, -EINVAL,
			"name the database with up to 63 letters, digits and '_'");
	snprintf(server->database, sizeof(server->database), "%s",
		 *name ? name : DEFAULT_DATABASE);
	host += *host == '[';
	snprintf(server->host, sizeof(server->host), "%.*s",
		 (int)strcspn(host, "]"), host);
	server->port = evhttp_uri_get_port(uri) < 0 ? DEFAULT_PORT :
						      evhttp_uri_get_port(uri);
	return 0;
}

int http_parse(struct http_server *server, const char *url,
	       struct tpp_error *err)
{
	struct evhttp_uri *uri = evhttp_uri_parse(url);
	int ret = read_uri(server, uri, err);

	if (uri)
		evhttp_uri_free(uri);
	return ret;
}

static int complain(struct exchange *x, int code, char *said)
{
	for (char *c = said; c && *c; c++)
		if (!isprint((unsigned char)*c))
			*c = ' ';
	return tpp_fail(x->err, code, "ClickHouse at %s port %u %s%.300s",
			x->server->host, x->server->port,
			said ? "says: " : "does not answer", said ?: "");
}

static int take_line(struct exchange *x, int status, char *line)
{
	char copy[TPP_ERROR_LEN];
	int ret;

	if (status != HTTP_OK)
		return complain(x, -EREMOTEIO, line);
	/* An error after the first rows comes as one more line. */
	snprintf(copy, sizeof(copy), "%s", line);
	ret = x->request->fn ? x->request->fn(line, x->request->arg) : -EBADMSG;
	return ret == -EBADMSG ? complain(x, -EREMOTEIO, copy) : ret;
}

static void on_data(struct evhttp_request *answer, void *arg)
{
	int status = evhttp_request_get_response_code(answer);
	struct exchange *x = arg;
	char *line;

	evbuffer_add_buffer(x->unread, evhttp_request_get_input_buffer(answer));
	while (!x->ret &&
	       (line = evbuffer_readln(x->unread, NULL, EVBUFFER_EOL_LF))) {
		x->ret = take_line(x, status, line);
		free(line);
	}
	if (!x->ret && evbuffer_get_length(x->unread) > MAX_LINE)
		x->ret = tpp_fail(x->err, -E2BIG, "a row is longer than 4mb");
	if (x->ret)
		event_base_loopbreak(x->base);
}

static void on_end(struct evhttp_request *answer, void *arg)
{
	int status = answer ? evhttp_request_get_response_code(answer) : 0;
	struct exchange *x = arg;
	char text[32];

	if (status && evbuffer_get_length(x->unread)) {
		evbuffer_add(x->unread, "\n", 1);
		on_data(answer, x);
	}
	snprintf(text, sizeof(text), "HTTP status %d", status);
	if (!x->ret && status != HTTP_OK)
		x->ret = complain(x, -ECONNREFUSED, status ? text : NULL);
	event_base_loopbreak(x->base);
}

static int send_request(struct exchange *x, struct evhttp_connection *link)
{
	struct evhttp_request *out = evhttp_request_new(on_end, x);
	const char *password = getenv("TPP_CLICKHOUSE_PASSWORD");
	const char *user = getenv("TPP_CLICKHOUSE_USER");
	const struct http_request *request = x->request;
	struct evkeyvalq *headers;
	struct evbuffer *body;
	char target[512];

	if (!out)
		return tpp_fail(x->err, -ENOMEM, "out of memory");
	evhttp_request_set_chunked_cb(out, on_data);
	headers = evhttp_request_get_output_headers(out);
	evhttp_add_header(headers, "Host", x->server->host);
	if (user || password)
		evhttp_add_header(headers, "X-ClickHouse-User",
				  user ?: "default");
	if (password)
		evhttp_add_header(headers, "X-ClickHouse-Key", password);
	body = evhttp_request_get_output_buffer(out);
	evbuffer_add_printf(body, "%s\n", request->sql);
	if (request->rows)
		evbuffer_add_buffer(body, request->rows);
	snprintf(target, sizeof(target), "/?database=%s%s", x->server->database,
		 request->settings ?: "");
	evhttp_connection_set_timeout(link, (int)request->timeout_s);
	evhttp_connection_set_max_headers_size(link, MAX_HEADERS);
	if (evhttp_make_request(link, out, EVHTTP_REQ_POST, target))
		return complain(x, -ECONNREFUSED, NULL);
	if (!x->ret)
		event_base_dispatch(x->base);
	return x->ret;
}

int http_ask(const struct http_server *server,
	     const struct http_request *request, struct tpp_error *err)
{
	struct exchange x = { server,	      request, event_base_new(),
			      evbuffer_new(), err,     0 };
	sighandler_t on_pipe = signal(SIGPIPE, SIG_IGN);
	struct evhttp_connection *link = NULL;
	int ret;

	if (x.base && x.unread)
		link = evhttp_connection_base_new(x.base, NULL, server->host,
						  server->port);
	ret = link ? send_request(&x, link) :
		     tpp_fail(err, -ENOMEM, "out of memory");
	if (link)
		evhttp_connection_free(link);
	if (x.unread)
		evbuffer_free(x.unread);
	if (x.base)
		event_base_free(x.base);
	signal(SIGPIPE, on_pipe);
	return ret;
}
