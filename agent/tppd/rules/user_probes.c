// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The checks between a user's probe and the wire. */
#include <netinet/in.h>
#include <string.h>
#include <sys/param.h>

#include <tpp/program.h>
#include <tpp/units.h>

#include "client/probe_socket.h"
#include "config/config.h"
#include "netstate/sockets.h"
#include "permit.h"
#include "user_probes.h"

#define PROBE_COST (NS_PER_SECOND / PROBES_PER_SECOND)

struct sender {
	struct set_node node;
	uid_t uid;
	uint64_t paid; /* when the probes so far are paid off */
};

void probes_init(struct probes *probes)
{
	set_init(&probes->users, sizeof(struct sender), sizeof(uid_t));
}

void probes_free(struct probes *probes)
{
	set_clear(&probes->users);
}

int probes_charge(struct probes *probes, uid_t uid, uint64_t now,
		  struct tpp_error *err)
{
	struct sender *sender;

	set_for_each(struct sender, idle, &probes->users)
		if (idle->paid < now)
			set_remove(&probes->users, idle);
	sender = set_get(&probes->users, &uid);
	if (!sender)
		return out_of_memory(err);
	if (sender->paid >= now + PROBES_BURST * PROBE_COST)
		return tpp_fail(
			err, -EDQUOT,
			"a user may send %d probes a second, after a burst of %d; send fewer",
			PROBES_PER_SECOND, PROBES_BURST);
	sender->paid = MAX(sender->paid, now) + PROBE_COST;
	return 0;
}

static int covers(const struct tpp_prefix_info *prefix, void *addr)
{
	return prefix_covers(prefix, addr);
}

static int check_destination(struct datapath *dp, uint8_t dst[16],
			     struct tpp_error *err)
{
	int ret = dp->ops->prefix_list(dp, covers, dst, err);
	char text[TPP_TEXT_LEN];

	if (ret)
		return MIN(ret, 0);
	return tpp_fail(
		err, -EPERM,
		"%s is in none of this host's prefixes, and only root may probe beyond them; see 'tpp prefix list'",
		tpp_ip_format(dst, text));
}

static int check_packet(const struct policies *policies,
			const struct caller *caller,
			const struct tpp_probe_info *probe,
			struct tpp_error *err)
{
	size_t len;
	int ret = tpp_program_measure(probe->packet, probe->len, &len, err);

	if (ret)
		return ret;
	if (probe->len - len > TPP_MAX_PROBE_OPAQUE)
		return tpp_fail(err, -EMSGSIZE,
				"a probe may have %d opaque bytes at most",
				TPP_MAX_PROBE_OPAQUE);
	/* The datapath would take the reply for a notice. */
	if (probe->port == TPP_UDP_PORT)
		return tpp_fail(err, -EINVAL,
				"a probe cannot come from port %d",
				TPP_UDP_PORT);
	return permit_probe(policies, caller, probe->packet, len, err);
}

/* Or the reply would reach someone who did not ask for it. */
static int check_port(struct sockets *sockets, uid_t uid,
		      const struct probe_socket *sock, struct tpp_error *err)
{
	struct socket_flow flow = { .local_port = sock->port,
				    .remote_port = TPP_UDP_PORT,
				    .proto = IPPROTO_UDP };
	uid_t owner;
	int ret;

	memcpy(flow.local, sock->src, sizeof(flow.local));
	memcpy(flow.remote, sock->dst, sizeof(flow.remote));
	ret = sockets_owner(sockets, &flow, &owner, err);
	if (ret || owner == uid)
		return ret;
	return tpp_fail(
		err, -EPERM,
		"user %u has no UDP socket on port %u for the reply; bind one first (tppd finds it through the kernel's udp_diag)",
		uid, sock->port);
}

static int cannot_send(int code, struct tpp_error *err)
{
	return tpp_fail(err, code, "tppd cannot send the probe: %s",
			strerror(-code));
}

int probes_send(struct probes *probes, const struct policies *policies,
		struct sockets *sockets, const struct caller *caller,
		struct tpp_probe_info *probe, struct tpp_error *err)
{
	struct probe_socket sock;
	int ret = check_packet(policies, caller, probe, err);

	if (!ret)
		ret = probes_charge(probes, caller->uid, now_ns(), err);
	if (!ret)
		ret = check_destination(policies->dp, probe->dst, err);
	if (ret)
		return ret;
	ret = tpp_socket_open_raw(&sock, probe->dst, probe->port);
	if (ret)
		return cannot_send(ret, err);
	ret = check_port(sockets, caller->uid, &sock, err);
	if (!ret) {
		probe->time = now_ns();
		ret = tpp_socket_send_raw(&sock, probe->packet, probe->len);
		ret = ret ? cannot_send(ret, err) : 0;
	}
	tpp_socket_close(&sock);
	return ret;
}
