// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Rules, watches and leases for a program's own socket; and rules that conflict. */
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include <tpp/program.h>

#include "base/private.h"
#include "connection.h"
#include "overlap.h"

#define IP4_LEN 20
#define IP6_LEN 40
#define UDP_LEN 8
#define TCP_LEN 20
#define TIMESTAMPS_LEN 12

union end {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

/* 0 if the socket has no such option. */
static int option_of(int fd, int level, int name)
{
	int value = 0;
	socklen_t len = sizeof(value);

	return getsockopt(fd, level, name, &value, &len) ? 0 : value;
}

static uint16_t read_end(const union end *end, uint8_t addr[16])
{
	if (end->any.sa_family == AF_INET6) {
		memcpy(addr, &end->v6.sin6_addr, sizeof(end->v6.sin6_addr));
		return ntohs(end->v6.sin6_port);
	}
	addr[10] = addr[11] = 0xff;
	memcpy(addr + 12, &end->v4.sin_addr, sizeof(end->v4.sin_addr));
	return ntohs(end->v4.sin_port);
}

static int identify(int fd, struct tpp_flow_id *flow, struct tpp_error *err)
{
	socklen_t cookie_len = sizeof(flow->cookie);
	socklen_t local_len = sizeof(union end), remote_len = local_len;
	int family = option_of(fd, SOL_SOCKET, SO_DOMAIN);
	int proto = option_of(fd, SOL_SOCKET, SO_PROTOCOL);
	union end local = { 0 }, remote = { 0 };

	*flow = (struct tpp_flow_id){ .fd = fd, .proto = proto };
	if (getsockopt(fd, SOL_SOCKET, SO_COOKIE, &flow->cookie, &cookie_len))
		return tpp_fail(err, errno == EBADF ? -EBADF : -ENOTSOCK,
				"descriptor %d is no socket", fd);
	if ((family != AF_INET && family != AF_INET6) ||
	    (proto != IPPROTO_TCP && proto != IPPROTO_UDP) ||
	    option_of(fd, SOL_SOCKET, SO_TYPE) == SOCK_RAW)
		return tpp_fail(err, -EPROTONOSUPPORT,
				"the socket is neither TCP nor UDP");
	if (getsockname(fd, &local.any, &local_len) ||
	    getpeername(fd, &remote.any, &remote_len))
		return tpp_fail(
			err, -ENOTCONN,
			"the socket is not connected; connect it first");
	flow->sport = read_end(&local, flow->src);
	flow->dport = read_end(&remote, flow->dst);
	flow->ifindex = option_of(fd, SOL_SOCKET, SO_BINDTOIFINDEX);
	return 0;
}

int tpp_conflict_list(struct tpp_client *client, uint32_t id,
		      tpp_conflict_fn fn, void *arg, struct tpp_error *err)
{
	struct tpp_conflict_info conflict;
	struct tpp_snapshot rules;
	struct tpp_msg own, other;
	int ret = tpp_snapshot_take(&rules, client, TPP_CMD_RULE_GET, err);
	bool found = false;

	while (!ret && !found && tpp_snapshot_next(&rules, &own))
		found = own.item.rule.id == id;
	if (!ret && !found)
		ret = tpp_fail(err, -ENOENT, "there is no rule %u", id);
	for (rules.at = 0; !ret && tpp_snapshot_next(&rules, &other);)
		if (tpp_rules_conflict(&own.item.rule, &other.item.rule,
				       &conflict))
			ret = fn(&conflict, arg);
	free(rules.data);
	return ret;
}

struct newcomer {
	uint32_t id;
	struct tpp_error *err;
};

static int refuse_shadow(const struct tpp_conflict_info *conflict, void *arg)
{
	const struct newcomer *rule = arg;

	if (conflict->kind != TPP_CONFLICT_SHADOW ||
	    conflict->loser != rule->id)
		return 0;
	return tpp_fail(
		rule->err, -EBUSY,
		"rule %u takes every packet of the socket; have it share or sample them, or use a higher priority",
		conflict->winner);
}

int tpp_socket_rule_add(struct tpp_client *client, int fd,
			const struct tpp_rule_info *rule, uint32_t *id,
			struct tpp_error *err)
{
	struct newcomer added = { .err = err };
	struct tpp_rule_info own;
	int ret = tpp_options_copy(&own, sizeof(own), rule, err) ?:
			  identify(fd, &own.socket, err);

	if (ret)
		return ret;
	if (own.match.tests || own.match.family)
		return tpp_fail(
			err, -EINVAL,
			"a socket's rule matches that socket's packets; leave its filter zero");
	own.size = sizeof(own);
	own.match = tpp_flow_match(&own.socket);
	ret = tpp_rule_add(client, &own, &added.id, err);
	if (ret)
		return ret;
	ret = tpp_conflict_list(client, added.id, refuse_shadow, &added, err);
	/* Others changed the rules faster than they could be listed. */
	if (ret == -EINTR)
		ret = 0;
	if (ret)
		tpp_rule_del(client, added.id, NULL);
	else if (id)
		*id = added.id;
	return ret;
}

int tpp_socket_add_tpp(struct tpp_client *client, int fd,
		       const struct tpp_program *program, uint32_t sample,
		       uint32_t *id, struct tpp_error *err)
{
	const struct tpp_rule_info rule = { .size = sizeof(rule),
					    .program = program->bytes,
					    .program_len = program->len,
					    .sample = sample,
					    .carrier = TPP_CARRIER_AUTO,
					    .flags = TPP_RULE_F_SHARE };

	return tpp_socket_rule_add(client, fd, &rule, id, err);
}

int tpp_socket_watch(struct tpp_client *client, int fd,
		     struct tpp_watch **watch, struct tpp_error *err)
{
	struct tpp_flow_id flow;

	*watch = NULL;
	return identify(fd, &flow, err) ?:
		       tpp_watch_flow(client, &flow, watch, err);
}

/* A segment that cannot take the wrapper would keep its flow off the path for good. */
static int check_room(int fd, const struct tpp_lease_info *lease,
		      struct tpp_error *err)
{
	bool v4 = tpp_ip_family(lease->flow.dst) == 4;
	int mtu = v4 ? option_of(fd, IPPROTO_IP, IP_MTU) :
		       option_of(fd, IPPROTO_IPV6, IPV6_MTU);
	int route = lease->ports.count ? 2 + 2 * lease->ports.count : 0;
	int most = mtu - 2 * (v4 ? IP4_LEN : IP6_LEN) - UDP_LEN - TPP_HDR_LEN -
		   route - TCP_LEN;
	struct tcp_info info;
	socklen_t len = sizeof(info);
	int mss;

	if (!lease->time_ms || (!lease->tag && !route) || !mtu ||
	    getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &len))
		return 0;
	mss = (int)info.tcpi_snd_mss +
	      (info.tcpi_options & TCPI_OPT_TIMESTAMPS ? TIMESTAMPS_LEN : 0);
	if (mss <= most)
		return 0;
	return tpp_fail(
		err, -EMSGSIZE,
		"the socket's segments leave no room for a tag or route; set TCP_MAXSEG to %d or less before connecting, or 'tcp_room' to %d",
		most, mtu - (v4 ? IP4_LEN : IP6_LEN) - TCP_LEN - most);
}

static int request_lease(struct tpp_client *client,
			 const struct tpp_lease_info *lease,
			 struct tpp_error *err)
{
	const struct tpp_msg_command *command =
		tpp_msg_command(TPP_CMD_LEASE_SET);

	if (!tpp_client_has_agent(client))
		return tpp_fail(
			err, -EOPNOTSUPP,
			"the module alone cannot pace a flow or keep its route; start tppd");
	return tpp_client_request(client, TPP_CMD_LEASE_SET, lease,
				  command->required | command->optional, NULL,
				  err);
}

int tpp_socket_lease(struct tpp_client *client, int fd,
		     const struct tpp_lease_info *lease, struct tpp_error *err)
{
	struct tpp_lease_info own;
	int ret = tpp_options_copy(&own, sizeof(own), lease, err) ?:
			  identify(fd, &own.flow, err);

	own.size = sizeof(own);
	if (!ret && own.ports.count <= TPP_MAX_ROUTE)
		ret = check_room(fd, &own, err);
	return ret ?: request_lease(client, &own, err);
}

int tpp_flow_lease(struct tpp_client *client,
		   const struct tpp_lease_info *lease, struct tpp_error *err)
{
	return request_lease(client, lease, err);
}
