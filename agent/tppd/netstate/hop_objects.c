// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps a copy of the next-hop objects. */
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/nexthop.h>

#include "entries.h"
#include "addresses.h"
#include "hop_objects.h"

/* It has no padding, since it is compared as bytes. */
struct hop_contents {
	struct next_hop hop; /* with no ifindex in a group or a black hole */
	uint32_t count;
	struct nexthop_grp members[ENTRY_MAX_HOPS];
};

struct hop_object {
	struct set_node node;
	uint32_t id;
	struct hop_contents contents;
};

void hop_objects_init(struct set *objects)
{
	set_init(objects, sizeof(struct hop_object), sizeof(uint32_t));
}

static void read_contents(struct hop_contents *to, const struct nlattr **attrs)
{
	const struct nlattr *group = attrs[NHA_GROUP];
	size_t bytes = group ? mnl_attr_get_payload_len(group) : 0;

	if (bytes > sizeof(to->members))
		bytes = sizeof(to->members);
	to->count = bytes / sizeof(to->members[0]);
	tpp_attr_copy(group, to->members, bytes);
	to->hop.ifindex = tpp_attr_u32(attrs[NHA_OIF]);
	to->hop.weight = 1;
	address_of_attr(to->hop.gateway, attrs[NHA_GATEWAY]);
}

int hop_objects_update(struct set *objects, const struct nlmsghdr *nlh,
		       bool *changed, struct tpp_error *err)
{
	const struct nlattr *attrs[NHA_MAX + 1];
	struct hop_contents contents = { 0 };
	struct hop_object *object;
	uint32_t id;

	if (!tpp_attrs_of(nlh, sizeof(struct nhmsg), attrs, NHA_MAX))
		return 0;
	id = tpp_attr_u32(attrs[NHA_ID]);
	read_contents(&contents, attrs);
	object = set_find(objects, &id);
	*changed = object &&
		   memcmp(&object->contents, &contents, sizeof(contents)) != 0;
	object = set_get(objects, &id);
	if (!object)
		return out_of_memory(err);
	object->contents = contents;
	return 0;
}

size_t hop_objects_expand(const struct set *objects, uint32_t id,
			  struct next_hop *hops, size_t room)
{
	const struct hop_object *object = set_find(objects, &id);
	size_t count = 0;

	if (object && object->contents.hop.ifindex && room)
		hops[count++] = object->contents.hop;
	for (size_t i = 0; object && i < object->contents.count; i++) {
		const struct nexthop_grp *in = &object->contents.members[i];
		const struct hop_object *member = set_find(objects, &in->id);

		if (!member || !member->contents.hop.ifindex || count == room)
			continue;
		hops[count] = member->contents.hop;
		hops[count++].weight = in->weight + 1;
	}
	return count;
}
