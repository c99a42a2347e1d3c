// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Follows the kernel's addresses, which several devices may share. */
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "addresses.h"
#include "base/channel.h"
#include "common/util.h"

struct assignment_key {
	uint8_t local[16];
	uint8_t peer[16];
	uint32_t ifindex;
	uint32_t prefix_len;
};

struct assignment {
	struct set_node node;
	struct assignment_key key;
};

struct address {
	struct set_node node;
	uint8_t local[16];
	size_t assignments;
};

bool address_widen(uint8_t to[16], const void *from, size_t len)
{
	static const uint8_t mapped[12] = { [10] = 0xff, [11] = 0xff };

	if (len != 4 && len != 16)
		return false;
	memcpy(to, mapped, sizeof(mapped));
	memcpy(to + 16 - len, from, len);
	return true;
}

bool address_of_attr(uint8_t to[16], const struct nlattr *attr)
{
	return attr && address_widen(to, mnl_attr_get_payload(attr),
				     mnl_attr_get_payload_len(attr));
}

void addresses_init(struct addresses *addresses, struct datapath *dp)
{
	addresses->dp = dp;
	set_init(&addresses->assigned, sizeof(struct assignment),
		 sizeof(struct assignment_key));
	set_init(&addresses->distinct, sizeof(struct address), 16);
}

void addresses_clear(struct addresses *addresses)
{
	set_clear(&addresses->assigned);
	set_clear(&addresses->distinct);
}

static int assign(struct addresses *addresses, const struct assignment_key *key,
		  struct tpp_error *err)
{
	bool known = set_find(&addresses->assigned, key);
	struct address *address = set_get(&addresses->distinct, key->local);
	struct datapath *dp = addresses->dp;

	if (!address || !set_get(&addresses->assigned, key))
		return out_of_memory(err);
	if (known || address->assignments++)
		return 0;
	return dp->ops->address_add ?
		       dp->ops->address_add(dp, key->local, err) :
		       0;
}

static void withdraw(struct addresses *addresses, struct assignment *assignment)
{
	struct address *address =
		set_find(&addresses->distinct, assignment->key.local);
	struct datapath *dp = addresses->dp;
	struct tpp_error err;

	set_remove(&addresses->assigned, assignment);
	if (--address->assignments)
		return;
	if (dp->ops->address_del &&
	    dp->ops->address_del(dp, address->local, &err))
		warn_limited("%s", err.message);
	set_remove(&addresses->distinct, address);
}

int addresses_update(struct addresses *addresses, const struct nlmsghdr *nlh,
		     struct tpp_error *err)
{
	const struct nlattr *attrs[IFA_MAX + 1];
	const struct ifaddrmsg *ifa =
		tpp_attrs_of(nlh, sizeof(*ifa), attrs, IFA_MAX);
	struct assignment_key key = { 0 };
	struct assignment *assignment;

	if (!ifa ||
	    !address_of_attr(key.local, attrs[IFA_LOCAL] ?: attrs[IFA_ADDRESS]))
		return 0;
	key.ifindex = ifa->ifa_index;
	/* Only IPv4 lets one device have an address twice. */
	if (ifa->ifa_family == AF_INET) {
		address_of_attr(key.peer, attrs[IFA_ADDRESS]);
		key.prefix_len = ifa->ifa_prefixlen;
	}
	if (nlh->nlmsg_type == RTM_NEWADDR &&
	    !(ifa->ifa_flags & IFA_F_DADFAILED))
		return assign(addresses, &key, err);
	assignment = set_find(&addresses->assigned, &key);
	if (assignment)
		withdraw(addresses, assignment);
	return 0;
}

void addresses_sweep(struct addresses *addresses)
{
	set_for_each(struct assignment, assignment, &addresses->assigned)
		if (assignment->node.stale)
			withdraw(addresses, assignment);
}
