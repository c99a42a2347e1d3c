// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Loads the program that reports drops, and tells it the kernel's reasons. */
#include <bpf/btf.h>
#include <malloc.h>
#include <stdio.h>
#include <sys/stat.h>

#include "driver.h"
#include "drops.skel.h"

#define CORE_PREFIX "SKB_DROP_REASON_"

static void name_reasons(int map, const struct btf *btf, const char *type_name)
{
	int id =
		btf ? btf__find_by_name_kind(btf, type_name, BTF_KIND_ENUM) : 0;
	const struct btf_type *type = id > 0 ? btf__type_by_id(btf, id) : NULL;

	for (size_t i = 0; type && i < btf_vlen(type); i++) {
		const struct btf_enum *reason = &btf_enum(type)[i];
		const char *name = btf__name_by_offset(btf, reason->name_off);
		struct tpp_drop drop = { 0 };

		if (!strncmp(name, CORE_PREFIX, strlen(CORE_PREFIX)))
			name += strlen(CORE_PREFIX);
		snprintf(drop.reason, sizeof(drop.reason), "%s", name);
		bpf_map_update_elem(map, &reason->val, &drop, BPF_NOEXIST);
	}
}

static void name_all_reasons(int map)
{
	struct btf *kernel = btf__load_vmlinux_btf(), *ovs = NULL;
	struct stat st;

	if (kernel && !stat("/sys/kernel/btf/openvswitch", &st))
		ovs = btf__load_module_btf("openvswitch", kernel);
	name_reasons(map, kernel, "skb_drop_reason");
	name_reasons(map, ovs ?: kernel, "ovs_drop_reason");
	btf__free(ovs);
	btf__free(kernel);
}

/* Both objects declare the datapath's maps, and `state` as their only data. */
static int share_maps(struct bpf_driver *drv, struct tpp_drops *drops)
{
	struct bpf_map *map;
	int code = bpf_map__reuse_fd(drops->maps.bss, MAP(drv, bss));

	_Static_assert(sizeof(*drops->bss) == sizeof(*drv->skel->bss),
		       "the two objects must agree on their global data");
	bpf_object__for_each_map(map, drops->obj)
	{
		int fd = bpf_object__find_map_fd_by_name(drv->skel->obj,
							 bpf_map__name(map));

		if (!code && fd >= 0 && !bpf_map__is_internal(map))
			code = bpf_map__reuse_fd(map, fd);
	}
	return code;
}

static int start(struct bpf_driver *drv, struct tpp_drops *drops)
{
	struct stat netns;
	int code;

	if (stat("/proc/self/ns/net", &netns))
		return -errno;
	drops->rodata->netns_inode = netns.st_ino;
	code = share_maps(drv, drops) ?: tpp_drops__load(drops);
	if (code)
		return code;
	name_all_reasons(bpf_map__fd(drops->maps.drop_names));
	return tpp_drops__attach(drops);
}

int bpf_drops_want(struct bpf_driver *drv, bool wanted, struct tpp_error *err)
{
	int code = 0;

	if (wanted && !drv->drops) {
		drv->drops = tpp_drops__open();
		code = drv->drops ? start(drv, drv->drops) : -ENOMEM;
		malloc_trim(0);
	}
	if (code || !wanted) {
		tpp_drops__destroy(drv->drops);
		drv->drops = NULL;
	}
	if (code)
		return tpp_fail(
			err, code,
			"cannot trace drops: %s; the kernel needs CONFIG_BPF_EVENTS",
			strerror(-code));
	return 0;
}
