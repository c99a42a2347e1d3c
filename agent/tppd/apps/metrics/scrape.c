// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <netinet/in.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>

#include <tpp/units.h>

#include "scrape.h"

#define MAX_CLIENTS 16
#define MAX_REQUEST 8192
#define REST_FACTOR 9

static const struct timeval idle_limit = { .tv_sec = 10 };

struct client {
	struct scrape_server *server;
	struct bufferevent *stream; /* NULL if the slot is free */
	uint64_t since;
};

struct scrape_server {
	struct evconnlistener *listener;
	struct client clients[MAX_CLIENTS];
	scrape_fn fn;
	void *arg;
	char *page;
	size_t len;
	uint64_t stale; /* when the page may be written again */
};

static void drop(struct client *client)
{
	if (client->stream)
		bufferevent_free(client->stream);
	client->stream = NULL;
	client->since = 0;
}

static void on_sent(struct bufferevent *stream, void *client)
{
	(void)stream;
	drop(client);
}

static void on_trouble(struct bufferevent *stream, short what, void *client)
{
	(void)what;
	on_sent(stream, client);
}

static void answer(struct client *client, const char *status, const char *body,
		   size_t len)
{
	struct evbuffer *output = bufferevent_get_output(client->stream);

	bufferevent_disable(client->stream, EV_READ);
	bufferevent_setcb(client->stream, NULL, on_sent, on_trouble, client);
	if (evbuffer_add_printf(
		    output,
		    "HTTP/1.1 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: %zu\r\nConnection: close\r\n\r\n",
		    status, len) < 0 ||
	    evbuffer_add(output, body, len))
		drop(client);
}

static void refuse(struct client *client, const char *status)
{
	static const char hint[] = "tppd answers GET /metrics\n";

	answer(client, status, hint, sizeof(hint) - 1);
}

static bool refresh_page(struct scrape_server *server)
{
	uint64_t start = tpp_now_ns(), end;
	FILE *to;

	if (start < server->stale)
		return true;
	free(server->page);
	server->page = NULL;
	to = open_memstream(&server->page, &server->len);
	if (!to)
		return false;
	server->fn(to, server->arg);
	if (fclose(to))
		return false;
	end = tpp_now_ns();
	server->stale = end + REST_FACTOR * (end - start);
	return true;
}

static bool starts_with(const char *text, const char *prefix)
{
	return !strncmp(text, prefix, strlen(prefix));
}

static void on_request(struct bufferevent *stream, void *arg)
{
	struct evbuffer *input = bufferevent_get_input(stream);
	char text[MAX_REQUEST + 1] = "";
	struct client *client = arg;

	evbuffer_copyout(input, text, MAX_REQUEST);
	if (!strstr(text, "\r\n\r\n") && !strstr(text, "\n\n")) {
		if (evbuffer_get_length(input) >= MAX_REQUEST)
			refuse(client, "431 Request Header Fields Too Large");
	} else if (!starts_with(text, "GET ")) {
		refuse(client, "501 Not Implemented");
	} else if (!starts_with(text, "GET /metrics ") &&
		   !starts_with(text, "GET /metrics?")) {
		refuse(client, "404 Not Found");
	} else if (!refresh_page(client->server)) {
		refuse(client, "503 Service Unavailable");
	} else {
		answer(client, "200 OK", client->server->page,
		       client->server->len);
	}
}

static void on_client(struct evconnlistener *listener, evutil_socket_t fd,
		      struct sockaddr *from, int len, void *arg)
{
	struct scrape_server *server = arg;
	struct client *client = server->clients;

	(void)from;
	(void)len;
	for (size_t i = 1; i < MAX_CLIENTS; i++)
		if (server->clients[i].since < client->since)
			client = &server->clients[i];
	drop(client);
	client->stream = bufferevent_socket_new(
		evconnlistener_get_base(listener), fd, BEV_OPT_CLOSE_ON_FREE);
	if (!client->stream) {
		close(fd);
		return;
	}
	client->server = server;
	client->since = tpp_now_ns();
	bufferevent_setcb(client->stream, on_request, NULL, on_trouble, client);
	bufferevent_set_timeouts(client->stream, &idle_limit, &idle_limit);
	bufferevent_enable(client->stream, EV_READ);
}

static void on_accept_error(struct evconnlistener *listener, void *arg)
{
	(void)listener;
	(void)arg;
	warn_limited("metrics: cannot accept a client: %s", strerror(errno));
}

int scrape_open(struct scrape_server **opened, struct event_base *base,
		const uint8_t address[16], uint16_t port, scrape_fn fn,
		void *arg, struct tpp_error *err)
{
	struct sockaddr_in6 v6 = { .sin6_family = AF_INET6,
				   .sin6_port = htons(port) };
	struct sockaddr_in v4 = { .sin_family = AF_INET,
				  .sin_port = htons(port) };
	struct scrape_server *server = calloc(1, sizeof(*server));
	bool is_v4 = tpp_ip_family(address) == 4;
	char text[TPP_TEXT_LEN];

	if (!server)
		return out_of_memory(err);
	memcpy(&v6.sin6_addr, address, sizeof(v6.sin6_addr));
	memcpy(&v4.sin_addr, address + 12, sizeof(v4.sin_addr));
	server->fn = fn;
	server->arg = arg;
	server->listener = evconnlistener_new_bind(
		base, on_client, server,
		LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC |
			LEV_OPT_REUSEABLE,
		-1, is_v4 ? (struct sockaddr *)&v4 : (struct sockaddr *)&v6,
		is_v4 ? sizeof(v4) : sizeof(v6));
	if (!server->listener) {
		int code = errno;

		free(server);
		return tpp_fail(
			err, -code,
			"cannot listen on %s port %u: %s; choose another address or port",
			tpp_ip_format(address, text), port, strerror(code));
	}
	evconnlistener_set_error_cb(server->listener, on_accept_error);
	*opened = server;
	return 0;
}

void scrape_close(struct scrape_server *server)
{
	if (!server)
		return;
	for (size_t i = 0; i < MAX_CLIENTS; i++)
		drop(&server->clients[i]);
	evconnlistener_free(server->listener);
	free(server->page);
	free(server);
}
