// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Loading the eBPF datapath, and what concerns it as a whole. */
#include <bpf/btf.h>
#include <malloc.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/random.h>

#include "common/place.h"
#include "common/realtime.h"
#include "driver.h"
#include "plain.skel.h"

static int print_warnings(enum libbpf_print_level level, const char *format,
			  va_list args)
{
	/* These follow calls whose failure we expect, or explain ourselves. */
	if (level != LIBBPF_WARN || strstr(format, "Kernel error message"))
		return 0;
	return vfprintf(stderr, format, args);
}

static bool kernel_has_function(const char *name)
{
	struct btf *btf = btf__load_vmlinux_btf();
	bool has = btf && btf__find_by_name_kind(btf, name, BTF_KIND_FUNC) > 0;

	btf__free(btf);
	return has;
}

/* Both are made of one source, so their skeletons are laid out alike. */
static struct tpp_bpf *open_programs(void)
{
	_Static_assert(sizeof(struct tpp_plain) == sizeof(struct tpp_bpf),
		       "the skeletons differ");

	if (kernel_has_function("bpf_rdonly_cast"))
		return tpp_bpf__open();
	return (struct tpp_bpf *)tpp_plain__open();
}

/* The next tppd has the same, or a restart would look like a second switch. */
static uint32_t this_instance(void)
{
	struct place place = this_place();

	/* Neither 0 nor all ones, which is how an absent value reads. */
	return digest_of(&place, sizeof(place)) >> 33 | 1;
}

static int load(struct bpf_driver *drv, struct tpp_error *err)
{
	int cpus = libbpf_num_possible_cpus(), code;
	void *mapped;

	if (kernel_is_realtime())
		return tpp_fail(
			err, -ENOTSUP,
			"the eBPF datapath cannot run on this kernel, where " REALTIME_HARM
			"; " REALTIME_MEND);
	if (cpus < 1 || cpus > TPP_BPF_MAX_CPUS)
		return tpp_fail(
			err, -ENOTSUP,
			"the eBPF datapath takes 1 to %d CPUs; use the module",
			TPP_BPF_MAX_CPUS);
	libbpf_set_print(print_warnings);
	drv->cpus = cpus;
	drv->skel = open_programs();
	if (!drv->skel)
		return fail_errno(err, "open the eBPF programs");
	drv->skel->rodata->possible_cpus = cpus;
	bpf_map__set_max_entries(drv->skel->maps.cpus, cpus);
	code = bpf_sockets_prepare(drv, err);
	if (code)
		return code;
	code = tpp_bpf__load(drv->skel);
	if (code)
		return tpp_fail(
			err, code,
			"cannot load the eBPF programs: %s; they need root, and a kernel with BTF and the eBPF of Linux 6.1 (see `tpp doctor`)",
			strerror(-code));
	mapped = mmap(NULL, cpus * sizeof(*drv->cpu), PROT_READ | PROT_WRITE,
		      MAP_SHARED, MAP(drv, cpus), 0);
	if (mapped == MAP_FAILED)
		return fail_errno(err, "map the counters");
	drv->cpu = mapped;
	drv->state = &drv->skel->bss->state;
	drv->state->sw.reply_rate = TPP_DEFAULT_REPLY_RATE;
	if (getrandom(&drv->state->sw.secret, sizeof(__u64), 0) < 0)
		return fail_errno(err, "draw a random number");
	drv->state->sw.instance = this_instance();
	/* The kernel's BTF, freed by now, is a third of our memory. */
	malloc_trim(0);
	return 0;
}

static void close_driver(struct datapath *dp)
{
	struct bpf_driver *drv = driver_of(dp);

	for (size_t i = 0; drv->begun && i < TPP_MAX_PORTS; i++)
		if (drv->ports[i].info.ifindex)
			bpf_hooks_detach(drv->ports[i].info.ifindex);
	if (drv->begun)
		bpf_merger_renew(drv, false, NULL);
	bpf_stacks_close(drv);
	if (drv->begun)
		bpf_pins_prune(NULL);
	bpf_sockets_close(drv);
	bpf_keeper_close(drv->keeper);
	bpf_drops_want(drv, false, NULL);
	bpf_flows_close(drv);
	bpf_sender_close(drv->sender);
	bpf_results_close(drv->results);
	for (size_t i = 0; i <= drv->ruleset.fresh; i++)
		free(drv->rules[i].program);
	for (size_t i = 0; i < TPP_MAX_APPS; i++)
		free(drv->apps[i]);
	if (drv->cpu)
		munmap(drv->cpu, drv->cpus * sizeof(*drv->cpu));
	tpp_bpf__destroy(drv->skel);
	free(drv);
}

static int open_driver(struct datapath **dp, struct event_base *base,
		       datapath_results_fn results, void *arg,
		       struct tpp_error *err)
{
	struct bpf_driver *drv = calloc(1, sizeof(*drv));
	int code;

	if (!drv)
		return fail_errno(err, "start the eBPF datapath");
	drv->dp.ops = &bpf_datapath_ops;
	drv->base = base;
	drv->cgroup = -1;
	set_init(&drv->guards, sizeof(struct bpf_guard), sizeof(uint32_t));
	code = load(drv, err);
	if (!code)
		code = bpf_results_open(drv, results, arg, err);
	if (!code)
		code = bpf_sender_open(drv, err);
	if (!code)
		code = bpf_keeper_open(drv, err);
	if (code) {
		close_driver(&drv->dp);
		return code;
	}
	*dp = &drv->dp;
	return 0;
}

static int switch_set(struct datapath *dp, const struct tpp_switch_info *info,
		      struct tpp_error *err)
{
	struct tpp_switch *sw = &driver_of(dp)->state->sw;
	const char *why = tpp_check_switch(info->flags, info->tcp_room,
					   info->reply_rate, info->drop_rate);
	int code;

	why = why ?: tpp_check_overlays(&info->overlays);
	if (why)
		return tpp_fail(err, -EINVAL, "%s", why);
	code = bpf_drops_want(driver_of(dp), info->drop_rate, err);
	if (code)
		return code;
	sw->drop_rate = info->drop_rate;
	sw->id = info->id;
	sw->flags = info->flags;
	sw->tcp_room = info->tcp_room;
	sw->reply_rate = info->reply_rate;
	strncpy((char *)sw->name, info->name, sizeof(sw->name));
	tpp_overlays_set(&sw->overlays, &info->overlays);
	return 0;
}

static int switch_get(struct datapath *dp, struct tpp_switch_info *info,
		      struct tpp_error *err)
{
	const struct tpp_bpf_state *state = driver_of(dp)->state;

	(void)err;
	*info = (struct tpp_switch_info){
		.size = sizeof(*info),
		.id = state->sw.id,
		.flags = state->sw.flags,
		.tcp_room = state->sw.tcp_room,
		.reply_rate = state->sw.reply_rate,
		.drop_rate = state->sw.drop_rate,
		.overlays = state->sw.overlays.list,
		.rules = state->rules.count,
		.datapath = TPP_DATAPATH_BPF,
		.instance = state->sw.instance,
	};
	memcpy(info->name, state->sw.name, sizeof(info->name));
	return 0;
}

__u64 bpf_counter(const struct bpf_driver *drv, enum tpp_counter counter)
{
	__u64 sum = 0;

	for (size_t i = 0; i < drv->cpus; i++)
		sum += tpp_once(drv->cpu[i].work.counters[counter]);
	return sum;
}

static int counter_list(struct datapath *dp, tpp_counter_fn fn, void *arg,
			struct tpp_error *err)
{
#define COUNTER_NAME(sym, name, ...) name,
	static const char *const names[] = { TPP_COUNTERS(COUNTER_NAME) };
	int code = 0;

	(void)err;
	for (size_t i = 0; i < TPP_CNT_COUNT && !code; i++) {
		struct tpp_counter_info info = { .size = sizeof(info),
						 .value = bpf_counter(
							 driver_of(dp), i) };

		snprintf(info.name, sizeof(info.name), "%s", names[i]);
		code = fn(&info, arg);
	}
	return code;
}

const struct datapath_ops bpf_datapath_ops = {
	.name = "bpf",
	.open = open_driver,
	.begin = bpf_ports_begin,
	.close = close_driver,
	.switch_set = switch_set,
	.switch_get = switch_get,
	.port_set = bpf_port_set,
	.port_del = bpf_port_del,
	.port_list = bpf_port_list,
	.next_hop_set = bpf_next_hop_set,
	.rule_add = bpf_rule_add,
	.rule_del = bpf_rule_del,
	.rule_list = bpf_rule_list,
	.app_set = bpf_app_set,
	.app_del = bpf_app_del,
	.app_list = bpf_app_list,
	.prefix_add = bpf_prefix_add,
	.prefix_del = bpf_prefix_del,
	.prefix_list = bpf_prefix_list,
	.peer_list = bpf_peer_list,
	.override_list = bpf_override_list,
	.counter_list = counter_list,
	.entry_set = bpf_entry_set,
	.entry_del = bpf_entry_del,
	.entry_flush = bpf_entry_flush,
	.address_add = bpf_address_add,
	.address_del = bpf_address_del,
	.lookup_set = bpf_lookup_set,
	.stacks_set = bpf_stacks_set,
	.cgroup_set = bpf_cgroup_set,
	.wrapper_gro_set = bpf_wrapper_gro_set,
	.results_want = bpf_results_want,
	.signals_want = bpf_signals_want,
	.plan_set = bpf_plan_set,
	.route_set = bpf_route_set,
	.route_plan_set = bpf_route_plan_set,
	.pacing_set = bpf_pacing_set,
	.flow_list = bpf_flow_list,
	.te_set = bpf_te_set,
	.group_set = bpf_group_set,
};
