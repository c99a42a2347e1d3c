// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Builds and sends probes, and matches answers to them. */
#include <linux/if_packet.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/carrier/frames.h"
#include "manager.h"

/* An answer is known until so many more probes have left. */
#define AWAITED 8192
#define NONCES 32
#define FRAME_MAX                                         \
	(TPP_LINK_MAX_LEN + TPP_OUTER_MAX + TPP_MAX_LEN + \
	 sizeof(struct tpp_ask))

struct awaited {
	uint64_t nonce; /* its low bits are its place */
	uint64_t sent;
	struct destination *dest; /* NULL if none is awaited */
	uint16_t tag;
	uint8_t duty;
	uint8_t count, hops;
};

struct prober {
	int fd;
	unsigned int next;
	unsigned int nonces_left;
	uint64_t nonces[NONCES];
	struct awaited awaited[AWAITED];
};

int prober_open(struct prober **prober, struct tpp_error *err)
{
	/* Frames count against it until they leave a queue, often a full one. */
	int room = 8 << 20, fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return tpp_fail(err, -EPERM,
				"cannot open a packet socket for probes: %s",
				strerror(errno));
	*prober = calloc(1, sizeof(**prober));
	if (!*prober) {
		close(fd);
		return out_of_memory(err);
	}
	setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof(room));
	(*prober)->fd = fd;
	return 0;
}

void prober_close(struct prober *prober)
{
	if (prober)
		close(prober->fd);
	free(prober);
}

size_t prober_cost(const struct destination *dest, unsigned int count,
		   unsigned int words)
{
	union tpp_destination to = { .key = dest->key };

	return 2 * (TPP_ETH_LEN + tpp_outer_len(tpp_addr_is4(&to.remote)) +
		    TPP_HDR_LEN + (count + words) * sizeof(uint32_t) +
		    sizeof(struct tpp_ask));
}

static uint8_t *put32(uint8_t *at, uint32_t value)
{
	value = tpp_hton32(value);
	return tpp_put(at, &value, sizeof(value));
}

static uint8_t *put_program(uint8_t *start, const struct errand *errand)
{
	struct tpp_hdr hdr = {
		.ver_count = TPP_WIRE_VERSION << 4 | errand->count,
		.mem_words = errand->hops * errand->hop_words,
		.hop_words = errand->hop_words,
		.app = tpp_hton16(errand->app),
	};
	uint8_t *at = tpp_put(start, &hdr, sizeof(hdr));

	for (unsigned int i = 0; i < errand->count; i++)
		at = put32(at, errand->insns[i]);
	for (unsigned int i = 0; i < hdr.mem_words; i++)
		at = put32(at, errand->words ? errand->words[i] : 0);
	tpp_reseal(start, at - start, TPP_F_WIDE);
	return at;
}

/* As tpp_pkt_set_vlan() does to the flows' own frames. */
static void set_vlan(struct tpp_link *link, uint16_t id)
{
	uint32_t tag = link->tags ? tpp_ntoh32(link->tag[0]) :
				    (uint32_t)TPP_ETH_8021Q << 16;

	link->tag[0] = tpp_hton32((tag & ~TPP_VLAN_ID_MASK) | id);
	link->tags = link->tags ?: 1;
}

static void transmit(struct destination *dest, uint16_t tag,
		     const struct errand *errand, uint64_t nonce)
{
	union tpp_destination to = { .key = dest->key };
	struct tpp_ask ask = { .magic = tpp_hton32(TPP_ASK_MAGIC) };
	struct sockaddr_ll port = { .sll_family = AF_PACKET,
				    .sll_ifindex = (int)dest->key.ifindex };
	struct tpp_outer outer = { .src = &to.local,
				   .dst = &to.remote,
				   .label = tag,
				   .sport = tag,
				   .ttl = TPP_DEFAULT_TTL };
	bool v4 = tpp_addr_is4(&to.remote);
	uint8_t frame[FRAME_MAX], *ip, *payload, *end;
	struct tpp_link link;

	memcpy(&link, dest->link, sizeof(link));
	memcpy(ask.nonce, &nonce, sizeof(nonce));
	if (tags_are_vlans(dest)) {
		set_vlan(&link, tag);
		outer.sport = outer.label = TPP_FIRST_LANE_TAG;
	}
	ip = tpp_put_link(frame, &link, v4 ? TPP_ETH_IPV4 : TPP_ETH_IPV6);
	payload = ip + tpp_outer_len(v4);
	end = tpp_put(put_program(payload, errand), &ask, sizeof(ask));
	outer.payload = end - payload;
	tpp_put_outer(ip, &outer);
	tpp_sum_udp(payload, &outer);
	dest->probe_bytes += prober_cost(dest, errand->count,
					 errand->hops * errand->hop_words);
	sendto(dest->flows->prober->fd, frame, end - frame, MSG_DONTWAIT,
	       (struct sockaddr *)&port, sizeof(port));
}

void prober_send(struct destination *dest, uint16_t tag,
		 const struct errand *errand)
{
	transmit(dest, tag, errand, 0);
}

void prober_ask(struct destination *dest, uint16_t tag,
		const struct probe *probe)
{
	struct errand errand = { .count = probe->count,
				 .hops = probe->hops,
				 .hop_words = probe->count,
				 .app = probe->app };
	struct prober *prober = dest->flows->prober;
	unsigned int place = prober->next++ % AWAITED;

	if (!prober->nonces_left) {
		if (getrandom(prober->nonces, sizeof(prober->nonces), 0) !=
		    sizeof(prober->nonces))
			return;
		prober->nonces_left = NONCES;
	}
	for (unsigned int i = 0; i < probe->count; i++)
		errand.insns[i] =
			TPP_INSN(TPP_OP_PUSH, 0, 0, probe->addresses[i]);
	prober->awaited[place] = (struct awaited){
		.nonce =
			prober->nonces[--prober->nonces_left] * AWAITED + place,
		.sent = now_ns(),
		.dest = dest,
		.tag = tag,
		.duty = probe->duty,
		.count = probe->count,
		.hops = probe->hops,
	};
	transmit(dest, tag, &errand, prober->awaited[place].nonce);
}

/* False unless the TPP still has the shape that it was sent in. */
static bool read_answer(struct answer *answer, const struct awaited *asked,
			const uint8_t *tpp, size_t len)
{
	const struct tpp_hdr *hdr = (const void *)tpp;
	const uint8_t *at =
		tpp + TPP_HDR_LEN + (size_t)asked->count * TPP_INSN_LEN;

	if (len != at - tpp + sizeof(uint32_t) * asked->hops * asked->count)
		return false;
	answer->sent = asked->sent;
	answer->tag = asked->tag;
	answer->overflowed = hdr->hop > asked->hops;
	answer->hop_count = tpp_min(hdr->hop, asked->hops);
	for (unsigned int hop = 0; hop < answer->hop_count; hop++) {
		for (unsigned int i = 0; i < asked->count; i++) {
			uint32_t word;

			memcpy(&word, at, sizeof(word));
			answer->words[hop][i] = tpp_ntoh32(word);
			at += sizeof(word);
		}
	}
	return true;
}

struct destination *prober_take(struct prober *prober,
				const struct tpp_record *record)
{
	const uint8_t *tpp = (const void *)(record + 1);
	size_t len = record->tpp_len - sizeof(struct tpp_ask);
	struct answer answer = { .time = record->time };
	struct awaited asked;
	uint64_t nonce;

	if (record->tpp_len < TPP_HDR_LEN + sizeof(struct tpp_ask))
		return NULL;
	memcpy(&nonce, tpp + len + offsetof(struct tpp_ask, nonce),
	       sizeof(nonce));
	asked = prober->awaited[nonce % AWAITED];
	if (!asked.dest || asked.nonce != nonce ||
	    !read_answer(&answer, &asked, tpp, len))
		return NULL;
	prober->awaited[nonce % AWAITED].dest = NULL;
	destination_answered(asked.dest, asked.duty, &answer);
	return asked.dest;
}

void prober_forget(struct prober *prober, const struct destination *dest)
{
	for (size_t i = 0; i < AWAITED; i++)
		if (prober->awaited[i].dest == dest)
			prober->awaited[i].dest = NULL;
}
