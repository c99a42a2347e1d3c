/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Little-endian numbers in a run of bytes. */
#ifndef COLLECTOR_BYTES_H
#define COLLECTOR_BYTES_H

#include <endian.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* The caller has made sure of the room. */
static inline void put_bytes(uint8_t **at, const void *from, size_t len)
{
	memcpy(*at, from, len);
	*at += len;
}

static inline void put_uint(uint8_t **at, uint64_t value, size_t len)
{
	value = htole64(value);
	put_bytes(at, &value, len);
}

/* Reading past the end gives zeros and sets `overrun`. */
struct reader {
	const uint8_t *at;
	size_t left;
	bool overrun;
};

/* NULL if there are not so many. */
static inline const uint8_t *get_span(struct reader *in, size_t len)
{
	const uint8_t *span = in->at;

	if (len > in->left) {
		in->overrun = true;
		return NULL;
	}
	in->at += len;
	in->left -= len;
	return span;
}

static inline void get_bytes(struct reader *in, void *to, size_t len)
{
	const uint8_t *span = get_span(in, len);

	if (span)
		memcpy(to, span, len);
	else
		memset(to, 0, len);
}

static inline uint64_t get_uint(struct reader *in, size_t len)
{
	uint64_t value = 0;

	get_bytes(in, &value, len);
	return le64toh(value);
}

#endif /* COLLECTOR_BYTES_H */
