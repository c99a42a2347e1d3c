/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The executor's program text, and how it is split into TPPs that fit. */
#ifndef TPP_EXEC_SOURCE_H
#define TPP_EXEC_SOURCE_H

#include <tpp/exec.h>

/* A set of the text's instructions: bit i for the ith. */
typedef uint64_t insn_set;

struct statement {
	size_t start, end; /* in the text */
	insn_set needs; /* itself, and all that must share its packet */
	bool reads;
};

struct exec_source {
	char *text; /* with comments blanked */
	struct statement insns[TPP_EXEC_MAX_INSNS];
	unsigned int count;
	struct tpp_asm_options options; /* owns its constants and route */
	struct tpp_grant *grants; /* NULL if they are not known */
	size_t grant_count;
	bool hops_free; /* neither text nor options say how many */
	bool one_row; /* the same, once a target makes Hop1 every hop's row */
	const char *unsplittable; /* why, or NULL */
};

#define NOT_IN_TEXT UINT8_MAX

struct exec_part {
	struct tpp_program program;
	/* Which of the text's instructions each of the program's is. */
	uint8_t origin[TPP_MAX_INSNS];
};

/* The caller frees the source even on failure. */
int tpp_source_read(struct exec_source *source,
		    const struct tpp_exec_opts *opts, struct tpp_error *err);
void tpp_source_free(struct exec_source *source);

/*
 * Assembles the text into as few parts as it can, which the caller frees.
 * `hops` and `switch_id` may be 0. Returns their number or a negative errno.
 */
int tpp_source_split(const struct exec_source *source, uint32_t switch_id,
		     unsigned int hops, struct exec_part **parts,
		     struct tpp_error *err);

#endif /* TPP_EXEC_SOURCE_H */
