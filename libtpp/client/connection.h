/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What is inside a client. */
#ifndef LIBTPP_CONNECTION_H
#define LIBTPP_CONNECTION_H

#include "base/channel.h"
#include "message.h"

struct tpp_client {
	struct tpp_channel channel;
	char path[64]; /* tppd's socket */
	uint32_t timeout_ms;
	uint32_t results_group, signals_group; /* the module's */
	uint16_t family;
	bool lacks_option; /* it has refused TPP_CARRIER_AUTO */
};

/*
 * Sends the `attrs` of `item`, a caller's sized struct that may be NULL if
 * there are none. `reply` may be NULL too.
 */
int tpp_client_request(struct tpp_client *client, uint8_t cmd, const void *item,
		       uint32_t attrs, struct tpp_msg *reply,
		       struct tpp_error *err);

/* Asks for one item, to fill a caller's struct whose kind has this `size`. */
int tpp_client_fetch(struct tpp_client *client, uint8_t cmd, const void *item,
		     size_t size, struct tpp_msg *reply, struct tpp_error *err);

/* As tpp_rule_add(), wishing for `rule->id` unless that is 0. */
int tpp_rule_restore(struct tpp_client *client,
		     const struct tpp_rule_info *rule, uint32_t *id,
		     struct tpp_error *err);

/* As tpp_watch_open(), for the signals of the module that `client` talks to. */
int tpp_watch_signals(struct tpp_client *client, struct tpp_watch **watch,
		      struct tpp_error *err);

/* As tpp_watch_open(), for one socket's results; or with NULL, for all. */
int tpp_watch_flow(struct tpp_client *client, const struct tpp_flow_id *flow,
		   struct tpp_watch **watch, struct tpp_error *err);

/* A consistent dump, kept encoded. */
struct tpp_snapshot {
	char *data; /* the caller frees this, even after a failure */
	size_t len;
	size_t room;
	size_t at;
	uint8_t cmd;
	struct tpp_error *err;
};

int tpp_snapshot_take(struct tpp_snapshot *snapshot, struct tpp_client *client,
		      uint8_t cmd, struct tpp_error *err);
/* Decodes the next item. False at the end. */
bool tpp_snapshot_next(struct tpp_snapshot *snapshot, struct tpp_msg *msg);

#endif /* LIBTPP_CONNECTION_H */
