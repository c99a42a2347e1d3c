// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds tppd or the module, and carries requests and dumps to it. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/genetlink.h>

#include "base/private.h"
#include "connection.h"

#define DEFAULT_TIMEOUT_MS 10000
#define DUMP_ATTEMPTS 10
#define SNAPSHOT_MAX (256UL << 20)

static void find_groups(struct tpp_client *client, const struct nlattr *groups)
{
	const struct nlattr *group, *attrs[CTRL_ATTR_MCAST_GRP_MAX + 1];

	mnl_attr_for_each_nested(group, groups) {
		const char *name;
		uint32_t id;

		tpp_attrs_nested(group, attrs, CTRL_ATTR_MCAST_GRP_MAX);
		name = tpp_attr_string(attrs[CTRL_ATTR_MCAST_GRP_NAME]);
		id = tpp_attr_u32(attrs[CTRL_ATTR_MCAST_GRP_ID]);
		if (!strcmp(name, TPP_GENL_RESULTS_GROUP))
			client->results_group = id;
		else if (!strcmp(name, TPP_GENL_SIGNALS_GROUP))
			client->signals_group = id;
	}
}

static int take_family(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[CTRL_ATTR_MAX + 1];
	struct tpp_client *client = arg;

	tpp_attrs_of(nlh, GENL_HDRLEN, attrs, CTRL_ATTR_MAX);
	tpp_attr_copy(attrs[CTRL_ATTR_FAMILY_ID], &client->family,
		      sizeof(client->family));
	if (attrs[CTRL_ATTR_MCAST_GROUPS])
		find_groups(client, attrs[CTRL_ATTR_MCAST_GROUPS]);
	return 0;
}

static int connect_module(struct tpp_client *client, struct tpp_error *err)
{
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX] = { 0 };
	struct nlmsghdr *nlh =
		tpp_msg_start(buf, GENL_ID_CTRL, CTRL_CMD_GETFAMILY, 0);
	int ret = tpp_channel_open_kernel(&client->channel, NETLINK_GENERIC,
					  client->timeout_ms, err);

	if (ret)
		return ret;
	mnl_attr_put_strz(nlh, CTRL_ATTR_FAMILY_NAME, TPP_GENL_NAME);
	ret = tpp_channel_ask(&client->channel, nlh, take_family, client, err);
	if (ret == -ENOENT)
		return tpp_fail(
			err, ret,
			"the tpp module is not loaded; run 'modprobe tpp'");
	return ret;
}

static int connect_either(struct tpp_client *client, struct tpp_error *err)
{
	int ret =
		tpp_channel_agent_path(client->path, sizeof(client->path), err);

	if (ret)
		return ret;
	client->family = TPP_SOCKET_FAMILY;
	ret = tpp_channel_open_agent(&client->channel, client->path,
				     client->timeout_ms, err);
	if (ret != -ENOENT && ret != -ECONNREFUSED)
		return ret;
	ret = connect_module(client, err);
	if (ret == -ENOENT)
		return tpp_fail(
			err, ret,
			"tppd is not running in this network namespace and the tpp module is not loaded; start tppd, or in a lab use 'tpp lab exec NODE'");
	return ret;
}

int tpp_client_open(struct tpp_client **client,
		    const struct tpp_client_opts *opts, struct tpp_error *err)
{
	struct tpp_client_opts own;
	int ret = tpp_options_copy(&own, sizeof(own), opts, err);
	struct tpp_client *fresh;

	*client = NULL;
	if (ret)
		return ret;
	if (own.flags & ~TPP_CLIENT_F_MODULE)
		return tpp_fail(err, -EINVAL, "unknown client flags %#x",
				own.flags & ~TPP_CLIENT_F_MODULE);
	fresh = calloc(1, sizeof(*fresh));
	if (!fresh)
		return tpp_fail(err, -ENOMEM, "out of memory");
	fresh->channel.fd = -1;
	fresh->timeout_ms = own.timeout_ms ?: DEFAULT_TIMEOUT_MS;
	ret = own.flags & TPP_CLIENT_F_MODULE ? connect_module(fresh, err) :
						connect_either(fresh, err);
	if (ret)
		tpp_client_close(fresh);
	else
		*client = fresh;
	return ret;
}

void tpp_client_close(struct tpp_client *client)
{
	if (!client)
		return;
	tpp_channel_close(&client->channel);
	free(client);
}

int tpp_client_has_agent(const struct tpp_client *client)
{
	return client->channel.agent;
}

struct awaited {
	struct tpp_msg *reply;
	struct tpp_error *err;
	uint8_t cmd;
	bool arrived;
};

static int take_reply(const struct nlmsghdr *nlh, void *arg)
{
	struct awaited *awaited = arg;

	awaited->arrived = true;
	return tpp_msg_parse_reply(nlh, awaited->cmd, awaited->reply,
				   awaited->err);
}

int tpp_client_request(struct tpp_client *client, uint8_t cmd, const void *item,
		       uint32_t attrs, struct tpp_msg *reply,
		       struct tpp_error *err)
{
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX] = { 0 };
	struct nlmsghdr *nlh = tpp_msg_start(buf, client->family, cmd, 0);
	struct awaited awaited = { .reply = reply, .err = err, .cmd = cmd };
	union tpp_msg_item own;
	int ret = attrs ? tpp_msg_import_item(&own, cmd, item, err) : 0;

	if (!ret && attrs)
		ret = tpp_msg_put(nlh, &own, attrs, err);
	if (!ret)
		ret = tpp_channel_ask(&client->channel, nlh,
				      reply ? take_reply : NULL, &awaited, err);
	if (!ret && reply && !awaited.arrived)
		return tpp_fail(err, -EPROTO, "%s got an empty answer",
				tpp_msg_command(cmd)->name);
	return ret;
}

int tpp_client_fetch(struct tpp_client *client, uint8_t cmd, const void *item,
		     size_t size, struct tpp_msg *reply, struct tpp_error *err)
{
	size_t given = *(const size_t *)item;
	int ret;

	if (given < size)
		return tpp_fail(
			err, -EINVAL,
			"a struct's size is %zu; set it to the struct's sizeof",
			given);
	ret = tpp_client_request(client, cmd, NULL, 0, reply, err);
	reply->item.size = given;
	return ret;
}

static int keep_item(const struct nlmsghdr *nlh, void *arg)
{
	struct tpp_snapshot *snapshot = arg;
	size_t len = snapshot->len + NLMSG_ALIGN(nlh->nlmsg_len);
	struct tpp_msg msg;
	int ret = tpp_msg_parse_reply(nlh, snapshot->cmd, &msg, snapshot->err);

	if (ret)
		return ret;
	if (len > snapshot->room) {
		char *data = len > SNAPSHOT_MAX ?
				     NULL :
				     realloc(snapshot->data, 2 * len);

		if (!data)
			return tpp_fail(snapshot->err, -ENOMEM,
					"the list does not fit in memory");
		snapshot->data = data;
		snapshot->room = 2 * len;
	}
	memcpy(snapshot->data + snapshot->len, nlh, nlh->nlmsg_len);
	snapshot->len = len;
	return 0;
}

int tpp_snapshot_take(struct tpp_snapshot *snapshot, struct tpp_client *client,
		      uint8_t cmd, struct tpp_error *err)
{
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX];
	struct nlmsghdr *nlh =
		tpp_msg_start(buf, client->family, cmd, NLM_F_DUMP);
	int ret = -EINTR;

	*snapshot = (struct tpp_snapshot){ .cmd = cmd, .err = err };
	for (int i = 0; ret == -EINTR && i < DUMP_ATTEMPTS; i++) {
		snapshot->len = 0;
		ret = tpp_channel_ask(&client->channel, nlh, keep_item,
				      snapshot, err);
	}
	return ret;
}

bool tpp_snapshot_next(struct tpp_snapshot *snapshot, struct tpp_msg *msg)
{
	const struct nlmsghdr *nlh;

	if (snapshot->at == snapshot->len)
		return false;
	nlh = (const void *)(snapshot->data + snapshot->at);
	snapshot->at += NLMSG_ALIGN(nlh->nlmsg_len);
	return !tpp_msg_parse_reply(nlh, snapshot->cmd, msg, NULL);
}
