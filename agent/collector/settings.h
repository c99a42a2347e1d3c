/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* tpp-collector's configuration. */
#ifndef COLLECTOR_SETTINGS_H
#define COLLECTOR_SETTINGS_H

#include <limits.h>

#include "netwatch.h"
#include "store/store.h"

struct collector_settings {
	uint32_t version;
	char store[PATH_MAX];
	char socket[STREAM_SOCKET_LEN];
	char broker[PATH_MAX]; /* its file; "" for none */
	bool forward; /* to the broker, instead of storing */
	struct retention retention;
	struct netwatch watch;
};

/* With no path, the defaults. Free them even after a failure. */
int collector_settings_load(struct collector_settings *settings,
			    const char *path, struct tpp_error *err);
void collector_settings_free(struct collector_settings *settings);

#endif /* COLLECTOR_SETTINGS_H */
