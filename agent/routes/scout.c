// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Sends probes over UDP sockets, and matches answers to them. */
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <event2/event.h>

#include <tpp/units.h>

#include "core/carrier/frames.h"
#include "scout.h"
#include "util.h"

/* An answer is known until so many more probes have left. */
#define AWAITED 1024
#define READ_BATCH 64
#define IPV4_OFFSET 12

struct scout {
	struct event_base *base;
	struct event *readable[2]; /* IPv4 and IPv6, each opened on first use */
	void *arg;
	unsigned int next;
	struct awaited {
		uint64_t nonce; /* its low bits are its place */
		struct scouting asked;
	} awaited[AWAITED];
};

static size_t memory_offset(const struct scouting *asked)
{
	return TPP_HDR_LEN + (size_t)asked->count * TPP_INSN_LEN;
}

/* The nonce follows the TPP, as bytes that the receiver returns. */
static void take(struct scout *scout, const uint8_t *packet, size_t len)
{
	uint32_t words[SCOUT_MAX_WORDS];
	struct scouting asked;
	struct awaited *place;
	struct tpp_hdr hdr;
	uint64_t nonce;

	if (len < sizeof(hdr) + sizeof(nonce))
		return;
	len -= sizeof(nonce);
	memcpy(&hdr, packet, sizeof(hdr));
	memcpy(&nonce, packet + len, sizeof(nonce));
	place = &scout->awaited[nonce % AWAITED];
	asked = place->asked;
	if (!asked.answered || place->nonce != nonce || hdr.hop > asked.hops ||
	    len < memory_offset(&asked) +
			    sizeof(*words) * asked.count * asked.hops)
		return;
	place->asked.answered = NULL;
	memcpy(words, packet + memory_offset(&asked),
	       sizeof(*words) * asked.count * asked.hops);
	for (unsigned int i = 0; i < asked.count * asked.hops; i++)
		words[i] = ntohl(words[i]);
	asked.answered(&asked, words, hdr.hop, scout->arg);
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	uint8_t packet[TPP_MAX_LEN];

	(void)what;
	for (int i = 0; i < READ_BATCH; i++) {
		ssize_t len = recv(fd, packet, sizeof(packet), 0);

		if (len < 0)
			return;
		take(arg, packet, len);
	}
}

static int socket_for(struct scout *scout, bool v6)
{
	struct event **readable = &scout->readable[v6];
	int fd;

	if (*readable)
		return event_get_fd(*readable);
	fd = socket(v6 ? AF_INET6 : AF_INET,
		    SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -1;
	*readable = event_new(scout->base, fd, EV_READ | EV_PERSIST,
			      on_readable, scout);
	if (!*readable) {
		close(fd);
		return -1;
	}
	event_add(*readable, NULL);
	return fd;
}

static size_t compose(uint8_t *packet, const struct awaited *awaited)
{
	const struct scouting *asked = &awaited->asked;
	const struct tpp_hdr hdr = {
		.ver_count = TPP_WIRE_VERSION << 4 | asked->count,
		.mem_words = asked->count * asked->hops,
	};
	const uint16_t route[] = { htons(1), htons(asked->port) };
	uint8_t *at = tpp_put(packet, &hdr, sizeof(hdr));

	for (unsigned int i = 0; i < asked->count; i++) {
		uint32_t insn =
			htonl(TPP_INSN(TPP_OP_PUSH, 0, 0, asked->addresses[i]));

		at = tpp_put(at, &insn, sizeof(insn));
	}
	memset(at, 0, sizeof(uint32_t) * hdr.mem_words);
	at += sizeof(uint32_t) * hdr.mem_words;
	if (asked->port)
		at = tpp_put(at, route, sizeof(route));
	tpp_reseal(packet, at - packet,
		   TPP_F_WIDE | (asked->port ? TPP_F_ROUTE : 0));
	return tpp_put(at, &awaited->nonce, sizeof(awaited->nonce)) - packet;
}

void scout_send(struct scout *scout, const struct scouting *scouting)
{
	struct sockaddr_in6 to6 = { AF_INET6,
				    .sin6_port = htons(TPP_UDP_PORT) };
	struct sockaddr_in to4 = { AF_INET, .sin_port = htons(TPP_UDP_PORT) };
	unsigned int place = scout->next++ % AWAITED;
	struct awaited *awaited = &scout->awaited[place];
	bool v6 = tpp_ip_family(scouting->dst) == 6;
	int fd = socket_for(scout, v6);
	uint8_t packet[TPP_MAX_LEN];

	if (fd < 0) {
		warn_limited("cannot open a socket for probes: %s",
			     strerror(errno));
		return;
	}
	arc4random_buf(&awaited->nonce, sizeof(awaited->nonce));
	awaited->nonce = awaited->nonce * AWAITED + place;
	awaited->asked = *scouting;
	awaited->asked.sent = now_ns();
	memcpy(&to6.sin6_addr, scouting->dst, sizeof(to6.sin6_addr));
	memcpy(&to4.sin_addr, scouting->dst + IPV4_OFFSET,
	       sizeof(to4.sin_addr));
	sendto(fd, packet, compose(packet, awaited), 0,
	       v6 ? (struct sockaddr *)&to6 : (struct sockaddr *)&to4,
	       v6 ? sizeof(to6) : sizeof(to4));
}

struct scout *scout_new(struct event_base *base, void *arg)
{
	struct scout *scout = calloc(1, sizeof(*scout));

	if (scout) {
		scout->base = base;
		scout->arg = arg;
	}
	return scout;
}

void scout_free(struct scout *scout)
{
	for (int i = 0; scout && i < 2; i++) {
		int fd = scout->readable[i] ? event_get_fd(scout->readable[i]) :
					      -1;

		event_discard(scout->readable[i]);
		if (fd >= 0)
			close(fd);
	}
	free(scout);
}
