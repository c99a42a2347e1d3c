// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Divides a program's reads among TPPs. Each takes as many as fit beside what
 * they need, in five instructions and in packet memory. So a deep path is met
 * by fewer reads in a packet: one alone has room for the 255 hops that a
 * header can count.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/private.h"
#include "exec_source.h"
#include "lang/view.h"

#define ALL_INSNS (~(insn_set)0)

struct splitter {
	const struct exec_source *source;
	struct tpp_asm_options options;
	char *text; /* room for one part's */
	struct exec_part *parts;
	struct tpp_error *err;
};

static bool has(insn_set set, unsigned int i)
{
	return set >> i & 1;
}

/* The text with only some instructions, each where it was. */
static size_t write_text(const struct exec_source *source, insn_set set,
			 char *out)
{
	unsigned int i = 0;
	size_t len = 0;

	for (size_t at = 0; source->text[at]; at++) {
		bool dropped;

		if (i < source->count && at >= source->insns[i].end)
			i++;
		dropped = i < source->count && at >= source->insns[i].start &&
			  !has(set, i);
		/* The assembler keeps a continued line's break as \v. */
		if (source->text[at] == '\v') {
			out[len++] = '\\';
			out[len++] = '\n';
		} else {
			out[len++] = dropped ? ' ' : source->text[at];
		}
	}
	return len;
}

/* What the assembler adds for a target, it adds in front. */
static void note_origins(const struct splitter *split, insn_set set,
			 struct exec_part *part)
{
	unsigned int at = tpp_insn_count(part->program.bytes);

	if (set == ALL_INSNS && !split->options.switch_id) {
		for (unsigned int i = 0; i < TPP_MAX_INSNS; i++)
			part->origin[i] = i;
		return;
	}
	memset(part->origin, NOT_IN_TEXT, sizeof(part->origin));
	for (unsigned int i = split->source->count; at && i--;)
		if (has(set, i))
			part->origin[--at] = i;
}

static int assemble_part(const struct splitter *split, insn_set set,
			 struct exec_part *part)
{
	size_t len = write_text(split->source, set, split->text);
	int ret = tpp_assemble(split->text, len, &split->options,
			       &part->program, split->err);

	if (!ret)
		note_origins(split, set, part);
	return ret;
}

static int divide(const struct splitter *split)
{
	const struct exec_source *source = split->source;
	insn_set set = 0;
	int count = 0, ret = -EINVAL;

	for (unsigned int i = 0; i < source->count; i++) {
		if (!source->insns[i].reads)
			continue;
		set |= source->insns[i].needs;
		if (count &&
		    !assemble_part(split, set, &split->parts[count - 1]))
			continue;
		set = source->insns[i].needs;
		ret = assemble_part(split, set, &split->parts[count++]);
		if (ret)
			return ret;
	}
	return count ? count : ret;
}

static int check_part(const struct exec_source *source,
		      const struct tpp_program *program, struct tpp_error *err)
{
	struct view view;
	int ret = tpp_view_read(&view, program->bytes, program->len, err);

	if (ret)
		return ret;
	if (view.flags & (TPP_F_DONE | TPP_F_ECHO) ||
	    get16(program->bytes + offsetof(struct tpp_hdr, inner)))
		return tpp_fail(
			err, -EINVAL,
			"a probe carries no packet and always comes back; remove .inner and the done and echo flags");
	if (view.app != TPP_APP_BUILTIN && !source->grants)
		return tpp_program_check(program->bytes, program->len, err);
	return tpp_program_check_grants(program->bytes, program->len,
					view.app ? source->grants : NULL,
					source->grant_count, err);
}

static int make_parts(const struct splitter *split)
{
	const struct exec_source *source = split->source;
	int ret = assemble_part(split, ALL_INSNS, split->parts);

	if (!ret)
		return 1;
	if (!source->unsplittable)
		return divide(split);
	if (split->err && source->count > TPP_MAX_INSNS)
		tpp_error_set(
			split->err, split->err->line, split->err->column,
			"a program that %s cannot be split over several packets; keep it to %d instructions",
			source->unsplittable, TPP_MAX_INSNS);
	return ret;
}

int tpp_source_split(const struct exec_source *source, uint32_t switch_id,
		     unsigned int hops, struct exec_part **parts,
		     struct tpp_error *err)
{
	struct splitter split = {
		.source = source,
		.options = source->options,
		.text = malloc(2 * strlen(source->text) + 1),
		.parts = calloc(source->count + 1, sizeof(**parts)),
		.err = err,
	};
	int count, ret = 0;

	split.options.switch_id = switch_id;
	if (hops)
		split.options.hops = hops;
	count = split.text && split.parts ?
			make_parts(&split) :
			tpp_fail(err, -ENOMEM, "out of memory");
	for (int i = 0; !ret && i < count; i++)
		ret = check_part(source, &split.parts[i].program, err);
	free(split.text);
	if (count > 0 && !ret) {
		*parts = split.parts;
		return count;
	}
	free(split.parts);
	return ret ? ret : count;
}
