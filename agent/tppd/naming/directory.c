// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Runs the table of names in tppd's event loop. */
#include "config/config.h"
#include "directory.h"

#define DECODED_A_SECOND 2000
/* A command that follows results asks more often than this. */
#define ASKED_FOR (15 * NS_PER_S)

static int covers(const struct tpp_prefix_info *prefix, void *addr)
{
	return prefix_covers(prefix, addr);
}

/* Or a forged source address would have us probe a stranger. */
static bool may_probe(void *arg, const uint8_t addr[16])
{
	struct datapath *dp = ((struct directory *)arg)->dp;
	struct tpp_error err;

	return dp->ops->prefix_list(dp, covers, (void *)addr, &err) > 0;
}

static void on_learnt(void *arg, uint32_t id, uint32_t port)
{
	struct directory *directory = arg;

	if (directory->learnt && !directory->telling)
		directory->learnt(directory->arg, id, port);
}

static void on_clash(void *arg, uint32_t id, const char *text)
{
	(void)arg;
	(void)id;
	warn_limited("%s", text);
}

static void on_readable(void *arg)
{
	tpp_names_dispatch(((struct directory *)arg)->names);
}

struct own {
	struct tpp_names *names;
	struct tpp_name_info name;
};

static int tell_port(const struct tpp_port_info *port, void *arg)
{
	struct own *own = arg;

	own->name.port = port->number;
	tpp_name_clean(own->name.name, sizeof(own->name.name), port->name,
		       sizeof(port->name));
	tpp_names_tell(own->names, &own->name);
	return 0;
}

void directory_read_own(struct directory *directory)
{
	struct tpp_switch_info sw = { .size = sizeof(sw) };
	struct own own = { directory->names, { .flags = TPP_NAME_F_OWN } };
	struct datapath *dp = directory->dp;
	struct tpp_error err;

	if (dp->ops->switch_get(dp, &sw, &err))
		return;
	own.name.switch_id = sw.id;
	own.name.instance = sw.instance;
	memcpy(own.name.name, sw.name, sizeof(sw.name));
	directory->telling = true;
	tpp_names_forget_own(own.names);
	tpp_names_tell(own.names, &own.name);
	if (sw.id)
		dp->ops->port_list(dp, tell_port, &own, &err);
	directory->telling = false;
}

static void on_own_changed(void *arg)
{
	directory_read_own(arg);
}

void directory_own_changed(struct directory *directory)
{
	if (directory->own_changed.run)
		task_soon(&directory->own_changed);
}

int directory_open(struct directory *directory, struct event_base *base,
		   struct datapath *dp, struct tpp_error *err)
{
	const struct tpp_names_hooks hooks = { may_probe, on_learnt, on_clash,
					       directory };

	directory->dp = dp;
	directory->names = tpp_names_new(&hooks);
	if (!directory->names)
		return out_of_memory(err);
	task_timer(&directory->own_changed, base, on_own_changed, directory);
	return task_read(&directory->readable, base,
			 tpp_names_fd(directory->names), on_readable, directory,
			 err);
}

void directory_close(struct directory *directory)
{
	task_stop(&directory->readable);
	task_stop(&directory->own_changed);
	tpp_names_free(directory->names);
}

uint32_t directory_flow_hash(const struct tpp_record *record, uint64_t salt)
{
	uint32_t src, dst;

	memcpy(&src, record->src + 12, sizeof(src));
	memcpy(&dst, record->dst + 12, sizeof(dst));
	return ((((uint64_t)src << 32 | dst) * 0x9e3779b97f4a7c15ULL +
		 ((uint64_t)record->sport << 32 |
		  (uint64_t)record->dport << 16 | record->tag) +
		 (salt << 48)) *
		0x9e3779b97f4a7c15ULL) >>
	       32;
}

void directory_asked(struct directory *directory)
{
	directory->asked_until = now_ns() + ASKED_FOR;
}

void directory_results(struct directory *directory, const void *records,
		       size_t len, bool needs)
{
	uint64_t now = now_ns(), second = now / NS_PER_S;
	struct tpp_result result;

	if (!needs && now > directory->asked_until)
		return;
	if (second != directory->second)
		directory->decoded = 0;
	directory->second = second;
	for_each_record(record, records, len) {
		uint32_t hash = directory_flow_hash(record, second);
		uint32_t *last = &directory->flows[hash % DIRECTORY_FLOWS];

		if (directory->decoded == DECODED_A_SECOND)
			return;
		if (*last == hash)
			continue;
		*last = hash;
		directory->decoded++;
		if (!tpp_result_from_record(&result, record, NULL))
			tpp_names_want_result(directory->names, &result);
	}
}
