// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A raw socket is routed by the address that it is given, whatever its header says.
 * IPv4 drops what arrives from one of its own addresses, so there a packet socket
 * takes the answers.
 */
#include <netinet/in.h>
#include <netinet/ip.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/rtnetlink.h>
#include <stdalign.h>
#include <string.h>
#include <unistd.h>

#include <libmnl/libmnl.h>

#include "client/probe_socket.h"
#include "core/carrier/frames.h"
#include "own_address.h"
#include "prober.h"

#define IPV4_OFFSET 12
#define READ_BATCH 64
#define DUMP_BUFFER 32768
#define TAP_ROOM (1 << 20)

struct search {
	const struct tpp_prefix_info *prefixes;
	size_t count;
	bool found;
	uint8_t addr[16], via[16];
};

static bool covered(const struct search *search, const uint8_t addr[16])
{
	for (size_t i = 0; i < search->count; i++) {
		const struct tpp_prefix_info *prefix = &search->prefixes[i];
		unsigned int whole = prefix->len / 8, rest = prefix->len % 8;

		if (!memcmp(prefix->addr, addr, whole) &&
		    (!rest ||
		     !((prefix->addr[whole] ^ addr[whole]) >> (8 - rest))))
			return true;
	}
	return false;
}

static void try_via(struct search *search, const uint8_t via[16])
{
	struct probe_socket sock;

	if (search->found || tpp_socket_open(&sock, via, 0))
		return;
	tpp_socket_close(&sock);
	if (!memcmp(sock.src, via, sizeof(sock.src)) ||
	    !covered(search, sock.src))
		return;
	memcpy(search->addr, sock.src, sizeof(search->addr));
	memcpy(search->via, via, sizeof(search->via));
	search->found = true;
}

static void try_attribute(struct search *search, const struct nlattr *attr)
{
	uint8_t addr[16] = { [10] = 0xff, 0xff };
	size_t len = attr ? mnl_attr_get_payload_len(attr) : 0;

	if (len != sizeof(in_addr_t) && len != sizeof(addr))
		return;
	memcpy(addr + sizeof(addr) - len, mnl_attr_get_payload(attr), len);
	try_via(search, addr);
}

/* A gateway may be link-local or of the other family, and then is no use as `via`. */
static int consider_route(const struct nlmsghdr *nlh, void *arg)
{
	const struct rtmsg *route = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *attr, *gateway = NULL, *dst = NULL;
	struct search *search = arg;
	bool indirect = false;

	if (route->rtm_type != RTN_UNICAST ||
	    route->rtm_table != RT_TABLE_MAIN ||
	    (route->rtm_family != AF_INET && route->rtm_family != AF_INET6))
		return MNL_CB_OK;
	mnl_attr_for_each(attr, nlh, sizeof(*route)) {
		uint16_t type = mnl_attr_get_type(attr);

		gateway = type == RTA_GATEWAY ? attr : gateway;
		dst = type == RTA_DST ? attr : dst;
		indirect |= type == RTA_GATEWAY || type == RTA_VIA ||
			    type == RTA_MULTIPATH || type == RTA_NH_ID;
	}
	if (!indirect)
		return MNL_CB_OK;
	try_attribute(search, gateway);
	try_attribute(search, dst);
	for (size_t i = 0; !dst && i < search->count; i++)
		if ((tpp_ip_family(search->prefixes[i].addr) == 4) ==
		    (route->rtm_family == AF_INET))
			try_via(search, search->prefixes[i].addr);
	return search->found ? MNL_CB_STOP : MNL_CB_OK;
}

static void search_routes(struct search *search)
{
	struct mnl_socket *nl = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	alignas(struct nlmsghdr) char buffer[DUMP_BUFFER];
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	ssize_t len;

	if (!nl)
		return;
	nlh->nlmsg_type = RTM_GETROUTE;
	nlh->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	mnl_nlmsg_put_extra_header(nlh, sizeof(struct rtmsg));
	len = mnl_socket_sendto(nl, nlh, nlh->nlmsg_len);
	while (len > 0) {
		len = mnl_socket_recvfrom(nl, buffer, sizeof(buffer));
		if (len > 0)
			len = mnl_cb_run(buffer, len, 0, 0, consider_route,
					 search);
	}
	mnl_socket_close(nl);
}

static void on_readable(void *arg)
{
	const ssize_t outer = tpp_outer_len(true);
	struct own_address *own = arg;
	uint8_t packet[PROBE_MAX_SIZE];

	for (int i = 0; i < READ_BATCH; i++) {
		ssize_t len =
			recv(task_fd(&own->tap), packet, sizeof(packet), 0);

		if (len < 0)
			return;
		if (len > outer)
			own->take(own->arg, packet + outer, len - outer);
	}
}

/* The filter comes before the protocol, so that nothing else is ever queued. */
static int open_tap(struct own_address *own, struct event_base *base)
{
	uint32_t addr = (uint32_t)own->addr[12] << 24 | own->addr[13] << 16 |
			own->addr[14] << 8 | own->addr[15];
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
			 offsetof(struct iphdr, saddr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, addr, 0, 3),
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, sizeof(struct iphdr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, TPP_UDP_PORT, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, PROBE_MAX_SIZE),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sock_fprog filter = { sizeof(code) / sizeof(*code), code };
	const struct sockaddr_ll ipv4 = { AF_PACKET,
					  .sll_protocol = htons(ETH_P_IP) };
	int fd =
		socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	const int room = TAP_ROOM;

	if (fd < 0 || task_read(&own->tap, base, fd, on_readable, own, NULL))
		return -1;
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof(room));
	return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) ?:
		       bind(fd, (const struct sockaddr *)&ipv4, sizeof(ipv4));
}

int own_address_open(struct own_address *own, struct event_base *base,
		     const struct tpp_prefix_info *prefixes, size_t count,
		     struct tpp_error *err)
{
	struct search search = { .prefixes = prefixes, .count = count };
	const int on = 1, whole = IP_PMTUDISC_PROBE;
	int code, level;
	bool v4;

	search_routes(&search);
	if (!search.found)
		return tpp_fail(
			err, -ENETUNREACH,
			"this node has no route through a gateway from an address in its prefixes");
	memcpy(own->via, search.via, sizeof(own->via));
	if (own_address_is(own, search.addr))
		return 0;
	own_address_close(own);
	memcpy(own->addr, search.addr, sizeof(own->addr));
	v4 = tpp_ip_family(own->addr) == 4;
	level = v4 ? IPPROTO_IP : IPPROTO_IPV6;
	own->fd = socket(v4 ? AF_INET : AF_INET6,
			 SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_RAW);
	own->is_open = own->fd >= 0;
	/* With RECVERR, a probe that this box's own queue drops fails. */
	if (own->is_open &&
	    !setsockopt(own->fd, level, v4 ? IP_RECVERR : IPV6_RECVERR, &on,
			sizeof(on)) &&
	    !setsockopt(own->fd, level,
			v4 ? IP_MTU_DISCOVER : IPV6_MTU_DISCOVER, &whole,
			sizeof(whole)) &&
	    !(v4 && open_tap(own, base)))
		return 0;
	code = errno;
	own_address_close(own);
	return tpp_fail(err, -code, "cannot open a raw socket for probes: %s",
			strerror(code));
}

void own_address_close(struct own_address *own)
{
	if (own->is_open)
		close(own->fd);
	own->is_open = false;
	task_close(&own->tap);
}

bool own_address_is(const struct own_address *own, const uint8_t addr[16])
{
	return own->is_open && !memcmp(own->addr, addr, sizeof(own->addr));
}

bool own_address_send(struct own_address *own, uint16_t port,
		      const uint8_t *payload, size_t len)
{
	struct sockaddr_in6 to6 = { .sin6_family = AF_INET6 };
	struct sockaddr_in to4 = { .sin_family = AF_INET };
	bool v4 = tpp_ip_family(own->addr) == 4;
	uint8_t packet[TPP_OUTER_MAX + PROBE_MAX_SIZE], *body;
	union tpp_addr addr;
	struct tpp_outer outer = { .src = &addr,
				   .dst = &addr,
				   .label = port,
				   .sport = port,
				   .payload = len,
				   .ttl = PROBE_TTL };

	memcpy(&addr, own->addr, sizeof(addr));
	memcpy(&to6.sin6_addr, own->via, sizeof(to6.sin6_addr));
	memcpy(&to4.sin_addr, own->via + IPV4_OFFSET, sizeof(to4.sin_addr));
	body = tpp_put_outer(packet, &outer);
	memcpy(body, payload, len);
	tpp_sum_udp(body, &outer);
	return sendto(own->fd, packet, body + len - packet, 0,
		      v4 ? (struct sockaddr *)&to4 : (struct sockaddr *)&to6,
		      v4 ? sizeof(to4) : sizeof(to6)) >= 0;
}
