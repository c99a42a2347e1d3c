// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The parts of messages about routes that both sides need. */
#include <string.h>

#include "routing.h"
#include "uapi/tpp_wire.h"

json_t *routing_message(const char *kind, json_t *items)
{
	return json_pack("{si ss so}", "version", CLUSTER_VERSION, "kind", kind,
			 "items", items);
}

bool routing_is(const json_t *message, const char *kind)
{
	return cluster_version_fits(message) &&
	       !strcmp(member_text(message, "kind"), kind);
}

json_t *routing_ports_json(const struct tpp_port_list *ports)
{
	json_t *list = json_array();

	for (unsigned int i = 0; i < ports->count; i++)
		json_array_append_new(list, json_integer(ports->port[i]));
	return list;
}

bool routing_ports_read(const json_t *list, struct tpp_port_list *ports)
{
	size_t count = json_array_size(list);

	memset(ports, 0, sizeof(*ports));
	if (!count || count > TPP_MAX_ROUTE)
		return false;
	for (size_t i = 0; i < count; i++) {
		const json_t *port = json_array_get(list, i);

		if (!json_is_integer(port) ||
		    (uint64_t)json_integer_value(port) > UINT16_MAX)
			return false;
		ports->port[i] = json_integer_value(port);
	}
	ports->count = count;
	return true;
}
