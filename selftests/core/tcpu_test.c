// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The instruction set, on cases worked from the wire format's text. Each runs
 * on every carrier and in both word sizes, and the whole frame is compared.
 */
#include "scene.h"

#define ONES 0xffffffff
#define STAGE_REG(stage, i) (0x8020 + 64 * (stage) + (i))

/* Switch 7, from port 1 to port 2, whose first registers hold 10 and 20. */
static const struct example {
	const char *name;
	struct program in;
	/* Afterwards: */
	__u32 mem[8];
	__u8 sp, raised;
	__u32 regs[2]; /* zero if unchanged */
} examples[] = {
	/* clang-format off */
	{ "an empty program counts its hop",
	  { .words = 1, .mem = { 5 } }, .mem = { 5 } },
	{ "PUSH appends in order",
	  { { PUSH(SWITCH_ID), PUSH(IN_PORT), PUSH(OUT_PORT), PUSH(HOP) },
	    .words = 6, .hop = 3, .sp = 1, .mem = { 9 } },
	  .mem = { 9, 7, 1, 2, 3 }, .sp = 5 },
	{ "LOAD addresses hop * hop_words + a",
	  { { LOAD(SWITCH_ID, 1), LOAD(OUT_PORT, 0) },
	    .words = 8, .hop_words = 3, .hop = 2 },
	  .mem = { [6] = 2, 7 } },
	{ "with hop_words 0 every hop has the same words",
	  { { LOAD(HOP, 1) }, .words = 2, .hop = 200 }, .mem = { 0, 200 } },
	{ "the hop count stops at 255",
	  { { LOAD(HOP, 0) }, .words = 1, .hop = 255 }, .mem = { 255 } },
	{ "STORE writes, and a later read sees it",
	  { { STORE(REG + 1, 0), LOAD(REG + 1, 1) }, .app = WRITER,
	    .words = 4, .hop_words = 2, .hop = 1, .mem = { 1, 2, 33 } },
	  .mem = { 1, 2, 33, 33 }, .regs = { 0, 33 } },
	{ "POP writes the last word pushed",
	  { { POP(REG), POP(REG + 1) }, .app = WRITER,
	    .words = 3, .sp = 3, .mem = { 4, 5, 6 } },
	  .mem = { 4, 5, 6 }, .sp = 1, .regs = { 6, 5 } },
	{ "a stage's register keeps a value",
	  { { PUSH(SWITCH_ID), POP(STAGE_REG(3, 3)), LOAD(STAGE_REG(3, 3), 1),
	      LOAD(STAGE_REG(2, 3), 2) },
	    .app = WRITER, .words = 3, .mem = { 1, 1, 1 } },
	  .mem = { 7, 7, 0 } },
	{ "CSTORE that matches returns the old value and goes on",
	  { { CSTORE(REG, 0, 1), STORE(REG + 1, 2) }, .app = WRITER,
	    .words = 3, .mem = { 10, 11, 99 } },
	  .mem = { 10, 11, 99 }, .regs = { 11, 99 } },
	{ "CSTORE that does not returns what is there and stops",
	  { { CSTORE(REG, 0, 1), STORE(REG + 1, 2) }, .app = WRITER,
	    .words = 3, .mem = { 9, 10, 99 } },
	  .mem = { 10, 10, 99 } },
	{ "CEXEC goes on if the masked value matches",
	  { { CEXEC(SWITCH_ID, 0, 1), LOAD(IN_PORT, 2) },
	    .words = 3, .mem = { 0xfc, 4 } },
	  .mem = { 0xfc, 4, 1 } },
	{ "CEXEC does not mask the packet's value",
	  { { CEXEC(SWITCH_ID, 0, 1), LOAD(IN_PORT, 2) },
	    .words = 3, .mem = { 0xfc, 7 } },
	  .mem = { 0xfc, 7 } },
	{ "CEXEC with a = 63 needs no mask",
	  { { CEXEC(SWITCH_ID, 63, 0), LOAD(IN_PORT, 2),
	      CEXEC(SWITCH_ID, 63, 1), LOAD(IN_PORT, 3) },
	    .words = 4, .mem = { 7, 3 } },
	  .mem = { 7, 3, 1 } },
	{ "an indirect LOAD may overwrite its own address",
	  { { INDIRECT | LOAD(1, 1) },
	    .words = 4, .hop_words = 2, .hop = 1, .mem = { [3] = OUT_PORT } },
	  .mem = { [3] = 2 } },
	{ "every other instruction can be indirect",
	  { { INDIRECT | PUSH(0), INDIRECT | POP(1), INDIRECT | CEXEC(1, 63, 4),
	      INDIRECT | CSTORE(0, 4, 2), INDIRECT | STORE(1, 3) },
	    .app = WRITER, .words = 5, .sp = 4, .mem = { REG, REG + 1, 5, 6 } },
	  .mem = { REG, REG + 1, 5, 6, 10 }, .sp = 4, .regs = { 5, 6 } },
	{ "an absent read gives all ones and goes on",
	  { { PUSH(VENDOR), PUSH(0xffff), PUSH(0x0fff), PUSH(SWITCH_ID) },
	    .words = 4 },
	  .mem = { ONES, ONES, ONES, 7 }, .sp = 4, .raised = FAULT },
	{ "an absent address fails a condition, even against all ones",
	  { { CEXEC(VENDOR, 63, 0), LOAD(SWITCH_ID, 1) },
	    .words = 2, .mem = { ONES } },
	  .mem = { ONES }, .raised = FAULT },
	{ "application 0 writes nothing",
	  { { STORE(REG, 0), POP(UNOWNED_REG), STORE(OUT_PORT, 0),
	      LOAD(UNOWNED_REG, 1) }, .words = 2, .sp = 1, .mem = { 3, 3 } },
	  .mem = { 3, 0 }, .raised = FAULT },
	{ "application 0 cannot read another's register",
	  { { PUSH(REG), INDIRECT | PUSH(1) }, .words = 2, .mem = { 0, REG } },
	  .mem = { ONES, ONES }, .sp = 2, .raised = FAULT },
	{ "an application has its grants and no more",
	  { { PUSH(REG), PUSH(REG + 1), STORE(REG, 1), PUSH(IN_PORT) },
	    .app = READER, .words = 3 },
	  .mem = { 10, ONES, ONES }, .sp = 3, .raised = FAULT },
	{ "a denied CSTORE fails and shows nothing",
	  { { CSTORE(REG, 0, 1), LOAD(SWITCH_ID, 1) },
	    .app = READER, .words = 2, .mem = { 10, 11 } },
	  .mem = { ONES, 11 }, .raised = FAULT },
	{ "an unknown application reads nothing",
	  { { PUSH(SWITCH_ID) }, .app = 999, .words = 1 },
	  .mem = { ONES }, .sp = 1, .raised = FAULT },
	{ "no grant makes a statistic writable",
	  { { STORE(QUEUE, 0) }, .app = WRITER, .words = 1, .mem = { 3 } },
	  .mem = { 3 }, .raised = FAULT },
	{ "PUSH past the end overflows and ends the program",
	  { { PUSH(SWITCH_ID), PUSH(IN_PORT), LOAD(OUT_PORT, 0) }, .words = 1 },
	  .mem = { 7 }, .sp = 1, .raised = OVERFLOW },
	{ "POP of an empty stack overflows",
	  { { POP(REG) }, .app = WRITER, .words = 1, .mem = { 3 } },
	  .mem = { 3 }, .raised = OVERFLOW },
	{ "hop * hop_words does not wrap in eight bits",
	  { { LOAD(SWITCH_ID, 0) }, .words = 8, .hop_words = 16, .hop = 16 },
	  .raised = OVERFLOW },
	{ "the stack pointer does not wrap",
	  { { PUSH(SWITCH_ID) }, .words = 255, .sp = 255 },
	  .sp = 255, .raised = OVERFLOW },
	{ "CSTORE with an operand outside does nothing",
	  { { CSTORE(REG, 0, 1) }, .app = WRITER, .words = 1, .mem = { 10 } },
	  .mem = { 10 }, .raised = OVERFLOW },
	{ "an indirect address outside overflows",
	  { { INDIRECT | LOAD(256, 0) }, .words = 2 }, .raised = OVERFLOW },
	{ "earlier flags stay, and the reserved one is ignored",
	  { { PUSH(SWITCH_ID) }, .flags = 0x80 | FAULT | OVERFLOW, .words = 1 },
	  .mem = { 7 }, .sp = 1 },
	/* clang-format on */
};

static void run_example(const struct example *e, enum carrier carrier,
			__u8 wide)
{
	struct program in = e->in, out;
	struct box *box = scene_switch(7);
	__u32 *regs = box_port(box, 2)->regs;
	struct packet got, want;

	in.flags |= wide;
	out = in;
	memcpy(out.mem, e->mem, sizeof(e->mem));
	out.sp = e->sp;
	out.flags |= e->raised;
	out.hop += out.hop < 255;
	regs[0] = 10;
	regs[1] = 20;
	craft_carried(&got, carrier, &in);
	craft_carried(&want, carrier, &out);
	got.checksum = CHECKSUM_COMPLETE;
	got.paged = wide;

	assert_int_equal(cross(box, &got), TPP_PASS);
	assert_packet(&got, &want);
	assert_int_equal(regs[0], e->regs[0] ? e->regs[0] : 10);
	assert_int_equal(regs[1], e->regs[1] ? e->regs[1] : 20);
	assert_int_equal(box_port(box, 1)->regs[0], 0);
	assert_int_equal(box_count(box, EXECUTED), 1);
	assert_int_equal(box_count(box, FAULTS), e->raised == FAULT);
	assert_int_equal(box_count(box, OVERFLOWS), e->raised == OVERFLOW);
}

static void example_holds(void **state)
{
	for (enum carrier carrier = 0; carrier < CARRIERS; carrier++) {
		run_example(*state, carrier, 0);
		run_example(*state, carrier, WIDE);
	}
}

int main(void)
{
	struct CMUnitTest tests[COUNT(examples)];

	for (size_t i = 0; i < COUNT(examples); i++)
		tests[i] = (struct CMUnitTest){ examples[i].name, example_holds,
						NULL, scene_end,
						(void *)&examples[i] };
	return cmocka_run_group_tests(tests, NULL, NULL);
}
