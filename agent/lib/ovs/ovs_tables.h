/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Our copy of Open vSwitch's Bridge, Port and Interface tables. */
#ifndef TPPD_OVS_TABLES_H
#define TPPD_OVS_TABLES_H

#include <stdbool.h>
#include <stdint.h>

#include <jansson.h>

#define OVS_ROWS_MAX 65536 /* in each table */

/* What to monitor, as JSON. */
#define OVS_COLUMNS                                       \
	"{\"Bridge\":{\"columns\":[\"name\",\"ports\"]}," \
	"\"Port\":{\"columns\":[\"interfaces\"]},"        \
	"\"Interface\":{\"columns\":[\"name\",\"ofport\"]}}"

enum ovs_table {
	OVS_BRIDGE,
	OVS_PORT,
	OVS_INTERFACE,
	OVS_TABLES
};

/* All zeros is empty. */
struct ovs_tables {
	json_t *rows[OVS_TABLES]; /* by UUID */
	json_t *members; /* by interface name: [bridge name, ofport] */
};

struct ovs_member {
	const char *bridge;
	uint32_t number; /* 0 until Open vSwitch has given it one */
};

void ovs_tables_clear(struct ovs_tables *tables);
/*
 * Takes a <table-updates>, which is all there is if `whole`. Returns NULL, or
 * what is wrong; the rows are then of no use until the next that is whole.
 */
const char *ovs_tables_update(struct ovs_tables *tables, json_t *updates,
			      bool whole);
/* Makes the updates so far show in ovs_tables_find(). */
void ovs_tables_index(struct ovs_tables *tables);
bool ovs_tables_find(const struct ovs_tables *tables, const char *interface,
		     struct ovs_member *member);

#endif /* TPPD_OVS_TABLES_H */
