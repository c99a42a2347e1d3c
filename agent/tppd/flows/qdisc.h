/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The qdiscs that pace a host's flows, over rtnetlink. */
#ifndef TPPD_FLOWS_QDISC_H
#define TPPD_FLOWS_QDISC_H

#include "base/capacity.h"
#include "datapath/datapath.h"
#include "qdisc/roots.h"

struct qdisc_port {
	struct roots *roots;
	struct tc_device dev;
	enum tpp_pacing mode;
	bool taken;
};

/*
 * Uses the port's fq if it has one. In place of the kernel's default it puts fq,
 * or where there is none, HTB. Any other qdisc is its owner's: -EBUSY.
 */
int qdisc_install(struct qdisc_port *port, struct tpp_error *err);
void qdisc_remove(struct qdisc_port *port);

/* Makes or changes a class of the HTB. A rate of 0 is no limit. */
int qdisc_set_rate(const struct qdisc_port *port, uint32_t classid,
		   uint32_t kbit, struct tpp_error *err);
/* Has the class cut GSO packets of more than `bytes` into their segments. */
int qdisc_set_burst(const struct qdisc_port *port, uint32_t classid,
		    uint32_t bytes, struct tpp_error *err);

#endif /* TPPD_FLOWS_QDISC_H */
