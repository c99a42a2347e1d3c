// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps the names that are known, and notices two switches with one ID. */
#include <errno.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "table.h"

#define MAX_PORTS_IN_ALL 262144
/* No box starts again so soon after it was last heard. */
#define TOO_SOON (2 * NS_PER_S)
#define CLASH_LASTS (3 * NAMES_FRESH)

static const char name_characters[] = "abcdefghijklmnopqrstuvwxyz"
				      "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";

void tpp_name_clean(char *to, size_t size, const void *from, size_t len)
{
	const char *text = from;
	size_t i;

	for (i = 0; i < len && i < size - 1 && text[i]; i++)
		to[i] = strchr(name_characters, text[i]) ? text[i] : '_';
	memset(to + i, 0, size - i);
}

int tpp_name_check(const char *name, struct tpp_error *err)
{
	size_t len = strlen(name);

	if (!len || len >= TPP_SWITCH_NAME_LEN ||
	    strspn(name, name_characters) != len)
		return tpp_fail(
			err, -EINVAL,
			"a name has 1 to %d letters, digits, '.', '_' and '-'",
			TPP_SWITCH_NAME_LEN - 1);
	if (strspn(name, "0123456789") == len)
		return tpp_fail(
			err, -EINVAL,
			"a name of digits alone would be taken for an ID; add a letter");
	return 0;
}

/* A switch starts with its ID, and a port with its number. */
static int by_number(const void *a, const void *b)
{
	return cmp_int(*(const uint32_t *)a, *(const uint32_t *)b);
}

struct named_switch *tpp_names_find(const struct tpp_names *names, uint32_t id)
{
	void **found = names ? tfind(&id, &names->tree, by_number) : NULL;

	return found ? *found : NULL;
}

static void forget(struct tpp_names *names, struct named_switch *sw)
{
	tdelete(sw, &names->tree, by_number);
	TAILQ_REMOVE(&names->by_use, sw, by_use);
	names->count--;
	names->port_count -= sw->port_count;
	free(sw->ports);
	free(sw);
}

void tpp_names_clear(struct tpp_names *names)
{
	struct named_switch *sw, *next;

	for (sw = TAILQ_FIRST(&names->by_use); sw; sw = next) {
		next = TAILQ_NEXT(sw, by_use);
		forget(names, sw);
	}
}

struct named_switch *tpp_names_get(struct tpp_names *names, uint32_t id)
{
	struct named_switch *sw = tpp_names_find(names, id);

	if (sw) {
		TAILQ_REMOVE(&names->by_use, sw, by_use);
		TAILQ_INSERT_TAIL(&names->by_use, sw, by_use);
		return sw;
	}
	if (names->count == TPP_NAMES_MAX_SWITCHES) {
		sw = TAILQ_FIRST(&names->by_use);
		if (sw->own)
			sw = TAILQ_NEXT(sw, by_use);
		if (sw->busy)
			return NULL;
		forget(names, sw);
	}
	sw = calloc(1, sizeof(*sw));
	if (!sw)
		return NULL;
	sw->id = id;
	if (!tsearch(sw, &names->tree, by_number)) {
		free(sw);
		return NULL;
	}
	TAILQ_INSERT_TAIL(&names->by_use, sw, by_use);
	names->count++;
	return sw;
}

static struct named_port *find_port(const struct named_switch *sw,
				    uint32_t number)
{
	return sw->port_count ? bsearch(&number, sw->ports, sw->port_count,
					sizeof(*sw->ports), by_number) :
				NULL;
}

struct named_port *tpp_names_get_port(struct tpp_names *names,
				      struct named_switch *sw, uint32_t number)
{
	struct named_port *port = find_port(sw, number);
	size_t at = sw->port_count;

	if (port || !number || number > TPP_MAX_PORT_NUMBER ||
	    at == TPP_MAX_PORTS || names->port_count == MAX_PORTS_IN_ALL)
		return port;
	port = reallocarray(sw->ports, at + 1, sizeof(*port));
	if (!port)
		return NULL;
	sw->ports = port;
	sw->port_count++;
	names->port_count++;
	for (; at && port[at - 1].number > number; at--)
		port[at] = port[at - 1];
	port[at] = (struct named_port){ .number = number };
	return &port[at];
}

bool tpp_names_clashes(const struct named_switch *sw)
{
	return sw->clash_until && tpp_now_ns() < sw->clash_until;
}

/*
 * A new instance may be the same switch after a reboot. But a former instance never
 * comes back, so one that does belongs to a second switch.
 */
void tpp_names_sight(struct named_switch *sw, uint32_t instance,
		     const struct way *way)
{
	struct holder seen = { .instance = instance };
	uint64_t now = tpp_now_ns();
	bool returns = instance == sw->former.instance;

	if (!sw->holder.instance || instance == sw->holder.instance) {
		sw->holder.instance = instance;
		sw->holder.seen = now;
		sw->holder.way = *way;
		return;
	}
	if (returns || sw->own ||
	    (sw->holder.seen && now - sw->holder.seen < TOO_SOON)) {
		sw->clash_told &= tpp_names_clashes(sw);
		sw->clash_until = now + CLASH_LASTS;
	}
	if (returns)
		seen = sw->former;
	seen.seen = now;
	seen.way = *way;
	if (sw->own) {
		sw->former = seen;
		return;
	}
	sw->former = sw->holder;
	sw->holder = seen;
	sw->due = 0;
	for (size_t i = 0; i < sw->port_count; i++)
		sw->ports[i] =
			(struct named_port){ .number = sw->ports[i].number,
					     .wanted = sw->ports[i].wanted };
}

void tpp_names_judge(struct tpp_names *names, struct named_switch *sw)
{
	const char *one = *sw->holder.name ? sw->holder.name : "?";
	const char *other = *sw->former.name ? sw->former.name : "?";
	bool swap = strcmp(one, other) > 0;
	char text[TPP_CLASH_LEN];

	if (sw->clash_told || !tpp_names_clashes(sw) || !names->hooks.clash)
		return;
	sw->clash_told = true;
	snprintf(
		text, sizeof(text),
		"two switches have the ID %u, %s and %s, so their results are mixed up; give one another switch_id",
		sw->id, swap ? other : one, swap ? one : other);
	names->hooks.clash(names->hooks.arg, sw->id, text);
}

void tpp_names_store(struct tpp_names *names, struct named_switch *sw,
		     struct named_port *port, const void *text, size_t len)
{
	size_t size = port ? sizeof(port->name) : sizeof(sw->holder.name);
	char *kept = port ? port->name : sw->holder.name;
	char name[TPP_SWITCH_NAME_LEN];

	tpp_name_clean(name, size, text, len);
	if (!strcmp(name, kept))
		return;
	memcpy(kept, name, size);
	if (*name && names->hooks.learnt && !tpp_names_clashes(sw))
		names->hooks.learnt(names->hooks.arg, sw->id,
				    port ? port->number : 0);
}

void tpp_names_tell(struct tpp_names *names, const struct tpp_name_info *name)
{
	struct named_switch *sw =
		names && name->switch_id ?
			tpp_names_get(names, name->switch_id) :
			NULL;
	bool own = name->flags & TPP_NAME_F_OWN;
	struct named_port *port = NULL;

	if (!sw)
		return;
	if (name->flags & TPP_NAME_F_SECOND) {
		sw->former.instance = name->instance;
		tpp_name_clean(sw->former.name, sizeof(sw->former.name),
			       name->name, sizeof(name->name));
		return;
	}
	if (!own && sw->holder.instance &&
	    sw->holder.instance != name->instance)
		return;
	sw->own |= own;
	sw->holder.instance = name->instance;
	if (name->port) {
		port = tpp_names_get_port(names, sw, name->port);
		if (!port)
			return;
	}
	if (own || !*(port ? port->name : sw->holder.name))
		tpp_names_store(names, sw, port, name->name,
				sizeof(name->name));
}

void tpp_names_forget_own(struct tpp_names *names)
{
	struct named_switch *sw;

	TAILQ_FOREACH(sw, &names->by_use, by_use) {
		if (!sw->own)
			continue;
		sw->own = false;
		sw->holder = (struct holder){ 0 };
		names->port_count -= sw->port_count;
		sw->port_count = 0;
	}
}

const char *tpp_names_switch(const struct tpp_names *names, uint32_t id)
{
	const struct named_switch *sw = tpp_names_find(names, id);

	return sw && *sw->holder.name && !tpp_names_clashes(sw) ?
		       sw->holder.name :
		       NULL;
}

const char *tpp_names_port(const struct tpp_names *names, uint32_t id,
			   uint32_t port)
{
	const struct named_switch *sw = tpp_names_find(names, id);
	const struct named_port *found = sw ? find_port(sw, port) : NULL;

	return found && *found->name && !tpp_names_clashes(sw) ? found->name :
								 NULL;
}

static char *put_name(char *at, const char *name, uint32_t number)
{
	return name ? stpcpy(at, name) : at + sprintf(at, "%u", number);
}

char *tpp_names_label(const struct tpp_names *names, uint32_t id, uint32_t port,
		      char label[TPP_LABEL_LEN])
{
	char *at = put_name(label, tpp_names_switch(names, id), id);

	if (port)
		put_name(stpcpy(at, ":"), tpp_names_port(names, id, port),
			 port);
	return label;
}

static int list_switch(const struct named_switch *sw, tpp_name_fn fn, void *arg)
{
	bool clashes = tpp_names_clashes(sw);
	struct tpp_name_info info = {
		.size = sizeof(info),
		.switch_id = sw->id,
		.instance = sw->holder.instance,
		.flags = (sw->own ? TPP_NAME_F_OWN : 0) |
			 (clashes ? TPP_NAME_F_CLASH : 0),
	};
	int ret;

	if (!*sw->holder.name && !clashes)
		return 0;
	memcpy(info.name, sw->holder.name, sizeof(sw->holder.name));
	ret = fn(&info, arg);
	for (size_t i = 0; !ret && i < sw->port_count; i++) {
		info.port = sw->ports[i].number;
		memcpy(info.name, sw->ports[i].name, sizeof(sw->ports[i].name));
		ret = *info.name ? fn(&info, arg) : 0;
	}
	if (ret || !clashes)
		return ret;
	info.port = 0;
	info.instance = sw->former.instance;
	info.flags = TPP_NAME_F_CLASH | TPP_NAME_F_SECOND;
	memcpy(info.name, sw->former.name, sizeof(sw->former.name));
	return fn(&info, arg);
}

int tpp_names_each(const struct tpp_names *names, tpp_name_fn fn, void *arg)
{
	const struct named_switch *sw;
	int ret = 0;

	for (sw = names ? TAILQ_FIRST(&names->by_use) : NULL; sw && !ret;
	     sw = TAILQ_NEXT(sw, by_use))
		ret = list_switch(sw, fn, arg);
	return ret;
}
