/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Turns an executed TPP into hops and named values. The decoder allocates
 * nothing and is safe on any bytes.
 *
 *	struct tpp_result result;
 *	struct tpp_hop hop;
 *
 *	if (!tpp_result_from_record(&result, record, NULL))
 *		for (i = 0; !tpp_result_hop(&result, i, &hop); i++)
 *			use(hop.values, hop.count);
 */
#ifndef TPP_RESULT_H
#define TPP_RESULT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <tpp/error.h>
#include <tpp/memmap.h>
#include <tpp/program.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A view of the caller's bytes, which must outlive it. It may be copied. */
struct tpp_result {
	const struct tpp_record *record; /* NULL if decoded from bare bytes */
	const uint8_t *tpp;
	size_t len; /* of the TPP; a probe's opaque bytes start there */
	unsigned int switches; /* that the packet passed */
	unsigned int hops; /* that packet memory has a record of */
	uint16_t app;
	/*
	 * TPP_F_*. With TPP_F_PARTIAL the hops are a run from anywhere on the
	 * path, and each one's `index` says where.
	 */
	uint8_t flags;
	uint64_t opaque[16];
};

enum tpp_hop_state {
	TPP_HOP_RAN, /* every instruction ran and every condition held */
	TPP_HOP_STOPPED, /* a condition failed */
	TPP_HOP_UNKNOWN, /* the packet does not show whether one failed */
	TPP_HOP_OVERFLOW, /* packet memory ended in the middle of this hop */
};

struct tpp_value {
	double value; /* in the natural unit; 0 if absent */
	uint32_t word; /* as it is in the packet */
	uint16_t address;
	uint8_t unit; /* enum tpp_unit; only TPP_UNIT_LOAD has fractions */
	uint8_t instruction; /* that read it, from 0 */
	uint8_t repeat; /* earlier reads of this address at this hop */
	bool absent; /* the switch lacks it, or denied it */
	/* An indirect read overwrote its address, which was in Hop[address]. */
	bool unnamed;
};

/* Holds what was read, and the value that a CSTORE or ADD found. */
struct tpp_hop {
	unsigned int index; /* switches before this one */
	enum tpp_hop_state state;
	unsigned int count; /* only values known to have been read */
	struct tpp_value values[TPP_MAX_INSNS];
};

/*
 * Decodes the TPP that starts these `len` bytes. -EBADMSG if it is malformed;
 * -EOPNOTSUPP if its layout hides which switch wrote what, as the assembler's
 * never does.
 *
 * `sent` may be NULL. Given the program as it left, the decoder can also tell
 * whether a CSTORE matched and name an indirect read; `sent` must then outlive
 * the result, and it is -EINVAL if it is another program.
 */
int tpp_result_decode(struct tpp_result *result, const void *tpp, size_t len,
		      const struct tpp_program *sent, struct tpp_error *err);

/* The same for a record, which its `tpp_len` bytes of TPP must follow. */
int tpp_result_from_record(struct tpp_result *result,
			   const struct tpp_record *record,
			   struct tpp_error *err);

/*
 * TPP_OP_MAX or TPP_OP_MIN if the result's one hop is the switch that it chose;
 * TPP_OP_SUM if that holds sums over the path, and is no switch; otherwise 0. There
 * is no hop if no switch took part.
 */
unsigned int tpp_result_aggregate(const struct tpp_result *result);

/* "max", "min" or "sum"; NULL for anything else. */
const char *tpp_aggregate_name(unsigned int opcode);

/*
 * The index of the first switch that could not run the program, for lack of wire
 * version 2; or -1. The result then has TPP_F_FAULT and TPP_F_PARTIAL, and only the
 * hops before that one; of a MAX, MIN or SUM it has none.
 */
int tpp_result_old_switch(const struct tpp_result *result);

/* Where and why the packet was dropped; -ENOENT for another kind of record. */
int tpp_record_drop(const struct tpp_record *record, struct tpp_drop *drop);

/* Fills hop `n`, counted from 0; -ENOENT from `result->hops` on. */
int tpp_result_hop(const struct tpp_result *result, unsigned int n,
		   struct tpp_hop *hop);

/* The first value read from `address`; NULL if there is none or it is absent. */
const struct tpp_value *tpp_hop_find(const struct tpp_hop *hop,
				     uint16_t address);

/*
 * The first name of the value's address, unique in its hop: a second read is
 * "Switch:Clock#2", an unnamed one "Packet:Hop[1]". Returns `buf`.
 */
char *tpp_value_name(const struct tpp_value *value, char buf[TPP_MAP_NAME_LEN]);

/* "wide", "done", "echo"... for one TPP_F_* bit; NULL for anything else. */
const char *tpp_flag_name(unsigned int flag);

#ifdef __cplusplus
}
#endif

#endif /* TPP_RESULT_H */
