/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * One description of a command's data, printed as text or as JSON.
 *
 *	out_uint("switch_id", 3);
 *	out_array("ports");
 *	out_object(NULL);
 *	out_string("name", "eth1");
 *	out_uint("capacity", 100000000);
 *	out_as("100mbit");
 *	out_close();
 *	out_close();
 *
 * The calls fill one top-level object, printed when the command returns. Keys
 * are NULL inside an array, and must last until then; values are copied.
 *
 * As text an object is "key: value" lines, an array of values is one such
 * line, and an array of objects is a table with a column for each key, or a
 * run of blocks if those objects hold tables themselves.
 */
#ifndef TOOLS_OUTPUT_H
#define TOOLS_OUTPUT_H

#include <stdbool.h>
#include <stdint.h>

#include <tpp/error.h>

extern bool out_json; /* --json was given */

void out_object(const char *key);
void out_array(const char *key);
/* An array, and the line that the text shows if it stays empty. */
void out_list(const char *key, const char *if_empty);
void out_close(void);

void out_string(const char *key, const char *value); /* NULL is null */
void out_format(const char *key, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
void out_uint(const char *key, uint64_t value);
/* These two give null unless `known`, and for 0. */
void out_uint_if(const char *key, bool known, uint64_t value);
void out_nonzero(const char *key, uint64_t value);
/* In the text these have their units. */
void out_rate(const char *key, uint64_t bits_per_second);
void out_time(const char *key, uint64_t ns);
void out_double(const char *key, double value);
/* The same, with at most three decimals in the text. */
void out_rounded(const char *key, double value);
void out_bool(const char *key, bool value);
void out_null(const char *key);

/* These three change the value just given, or the container just opened. */
/* How the text shows it. For an array: the line shown if it stays empty. */
void out_as(const char *format, ...) __attribute__((format(printf, 1, 2)));
void out_json_only(void);
void out_text_only(void);

/* Prints what has been given, if anything, and starts a new object. */
void out_flush(void);
/* Forgets it instead, so that a failure leaves no half of an answer. */
void out_discard(void);
/* Turns a libtpp return value into an exit status. An error discards, and is printed. */
int out_status(int result, const struct tpp_error *err);
/* The same for the call that has filled an array, which this closes. */
int out_end_list(int result, const struct tpp_error *err);

#endif /* TOOLS_OUTPUT_H */
