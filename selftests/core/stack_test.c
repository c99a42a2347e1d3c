// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Ports under bonds, VLANs, macvlans, bridges and VRFs that have no role. */
#include "scene.h"

#define UPPER 900
#define VRF 901

static const struct program in_port = { { PUSH(IN_PORT) }, .words = 2 };

/* A router whose ports 1 and 3 lie under UPPER, which has host 9's address. */
static struct box *router_under(__u8 stacking)
{
	struct box *box = scene_switch(7);

	for (int number = 1; number <= 3; number++) {
		box_port(box, number)->kind = TPP_PORT_ROUTED;
		box_port(box, number)->has_upper = number != 2;
	}
	box->upper[box->sw.uppers++] = (struct tpp_upper){
		.ifindex = UPPER,
		.port = stacking == TPP_STACK_CHILD ?
				box_port(box, 1)->ifindex :
				0,
		.mac = { { tpp_hton16(0x0200), 0, tpp_hton16(9) } },
		.stacking = stacking,
	};
	return box;
}

/* In by that port and then by `upper`, and out by port 2. */
static int cross_by(struct box *box, __u16 number, __u32 upper,
		    struct packet *p)
{
	assert_int_equal(box_ingress(box, number, p), TPP_PASS);
	p->in_ifindex = upper;
	scene_other_cpu(box);
	return box_egress(box, 2, p);
}

static void a_tpp_runs_and_names_the_member_that_it_came_by(void **state)
{
	struct box *box = router_under(TPP_STACK_BOND);
	struct program ran = in_port;
	struct packet p;

	(void)state;
	ran.hop = ran.sp = 1;
	for (enum carrier carrier = 0; carrier < CARRIERS; carrier++) {
		for (__u16 number = 1; number <= 3; number += 2) {
			craft_carried(&p, carrier, &in_port);
			assert_int_equal(cross_by(box, number, UPPER, &p),
					 TPP_PASS);
			ran.mem[0] = number;
			assert_carries(&p, carrier, &ran);
		}
	}
}

static void the_option_runs_too(void **state)
{
	struct box *box = router_under(TPP_STACK_BOND);
	struct packet p;

	(void)state;
	for_each_family(family) {
		struct segment asked = data_with(family, &two_asked);
		struct segment answered = data_with(family, &two_answered);

		craft_segment(&p, &asked);
		assert_int_equal(cross_by(box, 3, UPPER, &p), TPP_PASS);
		assert_segment(&p, &answered);
	}
}

static void only_a_trusted_port_below_is_believed(void **state)
{
	struct box *box = router_under(TPP_STACK_BRIDGE);
	struct packet p;

	(void)state;
	/* A member with no role: its guard leaves no note. */
	craft_carried(&p, PIGGYBACK_4, &in_port);
	p.in_ifindex = UPPER;
	assert_int_equal(box_egress(box, 2, &p), TPP_DROP);
	/* A note counts for nothing on any other device, which has no guard. */
	assert_int_equal(cross_by(box, 1, 999, &p), TPP_DROP);
	/* A port that is under nothing clears the last box's. */
	assert_int_equal(cross_by(box, 2, UPPER, &p), TPP_DROP);
	/* Nor does the note of an edge port let one through. */
	assert_int_equal(box_ingress(box, 3, &p), TPP_PASS);
	box_port(box, 3)->role = TPP_ROLE_EDGE;
	p.in_ifindex = UPPER;
	assert_int_equal(box_egress(box, 2, &p), TPP_DROP);
	assert_int_equal(box_count(box, DROP_UNTRUSTED), 4);
	assert_int_equal(box_count(box, EXECUTED), 0);
}

/* A tc filter that accepts a packet overwrites its tc_index. */
static void a_vlan_over_one_port_needs_no_note(void **state)
{
	struct box *box = router_under(TPP_STACK_CHILD);
	struct packet p;

	(void)state;
	craft_carried(&p, PIGGYBACK_6, &in_port);
	p.in_ifindex = UPPER;
	assert_int_equal(box_egress(box, 2, &p), TPP_PASS);
	assert_int_equal(box_count(box, EXECUTED), 1);
}

static void assert_turns_back(struct box *box, __u32 from, __u32 by)
{
	const __u8 macs[12] = { 2, 0, 0, 0, 0, 5, 2, 0, 0, 0, 0, 9 };
	struct box_row *route =
		box_row_add(&box->kernel_routes, host_addr(4, 1), 128);
	struct program probe = in_port;
	struct packet p;

	route->ifindex = by;
	route->vrf = from;
	memcpy(&route->next_hop.mac, macs, 6);
	probe.flags = REFLECT;
	craft_carried(&p, STANDALONE_4, &probe);
	p.vlan = tpp_hton32(
		0x81000014); /* of the VLAN that it was to leave by */
	assert_int_equal(cross_by(box, 1, from, &p), TPP_REDIRECT);
	assert_int_equal(box->work->redirect, by);
	assert_memory_equal(p.data, macs, sizeof(macs));
	assert_int_equal(p.vlan, 0);
}

static void a_reply_goes_back_through_the_upper_device(void **state)
{
	struct box *box = router_under(TPP_STACK_CHILD);

	(void)state;
	assert_turns_back(box, UPPER, UPPER);
	box = router_under(TPP_STACK_CHILD);
	box->upper[box->sw.uppers++] =
		(struct tpp_upper){ .ifindex = VRF, .stacking = TPP_STACK_VRF };
	assert_turns_back(box, VRF, UPPER);
}

static void a_host_strips_what_is_addressed_to_its_upper_device(void **state)
{
	struct box *box = router_under(TPP_STACK_CHILD);
	struct packet p;

	(void)state;
	box_port(box, 1)->role = TPP_ROLE_HOST;
	craft_carried(&p, PIGGYBACK_4, &in_port);
	p.for_other = true;
	assert_untouched(box_ingress, box, 1, &p);
	p.data[5] = 9;
	assert_int_equal(box_ingress(box, 1, &p), TPP_PASS);
	assert_int_equal(box_count(box, STRIPPED), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_tpp_runs_and_names_the_member_that_it_came_by),
		SCENE(the_option_runs_too),
		SCENE(only_a_trusted_port_below_is_believed),
		SCENE(a_vlan_over_one_port_needs_no_note),
		SCENE(a_reply_goes_back_through_the_upper_device),
		SCENE(a_host_strips_what_is_addressed_to_its_upper_device),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
