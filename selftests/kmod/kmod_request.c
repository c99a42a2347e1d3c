// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <err.h>
#include <stdio.h>

#include <linux/genetlink.h>

#include "kmod_request.h"

struct mnl_socket *module_socket;
int results_group;

static _Alignas(struct nlmsghdr) char buffer[128 * 1024];
static uint16_t family;

static void send_to(uint16_t type, const struct request *request)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	struct genlmsghdr *genl =
		mnl_nlmsg_put_extra_header(nlh, sizeof(*genl));

	nlh->nlmsg_type = type;
	nlh->nlmsg_flags = NLM_F_REQUEST | (request->flags ?: NLM_F_ACK);
	genl->cmd = request->cmd;
	genl->version = request->version ?: TPP_GENL_VERSION;
	for (const struct attr *a = request->attrs; a->len; a++)
		mnl_attr_put(nlh, a->type, a->len, a->data);
	if (mnl_socket_sendto(module_socket, nlh, nlh->nlmsg_len) < 0)
		err(1, "send");
}

void module_send(const struct request *request)
{
	send_to(family, request);
}

static const struct nlattr *find(const void *start, const void *end, int type)
{
	const struct nlattr *attr = start;

	for (; (const void *)attr < end; attr = mnl_attr_next(attr))
		if (mnl_attr_get_type(attr) == type)
			return attr;
	return NULL;
}

static const struct nlattr *attr_of(const struct nlmsghdr *nlh, size_t header,
				    int type)
{
	return find(mnl_nlmsg_get_payload_offset(nlh, header),
		    mnl_nlmsg_get_payload_tail(nlh), type);
}

static void take_family(const struct nlmsghdr *nlh)
{
	const struct nlattr *groups =
		attr_of(nlh, GENL_HDRLEN, CTRL_ATTR_MCAST_GROUPS);
	const struct nlattr *group = mnl_attr_get_payload(groups);

	family = mnl_attr_get_u16(
		attr_of(nlh, GENL_HDRLEN, CTRL_ATTR_FAMILY_ID));
	results_group = (int)mnl_attr_get_u32(find(mnl_attr_get_payload(group),
						   mnl_attr_next(group),
						   CTRL_ATTR_MCAST_GRP_ID));
}

static bool take(const struct nlmsghdr *nlh, struct answer *answer)
{
	bool done = nlh->nlmsg_type == NLMSG_DONE;
	const struct nlattr *attr;

	answer->interrupted |= nlh->nlmsg_flags & NLM_F_DUMP_INTR;
	if (nlh->nlmsg_type == GENL_ID_CTRL) {
		take_family(nlh);
	} else if (nlh->nlmsg_type == family) {
		answer->items++;
		attr = attr_of(nlh, GENL_HDRLEN, 1);
		if (attr && !mnl_attr_validate(attr, MNL_TYPE_U32))
			answer->first_u32 = mnl_attr_get_u32(attr);
	} else {
		answer->error = -*(const int *)mnl_nlmsg_get_payload(nlh);
		attr = attr_of(nlh,
			       done ? sizeof(int) : sizeof(struct nlmsgerr),
			       NLMSGERR_ATTR_MSG);
		if (attr)
			snprintf(answer->why, sizeof(answer->why), "%s",
				 mnl_attr_get_str(attr));
		return true;
	}
	return false;
}

bool module_read(struct answer *answer)
{
	int len =
		(int)mnl_socket_recvfrom(module_socket, buffer, sizeof(buffer));
	const struct nlmsghdr *nlh = (const void *)buffer;

	if (len < 0)
		err(1, "receive");
	for (; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len))
		if (take(nlh, answer))
			return true;
	return false;
}

static struct answer ask(uint16_t type, const struct request *request)
{
	struct answer answer = { 0 };

	send_to(type, request);
	while (!module_read(&answer))
		;
	return answer;
}

struct answer module_ask(const struct request *request)
{
	return ask(family, request);
}

void module_open(void)
{
	static const struct request lookup = {
		.cmd = CTRL_CMD_GETFAMILY,
		.attrs = { { CTRL_ATTR_FAMILY_NAME, sizeof(TPP_GENL_NAME),
			     TPP_GENL_NAME } },
	};
	int on = 1;

	module_socket = mnl_socket_open(NETLINK_GENERIC);
	if (!module_socket ||
	    mnl_socket_bind(module_socket, 0, MNL_SOCKET_AUTOPID))
		err(1, "netlink");
	mnl_socket_setsockopt(module_socket, NETLINK_EXT_ACK, &on, sizeof(on));
	mnl_socket_setsockopt(module_socket, NETLINK_CAP_ACK, &on, sizeof(on));
	if (ask(GENL_ID_CTRL, &lookup).error)
		errx(1, "the module is not loaded");
}
