// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Where destinations are, and the detours that lead to them. */
#include <string.h>
#include <sys/param.h>

#include <tpp/memmap.h>

#include "router.h"

#define KEPT_FOR (30 * NS_PER_S)
/* A guest may move. */
#define LOCATE_EVERY (5 * NS_PER_S)
#define LOCATE_RETRY NS_PER_S
/* Detours go when this many rounds have brought none. */
#define ROUNDS_MISSED 3

static void on_located(const struct scouting *asked, const uint32_t *words,
		       unsigned int hops, void *arg)
{
	struct routes *routes = arg;

	set_for_each(struct place, place, &routes->places) {
		bool news = !place->from;

		if (!hops || memcmp(place->key.addr, asked->dst,
				    sizeof(asked->dst)) != 0)
			continue;
		place->from = words[0];
		place->to = words[hops - 1];
		if (news)
			asks_located(routes, place);
	}
}

static void locate(struct routes *routes, struct place *place)
{
	struct scouting probe = {
		.addresses = { TPP_SWITCH_BASE + TPP_SWITCH_ID },
		.count = 1,
		.hops = SCOUT_MAX_WORDS,
		.answered = on_located,
	};

	memcpy(probe.dst, place->key.addr, sizeof(probe.dst));
	place->probed = now_ns();
	scout_send(routes->scout, &probe);
}

struct place *places_get(struct routes *routes, const struct route_rule *rule,
			 const uint8_t addr[16])
{
	struct place_key key = { .rule = rule->id };
	struct place *place;

	memcpy(key.addr, addr, sizeof(key.addr));
	place = routes->places.count < MAX_PLACES ?
			set_get(&routes->places, &key) :
			set_find(&routes->places, &key);
	if (!place) {
		warn_limited(
			"flows to more than %d destinations are not routed",
			MAX_PLACES);
		return NULL;
	}
	place->used = now_ns();
	if (!place->probed)
		locate(routes, place);
	return place;
}

void places_tend(struct routes *routes)
{
	uint64_t now = now_ns();

	set_for_each(struct place, place, &routes->places) {
		if (!routes_rule(routes, place->key.rule) ||
		    now > place->used + KEPT_FOR)
			set_remove(&routes->places, place);
		else if (now > place->probed + (place->from ? LOCATE_EVERY :
							      LOCATE_RETRY))
			locate(routes, place);
	}
}

/* Its rule, if it is one that takes detours and has been located. */
static const struct route_rule *detouring_rule(const struct routes *routes,
					       const struct place *place)
{
	const struct route_rule *rule = routes_rule(routes, place->key.rule);

	return rule && rule->tuning.policy == TPP_ROUTE_BAATDAAT &&
			       place->from ?
		       rule :
		       NULL;
}

#define PAIR_NAME_LEN 24

static char *pair_name(uint32_t from, uint32_t to, char name[PAIR_NAME_LEN])
{
	snprintf(name, PAIR_NAME_LEN, "%u %u", from, to);
	return name;
}

json_t *places_wanted(const struct routes *routes)
{
	json_t *items = json_array(), *seen = json_object();
	char name[PAIR_NAME_LEN];

	set_for_each(struct place, place, &routes->places) {
		if (!detouring_rule(routes, place) ||
		    json_object_get(seen,
				    pair_name(place->from, place->to, name)))
			continue;
		json_object_set_new(seen, name, json_true());
		json_array_append_new(items,
				      json_pack("{sI sI}", "from",
						(json_int_t)place->from, "to",
						(json_int_t)place->to));
	}
	json_decref(seen);
	return items;
}

/* The routes go in first, so that whatever a flow draws is there. */
static void offer(struct routes *routes, const struct place *place,
		  const struct route_rule *rule, const json_t *pair)
{
	struct tpp_binding binding = {
		.key.rule = rule->id,
		.lease_ms = MAX(ROUTE_LEASE_MS / 3,
				ROUNDS_MISSED * rule->tuning.period_us / 1000),
		.flags = TPP_BINDING_F_STICKY,
		.gap_us = rule->tuning.gap_us,
	};
	uint32_t most_bytes =
		MIN(member_number(pair, "most_bytes"), UINT32_MAX);
	struct tpp_port_list ports;
	struct tpp_error err;

	memcpy(binding.key.dst, place->key.addr, sizeof(binding.key.dst));
	for (size_t i = 0; i < TPP_MAX_OFFERS; i++) {
		const json_t *each =
			json_array_get(json_object_get(pair, "offers"), i);

		if (!routing_ports_read(json_object_get(each, "ports"), &ports))
			break;
		if (book_hold(&routes->book, &ports, most_bytes,
			      &binding.route[i], &err)) {
			warn_limited("cannot take a detour: %s", err.message);
			break;
		}
		binding.chance[i] =
			MIN(member_number(each, "chance"), TPP_CHANCE_ONE);
	}
	routes_bind(routes, &binding);
}

void places_take_detours(struct routes *routes, const json_t *message)
{
	json_t *pairs = json_object(), *item;
	char name[PAIR_NAME_LEN];

	routing_for_each(item, message)
		json_object_set(pairs,
				pair_name(member_number(item, "from"),
					  member_number(item, "to"), name),
				item);
	set_for_each(struct place, place, &routes->places) {
		const struct route_rule *rule = detouring_rule(routes, place);

		if (rule)
			offer(routes, place, rule,
			      json_object_get(
				      pairs,
				      pair_name(place->from, place->to, name)));
	}
	json_decref(pairs);
}
