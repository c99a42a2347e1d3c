// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Picks the kind of store that a place names. */
#include <errno.h>
#include <stdlib.h>

#include "clickhouse.h"
#include "sqlite.h"

const char *store_default(void)
{
	const char *place = getenv("TPP_STORE");

	return place && *place ? place : STORE_DEFAULT_PATH;
}

static bool is_url(const char *place)
{
	return strstr(place, "://");
}

int store_check(const char *place, struct tpp_error *err)
{
	struct http_server server;

	if (!*place)
		return tpp_fail(err, -EINVAL,
				"name a file or an http:// or https:// URL");
	return is_url(place) ? http_parse(&server, place, err) : 0;
}

int store_open(struct store **store, const char *place,
	       const struct retention *retention, struct tpp_error *err)
{
	int ret = store_check(place, err);

	if (ret)
		return ret;
	if (is_url(place))
		return clickhouse_open(store, place, retention, err);
	return sqlite_open(store, place, retention, err);
}

void store_close(struct store *store)
{
	if (store)
		store->ops->close(store);
}

int store_refuse_version(const char *place, long version, struct tpp_error *err)
{
	return tpp_fail(
		err, -EPROTO,
		"%s has version %ld of the schema, and this program knows %d; upgrade it",
		place, version, STORE_VERSION);
}
