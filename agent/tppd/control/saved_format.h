/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The file of saved.h, in the machine's byte order: a head, then for each request
 * a struct saved_request, the caller's groups, and the netlink message.
 */
#ifndef TPPD_SAVED_FORMAT_H
#define TPPD_SAVED_FORMAT_H

#include <stdint.h>

#include "common/place.h"

#define SAVED_MAGIC "tppd"
#define SAVED_VERSION 1

struct saved_head {
	char magic[4];
	uint32_t version;
	struct place
		place; /* devices are saved by index, which holds only there */
	uint64_t config_digest;
};

/* It overrules the configuration, and so lapses if that has changed. */
#define SAVED_OVERRIDE 1

struct saved_request {
	uint32_t flags;
	uint32_t uid;
	uint32_t group_count;
	uint32_t len;
};

#endif /* TPPD_SAVED_FORMAT_H */
