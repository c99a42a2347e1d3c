// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What a lab is asked to be, on a command line or in an experiment's file. */
#include <strings.h>

#include "cli/cli.h"
#include "management.h"

#define MIN_MTU 1280 /* the least that IPv6 takes */
#define MAX_MTU 65535

struct lab_settings lab_asked = LAB_DEFAULT_SETTINGS;

static int opt_link_rate(const struct option_spec *spec, const char *text)
{
	uint64_t *rate = spec->target;

	if (!strcasecmp(text, "none")) {
		*rate = 0;
		return 0;
	}
	if (opt_rate(spec, text))
		return EXIT_MISUSE;
	if (*rate < LAB_MIN_RATE || *rate > LAB_MAX_RATE)
		return cli_misuse(
			"--rate %s is out of range: give 8kbit to 100gbit, or none",
			text);
	return 0;
}

const struct option_spec lab_options[] = {
	OPT_CUSTOM("rate", "R|none", opt_link_rate, &lab_asked.rate,
		   "speed of each switch's output ports (default 100mbit)"),
	OPT_CUSTOM(
		"queue", "SIZE", opt_size, &lab_asked.queue,
		"the size of each port's queue (default: 20 ms at its speed, and at least 128kb)"),
	OPT_CUSTOM(
		"ecn", "SIZE", opt_size, &lab_asked.ecn,
		"mark packets with ECN when a queue is deeper than SIZE, and make DCTCP available"),
	OPT_TIME("delay", "T", &lab_asked.delay, 0, LAB_MAX_DELAY,
		 "one-way delay of every link (default none)"),
	OPT_TIME(
		"host-delay", "T", &lab_asked.host_delay, 0, LAB_MAX_DELAY,
		"one-way delay of the hosts' links (default: the same as --delay)"),
	OPT_UINT("mtu", "N", &lab_asked.mtu, MIN_MTU, MAX_MTU,
		 "MTU of every link (default 1500)"),
	OPT_CHOICE("switch", "router|bridge|ovs", &lab_asked.switch_kind,
		   lab_switch_names, "kind of switch (default router)"),
	OPT_CHOICE(
		"datapath", "bpf|kmod|mixed|none", &lab_asked.datapath,
		lab_datapath_names,
		"the datapath (default: kmod if the module is loaded, else bpf)"),
	OPT_ON_OFF("offloads", &lab_asked.offloads,
		   "segmentation and checksum offloads (default on)"),
	OPT_ON_OFF(
		"proof", &lab_asked.proof,
		"wrap a flow only once that is proven safe; with off, wrap it from its first packet (default on)"),
	OPT_FLAG(
		"edge", &lab_asked.edge,
		"run no TPP on the hosts, and have their switches stamp for them"),
	OPT_UINT("brokers", "1|3", &lab_asked.brokers, 1, LAB_MAX_BROKERS,
		 "make it a cluster, with this many NATS servers"),
	OPT_END
};

static int settle_queue(void)
{
	uint64_t least = 2ULL * lab_asked.mtu;

	lab_asked.is_queue_given |= opt_given("queue");
	if (!lab_asked.is_queue_given) {
		lab_asked.queue = lab_default_queue(lab_asked.rate);
	} else if (!lab_asked.rate) {
		return cli_misuse(
			"with --rate none nothing queues: drop --queue, or give a rate");
	} else if (lab_asked.queue < least || lab_asked.queue > LAB_MAX_QUEUE) {
		return cli_misuse(
			"--queue is out of range: give %llu bytes (twice the MTU) to 1gb",
			(unsigned long long)least);
	}
	return 0;
}

static int check_ecn(void)
{
	if (!lab_asked.ecn && !opt_given("ecn"))
		return 0;
	if (!lab_asked.rate)
		return cli_misuse(
			"with --rate none nothing queues: drop --ecn, or give a rate");
	if (!lab_asked.ecn || lab_asked.ecn >= lab_asked.queue)
		return cli_misuse(
			"--ecn is out of range: give more than 0, and less than the queue of %llu bytes",
			(unsigned long long)lab_asked.queue);
	return 0;
}

int lab_options_end(void)
{
	lab_asked.is_rate_given |= opt_given("rate");
	lab_asked.is_delay_given |= opt_given("delay");
	lab_asked.is_host_delay_given |= opt_given("host-delay");
	lab_asked.is_mtu_given |= opt_given("mtu");
	if (lab_asked.brokers == 2)
		return cli_misuse(
			"two brokers have no majority once one fails: give --brokers 1 or 3");
	return settle_queue() ?: check_ecn();
}

static void settle_port(const struct lab_settings *settings, struct port *port)
{
	if (settings->is_rate_given)
		port->rate = 0;
	if (settings->is_mtu_given || !port->mtu)
		port->mtu = settings->mtu;
	if (settings->is_delay_given || settings->delay)
		port->delay = settings->delay;
	if (settings->is_host_delay_given &&
	    (port->node->is_host || port->peer->node->is_host))
		port->delay = settings->host_delay;
	if (*port->nic)
		port->delay = 0;
}

void lab_settle(struct lab *lab)
{
	struct lab_settings *settings = &lab->settings;
	struct link *first = lab->topology.links;
	bool one_rate = true, one_delay = true, one_mtu = true;
	unsigned int undelayed = 0;

	for (struct link *link = first; link < first + lab->topology.link_count;
	     link++) {
		undelayed += *link->a.nic && (link->a.delay || settings->delay);
		settle_port(settings, &link->a);
		settle_port(settings, &link->b);
		one_rate &= link->a.rate == first->a.rate;
		one_delay &= link->a.delay == first->a.delay;
		one_mtu &= link->a.mtu == first->a.mtu;
	}
	if (undelayed)
		cli_warn("%u links are real cables, and get no added delay",
			 undelayed);
	/* What a file gives every link is the lab's own. */
	if (one_rate && first->a.rate) {
		settings->rate = first->a.rate;
		if (!settings->is_queue_given)
			settings->queue = lab_default_queue(settings->rate);
	}
	if (one_delay)
		settings->delay = first->a.delay;
	if (one_mtu)
		settings->mtu = first->a.mtu;
}
