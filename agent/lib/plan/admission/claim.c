// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The packets of a reservation: their addresses, their size, and their owner. */
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <string.h>

#include <tpp/memmap.h>
#include <tpp/units.h>
#include <tpp_wire.h>

#include "claim.h"
#include "cluster/application.h"

#define WHOLE_ADDRESS 128
/* UDP, an empty TPP, and the route's count and mark. */
#define WRAPPER                                \
	(sizeof(struct udphdr) + TPP_HDR_LEN + \
	 sizeof(uint16_t) * (1 + TPP_RESERVED_ENTRIES))

struct end {
	const struct network_node *node;
	const char *option;
	uint16_t test;
	uint8_t *address, *len;
};

static bool has_address(const struct network_node *node,
			const uint8_t address[16])
{
	for (size_t i = 0; i < node->address_count; i++)
		if (!memcmp(node->addresses[i], address, 16))
			return true;
	return false;
}

static int check_address(const struct tpp_match *match, const struct end *end,
			 struct tpp_error *err)
{
	char text[TPP_TEXT_LEN];

	if (*end->len != WHOLE_ADDRESS || match->negate & end->test)
		return tpp_fail(
			err, -EINVAL,
			"filter: a reservation joins two addresses, so give %s just one",
			end->option);
	if (!end->node->is_guest && !has_address(end->node, end->address))
		return tpp_fail(
			err, -EINVAL,
			"filter: %s is not an address of %s; 'tpp cluster topology' lists them",
			tpp_ip_format(end->address, text), end->node->name);
	return 0;
}

static int settle_end(struct tpp_match *match, const struct end *end,
		      struct tpp_error *err)
{
	const struct network_node *node = end->node;

	/* Its own packets would meet neither a host port's shaper nor an edge's. */
	if (node->is_switch)
		return tpp_fail(
			err, -EINVAL,
			"%s is a switch; for what lies behind one of its edge ports, write %s:PORT",
			node->name, node->name);
	if (match->tests & end->test)
		return check_address(match, end, err);
	for (size_t i = 0; i < node->address_count; i++) {
		if (tpp_ip_family(node->addresses[i]) != match->family)
			continue;
		memcpy(end->address, node->addresses[i], 16);
		*end->len = WHOLE_ADDRESS;
		match->tests |= end->test;
		return 0;
	}
	return tpp_fail(err, -EINVAL, "no IPv%u address of %s is known; %s",
			match->family, node->name,
			!node->is_guest ?
				"give it one, or use the other family" :
				"put -s ADDRESS and -d ADDRESS in the filter");
}

static int settle_filter(struct claim *claim, const struct network *network,
			 struct tpp_error *err)
{
	const struct demand *demand = &claim->text.demand;
	struct tpp_match *match = &claim->match;
	const struct end from = { &network->nodes[demand->from], "-s",
				  TPP_MATCH_SRC, match->src, &match->src_len };
	const struct end to = { &network->nodes[demand->to], "-d",
				TPP_MATCH_DST, match->dst, &match->dst_len };
	int ret = tpp_filter_parse(claim->filter, match, err);

	if (ret == -ENODEV || match->tests & (TPP_MATCH_IN | TPP_MATCH_OUT))
		return tpp_fail(
			err, -EINVAL,
			"filter: the route decides the devices, so name none");
	if (ret)
		return tpp_fail(err, ret, "filter: %s", err->message);
	if (claim->ipv6 && match->family == 4)
		return tpp_fail(err, -EINVAL,
				"filter: it is for IPv4, so drop --ipv6");
	match->family = match->family ?: claim->ipv6 ? 6 : 4;
	return settle_end(match, &from, err) ?: settle_end(match, &to, err);
}

static bool demands(const struct tpp_match *match, uint16_t test)
{
	return match->tests & ~match->negate & test;
}

/* A packet with no room for its route would go unreserved. TCP makes room. */
static uint32_t wrapped_size(const struct claim *claim,
			     const struct network *network)
{
	uint32_t first = network->nodes[claim->text.demand.from].first_arc;
	const struct tpp_match *match = &claim->match;
	uint64_t packet = claim->packet;

	if (demands(match, TPP_MATCH_PROTO) && match->proto == IPPROTO_TCP)
		return 0;
	if (!packet)
		packet = first == NETWORK_NONE ?
				 NETWORK_USUAL_MTU :
				 network_mtu(&network->arcs[first]);
	return packet + WRAPPER +
	       (match->family == 6 ? sizeof(struct ip6_hdr) :
				     sizeof(struct ip));
}

static int check_ingress(const struct claim *claim,
			 const struct network *network, struct tpp_error *err)
{
	const struct network_node *from =
		&network->nodes[claim->text.demand.from];
	const char *to = network->nodes[claim->text.demand.to].name;

	if (from->is_guest &&
	    !strncmp(from->name, to, strcspn(from->name, ":") + 1))
		return tpp_fail(
			err, -EINVAL,
			"%s and %s are on one box, so their packets get no route to enforce; name ends that the fabric joins",
			from->name, to);
	if (from->degree > 1)
		return tpp_fail(
			err, -EINVAL,
			"%s has %u links, and a route cannot choose among a host's; start from a host with one",
			from->name, from->degree);
	return 0;
}

int claim_read(struct claim *claim, const json_t *request,
	       const struct network *network, struct tpp_error *err)
{
	int ret = claim_read_terms(claim, request, true, err)	     ?:
			  demand_resolve(&claim->text, network, err) ?:
			  settle_filter(claim, network, err)	     ?:
			  check_ingress(claim, network, err);

	if (!ret)
		claim->text.demand.wrapped = wrapped_size(claim, network);
	return ret;
}

int claim_check_permitted(const json_t *registry, const json_t *stored,
			  struct tpp_error *err)
{
	const char *name = member_text(stored, "app");
	const json_t *app =
		json_object_get(json_object_get(registry, "apps"), name);
	struct tpp_match match;
	struct policy policy;
	int ret;

	if (!app)
		return tpp_fail(
			err, -ENOENT,
			"the cluster has no application '%s'; name one with --app, or give 'tpp cluster set' {name: %s, write: PacketMetadata:OutputPort}",
			name, name);
	ret = policy_from_json(json_object_get(app, "policy"), &policy, err) ?:
		      tpp_filter_parse(member_text(stored, "filter"), &match,
				       err);
	if (ret)
		return ret;
	if (!(policy_access(&policy, TPP_META_BASE + TPP_META_OUT_PORT) &
	      TPP_ACCESS_WRITE))
		return tpp_fail(
			err, -EACCES,
			"application '%s' has no write grant on PacketMetadata:OutputPort, which a route needs; add it with 'tpp cluster set'",
			name);
	return policy_check_claim(&policy, &match, member_number(stored, "qos"),
				  err);
}

struct span {
	uint32_t first, last;
};

/* Whether one test keeps apart two filters that give it these spans. */
static bool parts(const struct tpp_match *a, const struct tpp_match *b,
		  uint16_t test, struct span in_a, struct span in_b)
{
	if (!(a->tests & b->tests & test) || a->negate & b->negate & test)
		return false;
	if (a->negate & test)
		return in_a.first <= in_b.first && in_b.last <= in_a.last;
	if (b->negate & test)
		return in_b.first <= in_a.first && in_a.last <= in_b.last;
	return in_a.last < in_b.first || in_b.last < in_a.first;
}

#define PARTS(test, first, last)                              \
	parts(a, b, test, (struct span){ a->first, a->last }, \
	      (struct span){ b->first, b->last })

bool claim_overlaps(const struct claim *claim, const json_t *stored)
{
	const struct tpp_match *a = &claim->match;
	struct tpp_match other, *b = &other;

	if (tpp_filter_parse(member_text(stored, "filter"), b, NULL) ||
	    memcmp(a->src, b->src, 16) || memcmp(a->dst, b->dst, 16))
		return false;
	if (demands(a, TPP_MATCH_MARK) && demands(b, TPP_MATCH_MARK) &&
	    (a->mark ^ b->mark) & a->mark_mask & b->mark_mask)
		return false;
	return !PARTS(TPP_MATCH_PROTO, proto, proto) &&
	       !PARTS(TPP_MATCH_SPORT, sport_min, sport_max) &&
	       !PARTS(TPP_MATCH_DPORT, dport_min, dport_max) &&
	       !PARTS(TPP_MATCH_DSCP, dscp, dscp);
}
