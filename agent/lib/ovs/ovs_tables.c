// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Applies OVSDB's updates. jansson's getters give NULL or 0 for a value that is
 * missing or of another type, so a row that makes no sense is passed over.
 */
#include <string.h>

#include <tpp_netlink.h>

#include "ovs_tables.h"

static const char *const table_names[OVS_TABLES] = {
	[OVS_BRIDGE] = "Bridge",
	[OVS_PORT] = "Port",
	[OVS_INTERFACE] = "Interface",
};

void ovs_tables_clear(struct ovs_tables *tables)
{
	for (int i = 0; i < OVS_TABLES; i++)
		json_decref(tables->rows[i]);
	json_decref(tables->members);
	*tables = (struct ovs_tables){ 0 };
}

/* "new" holds every monitored column, and is absent for a deleted row. */
static const char *update_rows(json_t *rows, json_t *updates)
{
	const char *uuid;
	json_t *update;

	json_object_foreach(updates, uuid, update) {
		json_t *row = json_object_get(update, "new");

		if (!row)
			json_object_del(rows, uuid);
		else if (json_object_set(rows, uuid, row))
			return "out of memory";
	}
	return json_object_size(rows) > OVS_ROWS_MAX ?
		       "a table has too many rows" :
		       NULL;
}

const char *ovs_tables_update(struct ovs_tables *tables, json_t *updates,
			      bool whole)
{
	const char *fault = NULL;

	if (!json_is_object(updates))
		return "it sent an update with no tables";
	for (int i = 0; !fault && i < OVS_TABLES; i++) {
		if (whole) {
			json_decref(tables->rows[i]);
			tables->rows[i] = json_object();
		}
		fault = update_rows(tables->rows[i],
				    json_object_get(updates, table_names[i]));
	}
	return fault;
}

/* A set is ["set", [ATOM...]], but a set of one may be just its atom. */
static json_t *member(const json_t *row, const char *column, size_t i)
{
	json_t *value = json_object_get(row, column);
	const char *tag = json_string_value(json_array_get(value, 0));

	if (tag && !strcmp(tag, "set"))
		return json_array_get(json_array_get(value, 1), i);
	return i ? NULL : value;
}

/* A reference is ["uuid", UUID]. */
static const json_t *follow(const json_t *rows, const json_t *reference)
{
	return json_object_get(rows,
			       json_string_value(json_array_get(reference, 1)));
}

static void index_port(struct ovs_tables *tables, json_t *bridge_name,
		       const json_t *port)
{
	const json_t *reference;

	for (size_t i = 0; (reference = member(port, "interfaces", i)); i++) {
		const json_t *row =
			follow(tables->rows[OVS_INTERFACE], reference);
		const char *name =
			json_string_value(json_object_get(row, "name"));
		json_int_t number =
			json_integer_value(member(row, "ofport", 0));

		if (name)
			json_object_set_new(
				tables->members, name,
				json_pack("[OI]", bridge_name, number));
	}
}

void ovs_tables_index(struct ovs_tables *tables)
{
	const json_t *reference;
	const char *uuid;
	json_t *bridge;

	json_decref(tables->members);
	tables->members = json_object();
	json_object_foreach(tables->rows[OVS_BRIDGE], uuid, bridge)
		for (size_t i = 0; (reference = member(bridge, "ports", i));
		     i++)
			index_port(tables, json_object_get(bridge, "name"),
				   follow(tables->rows[OVS_PORT], reference));
}

bool ovs_tables_find(const struct ovs_tables *tables, const char *interface,
		     struct ovs_member *member)
{
	const json_t *found = json_object_get(tables->members, interface);
	json_int_t number = json_integer_value(json_array_get(found, 1));

	member->bridge = json_string_value(json_array_get(found, 0));
	/* -1 stands for an error, and 65534 for the bridge's own port. */
	member->number =
		number > 0 && number <= TPP_MAX_PORT_NUMBER ? number : 0;
	return member->bridge;
}
