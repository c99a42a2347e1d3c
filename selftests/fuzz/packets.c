// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Frames through the datapath's core, and packets as tpp-hold reads them. */
#include <netinet/in.h>

#include "common/bytes.h"
#include "frame_box.h"
#include "fuzz.h"
#include "hold/queue.h"

#define ETHERNET_LEN 14
#define IPV6_TPP_AT (ETHERNET_LEN + 44)

/* What comes before the frame in an input. */
struct setting {
	__u8 in, out; /* ports; with `in` 0, it is the box's own */
	__u8 paged : 1, summed : 1, gso : 1, segments_all : 1, for_other : 1,
		no_memory : 1;
	__u8 tpp_at; /* where to mend a TPP's checksum, or 0 */
};

static const struct program programs[] = {
	{ { PUSH(SWITCH_ID), PUSH(QUEUE), PUSH(OUT_PORT) }, .words = 8 },
	{ { CEXEC(SWITCH_ID, 0, 1), CSTORE(REG, 2, 3), STORE(OUT_PORT, 3),
	    INDIRECT | LOAD(0, 4) },
	  .flags = WIDE | ECHO,
	  .words = 10,
	  .hop_words = 5,
	  .app = WRITER,
	  .mem = { 0, 0, 0, 2 } },
	{ { POP(REG) },
	  .flags = ROUTE | REFLECT,
	  .words = 2,
	  .sp = 1,
	  .app = WRITER,
	  .ports = 2,
	  .route = { 2, 1 } },
	/* Version 2: a comparison, an ADD and a MAX. */
	{ .flags = WIDE,
	  .words = 7,
	  .sp = 0x23,
	  .app = WRITER,
	  .mem = { 0x76320000, 0x000b0000, 0x70402100, 0x0088b00a } },
};

/* Hardly any changed program would get past its checksum. */
static void mend(struct packet *p, __u32 at)
{
	__u8 *tpp = p->data + at;
	struct tpp_hdr header;
	__u32 len;

	memcpy(&header, tpp, sizeof(header));
	len = TPP_HDR_ROUTE_OFF(&header);
	if (header.flags & ROUTE)
		len += 2 + 2 * get16(tpp + len);
	if (at && at + len <= p->len)
		seal(tpp, len, tpp + offsetof(struct tpp_hdr, check), 0);
}

static bool pass_frame(struct box *box, const uint8_t *data, size_t len)
{
	struct setting how;
	struct packet p;
	int in;

	if (len < sizeof(how) + ETHERNET_LEN || len > PACKET_MAX / 2)
		return false;
	memcpy(&how, data, sizeof(how));
	in = how.in % (PORTS + 1);
	p = (struct packet){
		.len = len - sizeof(how),
		.paged = how.paged,
		.checksum =
			in && how.summed ? CHECKSUM_COMPLETE : CHECKSUM_NONE,
		.gso_size = how.gso ? 100 : 0,
		.for_other = how.for_other,
		.no_memory = how.no_memory,
		.has_socket = !in,
	};
	memcpy(p.data, data + sizeof(how), p.len);
	mend(&p, how.tpp_at);
	box->segments_all = how.segments_all;
	if (in && box_ingress(box, in, &p) != TPP_PASS)
		return true;
	p.checksum = CHECKSUM_NONE;
	if (box_egress(box, 1 + how.out % PORTS, &p) == TPP_PASS && !in)
		box_ingress(box, HOST, &p);
	/* The box is also the receiver of its copies, and then takes the answers. */
	for (__u32 i = 0; i < box->extras; i++)
		if (box_ingress(box, HOST, &box->extra[i]) == TPP_REDIRECT)
			box_ingress(box, HOST, &box->extra[i]);
	return true;
}

static bool run_frame(const uint8_t *data, size_t len)
{
	static struct reused_box reused;

	return pass_frame(fresh_box(&reused, programs, TPP_CARRIER_UDP), data,
			  len);
}

static void seed_frame(const struct packet *p, __u8 in, __u8 out, __u8 tpp_at)
{
	const struct setting how = { .in = in,
				     .out = out - 1,
				     .tpp_at = tpp_at };
	__u8 input[sizeof(how) + PACKET_MAX];

	memcpy(input, &how, sizeof(how));
	memcpy(input + sizeof(how), p->data, p->len);
	fuzz_seed(input, sizeof(how) + p->len);
}

static void seed_frames(void)
{
	const struct flow datagrams = flow_of(6, IPPROTO_UDP);
	struct packet p;

	for (int carrier = 0; carrier < CARRIERS; carrier++)
		for (size_t i = 0; i < COUNT(programs); i++) {
			__u32 at = craft_carried(&p, carrier, &programs[i]);

			seed_frame(&p, BRIDGED, i ? ROUTED : EDGE, at);
			seed_frame(&p, HOST, UNTRUSTED, at);
		}
	for (__u8 family = 4; family <= 6; family += 2) {
		struct flow f = flow_of(family, IPPROTO_TCP);

		f.tcp_flags = TPP_TCP_SYN;
		craft_plain(&p, &f, 300);
		seed_frame(&p, 0, HOST, 0);
		craft_vlan(&p, 0x8100, 5);
		seed_frame(&p, EDGE, ROUTED, 0);
		/* An error that quotes our wrapper. */
		craft_carried(&p, family == 4 ? PIGGYBACK_4 : PIGGYBACK_6,
			      programs);
		craft_cut(&p, ETHERNET_LEN);
		f = reverse(flow_of(family, family == 4 ? IPPROTO_ICMP :
							  IPPROTO_ICMPV6));
		craft_icmp(&p, &f, family == 4 ? 3 : 2, family == 4 ? 4 : 0,
			   1400);
		craft_ip(&p, &f);
		craft_ethernet(&p, &f, ethertype_of(family));
		seed_frame(&p, HOST, HOST, 0);
	}
	craft_plain(&p, &datagrams, 40);
	craft_ipv6_option(&p, programs);
	seed_frame(&p, BRIDGED, EDGE, IPV6_TPP_AT);
	seed_frame(&p, HOST, UNTRUSTED, IPV6_TPP_AT);
}

FUZZ_TARGET(frame, run_frame, .seed = seed_frames)

/* Frames, each after its length. Frees the box. */
static bool pass_frames(struct box *box, const uint8_t *data, size_t len)
{
	struct reader in = { .at = data, .left = len };
	bool taken = true;

	box_seed = 1;
	while (taken && in.left) {
		size_t size = get_uint(&in, 1);
		const uint8_t *frame = get_span(&in, size);

		taken = frame && pass_frame(box, frame, size);
	}
	box_free(box);
	return taken;
}

/* Through a switch that follows TCP's windows. */
static bool run_connection(const uint8_t *data, size_t len)
{
	const struct tpp_te te = { .monitor = true,
				   .facks = true,
				   .gap_us = 1,
				   .interval_us = 1,
				   .committed = 1,
				   .peak = 1,
				   .short_share = 1,
				   .large_share = 1,
				   .window = 32768 };
	struct box *box = make_box(programs, TPP_CARRIER_UDP);

	box_engineer(box, &te);
	for (int port = 1; port <= PORTS; port++)
		box_port(box, port)->capacity = 1000;
	return pass_frames(box, data, len);
}

static void put_segment(uint8_t **at, const struct flow *f, __u8 in, __u8 out)
{
	static const __u8 options[] = { 2, 4, 5, 180, 1, 3, 3, 7 };
	bool syn = f->tcp_flags & TPP_TCP_SYN;
	const struct setting how = { .in = in, .out = out - 1 };
	struct packet p;

	craft_payload(&p, syn ? 0 : 40);
	if (syn)
		craft_bytes(&p, options, sizeof(options));
	craft_tcp(&p, f, syn ? sizeof(options) : 0);
	craft_ip(&p, f);
	craft_ethernet(&p, f, ethertype_of(f->family));
	put_uint(at, sizeof(how) + p.len, 1);
	put_bytes(at, &how, sizeof(how));
	put_bytes(at, p.data, p.len);
}

static void seed_connections(void)
{
	static const __u8 flags[] = { TPP_TCP_SYN, TPP_TCP_SYN | TPP_TCP_ACK,
				      TPP_TCP_ACK, TPP_TCP_ACK,
				      TPP_TCP_ACK, TPP_TCP_ACK };

	for (__u8 family = 4; family <= 6; family += 2) {
		struct flow f = flow_of(family, IPPROTO_TCP);
		uint8_t input[PACKET_MAX], *at = input;

		for (size_t i = 0; i < COUNT(flags); i++, f = reverse(f)) {
			f.tcp_flags = flags[i];
			put_segment(&at, &f, i % 2 ? BRIDGED : EDGE,
				    i % 2 ? EDGE : BRIDGED);
		}
		fuzz_seed(input, at - input);
	}
}

FUZZ_TARGET(connection, run_connection, .seed = seed_connections)

/* Through a box that proves its flows. */
static bool run_proof(const uint8_t *data, size_t len)
{
	struct box *box = make_box(programs, TPP_CARRIER_UDP);

	box->sw.flags &= ~TPP_SWITCH_F_NO_PROOF;
	box_follow_flows(box);
	return pass_frames(box, data, len);
}

static void seed_proofs(void)
{
	for (__u8 family = 4; family <= 6; family += 2) {
		struct flow f = flow_of(family, IPPROTO_TCP);
		uint8_t input[PACKET_MAX], *at = input;
		const struct setting how = { .in = HOST, .out = BRIDGED - 1 };
		struct box *box =
			make_box(programs, family == 6 ? TPP_CARRIER_IPV6 :
							 TPP_CARRIER_UDP);
		struct packet p;

		for (; f.sent < 16 * 40; f.sent += 40)
			put_segment(&at, &f, 0, HOST);
		box->sw.flags = 0;
		box_follow_flows(box);
		craft_plain(&p, &f, 40);
		box_egress(box, HOST, &p);
		put_uint(&at, sizeof(how) + box->extra->len, 1);
		put_bytes(&at, &how, sizeof(how));
		put_bytes(&at, box->extra->data, box->extra->len);
		box_free(box);
		fuzz_seed(input, at - input);
	}
}

FUZZ_TARGET(proof, run_proof, .seed = seed_proofs)

static bool run_held(const uint8_t *data, size_t len)
{
	struct queued_packet packet = { 0 };

	return packet_parse(data, len, &packet);
}

static void seed_held(void)
{
	struct packet p;

	for (__u8 family = 4; family <= 6; family += 2) {
		const struct flow f = flow_of(family, IPPROTO_UDP);

		craft_plain(&p, &f, 20);
		fuzz_seed(p.data + ETHERNET_LEN, p.len - ETHERNET_LEN);
	}
}

FUZZ_TARGET(held, run_held, .seed = seed_held)
