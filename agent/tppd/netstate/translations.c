// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Lookups over ctnetlink, and a short memory of them. */
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>

#include <tpp/units.h>

#include "common/util.h"
#include "core/base/inet.h"
#include "plugin/app.h"
#include "translations.h"

#define KERNEL_TIMEOUT_MS 1000
#define IPV4_OFFSET 12
#define PERIOD (TRANSLATIONS_PERIOD_MS * NS_PER_MS)
#define TRACKING "/proc/sys/net/netfilter/nf_conntrack_count"

void translations_close(struct translations *all)
{
	if (all->channel.buf)
		tpp_channel_close(&all->channel);
	free(all->known);
	free(all->batch);
}

/* Connection tracking knows a flow that has left by what would answer it. */
static void put_answer(struct nlmsghdr *nlh, const struct flow_ends *left)
{
	struct nlattr *tuple = mnl_attr_nest_start(nlh, CTA_TUPLE_REPLY);
	struct nlattr *part = mnl_attr_nest_start(nlh, CTA_TUPLE_IP);
	size_t skip = tpp_ip_family(left->src) == 4 ? IPV4_OFFSET : 0;

	mnl_attr_put(nlh, skip ? CTA_IP_V4_SRC : CTA_IP_V6_SRC,
		     sizeof(left->dst) - skip, left->dst + skip);
	mnl_attr_put(nlh, skip ? CTA_IP_V4_DST : CTA_IP_V6_DST,
		     sizeof(left->src) - skip, left->src + skip);
	mnl_attr_nest_end(nlh, part);
	part = mnl_attr_nest_start(nlh, CTA_TUPLE_PROTO);
	mnl_attr_put_u8(nlh, CTA_PROTO_NUM, left->proto);
	mnl_attr_put_u16(nlh, CTA_PROTO_SRC_PORT, htons(left->dport));
	mnl_attr_put_u16(nlh, CTA_PROTO_DST_PORT, htons(left->sport));
	mnl_attr_nest_end(nlh, part);
	mnl_attr_nest_end(nlh, tuple);
}

static void read_address(const struct nlattr *v4, const struct nlattr *v6,
			 uint8_t to[16])
{
	union tpp_addr addr = { 0 };
	__be32 word;

	if (tpp_attr_copy(v4, &word, sizeof(word)))
		tpp_addr_set4(&addr, word);
	else
		tpp_attr_copy(v6, &addr, sizeof(addr));
	memcpy(to, &addr, sizeof(addr));
}

static uint16_t read_port(const struct nlattr *attr)
{
	uint16_t port = 0;

	tpp_attr_copy(attr, &port, sizeof(port));
	return ntohs(port);
}

static void read_tuple(const struct nlattr *nest, struct flow_ends *ends)
{
	const struct nlattr *tuple[CTA_TUPLE_MAX + 1], *ip[CTA_IP_MAX + 1];
	const struct nlattr *proto[CTA_PROTO_MAX + 1];

	tpp_attrs_nested(nest, tuple, CTA_TUPLE_MAX);
	tpp_attrs_nested(tuple[CTA_TUPLE_IP], ip, CTA_IP_MAX);
	tpp_attrs_nested(tuple[CTA_TUPLE_PROTO], proto, CTA_PROTO_MAX);
	read_address(ip[CTA_IP_V4_SRC], ip[CTA_IP_V6_SRC], ends->src);
	read_address(ip[CTA_IP_V4_DST], ip[CTA_IP_V6_DST], ends->dst);
	ends->sport = read_port(proto[CTA_PROTO_SRC_PORT]);
	ends->dport = read_port(proto[CTA_PROTO_DST_PORT]);
}

static bool answers(const struct flow_ends *answer,
		    const struct flow_ends *flow)
{
	return answer->sport == flow->dport && answer->dport == flow->sport &&
	       !memcmp(answer->src, flow->dst, sizeof(flow->dst)) &&
	       !memcmp(answer->dst, flow->src, sizeof(flow->src));
}

/* The flow is the connection's reply if its far end began it. */
static int take_connection(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[CTA_MAX + 1];
	struct translation *found = arg;

	if (!tpp_attrs_of(nlh, sizeof(struct nfgenmsg), attrs, CTA_MAX) ||
	    !attrs[CTA_TUPLE_ORIG] || !attrs[CTA_TUPLE_REPLY])
		return 0;
	read_tuple(attrs[CTA_TUPLE_ORIG], &found->made);
	if (answers(&found->made, &found->left))
		read_tuple(attrs[CTA_TUPLE_REPLY], &found->made);
	return 0;
}

static int look_up(struct translations *all, struct translation *found,
		   struct tpp_error *err)
{
	_Alignas(struct nlmsghdr) char buf[256] = { 0 };
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);
	struct nfgenmsg *msg = mnl_nlmsg_put_extra_header(nlh, sizeof(*msg));
	int ret = 0;

	/* Asking would load connection tracking on a box that has none. */
	if (!all->channel.buf && access(TRACKING, F_OK))
		return 0;
	if (!all->channel.buf)
		ret = tpp_channel_open_kernel(&all->channel, NETLINK_NETFILTER,
					      KERNEL_TIMEOUT_MS, err);
	if (ret)
		return ret;
	nlh->nlmsg_type = NFNL_SUBSYS_CTNETLINK << 8 | IPCTNL_MSG_CT_GET;
	msg->nfgen_family =
		tpp_ip_family(found->left.src) == 4 ? AF_INET : AF_INET6;
	put_answer(nlh, &found->left);
	ret = tpp_channel_ask(&all->channel, nlh, take_connection, found, err);
	return ret == -ENOENT ? 0 : ret;
}

static bool may_look_up(struct translations *all, uint64_t now)
{
	if (all->period != now / PERIOD)
		all->lookups = 0;
	all->period = now / PERIOD;
	if (all->lookups++ < TRANSLATIONS_LOOKUPS_PER_PERIOD)
		return true;
	warn_limited(
		"more than %d flows a second: the rest keep the addresses that they have after NAT",
		TRANSLATIONS_LOOKUPS_PER_PERIOD);
	return false;
}

static const struct flow_ends *
find_at(struct translations *all, const struct tpp_record *record, uint64_t now)
{
	struct flow_ends left = { .sport = record->sport,
				  .dport = record->dport,
				  .proto = record->proto };
	struct translation *known;
	struct tpp_error err;

	if (!all->known)
		all->known = calloc(TRANSLATIONS_REMEMBERED, sizeof(*known));
	if (!all->known || !record->dport)
		return NULL;
	memcpy(left.src, record->src, sizeof(left.src));
	memcpy(left.dst, record->dst, sizeof(left.dst));
	known = &all->known[digest_of(&left, sizeof(left)) %
			    TRANSLATIONS_REMEMBERED];
	if (now >= known->until ||
	    memcmp(&known->left, &left, sizeof(left)) != 0) {
		if (!may_look_up(all, now))
			return NULL;
		*known = (struct translation){ left, left, now + PERIOD };
		if (look_up(all, known, &err))
			warn_limited(
				"cannot ask connection tracking, so results keep the addresses that they have after NAT: %s",
				err.message);
	}
	return memcmp(&known->made, &left, sizeof(left)) ? &known->made : NULL;
}

const struct flow_ends *translations_find(struct translations *all,
					  const struct tpp_record *record)
{
	return find_at(all, record, now_ns());
}

const void *translations_restore(struct translations *all, const void *records,
				 size_t len)
{
	const void *restored = records;
	uint64_t now = now_ns();

	for_each_record(record, records, len) {
		const struct flow_ends *made =
			record->kind == TPP_RECORD_ECHO ?
				find_at(all, record, now) :
				NULL;
		struct tpp_record *copy;

		if (made && !all->batch)
			all->batch = malloc(DATAPATH_BATCH);
		if (!made || !all->batch || len > DATAPATH_BATCH)
			continue;
		if (restored == records)
			restored = memcpy(all->batch, records, len);
		copy = (void *)((char *)all->batch +
				((const char *)record - (const char *)records));
		memcpy(copy->src, made->src, sizeof(copy->src));
		memcpy(copy->dst, made->dst, sizeof(copy->dst));
		copy->sport = made->sport;
		copy->dport = made->dport;
	}
	return restored;
}
