// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What a switch does around a program: flags, trust and bad input. */
#include "scene.h"

static void a_tpp_runs_behind_vlan_tags(void **state)
{
	struct box *box = scene_switch(7);
	struct packet p, want;

	(void)state;
	for (enum carrier carrier = 0; carrier < CARRIERS; carrier++) {
		craft_carried(&p, carrier, &two_pushes);
		craft_carried(&want, carrier, &two_pushed);
		for (int i = 0; i < 2; i++) {
			craft_vlan(&p, i ? 0x88a8 : 0x8100, 5 + i);
			craft_vlan(&want, i ? 0x88a8 : 0x8100, 5 + i);
		}
		assert_int_equal(cross(box, &p), TPP_PASS);
		assert_packet(&p, &want);
	}
}

static void a_done_tpp_is_forwarded_unchanged(void **state)
{
	struct box *box = scene_switch(7);
	struct program done = two_pushes;
	struct packet p;

	(void)state;
	done.flags = DONE | REFLECT | ROUTE;
	done.ports = 1;
	done.route[0] = 3;
	for (enum carrier carrier = 0; carrier < CARRIERS; carrier++) {
		craft_carried(&p, carrier, &done);
		assert_int_equal(cross(box, &p), TPP_PASS);
		assert_carries(&p, carrier, &done);
	}
}

/* Spoils a TPP of 28 bytes in the nth way; false if there is none. */
static bool spoil(__u8 *tpp, int n)
{
	static const __u8 ways[][2] = {
		{ 0, 0x02 },  { 0, 0x22 }, /* version */
		{ 0, 0x16 },  { 0, 0x1f }, /* count */
		{ 12, 0x00 }, { 16, 0x70 }, /* opcode */
		{ 2, 255 },   { 1, ROUTE }, /* length */
	};

	if (n > (int)COUNT(ways))
		return false;
	if (n == COUNT(ways)) {
		tpp[27] ^= 1;
		return true;
	}
	tpp[ways[n][0]] = ways[n][1];
	seal(tpp, 28, tpp + 6, 0);
	return true;
}

static void assert_malformed(struct box *box, struct box *host,
			     struct packet *p)
{
	__u64 before = box_count(box, MALFORMED);

	assert_untouched(box_ingress, box, 1, p);
	assert_untouched(box_egress, box, 2, p);
	assert_untouched(box_ingress, host, 1, p);
	assert_int_equal(box_count(box, MALFORMED), before + 1);
	assert_int_equal(box_count(host, MALFORMED), before + 1);
	assert_int_equal(box_count(box, EXECUTED), 0);
}

static void a_malformed_tpp_passes_a_switch_and_a_host(void **state)
{
	struct box *box = scene_switch(7), *host = scene_box(0, TPP_ROLE_HOST);
	struct program long_route = { .flags = ROUTE, .ports = 65 };
	struct packet p;

	(void)state;
	for (enum carrier carrier = 0; carrier < CARRIERS; carrier++) {
		__u32 off = craft_carried(&p, carrier, &two_pushes);

		for (int n = 0; spoil(p.data + off, n); n++) {
			assert_malformed(box, host, &p);
			craft_carried(&p, carrier, &two_pushes);
		}
		for (p.len = off; p.len < off + 28; p.len++)
			assert_malformed(box, host, &p);
		craft_carried(&p, carrier, &long_route);
		assert_malformed(box, host, &p);
		if (off == 14)
			continue;
		craft_carried(&p, carrier, &two_pushes);
		p.data[off - 3]--; /* the UDP length */
		assert_malformed(box, host, &p);
	}
}

static void craft_reply(struct packet *p, __u8 family,
			const struct program *program)
{
	struct flow f = flow_of(family, 17);

	f.dport = 0x6666;
	f = reverse(f);
	craft_payload(p, 33);
	craft_tpp(p, program);
	if (family)
		craft_headers(p, &f);
	else
		craft_ethernet(p, &f, 0x6666);
}

static void the_first_switch_that_runs_it_all_reflects(void **state)
{
	static const __u8 families[] = { 4, 6, 0 };
	struct box *first = scene_switch(7), *second = scene_switch(8);
	const struct program ask = { { CEXEC(SWITCH_ID, 63, 0), LOAD(HOP, 1) },
				     .flags = REFLECT,
				     .words = 2,
				     .mem = { 8 } };
	struct program answer = ask;
	struct packet p, want;

	(void)state;
	answer.flags |= DONE;
	answer.hop = 2;
	answer.mem[1] = 1;
	for (enum carrier carrier = 0; carrier < PIGGYBACK_4; carrier++) {
		craft_carried(&p, carrier, &ask);
		p.checksum = CHECKSUM_COMPLETE;
		assert_int_equal(cross(first, &p), TPP_PASS);
		assert_int_equal(cross(second, &p), TPP_REDIRECT);
		assert_int_equal(second->work->redirect,
				 box_port(second, 1)->ifindex);
		craft_reply(&want, families[carrier], &answer);
		assert_packet(&p, &want);
	}
	craft_carried(&p, PIGGYBACK_4, &ask);
	assert_int_equal(cross(second, &p), TPP_PASS);
}

static void a_switch_answers_at_its_own_address(void **state)
{
	struct box *box = scene_switch(7);
	struct program answer = two_pushed;
	struct packet p, want;

	(void)state;
	answer.flags = DONE | FAULT;
	answer.mem[1] = 0xffff; /* there is no output port */
	box_row_add(&box->addresses, host_addr(6, 2), 128);
	craft_carried(&p, STANDALONE_6, &two_pushes);
	assert_int_equal(box_ingress(box, 1, &p), TPP_REDIRECT);
	craft_reply(&want, 6, &answer);
	assert_packet(&p, &want);
}

static void no_tpp_comes_in_from_outside(void **state)
{
	struct box *box = scene_switch(7);
	struct flow f = flow_of(4, 17);
	struct packet p;

	(void)state;
	box_port_add(box, 4, TPP_ROLE_UNTRUSTED);
	box_port_add(box, 5, TPP_ROLE_EDGE);
	for (enum carrier carrier = 0; carrier < CARRIERS; carrier++) {
		/* Only a UDP socket needs no privilege. */
		if (craft_carried(&p, carrier, &two_pushes) > 14) {
			p.unprivileged = true;
			assert_int_equal(box_egress(box, 2, &p), TPP_DROP);
		}
		p.in_ifindex = 999; /* a port with no role */
		assert_int_equal(box_egress(box, 2, &p), TPP_DROP);
		for (int tags = 0; tags < 5; tags++) {
			assert_int_equal(box_ingress(box, 4, &p), TPP_DROP);
			assert_int_equal(box_ingress(box, 5, &p), TPP_DROP);
			craft_vlan(&p, 0x8100, 0);
		}
	}
	assert_int_equal(box_count(box, EXECUTED), 0);
	/* A NAT may give anyone our port. */
	f.sport = 0x6666;
	craft_plain(&p, &f, 40);
	assert_untouched(box_ingress, box, 4, &p);
	assert_untouched(box_egress, box, 2, &p);
}

static void an_untrusted_port_is_sent_the_packet_but_no_tpp(void **state)
{
	struct box *box = scene_switch(7);
	struct packet p, want;

	(void)state;
	box_port(box, 2)->role = TPP_ROLE_UNTRUSTED;
	for (enum carrier carrier = 0; carrier < CARRIERS; carrier++) {
		struct flow f = flow_of(carrier == PIGGYBACK_6 ? 6 : 4, 6);

		craft_carried(&p, carrier, &two_pushes);
		if (carrier < PIGGYBACK_4) {
			assert_int_equal(cross(box, &p), TPP_DROP);
			continue;
		}
		assert_int_equal(cross(box, &p), TPP_PASS);
		craft_plain(&want, &f, 33);
		assert_packet(&p, &want);
	}
}

static void an_edge_runs_the_last_hop_for_its_guest(void **state)
{
	struct box *box = scene_switch(7);
	struct flow f = flow_of(4, 6);
	struct program result = two_pushed;
	__u8 bytes[TPP_MAX_LEN];
	struct packet p, want;

	(void)state;
	box_port_add(box, 2, TPP_ROLE_EDGE);
	craft_plain(&want, &f, 33);
	result.inner = 0x0800;
	for (__u64 i = 1; i <= 2; i++) {
		craft_carried(&p, PIGGYBACK_4, &two_pushes);
		assert_int_equal(box_ingress(box, 1, &p), TPP_PASS);
		/* Once the guest is known, the box sees its bare packet. */
		assert_int_equal(p.len == want.len, i == 2);
		assert_int_equal(box_egress(box, 2, &p), TPP_PASS);
		assert_packet(&p, &want);
		assert_int_equal(box_count(box, REPORTED), i);
		assert_memory_equal(box->result, bytes, encode(&result, bytes));
	}
}

/* The same wrapper, in a tagged frame, around less data. */
static void segment_of(struct packet *segment, const struct packet *p,
		       __u8 carrier)
{
	*segment = *p;
	segment->len -= 10;
	put16(segment->data + p->len - 58, 50);
	if (carrier == TPP_CARRIER_UDP) {
		put16(segment->data + 20, segment->len - 18);
		put16(segment->data + 42, segment->len - 38);
	}
}

/* Ports 2, 3 and 4 stand for a VLAN, its bond and the bond's member. */
static void stamp_above_two_hooks(__u8 role, __u32 in_ifindex, __u8 carrier)
{
	struct program big = two_pushes;
	struct box *box = scene_switch(7);
	struct flow f = flow_of(4, 6);
	struct packet p, forged, queue[4];

	big.words = 40;
	box_port_add(box, 1, TPP_ROLE_EDGE);
	for (int number = 2; number <= 4; number++)
		box_port_add(box, number, role);
	scene_rule(box, &big, carrier);
	scene_peers(box);
	/* A queue on the upper device lets them all be stamped first. */
	for (int i = 0; i < 4; i++) {
		f.sport++;
		craft_plain(&queue[i], &f, 20);
		queue[i].in_ifindex = in_ifindex;
		assert_int_equal(box_egress(box, 2, &queue[i]), TPP_PASS);
	}
	for (int way = 0; way < 4; way++) {
		scene_other_cpu(box);
		p = queue[way];
		craft_vlan(&p, 0x8100, 5);
		assert_untouched(box_egress, box, 3, &p);
		assert_untouched(box_egress, box, 4, &p);
		segment_of(&forged, &p, carrier);
		assert_untouched(box_egress, box, 4, &forged);

		/* The same bytes have no leave, nor has another flow's hash. */
		forged = p;
		if (way < 2)
			forged.hash = way ? queue[0].hash : 0;
		forged.in_ifindex += way == 2 ? 50 : 0;
		forged.data[p.len - 41] += way == 3; /* the inner destination */
		assert_int_equal(box_egress(box, 3, &forged), TPP_DROP);
	}
	assert_int_equal(box_count(box, STAMPED), 4);
	assert_int_equal(box_count(box, EXECUTED),
			 role == TPP_ROLE_HOST ? 0 : 4);
}

static void a_forwarded_packet_survives_a_second_hook(void **state)
{
	(void)state;
	for (__u8 carrier = 0; carrier < 2; carrier++) {
		stamp_above_two_hooks(TPP_ROLE_HOST, 999, carrier);
		stamp_above_two_hooks(TPP_ROLE_FABRIC, 101, carrier);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_tpp_runs_behind_vlan_tags),
		SCENE(a_done_tpp_is_forwarded_unchanged),
		SCENE(a_malformed_tpp_passes_a_switch_and_a_host),
		SCENE(the_first_switch_that_runs_it_all_reflects),
		SCENE(a_switch_answers_at_its_own_address),
		SCENE(no_tpp_comes_in_from_outside),
		SCENE(an_untrusted_port_is_sent_the_packet_but_no_tpp),
		SCENE(an_edge_runs_the_last_hop_for_its_guest),
		SCENE(a_forwarded_packet_survives_a_second_hook),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
