/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Builds text in a caller's buffer. */
#ifndef TPP_TEXT_H
#define TPP_TEXT_H

#include <stddef.h>

struct text {
	char *buf;
	size_t size;
	size_t len; /* as if all had fitted */
};

void tpp_text_add(struct text *text, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

#endif /* TPP_TEXT_H */
