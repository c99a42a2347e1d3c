// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A blocking client on libcurl, which hands on an answer line by line. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "http.h"
#include "libcurl.h"

#define DEFAULT_DATABASE "tpp"
#define MAX_LINE (4 << 20)

struct transfer {
	const struct http_server *server;
	const struct http_request *request;
	CURL *curl;
	struct evbuffer *unread;
	bool broken; /* the rows have ended, and the reason is to come */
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

static int read_url(struct http_server *server, const char *url,
		    const char *host, const char *port, const char *name,
		    struct tpp_error *err)
{
	server->tls = !strncasecmp(url, "https://", 8);
	server->port = port	   ? strtoul(port, NULL, 10) :
		       server->tls ? 8443 :
				     8123;
	/* libcurl would read http:///tpp as the host tpp. */
	if ((!server->tls && strncasecmp(url, "http://", 7)) || !host ||
	    !name || strlen(host) >= sizeof(server->host) || !server->port ||
	    strchr(url, '?') || strstr(url, ":///"))
		return tpp_fail(
			err, -EINVAL,
			"write ClickHouse's address as http[s]://HOST[:PORT][/DATABASE]");
	if (strchr(url, '@'))
		return tpp_fail(
			err, -EINVAL,
			"keep the login out of the URL; set TPP_CLICKHOUSE_USER and TPP_CLICKHOUSE_PASSWORD");
	name += *name == '/';
	if (!is_identifier(name) || strlen(name) >= sizeof(server->database))
		return tpp_fail(
			err, -EINVAL,
			"name the database with up to 63 letters, digits and '_'");
	snprintf(server->database, sizeof(server->database), "%s",
		 *name ? name : DEFAULT_DATABASE);
	snprintf(server->host, sizeof(server->host), "%s", host);
	return 0;
}

int http_parse(struct http_server *server, const char *url,
	       struct tpp_error *err)
{
	char *host = NULL, *port = NULL, *path = NULL;
	int ret = libcurl_load(err);
	CURLU *parts;

	if (ret)
		return ret;
	parts = libcurl.url();
	if (!libcurl.url_set(parts, CURLUPART_URL, url, CURLU_PATH_AS_IS)) {
		libcurl.url_get(parts, CURLUPART_HOST, &host, 0);
		libcurl.url_get(parts, CURLUPART_PORT, &port, 0);
		libcurl.url_get(parts, CURLUPART_PATH, &path, 0);
	}
	ret = read_url(server, url, host, port, path, err);
	libcurl.free(host);
	libcurl.free(port);
	libcurl.free(path);
	libcurl.url_cleanup(parts);
	return ret;
}

static int complain(struct transfer *t, int code, const char *verb, char *text)
{
	for (char *c = text; *c; c++)
		if (!isprint((unsigned char)*c))
			*c = ' ';
	return tpp_fail(t->err, code, "ClickHouse at %s port %u %s: %.300s",
			t->server->host, t->server->port, verb, text);
}

static long status_of(const struct transfer *t)
{
	long status = 0;

	libcurl.easy_getinfo(t->curl, CURLINFO_RESPONSE_CODE, &status);
	return status;
}

/*
 * An error after the first rows comes as one more line or, from newer servers,
 * as "\r\n__exception__\r\nTAG\r\nMESSAGE...". That may cut a row short, so the
 * rows end at the first carriage return, which a whole row would have escaped.
 */
static int take_line(struct transfer *t, char *line, size_t len)
{
	char copy[TPP_ERROR_LEN];
	int ret;

	if (status_of(t) != 200 || (t->broken && strstr(line, "Code: ")))
		return complain(t, -EREMOTEIO, "says", line);
	t->broken |= len && line[len - 1] == '\r';
	if (t->broken)
		return 0;
	snprintf(copy, sizeof(copy), "%s", line);
	ret = t->request->fn ? t->request->fn(line, t->request->arg) : -EBADMSG;
	return ret == -EBADMSG ? complain(t, -EREMOTEIO, "says", copy) : ret;
}

static size_t on_data(const char *data, size_t one, size_t count, void *arg)
{
	struct transfer *t = arg;
	size_t len;
	char *line;

	if (evbuffer_add(t->unread, data, one * count))
		t->ret = tpp_fail(t->err, -ENOMEM, "out of memory");
	while (!t->ret &&
	       (line = evbuffer_readln(t->unread, &len, EVBUFFER_EOL_LF))) {
		t->ret = take_line(t, line, len);
		free(line);
	}
	if (!t->ret && evbuffer_get_length(t->unread) > MAX_LINE)
		t->ret = tpp_fail(t->err, -E2BIG, "a row is longer than 4mb");
	return t->ret ? 0 : count;
}

static int perform(struct transfer *t, struct curl_slist *headers,
		   struct evbuffer *body)
{
	const char *authority = getenv("TPP_CLICKHOUSE_CA");
	char url[1024], why[CURL_ERROR_SIZE] = "";
	long patience = t->request->timeout_s;
	CURL *curl = t->curl;
	CURLcode code;

	snprintf(url, sizeof(url), "http%s://%s:%u/?database=%s%s",
		 t->server->tls ? "s" : "", t->server->host, t->server->port,
		 t->server->database, t->request->settings ?: "");
	libcurl.easy_setopt(curl, CURLOPT_URL, url);
	/* The login is for this server alone. Redirects are off by default. */
	libcurl.easy_setopt(curl, CURLOPT_PROXY, "");
	/* libcurl would repeat an insert whose reused connection broke. */
	libcurl.easy_setopt(curl, CURLOPT_FORBID_REUSE, 1L);
	libcurl.easy_setopt(curl, CURLOPT_CAPATH, NULL);
	if (authority && *authority)
		libcurl.easy_setopt(curl, CURLOPT_CAINFO, authority);
	libcurl.easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, patience);
	libcurl.easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, patience);
	libcurl.easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
	libcurl.easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
	libcurl.easy_setopt(curl, CURLOPT_POSTFIELDSIZE,
			    (long)evbuffer_get_length(body));
	libcurl.easy_setopt(curl, CURLOPT_POSTFIELDS,
			    evbuffer_pullup(body, -1));
	libcurl.easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_data);
	libcurl.easy_setopt(curl, CURLOPT_WRITEDATA, t);
	libcurl.easy_setopt(curl, CURLOPT_ERRORBUFFER, why);
	code = libcurl.easy_perform(curl);
	if (!code && evbuffer_get_length(t->unread))
		on_data("\n", 1, 1, t);
	if (!t->ret && t->broken)
		t->ret = complain(t, -EREMOTEIO, "broke off its answer",
				  strcpy(why, "no reason given"));
	if (!t->ret && code)
		t->ret = complain(t, -ECONNREFUSED, "does not answer", why);
	if (!t->ret && status_of(t) != 200) {
		snprintf(why, sizeof(why), "HTTP status %ld", status_of(t));
		t->ret = complain(t, -ECONNREFUSED, "says", why);
	}
	libcurl.easy_reset(curl);
	return t->ret;
}

/* NULL adds nothing, and "" takes away a header of libcurl's own. */
static bool add_header(struct curl_slist **headers, const char *name,
		       const char *value)
{
	struct curl_slist *longer;
	char *line;

	if (!value)
		return true;
	if (asprintf(&line, "%s: %s", name, value) < 0)
		return false;
	longer = libcurl.slist_append(*headers, line);
	*headers = longer ?: *headers;
	free(line);
	return longer;
}

int http_ask(const struct http_server *server,
	     const struct http_request *request, struct tpp_error *err)
{
	/* It is kept, since it remembers the authorities and the TLS session. */
	static CURL *curl;
	const char *password = getenv("TPP_CLICKHOUSE_PASSWORD");
	const char *user = getenv("TPP_CLICKHOUSE_USER") ?:
				   password		 ? "default" :
							   NULL;
	struct transfer t = { .server = server,
			      .request = request,
			      .unread = evbuffer_new(),
			      .err = err };
	struct evbuffer *body = evbuffer_new();
	struct curl_slist *headers = NULL;
	int ret;

	t.curl = curl = curl ?: libcurl.easy_init();
	if (strpbrk(user ?: "", "\r\n") || strpbrk(password ?: "", "\r\n"))
		ret = tpp_fail(
			err, -EINVAL,
			"take the line break out of TPP_CLICKHOUSE_USER or TPP_CLICKHOUSE_PASSWORD");
	else if (!curl || !t.unread || !body ||
		 !add_header(&headers, "X-ClickHouse-User", user) ||
		 !add_header(&headers, "X-ClickHouse-Key", password) ||
		 !add_header(&headers, "Content-Type", "") ||
		 !add_header(&headers, "Expect", "") ||
		 evbuffer_add_printf(body, "%s\n", request->sql) < 0 ||
		 (request->rows && evbuffer_add_buffer(body, request->rows)) ||
		 !evbuffer_pullup(body, -1))
		ret = tpp_fail(err, -ENOMEM, "out of memory");
	else
		ret = perform(&t, headers, body);
	libcurl.slist_free_all(headers);
	if (body)
		evbuffer_free(body);
	if (t.unread)
		evbuffer_free(t.unread);
	return ret;
}
