// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Socket lookups over sock_diag, and a short memory of them. */
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/inet_diag.h>
#include <linux/sock_diag.h>

#include <tpp/units.h>

#include "common/util.h"
#include "sockets.h"

#define KERNEL_TIMEOUT_MS 1000
#define IPV4_OFFSET 12
#define FNV_PRIME 16777619U

void sockets_close(struct sockets *sockets)
{
	if (sockets->channel.buf)
		tpp_channel_close(&sockets->channel);
	free(sockets->answers);
}

static int take_socket(const struct nlmsghdr *nlh, void *found)
{
	if (mnl_nlmsg_get_payload_len(nlh) >= sizeof(struct inet_diag_msg))
		memcpy(found, mnl_nlmsg_get_payload(nlh),
		       sizeof(struct inet_diag_msg));
	return 0;
}

static void describe(struct inet_diag_req_v2 *req,
		     const struct socket_flow *flow)
{
	size_t skip = tpp_ip_family(flow->local) == 4 ? IPV4_OFFSET : 0;
	/* For TCP the kernel takes our end as the source; for UDP, the other. */
	bool swap = flow->proto == IPPROTO_UDP;

	req->sdiag_family = skip ? AF_INET : AF_INET6;
	req->sdiag_protocol = flow->proto;
	req->id.idiag_sport =
		htons(swap ? flow->remote_port : flow->local_port);
	req->id.idiag_dport =
		htons(swap ? flow->local_port : flow->remote_port);
	memcpy(req->id.idiag_src, (swap ? flow->remote : flow->local) + skip,
	       sizeof(flow->local) - skip);
	memcpy(req->id.idiag_dst, (swap ? flow->local : flow->remote) + skip,
	       sizeof(flow->local) - skip);
	req->id.idiag_cookie[0] = INET_DIAG_NOCOOKIE;
	req->id.idiag_cookie[1] = INET_DIAG_NOCOOKIE;
}

/* Leaves `found` zeroed if there is none. */
static int look_up(struct sockets *sockets, const struct socket_flow *flow,
		   uint32_t ifindex, struct inet_diag_msg *found,
		   struct tpp_error *err)
{
	struct {
		struct nlmsghdr nlh;
		struct inet_diag_req_v2 req;
	} ask = { .nlh = { .nlmsg_len = sizeof(ask),
			   .nlmsg_type = SOCK_DIAG_BY_FAMILY } };
	int ret = 0;

	memset(found, 0, sizeof(*found));
	if (flow->proto != IPPROTO_TCP && flow->proto != IPPROTO_UDP)
		return 0;
	if (!sockets->channel.buf)
		ret = tpp_channel_open_kernel(&sockets->channel,
					      NETLINK_SOCK_DIAG,
					      KERNEL_TIMEOUT_MS, err);
	if (ret)
		return ret;
	describe(&ask.req, flow);
	ask.req.id.idiag_if = ifindex;
	ret = tpp_channel_ask(&sockets->channel, &ask.nlh, take_socket, found,
			      err);
	return ret == -ENOENT ? 0 : ret;
}

int sockets_owner(struct sockets *sockets, const struct socket_flow *flow,
		  uid_t *owner, struct tpp_error *err)
{
	struct inet_diag_msg found;
	int ret = look_up(sockets, flow, 0, &found, err);

	*owner = found.idiag_uid;
	return ret;
}

int sockets_find(struct sockets *sockets, const struct tpp_flow_id *id,
		 uid_t *owner, struct tpp_error *err)
{
	struct socket_flow flow = { .local_port = id->sport,
				    .remote_port = id->dport,
				    .proto = id->proto };
	struct inet_diag_msg found;
	const uint32_t *cookie = found.id.idiag_cookie;
	int ret;

	memcpy(flow.local, id->src, sizeof(flow.local));
	memcpy(flow.remote, id->dst, sizeof(flow.remote));
	ret = look_up(sockets, &flow, id->ifindex, &found, err);
	if (ret)
		return ret;
	*owner = found.idiag_uid;
	/* A socket that listens, or is not connected, is found for any peer. */
	if (!found.idiag_inode || !id->dport ||
	    ntohs(found.id.idiag_dport) != id->dport ||
	    ((uint64_t)cookie[1] << 32 | cookie[0]) != id->cookie ||
	    tpp_ip_family(id->src) != tpp_ip_family(id->dst))
		return -ENOENT;
	return 0;
}

static size_t place_of(const struct socket_flow *flow)
{
	const uint8_t *bytes = (const uint8_t *)flow;
	uint32_t hash = 0;

	for (size_t i = 0; i < sizeof(*flow); i++)
		hash = (hash ^ bytes[i]) * FNV_PRIME;
	return hash % SOCKETS_REMEMBERED;
}

int sockets_recent_owner(struct sockets *sockets,
			 const struct socket_flow *flow, uid_t *owner)
{
	uint64_t period = 1 + now_ns() / (SOCKETS_PERIOD_MS * NS_PER_MS);
	struct socket_answer *answer;
	int ret;

	if (!sockets->answers)
		sockets->answers = calloc(SOCKETS_REMEMBERED, sizeof(*answer));
	if (!sockets->answers)
		return -ENOMEM;
	answer = &sockets->answers[place_of(flow)];
	if (answer->period == period &&
	    !memcmp(&answer->flow, flow, sizeof(*flow))) {
		*owner = answer->owner;
		return 0;
	}
	if (sockets->period != period)
		sockets->lookups = 0;
	sockets->period = period;
	if (sockets->lookups == SOCKETS_LOOKUPS_PER_PERIOD)
		return -EDQUOT;
	sockets->lookups++;
	ret = sockets_owner(sockets, flow, owner, NULL);
	if (!ret)
		*answer = (struct socket_answer){ *flow, period, *owner };
	return ret;
}
