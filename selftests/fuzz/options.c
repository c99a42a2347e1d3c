// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* TCP options through the core, which may change nothing else in a segment. */
#include "frame_box.h"
#include "fuzz.h"

#define MOST_OPTIONS 40
#define ROLELESS (PORTS + 1)

/* What comes before the options in an input. */
struct setting {
	__u8 in, out; /* ports; with `in` 0, it is the box's own */
	__u8 payload, tcp_flags;
	__u8 v6 : 1, tagged : 1, paged : 1, partial : 1, summed : 1, gso : 1,
		extensible : 1, no_memory : 1;
};

static const struct program trace = { { PUSH(SWITCH_ID), PUSH(OUT_PORT),
					PUSH(QUEUE) },
				      .flags = ECHO,
				      .words = 15 };

/* Its options are padded to whole words. */
static void craft(struct packet *p, const struct setting *how,
		  const struct flow *flow, const __u8 *options, size_t len)
{
	const struct segment s = { .flow = *flow,
				   .payload = how->payload,
				   .partial = how->partial,
				   .other = options,
				   .other_len = len };

	craft_segment(p, &s);
	if (how->tagged)
		craft_vlan(p, 0x8100, 5);
	p->paged = how->paged;
	p->gso_size = how->gso && how->payload ? 100 : 0;
	p->extensible = how->extensible;
	p->no_memory = how->no_memory;
}

/* It is the segment that was sent, but for its options. */
static void assert_sound(const struct packet *p, const struct setting *how,
			 const struct flow *flow)
{
	__u32 tcp = 14 + 4 * how->tagged + ip_header_len(flow->family);
	__u32 check = tcp + 16;
	struct packet want;

	craft(&want, how, flow, p->data + tcp + 20,
	      (p->data[tcp + 12] >> 4) * 4U - 20);
	assert(p->len == want.len);
	/* One's complement has two zeros. */
	assert(get16(p->data + check) % 0xffff ==
	       get16(want.data + check) % 0xffff);
	memcpy(want.data + check, p->data + check, 2);
	assert(!memcmp(p->data, want.data, p->len));
}

static void pass(struct box *box, struct packet *p, const struct setting *how,
		 const struct flow *flow, int in, int out)
{
	if (how->summed && !how->partial)
		p->checksum = CHECKSUM_COMPLETE;
	if (in == ROLELESS)
		p->in_ifindex = 999;
	else if (in)
		assert(box_ingress(box, in, p) == TPP_PASS);
	assert_sound(p, how, flow);
	if (!how->partial)
		p->checksum = CHECKSUM_NONE;
	assert(box_egress(box, out, p) == TPP_PASS);
	assert_sound(p, how, flow);
}

static bool run_option(const uint8_t *data, size_t len)
{
	static struct reused_box reused;
	struct box *box = fresh_box(&reused, &trace, TPP_CARRIER_TCP);
	struct setting how;
	struct flow flow;
	struct packet p;
	int in, out;

	if (len < sizeof(how) || len > sizeof(how) + MOST_OPTIONS)
		return false;
	memcpy(&how, data, sizeof(how));
	in = how.in % (ROLELESS + 1);
	out = 1 + how.out % PORTS;
	flow = flow_of(how.v6 ? 6 : 4, 6);
	flow.tcp_flags = how.tcp_flags;
	craft(&p, &how, &flow, data + sizeof(how), len - sizeof(how));
	pass(box, &p, &how, &flow, in, out);
	if (in >= EDGE) {
		/* Nothing from outside is run or believed, here or further on. */
		assert(box_ingress(box, HOST, &p) == TPP_PASS);
		assert(!box_count(box, EXECUTED) && !box_count(box, REPORTED));
	}
	pass(box, &p, &how, &flow, HOST, BRIDGED);

	flow = reverse(flow);
	flow.tcp_flags = TPP_TCP_ACK;
	how.payload = 0;
	craft(&p, &how, &flow, NULL, 0);
	pass(box, &p, &how, &flow, out == EDGE ? EDGE : 0,
	     out == EDGE ? ROUTED : HOST);
	pass(box, &p, &how, &flow, HOST, UNTRUSTED);
	return true;
}

static void seed_options(void)
{
	static const __u8 before[][12] = { { 1, 1, 8, 10 },
					   { 1, 1, 5, 10 },
					   { 29, 12 },
					   { 2, 4, 5, 180, 1, 30, 7 } };
	/* A MAX and a read, from the limit on. */
	static const __u8 version_2[] = { 0x41, 0x40, 0xdf, 0x22, 0xff, 0xff,
					  0,	0,    8,    90,	  0 };
	struct tcp_tpp option = { { PUSH(SWITCH_ID), PUSH(HOP) },
				  .flags = ECHO,
				  .limit = 5 };

	for (int i = 0; i < (ROLELESS + 1) * PORTS * 2; i++) {
		const struct setting how = { .in = i / 2 / PORTS,
					     .out = i / 2 % PORTS,
					     .payload = i % 3 * 100,
					     .tcp_flags = TPP_TCP_ACK,
					     .v6 = i % 2 };
		__u8 input[sizeof(how) + MOST_OPTIONS],
			*ours = input + sizeof(how) + 12;

		memcpy(input, &how, sizeof(how));
		memcpy(input + sizeof(how),
		       before[i % 2 ? i / 2 % COUNT(before) : 0], 12);
		option.hop = i % 7;
		encode_option(&option, ours);
		if (i % 5 == 0)
			memcpy(ours + OPTION_LIMIT, version_2,
			       sizeof(version_2));
		if (!how.in)
			memset(ours, 1, OPTION_LEN);
		fuzz_seed(input, sizeof(input));
	}
}

FUZZ_TARGET(option, run_option, .seed = seed_options)
