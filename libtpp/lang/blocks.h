/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The tables of tpp_map.h, arranged as blocks that share a prefix. */
#ifndef TPP_BLOCKS_H
#define TPP_BLOCKS_H

#include <tpp/memmap.h>

struct map_field {
	const char *name; /* NULL in a gap */
	const char *aliases;
	const char *description;
	uint8_t unit;
	uint8_t access;
};

/* A number in a prefix, such as the 3 of "Link3:". */
struct map_index {
	const char *label; /* NULL if the prefix has no such number */
	unsigned int first, last;
	unsigned int stride;
};

struct map_block {
	const char *prefix;
	unsigned int base; /* the address of offset 0 with all numbers 0 */
	struct map_index index[2];
	const struct map_field *fields; /* by offset */
	unsigned int size;
	bool registers; /* one field, whose name ends in its offset */
};

/* An address taken apart. */
struct map_place {
	const struct map_block *block;
	unsigned int index[2];
	unsigned int offset;
};

/* Ends with a NULL prefix. */
extern const struct map_block tpp_map_blocks[];

static inline const struct map_field *place_field(const struct map_place *place)
{
	return &place->block
			->fields[place->block->registers ? 0 : place->offset];
}

static inline unsigned int place_address(const struct map_place *place)
{
	const struct map_block *block = place->block;

	return block->base + place->index[0] * block->index[0].stride +
	       place->index[1] * block->index[1].stride + place->offset;
}

/* Names the place, with `field` as the part after the colon. */
char *tpp_place_name(const struct map_place *place, const char *field,
		     char buf[TPP_MAP_NAME_LEN]);

#endif /* TPP_BLOCKS_H */
