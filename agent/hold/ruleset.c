// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Linux drops every queued packet of a namespace when any hook there goes. So
 * the hooked chains stay as long as we do, and only sets change.
 */
#include <errno.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/netfilter/nf_conntrack_common.h>
#include <linux/netfilter_bridge.h>
#include <linux/rtnetlink.h>

#include <tpp_wire.h>

#include "common/nft.h"
#include "ruleset.h"

#define TABLE "tpp_hold_26214"
#define PREDECESSOR_WAIT_NS (5 * NS_PER_S)
#define PREDECESSOR_LOOK_GAP_US 10000
#define MAX_SET_FLOWS 262144
#define TCP_FLAGS_AT 13
#define TRACKING_LOOK_GAP_NS (100 * NS_PER_MS)
/* After NAT and every firewall. Only conntrack's confirmation is later. */
#define LATE (INT32_MAX - 1)

/* nft(8)'s numbers for types. It joins those of a tuple in six bits each. */
#define TYPE_IPV4 7
#define TYPE_IPV6 8
#define TYPE_PORT 13
#define TYPE_IFINDEX 20
#define TYPE_FLOW(ip) (((ip << 6 | ip) << 6 | TYPE_PORT) << 6 | TYPE_PORT)

enum flow_set {
	KNOWN,
	QUEUED,
	FORCED,
	FLOW_SETS
};

static const struct version {
	int number;
	const char *chain, *sets[FLOW_SETS];
	uint16_t ethertype;
	uint32_t key_type, src_at, ip_len;
	uint8_t first_multicast; /* byte of an address */
} versions[] = {
	{ 4,
	  "ipv4",
	  { "known4", "queued4", "forced4" },
	  ETH_P_IP,
	  TYPE_FLOW(TYPE_IPV4),
	  offsetof(struct iphdr, saddr),
	  4,
	  224 },
	{ 6,
	  "ipv6",
	  { "known6", "queued6", "forced6" },
	  ETH_P_IPV6,
	  TYPE_FLOW(TYPE_IPV6),
	  offsetof(struct ip6_hdr, ip6_src),
	  16,
	  255 },
};

#define for_each_version(v) \
	for (const struct version *v = versions; v < versions + 2; v++)

static struct nft nft;
static uint16_t queue_number;
static bool bridge_tried, has_bridge;

/* Each port takes a register of its own. */
static size_t key_len(const struct version *version)
{
	return 2 * (version->ip_len + sizeof(uint32_t));
}

static void load_key(const struct version *version)
{
	uint32_t len = version->ip_len, words = len / sizeof(uint32_t);

	for (int i = 0; i < 2; i++)
		nft_load_payload(&nft, NFT_PAYLOAD_NETWORK_HEADER,
				 version->src_at + i * len, len, i * words);
	for (int i = 0; i < 2; i++)
		nft_load_payload(&nft, NFT_PAYLOAD_TRANSPORT_HEADER, 2 * i, 2,
				 2 * words + i);
}

static void change_key(uint16_t type, enum flow_set set,
		       const struct flow_key *key)
{
	const struct version *version = &versions[key->ipv6];
	uint8_t bytes[2 * (sizeof(key->src) + sizeof(uint32_t))] = { 0 };
	size_t len = version->ip_len, skip = sizeof(key->src) - len;

	memcpy(bytes, key->src + skip, len);
	memcpy(bytes + len, key->dst + skip, len);
	memcpy(bytes + 2 * len, &key->sport, sizeof(key->sport));
	memcpy(bytes + 2 * len + sizeof(uint32_t), &key->dport,
	       sizeof(key->dport));
	nft.family = key->bridged ? NFPROTO_BRIDGE : NFPROTO_INET;
	nft_elements(&nft, type, version->sets[set], bytes, key_len(version),
		     1);
}

static void compare_u8(uint32_t op, uint8_t value)
{
	nft_compare(&nft, op, &value, sizeof(value));
}

static void compare_be16(uint32_t op, uint16_t value)
{
	value = htons(value);
	nft_compare(&nft, op, &value, sizeof(value));
}

static void rule_for_protocol(const char *chain, uint32_t op, uint8_t proto)
{
	nft_rule(&nft, chain);
	nft_load_meta(&nft, NFT_META_L4PROTO);
	compare_u8(op, proto);
}

static void accept_it(void)
{
	nft_verdict(&nft, NF_ACCEPT, NULL);
}

static void add_port_rule(const char *set, uint32_t meta)
{
	nft_set(&nft, &(struct nft_set){ .name = set,
					 .key_type = TYPE_IFINDEX,
					 .key_len = sizeof(uint32_t) });
	nft_rule(&nft, "hook");
	nft_load_meta(&nft, meta);
	nft_lookup(&nft, set, true);
	nft_verdict(&nft, NFT_GOTO, "sort");
}

/* Nearly all packets are TCP's later ones, so those leave first. */
static void add_sorting(void)
{
	const uint8_t syn = TH_SYN;

	rule_for_protocol("sort", NFT_CMP_EQ, IPPROTO_TCP);
	nft_load_payload(&nft, NFT_PAYLOAD_TRANSPORT_HEADER, TCP_FLAGS_AT, 1,
			 0);
	nft_mask(&nft, &syn, sizeof(syn));
	compare_u8(NFT_CMP_EQ, 0);
	accept_it();
	rule_for_protocol("sort", NFT_CMP_NEQ, IPPROTO_TCP);
	compare_u8(NFT_CMP_NEQ, IPPROTO_UDP);
	accept_it();
	for (int i = 0; i < 2; i++) {
		nft_rule(&nft, "sort");
		nft_load_payload(&nft, NFT_PAYLOAD_TRANSPORT_HEADER, 2 * i, 2,
				 0);
		compare_be16(NFT_CMP_EQ, TPP_UDP_PORT);
		accept_it();
	}
	if (nft.family == NFPROTO_BRIDGE) {
		nft_rule(&nft, "sort");
		nft_load_meta(&nft, NFT_META_PKTTYPE);
		compare_u8(NFT_CMP_EQ, PACKET_BROADCAST);
		accept_it();
	}
}

/* Later fragments have no ports, and would overtake a first one that we held. */
static void pass_fragments(const struct version *version)
{
	const uint16_t fragment = htons(IP_MF | IP_OFFMASK);

	nft_rule(&nft, version->chain);
	if (version->number == 4) {
		nft_load_payload(&nft, NFT_PAYLOAD_NETWORK_HEADER,
				 offsetof(struct iphdr, frag_off), 2, 0);
		nft_mask(&nft, &fragment, sizeof(fragment));
		compare_be16(NFT_CMP_NEQ, 0);
	} else {
		nft_load_has_ipv6_header(&nft, IPPROTO_FRAGMENT);
		compare_u8(NFT_CMP_EQ, 1);
	}
	accept_it();
}

static void pass_listed(const struct version *version, enum flow_set set)
{
	rule_for_protocol(version->chain, NFT_CMP_EQ, IPPROTO_UDP);
	load_key(version);
	nft_lookup(&nft, version->sets[set], true);
	if (set == KNOWN) {
		load_key(version);
		nft_lookup(&nft, version->sets[QUEUED], false);
	}
	load_key(version);
	nft_refresh(&nft, version->sets[set]);
	accept_it();
}

static void add_version(const struct version *version)
{
	nft_chain(&nft, version->chain, NULL);
	for (int set = 0; set < FLOW_SETS; set++)
		nft_set(&nft, &(struct nft_set){ .name = version->sets[set],
						 .key_type = version->key_type,
						 .key_len = key_len(version),
						 .size = MAX_SET_FLOWS,
						 .timeout_ms = HOLD_IDLE_MS });
	nft_rule(&nft, "sort");
	nft_load_meta(&nft, NFT_META_PROTOCOL);
	compare_be16(NFT_CMP_EQ, version->ethertype);
	nft_load_payload(&nft, NFT_PAYLOAD_NETWORK_HEADER,
			 version->src_at + version->ip_len, 1, 0);
	compare_u8(NFT_CMP_LT, version->first_multicast);
	nft_verdict(&nft, NFT_GOTO, version->chain);

	pass_fragments(version);
	pass_listed(version, KNOWN);
	pass_listed(version, FORCED);
	rule_for_protocol(version->chain, NFT_CMP_EQ, IPPROTO_TCP);
	nft_verdict(&nft, NFT_GOTO, "hold");
}

/* Only the routing table can tell a subnet's broadcast address. */
static int pass_broadcasts(void)
{
	const uint32_t broadcast = RTN_BROADCAST;

	nft_begin(&nft, NFPROTO_INET);
	nft_rule(&nft, versions[0].chain);
	nft_load_destination_type(&nft);
	nft_compare(&nft, NFT_CMP_EQ, &broadcast, sizeof(broadcast));
	accept_it();
	return nft_commit(&nft);
}

static int add_queueing(uint8_t family, void (*queue)(struct nft *, uint16_t))
{
	nft_begin(&nft, family);
	/* If the set is full the rule ends there, and the packet passes. */
	for_each_version(version)
	{
		rule_for_protocol(version->chain, NFT_CMP_EQ, IPPROTO_UDP);
		load_key(version);
		nft_refresh(&nft, version->sets[QUEUED]);
		nft_verdict(&nft, NFT_GOTO, "hold");
	}
	nft_rule(&nft, "hold");
	queue(&nft, queue_number);
	return nft_commit(&nft);
}

/* The hook comes last, so that no failure has one to take back. */
static int add_table(uint8_t family)
{
	bool routed = family == NFPROTO_INET;
	struct nft_hook hook = { routed ? NF_INET_POST_ROUTING : NF_BR_FORWARD,
				 LATE };
	int ret;

	nft_begin(&nft, family);
	nft_table(&nft, NFT_MSG_NEWTABLE);
	nft_chain(&nft, "sort", NULL);
	nft_chain(&nft, "hold", NULL);
	add_sorting();
	for_each_version(version) add_version(version);
	ret = nft_commit(&nft);
	if (ret)
		return ret;
	/* On a kernel that cannot, they are held too, which harms nothing. */
	if (routed)
		pass_broadcasts();
	if (add_queueing(family, nft_queue))
		ret = add_queueing(family, nft_xtables_queue);
	if (ret)
		return ret;
	nft_begin(&nft, family);
	nft_chain(&nft, "hook", &hook);
	if (routed)
		add_port_rule("hosts", NFT_META_OIF);
	add_port_rule("edges", NFT_META_IIF);
	return nft_commit(&nft);
}

/*
 * Our predecessor may still be emptying its queue, and when its hooks go they
 * would take our packets with them. The table's name is its own until then.
 */
static int add_table_in_turn(void)
{
	uint64_t deadline = tpp_now_ns() + PREDECESSOR_WAIT_NS;
	int ret;

	while ((ret = add_table(NFPROTO_INET)) == -EPERM &&
	       tpp_now_ns() < deadline)
		usleep(PREDECESSOR_LOOK_GAP_US);
	return ret;
}

int ruleset_open(uint16_t queue, struct tpp_error *err)
{
	int ret;

	queue_number = queue;
	ret = nft_open(&nft, TABLE) ?: add_table_in_turn();
	if (ret == -EPERM)
		return tpp_fail(err, ret,
				"another " HOLD_PROGRAM
				" still owns the nftables table " TABLE);
	if (ret)
		return tpp_fail(
			err, ret,
			"cannot add the nftables table " TABLE
			": %s; the kernel needs NF_TABLES_INET, and NFT_QUEUE or else NFT_COMPAT with NETFILTER_XT_TARGET_NFQUEUE",
			strerror(-ret));
	return 0;
}

static bool tracks_connections(void)
{
	FILE *count = fopen("/proc/sys/net/netfilter/nf_conntrack_count", "re");
	bool some = count && fgetc(count) > '0';

	if (count)
		fclose(count);
	return some;
}

static void compare_status(uint32_t bits, uint32_t op)
{
	const uint32_t none = 0;

	nft_load_connection_status(&nft);
	nft_mask(&nft, &bits, sizeof(bits));
	nft_compare(&nft, op, &none, sizeof(none));
}

/*
 * NAT chooses afresh for each packet until one has left, so a held flow could be
 * split among ports or servers. We let the first pass, and hold from the second.
 * The rule for that would turn tracking on, so it waits until another has.
 */
void ruleset_mind_nat(void)
{
	static uint64_t next_look;

	if (tpp_now_ns() < next_look)
		return;
	next_look = tpp_now_ns() + TRACKING_LOOK_GAP_NS;
	if (!tracks_connections())
		return;
	next_look = UINT64_MAX;
	nft_begin(&nft, NFPROTO_INET);
	nft_first_rule(&nft, "hold");
	nft_load_meta(&nft, NFT_META_L4PROTO);
	compare_u8(NFT_CMP_EQ, IPPROTO_UDP);
	compare_status(IPS_NAT_MASK, NFT_CMP_NEQ);
	compare_status(IPS_CONFIRMED, NFT_CMP_EQ);
	accept_it();
	nft_commit(&nft);
}

static void replace_ports(const char *set, const uint32_t *ports, size_t count)
{
	nft_elements(&nft, NFT_MSG_DELSETELEM, set, NULL, 0, 0);
	if (count)
		nft_elements(&nft, NFT_MSG_NEWSETELEM, set, ports,
			     sizeof(*ports), count);
}

static void add_bridge_table(void)
{
	int ret = add_table(NFPROTO_BRIDGE);

	bridge_tried = true;
	has_bridge = !ret;
	if (has_bridge)
		return;
	fprintf(stderr,
		HOLD_PROGRAM
		": bridged flows will not be held: %s; the kernel needs NF_TABLES_BRIDGE and NFT_QUEUE\n",
		strerror(-ret));
	nft_begin(&nft, NFPROTO_BRIDGE);
	nft_table(&nft, NFT_MSG_DELTABLE);
	nft_commit(&nft);
}

int ruleset_set_ports(const struct hold_ports *ports, struct tpp_error *err)
{
	int ret;

	if (ports->n_edges && !bridge_tried)
		add_bridge_table();
	nft_begin(&nft, NFPROTO_INET);
	replace_ports("hosts", ports->hosts, ports->n_hosts);
	replace_ports("edges", ports->edges, ports->n_edges);
	if (has_bridge) {
		nft.family = NFPROTO_BRIDGE;
		replace_ports("edges", ports->edges, ports->n_edges);
	}
	ret = nft_commit(&nft);
	if (ret)
		return tpp_fail(err, ret, "cannot set the ports: %s",
				strerror(-ret));
	return 0;
}

static void change(uint16_t type, enum flow_set set,
		   const struct flow_key *keys, size_t count)
{
	for (size_t i = 0; i < count; i++)
		change_key(type, set, &keys[i]);
}

int ruleset_forget(const struct flow_key *keys, size_t count)
{
	nft_begin(&nft, NFPROTO_INET);
	/* Deleting what is not there would fail the whole transaction. */
	for (int set = KNOWN; set <= QUEUED; set++) {
		change(NFT_MSG_NEWSETELEM, set, keys, count);
		change(NFT_MSG_DELSETELEM, set, keys, count);
	}
	return nft_commit(&nft);
}

int ruleset_pass(const struct flow_key *keys, size_t count, bool force)
{
	nft_begin(&nft, NFPROTO_INET);
	change(NFT_MSG_NEWSETELEM, force ? FORCED : KNOWN, keys, count);
	return nft_commit(&nft);
}
