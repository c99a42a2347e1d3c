// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The eBPF datapath's tables of addresses: prefixes, entries, and our own. */
#include "core/base/lookups.h"
#include "driver.h"

static struct tpp_bpf_lpm_key key_of(const uint8_t addr[16], __u32 len)
{
	struct tpp_bpf_lpm_key key = { .len = len };
	union tpp_addr mask;

	tpp_prefix_mask(&mask, len);
	memcpy(key.addr, addr, sizeof(key.addr));
	for (int i = 0; i < 4; i++)
		key.addr[i] &= mask.word[i];
	return key;
}

bool bpf_prefix_covers(struct bpf_driver *drv, const union tpp_addr *addr)
{
	struct tpp_bpf_lpm_key key = key_of(addr->byte, 128);
	__u32 len;

	return !bpf_map_lookup_elem(MAP(drv, prefixes), &key, &len) &&
	       tpp_prefix_applies(addr, len);
}

int bpf_prefix_add(struct datapath *dp, const struct tpp_prefix_info *prefix,
		   struct tpp_error *err)
{
	struct tpp_bpf_lpm_key key = key_of(prefix->addr, prefix->len);
	int map = MAP(driver_of(dp), prefixes);
	__u32 len;

	if (prefix->len > 128)
		return tpp_fail(err, -EINVAL, "a prefix has at most 128 bits");
	/* Before Linux 6.13 a trie ignores BPF_NOEXIST. */
	if (!bpf_map_lookup_elem(map, &key, &len) && len == key.len)
		return tpp_fail(err, -EEXIST, "that prefix is there already");
	if (!bpf_map_update_elem(map, &key, &key.len, BPF_ANY))
		return 0;
	if (errno == ENOSPC)
		return tpp_fail(err, -ENOSPC,
				"there may be at most %d prefixes",
				TPP_MAX_PREFIXES);
	return fail_errno(err, "store the prefix");
}

int bpf_prefix_del(struct datapath *dp, const struct tpp_prefix_info *prefix,
		   struct tpp_error *err)
{
	struct tpp_bpf_lpm_key key = key_of(prefix->addr, prefix->len);

	if (bpf_map_delete_elem(MAP(driver_of(dp), prefixes), &key))
		return tpp_fail(
			err, -ENOENT,
			"there is no such prefix; `tpp prefix list` shows them");
	bpf_peers_prune(driver_of(dp));
	return 0;
}

int bpf_prefix_list(struct datapath *dp, tpp_prefix_fn fn, void *arg,
		    struct tpp_error *err)
{
	int map = MAP(driver_of(dp), prefixes), code = 0;
	struct tpp_bpf_lpm_key key, *last = NULL;

	(void)err;
	for (; !code && !bpf_map_get_next_key(map, last, &key); last = &key) {
		struct tpp_prefix_info info = { .size = sizeof(info),
						.len = key.len };

		memcpy(info.addr, key.addr, sizeof(info.addr));
		code = fn(&info, arg);
	}
	return code;
}

static struct tpp_bpf_entry_key entry_key_of(const struct tpp_entry_info *info)
{
	struct tpp_bpf_entry_key key = { .len = 32 + info->len,
					 .table = info->table };
	struct tpp_bpf_lpm_key prefix = key_of(info->key, info->len);

	memcpy(key.addr, prefix.addr, sizeof(key.addr));
	return key;
}

static int entries_of(struct bpf_driver *drv, uint8_t stage)
{
	return stage == TPP_STAGE_ROUTE ? MAP(drv, routes) : MAP(drv, stations);
}

static void note_change(struct bpf_driver *drv, uint8_t stage, int entries)
{
	struct tpp_stage *s = &drv->state->sw.stages[stage];

	s->entries += entries;
	s->version++;
	s->filled = true;
}

int bpf_entry_set(struct datapath *dp, const struct tpp_entry_info *info,
		  struct tpp_error *err)
{
	struct tpp_bpf_entry_key key = entry_key_of(info);
	struct tpp_entry old, entry = { .id = info->id,
					.len = info->len,
					.throws = info->throws,
					.group = info->group,
					.clock = info->clock };
	int map = entries_of(driver_of(dp), info->stage);
	bool known =
		!bpf_map_lookup_elem(map, &key, &old) && old.len == info->len;

	if (bpf_map_update_elem(map, &key, &entry, BPF_ANY))
		return fail_errno(err, "store a forwarding entry");
	note_change(driver_of(dp), info->stage, !known);
	return 0;
}

int bpf_entry_del(struct datapath *dp, const struct tpp_entry_info *info,
		  struct tpp_error *err)
{
	struct tpp_bpf_entry_key key = entry_key_of(info);

	if (bpf_map_delete_elem(entries_of(driver_of(dp), info->stage), &key))
		return fail_errno(err, "delete a forwarding entry");
	note_change(driver_of(dp), info->stage, -1);
	return 0;
}

int bpf_entry_flush(struct datapath *dp, uint8_t stage, struct tpp_error *err)
{
	struct tpp_stage *s = &driver_of(dp)->state->sw.stages[stage];
	int map = entries_of(driver_of(dp), stage);
	struct tpp_bpf_entry_key key;

	if (stage == TPP_STAGE_ROUTE)
		driver_of(dp)->state->sw.lookups = 0;
	s->filled = false;
	s->version++;
	while (!bpf_map_get_next_key(map, NULL, &key))
		if (bpf_map_delete_elem(map, &key))
			return fail_errno(err, "delete a forwarding entry");
	s->entries = 0;
	return 0;
}

int bpf_lookup_set(struct datapath *dp, const struct tpp_lookup *lookup,
		   struct tpp_error *err)
{
	struct tpp_bpf_state *state = driver_of(dp)->state;
	const char *why = tpp_lookup_store(&state->sw, state->lookups, lookup);

	return why ? tpp_fail(err, -EINVAL, "%s", why) : 0;
}

int bpf_address_add(struct datapath *dp, const uint8_t addr[16],
		    struct tpp_error *err)
{
	__u8 present = 1;

	if (bpf_map_update_elem(MAP(driver_of(dp), addresses), addr, &present,
				BPF_ANY))
		return fail_errno(err, "store a local address");
	return 0;
}

int bpf_address_del(struct datapath *dp, const uint8_t addr[16],
		    struct tpp_error *err)
{
	if (bpf_map_delete_elem(MAP(driver_of(dp), addresses), addr))
		return fail_errno(err, "delete a local address");
	return 0;
}

int bpf_override_list(struct datapath *dp, tpp_override_fn fn, void *arg,
		      struct tpp_error *err)
{
	const struct tpp_overrides *table = &driver_of(dp)->state->overrides;
	__u64 now = tpp_now_ns();
	int code = 0;

	(void)err;
	for (__u32 i = 0; i < TPP_MAX_OVERRIDES && !code; i++) {
		struct tpp_override_info info = { .size = sizeof(info) };
		struct tpp_override entry;

		if (!tpp_override_copy(table, i, now, &entry))
			continue;
		memcpy(info.addr, &entry.addr, sizeof(info.addr));
		info.len = entry.len;
		info.ifindex = entry.ifindex;
		info.vrf = entry.vrf;
		info.app = entry.app;
		info.lease_ms = tpp_override_ms_left(&entry, now);
		code = fn(&info, arg);
	}
	return code;
}
