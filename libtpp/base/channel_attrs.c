// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads the attributes of the kernel's own netlink families. */
#include <string.h>

#include <libmnl/libmnl.h>

#include "channel.h"

void tpp_attrs_index(const void *start, size_t len, const struct nlattr **attrs,
		     unsigned int max)
{
	const struct nlattr *attr;

	for (unsigned int i = 0; i <= max; i++)
		attrs[i] = NULL;
	for (size_t at = 0; at < len; at += MNL_ALIGN(attr->nla_len)) {
		attr = (const void *)((const char *)start + at);
		if (!mnl_attr_ok(attr, (int)(len - at)))
			break;
		if (mnl_attr_get_type(attr) <= max)
			attrs[mnl_attr_get_type(attr)] = attr;
	}
}

const void *tpp_attrs_of(const struct nlmsghdr *nlh, size_t header,
			 const struct nlattr **attrs, unsigned int max)
{
	bool whole = nlh->nlmsg_len >= NLMSG_SPACE(header);

	tpp_attrs_index(mnl_nlmsg_get_payload_offset(nlh, header),
			whole ? nlh->nlmsg_len - NLMSG_SPACE(header) : 0, attrs,
			max);
	return whole ? mnl_nlmsg_get_payload(nlh) : NULL;
}

void tpp_attrs_nested(const struct nlattr *nest, const struct nlattr **attrs,
		      unsigned int max)
{
	tpp_attrs_index(nest ? mnl_attr_get_payload(nest) : NULL,
			nest ? mnl_attr_get_payload_len(nest) : 0, attrs, max);
}

bool tpp_attr_copy(const struct nlattr *attr, void *to, size_t size)
{
	if (!attr || mnl_attr_get_payload_len(attr) < size)
		return false;
	memcpy(to, mnl_attr_get_payload(attr), size);
	return true;
}

uint32_t tpp_attr_u32(const struct nlattr *attr)
{
	uint32_t value = 0;

	tpp_attr_copy(attr, &value, sizeof(value));
	return value;
}

const char *tpp_attr_string(const struct nlattr *attr)
{
	if (!attr || mnl_attr_validate(attr, MNL_TYPE_NUL_STRING))
		return "";
	return mnl_attr_get_str(attr);
}
