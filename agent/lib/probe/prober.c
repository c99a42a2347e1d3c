// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Builds and sends probes, and matches answers to them. */
#include <netinet/in.h>
#include <linux/errqueue.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <tpp/units.h>

#include "common/task.h"
#include "core/carrier/frames.h"
#include "core/base/flow_state.h"
#include "frame_socket.h"
#include "own_address.h"
#include "prober.h"

/* An answer is known until so many more probes have left. */
#define AWAITED 8192
#define NONCES 32
#define READ_BATCH 64
#define IPV4_OFFSET 12
#define CONTROL_SIZE 256
#define FRAME_MAX                                         \
	(TPP_LINK_MAX_LEN + TPP_OUTER_MAX + TPP_MAX_LEN + \
	 sizeof(struct tpp_ask))

struct awaited {
	uint64_t nonce; /* its low bits are its place */
	uint64_t sent;
	answer_fn answered; /* NULL if none is awaited */
	void *arg;
	uint8_t dst[16];
	uint16_t tag, port;
	uint8_t action, count, hops;
	bool one_row;
	uint32_t cookie;
};

struct prober {
	struct event_base *base;
	int packet_fd;
	struct udp_socket {
		struct task readable;
		struct prober *prober;
		uint16_t port;
	} udp[2][1 + PROBE_FLOWS]; /* for IPv4 and IPv6 */
	struct own_address own;
	unsigned int next;
	unsigned int nonces_left;
	uint64_t nonces[NONCES];
	struct awaited awaited[AWAITED];
};

struct prober *prober_new(struct event_base *base)
{
	struct prober *prober = calloc(1, sizeof(*prober));

	if (prober) {
		prober->base = base;
		prober->packet_fd = -1;
	}
	return prober;
}

void prober_free(struct prober *prober)
{
	if (!prober)
		return;
	for (int flow = 0; flow <= PROBE_FLOWS; flow++) {
		task_close(&prober->udp[0][flow].readable);
		task_close(&prober->udp[1][flow].readable);
	}
	own_address_close(&prober->own);
	if (prober->packet_fd >= 0)
		close(prober->packet_fd);
	free(prober);
}

static uint8_t *put32(uint8_t *at, uint32_t value)
{
	value = tpp_hton32(value);
	return tpp_put(at, &value, sizeof(value));
}

static uint8_t *put16(uint8_t *at, uint16_t value)
{
	value = tpp_hton16(value);
	return tpp_put(at, &value, sizeof(value));
}

static uint8_t *put_program(uint8_t *start, const struct probe *probe)
{
	unsigned int hop_words = probe->hop_words ?: probe->count;
	const uint16_t *route = probe->port ? &probe->port : probe->route;
	unsigned int route_len = probe->port ? 1 : probe->route_len;
	struct tpp_hdr hdr = {
		.ver_count = TPP_WIRE_VERSION << 4 | probe->count,
		.mem_words = probe->hops * hop_words,
		.hop_words = probe->one_row ? 0 : hop_words,
		.app = tpp_hton16(probe->app),
	};
	uint8_t *at = tpp_put(start, &hdr, sizeof(hdr));

	for (unsigned int i = 0; i < probe->count; i++)
		at = put32(at, probe->insns[i]);
	for (unsigned int i = 0; i < hdr.mem_words; i++)
		at = put32(at, probe->words ? probe->words[i] : 0);
	if (route_len)
		at = put16(at, route_len);
	for (unsigned int i = 0; i < route_len; i++)
		at = put16(at, route[i]);
	tpp_reseal(start, at - start,
		   TPP_F_WIDE | (route_len ? TPP_F_ROUTE : 0) |
			   (probe->reflect ? TPP_F_REFLECT : 0));
	return at;
}

/* Returns the nonce that follows its TPP, as bytes that the receiver sends back. */
static uint64_t await(struct prober *prober, const struct probe *probe,
		      const uint8_t dst[16], uint16_t tag)
{
	unsigned int place = prober->next % AWAITED;
	struct awaited *awaited = &prober->awaited[place];

	if (!probe->answered)
		return 0;
	if (!prober->nonces_left) {
		arc4random_buf(prober->nonces, sizeof(prober->nonces));
		prober->nonces_left = NONCES;
	}
	prober->next++;
	*awaited = (struct awaited){
		.nonce =
			prober->nonces[--prober->nonces_left] * AWAITED + place,
		.sent = now_ns(),
		.answered = probe->answered,
		.arg = probe->arg,
		.tag = tag,
		.port = probe->port,
		.action = probe->action,
		.count = probe->count,
		.hops = probe->hops,
		.one_row = probe->one_row,
		.cookie = probe->cookie,
	};
	memcpy(awaited->dst, dst, sizeof(awaited->dst));
	return awaited->nonce;
}

/* For a TPP of `len` bytes, which is followed at some point by `nonce_at`. */
static void take(struct prober *prober, const uint8_t *tpp, size_t len,
		 const uint8_t *nonce_at, uint64_t time, bool refused)
{
	struct answer answer = { .time = time, .refused = refused };
	struct awaited asked;
	struct tpp_hdr hdr;
	uint64_t nonce;
	size_t at;

	memcpy(&nonce, nonce_at, sizeof(nonce));
	asked = prober->awaited[nonce % AWAITED];
	at = TPP_HDR_LEN + (size_t)asked.count * TPP_INSN_LEN;
	if (!asked.answered || asked.nonce != nonce ||
	    len < at + sizeof(uint32_t) * asked.hops * asked.count)
		return;
	prober->awaited[nonce % AWAITED].answered = NULL;
	memcpy(&hdr, tpp, sizeof(hdr));
	memcpy(answer.dst, asked.dst, sizeof(answer.dst));
	answer.sent = asked.sent;
	answer.tag = asked.tag;
	answer.port = asked.port;
	answer.action = asked.action;
	answer.cookie = asked.cookie;
	answer.switches = hdr.hop;
	answer.overflowed = !asked.one_row && hdr.hop > asked.hops;
	answer.hop_count = tpp_min(hdr.hop, asked.hops);
	for (unsigned int hop = 0; hop < answer.hop_count; hop++) {
		for (unsigned int i = 0; i < asked.count; i++) {
			uint32_t word;

			memcpy(&word, tpp + at, sizeof(word));
			answer.words[hop][i] = tpp_ntoh32(word);
			at += sizeof(word);
		}
	}
	asked.answered(&answer, asked.arg);
}

void prober_forget(struct prober *prober, const void *arg)
{
	for (size_t i = 0; i < AWAITED; i++)
		if (prober->awaited[i].arg == arg)
			prober->awaited[i].answered = NULL;
}

/* A datagram's payload, which ends with the nonce. */
static void take_datagram(struct prober *prober, const uint8_t *packet,
			  size_t len, bool refused)
{
	if (len < TPP_HDR_LEN + sizeof(uint64_t))
		return;
	len -= sizeof(uint64_t);
	take(prober, packet, len, packet + len, now_ns(), refused);
}

static void take_own(void *prober, const uint8_t *packet, size_t len)
{
	take_datagram(prober, packet, len, false);
}

/* An ICMP error quotes the probe as the last switch left it. */
static bool read_error(struct udp_socket *udp)
{
	alignas(struct cmsghdr) char control[CONTROL_SIZE];
	uint8_t packet[TPP_MAX_LEN + sizeof(uint64_t)];
	struct iovec data = { packet, sizeof(packet) };
	struct msghdr message = { .msg_iov = &data,
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };
	ssize_t len = recvmsg(task_fd(&udp->readable), &message, MSG_ERRQUEUE);
	const struct cmsghdr *first = CMSG_FIRSTHDR(&message);
	struct sock_extended_err error;

	if (len < 0 || !first)
		return false;
	memcpy(&error, CMSG_DATA(first), sizeof(error));
	if (error.ee_errno == ECONNREFUSED)
		take_datagram(udp->prober, packet, len, true);
	return true;
}

static void on_readable(void *arg)
{
	struct udp_socket *udp = arg;
	uint8_t packet[PROBE_MAX_SIZE];

	for (int i = 0; i < READ_BATCH; i++) {
		ssize_t len = recv(task_fd(&udp->readable), packet,
				   sizeof(packet), 0);

		if (len >= 0)
			take_datagram(udp->prober, packet, len, false);
		else if (i && errno == EAGAIN)
			return;
		else if (!read_error(udp))
			return;
	}
}

/* Its probes are never fragmented, and one that this box's queue drops fails. */
static int prepare_flow(struct udp_socket *udp, int fd, bool v6)
{
	const int on = 1, ttl = PROBE_TTL, whole = IP_PMTUDISC_PROBE;
	struct sockaddr_in6 own = { .sin6_family = v6 ? AF_INET6 : AF_INET };
	int level = v6 ? IPPROTO_IPV6 : IPPROTO_IP;
	socklen_t len = sizeof(own);

	if (setsockopt(fd, level, v6 ? IPV6_RECVERR : IP_RECVERR, &on,
		       sizeof(on)) ||
	    setsockopt(fd, level, v6 ? IPV6_UNICAST_HOPS : IP_TTL, &ttl,
		       sizeof(ttl)) ||
	    setsockopt(fd, level, v6 ? IPV6_MTU_DISCOVER : IP_MTU_DISCOVER,
		       &whole, sizeof(whole)) ||
	    bind(fd, (struct sockaddr *)&own, len) ||
	    getsockname(fd, (struct sockaddr *)&own, &len))
		return -1;
	/* Both families have the port in the same place. */
	udp->port = ntohs(own.sin6_port);
	return 0;
}

static struct udp_socket *socket_for(struct prober *prober, bool v6,
				     unsigned int flow)
{
	struct udp_socket *udp = &prober->udp[v6][flow];
	int fd;

	if (udp->readable.run)
		return udp;
	udp->prober = prober;
	fd = socket(v6 ? AF_INET6 : AF_INET,
		    SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return NULL;
	if (!task_read(&udp->readable, prober->base, fd, on_readable, udp,
		       NULL) &&
	    !(flow && prepare_flow(udp, fd, v6)))
		return udp;
	task_close(&udp->readable);
	return NULL;
}

static size_t payload_len(const struct probe *probe, const uint8_t dst[16])
{
	size_t words = (size_t)probe->hops * (probe->hop_words ?: probe->count);
	size_t ports = probe->port ? 1 : probe->route_len;
	size_t outer = tpp_outer_len(tpp_ip_family(dst) == 4);
	size_t len = TPP_HDR_LEN + (probe->count + words) * sizeof(uint32_t) +
		     (ports ? 1 + ports : 0) * sizeof(uint16_t) +
		     sizeof(uint64_t);
	size_t size = tpp_min(probe->size, (unsigned int)PROBE_MAX_SIZE);

	return size > outer + len ? size - outer : len;
}

size_t prober_size(const struct probe *probe, const uint8_t dst[16])
{
	return TPP_ETH_LEN + tpp_outer_len(tpp_ip_family(dst) == 4) +
	       payload_len(probe, dst);
}

static bool send_to(int fd, const uint8_t dst[16], const void *packet,
		    size_t len)
{
	struct sockaddr_in6 to6 = { AF_INET6,
				    .sin6_port = htons(TPP_UDP_PORT) };
	struct sockaddr_in to4 = { AF_INET, .sin_port = htons(TPP_UDP_PORT) };
	bool v6 = tpp_ip_family(dst) == 6;

	memcpy(&to6.sin6_addr, dst, sizeof(to6.sin6_addr));
	memcpy(&to4.sin_addr, dst + IPV4_OFFSET, sizeof(to4.sin_addr));
	return sendto(fd, packet, len, 0,
		      v6 ? (struct sockaddr *)&to6 : (struct sockaddr *)&to4,
		      v6 ? sizeof(to6) : sizeof(to4)) >= 0;
}

bool prober_send(struct prober *prober, const struct probe *probe,
		 const uint8_t dst[16])
{
	struct udp_socket *udp =
		socket_for(prober, tpp_ip_family(dst) == 6, probe->flow);
	size_t len = payload_len(probe, dst);
	uint8_t packet[PROBE_MAX_SIZE], *end;
	uint64_t nonce;

	if (!udp) {
		warn_limited("cannot open a socket for probes: %s",
			     strerror(errno));
		return false;
	}
	nonce = await(prober, probe, dst, 0);
	end = put_program(packet, probe);
	memset(end, 0, packet + len - end);
	memcpy(packet + len - sizeof(nonce), &nonce, sizeof(nonce));
	if (probe->flow && own_address_is(&prober->own, dst))
		return own_address_send(&prober->own, udp->port, packet, len);
	if (send_to(task_fd(&udp->readable), dst, packet, len))
		return true;
	/* An ICMP error about an earlier probe fails the socket's next call. */
	return probe->flow &&
	       send_to(task_fd(&udp->readable), dst, packet, len);
}

int prober_allow_own(struct prober *prober,
		     const struct tpp_prefix_info *prefixes, size_t count,
		     uint8_t addr[16], struct tpp_error *err)
{
	int ret;

	prober->own.take = take_own;
	prober->own.arg = prober;
	ret = own_address_open(&prober->own, prober->base, prefixes, count,
			       err);
	if (!ret)
		memcpy(addr, prober->own.addr, sizeof(prober->own.addr));
	return ret;
}

int prober_allow_frames(struct prober *prober, struct tpp_error *err)
{
	return prober->packet_fd < 0 ?
		       frame_socket_open(&prober->packet_fd, err) :
		       0;
}

size_t prober_cost(const struct tpp_plan_key *key, unsigned int count,
		   unsigned int words)
{
	return 2 *
	       (TPP_ETH_LEN + tpp_outer_len(tpp_ip_family(key->remote) == 4) +
		TPP_HDR_LEN + (count + words) * sizeof(uint32_t) +
		sizeof(struct tpp_ask));
}

/* As tpp_pkt_set_vlan() does to the flows' own frames. */
static void set_vlan(struct tpp_link *link, uint16_t id)
{
	uint32_t tag = link->tags ? tpp_ntoh32(link->tag[0]) :
				    (uint32_t)TPP_ETH_8021Q << 16;

	link->tag[0] = tpp_hton32((tag & ~TPP_VLAN_ID_MASK) | id);
	link->tags = link->tags ?: 1;
}

void prober_send_frame(struct prober *prober, const struct probe *probe,
		       const struct probe_frame *frame)
{
	uint64_t nonce = await(prober, probe, frame->key->remote, frame->tag);
	union tpp_destination to = { .key = *frame->key };
	struct tpp_ask ask = { .magic = tpp_hton32(TPP_ASK_MAGIC) };
	struct tpp_outer outer = { .src = &to.local,
				   .dst = &to.remote,
				   .label = frame->tag,
				   .sport = frame->tag,
				   .ttl = TPP_DEFAULT_TTL };
	bool v4 = tpp_addr_is4(&to.remote);
	uint8_t bytes[FRAME_MAX], *ip, *payload, *end;
	struct tpp_link link;

	memcpy(&link, frame->link, sizeof(link));
	memcpy(ask.nonce, &nonce, sizeof(nonce));
	if (frame->tag_is_vlan) {
		set_vlan(&link, frame->tag);
		outer.sport = outer.label = TPP_FIRST_PATH_TAG;
	}
	ip = tpp_put_link(bytes, &link, v4 ? TPP_ETH_IPV4 : TPP_ETH_IPV6);
	payload = ip + tpp_outer_len(v4);
	end = tpp_put(put_program(payload, probe), &ask, sizeof(ask));
	outer.payload = end - payload;
	tpp_put_outer(ip, &outer);
	tpp_sum_udp(payload, &outer);
	frame_send(prober->packet_fd, frame->key->ifindex, bytes, end - bytes);
}

void prober_take(struct prober *prober, const struct tpp_record *record)
{
	const uint8_t *tpp = (const void *)(record + 1);
	size_t len = record->tpp_len - sizeof(struct tpp_ask);

	if (record->tpp_len >= TPP_HDR_LEN + sizeof(struct tpp_ask))
		take(prober, tpp, len,
		     tpp + len + offsetof(struct tpp_ask, nonce), record->time,
		     false);
}
