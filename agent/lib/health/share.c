// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Hands each link down the shortest ways to the hosts, by turns at every switch. */
#include <stdlib.h>
#include <string.h>

#include "cluster/routing.h"
#include "share.h"

struct dealer {
	const struct fabric *fabric;
	const bool *watches;
	struct health_share *shares;
	struct place {
		uint32_t distance; /* 1 at a watcher; 0 if none reaches it */
		uint32_t turn;
	} * places;
	bool failed;
};

static size_t index_of(const struct dealer *dealer,
		       const struct fabric_node *node)
{
	return node - dealer->fabric->nodes;
}

static struct place *place_of(const struct dealer *dealer,
			      const struct fabric_node *node)
{
	return &dealer->places[index_of(dealer, node)];
}

static bool is_watcher(const struct dealer *dealer,
		       const struct fabric_node *node)
{
	return dealer->watches[index_of(dealer, node)] && !node->is_switch;
}

static void measure(struct dealer *dealer, const struct fabric_node **queue)
{
	size_t count = 0;

	for_each_fabric_node(node, dealer->fabric) {
		if (!is_watcher(dealer, node))
			continue;
		place_of(dealer, node)->distance = 1;
		queue[count++] = node;
	}
	for (size_t i = 0; i < count; i++) {
		for_each_fabric_port(port, queue[i]) {
			const struct fabric_node *far =
				port->peer ? port->peer->node : NULL;

			if (!far || !far->is_switch ||
			    place_of(dealer, far)->distance)
				continue;
			place_of(dealer, far)->distance =
				place_of(dealer, queue[i])->distance + 1;
			queue[count++] = far;
		}
	}
}

static void add_task(struct dealer *dealer, struct health_share *share,
		     const struct fabric_port *port, bool watch)
{
	struct health_task *tasks = share->tasks;

	for (size_t i = 0; i < share->task_count; i++) {
		if (tasks[i].switch_id == port->node->switch_id &&
		    tasks[i].port == port->number) {
			tasks[i].watch |= watch;
			return;
		}
	}
	share->explore |= share->task_count == HEALTH_MAX_TASKS;
	tasks = share->explore ? tasks :
				 reallocarray(tasks, share->task_count + 1,
					      sizeof(*tasks));
	dealer->failed |= !tasks;
	if (!tasks || share->explore)
		return;
	tasks[share->task_count++] =
		(struct health_task){ port->node->switch_id, port->number,
				      watch };
	share->tasks = tasks;
}

/* The next of a switch's ports that lead towards a watcher. Each that is reached has one. */
static const struct fabric_port *step_down(struct dealer *dealer,
					   const struct fabric_node *node)
{
	struct place *place = place_of(dealer, node);

	for (;;) {
		const struct fabric_port *port =
			&node->ports[place->turn++ % node->port_count];

		if (port->peer &&
		    place_of(dealer, port->peer->node)->distance + 1 ==
			    place->distance)
			return port;
	}
}

static void deal(struct dealer *dealer, const struct fabric_port *near)
{
	const struct fabric_port *route[HEALTH_MAX_HOPS] = { near }, *down;
	struct health_share *share;
	size_t length = 1;

	while ((down = step_down(dealer, route[length - 1]->node))
		       ->peer->node->is_switch)
		route[length++] = down->peer;
	share = &dealer->shares[index_of(dealer, down->peer->node)];
	while (length--)
		add_task(dealer, share, route[length], !length);
}

/* Whether a link is dealt from this end. A watcher probes its own link in any case. */
static bool is_near_end(const struct dealer *dealer,
			const struct fabric_port *port)
{
	uint32_t own = place_of(dealer, port->node)->distance, far;

	if (!port->peer || !port->node->is_switch || !own ||
	    own > HEALTH_MAX_HOPS)
		return false;
	far = place_of(dealer, port->peer->node)->distance;
	return !far || own < far ||
	       (own == far && port->node < port->peer->node);
}

/* The next host by name is often in the same rack, and the one opposite far away. */
static void give_peers(struct dealer *dealer, const struct fabric_node **hosts)
{
	size_t count = 0;

	for_each_fabric_node(node, dealer->fabric)
		if (node->address_count &&
		    (!node->is_switch ||
		     dealer->watches[index_of(dealer, node)]))
			hosts[count++] = node;
	for (size_t i = 0; i < count; i++) {
		struct health_share *share =
			&dealer->shares[index_of(dealer, hosts[i])];
		const size_t steps[HEALTH_SHARE_PEERS] = {
			count > 1, count > 3 ? count / 2 : 0
		};

		for (int n = 0; n < HEALTH_SHARE_PEERS && steps[n]; n++)
			memcpy(share->peers[share->peer_count++],
			       hosts[(i + steps[n]) % count]->addresses[0],
			       sizeof(*share->peers));
	}
}

struct health_share *health_shares_new(const struct fabric *fabric,
				       const bool *watches)
{
	size_t count = fabric->node_count;
	const struct fabric_node **list = calloc(count + 1, sizeof(void *));
	struct dealer dealer = { fabric, watches,
				 calloc(count + 1, sizeof(*dealer.shares)),
				 calloc(count + 1, sizeof(*dealer.places)),
				 false };

	dealer.failed = !list || !dealer.shares || !dealer.places;
	if (!dealer.failed) {
		measure(&dealer, list);
		give_peers(&dealer, list);
	}
	for (size_t i = 0; i < count && !dealer.failed; i++) {
		for_each_fabric_port(port, &fabric->nodes[i]) {
			if (is_near_end(&dealer, port))
				deal(&dealer, port);
			else if (port->peer && port->peer->node->is_switch &&
				 is_watcher(&dealer, port->node))
				add_task(&dealer, &dealer.shares[i], port->peer,
					 true);
		}
	}
	free(list);
	free(dealer.places);
	if (!dealer.failed)
		return dealer.shares;
	health_shares_free(dealer.shares, count);
	return NULL;
}

void health_shares_free(struct health_share *shares, size_t count)
{
	for (size_t i = 0; shares && i < count; i++)
		free(shares[i].tasks);
	free(shares);
}

json_t *health_share_to_json(const struct health_share *share)
{
	json_t *items = json_array();
	char text[TPP_TEXT_LEN];

	for (size_t i = 0; i < share->peer_count; i++)
		json_array_append_new(
			items, json_pack("{ss}", "peer",
					 tpp_ip_format(share->peers[i], text)));
	if (share->explore)
		json_array_append_new(items,
				      json_pack("{sb}", "explore", true));
	for (size_t i = 0; i < share->task_count && !share->explore; i++)
		json_array_append_new(
			items, json_pack("{sI si sb}", "switch",
					 (json_int_t)share->tasks[i].switch_id,
					 "port", share->tasks[i].port, "watch",
					 share->tasks[i].watch));
	return items;
}

void health_share_read(struct health_share *share, const json_t *message)
{
	const json_t *item;

	*share = (struct health_share){ .tasks = share->tasks };
	routing_for_each(item, message) {
		const struct health_task task = { member_number(item, "switch"),
						  member_number(item, "port"),
						  json_is_true(json_object_get(
							  item, "watch")) };

		share->explore |=
			json_is_true(json_object_get(item, "explore"));
		if (task.switch_id && task.port &&
		    share->task_count < HEALTH_MAX_TASKS)
			share->tasks[share->task_count++] = task;
		else if (share->peer_count < HEALTH_SHARE_PEERS &&
			 !tpp_ip_parse(member_text(item, "peer"),
				       share->peers[share->peer_count], NULL))
			share->peer_count++;
	}
}
