/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* How the codec's tables describe a struct. */
#ifndef LIBTPP_MESSAGE_TABLE_H
#define LIBTPP_MESSAGE_TABLE_H

#include "message.h"

enum tpp_msg_type {
	TPP_MSG_PAD, /* also any number that the table leaves out */
	TPP_MSG_FIXED, /* a number, an address or a struct */
	TPP_MSG_STRING,
	TPP_MSG_ARRAY, /* held in the struct, with a count */
	TPP_MSG_BLOB, /* pointed to, with a length */
};

struct tpp_msg_field {
	const char *name;
	enum tpp_msg_type type;
	uint16_t offset;
	uint16_t size; /* the most bytes it takes */
	uint16_t count_offset; /* of a size_t */
	uint16_t unit; /* bytes for each of that count */
};

struct tpp_msg_object {
	size_t size;
	const struct tpp_msg_field *fields; /* by attribute type */
	unsigned int field_count;
};

#endif /* LIBTPP_MESSAGE_TABLE_H */
