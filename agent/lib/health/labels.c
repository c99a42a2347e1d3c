// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads the names of switches and ports, most of which lie on the way to no address. */
#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "engine.h"

#define READ_AGAIN (600 * NS_PER_S)
#define TRY_AGAIN NS_PER_S
#define PART (READS * sizeof(uint32_t))

/* Returns whether the name may go on in the next four words. */
static bool take_part(char *to, const uint32_t *row)
{
	uint32_t words[READS] = { 0 };

	for (int i = 0; i < READS && row[0] != PROBE_ABSENT; i++)
		words[i] = htonl(row[i]);
	memcpy(to, words, PART);
	return to[PART - 1];
}

static void on_switch_name(struct health *health, const struct request *request,
			   const struct answer *answer)
{
	struct hswitch *sw = set_find(&health->switches, &request->key.id);

	if (!answer || answer->switches != request->hop + 1U ||
	    request->detail != sw->name_part)
		return;
	if (take_part(sw->next_name + PART * sw->name_part++,
		      answer->words[0]) &&
	    PART * sw->name_part < sizeof(sw->next_name)) {
		sw->name_due = 0;
		return;
	}
	tpp_name_clean(sw->name, sizeof(sw->name), sw->next_name,
		       PART * sw->name_part);
	sw->name_part = 0;
	sw->name_due = health->now + READ_AGAIN;
}

static void on_port_name(struct health *health, const struct request *request,
			 const struct answer *answer)
{
	struct hport *port = set_find(&health->ports, &request->key);
	char text[PART];

	if (!port || !answer || answer->switches != request->hop + 1U)
		return;
	take_part(text, answer->words[0]);
	tpp_name_clean(port->name, sizeof(port->name), text, sizeof(text));
	port->name_due = health->now + READ_AGAIN;
}

static void read_from(struct health *health, const struct request *request,
		      const struct course *course, uint32_t first)
{
	const uint32_t addrs[READS] = { first, first + 1, first + 2,
					first + 3 };

	send_row_to(health, request, course, request->key.id, addrs);
}

static void label_end(struct health *health, const struct link *link,
		      unsigned int end)
{
	struct hport *port = link->end[end];
	struct hswitch *sw = port->sw;
	struct request request = { .key = port->key, .detail = sw->name_part };
	struct aim aim = { .draws = draw(health, 2) };
	struct course course = { .aim = link->witness,
				 .hop = (int)link->witness_hop +
					(end != link->witness_end) };

	if ((health->now < sw->name_due && health->now < port->name_due) ||
	    (!course_to_switch(health, sw, &aim, &course) && !course.aim.peer))
		return;
	if (health->now >= sw->name_due) {
		sw->name_due = health->now + MAX(TRY_AGAIN, health->period);
		request.done = on_switch_name;
		read_from(health, &request, &course,
			  TPP_SWITCH_BASE + TPP_SWITCH_NAME0 +
				  READS * sw->name_part);
	}
	if (health->now >= port->name_due &&
	    port->key.number <= TPP_MAP_MAX_LINK) {
		port->name_due = health->now + MAX(TRY_AGAIN, health->period);
		request.done = on_port_name;
		read_from(health, &request, &course,
			  TPP_ADDR_LINK(port->key.number, TPP_LINK_NAME0));
	}
}

void labels_tick(struct health *health, const struct link *link)
{
	for (unsigned int end = 0; end < 2; end++)
		if (link->end[end] && link->end[end]->sw &&
		    !link->end[end]->sw->internal &&
		    (link_is_watched(health, link) || link->far == FAR_UNKNOWN))
			label_end(health, link, end);
}

void label_of(const struct health *health, const struct hport *port,
	      struct health_end *end)
{
	char id[sizeof("4294967295")], number[sizeof(id)];

	end->switch_id = port->key.id;
	end->port = port->key.number;
	snprintf(id, sizeof(id), "%u", end->switch_id);
	snprintf(number, sizeof(number), "%u", end->port);
	snprintf(end->name, sizeof(end->name), "%s:%s",
		 *port->sw->name ? port->sw->name : id,
		 *port->name ? port->name : number);
	if (!*port->sw->name && health->env.name)
		health->env.name(health->env.arg, end);
}
