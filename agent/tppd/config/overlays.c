// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads the UDP ports of VXLAN and Geneve. */
#include <string.h>

#include "core/base/overlay_state.h"
#include "overlays.h"

static int read_ports(struct doc *doc, const yaml_node_t *node,
		      const struct doc_key *key, void *field)
{
	uint16_t *ports = field;
	size_t count = 1;
	bool alone = node->type == YAML_SCALAR_NODE;
	int ret = alone ? 0 :
			  doc_list(doc, node, key->name, TPP_MAX_OVERLAY_PORTS,
				   &count);

	memset(ports, 0, TPP_MAX_OVERLAY_PORTS * sizeof(*ports));
	for (size_t i = 0; !ret && i < count; i++) {
		uint32_t port = 0;

		ret = doc_number(doc, alone ? node : doc_item(doc, node, i),
				 key, &port);
		ports[i] = port;
	}
	return ret;
}

#define PORTS(member)                                              \
	.offset = offsetof(struct tpp_overlays, member), .min = 1, \
	.max = UINT16_MAX
static const struct doc_key keys[] = {
	{ "vxlan", read_ports, PORTS(vxlan) },
	{ "geneve", read_ports, PORTS(geneve) },
	{ 0 },
};

int overlays_read(struct doc *doc, const yaml_node_t *node,
		  const struct doc_key *key, void *field)
{
	int ret = doc_mapping(doc, node, keys, field);
	const char *why = ret ? NULL : tpp_check_overlays(field);

	return why ? doc_fail(doc, node, "%s: %s", key->name, why) : ret;
}
