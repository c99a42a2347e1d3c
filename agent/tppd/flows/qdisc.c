// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Installs fq or HTB on a port, and sets the HTB's classes. */
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <tpp_slots.h>

#include "common/util.h"
#include "qdisc.h"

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
	ret = root_take(port->roots, dev, TPP_PACER_HANDLE, &found, NULL, err);
	if (ret)
		return ret;
	port->taken = true;
	port->mode = strcmp(found.kind, "htb") ? TPP_PACING_TIMES :
						 TPP_PACING_CLASSES;
	/* An earlier tppd's is kept, for the packets that wait in it. */
	if (found.handle == TPP_PACER_HANDLE || root_is_fq(&found))
		return 0;
	ret = add_fq(dev, err);
	if (ret == -ENOENT) {
		port->mode = TPP_PACING_CLASSES;
		ret = tc_add_htb(dev, TPP_PACER_HANDLE, 0, FQ_FLOW_PACKETS,
				 err);
	}
	return ret ? tpp_fail(err, ret,
			      "cannot pace flows on %s with fq or HTB: %s",
			      dev->name, err->message) :
		     0;
}

void qdisc_remove(struct qdisc_port *port)
{
	if (port->taken)
		root_give_back(port->roots, &port->dev, TPP_PACER_HANDLE);
	port->taken = false;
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
