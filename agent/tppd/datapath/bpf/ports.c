// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The eBPF datapath's table of ports, and the indexes into it. */
#include <net/if.h>

#include "core/base/next_hop.h"
#include "driver.h"

int bpf_port_slot(const struct bpf_driver *drv, uint32_t ifindex)
{
	for (int slot = 0; slot < TPP_MAX_PORTS; slot++)
		if (drv->ports[slot].info.ifindex == ifindex)
			return slot;
	return -1;
}

/* In turn, so that a packet still using a freed slot finds it unchanged. */
static int free_slot(struct bpf_driver *drv)
{
	for (int i = 0; i < TPP_MAX_PORTS; i++) {
		unsigned int slot = drv->next_port_slot++ % TPP_MAX_PORTS;

		if (!drv->ports[slot].info.ifindex)
			return (int)slot;
	}
	return -1;
}

/* After the port with this ifindex has come, gone or changed its role. */
static void reindex(struct bpf_driver *drv, uint32_t ifindex)
{
	__u32 edges = 0, tunnels = 0;
	__u16 hint = 0;

	for (int slot = 0; slot < TPP_MAX_PORTS; slot++) {
		const struct tpp_port_info *info = &drv->ports[slot].info;

		if (!info->ifindex)
			continue;
		edges += info->role == TPP_ROLE_EDGE;
		tunnels += drv->ports[slot].is_overlay;
		if (info->ifindex % TPP_BPF_HINTS == ifindex % TPP_BPF_HINTS)
			hint = hint ? TPP_BPF_HINT_SHARED : slot + 1;
	}
	drv->state->sw.edge_ports = edges;
	drv->state->sw.overlays.devices = tunnels;
	tpp_publish(drv->state->hint[ifindex % TPP_BPF_HINTS], hint);
}

static void unnumber(struct bpf_driver *drv, const struct tpp_port *port)
{
	if (drv->state->numbered[port->number] == port->slot + 1)
		drv->state->numbered[port->number] = 0;
}

static void describe(struct bpf_driver *drv, int slot,
		     const struct datapath_port *from)
{
	static const __u8 kinds[] = { [PORT_ROUTED] = TPP_PORT_ROUTED,
				      [PORT_BRIDGED] = TPP_PORT_BRIDGED,
				      [PORT_OVS] = TPP_PORT_OVS };
	struct tpp_port *port = &drv->state->port[slot];

	drv->ports[slot].info = from->info;
	drv->ports[slot].is_overlay = from->is_overlay;
	if (port->number != from->info.number)
		unnumber(drv, port);
	port->number = from->info.number;
	port->role = from->info.role;
	port->kind = kinds[from->kind];
	memcpy(&port->mac, from->mac, sizeof(port->mac));
	port->master = from->master;
	port->mtu = from->info.mtu;
	port->status = from->info.status;
	port->dev_drops = from->drops;
	port->dev_errors = from->errors;
	port->capacity = from->info.capacity;
	port->filtered = from->info.filtered;
	port->has_upper = from->has_upper;
	port->has_lower = from->has_lower;
	strncpy((char *)port->name, from->info.name, sizeof(port->name));
	tpp_publish(drv->state->numbered[port->number], slot + 1);
	reindex(drv, port->ifindex);
}

/* Readies a slot that no packet can reach yet. */
static int prepare(struct bpf_driver *drv, __u32 slot, uint32_t ifindex)
{
	struct __sk_buff ctx = { .ifindex = ifindex, .mark = slot };
	__u8 frame[64] = { 0 };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame,
		    .data_size_in = sizeof(frame), .ctx_in = &ctx,
		    .ctx_size_in = sizeof(ctx));
	int code;

	for (size_t i = 0; i < drv->cpus; i++)
		drv->cpu[i].port[slot] = (struct tpp_port_cpu){ 0 };
	if (drv->flows.pacers)
		drv->flows.pacers[slot] = (struct tpp_pacer){ 0 };
	drv->state->port[slot] =
		(struct tpp_port){ .ifindex = ifindex, .slot = slot };
	code = bpf_prog_test_run_opts(
		bpf_program__fd(drv->skel->progs.tpp_bind), &run);
	if (!code)
		code = bpf_map_update_elem(MAP(drv, slots), &ifindex, &slot,
					   BPF_ANY);
	return code;
}

static void forget(struct bpf_driver *drv, int slot)
{
	uint32_t ifindex = drv->ports[slot].info.ifindex;

	unnumber(drv, &drv->state->port[slot]);
	drv->ports[slot] = (struct bpf_port){ 0 };
	reindex(drv, ifindex);
	bpf_map_delete_elem(MAP(drv, slots), &ifindex);
}

int bpf_port_set(struct datapath *dp, const struct datapath_port *port,
		 struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	int slot = bpf_port_slot(drv, port->info.ifindex), code;

	code = port->info.role == TPP_ROLE_EDGE ? bpf_held_obtain(drv, err) : 0;
	if (code)
		return code;
	if (slot >= 0) {
		code = !drv->begun || drv->ports[slot].info.role ==
					       port->info.role ?
			       0 :
			       bpf_hooks_attach(drv, &drv->ports[slot],
						port->info.role, err);
		if (!code)
			describe(drv, slot, port);
		return code;
	}
	slot = free_slot(drv);
	if (slot < 0)
		return tpp_fail(err, -ENOSPC,
				"at most %d ports may have a role",
				TPP_MAX_PORTS);
	code = prepare(drv, slot, port->info.ifindex);
	if (code)
		return tpp_fail(err, code, "cannot add port %s: %s",
				port->info.name, strerror(-code));
	describe(drv, slot, port);
	if (!drv->begun)
		return 0;
	code = bpf_hooks_attach(drv, &drv->ports[slot], port->info.role, err);
	if (code) {
		bpf_hooks_detach(port->info.ifindex);
		forget(drv, slot);
	}
	return code;
}

/* Those of a tppd that was killed, on devices that are ports no longer. */
static void remove_stale_hooks(const struct bpf_driver *drv)
{
	struct if_nameindex *devices = if_nameindex();

	for (size_t i = 0; devices && devices[i].if_index; i++)
		if (bpf_port_slot(drv, devices[i].if_index) < 0 &&
		    !set_find(&drv->guards, &devices[i].if_index))
			bpf_hooks_detach(devices[i].if_index);
	if (devices)
		if_freenameindex(devices);
}

/* If one port fails, those that came with an earlier tppd's hooks go on stripping. */
static int attach_all(struct bpf_driver *drv, struct tpp_error *err)
{
	bool fresh[TPP_MAX_PORTS] = { 0 };
	int code = 0;

	for (int slot = 0; slot < TPP_MAX_PORTS && !code; slot++) {
		struct bpf_port *port = &drv->ports[slot];

		if (!port->info.ifindex)
			continue;
		fresh[slot] = !bpf_hooks_present(port->info.ifindex);
		code = bpf_hooks_attach(drv, port, port->info.role, err);
		/* The device may have gone since it was set. */
		if (code == -ENODEV)
			code = 0;
		if (code)
			code = tpp_fail(err, code, "port %s: %s",
					port->info.name, err->message);
	}
	for (int slot = 0; slot < TPP_MAX_PORTS && code; slot++)
		if (fresh[slot])
			bpf_hooks_detach(drv->ports[slot].info.ifindex);
	return code;
}

/* Old and new programs both know every port, so a packet may meet one of each. */
int bpf_ports_begin(struct datapath *dp, struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	int code = bpf_pins_add(drv->skel->progs.tpp_in, err) ?:
			   bpf_pins_add(drv->skel->progs.tpp_out, err);

	if (!code)
		code = attach_all(drv, err);
	if (code)
		return code;
	drv->begun = true;
	bpf_stacks_begin(drv);
	remove_stale_hooks(drv);
	bpf_pins_prune(drv->skel);
	return bpf_merger_renew(drv, drv->wrapper_gro, err);
}

int bpf_port_del(struct datapath *dp, uint32_t ifindex, struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	int slot = ifindex ? bpf_port_slot(drv, ifindex) : -1;

	if (slot < 0)
		return tpp_fail(err, -ENOENT, "that device has no role");
	if (drv->begun)
		bpf_hooks_detach(ifindex);
	forget(drv, slot);
	return 0;
}

void bpf_next_hop_set(struct datapath *dp, uint32_t ifindex,
		      const uint8_t mac[6])
{
	struct bpf_driver *drv = driver_of(dp);
	int slot = bpf_port_slot(drv, ifindex);
	union tpp_next_hop hop = { 0 };

	memcpy(&hop.mac, mac, sizeof(hop.mac));
	if (slot >= 0)
		tpp_next_hop_store(&drv->state->port[slot], hop);
}

int bpf_port_list(struct datapath *dp, tpp_port_fn fn, void *arg,
		  struct tpp_error *err)
{
	const struct bpf_driver *drv = driver_of(dp);
	int code = 0;

	(void)err;
	for (int slot = 0; slot < TPP_MAX_PORTS && !code; slot++)
		if (drv->ports[slot].info.ifindex)
			code = fn(&drv->ports[slot].info, arg);
	return code;
}
