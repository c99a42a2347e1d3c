// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Seeded random programs and packets through the eBPF build and the user-space
 * build of the core, which start alike and must stay so: in verdicts, frames,
 * registers, results, signals and counters.
 */
#include "bpf_box.h"
#include "core/base/plans.h"
#include "uapi/tpp_slots.h"

#define ROUNDS 20000
#define ROUTES 32

enum {
	IN = 1,
	OUT,
	SIDE,
	HOST,
	EDGE,
	UNTRUSTED
};

/* The addresses whose values do not depend on the time. */
static const __u16 steady[][2] = {
	{ 0x0000, 0x0001 }, { 0x0003, 0x0003 }, { 0x0005, 0x1005 },
	{ 0x1007, 0x2007 }, { 0x2019, 0x201a }, { 0x2022, 0x3007 },
	{ 0x40c0, 0x40c7 }, { 0x8000, 0xb001 }, { 0xf000, 0xffff },
};

static const __u16 addresses[] = {
	SWITCH_ID, SWITCH_ID, 0x0001, 0x0003, 0x0005,  IN_PORT, OUT_PORT,
	OUT_PORT,  ENTRY_ID,  HOP,    0x1004, 0x1007,  0x1008,	0x1009,
	0x100a,	   0x100d,    0x100e, 0x100f, 0x1010,  0x1012,	0x2000,
	0x2001,	   0x2002,    0x2003, 0x2019, 0x201a,  0x2022,	0x3000,
	0x3003,	   0x40c2,    0x8041, 0x9040, QUEUE,   VENDOR,	0x0fff,
	REG,	   REG,	      REG,    REG,    REG + 1, REG + 1, REG + 31,
	0x8020,	   0x8020,    0x80e7,
};

static struct box *box;
static struct ring_buffer *ring;
static const struct tpp_work *bpf_work;
static struct packet
	pending; /* the input of a comparison that has not passed */
static bool
	option_rule; /* packets then grow at the TCP header, or not at all */
static __u32 rule_slot, rule_id; /* of the rule that stamps */
static __u32 routing_rule; /* its ID, once there is one */
static __u64 results, signals, counted[TPP_CNT_COUNT];

static __u32 below(__u32 limit)
{
	return (__u64)box_random() * limit >> 32;
}

static bool one_in(__u32 n)
{
	return !below(n);
}

static int compare_record(void *count, void *data, size_t len)
{
	struct tpp_record rec;

	memcpy(&rec, data, sizeof(rec));
	rec.time = box->record.time;
	assert_int_equal(len, TPP_RECORD_SIZE(rec.tpp_len));
	assert_memory_equal(&rec, &box->record, sizeof(rec));
	assert_memory_equal((char *)data + sizeof(rec), box->result,
			    rec.tpp_len);
	++*(__u64 *)count;
	return 0;
}

static void compare_state(void)
{
	assert_true(ring_buffer__consume(ring) >= 0);
	assert_int_equal(results, box_count(box, REPORTED));
	assert_int_equal(signals, box->signals);
	for (int slot = 0; slot < UNTRUSTED; slot++)
		assert_memory_equal(bpf_box->state->port[slot].regs,
				    box->port[slot].regs,
				    sizeof(box->port->regs));
	assert_memory_equal(bpf_box->state->sw.regs, box->sw.regs,
			    sizeof(box->sw.regs));
	/* The others tell of the size of a table or a ring, which differs. */
	for (int i = 0; i < TPP_CNT_COUNT; i++)
		if (i != TPP_CNT_SKIP_NO_PEER && i != TPP_CNT_SKIP_NO_MEMORY &&
		    i != TPP_CNT_ECHOED && i != TPP_CNT_REPLY_LIMITED &&
		    bpf_work->counters[i] != box->work->counters[i])
			fail_msg(
				"counter %d is %llu in eBPF and %llu in the core",
				i, bpf_work->counters[i],
				box->work->counters[i]);
}

static bool is_tagged(const struct packet *p)
{
	return get16(p->data + 12) == 0x8100 || get16(p->data + 12) == 0x88a8;
}

static int hook(__u16 port, struct packet *p, bool egress)
{
	__u32 ifindex = box_port(box, port)->ifindex, len = p->len;
	bool tagged = is_tagged(p);
	int verdict, their_verdict;
	struct packet theirs;

	p->for_other = !(p->data[0] & 1) && memcmp(p->data, "\2\0\0\0\0\2", 6);
	p->paged = one_in(2);
	/* A test run does not sum what moving a tag or a type assumes. */
	p->checksum = !egress && !tagged && get16(p->data + 12) != 0x6666 ?
			      CHECKSUM_COMPLETE :
			      CHECKSUM_NONE;
	if (!egress)
		p->in_ifindex = ifindex;
	/* A test run cannot be given these. */
	p->tc_index = p->hash = 0;
	theirs = pending = *p;
	their_verdict = bpf_box_run(ifindex, &theirs, egress);
	/* Gaps and leases then end for both at once, however slow the machine. */
	if (routing_rule && bpf_work->now)
		box_clock = bpf_work->now;
	verdict = egress ? box_egress(box, port, p) : box_ingress(box, port, p);
	assert_int_equal(their_verdict, verdict);
	compare_state();
	/* To resize, eBPF moves the outer tag to where a test run loses it. */
	if (tagged && p->len != len && !option_rule) {
		memmove(p->data + 4, p->data, 12);
		craft_cut(p, 4);
	}
	if (verdict != TPP_DROP)
		assert_packet(&theirs, p);
	if (verdict == TPP_REDIRECT)
		assert_int_equal(bpf_work->redirect, box->work->redirect);
	pending.len = 0;
	return verdict;
}

static int show_pending(void **state)
{
	(void)state;
	for (__u32 i = 0; i < pending.len; i++)
		print_message("%s%02x%s", i ? "" : "they differ on ",
			      pending.data[i], i + 1 < pending.len ? "" : "\n");
	return 0;
}

static void forward(__u16 in, __u16 out, struct packet *p)
{
	if (hook(in, p, false) != TPP_PASS ||
	    hook(out, p, true) != TPP_REDIRECT)
		return;
	hook(box->work->redirect - box_port(box, 1)->ifindex + 1, p, true);
}

static bool is_steady(__u16 addr)
{
	for (size_t i = 0; i < COUNT(steady); i++)
		if (addr >= steady[i][0] && addr <= steady[i][1])
			return true;
	return false;
}

/* Grants keep the other applications away from the clock. */
static bool may_read_the_time(const __u8 *tpp)
{
	for (int i = 0; i < (tpp[0] & 15) && !get16(tpp + 8); i++)
		if (tpp[12 + 4 * i] & 0x80 ||
		    !is_steady(get16(tpp + 14 + 4 * i)))
			return true;
	return false;
}

/* Mostly small, so that conditions hold and ports exist. */
static __u32 random_word(void)
{
	if (one_in(2))
		return below(4);
	return one_in(2) ? addresses[below(COUNT(addresses))] : box_random();
}

static void random_program(struct program *g)
{
	static const __u16 apps[] = { 0, 0, 1, 1, 1, 1, 1, 1, 2, 9 };

	*g = (struct program){ .app = apps[below(COUNT(apps))] };
	g->flags = one_in(4) ? box_random() : below(2);
	g->words = one_in(10) ? below(256) : 8 + below(24);
	g->hop_words = one_in(20) ? below(256) : below(5);
	g->hop = one_in(20) ? below(256) : below(4);
	g->sp = one_in(20) ? below(256) : below(8);
	for (__u32 i = 0, count = one_in(2) ? 5 : below(6); i < count; i++) {
		__u32 a = one_in(16) ? 63 : below(5), b = below(5);

		g->insn[i] = (1 + below(6)) << 28 | a << 22 | b << 16;
		if (g->app && one_in(6))
			g->insn[i] |= INDIRECT | below(6);
		else
			g->insn[i] |= addresses[below(COUNT(addresses))];
	}
	for (__u32 i = 0; i < g->words; i++)
		g->mem[i] = random_word();
	g->ports = one_in(10) ? below(66) : below(6);
	for (__u32 i = 0; i < g->ports; i++)
		g->route[i] = below(8);
}

static __u32 add_tags(struct packet *p)
{
	__u32 tags = one_in(5) ? 1 + below(2) : 0;

	for (__u32 i = 0; i < tags; i++)
		craft_vlan(p, i ? 0x88a8 : 0x8100, below(4096));
	return 4 * tags;
}

/* Linux refuses a test run that is shorter than its IP header. */
#define SHORTEST 54

static void mutate(struct packet *p, __u32 span)
{
	if (one_in(8) && p->len > SHORTEST)
		p->len = SHORTEST + below(p->len - SHORTEST);
	for (int n = 1 + below(2); n; n--)
		p->data[below(span)] ^= one_in(2) ? 1U << below(8) : below(256);
}

static void random_carried(struct packet *p, bool mutated)
{
	__u8 bytes[TPP_MAX_LEN + 2], *tpp;
	struct program g;

	do {
		random_program(&g);
		tpp = p->data + craft_carried(p, below(CARRIERS), &g);
		tpp += add_tags(p);
		p->mark = box_random();
		if (mutated) {
			__u32 len = encode(&g, bytes);

			mutate(p, tpp - p->data + tpp_min(len, 40U) + 20);
			if (one_in(2))
				seal(tpp, len, tpp + 6, 0);
		}
	} while (may_read_the_time(tpp));
}

static int start(void **state)
{
	struct box_row *route;

	if (bpf_box_open(state) || !bpf_box)
		return 0;
	results = signals = rule_slot = 0;
	box = scene_switch(0x23);
	memset(box->app, 0, sizeof(box->app));
	box->sw.owned_port_regs = box->sw.owned_stage_regs = 0;
	for (size_t i = 0; i < COUNT(steady); i++)
		box_grant(box, WRITER, steady[i][0], steady[i][1],
			  TPP_ACCESS_RW);
	box_grant(box, READER, 0x2100, 0x2100, TPP_ACCESS_READ);
	box->sw.reply_rate = TPP_MAX_REPLY_RATE;
	box_port(box, OUT)->kind = TPP_PORT_ROUTED;
	box_port(box, OUT)->next_hop.mac = box_port(box, IN)->mac;
	box_port(box, OUT)->capacity = 2500000000;
	box_port(box, OUT)->dev_drops = 70000;
	box_port(box, SIDE)->mtu = 200;
	box_port_add(box, HOST, TPP_ROLE_HOST);
	box_port_add(box, EDGE, TPP_ROLE_EDGE);
	box_port_add(box, UNTRUSTED, TPP_ROLE_UNTRUSTED);
	route = box_row_add(&box->entries[TPP_STAGE_ROUTE], host_addr(4, 0),
			    120);
	route->entry = (struct tpp_entry){ .id = 41, .len = 120 };
	box->sw.stages[TPP_STAGE_ROUTE] = (struct tpp_stage){ .filled = true,
							      .version = 1,
							      .entries = 1 };
	scene_peers(box);
	bpf_box_copy(box);
	bpf_work = &bpf_box->cpu[bpf_box_pin(0)].work;
	ring = ring_buffer__new(MAP(bpf_box, results), compare_record, &results,
				NULL);
	assert_int_equal(ring_buffer__add(ring, MAP(bpf_box, signals),
					  compare_record, &signals),
			 0);
	return 0;
}

static int finish(void **state)
{
	ring_buffer__free(ring);
	return bpf_box_close(state);
}

static void begin(__u64 seed)
{
	bpf_box_require();
	box_seed = seed;
	memcpy(counted, box->work->counters, sizeof(counted));
}

/* Agreement means little unless the rounds reached these paths. */
#define reached(name, least)                                               \
	do {                                                               \
		__u64 n_ = box_count(box, name) - counted[TPP_CNT_##name]; \
                                                                           \
		print_message(" %s %llu", #name, n_);                      \
		assert_in_range(n_, least, ~0ULL);                         \
	} while (0)

static void random_programs_run_alike(void **state)
{
	unsigned int writes = 0;
	struct packet p;

	(void)state;
	begin(1);
	for (int i = 0; i < ROUNDS; i++) {
		__u32 before = box_port(box, OUT)->regs[0];

		random_carried(&p, false);
		forward(IN, OUT, &p);
		writes += box_port(box, OUT)->regs[0] != before;
	}
	print_message("%d programs: %u changed register 0;", ROUNDS, writes);
	assert_in_range(writes, ROUNDS / 100, ROUNDS);
	reached(EXECUTED, ROUNDS * 3 / 4);
	reached(FAULTS, ROUNDS / 10);
	reached(OVERFLOWS, ROUNDS / 50);
	reached(STEERED, 50);
	reached(ROUTE_BROKEN, 50);
	reached(REFLECTED, 50);
	print_message("\n");
}

static void mutated_packets_fare_alike(void **state)
{
	struct packet p;

	(void)state;
	begin(2);
	for (int i = 0; i < ROUNDS; i++) {
		random_carried(&p, true);
		if (i % 2)
			hook(HOST, &p, false);
		else
			forward(one_in(8) ? UNTRUSTED : IN,
				one_in(4) ? UNTRUSTED : OUT, &p);
	}
	print_message("%d mutated packets:", ROUNDS);
	reached(MALFORMED, ROUNDS / 5);
	reached(EXECUTED, ROUNDS / 20);
	reached(STRIPPED, ROUNDS / 50);
	reached(ANSWERED, ROUNDS / 50);
	reached(DROP_MISMATCH, 50);
	reached(DROP_UNTRUSTED, 50);
	print_message("\n");
}

/* Makes it the empty TPP that holds a random program of version 2. */
static void make_version_2(struct program *g)
{
	__u32 count = 1 + below(5), head[6], words = 0;

	head[0] =
		0x7632U << 16 | (one_in(8) ? below(4) : g->hop) << 8 | below(2);
	for (__u32 i = 1; i <= count; i++) {
		__u32 op = one_in(50) ? below(20) : 5 + below(11);

		head[i] = below(5) << 22 |
			  (one_in(8) ? (one_in(2) ? 0xb00a : 0x1013) :
				       addresses[below(COUNT(addresses))]);
		head[i] |= op < 8 ? op << 28 | below(5) << 16 : op << 16;
	}
	for (__u32 i = 0; i <= count; i++) {
		if (!(g->flags & WIDE))
			g->mem[words++] = head[i] >> 16;
		g->mem[words++] = head[i];
	}
	memset(g->insn, 0, sizeof(g->insn));
	g->sp = 0x20 | count;
}

static void version_2_runs_alike(void **state)
{
	unsigned int writes = 0;
	struct program g;
	struct packet p;

	(void)state;
	begin(8);
	for (int i = 0; i < ROUNDS / 2; i++) {
		__u32 before = box_port(box, OUT)->regs[0];

		random_program(&g);
		make_version_2(&g);
		craft_carried(&p, below(CARRIERS), &g);
		forward(IN, OUT, &p);
		writes += box_port(box, OUT)->regs[0] != before;
	}
	print_message("%d of version 2: %u changed register 0;", ROUNDS / 2,
		      writes);
	assert_in_range(writes, 20, ROUNDS);
	reached(FAULTS, ROUNDS / 20);
	reached(OVERFLOWS, 50);
	reached(MALFORMED, 50);
	reached(BEHIND_OLD_SWITCH, 50);
	print_message("\n");
}

static void set_rule(const struct program *g, __u8 carrier)
{
	__u8 bytes[TPP_MAX_LEN + 2];
	struct tpp_rule_info rule = { .program = bytes, .sample = 1 };
	struct tpp_error err;

	if (rule_slot) {
		box_rule_del(box, rule_slot);
		assert_int_equal(bpf_rule_del(&bpf_box->dp, rule_id, &err), 0);
	}
	rule_slot = 0;
	option_rule = carrier == TPP_CARRIER_TCP;
	if (!g)
		return;
	rule.program_len = encode(g, bytes);
	rule.carrier = carrier;
	rule_slot = scene_rule(box, g, carrier);
	assert_int_equal(bpf_rule_add(&bpf_box->dp, &rule, &rule_id, &err), 0);
}

static void replace_rule(void)
{
	struct program g;

	random_program(&g);
	g.flags &= WIDE | ECHO;
	g.app = WRITER;
	if (one_in(2))
		memset(g.mem, 0, sizeof(g.mem));
	if (!one_in(4)) {
		set_rule(&g, below(2));
		return;
	}
	g.words %= 48;
	for (size_t i = 0; i < COUNT(g.insn) && g.insn[i]; i++)
		g.insn[i] = (g.insn[i] & ~0x70000000) |
			    (one_in(2) ? PUSH(0) : LOAD(0, 0));
	set_rule(&g, TPP_CARRIER_IPV6);
}

static void stamping_and_stripping_agree(void **state)
{
	static const __u8 protos[] = { 6, 17, 47 };
	struct packet p;

	(void)state;
	begin(3);
	for (int i = 0; i < ROUNDS / 2; i++) {
		struct flow f = flow_of(4 + 2 * below(2), protos[below(3)]);
		bool mutated = one_in(4);

		if (i % 20 == 0)
			replace_rule();
		f.tos = below(256);
		f.id = below(65536);
		f.sport = 32768 + below(32768);
		craft_plain(&p, &f, 20 + below(one_in(4) ? 1440 : 100));
		add_tags(&p);
		if (mutated)
			mutate(&p, SHORTEST);
		if (!mutated && one_in(2)) {
			forward(EDGE, OUT, &p);
			forward(IN, EDGE, &p);
		} else if (hook(HOST, &p, true) == TPP_PASS) {
			forward(IN, OUT, &p);
			hook(HOST, &p, false);
		}
	}
	print_message("%d flows:", ROUNDS / 2);
	reached(STAMPED, ROUNDS / 4);
	reached(STAMPED_ETHERNET, ROUNDS / 10);
	reached(STAMPED_IPV6, ROUNDS / 40);
	reached(REPORTED, ROUNDS / 5);
	reached(SKIP_NO_ROOM, 50);
	reached(SKIP_SHAPE, 50);
	print_message("\n");
}

static void random_pushes(__u32 *insn, __u32 count)
{
	for (__u32 i = 0; i < count; i++)
		do
			insn[i] = PUSH(code_address(
				below(one_in(2) ? 12 : OPTION_CODES)));
		while (!is_steady(insn[i]));
}

/* Each of these has a connection to itself, as the two clocks differ. */
static struct segment random_segment(const struct tcp_tpp *option)
{
	static const __u8 others[] = { 1, 4, 2, 1, 29, 4, 0, 0 };
	static __u16 port;
	struct segment s = data_with(4 + 2 * below(2), option);

	s.flow.sport = 1 + port++;
	s.payload = one_in(3) ? 0 : below(100);
	s.stamps = one_in(2);
	s.other = others;
	s.other_len = !s.stamps && one_in(2) ? below(COUNT(others) + 1) : 0;
	return s;
}

static bool option_may_read_the_time(const __u8 *option)
{
	for (int i = 0; i < 5; i++) {
		if (!is_steady(code_address(option[6 + i] & 0x7f)))
			return true;
		if (option[6 + i] & 0x80)
			break;
	}
	return false;
}

static void random_option(struct packet *p)
{
	struct tcp_tpp option;
	struct segment s;
	__u32 off;

	do {
		option = (struct tcp_tpp){
			.flags = (one_in(3) ? box_random() : below(2)) & ~ECHO,
			.limit = below(one_in(8) ? 64 : 12),
			.hop = below(one_in(8) ? 64 : 8),
		};
		random_pushes(option.insn, below(6));
		for (size_t i = 0; i < COUNT(option.mem); i++)
			option.mem[i] = box_random();
		s = random_segment(&option);
		off = craft_segment(p, &s);
		off += add_tags(p);
		if (one_in(4))
			mutate(p, off + OPTION_LEN);
	} while (option_may_read_the_time(p->data + off));
}

static void random_options_fare_alike(void **state)
{
	struct packet p;

	(void)state;
	begin(4);
	set_rule(NULL, 0);
	for (int i = 0; i < ROUNDS; i++) {
		random_option(&p);
		forward(one_in(4) ? HOST + below(3) : IN,
			one_in(4) ? HOST + below(3) : OUT, &p);
		hook(HOST, &p, false);
	}
	print_message("%d options:", ROUNDS);
	reached(EXECUTED, ROUNDS / 5);
	reached(FAULTS, ROUNDS / 50);
	reached(STRIPPED, ROUNDS / 5);
	reached(NOTICES, ROUNDS / 50);
	reached(OPTION_MALFORMED, ROUNDS / 10);
	reached(OPTION_BLANKED, ROUNDS / 20);
	print_message("\n");
}

static void options_of_version_2_fare_alike(void **state)
{
	const struct tcp_tpp outer = { { PUSH(0xb00f) },
				       .flags = FAULT,
				       .limit = 1 };
	struct packet p;

	(void)state;
	begin(9);
	for (int i = 0; i < ROUNDS / 4; i++) {
		struct segment s = random_segment(&outer);
		__u8 *option;

		s.other_len = 0;
		option = p.data + craft_segment(&p, &s);
		option[OPTION_HOP] |= option[10] = below(3);
		option[7] = 0x20 | below(7);
		option[10] += one_in(10);
		option[11] = below(2);
		option[12] =
			below(2) << 7 | (one_in(20) ? below(64) : 8 + below(3));
		for (int n = 13; n < OPTION_LEN; n++)
			do
				option[n] =
					below(one_in(2) ? 12 : OPTION_CODES);
			while (!is_steady(code_address(option[n])));
		forward(IN, OUT, &p);
		hook(HOST, &p, false);
	}
	print_message("%d options of version 2:", ROUNDS / 4);
	reached(REPORTED, ROUNDS / 10);
	reached(FAULTS, 50);
	reached(OPTION_MALFORMED, 50);
	reached(BEHIND_OLD_SWITCH, 50);
	print_message("\n");
}

/* A test run has no connection, so a segment with data must bring its room. */
static void option_round_trip(void)
{
	struct segment s = random_segment(NULL);
	bool edge = one_in(4);
	struct packet p;

	s.padded = one_in(2);
	craft_segment(&p, &s);
	p.reach = NO_CONNECTION;
	add_tags(&p);
	hook(HOST, &p, true);
	forward(IN, edge ? EDGE : OUT, &p);
	hook(HOST, &p, false);

	s.flow = reverse(s.flow);
	s.payload = s.other_len = 0;
	craft_segment(&p, &s);
	p.reach = NO_CONNECTION;
	/* As if forwarded: no rule then draws lots with the echo. */
	p.in_ifindex = box_port(box, IN)->ifindex;
	if (edge)
		forward(EDGE, OUT, &p);
	else
		hook(HOST, &p, true);
	memcpy(p.data, "\2\0\0\0\0\2", 6);
	hook(HOST, &p, false);
}

static void options_are_stamped_and_echoed_alike(void **state)
{
	(void)state;
	begin(5);
	for (int i = 0; i < ROUNDS / 4; i++) {
		if (i % 20 == 0) {
			struct program g = { .flags = box_random() &
						      (WIDE | ECHO) };
			__u32 count = 1 + below(g.flags & WIDE ? 4 : 5);

			random_pushes(g.insn, count);
			/* With more, each build would draw its own limit. */
			g.words =
				count *
				(1 + below(option_room(count, g.flags & WIDE)));
			set_rule(&g, TPP_CARRIER_TCP);
		}
		option_round_trip();
	}
	print_message("%d round trips:", ROUNDS / 4);
	reached(STAMPED_TCP, ROUNDS / 10);
	reached(STRIPPED, ROUNDS / 10);
	reached(NOTICES, ROUNDS / 25);
	reached(OPTION_YIELDED, 50);
	reached(SKIP_NO_SOCKET, 50);
	print_message("\n");
}

static __u32 add_routing_rule(void)
{
	const struct program empty = { 0 };
	__u8 bytes[TPP_MAX_LEN];
	struct tpp_rule_info rule = { .program = bytes,
				      .program_len = encode(&empty, bytes),
				      .sample = 1,
				      .action = TPP_ACTION_ROUTE };
	struct tpp_error err;
	__u32 id, slot;

	assert_int_equal(bpf_rule_add(&bpf_box->dp, &rule, &id, &err), 0);
	slot = scene_rule_as(
		box, &empty,
		(struct tpp_rule_spec){ .action = TPP_ACTION_ROUTE });
	assert_int_equal(box->rules->rule[slot].id, id);
	return id;
}

static __u32 random_lease(void)
{
	return one_in(8) ? 0 : TPP_MAX_LEASE_MS;
}

static void random_route(__u32 id)
{
	struct tpp_route route = { .id = id, .lease_ms = random_lease() };
	__u64 now = tpp_now_ns();

	route.most_bytes = one_in(8) ? below(2000) : 0;
	route.count = 1 + below(one_in(4) ? TPP_MAX_ROUTE : 4);
	for (__u32 i = 0; i < route.count; i++)
		route.ports[i] = below(5);
	if (one_in(8))
		route.ports[route.count - 1] = TPP_RESERVED_MARK(0);
	assert_null(tpp_route_store(&box->sw, box->held_routes, &route, now));
	assert_null(tpp_route_store(&bpf_box->state->sw, bpf_box->flows.routes,
				    &route, now));
}

/* Each build draws its own lots, so a chance is all or nothing. */
static void random_route_plan(const struct flow *f)
{
	struct tpp_route_plan plan = { .key.rule = routing_rule,
				       .gap_us = one_in(4) ? 1000 : 0,
				       .lease_ms = random_lease(),
				       .flags = below(TPP_ROUTE_PLAN_F_ALL +
						      1) };
	__u32 offer = below(TPP_MAX_OFFERS), narrowness = below(3);
	__u64 now = tpp_now_ns();

	for (int i = 0; i < TPP_MAX_OFFERS; i++)
		plan.route[i] = below(ROUTES + 2);
	plan.chance[offer] = one_in(8) ? 0 : TPP_CHANCE_ONE;
	if (narrowness > 0)
		memcpy(plan.key.dst, host_addr(f->family, f->to).byte, 16);
	if (narrowness > 1) {
		memcpy(plan.key.src, host_addr(f->family, f->from).byte, 16);
		plan.key.sport = f->sport;
		plan.key.dport = f->dport;
		plan.key.proto = f->proto;
	}
	assert_null(
		tpp_route_plan_store(&box->sw, box->route_plans, &plan, now));
	assert_null(tpp_route_plan_store(
		&bpf_box->state->sw, bpf_box->flows.route_plans, &plan, now));
}

static struct flow new_flow(void)
{
	static __u16 port;
	struct flow f = flow_of(4 + 2 * below(2), one_in(2) ? 6 : 17);

	f.sport = 1 + port++;
	f.tos = below(256);
	return f;
}

static void send_routed(struct flow *f, __u32 most, bool edge)
{
	__u32 payload = 20 + below(most);
	struct packet p;

	craft_plain(&p, f, payload);
	f->sent += payload;
	if (edge) {
		forward(EDGE, OUT, &p);
	} else if (hook(HOST, &p, true) == TPP_PASS) {
		forward(IN, OUT, &p);
		hook(HOST, &p, false);
	}
}

static void begin_routing(__u64 seed)
{
	const struct tpp_route route = { .id = ROUTES + 1, .count = 1 };
	const struct tpp_route_plan plan = { 0 };
	struct tpp_error err;

	begin(seed);
	set_rule(NULL, 0);
	if (!routing_rule)
		routing_rule = add_routing_rule();
	/* These make the driver's tables. */
	assert_int_equal(bpf_route_set(&bpf_box->dp, &route, &err), 0);
	assert_int_equal(bpf_route_plan_set(&bpf_box->dp, &plan, &err), 0);
	/* So that the same sets of the tables fill up. */
	box->sw.secret = bpf_box->state->sw.secret;
	for (__u32 id = 1; id <= ROUTES; id++)
		random_route(id);
}

static void flows_are_routed_alike(void **state)
{
	struct flow flows[8];

	(void)state;
	begin_routing(6);
	for (size_t i = 0; i < COUNT(flows); i++)
		flows[i] = new_flow();
	for (int i = 0; i < ROUNDS / 2; i++) {
		struct flow *f = &flows[below(COUNT(flows))];

		if (one_in(10))
			*f = new_flow();
		if (one_in(10))
			random_route(1 + below(ROUTES));
		if (one_in(4))
			random_route_plan(f);
		if (i % 100 == 0)
			replace_rule();
		else if (i % 100 == 50)
			set_rule(NULL, 0);
		send_routed(f, one_in(8) ? 1400 : 100, f->sport % 2);
	}
	print_message("%d packets of routed flows: %llu signals;", ROUNDS / 2,
		      signals);
	assert_in_range(signals, 50, ROUNDS);
	reached(ROUTED, ROUNDS / 10);
	reached(FLOWLETS_MOVED, 50);
	reached(STAMPED, ROUNDS / 10);
	reached(STEERED, 50);
	reached(SKIP_NO_ROOM, 20);
	print_message("\n");
}

/* Later ones depend on the kernel's coarse clock, which the core cannot share. */
static void first_packets_need_proof_alike(void **state)
{
	struct tpp_error err;

	(void)state;
	begin_routing(7);
	/* eBPF makes a copy by sending a clone through the device's own hook. */
	assert_int_equal(
		bpf_hooks_attach(bpf_box,
				 &bpf_box->ports[box_port(box, HOST)->slot],
				 TPP_ROLE_HOST, &err),
		0);
	box_follow_flows(box);
	box->sw.flags &= ~TPP_SWITCH_F_NO_PROOF;
	bpf_box->state->sw.flags = box->sw.flags;
	for (int i = 0; i < 1000; i++) {
		struct flow f = new_flow();

		random_route_plan(&f);
		send_routed(&f, 100, false);
	}
	print_message("1000 first packets:");
	reached(ROUTED, 100);
	reached(COPIES, 400);
	/* Most must wait for a pair. */
	assert_in_range(box_count(box, ROUTED) - counted[TPP_CNT_ROUTED], 0,
			400);
	print_message("\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(random_programs_run_alike,
					  show_pending),
		cmocka_unit_test_teardown(mutated_packets_fare_alike,
					  show_pending),
		cmocka_unit_test_teardown(version_2_runs_alike, show_pending),
		cmocka_unit_test_teardown(stamping_and_stripping_agree,
					  show_pending),
		cmocka_unit_test_teardown(random_options_fare_alike,
					  show_pending),
		cmocka_unit_test_teardown(options_of_version_2_fare_alike,
					  show_pending),
		cmocka_unit_test_teardown(options_are_stamped_and_echoed_alike,
					  show_pending),
	};
	/* These move the core's clock, so they have a datapath of their own. */
	const struct CMUnitTest routing[] = {
		cmocka_unit_test_teardown(flows_are_routed_alike, show_pending),
		cmocka_unit_test_teardown(first_packets_need_proof_alike,
					  show_pending),
	};

	return cmocka_run_group_tests(tests, start, finish) +
	       cmocka_run_group_tests(routing, start, finish);
}
