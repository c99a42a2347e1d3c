/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The assembler, disassembler and static checker. docs/reference/language.md
 * describes the language. Nothing here keeps state, so any thread may call it.
 */
#ifndef TPP_PROGRAM_H
#define TPP_PROGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <tpp/error.h>

#include "uapi/tpp_netlink.h"
#include "uapi/tpp_wire.h"

#ifdef __cplusplus
extern "C" {
#endif

#define TPP_DEFAULT_HOPS 8
#define TPP_MAX_HOPS 255
#define TPP_MAX_SOURCE_LEN (1 << 20)
#define TPP_MAX_CONSTANTS 1024
/* Room for the disassembly of any TPP. */
#define TPP_DISASM_LEN 8192

/*
 * The assembler leaves this in each word that a LOAD behind a condition will
 * fill (its low half in a narrow word), so that a hop that stopped shows.
 */
#define TPP_UNWRITTEN 0xfffffffeU

/* A whole TPP as it goes on the wire, with its checksum. */
struct tpp_program {
	size_t len;
	uint8_t bytes[TPP_MAX_LEN];
};

struct tpp_constant {
	const char *name;
	uint32_t value;
};

/* Zero is every field's default. What is set here overrides the text. */
struct tpp_asm_options {
	size_t size; /* sizeof(struct tpp_asm_options) */
	const struct tpp_constant *constants;
	size_t constant_count;
	const uint16_t *route; /* output ports, by hop */
	size_t route_len;
	/* Default: the rows of PacketMemory, else TPP_DEFAULT_HOPS. */
	uint32_t hops;
	/* TPP_F_WIDE, TPP_F_ECHO, TPP_F_REFLECT; added to those of the text. */
	uint32_t flags;
	uint32_t app;
	/*
	 * Run only on the switch with this ID, at the cost of one instruction.
	 * One TPP can name one switch, so assemble one for each.
	 */
	uint32_t switch_id;
	/*
	 * NULL, or an entry for each constant. One that is not NULL, such as
	 * "30kb", is that constant's value.
	 */
	const char *const *quantities;
};

/*
 * Assembles `len` bytes of text. The result passes tpp_program_check() unless
 * the text fixes its own layout with .words. `options` may be NULL. Errors in
 * the text carry its line and column.
 */
int tpp_assemble(const char *text, size_t len,
		 const struct tpp_asm_options *options,
		 struct tpp_program *program, struct tpp_error *err);

/* A `mistake` cannot be what was meant; any other finding may be. */
typedef void tpp_finding_fn(const struct tpp_error *finding, bool mistake,
			    void *arg);

/*
 * Looks for mistakes of meaning, which tpp_assemble() lets pass so that stored
 * programs go on loading. Hands each finding to `found`, which may be NULL, and
 * returns how many are mistakes, or -ENOMEM. Errors of syntax are not reported
 * here. The text may be as long as the executor's.
 */
int tpp_program_review(const char *text, size_t len,
		       const struct tpp_asm_options *options,
		       tpp_finding_fn *found, void *arg);

/* Writes text that assembles to the same bytes; -ENOSPC if it does not fit. */
int tpp_disassemble(const void *tpp, size_t len, char *text, size_t size,
		    struct tpp_error *err);

/*
 * Finds the length of the TPP that starts these `len` bytes. -EBADMSG if it is
 * malformed: version, count, opcode, length, route or checksum.
 */
int tpp_program_measure(const void *tpp, size_t len, size_t *tpp_len,
			struct tpp_error *err);

/* The wire version of the TPP that starts these bytes: 1, 2, or 0 if malformed. */
unsigned int tpp_program_version(const void *tpp, size_t len);

/* Mends the checksum after a change to the bytes. */
void tpp_program_seal(struct tpp_program *program);

/*
 * Checks a TPP before it is sent: it is well formed and exactly `len` long
 * (-EBADMSG), its next hop stays inside packet memory (-ERANGE), and it writes
 * to no read-only address (-EACCES).
 */
int tpp_program_check(const void *tpp, size_t len, struct tpp_error *err);

/*
 * The same, and that `grants` allow every access (-EACCES). With `grants`
 * NULL the application is the built-in one, which may only read. An address
 * that the program computes on the way is left for the switch to judge.
 */
int tpp_program_check_grants(const void *tpp, size_t len,
			     const struct tpp_grant *grants, size_t count,
			     struct tpp_error *err);

#ifdef __cplusplus
}
#endif

#endif /* TPP_PROGRAM_H */
