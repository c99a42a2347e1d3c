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

static int take_owner(const struct nlmsghdr *nlh, void *owner)
{
	const struct inet_diag_msg *found = mnl_nlmsg_get_payload(nlh);

	if (mnl_nlmsg_get_payload_len(nlh) >= sizeof(*found))
		*(uid_t *)owner = found->idiag_uid;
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

int sockets_owner(struct sockets *sockets, const struct socket_flow *flow,
		  uid_t *owner, struct tpp_error *err)
{
	struct {
		struct nlmsghdr nlh;
		struct inet_diag_req_v2 req;
	} ask = { .nlh = { .nlmsg_len = sizeof(ask),
			   .nlmsg_type = SOCK_DIAG_BY_FAMILY } };
	int ret = 0;

	*owner = 0;
	if (flow->proto != IPPROTO_TCP && flow->proto != IPPROTO_UDP)
		return 0;
	if (!sockets->channel.buf)
		ret = tpp_channel_open_kernel(&sockets->channel,
					      NETLINK_SOCK_DIAG,
					      KERNEL_TIMEOUT_MS, err);
	if (ret)
		return ret;
	describe(&ask.req, flow);
	ret = tpp_channel_ask(&sockets->channel, &ask.nlh, take_owner, owner,
			      err);
	return ret == -ENOENT ? 0 : ret;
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
