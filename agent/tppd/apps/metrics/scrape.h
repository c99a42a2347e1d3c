/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Serves one page, GET /metrics, with one request a connection. libevent's own
 * HTTP server cannot limit its connections, and anyone on the box may connect:
 * here a new client displaces the oldest, and writing the page takes at most a
 * tenth of tppd's time.
 */
#ifndef TPPD_SCRAPE_H
#define TPPD_SCRAPE_H

#include <stdio.h>

#include "common/util.h"

struct scrape_server;

typedef void (*scrape_fn)(FILE *to, void *arg);

int scrape_open(struct scrape_server **opened, struct event_base *base,
		const uint8_t address[16], uint16_t port, scrape_fn fn,
		void *arg, struct tpp_error *err);
/* Takes NULL. */
void scrape_close(struct scrape_server *server);

#endif /* TPPD_SCRAPE_H */
