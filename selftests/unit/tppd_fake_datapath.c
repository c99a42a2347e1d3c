// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A datapath that only remembers. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <event2/event.h>

#include <tpp/program.h>

#include "datapath/datapath.h"
#include "common/set.h"
#include "tppd_fake_datapath.h"
#include "common/util.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

struct item {
	struct set_node node;
	uint8_t key[24];
	union {
		struct tpp_port_info port;
		struct tpp_rule_info rule;
		struct tpp_app_info app;
		struct tpp_prefix_info prefix;
	};
	uint8_t program[TPP_MAX_LEN];
};

static struct datapath fake = { .ops = &bpf_datapath_ops };
static struct set ports, rules, apps, prefixes, entries, addresses;
static struct set *const sets[] = { &ports,    &rules,	 &apps,
				    &prefixes, &entries, &addresses };
static struct tpp_switch_info sw;
static uint64_t cgroup_inode, cgroup_calls;
static struct event *produce;
static datapath_results_fn deliver;
static uint32_t last_rule;
static bool wanted;

static struct item *put(struct set *set, const void *key)
{
	struct item *item = set_get(set, key);

	if (!item)
		abort();
	return item;
}

static int del(struct set *set, const void *key, struct tpp_error *err)
{
	struct item *item = set_find(set, key);

	if (!item)
		return tpp_fail(err, -ENOENT, "there is no such thing");
	set_remove(set, item);
	return 0;
}

static void on_produce(evutil_socket_t fd, short what, void *arg)
{
	static const char text[] = "PUSH [Switch:ID]";
	struct tpp_program program;
	uint64_t time = 0;
	char *batch;
	size_t size;

	if (tpp_assemble(text, strlen(text), NULL, &program, NULL))
		abort();
	size = TPP_RECORD_SIZE(program.len);
	batch = calloc(FAKE_BATCH_RESULTS, size);
	if (!batch)
		abort();
	for (uint32_t n = 0; n < sw.tcp_room; n++) {
		for (size_t i = 0; i < FAKE_BATCH_RESULTS; i++) {
			struct tpp_record *record = (void *)(batch + i * size);

			record->time = time++;
			record->tpp_len = program.len;
			memcpy(record + 1, program.bytes, program.len);
		}
		deliver(batch, FAKE_BATCH_RESULTS * size, n == 0, arg);
	}
	sw.tcp_room = 0;
	free(batch);
}

static int fake_open(struct datapath **dp, struct event_base *base,
		     datapath_results_fn results, void *arg,
		     struct tpp_error *err)
{
	set_init(&ports, sizeof(struct item), sizeof(uint32_t));
	set_init(&rules, sizeof(struct item), sizeof(uint32_t));
	set_init(&apps, sizeof(struct item), sizeof(uint16_t));
	set_init(&prefixes, sizeof(struct item), 17);
	set_init(&entries, offsetof(struct item, port), 18);
	set_init(&addresses, sizeof(struct item), 16);
	produce = evtimer_new(base, on_produce, arg);
	deliver = results;
	*dp = &fake;
	return 0;
}

static int fake_begin(struct datapath *dp, struct tpp_error *err)
{
	(void)dp;
	(void)err;
	return 0;
}

static void fake_close(struct datapath *dp)
{
	for (size_t i = 0; i < sizeof(sets) / sizeof(sets[0]); i++)
		set_clear(sets[i]);
	event_free(produce);
}

static int switch_set(struct datapath *dp, const struct tpp_switch_info *info,
		      struct tpp_error *err)
{
	sw = *info;
	if (sw.tcp_room)
		event_active(produce, EV_TIMEOUT, 0);
	return 0;
}

static int switch_get(struct datapath *dp, struct tpp_switch_info *info,
		      struct tpp_error *err)
{
	*info = sw;
	info->datapath = TPP_DATAPATH_BPF;
	info->rules = rules.count;
	return 0;
}

static int port_set(struct datapath *dp, const struct datapath_port *port,
		    struct tpp_error *err)
{
	set_for_each(struct item, item, &ports)
		if (item->port.number == port->info.number &&
		    item->port.ifindex != port->info.ifindex)
			return tpp_fail(err, -EEXIST, "the number is taken");
	put(&ports, &port->info.ifindex)->port = port->info;
	return 0;
}

static int port_del(struct datapath *dp, uint32_t ifindex,
		    struct tpp_error *err)
{
	return del(&ports, &ifindex, err);
}

static int rule_add(struct datapath *dp, const struct tpp_rule_info *rule,
		    uint32_t *id, struct tpp_error *err)
{
	struct item *item;

	if (rule->sample == FAKE_REFUSED_SAMPLE)
		return tpp_fail(err, -EINVAL, "the datapath refuses this rule");
	if (rule->sample == FAKE_OLD_SAMPLE &&
	    rule->carrier > TPP_CARRIER_ETHERNET)
		return tpp_fail(err, -EINVAL, "the carrier is unknown");
	*id = ++last_rule;
	item = put(&rules, id);
	item->rule = *rule;
	item->rule.id = *id;
	item->rule.program =
		memcpy(item->program, rule->program, rule->program_len);
	return 0;
}

static int rule_del(struct datapath *dp, uint32_t id, struct tpp_error *err)
{
	return del(&rules, &id, err);
}

static int app_set(struct datapath *dp, const struct tpp_app_info *app,
		   struct tpp_error *err)
{
	put(&apps, &app->id)->app = *app;
	return 0;
}

static int app_del(struct datapath *dp, uint16_t id, struct tpp_error *err)
{
	return del(&apps, &id, err);
}

/* In both structs, the bytes that make the key lie together. */
#define KEY(info, first) \
	((const char *)(info) + offsetof(typeof(*(info)), first))

static int prefix_add(struct datapath *dp, const struct tpp_prefix_info *prefix,
		      struct tpp_error *err)
{
	if (set_find(&prefixes, KEY(prefix, addr)))
		return tpp_fail(err, -EEXIST, "it is there already");
	put(&prefixes, KEY(prefix, addr))->prefix = *prefix;
	return 0;
}

static int prefix_del(struct datapath *dp, const struct tpp_prefix_info *prefix,
		      struct tpp_error *err)
{
	return del(&prefixes, KEY(prefix, addr), err);
}

static int entry_set(struct datapath *dp, const struct tpp_entry_info *entry,
		     struct tpp_error *err)
{
	put(&entries, KEY(entry, key));
	return 0;
}

static int lookup_set(struct datapath *dp, const struct tpp_lookup *lookup,
		      struct tpp_error *err)
{
	return 0;
}

static int entry_del(struct datapath *dp, const struct tpp_entry_info *entry,
		     struct tpp_error *err)
{
	return del(&entries, KEY(entry, key), err);
}

static int address_add(struct datapath *dp, const uint8_t addr[16],
		       struct tpp_error *err)
{
	put(&addresses, addr);
	return 0;
}

static int address_del(struct datapath *dp, const uint8_t addr[16],
		       struct tpp_error *err)
{
	return del(&addresses, addr, err);
}

#define DEFINE_LIST(kind, set)                                          \
	static int kind##_list(struct datapath *dp, tpp_##kind##_fn fn, \
			       void *arg, struct tpp_error *err)        \
	{                                                               \
		int ret = 0;                                            \
                                                                        \
		set_for_each(struct item, item, set)                    \
			ret = ret ?: fn(&item->kind, arg);              \
		return ret;                                             \
	}

DEFINE_LIST(port, &ports)
DEFINE_LIST(rule, &rules)
DEFINE_LIST(app, &apps)
DEFINE_LIST(prefix, &prefixes)

static int peer_list(struct datapath *dp, tpp_peer_fn fn, void *arg,
		     struct tpp_error *err)
{
	return 0;
}

static int cgroup_set(struct datapath *dp, int cgroup, struct tpp_error *err)
{
	struct stat st = { 0 };

	if (cgroup >= 0 && fstat(cgroup, &st))
		return tpp_fail(err, -EBADF, "the cgroup is not open");
	cgroup_inode = st.st_ino;
	cgroup_calls++;
	return 0;
}

static int override_list(struct datapath *dp, tpp_override_fn fn, void *arg,
			 struct tpp_error *err)
{
	(void)dp, (void)fn, (void)arg, (void)err;
	return 0;
}

static int counter_list(struct datapath *dp, tpp_counter_fn fn, void *arg,
			struct tpp_error *err)
{
	const struct tpp_counter_info counters[] = {
		{ .name = "entries", .value = entries.count },
		{ .name = "addresses", .value = addresses.count },
		{ .name = "prefixes", .value = prefixes.count },
		{ .name = "wanted", .value = wanted },
		{ .name = "cgroup", .value = cgroup_inode },
		{ .name = "cgroup_calls", .value = cgroup_calls },
	};
	int ret = 0;

	for (size_t i = 0; !ret && i < sizeof(counters) / sizeof(*counters);
	     i++)
		ret = fn(&counters[i], arg);
	return ret;
}

static int results_want(struct datapath *dp, bool on, struct tpp_error *err)
{
	wanted = on;
	return 0;
}

const struct datapath_ops bpf_datapath_ops = {
	.name = "fake",
	.open = fake_open,
	.begin = fake_begin,
	.close = fake_close,
	.switch_set = switch_set,
	.switch_get = switch_get,
	.port_set = port_set,
	.port_del = port_del,
	.port_list = port_list,
	.rule_add = rule_add,
	.rule_del = rule_del,
	.rule_list = rule_list,
	.app_set = app_set,
	.app_del = app_del,
	.app_list = app_list,
	.prefix_add = prefix_add,
	.prefix_del = prefix_del,
	.prefix_list = prefix_list,
	.peer_list = peer_list,
	.override_list = override_list,
	.counter_list = counter_list,
	.entry_set = entry_set,
	.entry_del = entry_del,
	.lookup_set = lookup_set,
	.address_add = address_add,
	.address_del = address_del,
	.cgroup_set = cgroup_set,
	.results_want = results_want,
};
