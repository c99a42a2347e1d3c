// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Builds rtnetlink's messages about qdiscs and classes. */
#include <string.h>
#include <sys/param.h>

#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "common/util.h"
#include "tc.h"

/* Bytes a second at which any packet takes less than a nanosecond. */
#define NO_LIMIT 1000000000000000ULL
/* libmnl may leave padding as it finds it, but only short messages have any. */
#define CLEARED 512

void tc_begin(struct tc_message *m, const struct tc_device *dev, uint16_t type,
	      uint32_t parent, uint32_t handle, const char *kind)
{
	struct tcmsg *tc;

	memset(m->buf, 0, CLEARED);
	m->dev = dev;
	m->nlh = mnl_nlmsg_put_header(m->buf);
	m->nlh->nlmsg_type = type;
	m->options = NULL;
	tc = mnl_nlmsg_put_extra_header(m->nlh, sizeof(*tc));
	tc->tcm_ifindex = (int)dev->ifindex;
	tc->tcm_parent = parent;
	tc->tcm_handle = handle;
	if (!kind)
		return;
	m->nlh->nlmsg_flags = NLM_F_CREATE | NLM_F_REPLACE;
	mnl_attr_put_strz(m->nlh, TCA_KIND, kind);
	m->options = mnl_attr_nest_start(m->nlh, TCA_OPTIONS);
}

int tc_finish(struct tc_message *m, struct tpp_error *err)
{
	if (m->options)
		mnl_attr_nest_end(m->nlh, m->options);
	return tpp_channel_ask(m->dev->channel, m->nlh, NULL, NULL, err);
}

int tc_dump(const struct tc_device *dev, uint16_t type, tpp_channel_fn fn,
	    void *arg, struct tpp_error *err)
{
	struct tc_message m;
	int ret;

	tc_begin(&m, dev, type, 0, 0, NULL);
	m.nlh->nlmsg_flags = NLM_F_DUMP;
	ret = tpp_channel_ask(dev->channel, m.nlh, fn, arg, err);
	return ret == -EINTR ? 0 : ret;
}

struct survey {
	uint32_t ifindex;
	struct tc_root *root;
};

static int take_qdisc(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[TCA_STAB + 1];
	const struct tcmsg *tc =
		tpp_attrs_of(nlh, sizeof(*tc), attrs, TCA_STAB);
	const struct nlattr *options = attrs[TCA_OPTIONS];
	const char *kind = tpp_attr_string(attrs[TCA_KIND]);
	const struct survey *survey = arg;
	struct tc_root *root = survey->root;

	if (!tc || (uint32_t)tc->tcm_ifindex != survey->ifindex ||
	    tc->tcm_parent == TC_H_INGRESS)
		return 0;
	if (tc->tcm_parent == TC_H_ROOT) {
		root->handle = tc->tcm_handle;
		root->size_table = attrs[TCA_STAB];
		strncpy(root->kind, kind, sizeof(root->kind) - 1);
		if (options && options->nla_len <= sizeof(root->options))
			memcpy(&root->options, options, options->nla_len);
	} else if (!strcmp(kind, "fq")) {
		root->fq++;
	} else {
		root->others++;
	}
	return 0;
}

int tc_look(const struct tc_device *dev, struct tc_root *root,
	    struct tpp_error *err)
{
	struct survey survey = { dev->ifindex, root };

	memset(root, 0, sizeof(*root));
	return tc_dump(dev, RTM_GETQDISC, take_qdisc, &survey, err);
}

void tc_delete_root(const struct tc_device *dev, uint32_t handle)
{
	struct tc_message m;

	tc_begin(&m, dev, RTM_DELQDISC, TC_H_ROOT, handle, NULL);
	tc_finish(&m, NULL);
}

int tc_add_htb(const struct tc_device *dev, uint32_t handle, uint16_t fallback,
	       uint32_t direct_packets, struct tpp_error *err)
{
	struct tc_htb_glob init = { .version = TC_HTB_PROTOVER,
				    .rate2quantum = 10,
				    .defcls = fallback };
	struct tc_message m;

	tc_begin(&m, dev, RTM_NEWQDISC, TC_H_ROOT, handle, "htb");
	mnl_attr_put(m.nlh, TCA_HTB_INIT, sizeof(init), &init);
	mnl_attr_put_u32(m.nlh, TCA_HTB_DIRECT_QLEN, direct_packets);
	return tc_finish(&m, err);
}

static uint64_t bytes_a_second(uint64_t rate)
{
	return rate ? rate / 8 : NO_LIMIT;
}

static struct tc_ratespec ratespec(uint64_t rate)
{
	return (struct tc_ratespec){ .linklayer = TC_LINKLAYER_ETHERNET,
				     .rate = MIN(bytes_a_second(rate),
						 UINT32_MAX) };
}

int tc_set_class(const struct tc_device *dev, const struct tc_class *class,
		 struct tpp_error *err)
{
	struct tc_htb_opt options = {
		.rate = ratespec(class->own.rate),
		.ceil = ratespec(class->ceiling.rate),
		.buffer = MIN(TC_TICKS(class->own.depth_ns), UINT32_MAX),
		.cbuffer = MIN(TC_TICKS(class->ceiling.depth_ns), UINT32_MAX),
		.quantum = class->quantum,
		.prio = class->rank,
	};
	struct tc_message m;

	tc_begin(&m, dev, RTM_NEWTCLASS, class->parent, class->id, "htb");
	mnl_attr_put(m.nlh, TCA_HTB_PARMS, sizeof(options), &options);
	mnl_attr_put_u64(m.nlh, TCA_HTB_RATE64,
			 bytes_a_second(class->own.rate));
	mnl_attr_put_u64(m.nlh, TCA_HTB_CEIL64,
			 bytes_a_second(class->ceiling.rate));
	return tc_finish(&m, err);
}

/*
 * HTB sends a GSO packet whole, and TBF cuts one that passes its burst. This one
 * does nothing else: with no limit, even a packet from before the burst was
 * lowered needs no tokens.
 */
int tc_set_queue(const struct tc_device *dev, uint32_t classid,
		 uint32_t longest, uint32_t limit, struct tpp_error *err)
{
	struct tc_tbf_qopt cutter = { .rate = ratespec(0), .limit = limit };
	struct tc_message m;

	tc_begin(&m, dev, RTM_NEWQDISC, classid, 0, "tbf");
	mnl_attr_put(m.nlh, TCA_TBF_PARMS, sizeof(cutter), &cutter);
	mnl_attr_put_u64(m.nlh, TCA_TBF_RATE64, NO_LIMIT);
	mnl_attr_put_u32(m.nlh, TCA_TBF_BURST, longest);
	return tc_finish(&m, err);
}
