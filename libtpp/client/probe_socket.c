// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Probes on an ordinary UDP socket. It is not connected, since a switch that
 * reflects a probe may answer from any address. The datapath drops what a user
 * other than root sends on it, so tppd sends theirs, from the same port.
 */
#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <linux/errqueue.h>
#include <linux/in6.h>
#include <stdalign.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include <tpp/program.h>
#include <tpp/units.h>

#include "base/private.h"
#include "connection.h"
#include "probe_socket.h"

#define IPV4_OFFSET 12
#define CONTROL_SIZE 256
#define MAX_ERRORS_AT_ONCE 64
/* Linux keeps the labels above for its own automatic ones. */
#define FLOW_LABEL_MAX 0x7ffffU
#define GOLDEN_RATIO_32 0x9e3779b1U

union endpoint {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

static union endpoint endpoint(const uint8_t ip[16], uint16_t port)
{
	union endpoint end = { .v6.sin6_family = AF_INET6 };

	if (tpp_ip_family(ip) == 4) {
		end.v4.sin_family = AF_INET;
		end.v4.sin_port = htons(port);
		memcpy(&end.v4.sin_addr, ip + IPV4_OFFSET, sizeof(in_addr_t));
	} else {
		end.v6.sin6_port = htons(port);
		memcpy(&end.v6.sin6_addr, ip, sizeof(end.v6.sin6_addr));
	}
	return end;
}

static int learn_local_end(struct probe_socket *sock, int fd)
{
	union endpoint end = { .v6.sin6_family = AF_UNSPEC };
	socklen_t len = sizeof(end);

	if (getsockname(fd, &end.any, &len))
		return -errno;
	if (end.any.sa_family == AF_INET) {
		memcpy(sock->src, sock->dst, IPV4_OFFSET);
		memcpy(sock->src + IPV4_OFFSET, &end.v4.sin_addr,
		       sizeof(in_addr_t));
		sock->port = ntohs(end.v4.sin_port);
	} else {
		memcpy(sock->src, &end.v6.sin6_addr, sizeof(sock->src));
		sock->port = ntohs(end.v6.sin6_port);
	}
	return 0;
}

/* Connecting a spare socket asks the routing table, and sends nothing. */
static int choose_source(struct probe_socket *sock, const uint8_t dst[16])
{
	union endpoint to = endpoint(dst, TPP_UDP_PORT);
	int fd = socket(to.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int result;

	*sock = (struct probe_socket){ .fd = -1 };
	memcpy(sock->dst, dst, sizeof(sock->dst));
	if (fd < 0)
		return -errno;
	result = connect(fd, &to.any, sizeof(to)) ? -errno :
						    learn_local_end(sock, fd);
	close(fd);
	return result;
}

static int set_options(int fd, int family)
{
	const int on = 1;

	if (setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof(on)))
		return -1;
	if (family == AF_INET)
		return setsockopt(fd, IPPROTO_IP, IP_RECVERR, &on, sizeof(on));
	return setsockopt(fd, IPPROTO_IPV6, IPV6_RECVERR, &on, sizeof(on)) ||
	       setsockopt(fd, IPPROTO_IPV6, IPV6_FLOWINFO_SEND, &on,
			  sizeof(on));
}

static int open_bound(struct probe_socket *sock, const uint8_t dst[16],
		      int type, uint16_t port)
{
	const int check_at = offsetof(struct udphdr, check);
	int result = choose_source(sock, dst);
	union endpoint from = endpoint(sock->src, type == SOCK_RAW ? 0 : port);
	int family = from.any.sa_family;

	if (result)
		return result;
	sock->port = port;
	sock->fd = socket(family, type | SOCK_CLOEXEC | SOCK_NONBLOCK,
			  IPPROTO_UDP);
	if (sock->fd < 0 || set_options(sock->fd, family) ||
	    bind(sock->fd, &from.any, sizeof(from)) ||
	    (type == SOCK_RAW && family == AF_INET6 &&
	     setsockopt(sock->fd, IPPROTO_IPV6, IPV6_CHECKSUM, &check_at,
			sizeof(check_at))))
		result = -errno;
	else if (type == SOCK_DGRAM)
		result = learn_local_end(sock, sock->fd);
	if (result)
		tpp_socket_close(sock);
	return result;
}

int tpp_socket_open(struct probe_socket *sock, const uint8_t dst[16],
		    uint16_t port)
{
	return open_bound(sock, dst, SOCK_DGRAM, port);
}

void tpp_socket_close(struct probe_socket *sock)
{
	if (sock->fd >= 0)
		close(sock->fd);
	sock->fd = -1;
}

/* Copies out the control message of this level and type, if there is one. */
static bool find_control(struct msghdr *message, int level, int type,
			 void *data, size_t size)
{
	for (struct cmsghdr *c = CMSG_FIRSTHDR(message); c;
	     c = CMSG_NXTHDR(message, c)) {
		if (c->cmsg_level == level && c->cmsg_type == type) {
			memcpy(data, CMSG_DATA(c), size);
			return true;
		}
	}
	return false;
}

/*
 * Anyone can forge an ICMP error, so one only words the message if no reply
 * comes. Left queued, it would fail the next call on the socket.
 */
static void drain_errors(struct probe_socket *sock)
{
	for (int i = 0; i < MAX_ERRORS_AT_ONCE; i++) {
		alignas(struct cmsghdr) char control[CONTROL_SIZE];
		struct msghdr message = {
			.msg_control = control,
			.msg_controllen = sizeof(control),
		};
		struct sock_extended_err error;

		if (recvmsg(sock->fd, &message, MSG_ERRQUEUE) < 0)
			return;
		if (find_control(&message, IPPROTO_IP, IP_RECVERR, &error,
				 sizeof(error)) ||
		    find_control(&message, IPPROTO_IPV6, IPV6_RECVERR, &error,
				 sizeof(error)))
			sock->hint = (int)error.ee_errno;
	}
}

static union endpoint far_end(const struct probe_socket *sock, uint16_t port)
{
	union endpoint to = endpoint(sock->dst, port);

	if (to.any.sa_family == AF_INET6)
		to.v6.sin6_flowinfo = htonl(1 + sock->port * GOLDEN_RATIO_32 %
							FLOW_LABEL_MAX);
	return to;
}

/* These may be an ICMP error that came just now, or a passing state. */
static int judge_failure(struct probe_socket *sock, int code)
{
	if (code != ENOBUFS && code != EAGAIN && code != ECONNREFUSED &&
	    code != EHOSTUNREACH && code != ENETUNREACH && code != EPERM)
		return -code;
	sock->hint = code;
	return 0;
}

static int send_by_agent(struct probe_socket *sock, const void *packet,
			 size_t len)
{
	struct tpp_probe_info probe = { .size = sizeof(probe),
					.packet = packet,
					.len = len,
					.port = sock->port };
	struct tpp_error why;
	struct tpp_msg reply;
	int ret;

	memcpy(probe.dst, sock->dst, sizeof(probe.dst));
	ret = tpp_client_request(sock->agent, TPP_CMD_PROBE_SEND, &probe,
				 tpp_msg_command(TPP_CMD_PROBE_SEND)->required,
				 &reply, &why);
	if (ret == -EDQUOT) {
		sock->hint = EDQUOT;
		return 0;
	}
	if (ret)
		*sock->why = why;
	else
		sock->sent_at = reply.item.probe.time;
	return ret;
}

int tpp_socket_send(struct probe_socket *sock, const void *probe, size_t len)
{
	union endpoint to = far_end(sock, TPP_UDP_PORT);

	drain_errors(sock);
	sock->sent_at = tpp_now_ns();
	if (sock->agent)
		return send_by_agent(sock, probe, len);
	if (sendto(sock->fd, probe, len, 0, &to.any, sizeof(to)) >= 0)
		return 0;
	return judge_failure(sock, errno);
}

int tpp_socket_open_raw(struct probe_socket *sock, const uint8_t dst[16],
			uint16_t port)
{
	return open_bound(sock, dst, SOCK_RAW, port);
}

/* Over IPv4 it goes without a UDP checksum: the TPP has its own. */
int tpp_socket_send_raw(struct probe_socket *sock, const void *probe,
			size_t len)
{
	struct udphdr udp = { .source = htons(sock->port),
			      .dest = htons(TPP_UDP_PORT),
			      .len = htons(sizeof(udp) + len) };
	struct iovec parts[] = { { &udp, sizeof(udp) },
				 { (void *)probe, len } };
	union endpoint to = far_end(sock, 0);
	const struct msghdr message = { .msg_name = &to,
					.msg_namelen = sizeof(to),
					.msg_iov = parts,
					.msg_iovlen = 2 };

	return sendmsg(sock->fd, &message, 0) < 0 ? judge_failure(sock, errno) :
						    0;
}

static uint64_t age_of(struct msghdr *message)
{
	struct timespec then, now;
	int64_t ns;

	if (!find_control(message, SOL_SOCKET, SCM_TIMESTAMPNS, &then,
			  sizeof(then)))
		return 0;
	clock_gettime(CLOCK_REALTIME, &now);
	ns = (now.tv_sec - then.tv_sec) * 1000000000LL + now.tv_nsec -
	     then.tv_nsec;
	return ns > 0 ? ns : 0;
}

int tpp_socket_receive(struct probe_socket *sock, void *reply, size_t *len,
		       uint64_t *age_ns)
{
	alignas(struct cmsghdr) char control[CONTROL_SIZE];
	struct iovec data = { reply, *len };
	struct msghdr message = {
		.msg_iov = &data,
		.msg_iovlen = 1,
		.msg_control = control,
		.msg_controllen = sizeof(control),
	};
	ssize_t got = recvmsg(sock->fd, &message, 0);

	if (got < 0) {
		drain_errors(sock);
		return -EAGAIN;
	}
	*len = got;
	*age_ns = age_of(&message);
	return 0;
}
