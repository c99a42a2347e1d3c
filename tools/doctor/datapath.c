// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Checks of the running datapath and its configuration. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <tpp_counters.h>

#include "cli/cli.h"
#include "cli/counters.h"
#include "cli/session.h"
#include "cli/show.h"
#include "doctor.h"

#define COUNTER_WATCH_US 250000
#define HASH_POLICY_PORTS 1
#define HASH_POLICY_CUSTOM 3
#define HASH_FIELD_SOURCE_PORT 0x10

struct port_tally {
	unsigned int ports, fabric, faulty;
};

struct peer_tally {
	unsigned int peers, silent, old;
	char example[TPP_TEXT_LEN], old_example[TPP_TEXT_LEN];
	struct {
		unsigned int peers;
		struct tpp_peer_info example;
	} skips[TPP_WHY_COUNT];
};

static const struct {
	const char *counter;
	const char *mend;
} troubles[] = {
	{ "skip_no_prefix",
	  "add the destination's network with 'tpp prefix add', or narrow the rule's filter" },
	{ "skip_no_peer",
	  "'tpp peers' shows which receivers do not answer; start tppd on them" },
	{ "skip_no_room",
	  "give the rule fewer --hops, or raise the MTU; for TCP, add the rule before connections open, or set tcp_room" },
	{ "skip_shape",
	  "this is harmless; narrow the rule's filter if you do not want these packets counted" },
	{ "skip_offload",
	  "turn the port's segmentation offloads off with ethtool -K; kTLS and IPsec are stamped only if they encrypt before the port" },
	{ "skip_no_memory", "free some memory, or stamp towards fewer peers" },
	{ "skip_no_socket",
	  "add the rule with --carrier auto, which uses the UDP wrapper where it cannot use the TCP option, or narrow its filter to this node's own TCP" },
	{ "skip_stalled",
	  "let TCP option 253 pass the firewalls on the path; the UDP wrapper is no help with a firewall that tracks TCP" },
	{ "skip_unanswered",
	  "let UDP port 26214 pass on every path, without NAT, and run tppd on every server with that address" },
	{ "skip_diverted",
	  "look for anycast, a port forward, or routing or DSCP marking by TCP or UDP port; only the TCP option works on such a path" },
	{ "skip_delayed",
	  "look for a traffic shaper that classifies by TCP or UDP port, or for an ECMP path that is much slower than the others" },
	{ "skip_anycast",
	  "leave anycast addresses out of the filters of 'tpp balance add', and upgrade receivers of release 0.1" },
	{ "skip_old_box",
	  "upgrade the receiver and every switch on the way, or do without MAX, MIN, SUM, ADD and comparisons" },
	{ "skip_copy_limit",
	  "stamp fewer packets with --sample, or set the port's real speed with 'tpp port set DEV --capacity'" },
	{ "skip_qdisc",
	  "classify by packet mark instead, with tc's fw filter, which also works on wrapped packets" },
	{ "option_yielded",
	  "this is harmless during loss; to see MPTCP, MD5 or TCP-AO connections, give them a rule with --carrier udp" },
	{ "option_malformed",
	  "capture TCP and filter on tpp.malformed in Wireshark to find the sender" },
	{ "option_blanked",
	  "check the roles in 'tpp port list', or remove the guest's own rules" },
	{ "probes_limited",
	  "narrow the rules or prefixes to fewer peers, or use --carrier tcp, which needs no probes" },
	{ "last_hop_missed",
	  "see what drops or delays packets between this node's fabric and edge ports" },
	{ "results_lost", "stamp fewer packets, with --sample" },
	{ "faults",
	  "check that 'tpp app list' grants the addresses that the program uses, and for a write that 'tpp status' shows writes on" },
	{ "overflows", "give the sender's rule more --hops" },
	{ "no_next_hop",
	  "check 'ip neighbour'; a router can steer packets only to a port that has exactly one resolved neighbour" },
	{ "malformed",
	  "capture UDP port 26214 to find the sender; this is harmless if another program uses that port" },
	{ "drop_mismatch", "look for NAT between here and the sender" },
	{ "drop_untrusted", "check the roles in 'tpp port list'" },
	{ "drop_unprivileged", "send probes as root" },
	{ "drop_strip_failed", "give the sender's rule --carrier udp" },
	{ "reply_refused",
	  "add the requester's network with 'tpp prefix add'; if small packets get no echo, give their rule --carrier udp" },
	{ "reply_limited", "raise reply_rate, or echo fewer packets" },
};

static int check_port(const struct tpp_port_info *port, void *arg)
{
	struct port_tally *tally = arg;
	const char *fault = NULL, *mend = NULL;

	tally->ports++;
	tally->fabric += port->role == TPP_ROLE_FABRIC;
	if (!(port->status & TPP_LINK_ENABLED)) {
		fault = "is down";
		mend = "bring it up with 'ip link set DEV up'";
	} else if (!(port->status & TPP_LINK_CARRIER)) {
		fault = "has no carrier";
		mend = "check its cable, and the port at the other end";
	} else if (port->role == TPP_ROLE_FABRIC && !port->capacity) {
		fault = "has no known capacity, so programs cannot read its load";
		mend = "give it a capacity in tppd's configuration, or with 'tpp port set'";
	}
	if (fault) {
		doctor_report("ports", VERDICT_WARN, mend, "%s %s", port->name,
			      fault);
		tally->faulty++;
	}
	return 0;
}

static int check_ports(struct port_tally *tally, struct tpp_error *err)
{
	if (tpp_port_list(session(), check_port, tally, err))
		return -1;
	if (!tally->ports)
		doctor_report(
			"ports", VERDICT_WARN,
			"list ports in tppd's configuration, or use 'tpp port set'",
			"no port has a role, so no packet is touched");
	else if (!tally->faulty)
		doctor_report("ports", VERDICT_OK, NULL, "%u of %u up",
			      tally->ports, tally->ports);
	return 0;
}

static int count_prefix(const struct tpp_prefix_info *prefix, void *arg)
{
	(void)prefix;
	++*(unsigned int *)arg;
	return 0;
}

static int check_prefixes(struct tpp_error *err)
{
	unsigned int count = 0;

	if (tpp_prefix_list(session(), count_prefix, &count, err))
		return -1;
	if (count)
		doctor_report("prefixes", VERDICT_OK, NULL, "%u configured",
			      count);
	else
		doctor_report(
			"prefixes", VERDICT_WARN,
			"list your networks' prefixes in tppd's configuration, or use 'tpp prefix add'",
			"no prefix is configured, so nothing is stamped and no probe is answered");
	return 0;
}

/* -1 if the kernel has no such setting. */
static long read_sysctl(const char *family, const char *name)
{
	char *path = cli_format("/proc/sys/net/%s/%s", family, name);
	FILE *file = fopen(path, "re");
	long value = -1;
	char line[32];

	free(path);
	if (!file)
		return -1;
	if (fgets(line, sizeof(line), file))
		value = strtol(line, NULL, 10);
	fclose(file);
	return value;
}

static void check_ecmp(const char *family)
{
	long policy = read_sysctl(family, "fib_multipath_hash_policy");
	long fields = read_sysctl(family, "fib_multipath_hash_fields");
	char *mend;

	if (policy < 0 || read_sysctl(family, "conf/all/forwarding") <= 0)
		return;
	if (policy == HASH_POLICY_PORTS ||
	    (policy == HASH_POLICY_CUSTOM && fields & HASH_FIELD_SOURCE_PORT)) {
		doctor_report("ecmp", VERDICT_OK, NULL,
			      "%s multipath routes hash on ports", family);
		return;
	}
	mend = cli_format("sysctl -w net.%s.fib_multipath_hash_policy=1",
			  family);
	doctor_report(
		"ecmp", VERDICT_WARN, mend,
		"%s multipath routes ignore ports, so 'tpp trace' may miss paths",
		family);
	free(mend);
}

static void check_switch(const struct tpp_switch_info *info)
{
	if (!info->id)
		doctor_report(
			"switch", VERDICT_WARN,
			"set switch_id in tppd's configuration, or use 'tpp switch set --id'",
			"this node has fabric ports but no Switch:ID");
	check_ecmp("ipv4");
	check_ecmp("ipv6");
}

static int count_peer(const struct tpp_peer_info *peer, void *arg)
{
	struct peer_tally *tally = arg;

	tally->peers++;
	if (!peer->alive && !tally->silent++)
		tpp_ip_format(peer->remote, tally->example);
	if (peer->alive && peer->wrapper_only && !peer->confirms &&
	    !tally->old++)
		tpp_ip_format(peer->remote, tally->old_example);
	for (unsigned int why = 0; why < TPP_WHY_COUNT; why++)
		if ((peer->skips & 1U << why) && !tally->skips[why].peers++)
			tally->skips[why].example = *peer;
	return 0;
}

static const char *mend_for(const char *counter)
{
	for (size_t i = 0; i < ARRAY_SIZE(troubles); i++)
		if (!strcmp(troubles[i].counter, counter))
			return troubles[i].mend;
	return NULL;
}

/* The other reasons pass by themselves, or are the rule's and not the peer's. */
#define PEER_FAULTS                                       \
	(TPP_PATH_SKIPS | 1U << TPP_WHY_SKIP_COPY_LIMIT | \
	 1U << TPP_WHY_SKIP_QDISC)

static void report_paths(const struct peer_tally *tally)
{
	for (unsigned int why = 0; why < TPP_WHY_COUNT; why++) {
		const struct tpp_peer_info *peer = &tally->skips[why].example;
		char address[TPP_TEXT_LEN], text[PEER_FLOW_LEN];
		const char *name = skip_name(why), *flow;

		if (!tally->skips[why].peers || !(PEER_FAULTS & 1U << why))
			continue;
		flow = peer_flow(peer, text);
		doctor_report("paths", VERDICT_WARN, mend_for(name),
			      "%s towards %u of %u peers, such as %s%s%s (%s)",
			      name, tally->skips[why].peers, tally->peers,
			      tpp_ip_format(peer->remote, address),
			      flow ? " for " : "", flow ?: "",
			      counter_meaning(name));
	}
	if (tally->old)
		doctor_report(
			"paths", VERDICT_WARN,
			"upgrade them, and until then set 'strict_proof: true' if the path sorts by port",
			"%u of %u peers, such as %s, run release 0.1 and cannot confirm that a wrapped flow reaches the right server",
			tally->old, tally->peers, tally->old_example);
}

static int check_peers(struct tpp_error *err)
{
	struct peer_tally tally = { 0 };

	if (tpp_peer_list(session(), count_peer, &tally, err))
		return -1;
	if (tally.silent)
		doctor_report(
			"peers", VERDICT_WARN,
			"run tppd there with this node in its prefixes, and let UDP port 26214 pass without NAT",
			"%u of %u do not answer, such as %s", tally.silent,
			tally.peers, tally.example);
	else
		doctor_report("peers", VERDICT_OK, NULL, "%u of %u answer",
			      tally.peers, tally.peers);
	report_paths(&tally);
	return 0;
}

static void report_rises(const struct counters *before,
			 const struct counters *after)
{
	bool calm = true;

	for (size_t i = 0; i < ARRAY_SIZE(troubles); i++) {
		const char *name = troubles[i].counter;
		uint64_t was = counters_value(before, name);
		uint64_t is = counters_value(after, name);

		if (is <= was)
			continue;
		doctor_report("counters", VERDICT_WARN, troubles[i].mend,
			      "%s rose by %" PRIu64 " (%s)", name, is - was,
			      counter_meaning(name));
		calm = false;
	}
	if (calm)
		doctor_report("counters", VERDICT_OK, NULL,
			      "no counter of skips, drops or losses is rising");
}

static int check_counters(struct tpp_error *err)
{
	struct counters before, after = { 0 };
	int result = counters_read(session(), &before, err);

	if (!result) {
		usleep(COUNTER_WATCH_US);
		result = counters_read(session(), &after, err);
	}
	if (!result)
		report_rises(&before, &after);
	free(before.items);
	free(after.items);
	return result;
}

static int check_running(struct tpp_error *err)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	struct port_tally ports = { 0 };

	if (tpp_switch_get(session(), &info, err))
		return -1;
	doctor_report("datapath", VERDICT_OK, NULL, "%s, %s tppd",
		      datapath_name(info.datapath),
		      tpp_client_has_agent(session()) ? "under" : "without");
	if (info.flags & TPP_SWITCH_F_NO_PROOF)
		doctor_report(
			"proof", VERDICT_WARN,
			"set 'proof: true', unless no NAT, firewall or anycast lies between the hosts",
			"flows are wrapped without proof that it is safe");
	if (check_ports(&ports, err))
		return -1;
	if (ports.fabric)
		check_switch(&info);
	return check_prefixes(err) || check_peers(err) || check_counters(err);
}

void doctor_check_datapath(void)
{
	struct tpp_error err;

	/* A box that only builds labs needs no datapath of its own. */
	if (!session_try(&err))
		doctor_report(
			"datapath", VERDICT_WARN,
			"start tppd, or try TPP in a lab with 'tpp lab up line:2'",
			"%s", err.message);
	else if (check_running(&err))
		doctor_report("datapath", VERDICT_FAIL,
			      "read tppd's log, and restart it", "%s",
			      err.message);
}
