/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * libcurl, loaded when a URL is first met. Linking it and its thirty libraries
 * would triple the time that every command of tpp takes to start.
 */
#ifndef COLLECTOR_LIBCURL_H
#define COLLECTOR_LIBCURL_H

#include <curl/curl.h>

#include "base/private.h"

/* clang-format off */
#define LIBCURL_FUNCTIONS(X) \
	X(easy_getinfo) X(easy_init) X(easy_perform) X(easy_reset) \
	X(easy_setopt) X(free) X(slist_append) X(slist_free_all) \
	X(url) X(url_cleanup) X(url_get) X(url_set)
/* clang-format on */

#define LIBCURL_MEMBER(name) typeof(curl_##name) *name;
extern struct libcurl {
	LIBCURL_FUNCTIONS(LIBCURL_MEMBER)
} libcurl;

/* Fills `libcurl`. It may be called again. */
int libcurl_load(struct tpp_error *err);

#endif /* COLLECTOR_LIBCURL_H */
