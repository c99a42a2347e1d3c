// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The connection to the datapath, and the applications that it knows. */
#include <string.h>

#include "cli.h"
#include "session.h"

static struct tpp_client *client;
static struct tpp_app_info *apps;
static size_t app_count;

static void close_session(void)
{
	tpp_client_close(client);
	free(apps);
}

struct tpp_client *session_try(struct tpp_error *err)
{
	if (!client && !tpp_client_open(&client, NULL, err))
		atexit(close_session);
	return client;
}

struct tpp_client *session(void)
{
	struct tpp_error err;

	if (!session_try(&err))
		exit(cli_fail("%s", err.message));
	return client;
}

static int keep_app(const struct tpp_app_info *app, void *arg)
{
	(void)arg;
	apps = cli_resize(apps, app_count + 1, sizeof(*apps));
	apps[app_count++] = *app;
	return 0;
}

static int fetch_apps(struct tpp_error *err)
{
	static bool fetched;

	if (fetched)
		return 0;
	if (!session_try(err) || tpp_app_list(client, keep_app, NULL, err))
		return -1;
	fetched = true;
	return 0;
}

const struct tpp_app_info *session_app(unsigned int id)
{
	if (fetch_apps(NULL))
		return NULL;
	for (size_t i = 0; i < app_count; i++)
		if (apps[i].id == id)
			return &apps[i];
	return NULL;
}

int session_app_id(const char *text, unsigned int *id)
{
	struct tpp_suggestion miss = { .word = text };
	struct tpp_error err;
	int failed = fetch_apps(&err);

	if (!strcmp(text, TPP_BUILTIN_NAME)) {
		*id = TPP_APP_BUILTIN;
		return 0;
	}
	/* A name may be all digits, and then it wins over an ID. */
	for (size_t i = 0; i < app_count; i++) {
		if (!strcmp(apps[i].name, text)) {
			*id = apps[i].id;
			return 0;
		}
		tpp_suggest(&miss, apps[i].name);
	}
	if (!text[strspn(text, "0123456789")])
		return parse_uint("an application's ID", text, 0, UINT16_MAX,
				  id);
	if (failed)
		return cli_fail("cannot look up application '%s': %s", text,
				err.message);
	if (miss.best[0])
		return cli_fail(
			"there is no application '%s'; did you mean '%s'?",
			text, miss.best);
	return cli_fail(
		"there is no application '%s'; 'tpp app list' shows those there are",
		text);
}

#define CONFLICTS_SHOWN 3

static int warn_conflict(const struct tpp_conflict_info *conflict, void *arg)
{
	unsigned int *count = arg;

	if (++*count <= CONFLICTS_SHOWN)
		cli_warn("%s", conflict->text);
	return 0;
}

void session_warn_conflicts(uint32_t rule)
{
	unsigned int count = 0;
	struct tpp_error err;

	if (tpp_conflict_list(session(), rule, warn_conflict, &count, &err))
		cli_warn("cannot compare the rule with the others: %s",
			 err.message);
	else if (count > CONFLICTS_SHOWN)
		cli_warn("and likewise with %u more rules",
			 count - CONFLICTS_SHOWN);
}
