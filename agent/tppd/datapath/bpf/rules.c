// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The eBPF datapath's rules, and the applications that they run as. */
#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "datapath/rule_spec.h"
#include "driver.h"

#define GRACE_US 20000

/* Sums one page of the rules' counters over all CPUs. */
static int read_page(struct bpf_driver *drv, __u32 key,
		     struct tpp_bpf_page *sum)
{
	struct tpp_bpf_page *page = calloc(drv->cpus, sizeof(*page));
	int code;

	if (!page)
		return -ENOMEM;
	code = bpf_map_lookup_elem(MAP(drv, rule_pages), &key, page);
	memset(sum, 0, sizeof(*sum));
	for (size_t cpu = 0; cpu < drv->cpus; cpu++)
		for (size_t i = 0; i < TPP_BPF_PAGE_RULES; i++)
			for (size_t j = 0; j < TPP_RULE_COUNTS; j++)
				sum->stamped[i][j] += page[cpu].stamped[i][j];
	free(page);
	return code;
}

static struct tpp_app_info **app_place(struct bpf_driver *drv, uint16_t id)
{
	for (size_t i = 0; i < TPP_MAX_APPS; i++)
		if (drv->apps[i] ? drv->apps[i]->id == id : !id)
			return &drv->apps[i];
	return NULL;
}

static struct tpp_app grants_of(const struct tpp_app_info *info)
{
	struct tpp_app app = { .count = info->grant_count };

	memcpy(app.grants, info->grants, app.count * sizeof(app.grants[0]));
	return app;
}

static int check_rule(struct bpf_driver *drv, const struct tpp_rule_spec *spec,
		      struct tpp_error *err)
{
	const char *why = tpp_check_rule(spec);
	struct tpp_app_info **info = NULL;
	struct tpp_app app;
	struct tpp_hdr hdr;
	int insn;

	if (why)
		return tpp_fail(err, -EINVAL, "%s", why);
	memcpy(&hdr, spec->program, sizeof(hdr));
	if (hdr.app) {
		info = app_place(drv, tpp_ntoh16(hdr.app));
		if (!info)
			return tpp_fail(err, -ENOENT,
					"there is no application %u",
					tpp_ntoh16(hdr.app));
		app = grants_of(*info);
	}
	insn = tpp_check_grants(spec->program, &drv->state->sw,
				info ? &app : NULL);
	if (insn)
		return tpp_fail(
			err, -EACCES,
			"instruction %d needs a grant that its application lacks",
			insn);
	return 0;
}

/* What lies outside the table, for a prepared slot. */
static int store_rule(struct bpf_driver *drv, __u32 slot,
		      const struct tpp_rule_spec *spec)
{
	struct bpf_rule *rule = &drv->rules[slot];
	struct tpp_bpf_page page;
	struct tpp_image image = { 0 };

	/* Only once every slot has been used can a counter be other than 0. */
	if (drv->ruleset.freed_head) {
		if (read_page(drv, slot / TPP_BPF_PAGE_RULES, &page))
			return -1;
		memcpy(rule->stamped_before,
		       page.stamped[slot % TPP_BPF_PAGE_RULES],
		       sizeof(rule->stamped_before));
	}
	free(rule->program);
	rule->program = malloc(spec->len);
	if (!rule->program)
		return -1;
	memcpy(rule->program, spec->program, spec->len);
	if (!drv->state->rules.rule[slot].has_image)
		return 0;
	memcpy(&image, spec->program, spec->len);
	return bpf_map_update_elem(MAP(drv, images), &slot, &image, BPF_ANY);
}

int bpf_rule_add(struct datapath *dp, const struct tpp_rule_info *rule,
		 uint32_t *id, struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	struct tpp_rules *table = &drv->state->rules;
	struct tpp_rule_spec spec = rule_spec_of(rule);
	int code = check_rule(drv, &spec, err);
	const char *why;
	__u32 slot;

	if (!code && spec.action)
		code = bpf_flows_obtain(drv, err);
	if (code)
		return code;
	slot = tpp_ruleset_prepare(&drv->ruleset, table, &spec, &why);
	if (!slot)
		return tpp_fail(err, -ENOSPC, "%s", why);
	if (store_rule(drv, slot, &spec)) {
		tpp_ruleset_free(&drv->ruleset, table, slot);
		return fail_errno(err, "store the rule");
	}
	tpp_ruleset_link(&drv->ruleset, table, slot);
	*id = table->rule[slot].id;
	return 0;
}

int bpf_rule_del(struct datapath *dp, uint32_t id, struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	struct tpp_rules *table = &drv->state->rules;
	__u32 slot = tpp_ruleset_find(&drv->ruleset, table, id);

	if (!slot)
		return tpp_fail(err, -ENOENT,
				"there is no rule %u; `tpp list` shows them",
				id);
	tpp_ruleset_delete(&drv->ruleset, table, slot);
	if (table->rule[slot].has_image)
		bpf_map_delete_elem(MAP(drv, images), &slot);
	free(drv->rules[slot].program);
	drv->rules[slot].program = NULL;
	return 0;
}

static void count_stamped(struct tpp_rule_info *info, const __u64 *now,
			  const __u64 *before)
{
	for (size_t i = 0; i < TPP_RULE_COUNTS; i++)
		info->stamped +=
			i == TPP_RULE_UNSTAMPED ? 0 : now[i] - before[i];
	info->stamped_ipv6 = now[TPP_CARRIER_IPV6] - before[TPP_CARRIER_IPV6];
	info->stamped_ethernet =
		now[TPP_CARRIER_ETHERNET] - before[TPP_CARRIER_ETHERNET];
	info->stamped_tcp = now[TPP_CARRIER_TCP] - before[TPP_CARRIER_TCP];
	info->unstamped = now[TPP_RULE_UNSTAMPED] - before[TPP_RULE_UNSTAMPED];
}

int bpf_rule_list(struct datapath *dp, tpp_rule_fn fn, void *arg,
		  struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	struct tpp_bpf_page page;
	int code = 0;

	for (__u32 slot = 0; slot <= drv->ruleset.fresh && !code; slot++) {
		const struct tpp_rule *rule = &drv->state->rules.rule[slot];
		struct tpp_rule_info info = {
			.size = sizeof(info),
			.match = rule->match,
			.program = drv->rules[slot].program,
			.program_len = rule->len,
			.id = rule->id,
			.sample = rule->sample,
			.priority = rule->priority,
			.carrier = rule->carrier,
			.interval_ms = rule->interval_ms,
			.action = rule->action,
			.flags = rule->flags,
			.skips = rule->skips,
		};

		if (slot % TPP_BPF_PAGE_RULES == 0 &&
		    read_page(drv, slot / TPP_BPF_PAGE_RULES, &page))
			return fail_errno(err, "read the rules' counters");
		count_stamped(&info, page.stamped[slot % TPP_BPF_PAGE_RULES],
			      drv->rules[slot].stamped_before);
		if (rule->id)
			code = fn(&info, arg);
	}
	return code;
}

static void clear_registers(struct tpp_bpf_state *state, __u32 port_regs,
			    __u32 stage_regs)
{
	if (!port_regs && !stage_regs)
		return;
	/* An RCU grace period; with nohz_full, which refuses it, a pause. */
	if (syscall(SYS_membarrier, MEMBARRIER_CMD_GLOBAL, 0, 0))
		usleep(GRACE_US);
	tpp_registers_clear(state->sw.regs, stage_regs);
	for (size_t slot = 0; slot < TPP_MAX_PORTS; slot++)
		if (state->port[slot].ifindex)
			tpp_registers_clear(state->port[slot].regs, port_regs);
}

/* A register is zeroed while it still counts as owned, so nobody reads it. */
static void note_owned_registers(struct bpf_driver *drv)
{
	__u32 port_regs = 0, stage_regs = 0;

	for (size_t i = 0; i < TPP_MAX_APPS; i++) {
		struct tpp_app app;

		if (!drv->apps[i])
			continue;
		app = grants_of(drv->apps[i]);
		tpp_app_registers(&app, &port_regs, &stage_regs);
	}
	clear_registers(drv->state, drv->state->sw.owned_port_regs & ~port_regs,
			drv->state->sw.owned_stage_regs & ~stage_regs);
	drv->state->sw.owned_port_regs = port_regs;
	drv->state->sw.owned_stage_regs = stage_regs;
}

int bpf_app_set(struct datapath *dp, const struct tpp_app_info *info,
		struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	const char *why = tpp_check_app(info->id, info->name, info->grants,
					info->grant_count);
	struct tpp_app_info **place, *copy;
	__u32 key = info->id;
	struct tpp_app app;

	if (why)
		return tpp_fail(err, -EINVAL, "%s", why);
	for (size_t i = 0; i < TPP_MAX_APPS; i++)
		if (drv->apps[i] && drv->apps[i]->id != info->id &&
		    !strcmp(drv->apps[i]->name, info->name))
			return tpp_fail(
				err, -EEXIST,
				"application %u already has the name %s",
				drv->apps[i]->id, info->name);
	place = app_place(drv, info->id);
	place = place ? place : app_place(drv, 0);
	if (!place)
		return tpp_fail(err, -ENOSPC,
				"there may be at most %d applications",
				TPP_MAX_APPS);
	app = grants_of(info);
	copy = malloc(sizeof(*copy));
	if (!copy || bpf_map_update_elem(MAP(drv, apps), &key, &app, BPF_ANY)) {
		free(copy);
		return fail_errno(err, "store the application");
	}
	*copy = *info;
	free(*place);
	*place = copy;
	note_owned_registers(drv);
	return 0;
}

int bpf_app_del(struct datapath *dp, uint16_t id, struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	struct tpp_app_info **place = id ? app_place(drv, id) : NULL;
	__u32 key = id;

	if (!place)
		return tpp_fail(err, -ENOENT, "there is no application %u", id);
	for (__u32 slot = 1; slot <= drv->ruleset.fresh; slot++) {
		const struct tpp_rule *rule = &drv->state->rules.rule[slot];

		if (rule->id && tpp_rule_app(rule) == id)
			return tpp_fail(
				err, -EBUSY,
				"rule %u uses application %s; delete the rule first",
				rule->id, (*place)->name);
	}
	bpf_map_delete_elem(MAP(drv, apps), &key);
	free(*place);
	*place = NULL;
	note_owned_registers(drv);
	return 0;
}

int bpf_app_list(struct datapath *dp, tpp_app_fn fn, void *arg,
		 struct tpp_error *err)
{
	const struct bpf_driver *drv = driver_of(dp);
	int code = 0;

	(void)err;
	for (size_t i = 0; i < TPP_MAX_APPS && !code; i++)
		if (drv->apps[i])
			code = fn(drv->apps[i], arg);
	return code;
}
