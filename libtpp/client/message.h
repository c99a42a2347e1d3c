/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The control protocol's codec, shared by the client and tppd. One table says
 * where each attribute lives in the structs of client.h; another says which
 * attributes each command takes.
 */
#ifndef LIBTPP_MESSAGE_H
#define LIBTPP_MESSAGE_H

#include <stdbool.h>

#include <linux/netlink.h>

#include <tpp/control.h>
#include <tpp/flows.h>
#include <tpp/override.h>
#include <tpp/te.h>

#include "uapi/tpp_lookups.h"
#include "uapi/tpp_routes.h"

/* No request, and no item of a reply, is longer. */
#define TPP_MSG_MAX 5120
#define TPP_ATTR(type) (1U << (type))

/* A batch of results. */
struct tpp_results_info {
	size_t size;
	const void *records;
	size_t len;
	uint64_t lost;
	const void *rules; /* a u32 for each record; or none */
	size_t rules_len;
	struct tpp_flow_id socket; /* of a watch that wants only those */
};

/* A probe for tppd to send. */
struct tpp_probe_info {
	size_t size;
	const void *packet;
	size_t len;
	uint64_t time;
	uint8_t dst[16];
	uint16_t port;
};

/* What tppd tells the module of managed and routed flows: one of these. */
struct tpp_plan_info {
	size_t size;
	struct tpp_plan plan;
	struct tpp_pacing_change pacing;
	struct tpp_route route;
	struct tpp_route_plan route_plan;
	struct tpp_lookup lookup;
};

struct tpp_group_info {
	size_t size;
	struct tpp_group group;
};

union tpp_msg_item {
	size_t size;
	struct tpp_switch_info sw;
	struct tpp_port_info port;
	struct tpp_rule_info rule;
	struct tpp_app_info app;
	struct tpp_policy_info policy;
	struct tpp_probe_info probe;
	struct tpp_prefix_info prefix;
	struct tpp_peer_info peer;
	struct tpp_override_info override;
	struct tpp_counter_info counter;
	struct tpp_entry_info entry;
	struct tpp_name_info name;
	struct tpp_process_info process;
	struct tpp_results_info results;
	struct tpp_plan_info plan;
	struct tpp_flow_info flow;
	struct tpp_path_info path;
	struct tpp_lease_info lease;
	struct tpp_te_info te;
	struct tpp_group_info group;
};

/* A decoded message. Programs and records point into the encoded one. */
struct tpp_msg {
	union tpp_msg_item item;
	uint32_t attrs; /* TPP_ATTR() of those that were there */
	uint8_t cmd;
};

struct tpp_msg_object;

struct tpp_msg_command {
	const char *name;
	const struct tpp_msg_object *object;
	uint32_t required; /* attributes of the request */
	uint32_t optional;
	uint32_t reply;
	bool dump;
	bool open; /* needs no privilege */
	bool by_policy; /* tppd lets some users */
};

/* NULL if there is no such command. */
const struct tpp_msg_command *tpp_msg_command(unsigned int cmd);

/* Starts a message in `buf`, which has room for TPP_MSG_MAX bytes. */
struct nlmsghdr *tpp_msg_start(void *buf, uint16_t family, uint8_t cmd,
			       uint16_t flags);
/* Appends the `attrs` of `item`, a struct of the kind the command takes. */
int tpp_msg_put(struct nlmsghdr *nlh, const void *item, uint32_t attrs,
		struct tpp_error *err);

/* Refuses anything that the command does not take. */
int tpp_msg_parse_request(const struct nlmsghdr *nlh, struct tpp_msg *msg,
			  struct tpp_error *err);
/* Skips attributes that a later version added. */
int tpp_msg_parse_reply(const struct nlmsghdr *nlh, uint8_t cmd,
			struct tpp_msg *msg, struct tpp_error *err);

/* Writes the answer to `request`: `code` is 0 or a negative errno. */
struct nlmsghdr *tpp_msg_ack(void *buf, const struct nlmsghdr *request,
			     int code, const char *text);

/* Copies a caller's sized struct, of the kind that `cmd` takes. */
int tpp_msg_import_item(union tpp_msg_item *to, uint8_t cmd, const void *from,
			struct tpp_error *err);

#endif /* LIBTPP_MESSAGE_H */
