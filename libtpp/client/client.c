// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* One function for each command of the control protocol. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/private.h"
#include "connection.h"
#include "lang/carriers.h"
#include "lang/tuning.h"
#include "uapi/tpp_flows.h"

/* A macro, so that each callback is called through its own type. */
#define DEFINE_LIST(kind, cmd)                                               \
	int tpp_##kind##_list(struct tpp_client *client, tpp_##kind##_fn fn, \
			      void *arg, struct tpp_error *err)              \
	{                                                                    \
		struct tpp_snapshot snapshot;                                \
		struct tpp_msg msg;                                          \
		int ret = tpp_snapshot_take(&snapshot, client, cmd, err);    \
                                                                             \
		while (!ret && tpp_snapshot_next(&snapshot, &msg))           \
			ret = fn(&msg.item.kind, arg);                       \
		free(snapshot.data);                                         \
		return ret;                                                  \
	}

DEFINE_LIST(port, TPP_CMD_PORT_GET)
DEFINE_LIST(rule, TPP_CMD_RULE_GET)
DEFINE_LIST(app, TPP_CMD_APP_GET)
DEFINE_LIST(policy, TPP_CMD_POLICY_GET)
DEFINE_LIST(prefix, TPP_CMD_PREFIX_GET)
DEFINE_LIST(peer, TPP_CMD_PEER_GET)
DEFINE_LIST(override, TPP_CMD_OVERRIDE_GET)
DEFINE_LIST(counter, TPP_CMD_COUNTER_GET)
DEFINE_LIST(entry, TPP_CMD_ENTRY_GET)
DEFINE_LIST(flow, TPP_CMD_FLOW_GET)
DEFINE_LIST(path, TPP_CMD_PATH_GET)
DEFINE_LIST(name, TPP_CMD_NAME_GET)

/* Every attribute that `cmd` takes. */
static uint32_t attrs_of(uint8_t cmd)
{
	const struct tpp_msg_command *command = tpp_msg_command(cmd);

	return command->required | command->optional;
}

static int change(struct tpp_client *client, uint8_t cmd, const void *item,
		  uint32_t omit, struct tpp_error *err)
{
	return tpp_client_request(client, cmd, item, attrs_of(cmd) & ~omit,
				  NULL, err);
}

int tpp_switch_get(struct tpp_client *client, struct tpp_switch_info *info,
		   struct tpp_error *err)
{
	struct tpp_msg reply;
	/* The struct of release 0.1 ends there. */
	int ret = tpp_client_fetch(client, TPP_CMD_SWITCH_GET, info,
				   offsetof(struct tpp_switch_info, name),
				   &reply, err);

	if (!ret)
		memcpy(info, &reply.item.sw, MIN(info->size, sizeof(*info)));
	return ret;
}

int tpp_process_get(struct tpp_client *client, struct tpp_process_info *info,
		    struct tpp_error *err)
{
	struct tpp_msg reply;
	int ret =
		tpp_client_request(client, TPP_CMD_PROCESS_GET, info,
				   attrs_of(TPP_CMD_PROCESS_GET), &reply, err);

	reply.item.size = info->size;
	if (!ret)
		memcpy(info, &reply.item.process,
		       MIN(info->size, sizeof(*info)));
	return ret;
}

int tpp_switch_set(struct tpp_client *client,
		   const struct tpp_switch_info *info, uint32_t fields,
		   struct tpp_error *err)
{
	uint32_t unknown =
		fields & ~(TPP_SET_ALL | TPP_SET_NAME | TPP_SET_OVERLAYS);

	if (unknown)
		return tpp_fail(err, -EINVAL, "unknown switch fields %#x",
				unknown);
	return change(client, TPP_CMD_SWITCH_SET, info, ~fields, err);
}

int tpp_port_set(struct tpp_client *client, const struct tpp_port_info *port,
		 struct tpp_error *err)
{
	uint32_t omit = port->number ? 0 : TPP_ATTR(TPP_A_PORT_NUMBER);

	/* Release 0.1 would refuse the attribute. */
	if (port->size < offsetof(struct tpp_port_info, filtered) +
				 sizeof(port->filtered) ||
	    !port->filtered || tpp_client_has_agent(client))
		omit |= TPP_ATTR(TPP_A_PORT_FILTERED);
	return change(client, TPP_CMD_PORT_SET, port, omit, err);
}

int tpp_port_del(struct tpp_client *client, uint32_t ifindex,
		 struct tpp_error *err)
{
	struct tpp_port_info port = { .size = sizeof(port),
				      .ifindex = ifindex };

	return change(client, TPP_CMD_PORT_DEL, &port, 0, err);
}

/* Release 0.1 has no other way to say that it lacks the TCP option. */
#define UNKNOWN_CARRIER "the carrier is unknown"
/* Nor has an older tppd to say that it cannot measure a gap. */
#define NO_AUTO_GAP "gap must be from"

static int request_rule(struct tpp_client *client, struct tpp_rule_info *rule,
			uint32_t attrs, struct tpp_msg *reply,
			struct tpp_error *err)
{
	struct tpp_error own;
	int ret;

	err = err ?: &own;
	ret = tpp_client_request(client, TPP_CMD_RULE_ADD, rule, attrs, reply,
				 err);
	/* The kernel and tppd each have their own words for an unknown one. */
	if (ret == -EINVAL && (rule->flags || rule->socket.cookie) &&
	    (strstr(err->message, "takes no attribute") ||
	     strstr(err->message, "Unknown attribute")))
		return tpp_fail(
			err, -EOPNOTSUPP,
			"the running tppd or module is too old for a rule that shares, or ends with its owner; upgrade it");
	if (ret == -EINVAL && rule->action == TPP_ACTION_BALANCE &&
	    !rule->tuning.gap_us && strstr(err->message, NO_AUTO_GAP)) {
		rule->tuning.gap_us = TPP_USUAL_GAP_US;
		ret = tpp_client_request(client, TPP_CMD_RULE_ADD, rule, attrs,
					 reply, err);
	}
	if (ret != -EINVAL || !strstr(err->message, UNKNOWN_CARRIER))
		return ret;
	if (rule->carrier == TPP_CARRIER_TCP ||
	    rule->carrier == TPP_CARRIER_IPV6)
		return tpp_fail(
			err, -EOPNOTSUPP,
			"the running tppd or module is too old for the %s option; upgrade it, or use the carrier auto",
			rule->carrier == TPP_CARRIER_TCP ? "TCP" : "IPv6");
	if (rule->carrier != TPP_CARRIER_AUTO)
		return ret;
	client->lacks_option = true;
	rule->carrier = TPP_CARRIER_UDP;
	return tpp_client_request(client, TPP_CMD_RULE_ADD, rule, attrs, reply,
				  err);
}

bool tpp_client_lacks_option(const struct tpp_client *client)
{
	return client->lacks_option;
}

static int add_rule(struct tpp_client *client, const struct tpp_rule_info *rule,
		    uint32_t attrs, uint32_t *id, struct tpp_error *err)
{
	union tpp_msg_item own;
	struct tpp_hdr empty;
	struct tpp_msg reply;
	int ret = tpp_msg_import_item(&own, TPP_CMD_RULE_ADD, rule, err);

	if (ret)
		return ret;
	own.size = sizeof(own.rule);
	if (!own.rule.sample)
		attrs &= ~TPP_ATTR(TPP_A_RULE_SAMPLE);
	if (!own.rule.action || !tpp_client_has_agent(client))
		attrs &= ~TPP_ATTR(TPP_A_RULE_TUNING);
	/* An older tppd or module would refuse these. */
	if (!own.rule.flags)
		attrs &= ~TPP_ATTR(TPP_A_RULE_FLAGS);
	if (own.rule.action != TPP_ACTION_CC)
		attrs &= ~TPP_ATTR(TPP_A_RULE_CC);
	if (!own.rule.socket.cookie)
		attrs &= ~TPP_ATTR(TPP_A_RULE_SOCKET);
	if (own.rule.action && !own.rule.program) {
		tpp_empty_program(&empty, TPP_APP_BUILTIN);
		own.rule.program = &empty;
		own.rule.program_len = sizeof(empty);
	}
	ret = request_rule(client, &own.rule, attrs, &reply, err);
	if (!ret && id)
		*id = reply.item.rule.id;
	return ret;
}

int tpp_rule_add(struct tpp_client *client, const struct tpp_rule_info *rule,
		 uint32_t *id, struct tpp_error *err)
{
	return add_rule(client, rule,
			attrs_of(TPP_CMD_RULE_ADD) & ~TPP_ATTR(TPP_A_RULE_ID),
			id, err);
}

int tpp_rule_restore(struct tpp_client *client,
		     const struct tpp_rule_info *rule, uint32_t *id,
		     struct tpp_error *err)
{
	return add_rule(client, rule, attrs_of(TPP_CMD_RULE_ADD), id, err);
}

int tpp_rule_del(struct tpp_client *client, uint32_t id, struct tpp_error *err)
{
	struct tpp_rule_info rule = { .size = sizeof(rule), .id = id };

	return change(client, TPP_CMD_RULE_DEL, &rule, 0, err);
}

int tpp_app_set(struct tpp_client *client, const struct tpp_app_info *app,
		struct tpp_error *err)
{
	return change(client, TPP_CMD_APP_SET, app, 0, err);
}

int tpp_app_del(struct tpp_client *client, uint16_t id, struct tpp_error *err)
{
	struct tpp_app_info app = { .size = sizeof(app), .id = id };

	return change(client, TPP_CMD_APP_DEL, &app, 0, err);
}

int tpp_policy_set(struct tpp_client *client,
		   const struct tpp_policy_info *policy, struct tpp_error *err)
{
	return change(client, TPP_CMD_POLICY_SET, policy, 0, err);
}

int tpp_prefix_add(struct tpp_client *client,
		   const struct tpp_prefix_info *prefix, struct tpp_error *err)
{
	return change(client, TPP_CMD_PREFIX_ADD, prefix, 0, err);
}

int tpp_prefix_del(struct tpp_client *client,
		   const struct tpp_prefix_info *prefix, struct tpp_error *err)
{
	return change(client, TPP_CMD_PREFIX_DEL, prefix, 0, err);
}

/* Release 0.1 would refuse these attributes, so they go only where they matter. */
static uint32_t entry_omissions(const struct tpp_entry_info *entry)
{
	bool has = entry->size >= offsetof(struct tpp_entry_info, throws) +
					  sizeof(entry->throws);

	return (has && entry->table ? 0 : TPP_ATTR(TPP_A_ENTRY_TABLE)) |
	       (has && entry->throws ? 0 : TPP_ATTR(TPP_A_ENTRY_THROWS));
}

int tpp_entry_set(struct tpp_client *client, const struct tpp_entry_info *entry,
		  struct tpp_error *err)
{
	return change(client, TPP_CMD_ENTRY_SET, entry,
		      entry_omissions(entry) |
			      (entry->clock ? 0 : TPP_ATTR(TPP_A_ENTRY_CLOCK)),
		      err);
}

int tpp_entry_del(struct tpp_client *client, const struct tpp_entry_info *entry,
		  struct tpp_error *err)
{
	return change(client, TPP_CMD_ENTRY_DEL, entry, entry_omissions(entry),
		      err);
}

int tpp_entry_flush(struct tpp_client *client, uint8_t stage,
		    struct tpp_error *err)
{
	struct tpp_entry_info entry = { .size = sizeof(entry), .stage = stage };

	return change(client, TPP_CMD_ENTRY_DEL, &entry,
		      ~TPP_ATTR(TPP_A_ENTRY_STAGE), err);
}
