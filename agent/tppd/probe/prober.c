// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Builds and sends probes, and matches answers to them. */
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <tpp/units.h>

#include "common/task.h"
#include "core/carrier/frames.h"
#include "datapath/frame_socket.h"
#include "prober.h"

/* An answer is known until so many more probes have left. */
#define AWAITED 8192
#define NONCES 32
#define READ_BATCH 64
#define IPV4_OFFSET 12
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
};

struct prober {
	struct event_base *base;
	int packet_fd;
	struct udp_socket {
		struct task readable;
		struct prober *prober;
	} udp[2]; /* for IPv4 and IPv6 */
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
	for (int i = 0; prober && i < 2; i++)
		task_close(&prober->udp[i].readable);
	if (prober && prober->packet_fd >= 0)
		close(prober->packet_fd);
	free(prober);
}

static uint8_t *put32(uint8_t *at, uint32_t value)
{
	value = tpp_hton32(value);
	return tpp_put(at, &value, sizeof(value));
}

static uint8_t *put_program(uint8_t *start, const struct probe *probe)
{
	unsigned int hop_words = probe->hop_words ?: probe->count;
	const uint16_t route[] = { tpp_hton16(1), tpp_hton16(probe->port) };
	struct tpp_hdr hdr = {
		.ver_count = TPP_WIRE_VERSION << 4 | probe->count,
		.mem_words = probe->hops * hop_words,
		.hop_words = hop_words,
		.app = tpp_hton16(probe->app),
	};
	uint8_t *at = tpp_put(start, &hdr, sizeof(hdr));

	for (unsigned int i = 0; i < probe->count; i++)
		at = put32(at, probe->insns[i]);
	for (unsigned int i = 0; i < hdr.mem_words; i++)
		at = put32(at, probe->words ? probe->words[i] : 0);
	if (probe->port)
		at = tpp_put(at, route, sizeof(route));
	tpp_reseal(start, at - start,
		   TPP_F_WIDE | (probe->port ? TPP_F_ROUTE : 0));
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
	};
	memcpy(awaited->dst, dst, sizeof(awaited->dst));
	return awaited->nonce;
}

/* For a TPP of `len` bytes, which is followed at some point by `nonce_at`. */
static void take(struct prober *prober, const uint8_t *tpp, size_t len,
		 const uint8_t *nonce_at, uint64_t time)
{
	struct answer answer = { .time = time };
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
	answer.overflowed = hdr.hop > asked.hops;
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

static void on_readable(void *arg)
{
	struct udp_socket *udp = arg;
	uint8_t packet[TPP_MAX_LEN];

	for (int i = 0; i < READ_BATCH; i++) {
		ssize_t len = recv(task_fd(&udp->readable), packet,
				   sizeof(packet), 0);

		if (len < 0)
			return;
		len -= (ssize_t)sizeof(uint64_t);
		if (len >= TPP_HDR_LEN)
			take(udp->prober, packet, len, packet + len, now_ns());
	}
}

static int socket_for(struct prober *prober, bool v6)
{
	struct udp_socket *udp = &prober->udp[v6];
	int fd;

	if (udp->readable.run)
		return task_fd(&udp->readable);
	udp->prober = prober;
	fd = socket(v6 ? AF_INET6 : AF_INET,
		    SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0 || !task_read(&udp->readable, prober->base, fd, on_readable,
				 udp, NULL))
		return fd;
	task_close(&udp->readable);
	return -1;
}

void prober_send(struct prober *prober, const struct probe *probe,
		 const uint8_t dst[16])
{
	struct sockaddr_in6 to6 = { AF_INET6,
				    .sin6_port = htons(TPP_UDP_PORT) };
	struct sockaddr_in to4 = { AF_INET, .sin_port = htons(TPP_UDP_PORT) };
	bool v6 = tpp_ip_family(dst) == 6;
	int fd = socket_for(prober, v6);
	uint8_t packet[TPP_MAX_LEN], *end;
	uint64_t nonce;

	if (fd < 0) {
		warn_limited("cannot open a socket for probes: %s",
			     strerror(errno));
		return;
	}
	nonce = await(prober, probe, dst, 0);
	end = tpp_put(put_program(packet, probe), &nonce, sizeof(nonce));
	memcpy(&to6.sin6_addr, dst, sizeof(to6.sin6_addr));
	memcpy(&to4.sin_addr, dst + IPV4_OFFSET, sizeof(to4.sin_addr));
	sendto(fd, packet, end - packet, 0,
	       v6 ? (struct sockaddr *)&to6 : (struct sockaddr *)&to4,
	       v6 ? sizeof(to6) : sizeof(to4));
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
		     tpp + len + offsetof(struct tpp_ask, nonce), record->time);
}
