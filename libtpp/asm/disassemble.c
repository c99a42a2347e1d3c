// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The disassembler. It first writes the program as a person would, and keeps
 * that if it assembles to the same bytes. Otherwise it fixes the layout with
 * .words and spells out every field.
 */
#include <string.h>

#include <tpp/result.h>

#include "asm.h"
#include "base/text.h"

#define WORDS_A_LINE 8

/* False if it has bits that its mnemonic cannot carry. */
static bool has_mnemonic(uint32_t insn)
{
	unsigned int op = TPP_INSN_KIND(insn);

	return !(op_uses_stack(op) && TPP_INSN_A(insn)) &&
	       !(op < TPP_OP_CSTORE && TPP_INSN_B(insn)) &&
	       insn_slots(insn) <= MAX_SLOT + 1;
}

static void add_insns(struct text *out, const struct view *view)
{
	char text[INSN_TEXT_LEN];

	for (unsigned int i = 0; i < view->count; i++) {
		if (!has_mnemonic(view->insns[i]))
			tpp_text_add(out, ".insn 0x%08x # ", view->insns[i]);
		tpp_text_add(out, "%s\n",
			     tpp_insn_format(view->insns[i], text));
	}
}

static void add_header(struct text *out, const struct view *view)
{
	const uint8_t *route =
		view->memory + (size_t)view->mem_words * TPP_HDR_WORD_LEN(view);
	size_t ports = view->flags & TPP_F_ROUTE ? get16(route) : 0;
	unsigned int flags = view->flags & ~(ports ? TPP_F_ROUTE : 0);
	const char *lead = ".flags";

	if (view->version == TPP_WIRE_VERSION_2)
		tpp_text_add(out, ".version %u\n", view->version);
	for (unsigned int flag = 1; flag <= flags; flag <<= 1) {
		if (!(flags & flag))
			continue;
		/* In a survey, which has no instructions, this bit is not `partial`. */
		if (flag != TPP_F_SURVEY || view->count)
			tpp_text_add(out, "%s %s", lead, tpp_flag_name(flag));
		else
			tpp_text_add(out, "%s 0x%x", lead, flag);
		lead = ",";
	}
	if (flags)
		tpp_text_add(out, "\n");
	if (view->app)
		tpp_text_add(out, ".app %u\n", view->app);
	for (size_t i = 1; i <= ports; i++)
		tpp_text_add(out, "%s %u%s", i == 1 ? ".route" : ",",
			     get16(route + 2 * i), i == ports ? "\n" : "");
}

static void add_words(struct text *out, const struct view *view,
		      unsigned int first, unsigned int end)
{
	for (unsigned int i = first; i < end; i++) {
		uint32_t word = view_word(view, i);
		bool is_pattern =
			word >= (TPP_UNWRITTEN & word_mask(view->flags));

		tpp_text_add(out, is_pattern ? "%s0x%x" : "%s%u",
			     i == first ? " " : ", ", word);
	}
	tpp_text_add(out, "\n");
}

/* The number of words up to the last that is not zero. */
static unsigned int words_in_use(const struct view *view)
{
	unsigned int used = view->mem_words;

	while (used && !view_word(view, used - 1))
		used--;
	return used;
}

static void add_rows(struct text *out, const struct view *view)
{
	unsigned int width = view->hop_words ?: view->mem_words;
	bool alike = true;

	for (unsigned int i = width; i < view->mem_words; i++)
		alike &= view_word(view, i) == view_word(view, i - width);
	tpp_text_add(out, "PacketMemory:\n");
	if (alike) {
		tpp_text_add(out, "Hop*:");
		add_words(out, view, 0, width);
		return;
	}
	for (unsigned int i = 0; i + width <= view->mem_words; i += width) {
		tpp_text_add(out, "Hop%u:", i / width + 1);
		add_words(out, view, i, i + width);
	}
}

/* The hops that the assembler would have been asked for, at a guess. */
static unsigned int hops_of_room(const struct view *view)
{
	int step = 0, peak = 0;

	if (view->hop_words)
		return view->mem_words / view->hop_words;
	for (unsigned int i = 0; i < view->count; i++) {
		step += TPP_INSN_KIND(view->insns[i]) == TPP_OP_PUSH ? 1 : -1;
		peak = step > peak ? step : peak;
	}
	return step > 0 ? (view->mem_words - peak) / step + 1 : 1;
}

static void write_automatic(struct text *out, const struct view *view)
{
	bool one_row = view->version == TPP_WIRE_VERSION_2 && !view->hop_words;

	if (!one_row)
		tpp_text_add(out, ".hops %u\n", hops_of_room(view));
	add_header(out, view);
	add_insns(out, view);
	if ((view->hop_words || one_row) && words_in_use(view))
		add_rows(out, view);
}

static void write_exact(struct text *out, const struct view *view,
			const uint8_t *tpp)
{
	uint16_t inner = get16(tpp + offsetof(struct tpp_hdr, inner));
	unsigned int used = words_in_use(view);
	unsigned int line = view->hop_words ? view->hop_words : WORDS_A_LINE;

	tpp_text_add(out, ".words %u\n", view->mem_words);
	if (view->hop_words)
		tpp_text_add(out, ".hop_words %u\n", view->hop_words);
	if (view->hop)
		tpp_text_add(out, ".hop %u\n", view->hop);
	if (view->sp)
		tpp_text_add(out, ".sp %u\n", view->sp);
	if (view->ran)
		tpp_text_add(out, ".ran %u\n", view->ran);
	if (view->chosen)
		tpp_text_add(out, ".chosen %u\n", view->chosen);
	if (inner)
		tpp_text_add(out, ".inner 0x%04x\n", inner);
	/* Ones' complement has two zeros, and the assembler picks the other. */
	if (get16(tpp + offsetof(struct tpp_hdr, check)) == 0xffff)
		tpp_text_add(out, ".checksum 0xffff\n");
	add_header(out, view);
	add_insns(out, view);
	for (unsigned int i = 0; i < used; i += line) {
		tpp_text_add(out, ".memory");
		add_words(out, view, i, i + line < used ? i + line : used);
	}
}

static bool assembles_to(const struct text *text, const void *tpp, size_t len)
{
	struct tpp_program program;

	return text->len < text->size &&
	       !tpp_assemble(text->buf, text->len, NULL, &program, NULL) &&
	       program.len == len && !memcmp(program.bytes, tpp, len);
}

int tpp_disassemble(const void *tpp, size_t len, char *text, size_t size,
		    struct tpp_error *err)
{
	char buf[TPP_DISASM_LEN];
	struct text out = { buf, sizeof(buf), 0 };
	struct view view;
	int ret = tpp_view_read_whole(&view, tpp, len, err);

	if (ret)
		return ret;
	if (view.hop_words <= view.mem_words)
		write_automatic(&out, &view);
	if (!assembles_to(&out, tpp, len)) {
		out.len = 0;
		write_exact(&out, &view, tpp);
	}
	if (out.len >= size || out.len >= sizeof(buf))
		return tpp_fail(
			err, -ENOSPC,
			"the text needs %zu bytes; pass a buffer of TPP_DISASM_LEN",
			out.len + 1);
	memcpy(text, buf, out.len + 1);
	return 0;
}
