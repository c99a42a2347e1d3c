// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Overrides: who may write them, what follows them, and that nothing loops. */
#include "scene.h"

#define MS TPP_NS_PER_MS
#define LENGTH 0xa000
#define LEASE 0xa001
#define PORT 0xa002
#define ROUTER 3 /* two applications that may write them */
#define RIVAL 4
#define ORDINARY 2 /* the port that routing chooses */
#define OTHER 3

static struct box *router_with(__u32 id, int ports)
{
	struct box *box = scene_switch(id);

	for (int n = 1; n <= ports; n++)
		box_port_add(box, n, TPP_ROLE_FABRIC)->next_hop.word = n << 8;
	for (int app = ROUTER; app <= RIVAL; app++)
		box_grant(box, app, LENGTH, PORT, TPP_ACCESS_RW);
	return box;
}

/* Forwards it as Linux would, and returns the port that it really leaves by. */
static int forward(struct box *box, struct packet *p, int in, int out)
{
	assert_int_equal(box_ingress(box, in, p), TPP_PASS);
	for (int hooks = 0; hooks < 2; hooks++) {
		int verdict = box_egress(box, out, p);

		if (verdict == TPP_PASS)
			return out;
		assert_int_equal(verdict, TPP_REDIRECT);
		out = 1 + (int)(box->work->redirect - box->port[0].ifindex);
		assert_memory_equal(p->data, &box_port(box, out)->next_hop, 6);
	}
	fail_msg("it was redirected twice");
	return 0;
}

struct write {
	__u8 family, to, bits;
	__u16 app, port, lease_ms;
};

/* Returns the port that the probe then read, or -1 if the switch refused. */
static int write_override(struct box *box, struct write w)
{
	const struct program program = {
		{ STORE(LENGTH, 0), STORE(LEASE, 1), LOAD(PORT, 2) },
		.flags = ROUTE,
		.words = 3,
		.hop_words = 3,
		.app = w.app,
		.ports = 1,
		.route = { w.port },
		.mem = { w.bits, w.lease_ms },
	};
	struct flow f = flow_of(w.family, TPP_PROTO_UDP);
	struct packet p;
	const __u8 *tpp;

	f.to = w.to;
	f.dport = TPP_UDP_PORT;
	craft_payload(&p, 0);
	craft_tpp(&p, &program);
	craft_headers(&p, &f);
	tpp = p.data + TPP_ETH_LEN + ip_header_len(w.family) + 8;
	forward(box, &p, 1, ORDINARY);
	return tpp[1] & FAULT ? -1 : get16(tpp + 12 + 3 * 4 + 2 * 2);
}

/* For the hosts that share all but `host_bits` with `to`. */
static struct write usual(__u8 family, __u8 to, __u8 host_bits, __u16 port)
{
	return (struct write){
		family, to,   (family == 4 ? 32 : 128) - host_bits,
		ROUTER, port, 1000
	};
}

static int port_of(struct box *box, struct flow f)
{
	struct packet p;

	craft_plain(&p, &f, 100);
	return forward(box, &p, 1, ORDINARY);
}

static int port_to(struct box *box, __u8 family, __u8 to)
{
	struct flow f = flow_of(family, TPP_PROTO_TCP);

	f.to = to;
	return port_of(box, f);
}

static void bare_packets_follow_the_longest_prefix(void **state)
{
	(void)state;
	for_each_family(family) {
		struct box *box = router_with(7, 4);

		assert_int_equal(write_override(box, usual(family, 18, 0, 4)),
				 4);
		assert_int_equal(write_override(box, usual(family, 18, 4, 3)),
				 3);
		assert_int_equal(port_to(box, family, 18), 4);
		assert_int_equal(port_to(box, family, 31), 3);
		assert_int_equal(port_to(box, family, 32), ORDINARY);
		assert_int_equal(port_to(box, 10 - family, 18), ORDINARY);
		assert_int_equal(box_count(box, OVERRIDDEN), 2);
	}
}

static void a_default_of_one_family_leaves_the_other_alone(void **state)
{
	(void)state;
	for_each_family(family) {
		struct box *box = router_with(7, 3);

		write_override(box,
			       usual(family, 2, family == 4 ? 32 : 128, 3));
		assert_int_equal(port_to(box, family, 99), OTHER);
		assert_int_equal(port_to(box, 10 - family, 99), ORDINARY);
	}
}

static void it_lapses_and_is_renewed_and_removed(void **state)
{
	struct write w = usual(4, 2, 0, OTHER);
	struct box *box = router_with(7, 3);

	(void)state;
	write_override(box, w);
	box_clock += 999 * MS;
	write_override(box, w);
	box_clock += 999 * MS;
	assert_int_equal(port_to(box, 4, 2), OTHER);
	box_clock += MS;
	assert_int_equal(port_to(box, 4, 2), ORDINARY);
	assert_int_equal(box->sw.overrides_until, 0);
	write_override(box, w);
	w.lease_ms = 0;
	assert_int_equal(write_override(box, w), 0);
	assert_int_equal(port_to(box, 4, 2), ORDINARY);
	/* A probe that is left to ordinary routing takes the traffic with it. */
	write_override(box, usual(4, 2, 0, OTHER));
	assert_int_equal(write_override(box, usual(4, 2, 0, 0)), 0);
	assert_int_equal(port_to(box, 4, 2), ORDINARY);
}

static void only_a_grant_of_its_own_writes_it(void **state)
{
	struct write w = usual(4, 2, 0, OTHER);
	struct box *box = router_with(7, 3);

	(void)state;
	/* WRITER has all from the registers up, as `write: [standard]` gives. */
	for (w.app = 0; w.app < ROUTER; w.app++)
		assert_int_equal(write_override(box, w), -1);
	box->sw.flags &= ~TPP_SWITCH_F_WRITES;
	assert_int_equal(write_override(box, w), -1);
	box->sw.flags |= TPP_SWITCH_F_WRITES;
	assert_int_equal(port_to(box, 4, 2), ORDINARY);
	assert_int_equal(write_override(box, w), OTHER);
	w.app = RIVAL;
	w.lease_ms = 0;
	assert_int_equal(write_override(box, w), -1);
	assert_int_equal(port_to(box, 4, 2), OTHER);
	box->app[ROUTER].count = 0;
	assert_int_equal(port_to(box, 4, 2), ORDINARY);
	w.lease_ms = 1000;
	assert_int_equal(write_override(box, w), OTHER);
	assert_int_equal(port_to(box, 4, 2), OTHER);
	box->sw.flags &= ~TPP_SWITCH_F_WRITES;
	assert_int_equal(port_to(box, 4, 2), ORDINARY);
}

static void bad_writes_and_a_full_table_are_faults(void **state)
{
	struct write w = usual(4, 2, 0, OTHER);
	struct box *box = router_with(7, 3);

	(void)state;
	w.bits = 33;
	assert_int_equal(write_override(box, w), -1);
	w.bits = 32;
	w.lease_ms = 60001;
	assert_int_equal(write_override(box, w), -1);
	/* The probe's own route breaks here. */
	box_port(box, OTHER)->next_hop.word = 0;
	assert_int_equal(write_override(box, usual(4, 2, 0, OTHER)), 0);
	assert_int_equal(box->sw.overrides_until, 0);
	box = router_with(8, 3);
	for (int to = 2; to < 2 + TPP_MAX_OVERRIDES; to++)
		assert_int_equal(write_override(box, usual(4, to, 0, 3)), 3);
	assert_int_equal(write_override(box, usual(4, 100, 0, 3)), -1);
	assert_int_equal(port_to(box, 4, 1 + TPP_MAX_OVERRIDES), OTHER);
	box_clock += 1000 * MS;
	assert_int_equal(write_override(box, usual(4, 100, 0, 3)), 3);
}

static void a_port_that_cannot_take_it_is_passed_over(void **state)
{
	struct box *box = router_with(7, 3);
	struct tpp_port *port = box_port(box, OTHER), good = *port;

	(void)state;
	write_override(box, usual(4, 2, 0, OTHER));
	for (int flaw = 0; flaw < 4; flaw++) {
		*port = good;
		port->status &= flaw == 0 ? ~TPP_LINK_CARRIER : ~0;
		port->mtu -= flaw == 1;
		port->next_hop.word *= flaw != 2;
		port->role = flaw == 3 ? TPP_ROLE_UNTRUSTED : port->role;
		assert_int_equal(port_to(box, 4, 2), ORDINARY);
	}
	assert_int_equal(box_count(box, OVERRIDE_UNUSABLE), 4);
}

static void a_flow_that_came_back_stays_ordinary_until_a_renewal(void **state)
{
	struct flow f = flow_of(4, TPP_PROTO_UDP), back = f, neighbour = f;
	struct box *box = router_with(7, 3);

	(void)state;
	back.ttl = neighbour.ttl = f.ttl - 3;
	neighbour.sport++;
	write_override(box, usual(4, 2, 0, OTHER));
	assert_int_equal(port_of(box, f), OTHER);
	assert_int_equal(port_of(box, back), ORDINARY);
	assert_int_equal(port_of(box, neighbour), OTHER);
	box_clock += 100 * MS;
	assert_int_equal(port_of(box, f), ORDINARY);
	write_override(box, usual(4, 2, 0, OTHER));
	assert_int_equal(port_of(box, f), OTHER);
	assert_int_equal(box_count(box, OVERRIDE_CAME_BACK), 2);
}

static void no_flow_is_moved_without_a_note(void **state)
{
	struct flow f = flow_of(4, TPP_PROTO_UDP);
	struct box *box = router_with(7, 3);
	const __u32 flows = 30000;

	(void)state;
	write_override(box, usual(4, 2, 0, OTHER));
	for (f.sport = 30000; f.sport < 30000 + flows; f.sport++)
		port_of(box, f);
	assert_in_range(box_count(box, OVERRIDDEN), 15000, 16384);
	assert_int_equal(box_count(box, OVERRIDE_FULL),
			 flows - box_count(box, OVERRIDDEN));
	f.ttl -= 2;
	for (f.sport = 30000; f.sport < 30000 + flows; f.sport++)
		assert_int_equal(port_of(box, f), ORDINARY);
}

/*
 * Port n + 1 of each router leads to router n, and its own number to a host. Routing
 * is a random tree towards router 0, and the overrides point anywhere at all.
 */
#define ROUTERS 7

static int walk(struct box *const *boxes, const int *parent, struct flow f)
{
	int moves[ROUTERS] = { 0 }, at = (int)(box_random() % ROUTERS);
	int from = at, total = 0;

	for (;; f.ttl--) {
		struct packet p;
		int next;

		assert_true(f.ttl > 0);
		craft_plain(&p, &f, 10);
		next = forward(boxes[at], &p, from + 1, parent[at] + 1) - 1;
		moves[at] += next != parent[at];
		total += next != parent[at];
		assert_true(moves[at] <= 1);
		if (next == at)
			return total;
		from = at;
		at = next;
	}
}

static void any_set_of_overrides_delivers_every_packet(void **state)
{
	struct box *boxes[ROUTERS];
	__u64 moves = 0, returns = 0;

	(void)state;
	box_seed = 19;
	for (int i = 0; i < ROUTERS; i++)
		boxes[i] = router_with(i + 1, ROUTERS);
	for (int round = 0; round < 300; round++) {
		__u8 family = round % 2 ? 4 : 6;
		int parent[ROUTERS] = { 0 };

		box_clock += 3000 * MS;
		for (int i = 0; i < ROUTERS; i++) {
			int to = (i + 1 + (int)(box_random() % 6)) % ROUTERS;

			parent[i] = i ? (int)(box_random() % i) : 0;
			if (box_random() % 8)
				write_override(boxes[i],
					       usual(family, 2, 0, to + 1));
		}
		for (int n = 0; n < 10; n++) {
			struct flow f = flow_of(family, TPP_PROTO_UDP);

			f.sport += n % 5;
			f.ttl = 60 + box_random() % 196;
			moves += walk(boxes, parent, f);
			box_clock += box_random() % 50 * MS;
		}
	}
	for (int i = 0; i < ROUTERS; i++)
		returns += box_count(boxes[i], OVERRIDE_CAME_BACK);
	assert_true(moves > 3000 && returns > 1000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(bare_packets_follow_the_longest_prefix),
		SCENE(a_default_of_one_family_leaves_the_other_alone),
		SCENE(it_lapses_and_is_renewed_and_removed),
		SCENE(only_a_grant_of_its_own_writes_it),
		SCENE(bad_writes_and_a_full_table_are_faults),
		SCENE(a_port_that_cannot_take_it_is_passed_over),
		SCENE(a_flow_that_came_back_stays_ordinary_until_a_renewal),
		SCENE(no_flow_is_moved_without_a_note),
		SCENE(any_set_of_overrides_delivers_every_packet),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
