// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* FACKs at a first hop: the windows that a sender sees, as host and behind an edge. */
#include "scene.h"

#define MS TPP_NS_PER_MS
#define MSS 1000
#define SCALE 7
#define PEER_SEQ 5000
#define REAL 4000 /* the peer's window field: 512,000 bytes */
#define SYN 0x02
#define ACK 0x10
#define NO_EARLY_ACK (-1)

static const __u8 scaled[] = { 2, 4, MSS >> 8, MSS & 0xff, 1, 3, 3, SCALE };

struct scene {
	struct box *box;
	struct flow flow;
	__u32 first, sent, acked; /* sequence numbers */
	struct packet p;
};

static __u8 *tcp_of(struct scene *s)
{
	return s->p.data + TPP_ETH_LEN + ip_header_len(s->flow.family);
}

static __u32 get32(const __u8 *at)
{
	return (__u32)get16(at) << 16 | get16(at + 2);
}

static __u16 pseudo_sum(struct scene *s, __u32 len)
{
	__u32 addresses = s->flow.family == 4 ? 8 : 32;

	return sum16(tcp_of(s) - addresses, addresses, TPP_PROTO_TCP + len);
}

static void segment(struct scene *s, bool own, __u8 flags, __u32 seq, __u32 ack,
		    __u16 window, const __u8 *options, __u32 payload)
{
	struct flow flow = own ? s->flow : reverse(s->flow);
	__u32 options_len = options ? sizeof(scaled) : 0,
	      len = 20 + options_len + payload;
	__u8 *tcp;

	flow.tcp_flags = flags;
	craft_payload(&s->p, payload);
	if (options)
		craft_bytes(&s->p, options, options_len);
	craft_tcp(&s->p, &flow, options_len);
	craft_ip(&s->p, &flow);
	craft_ethernet(&s->p, &flow, ethertype_of(flow.family));
	tcp = tcp_of(s);
	put16(tcp + 4, seq >> 16);
	put16(tcp + 6, seq);
	put16(tcp + 8, ack >> 16);
	put16(tcp + 10, ack);
	put16(tcp + 14, window);
	seal(tcp, len, tcp + 16, pseudo_sum(s, len));
}

static bool is_edge(const struct scene *s)
{
	return s->box->sw.edge_ports;
}

static void outward(struct scene *s)
{
	assert_int_equal(is_edge(s) ? box_ingress(s->box, 1, &s->p) :
				      box_egress(s->box, 1, &s->p),
			 TPP_PASS);
}

static int inward(struct scene *s)
{
	int verdict = box_ingress(s->box, is_edge(s) ? 2 : 1, &s->p);

	return is_edge(s) && verdict == TPP_PASS ?
		       box_egress(s->box, 1, &s->p) :
		       verdict;
}

static void begin(struct scene *s, __u8 family, __u8 role, __u32 first)
{
	struct tpp_te te = { .facks = true,
			     .gap_us = 1,
			     .interval_us = 1,
			     .committed = 1,
			     .peak = 1,
			     .short_share = 1,
			     .large_share = 1,
			     .window = 32768 };

	*s = (struct scene){ .box = scene_box(1, role),
			     .flow = flow_of(family, TPP_PROTO_TCP),
			     .first = first,
			     .sent = first,
			     .acked = first };
	box_port_add(s->box, 2, TPP_ROLE_FABRIC);
	box_port_add(s->box, 3, TPP_ROLE_UNTRUSTED);
	box_engineer(s->box, &te);
}

static void shake(struct scene *s, bool active, const __u8 *own,
		  const __u8 *peers)
{
	for (int step = 0; step < 2; step++) {
		__u8 flags = SYN | (step ? ACK : 0);

		if (active == !step) {
			segment(s, true, flags, s->first - 1, PEER_SEQ, 0xffff,
				own, 0);
			outward(s);
		} else {
			segment(s, false, flags, PEER_SEQ - 1, s->first, 0xffff,
				peers, 0);
			assert_int_equal(inward(s), TPP_PASS);
			assert_int_equal(get16(tcp_of(s) + 14), 0xffff);
		}
	}
}

static void send_segments(struct scene *s, __u32 count)
{
	for (; count--; s->sent += MSS) {
		segment(s, true, ACK, s->sent, PEER_SEQ, 0xffff, NULL, MSS);
		outward(s);
	}
}

static __u32 shown(struct scene *s)
{
	assert_int_equal(sum16(tcp_of(s), 20, pseudo_sum(s, 20)), 0xffff);
	assert_int_equal(get32(tcp_of(s) + 8), s->acked);
	return get16(tcp_of(s) + 14);
}

/* The window field that the sender gets. */
static __u32 acknowledge(struct scene *s, __u32 segments, __u16 real)
{
	s->acked += segments * MSS;
	segment(s, false, ACK, PEER_SEQ, s->acked, real, NULL, 0);
	assert_int_equal(inward(s), TPP_PASS);
	return shown(s);
}

static void craft_fack(struct scene *s, __u8 kind, __u32 seq)
{
	struct flow back = reverse(s->flow);

	segment(s, true, ACK, seq, PEER_SEQ, 0xffff, NULL, MSS);
	craft_cut(&s->p, TPP_ETH_LEN);
	s->p.len = ip_header_len(back.family) + 20;
	craft_bytes(&s->p, (__u8[]){ kind, 0, 0, 0 }, 4);
	craft_tpp(&s->p, &(struct program){ .flags = DONE });
	back.proto = TPP_PROTO_UDP;
	back.sport = back.dport = TPP_UDP_PORT;
	craft_headers(&s->p, &back);
	s->p.checksum = CHECKSUM_COMPLETE;
}

/* About the newest segment. Returns the early ACK's window field. */
static int fack(struct scene *s, __u8 kind)
{
	const __u8 *ip = s->p.data + TPP_ETH_LEN;

	craft_fack(s, kind, s->sent - MSS);
	if (inward(s) == TPP_DROP)
		return NO_EARLY_ACK;
	if (s->flow.family == 4)
		assert_int_equal(sum16(ip, 20, 0), 0xffff);
	assert_int_equal(
		s->flow.family == 4 ? get16(ip + 2) - 20 : get16(ip + 4), 20);
	assert_int_equal(ip[s->flow.family == 4 ? 9 : 6], TPP_PROTO_TCP);
	assert_int_equal(get16(tcp_of(s) + 2), s->flow.sport);
	assert_int_equal(get32(tcp_of(s) + 4), PEER_SEQ + 1);
	assert_int_equal(get16(tcp_of(s) + 12), 0x5000 | ACK);
	return (int)shown(s);
}

static int field(__u32 bytes)
{
	return (int)(bytes + (1 << SCALE) - 1) >> SCALE;
}

static void a_limit_is_set_held_raised_and_lapses(void **state)
{
	(void)state;
	for (int i = 0; i < 8; i++) {
		struct scene s;

		begin(&s, i & 1 ? 4 : 6, i & 2 ? TPP_ROLE_EDGE : TPP_ROLE_HOST,
		      -30000);
		shake(&s, i & 4, scaled, scaled);
		send_segments(&s, 42);
		assert_int_equal(acknowledge(&s, 2, REAL), REAL);
		/* The limit is 20 segments, but 40 have been sent. */
		assert_int_equal(fack(&s, TPP_NOTICE_SLOW_DOWN),
				 field(40 * MSS));
		assert_int_equal(fack(&s, TPP_NOTICE_SLOW_DOWN), NO_EARLY_ACK);
		assert_int_equal(box_count(s.box, FACKS_OBEYED), 1);
		assert_int_equal(acknowledge(&s, 10, REAL), field(30 * MSS));
		assert_int_equal(acknowledge(&s, 20, REAL), field(20 * MSS));
		assert_int_equal(acknowledge(&s, 0, 10), 10);
		assert_int_equal(acknowledge(&s, 0, REAL), field(20 * MSS));
		send_segments(&s, 1);
		fack(&s, TPP_NOTICE_SPEED_UP);
		/* A duplicate must still look like one. */
		assert_int_equal(acknowledge(&s, 0, REAL), field(20 * MSS));
		assert_int_equal(acknowledge(&s, 1, REAL), field(25 * MSS));
		box_clock += 1010 * MS;
		assert_int_equal(acknowledge(&s, 1, REAL), REAL);
	}
}

static void by_queue_no_speed_up_hides_a_slow_down(void **state)
{
	(void)state;
	for (int by_queue = 0; by_queue <= 1; by_queue++) {
		struct scene s;

		begin(&s, 4, TPP_ROLE_EDGE, 1);
		s.box->sw.te.facks += by_queue;
		shake(&s, true, scaled, scaled);
		send_segments(&s, 42);
		acknowledge(&s, 2, REAL);
		fack(&s, TPP_NOTICE_SLOW_DOWN);
		acknowledge(&s, 39, REAL);
		send_segments(&s, 19);
		fack(&s, TPP_NOTICE_SPEED_UP);
		fack(&s, TPP_NOTICE_SPEED_UP);
		assert_int_equal(acknowledge(&s, 4, REAL), field(25 * MSS));
		fack(&s, TPP_NOTICE_SLOW_DOWN);
		assert_int_equal(acknowledge(&s, 15, REAL),
				 field((by_queue ? 8 : 25) * MSS));
	}
}

static void no_window_breaks_a_promise(void **state)
{
	__u32 edge, real = REAL;
	struct scene s;

	(void)state;
	begin(&s, 4, TPP_ROLE_EDGE, -2000000);
	shake(&s, true, scaled, scaled);
	edge = s.sent + (acknowledge(&s, 0, real) << SCALE);
	for (int i = 0; i < 20000; i++) {
		__u32 flight = (s.sent - s.acked) / MSS,
		      draw = box_random() % 10, step;
		int window = NO_EARLY_ACK;

		box_clock += box_random() % MS;
		if (draw < 4) {
			send_segments(&s, tpp_min((edge - s.sent) / MSS, 8U));
		} else if (draw < 8) {
			step = box_random() % (flight + 1);
			real = field(flight * MSS) + box_random() % REAL;
			window = (int)acknowledge(&s, step, real);
		} else if (flight) {
			window = fack(&s, TPP_NOTICE_SLOW_DOWN + draw % 2);
		}
		if (window == NO_EARLY_ACK)
			continue;
		edge = s.acked + (window << SCALE);
		assert_true((__u32)window <= real);
		assert_true((__s32)(edge - s.sent) >= 0);
		assert_true((__u32)window == real || window << SCALE >= MSS);
	}
	assert_true(s.sent - s.first > 4000000);
	assert_true(box_count(s.box, EARLY_ACKS) > 20);
	assert_true(box_count(s.box, WINDOWS_LOWERED) > 1000);
}

static void assert_left_alone(struct scene *s)
{
	send_segments(s, 20);
	acknowledge(s, 2, REAL);
	assert_int_equal(fack(s, TPP_NOTICE_SLOW_DOWN), NO_EARLY_ACK);
	assert_int_equal(acknowledge(s, 2, REAL), REAL);
	assert_int_equal(box_count(s->box, FACKS_IGNORED), 1);
}

static void
unknown_signed_and_multipath_connections_are_left_alone(void **state)
{
	static const __u8 kinds[] = { 19, 29, 30 };
	struct scene s;

	(void)state;
	begin(&s, 4, TPP_ROLE_HOST, 1);
	assert_left_alone(&s);
	for (size_t i = 0; i < 4 * COUNT(kinds); i++) {
		const __u8 odd[] = { 1, 3, 3, SCALE, kinds[i / 4], 4, 0, 0 };

		begin(&s, 4, TPP_ROLE_HOST, 1);
		shake(&s, i & 1, i & 2 ? odd : scaled, i & 2 ? scaled : odd);
		assert_left_alone(&s);
	}
}

static void only_a_real_handshake_sets_the_scale(void **state)
{
	static const __u8 forged[] = { 1, 1, 1, 1, 1, 3, 3, 14 };
	struct scene s;

	(void)state;
	begin(&s, 6, TPP_ROLE_HOST, 1);
	shake(&s, true, NULL, scaled);
	segment(&s, false, SYN, 77, 0, 0xffff, forged, 0);
	inward(&s);
	send_segments(&s, 22);
	acknowledge(&s, 2, 60000);
	assert_int_equal(fack(&s, TPP_NOTICE_SLOW_DOWN), 20 * MSS);
}

static void an_ack_that_the_sender_would_refuse_is_not_repeated(void **state)
{
	(void)state;
	for (__u32 corrupt = 0; corrupt <= 1; corrupt++) {
		struct scene s;

		begin(&s, 4, TPP_ROLE_HOST, 1);
		shake(&s, true, scaled, scaled);
		send_segments(&s, 20);
		acknowledge(&s, 2, REAL);
		segment(&s, false, ACK, PEER_SEQ - !corrupt, s.acked + 4096,
			REAL, NULL, 0);
		tcp_of(&s)[11] ^= corrupt;
		inward(&s);
		assert_int_equal(fack(&s, TPP_NOTICE_SLOW_DOWN), NO_EARLY_ACK);
	}
}

static void a_fack_from_an_untrusted_port_does_nothing(void **state)
{
	struct scene s;

	(void)state;
	begin(&s, 4, TPP_ROLE_EDGE, 1);
	shake(&s, true, scaled, scaled);
	send_segments(&s, 20);
	craft_fack(&s, TPP_NOTICE_SLOW_DOWN, s.sent - MSS);
	assert_int_equal(box_ingress(s.box, 3, &s.p), TPP_DROP);
	assert_int_equal(box_ingress(s.box, 1, &s.p), TPP_DROP);
	/* Nor from a device with no role, whose way in we do not see. */
	s.p.in_ifindex = 999;
	assert_int_equal(box_egress(s.box, 1, &s.p), TPP_DROP);
	assert_int_equal(acknowledge(&s, 2, REAL), REAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_limit_is_set_held_raised_and_lapses),
		SCENE(by_queue_no_speed_up_hides_a_slow_down),
		SCENE(no_window_breaks_a_promise),
		SCENE(unknown_signed_and_multipath_connections_are_left_alone),
		SCENE(only_a_real_handshake_sets_the_scale),
		SCENE(an_ack_that_the_sender_would_refuse_is_not_repeated),
		SCENE(a_fack_from_an_untrusted_port_does_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
