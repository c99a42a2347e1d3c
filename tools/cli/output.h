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

extern bool out_json; /* --json was given */

void out_object(const char *key);
void out_array(const char *key);
void out_close(void);

void out_string(const char *key, const char *value); /* NULL is null */
void out_format(const char *key, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
void out_uint(const char *key, uint64_t value);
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

#endif /* TOOLS_OUTPUT_H */
