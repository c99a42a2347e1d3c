// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Managed flows: paths, flowlets, pacing and signals, by a clock that we move. */
#include "core/base/plans.h"
#include "scene.h"

#define US TPP_NS_PER_US
#define MS TPP_NS_PER_MS
#define GAP_US 500
#define TAG(path) (TPP_FIRST_PATH_TAG + (path))
#define CLASS 0x66660007

struct host {
	struct box *box;
	struct tpp_plan plan;
	struct flow flow;
	struct packet p; /* the last that was sent */
};

static __u32 add_action(struct box *box, __u8 action)
{
	__u8 bytes[TPP_MAX_LEN];
	struct tpp_rule_spec spec = {
		.program = bytes,
		.len = encode(&(struct program){ .app = 0 }, bytes),
		.sample = 1,
		.action = action,
	};
	const char *why;

	return box->rules->rule[box_rule_add(box, &spec, &why)].id;
}

static void store(struct host *h)
{
	assert_null(tpp_plan_store(&h->box->sw, h->box->plans, &h->plan,
				   box_clock));
}

/* Its plan, not yet stored, has two equal paths if it balances. */
static void set_up(struct host *h, __u8 family, bool rate, bool balance)
{
	union tpp_addr local = host_addr(family, 1),
		       remote = host_addr(family, 2);

	*h = (struct host){ .box = scene_box(1, TPP_ROLE_HOST),
			    .plan = { .lease_ms = 60000, .gap_us = GAP_US },
			    .flow = flow_of(family, TPP_PROTO_UDP) };
	scene_peers(h->box);
	memcpy(h->plan.key.local, &local, sizeof(local));
	memcpy(h->plan.key.remote, &remote, sizeof(remote));
	h->plan.key.ifindex = box_port(h->box, 1)->ifindex;
	h->plan.key.rate_rule = rate ? add_action(h->box, TPP_ACTION_RATE) : 0;
	h->plan.key.balance_rule =
		balance ? add_action(h->box, TPP_ACTION_BALANCE) : 0;
	for (int i = 0; i <= balance; i++)
		h->plan.path[i] =
			(struct tpp_plan_path){ .tag = balance ? TAG(i) : 0,
						.state = TPP_PATH_UP,
						.weight = 1,
						.capacity = 100000 };
}

/* Sends a frame of `len` bytes after a pause. Returns its UDP tag, or 0. */
static __u16 send_after(struct host *h, __u64 pause, __u32 len)
{
	__u32 l4 = TPP_ETH_LEN + ip_header_len(h->flow.family);

	box_clock += pause;
	craft_plain(&h->p, &h->flow, len - l4 - 8);
	assert_int_equal(box_egress(h->box, 1, &h->p), TPP_PASS);
	return h->p.len == len ? 0 : get16(h->p.data + l4);
}

static void tags_change_only_after_a_gap(void **state)
{
	(void)state;
	for_each_family(family) {
		unsigned int changes = 0;
		struct host h;
		__u16 tag;

		set_up(&h, family, false, true);
		h.plan.flags = TPP_PLAN_F_RANDOM;
		store(&h);
		tag = send_after(&h, 0, 1000);
		for (int i = 0; i < 200; i++) {
			__u16 before = tag;

			for (int j = 0; j < 5; j++)
				assert_int_equal(
					send_after(&h, GAP_US * US - 1, 1000),
					tag);
			tag = send_after(&h, GAP_US * US, 1000);
			assert_in_range(tag, TAG(0), TAG(1));
			changes += tag != before;
		}
		assert_in_range(changes, 70, 130);
		assert_int_equal(box_count(h.box, FLOWLETS), 201);
		assert_int_equal(box_count(h.box, FLOWLETS_MOVED), changes);
		assert_true(h.p.unhashed);
		if (family == 6)
			assert_int_equal(get16(h.p.data + TPP_ETH_LEN + 2),
					 tag);
	}
}

static void
a_path_that_is_down_is_left_at_once_and_a_silent_one_at_a_gap(void **state)
{
	struct host h;
	int path;

	(void)state;
	set_up(&h, 4, false, true);
	store(&h);
	path = send_after(&h, 0, 1000) - TAG(0);
	h.plan.path[path].state = TPP_PATH_SILENT;
	store(&h);
	assert_int_equal(send_after(&h, US, 1000), TAG(path));
	assert_int_equal(send_after(&h, MS, 1000), TAG(!path));
	h.plan.path[path].state = TPP_PATH_UP;
	h.plan.path[!path].state = TPP_PATH_DOWN;
	store(&h);
	assert_int_equal(send_after(&h, US, 1000), TAG(path));
}

/* Of 1,000 flows of this many kbit/s on path 0, those on path 1 after a pause. */
static unsigned int movers(__u32 kbit, double load, double other)
{
	unsigned int moved = 0;
	struct host h;

	set_up(&h, 4, false, true);
	h.plan.hold_us = 1000;
	h.plan.path[0].load = (__u32)(load * TPP_LOAD_ONE);
	h.plan.path[1].load = (__u32)(other * TPP_LOAD_ONE);
	for (h.flow.sport = 1000; h.flow.sport < 2000; h.flow.sport++) {
		h.plan.path[0].weight = 1;
		h.plan.path[1].weight = 0;
		store(&h);
		for (__u32 sent = 0; sent < kbit; sent += 1000)
			assert_int_equal(send_after(&h, 0, 1000), TAG(0));
		h.plan.path[0].weight = 0;
		h.plan.path[1].weight = 1;
		store(&h);
		moved += send_after(&h, 8 * MS, 1000) == TAG(1);
	}
	return moved;
}

static void flows_move_in_proportion_to_the_gain(void **state)
{
	(void)state;
	/* (1 - 0.69 - 0.01) / 1 of them. */
	assert_in_range(movers(1000, 1, 0.69), 250, 350);
	assert_int_equal(movers(1000, 0.5, 0.5), 0);
	/* With its own 40% there, the other would be no better. */
	assert_int_equal(movers(40000, 0.9, 0.5), 0);
}

/* Only this path is drawn, and it is idle while the other is full. */
static void favour(struct host *h, int path)
{
	h->plan.path[path].weight = 1;
	h->plan.path[path].load = 0;
	h->plan.path[!path].weight = 0;
	h->plan.path[!path].load = 1000 * TPP_LOAD_ONE;
	store(h);
}

/* As send_after(), for a segment with these flags. */
static __u16 segment_after(struct host *h, __u64 pause, __u8 flags)
{
	__u32 l4 = TPP_ETH_LEN + ip_header_len(h->flow.family), len;

	box_clock += pause;
	craft_plain(&h->p, &h->flow, 100);
	h->p.data[l4 + offsetof(struct tpp_tcp, flags)] = flags;
	len = h->p.len;
	assert_int_equal(box_egress(h->box, 1, &h->p), TPP_PASS);
	return h->p.len == len ? 0 : get16(h->p.data + l4);
}

static void set_up_tcp(struct host *h, __u8 family, __u32 flags)
{
	set_up(h, family, false, true);
	h->box->sw.flags |= TPP_SWITCH_F_NO_PROOF;
	h->flow = flow_of(family, TPP_PROTO_TCP);
	h->plan.flags = flags;
	favour(h, 0);
}

/* Ten frames of 1,000 bytes keep a path of 100 Mbit/s busy for 800 us. */
static void a_measured_gap_begins_once_the_burst_has_drained(void **state)
{
	struct host h;

	(void)state;
	for (int late = 0; late <= 1; late++) {
		set_up(&h, 4, false, true);
		h.plan.flags = TPP_PLAN_F_MEASURED;
		favour(&h, 0);
		for (int i = 0; i < 10; i++)
			assert_int_equal(send_after(&h, 0, 1000), TAG(0));
		favour(&h, 1);
		assert_int_equal(
			send_after(&h, (800 + GAP_US) * US - 1 + late, 1000),
			TAG(late));
	}
}

static void a_handshake_ends_a_flowlet_unless_the_gap_is_fixed(void **state)
{
	struct host h;

	(void)state;
	for (int measured = 0; measured <= 1; measured++) {
		set_up_tcp(&h, 4, measured ? TPP_PLAN_F_MEASURED : 0);
		assert_int_equal(segment_after(&h, 0, TPP_TCP_SYN), TAG(0));
		favour(&h, 1);
		assert_int_equal(segment_after(&h, US, TPP_TCP_ACK),
				 TAG(measured));
		favour(&h, !measured);
		assert_int_equal(segment_after(&h, US, TPP_TCP_ACK),
				 TAG(measured));
	}
}

/* Of 1,000 new flows that start this far apart, those on the path of a 16th the weight. */
static unsigned int on_the_worse_path(__u64 apart)
{
	unsigned int count = 0;
	struct host h;

	set_up(&h, 4, false, true);
	h.plan.hold_us = 100;
	h.plan.path[0].weight = 16;
	for (h.flow.sport = 1000; h.flow.sport < 2000; h.flow.sport++) {
		/* Each answer to a probe brings a plan, which must keep the bookings. */
		store(&h);
		count += send_after(&h, apart, 1000) == TAG(1);
	}
	return count;
}

static void flows_that_start_together_do_not_all_take_one_path(void **state)
{
	(void)state;
	/* One in 17 by the weights, and nearly one in 5 by their square roots. */
	assert_in_range(on_the_worse_path(100 * US), 30, 90);
	assert_in_range(on_the_worse_path(US), 160, 240);
}

/* Rounds in which so many of ten segments are marked. Returns the last tag. */
static __u16 rounds(struct host *h, int count, __u32 marked)
{
	struct tpp_progress *progress = &h->box->progress;
	__u16 tag = 0;

	while (count--) {
		progress->acked = progress->next;
		progress->next += 10000;
		progress->delivered += 10;
		progress->marked += marked;
		tag = segment_after(h, MS, TPP_TCP_ACK);
		/* A round is counted once. */
		assert_int_equal(segment_after(h, 0, TPP_TCP_ACK), tag);
	}
	return tag;
}

static void plb_moves_after_twelve_marked_rounds_or_three_if_idle(void **state)
{
	struct host h;

	(void)state;
	for_each_family(family) {
		set_up_tcp(&h, family, TPP_PLAN_F_PLB);
		h.box->progress = (struct tpp_progress){ .next = -50000U,
							 .in_flight = 10 };
		assert_int_equal(rounds(&h, 30, 4), 0);
		assert_int_equal(rounds(&h, 11, 5), 0);
		assert_int_equal(rounds(&h, 1, 0), 0);
		assert_int_equal(rounds(&h, 11, 5), 0);
		assert_int_equal(rounds(&h, 1, 5), TAG(0));
		favour(&h, 1);
		h.box->progress.in_flight = 0;
		assert_int_equal(rounds(&h, 2, 10), TAG(0));
		assert_int_equal(rounds(&h, 1, 10), TAG(1));
	}
}

static void plb_moves_at_a_timeout_and_then_rests(void **state)
{
	struct host h;

	(void)state;
	set_up_tcp(&h, 4, TPP_PLAN_F_PLB);
	assert_int_equal(rounds(&h, 1, 0), 0);
	h.box->progress.timeouts = 1;
	assert_int_equal(segment_after(&h, MS, TPP_TCP_ACK), TAG(0));
	h.box->progress.timeouts = 0;
	favour(&h, 1);
	assert_int_equal(rounds(&h, 30, 10), TAG(0));
}

static void a_tag_and_a_program_share_one_wrapper(void **state)
{
	struct host h;
	__u16 tag;

	(void)state;
	set_up(&h, 4, true, true);
	scene_rule(h.box, &two_pushes, TPP_CARRIER_ETHERNET);
	store(&h);
	tag = send_after(&h, 0, 1000);
	assert_in_range(tag, TAG(0), TAG(1));
	assert_int_equal(box_count(h.box, STAMPED), 1);
	/* Room for the tag alone. */
	assert_int_equal(send_after(&h, US, 1514 - 40), tag);
	assert_int_equal(h.p.len, 1514);
	assert_int_equal(box_count(h.box, WRAPPED), 1);
}

static void a_flow_with_no_room_keeps_to_one_path(void **state)
{
	struct host h;

	(void)state;
	set_up(&h, 4, false, true);
	store(&h);
	assert_int_equal(send_after(&h, 0, 1514), 0);
	assert_int_equal(send_after(&h, MS, 100), 0);
	assert_int_equal(box_count(h.box, SKIP_NO_ROOM), 1);
}

static void a_vlan_tag_needs_no_wrapper(void **state)
{
	struct host h;

	(void)state;
	set_up(&h, 4, false, true);
	h.plan.flags = TPP_PLAN_F_VLAN;
	h.plan.path[0].tag = h.plan.path[1].tag = 20;
	store(&h);
	assert_int_equal(send_after(&h, 0, 1514), 0);
	assert_int_equal(tpp_ntoh32(h.p.vlan), 0x81000014);
}

static void departures_are_spaced_by_the_rate(void **state)
{
	struct host h;

	(void)state;
	set_up(&h, 4, true, false);
	h.box->pacer[0].mode = TPP_PACING_TIMES;
	h.plan.path[0].rate = 4000;
	store(&h);
	/* 1,000 bytes take 2 ms, and an idle flow has 1 ms in hand. */
	for (__u64 i = 0; i < 5; i++) {
		assert_int_equal(send_after(&h, 0, 1000), 0);
		assert_int_equal(h.p.departure,
				 box_clock + (i ? 2 * i - 1 : 0) * MS);
	}
	/* With no limit it still does not overtake. */
	h.plan.path[0].rate = 0;
	store(&h);
	send_after(&h, 0, 1000);
	assert_int_equal(h.p.departure, box_clock + 9 * MS);
}

static void a_flow_takes_a_spare_class_and_tells_of_it(void **state)
{
	struct tpp_flow_signal signal;
	struct host h;

	(void)state;
	set_up(&h, 6, true, false);
	h.box->pacer[0] = (struct tpp_pacer){ TPP_PACING_CLASSES, 1500,
					      .spare = { CLASS } };
	send_after(&h, 0, 1000);
	assert_int_equal(h.p.priority, CLASS);
	assert_int_equal(h.box->record.kind, TPP_RECORD_FLOW);
	memcpy(&signal, h.box->result, sizeof(signal));
	assert_memory_equal(&signal.key, &h.plan.key, sizeof(signal.key));
	assert_int_equal(signal.classid, CLASS);
	send_after(&h, MS, 1000);
	assert_int_equal(h.p.priority, CLASS);
	assert_int_equal(h.box->signals, 1);
	h.flow.sport++;
	send_after(&h, 0, 1000);
	assert_int_equal(h.p.priority, 0);
	assert_int_equal(box_count(h.box, UNPACED), 1);
}

static void send_segment_after(struct host *h, __u64 pause)
{
	box_clock += pause;
	craft_plain(&h->p, &h->flow, 1000);
	assert_int_equal(box_egress(h->box, 1, &h->p), TPP_PASS);
}

static void a_socket_takes_over_once_the_qdisc_has_drained(void **state)
{
	struct host h;

	(void)state;
	set_up(&h, 4, true, false);
	h.flow = flow_of(4, TPP_PROTO_TCP);
	h.box->pacer[0].mode = TPP_PACING_TIMES;
	h.plan.rate = h.plan.path[0].rate = 8000;
	store(&h);
	for (int i = 0; i < 10; i++)
		send_segment_after(&h, 0);
	h.box->socket_paces = true;
	send_segment_after(&h, 0);
	assert_true(h.p.departure > box_clock);
	assert_int_equal(h.box->socket_kbit, 6000);
	for (int i = 0; i < 10; i++) {
		send_segment_after(&h, i ? 0 : 20 * MS);
		assert_int_equal(h.p.departure, 0);
	}
	assert_int_equal(h.box->socket_kbit, 8000);
}

static void with_no_agent_the_slow_start_ends(void **state)
{
	struct host h;

	(void)state;
	set_up(&h, 4, true, false);
	h.box->pacer[0].mode = TPP_PACING_TIMES;
	for (int i = 0; i < 1000; i++)
		send_after(&h, 0, 1000);
	assert_int_equal(h.p.departure, box_clock + 99 * MS);
}

static void a_lapsed_plan_leaves_packets_alone(void **state)
{
	struct host h;

	(void)state;
	set_up(&h, 4, true, true);
	h.box->pacer[0].mode = TPP_PACING_TIMES;
	h.plan.lease_ms = 100;
	store(&h);
	assert_int_not_equal(send_after(&h, 99 * MS, 1000), 0);
	assert_int_equal(send_after(&h, MS, 1000), 0);
	assert_int_equal(h.p.departure, 0);
}

static void a_full_table_costs_no_packet_and_clears_by_itself(void **state)
{
	struct host h;

	(void)state;
	set_up(&h, 4, false, true);
	store(&h);
	for (__u32 i = 0; i < TPP_MAX_FLOWS; i++)
		h.box->flows[i / TPP_WAYS].flow[i % TPP_WAYS].last = box_clock;
	assert_int_equal(send_after(&h, TPP_FLOW_IDLE, 1000), 0);
	assert_int_equal(box_count(h.box, FLOWS_FULL), 1);
	assert_int_not_equal(send_after(&h, 1, 1000), 0);
}

static void answers_to_a_tag_never_reach_a_socket(void **state)
{
	static const __u8 ask[12] = "lane12345678";
	struct box *box = scene_box(1, TPP_ROLE_HOST);
	struct flow back = reverse(flow_of(4, TPP_PROTO_UDP));
	struct program done = two_pushed;
	struct packet p;

	(void)state;
	done.flags |= DONE;
	back.sport = TPP_UDP_PORT;
	back.dport = TAG(3);
	for (int ours = 0; ours <= 1; ours++) {
		craft_payload(&p, 0);
		craft_bytes(&p, ours ? ask : (const __u8 *)"someone's own",
			    sizeof(ask));
		craft_tpp(&p, &done);
		craft_headers(&p, &back);
		assert_int_equal(box_ingress(box, 1, &p),
				 ours ? TPP_DROP : TPP_PASS);
		assert_int_equal(box->signals, ours);
	}
	assert_int_equal(box->record.kind, TPP_RECORD_ANSWER);
	assert_memory_equal(box->result + box->record.tpp_len - sizeof(ask),
			    ask, sizeof(ask));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(tags_change_only_after_a_gap),
		SCENE(a_path_that_is_down_is_left_at_once_and_a_silent_one_at_a_gap),
		SCENE(flows_move_in_proportion_to_the_gain),
		SCENE(a_measured_gap_begins_once_the_burst_has_drained),
		SCENE(a_handshake_ends_a_flowlet_unless_the_gap_is_fixed),
		SCENE(flows_that_start_together_do_not_all_take_one_path),
		SCENE(plb_moves_after_twelve_marked_rounds_or_three_if_idle),
		SCENE(plb_moves_at_a_timeout_and_then_rests),
		SCENE(a_tag_and_a_program_share_one_wrapper),
		SCENE(a_flow_with_no_room_keeps_to_one_path),
		SCENE(a_vlan_tag_needs_no_wrapper),
		SCENE(departures_are_spaced_by_the_rate),
		SCENE(a_flow_takes_a_spare_class_and_tells_of_it),
		SCENE(a_socket_takes_over_once_the_qdisc_has_drained),
		SCENE(with_no_agent_the_slow_start_ends),
		SCENE(a_lapsed_plan_leaves_packets_alone),
		SCENE(a_full_table_costs_no_packet_and_clears_by_itself),
		SCENE(answers_to_a_tag_never_reach_a_socket),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
