// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The command's one table of names. */
#include <poll.h>
#include <string.h>
#include <sys/param.h>

#include "cli.h"
#include "names.h"
#include "session.h"

#define PATIENCE NS_PER_S
#define BRIEF_PATIENCE (300 * NS_PER_MS)
#define WAITING_SHARE 20 /* of the time, after a burst */
#define WAITING_BURST (2 * BRIEF_PATIENCE * WAITING_SHARE)
#define DISPATCH_PERIOD (5 * NS_PER_MS)
#define AGENT_PERIOD (5 * NS_PER_S)
#define KEPT_LABELS 4096
#define LABEL_LASTS (NS_PER_S / 2)

static struct tpp_names *table;
static bool numeric;

const struct option_spec names_options[] = {
	OPT_FLAG(
		"numeric", &numeric,
		"show switches and ports by number, and do not look up names or processes"),
	OPT_END
};

static void warn_of_clash(void *arg, uint32_t id, const char *text)
{
	(void)arg;
	(void)id;
	cli_warn("%s", text);
}

static int take_name(const struct tpp_name_info *name, void *arg)
{
	(void)arg;
	tpp_names_tell(table, name);
	return 0;
}

static int take_own_port(const struct tpp_port_info *port, void *arg)
{
	struct tpp_name_info *name = arg;

	name->port = port->number;
	tpp_name_clean(name->name, sizeof(name->name), port->name,
		       sizeof(port->name));
	return take_name(name, NULL);
}

/* The module alone knows only its own. */
static void ask_datapath(void)
{
	struct tpp_switch_info sw = { .size = sizeof(sw) };
	struct tpp_name_info name = { .flags = TPP_NAME_F_OWN };
	struct tpp_client *client = session_try(NULL);

	if (!client || !tpp_name_list(client, take_name, NULL, NULL) ||
	    tpp_switch_get(client, &sw, NULL) || !*sw.name)
		return;
	name.switch_id = sw.id;
	name.instance = sw.instance;
	memcpy(name.name, sw.name, sizeof(name.name));
	take_name(&name, NULL);
	tpp_port_list(client, take_own_port, &name, NULL);
}

static void close_table(void)
{
	tpp_names_free(table);
}

struct tpp_names *names(void)
{
	const struct tpp_names_hooks hooks = { .clash = warn_of_clash };

	if (table || numeric)
		return table;
	table = cli_check_alloc(tpp_names_new(&hooks));
	atexit(close_table);
	ask_datapath();
	return table;
}

static void wait_for(uint64_t patience)
{
	struct pollfd ready = { .fd = tpp_names_fd(table), .events = POLLIN };
	uint64_t now = tpp_now_ns(), deadline = now + patience;

	/* Answers that came while we were not running count, however late it is. */
	for (; tpp_names_awaited(table); now = tpp_now_ns()) {
		int ms = now < deadline ? (int)((deadline - now) / NS_PER_MS) :
					  0;

		if (poll(&ready, 1, ms) <= 0)
			return;
		tpp_names_dispatch(table);
	}
}

void names_wait(void)
{
	if (table)
		wait_for(PATIENCE);
}

void names_catch_up(void)
{
	static uint64_t paid, next_dispatch, next_ask;
	uint64_t now;

	if (!table)
		return;
	now = tpp_now_ns();
	if (tpp_names_awaited(table) && paid < now + WAITING_BURST) {
		wait_for(BRIEF_PATIENCE);
		paid = MAX(paid, now) + (tpp_now_ns() - now) * WAITING_SHARE;
	}
	if (now < next_dispatch)
		return;
	next_dispatch = now + DISPATCH_PERIOD;
	tpp_names_dispatch(table);
	if (now < next_ask)
		return;
	/* tppd may have read what this user may not probe for. */
	if (next_ask)
		ask_datapath();
	next_ask = now + AGENT_PERIOD;
}

struct name_label names_label(uint32_t id, uint32_t port)
{
	struct name_label label;

	tpp_names_label(names(), id, port, label.text);
	return label;
}

struct name_label names_link(uint32_t link)
{
	return names_label(link >> 16, link & UINT16_MAX);
}

const char *names_hop(const struct tpp_result *result,
		      const struct tpp_hop *hop)
{
	static struct kept {
		uint32_t id, port;
		uint64_t until;
		struct name_label label;
	} labels[KEPT_LABELS];
	struct tpp_hop_place at = tpp_hop_place(hop->values, hop->count);
	struct kept *kept = &labels[(at.id * 67 + at.out_port) % KEPT_LABELS];

	if (!at.id || numeric || tpp_result_aggregate(result) == TPP_OP_SUM)
		return NULL;
	if (kept->id != at.id || kept->port != at.out_port ||
	    result->record->time >= kept->until) {
		tpp_names_want_result(names(), result);
		names_catch_up();
		*kept = (struct kept){ .id = at.id,
				       .port = at.out_port,
				       .until = result->record->time +
						LABEL_LASTS };
		if (tpp_names_switch(table, at.id))
			kept->label = names_label(at.id, at.out_port);
	}
	return *kept->label.text ? kept->label.text : NULL;
}
