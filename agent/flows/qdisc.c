// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Installs fq or HTB on a port, and sets the HTB's classes. */
#include <string.h>
#include <sys/param.h>

#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "qdisc.h"
#include "util.h"

#define MESSAGE_MAX 512
/* Several sockets' whole buffers, so that senders wait and lose nothing. */
#define FQ_FLOW_PACKETS 10000
#define FQ_PACKETS 100000
#define CLASS_QUEUE_BYTES (8 << 20)
/* What a late timer may make up for, in the scheduler's ticks of 64 ns. */
#define CLASS_CREDIT (NS_PER_MS / 64)
#define CLASS_QUANTUM 65536
/* Bytes a second at which any packet takes less than a nanosecond. */
#define NO_LIMIT 1000000000000000ULL

struct message {
	_Alignas(struct nlmsghdr) char buf[MESSAGE_MAX];
	struct nlmsghdr *nlh;
	struct nlattr *options;
};

static void begin(struct message *m, uint16_t type, uint32_t ifindex,
		  uint32_t parent, uint32_t handle, const char *kind)
{
	struct tcmsg *tc;

	memset(m->buf, 0, sizeof(m->buf));
	m->nlh = mnl_nlmsg_put_header(m->buf);
	m->nlh->nlmsg_type = type;
	m->options = NULL;
	tc = mnl_nlmsg_put_extra_header(m->nlh, sizeof(*tc));
	tc->tcm_ifindex = (int)ifindex;
	tc->tcm_parent = parent;
	tc->tcm_handle = handle;
	if (!kind)
		return;
	m->nlh->nlmsg_flags = NLM_F_CREATE | NLM_F_REPLACE;
	mnl_attr_put_strz(m->nlh, TCA_KIND, kind);
	m->options = mnl_attr_nest_start(m->nlh, TCA_OPTIONS);
}

static int finish(struct message *m, const struct qdisc_port *port,
		  struct tpp_error *err)
{
	if (m->options)
		mnl_attr_nest_end(m->nlh, m->options);
	return tpp_channel_ask(port->channel, m->nlh, NULL, NULL, err);
}

struct survey {
	uint32_t ifindex;
	uint32_t handle; /* the root's */
	char kind[IF_NAMESIZE];
	unsigned int fq, others; /* below it */
};

static int take_qdisc(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[TCA_KIND + 1];
	const struct tcmsg *tc =
		tpp_attrs_of(nlh, sizeof(*tc), attrs, TCA_KIND);
	const char *kind = tpp_attr_string(attrs[TCA_KIND]);
	struct survey *survey = arg;

	if (!tc || (uint32_t)tc->tcm_ifindex != survey->ifindex ||
	    tc->tcm_parent == TC_H_INGRESS)
		return 0;
	if (tc->tcm_parent == TC_H_ROOT) {
		survey->handle = tc->tcm_handle;
		strncpy(survey->kind, kind, sizeof(survey->kind) - 1);
	} else if (!strcmp(kind, "fq")) {
		survey->fq++;
	} else {
		survey->others++;
	}
	return 0;
}

static int look(const struct qdisc_port *port, struct survey *survey,
		struct tpp_error *err)
{
	struct message m;
	int ret;

	*survey = (struct survey){ .ifindex = port->ifindex };
	begin(&m, RTM_GETQDISC, 0, 0, 0, NULL);
	m.nlh->nlmsg_flags = NLM_F_DUMP;
	ret = tpp_channel_ask(port->channel, m.nlh, take_qdisc, survey, err);
	return ret == -EINTR ? 0 : ret;
}

/* Naming the handle leaves alone any qdisc that has replaced ours. */
static void delete_ours(const struct qdisc_port *port)
{
	struct message m;

	begin(&m, RTM_DELQDISC, port->ifindex, TC_H_ROOT, TPP_PACER_HANDLE,
	      NULL);
	finish(&m, port, NULL);
}

static int add_fq(const struct qdisc_port *port, struct tpp_error *err)
{
	struct message m;

	begin(&m, RTM_NEWQDISC, port->ifindex, TC_H_ROOT, TPP_PACER_HANDLE,
	      "fq");
	mnl_attr_put_u32(m.nlh, TCA_FQ_PLIMIT, FQ_PACKETS);
	mnl_attr_put_u32(m.nlh, TCA_FQ_FLOW_PLIMIT, FQ_FLOW_PACKETS);
	return finish(&m, port, err);
}

/* With no default class, what we do not classify is sent at once. */
static int add_htb(const struct qdisc_port *port, struct tpp_error *err)
{
	struct tc_htb_glob init = { .version = TC_HTB_PROTOVER,
				    .rate2quantum = 10 };
	struct message m;

	begin(&m, RTM_NEWQDISC, port->ifindex, TC_H_ROOT, TPP_PACER_HANDLE,
	      "htb");
	mnl_attr_put(m.nlh, TCA_HTB_INIT, sizeof(init), &init);
	mnl_attr_put_u32(m.nlh, TCA_HTB_DIRECT_QLEN, FQ_FLOW_PACKETS);
	return finish(&m, port, err);
}

int qdisc_install(struct qdisc_port *port, struct tpp_error *err)
{
	struct survey found;
	int ret = look(port, &found, err);

	if (ret)
		return ret;
	port->mode = TPP_PACING_TIMES;
	if (found.handle == TPP_PACER_HANDLE)
		delete_ours(port);
	else if (!strcmp(found.kind, "fq") ||
		 (!strcmp(found.kind, "mq") && found.fq && !found.others))
		return 0;
	else if (found.handle)
		return tpp_fail(
			err, -EBUSY,
			"cannot pace flows on %s, which has a %s qdisc of its own; remove that, or use fq",
			port->name, found.kind);
	ret = add_fq(port, err);
	if (ret == -ENOENT) {
		port->mode = TPP_PACING_CLASSES;
		ret = add_htb(port, err);
	}
	port->ours = !ret;
	return ret ? tpp_fail(err, ret,
			      "cannot pace flows on %s with fq or HTB: %s",
			      port->name, err->message) :
		     0;
}

void qdisc_remove(struct qdisc_port *port)
{
	if (port->ours)
		delete_ours(port);
	port->ours = false;
}

static struct tc_ratespec ratespec(uint64_t bytes_a_second)
{
	return (struct tc_ratespec){ .linklayer = TC_LINKLAYER_ETHERNET,
				     .rate = MIN(bytes_a_second, UINT32_MAX) };
}

int qdisc_set_rate(const struct qdisc_port *port, uint32_t classid,
		   uint32_t kbit, struct tpp_error *err)
{
	uint64_t rate = kbit ? kbit * 125ULL : NO_LIMIT;
	struct tc_htb_opt class = { .rate = ratespec(rate),
				    .ceil = ratespec(rate),
				    .buffer = CLASS_CREDIT,
				    .cbuffer = CLASS_CREDIT,
				    .quantum = CLASS_QUANTUM };
	struct message m;

	begin(&m, RTM_NEWTCLASS, port->ifindex, TPP_PACER_HANDLE, classid,
	      "htb");
	mnl_attr_put(m.nlh, TCA_HTB_PARMS, sizeof(class), &class);
	mnl_attr_put_u64(m.nlh, TCA_HTB_RATE64, rate);
	mnl_attr_put_u64(m.nlh, TCA_HTB_CEIL64, rate);
	return finish(&m, port, err);
}

/*
 * HTB sends a GSO packet whole, and TBF cuts one that passes its burst. This one
 * does nothing else: with no limit, even a packet from before the burst was
 * lowered needs no tokens.
 */
int qdisc_set_burst(const struct qdisc_port *port, uint32_t classid,
		    uint32_t bytes, struct tpp_error *err)
{
	struct tc_tbf_qopt cutter = { .rate = ratespec(NO_LIMIT),
				      .limit = CLASS_QUEUE_BYTES };
	struct message m;

	begin(&m, RTM_NEWQDISC, port->ifindex, classid, 0, "tbf");
	mnl_attr_put(m.nlh, TCA_TBF_PARMS, sizeof(cutter), &cutter);
	mnl_attr_put_u64(m.nlh, TCA_TBF_RATE64, NO_LIMIT);
	mnl_attr_put_u32(m.nlh, TCA_TBF_BURST, bytes);
	return finish(&m, port, err);
}
