/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The switch memory map: names, addresses, units and access. */
#ifndef TPP_MEMMAP_H
#define TPP_MEMMAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <tpp/error.h>

#include "uapi/tpp_map.h"
#include "uapi/tpp_netlink.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Room for the name of any address or value. */
#define TPP_MAP_NAME_LEN 48

/* One row of the memory map. Its strings live as long as the program. */
struct tpp_map_entry {
	/* "Link:MTU", or for a numbered family "Link<port>:MTU". */
	char name[TPP_MAP_NAME_LEN];
	const char *aliases; /* separated by spaces */
	const char *description;
	uint16_t address; /* of a family, that of its first member */
	uint8_t unit; /* enum tpp_unit */
	uint8_t access; /* TPP_ACCESS_* */
};

/* Fills row `index`, counted from 0; -ENOENT past the last. */
int tpp_map_entry(unsigned int index, struct tpp_map_entry *entry);

/* A name or alias in any case, or a number. A near miss suggests the name. */
int tpp_map_parse(const char *text, uint16_t *address, struct tpp_error *err);

/* The address's first name, or "0xff00" if it has none. Returns `buf`. */
char *tpp_map_name(uint16_t address, char buf[TPP_MAP_NAME_LEN]);

/* TPP_ACCESS_* bits; 0 if the map has no such address. */
unsigned int tpp_map_access(uint16_t address);

/* TPP_UNIT_NUMBER if the map has no such address. */
enum tpp_unit tpp_map_unit(uint16_t address);

/* "bytes", "bit/s" and so on; "" for a plain number. */
const char *tpp_unit_name(enum tpp_unit unit);

/* A word in its natural unit. It is whole for every unit but TPP_UNIT_LOAD. */
double tpp_unit_value(enum tpp_unit unit, uint32_t word, bool wide);

/*
 * Appends grants of `access` to the `*count` in `grants`, which has room for
 * TPP_MAX_GRANTS. `text` is an address, FIRST..LAST, or "standard": all but
 * the port and stage registers, which takes six grants. A range that is there
 * already gains the access instead. -E2BIG if there is no room.
 */
int tpp_grants_parse(const char *text, unsigned int access,
		     struct tpp_grant grants[TPP_MAX_GRANTS], size_t *count,
		     struct tpp_error *err);

#define TPP_RANGE_TEXT_LEN (2 * TPP_MAP_NAME_LEN + 2)

/* The grant's range as tpp_grants_parse() reads it. Returns `buf`. */
char *tpp_grant_format(const struct tpp_grant *grant,
		       char buf[TPP_RANGE_TEXT_LEN]);

#ifdef __cplusplus
}
#endif

#endif /* TPP_MEMMAP_H */
