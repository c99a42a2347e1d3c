// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Installs fq or HTB on a port, and sets the HTB's classes. */
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <tpp_slots.h>

#include "qdisc.h"
#include "util.h"

/* Several sockets' whole buffers, so that senders wait and lose nothing. */
#define FQ_FLOW_PACKETS 10000
#define FQ_PACKETS 100000
#define CLASS_QUEUE_BYTES (8 << 20)
/* What a late timer may make up for. */
#define CLASS_CREDIT NS_PER_MS
#define CLASS_QUANTUM 65536

static int add_fq(const struct tc_device *dev, struct tpp_error *err)
{
	struct tc_message m;

	tc_begin(&m, dev, RTM_NEWQDISC, TC_H_ROOT, TPP_PACER_HANDLE, "fq");
	mnl_attr_put_u32(m.nlh, TCA_FQ_PLIMIT, FQ_PACKETS);
	mnl_attr_put_u32(m.nlh, TCA_FQ_FLOW_PLIMIT, FQ_FLOW_PACKETS);
	return tc_finish(&m, err);
}

int qdisc_install(struct qdisc_port *port, struct tpp_error *err)
{
	const struct tc_device *dev = &port->dev;
	struct tc_root found;
	int ret = tc_look(dev, &found, err);

	if (ret)
		return ret;
	port->mode = TPP_PACING_TIMES;
	/* An earlier tppd's is kept, for the packets that wait in it. */
	if (found.handle == TPP_PACER_HANDLE) {
		if (!strcmp(found.kind, "htb"))
			port->mode = TPP_PACING_CLASSES;
		port->ours = true;
		return 0;
	}
	if (!strcmp(found.kind, "fq") ||
	    (!strcmp(found.kind, "mq") && found.fq && !found.others))
		return 0;
	if (found.handle == TPP_RESERVED_HANDLE)
		return tpp_fail(
			err, -EBUSY,
			"cannot pace flows on %s while a reservation starts there; release that first",
			dev->name);
	if (found.handle)
		return tpp_fail(
			err, -EBUSY,
			"cannot pace flows on %s, which has a %s qdisc of its own; remove that, or use fq",
			dev->name, found.kind);
	ret = add_fq(dev, err);
	if (ret == -ENOENT) {
		port->mode = TPP_PACING_CLASSES;
		ret = tc_add_htb(dev, TPP_PACER_HANDLE, 0, FQ_FLOW_PACKETS,
				 err);
	}
	port->ours = !ret;
	return ret ? tpp_fail(err, ret,
			      "cannot pace flows on %s with fq or HTB: %s",
			      dev->name, err->message) :
		     0;
}

void qdisc_remove(struct qdisc_port *port)
{
	if (port->ours)
		tc_delete_root(&port->dev, TPP_PACER_HANDLE);
	port->ours = false;
}

int qdisc_set_rate(const struct qdisc_port *port, uint32_t classid,
		   uint32_t kbit, struct tpp_error *err)
{
	const struct tc_bucket bucket = { kbit * 1000ULL, CLASS_CREDIT };
	const struct tc_class class = { TPP_PACER_HANDLE, classid, bucket,
					bucket, .quantum = CLASS_QUANTUM };

	return tc_set_class(&port->dev, &class, err);
}

int qdisc_set_burst(const struct qdisc_port *port, uint32_t classid,
		    uint32_t bytes, struct tpp_error *err)
{
	return tc_set_queue(&port->dev, classid, bytes, CLASS_QUEUE_BYTES, err);
}
