/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The file of saved.h, in the machine's byte order: a head, then for each request
 * a struct saved_request, the caller's groups, and the netlink message.
 */
#ifndef TPPD_SAVED_FORMAT_H
#define TPPD_SAVED_FORMAT_H

#include <stdint.h>

#define SAVED_MAGIC "tppd"
#define SAVED_VERSION 1

/* Devices are saved by index, which means nothing in any other place. */
struct saved_place {
	char boot_id[40];
	uint64_t netns_cookie;
};

struct saved_head {
	char magic[4];
	uint32_t version;
	struct saved_place place;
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

/* What cannot be found out is zero. */
void saved_place_find(struct saved_place *place);

#endif /* TPPD_SAVED_FORMAT_H */
