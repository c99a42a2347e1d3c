// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Builds text in a caller's buffer. */
#include <stdarg.h>
#include <stdio.h>

#include "text.h"

void tpp_text_add(struct text *text, const char *format, ...)
{
	size_t room = text->len < text->size ? text->size - text->len : 0;
	va_list args;

	va_start(args, format);
	text->len += vsnprintf(room ? text->buf + text->len : NULL, room,
			       format, args);
	va_end(args);
}
