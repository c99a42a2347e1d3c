// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The programs of the TPP paper, assembled from their text and run across two
 * switches; and the values of the memory map that they read.
 *
 *	port 1 [switch 11] port 2 -- port 1 [switch 12] port 2
 */
#include <tpp/program.h>

#include "scene.h"

static struct box *sw[2];
static __u8 tpp[TPP_MAX_LEN];

static int two_switches(void **state)
{
	(void)state;
	for (int i = 0; i < 2; i++) {
		sw[i] = scene_switch(11 + i);
		box_port(sw[i], 2)->capacity = 100000000;
	}
	return 0;
}

/* Leaves the executed TPP in `tpp`, and returns its length. */
static size_t run(const char *text, __u32 hops, __u32 flags)
{
	struct tpp_asm_options options = { .size = sizeof(options),
					   .hops = hops,
					   .flags = flags,
					   .app = WRITER };
	struct flow f = flow_of(4, 17);
	struct tpp_program program;
	struct packet p;

	assert_int_equal(
		tpp_assemble(text, strlen(text), &options, &program, NULL), 0);
	f.dport = 0x6666;
	craft_payload(&p, 0);
	craft_bytes(&p, program.bytes, program.len);
	craft_headers(&p, &f);
	for (int i = 0; i < 2; i++)
		assert_int_equal(cross(sw[i], &p), TPP_PASS);
	memcpy(tpp, p.data + 42, program.len);
	assert_int_equal(tpp[4], 2);
	assert_int_equal(sum16(tpp, program.len, 0), 0xffff);
	return program.len;
}

static __u32 word(size_t i)
{
	const __u8 *mem = tpp + 12 + 4 * (tpp[0] & 15);

	if (tpp[1] & WIDE)
		return (__u32)get16(mem + 4 * i) << 16 | get16(mem + 4 * i + 2);
	return get16(mem + 2 * i);
}

#define assert_words(...)                                      \
	do {                                                   \
		const __u32 want_[] = { __VA_ARGS__ };         \
                                                               \
		for (size_t i_ = 0; i_ < COUNT(want_); i_++)   \
			assert_int_equal(word(i_), want_[i_]); \
	} while (0)

static void micro_bursts_show_each_queue(void **state)
{
	static const char text[] = "PUSH [Switch:ID]\n"
				   "PUSH [PacketMetadata:OutputPort]\n"
				   "PUSH [Queue:QueueOccupancy]";

	(void)state;
	sw[1]->queue[1].bytes = 0xa0 * 64;
	assert_int_equal(run(text, 10, 0), 84);
	assert_int_equal(run(text, 5, 0), 54);
	assert_int_equal(tpp[5], 6);
	assert_words(11, 2, 0, 12, 2, 0xa0, 0, 0, 0);
}

/* For 0.2 s, offers 125 Mbit/s to port 2 of a switch, which sends 100. */
static void overload(struct box *box)
{
	struct flow f = flow_of(4, 17);
	struct packet p;

	craft_plain(&p, &f, 1250 - 42);
	for (int i = 0; i < 2500; i++) {
		box_clock += 80 * TPP_NS_PER_US;
		box->queue[1].sent_bytes += 1000;
		assert_int_equal(cross(box, &p), TPP_PASS);
	}
}

static void rcp_collects_the_offered_load(void **state)
{
	(void)state;
	overload(sw[0]);
	sw[0]->queue[1].bytes = 6400;
	box_port(sw[0], 2)->regs[0] = 3;
	box_port(sw[0], 2)->regs[1] = 500;
	run("PUSH [Switch:SwitchID]\n"
	    "PUSH [Link:QueueSize]\n"
	    "PUSH [Link:RX-Utilization]\n"
	    "PUSH [Link:AppSpecific_0] # Version number\n"
	    "PUSH [Link:AppSpecific_1] # Rfair",
	    2, 0);
	/* A narrow word holds a full link as 4096, so 125% is 5120. */
	assert_in_range(word(2), 5120 - 50, 5120 + 50);
	assert_words(11, 100, word(2), 3, 500, 12, 0, 0, 0, 0);
}

static void rcp_updates_only_an_unchanged_version(void **state)
{
	static const char text[] =
		"CSTORE [Link:AppSpecific_0], \\\n"
		"      [Packet:Hop[0]], [Packet:Hop[1]]\n"
		"STORE [Link:AppSpecific_1], [Packet:Hop[2]]\n"
		"PacketMemory:\n"
		"Hop1: 3, 3+1, 500\n"
		"Hop2: 8, 8+1, 250";
	__u32 *first = box_port(sw[0], 2)->regs;
	__u32 *second = box_port(sw[1], 2)->regs;

	(void)state;
	first[0] = 3;
	second[0] = 9;
	run(text, 0, 0);
	assert_words(3, 4, 500, 9, 9, 250);
	assert_memory_equal(first, ((__u32[]){ 4, 500 }), 8);
	assert_memory_equal(second, ((__u32[]){ 9, 0 }), 8);
	/* The loser of the race for version 4 can tell that it lost. */
	run(text, 0, 0);
	assert_words(4);
}

static void ndb_names_the_matched_entries(void **state)
{
	struct box_table *routes = &sw[0]->entries[TPP_STAGE_ROUTE];

	(void)state;
	box_port(sw[0], 2)->kind = TPP_PORT_ROUTED;
	sw[0]->sw.stages[TPP_STAGE_ROUTE].filled = true;
	box_row_add(routes, host_addr(4, 0), 104)->entry =
		(struct tpp_entry){ .id = 40, .len = 104 };
	box_row_add(routes, host_addr(4, 2), 127)->entry =
		(struct tpp_entry){ .id = 41, .len = 127 };
	sw[1]->sw.stages[TPP_STAGE_BRIDGE].filled = true;
	box_row_add(&sw[1]->entries[TPP_STAGE_BRIDGE],
		    (union tpp_addr){ { 2, 0, 0, 0, 0, 2 } }, 128)
		->entry.id = 77;
	run("PUSH [Switch:ID]\n"
	    "PUSH [PacketMetadata:MatchedEntryID]\n"
	    "PUSH [PacketMetadata:InputPort]",
	    2, 0);
	assert_words(11, 41, 1, 12, 77, 1);
}

static void conga_reads_what_was_sent(void **state)
{
	(void)state;
	overload(sw[1]);
	run("PUSH [Link:ID]\n"
	    "PUSH [Link:TX-Utilization]\n"
	    "PUSH [Link:TX-Bytes]",
	    2, WIDE);
	assert_in_range(word(4), 65536 - 650, 65536 + 650);
	assert_words(0xb0002, 0, 0, 0xc0002, word(4), 2500000);
}

static void pushes_and_pops_equal_loads_and_stores(void **state)
{
	static const char *const texts[] = {
		"PUSH [PacketMetadata:OutputPort]\n"
		"PUSH [PacketMetadata:InputPort]\n"
		"PUSH [Stage1:Reg1]\n"
		"POP [Stage3:Reg3]",
		"LOAD [PacketMetadata:OutputPort], [Packet:Hop[0]]\n"
		"LOAD [PacketMetadata:InputPort], [Packet:Hop[1]]\n"
		"LOAD [Stage1:Reg1], [Packet:Hop[2]]\n"
		"STORE [Stage3:Reg3], [Packet:Hop[2]]",
	};

	(void)state;
	for (size_t i = 0; i < COUNT(texts); i++) {
		sw[1]->sw.regs[TPP_STAGE_REGS + 1] = 60 + i;
		run(texts[i], 2, 0);
		assert_words(2, 1);
		assert_int_equal(sw[1]->sw.regs[3 * TPP_STAGE_REGS + 3],
				 60 + i);
	}
}

static void a_vendors_address_is_read_only_on_its_switch(void **state)
{
	(void)state;
	run("CEXEC [Switch:VendorID], [Packet:Hop[0]]\n"
	    "LOAD [[Packet:Hop[1]], [Packet:Hop[1]]\n"
	    "PacketMemory:\n"
	    "Hop1: 0x14e4, 0xff00\n"
	    "Hop2: 0x4c58, 0x2003",
	    0, 0);
	assert_words(0x14e4, 0xff00, 0x4c58, 1500);
	assert_false(tpp[1] & FAULT);
}

static void narrow_gauges_saturate_and_counters_wrap(void **state)
{
	static const char text[] = "PUSH [Queue:QueueOccupancy]\n"
				   "PUSH [Queue:Packets]\n"
				   "PUSH [Queue:TX-Bytes]";

	(void)state;
	sw[0]->queue[1].bytes = 5000000;
	sw[0]->queue[1].packets = 70000;
	sw[0]->queue[1].sent_bytes = 0x512345678;
	sw[1]->queue[1].bytes = 1;
	run(text, 2, 0);
	assert_words(0xffff, 0xffff, 0x5678, 1, 0, 0);
	run(text, 2, WIDE);
	assert_words(5000000, 70000, 0x12345678, 1, 0, 0);
	assert_false(tpp[1] & FAULT);
}

static void what_is_not_measured_is_absent(void **state)
{
	(void)state;
	box_port(sw[0], 2)->capacity = 0;
	sw[0]->sw.id = 0;
	run("PUSH [Switch:ID]; PUSH [Link:Capacity]; PUSH [Link:TX-Utilization]\n"
	    "PUSH [PacketMetadata:MatchedEntryID]; PUSH [Link9:MTU]",
	    2, 0);
	assert_words(0xffff, 0xffff, 0xffff, 0xffff, 0xffff, 12, 100, 0, 0xffff,
		     0xffff);
	assert_true(tpp[1] & FAULT);
}

static void a_switch_can_refuse_all_writes(void **state)
{
	(void)state;
	sw[0]->sw.flags = 0;
	run("STORE [Link:AppSpecific_0], 5", 2, 0);
	assert_int_equal(box_port(sw[0], 2)->regs[0], 0);
	assert_int_equal(box_port(sw[1], 2)->regs[0], 5);
	assert_true(tpp[1] & FAULT);
}

#define CASE(test) \
	cmocka_unit_test_setup_teardown(test, two_switches, scene_end)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(micro_bursts_show_each_queue),
		CASE(rcp_collects_the_offered_load),
		CASE(rcp_updates_only_an_unchanged_version),
		CASE(ndb_names_the_matched_entries),
		CASE(conga_reads_what_was_sent),
		CASE(pushes_and_pops_equal_loads_and_stores),
		CASE(a_vendors_address_is_read_only_on_its_switch),
		CASE(narrow_gauges_saturate_and_counters_wrap),
		CASE(what_is_not_measured_is_absent),
		CASE(a_switch_can_refuse_all_writes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
