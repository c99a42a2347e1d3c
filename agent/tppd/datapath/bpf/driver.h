/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The eBPF datapath's driver. Switch, ports and rules lie in global data that
 * we map and change in place while packets read it; the rest is in maps.
 */
#ifndef TPPD_BPF_DRIVER_H
#define TPPD_BPF_DRIVER_H

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/private.h"
#include "bpf/shared.h"
#include "common/set.h"
#include "common/task.h"
#include "core/host/check.h"
#include "datapath/datapath.h"
#include "tpp.skel.h"

/* What was attached to a port, and how it has fared. */
struct bpf_hooks {
	struct bpf_hook {
		__u32 program; /* its ID; 0 until it is attached */
		bool is_filter;
	} in, out;
	__u64 doubted; /* when tc first changed something since our last look */
	int failure; /* of the last try to put them back */
};

struct bpf_port {
	struct tpp_port_info info; /* ifindex 0 if the slot is free */
	bool is_overlay; /* as in struct datapath_port */
	struct bpf_hooks hooks;
};

/* Our ingress program on a device that is no port: see core/packet/origin.h. */
struct bpf_guard {
	struct set_node node;
	uint32_t ifindex;
	struct bpf_port port;
};

struct bpf_rule {
	__u8 *program;
	__u64 stamped_before
		[TPP_RULE_COUNTS]; /* by earlier rules in this slot */
};

/* A ring of the datapath's, whose items are handed to `take` as they come. */
struct bpf_ring {
	void (*take)(void *arg, void *item, size_t len);
	void *arg;
	struct ring_buffer *buffer;
	struct task readable;
	unsigned int taken; /* in this turn of the loop */
};

/* Each is NULL until it is needed. */
struct bpf_flows {
	struct tpp_flow_set *sets;
	struct tpp_plan_set *plans;
	struct tpp_held_route *routes;
	struct tpp_route_plan_set *route_plans;
	struct tpp_connection_set *connections;
	struct tpp_held_set *held;
	struct tpp_pacer *pacers; /* by port slot */
	struct bpf_ring signals;
	tpp_record_fn fn;
	void *arg;
};

struct bpf_driver {
	struct datapath dp;
	struct event_base *base;
	struct tpp_bpf *skel;
	struct tpp_bpf_state *state;
	struct tpp_bpf_cpu *cpu; /* one for each of `cpus` */
	unsigned int cpus;

	struct bpf_port ports[TPP_MAX_PORTS];
	unsigned int next_port_slot;
	struct set guards;
	__u32 stack_round;
	bool begun; /* until then, no port has hooks of ours */
	bool wrapper_gro;
	int cgroup; /* that our sock_ops program is on; or -1 */
	struct tpp_ruleset ruleset;
	struct bpf_rule rules[TPP_RULE_SLOTS];
	struct tpp_app_info *apps[TPP_MAX_APPS];

	struct bpf_keeper *keeper;
	struct bpf_results *results;
	struct bpf_sender *sender;
	struct bpf_flows flows;
	struct tpp_drops *drops; /* NULL unless drops are reported */
};

/* The type of an operation, which datapath.h describes. */
#define DATAPATH_OP(name) typeof(*bpf_datapath_ops.name)
#define MAP(drv, name) bpf_map__fd((drv)->skel->maps.name)

static inline struct bpf_driver *driver_of(struct datapath *dp)
{
	return (struct bpf_driver *)dp;
}

/* For a call that failed and set errno. */
static inline int fail_errno(struct tpp_error *err, const char *what)
{
	int code = errno;

	return tpp_fail(err, -code, "cannot %s: %s", what, strerror(code));
}

/* driver.c */
__u64 bpf_counter(const struct bpf_driver *drv, enum tpp_counter counter);

/* attach.c */
/* Also for a port that is about to get a new role. With none, a guard. */
int bpf_hooks_attach(struct bpf_driver *drv, struct bpf_port *port,
		     enum tpp_role role, struct tpp_error *err);
void bpf_hooks_detach(uint32_t ifindex);
bool bpf_hooks_present(uint32_t ifindex);
/* Whether what we attached is gone. A tc filter is looked at only if `filters`. */
bool bpf_hook_lost(const struct bpf_port *port, enum bpf_tc_attach_point point,
		   bool filters);

/* keeper.c */
int bpf_keeper_open(struct bpf_driver *drv, struct tpp_error *err);
void bpf_keeper_close(struct bpf_keeper *keeper);

/* merger.c */
/* Removes ours, or that of a tppd that was killed, and makes one if `wanted`. */
int bpf_merger_renew(struct bpf_driver *drv, bool wanted,
		     struct tpp_error *err);
/* Mends it, each second. `fd` is any socket. */
void bpf_merger_tend(struct bpf_driver *drv, int fd);
DATAPATH_OP(wrapper_gro_set) bpf_wrapper_gro_set;

/* tcx.c */
int bpf_tcx_attach(uint32_t ifindex, enum bpf_tc_attach_point point,
		   const struct bpf_program *program);
void bpf_tcx_detach(uint32_t ifindex, enum bpf_tc_attach_point point);
bool bpf_tcx_present(uint32_t ifindex, enum bpf_tc_attach_point point);
bool bpf_tcx_lacks(uint32_t ifindex, enum bpf_tc_attach_point point, __u32 id);

/* pins.c */
__u32 bpf_program_id(const struct bpf_program *program);
#define HOOK_MAX_PROGRAMS 64
/*
 * Opens the program of that name on a hook, if we may. Unless `is_ours` is NULL, it
 * must hold for one of its maps. Else -ENOENT, or -EOPNOTSUPP for no such hook.
 */
int bpf_pins_find(int target, enum bpf_attach_type type, const char *name,
		  bool (*is_ours)(const void *arg, __u32 map), const void *arg);
int bpf_pins_add(const struct bpf_program *program, struct tpp_error *err);
/* Removes this namespace's, but for those of `kept`, which may be NULL. */
void bpf_pins_prune(const struct tpp_bpf *kept);

/* ports.c */
/* -1 if the device is no port. */
int bpf_port_slot(const struct bpf_driver *drv, uint32_t ifindex);
DATAPATH_OP(begin) bpf_ports_begin;
DATAPATH_OP(port_set) bpf_port_set;
DATAPATH_OP(port_del) bpf_port_del;
DATAPATH_OP(port_list) bpf_port_list;
DATAPATH_OP(next_hop_set) bpf_next_hop_set;

/* stacks.c */
DATAPATH_OP(stacks_set) bpf_stacks_set;
/* Attaches the guards that were set so far. */
void bpf_stacks_begin(struct bpf_driver *drv);
/* With a guard missing, no upper device is trusted until the stack next changes. */
void bpf_stacks_distrust(struct bpf_driver *drv, const char *why);
void bpf_stacks_close(struct bpf_driver *drv);

/* rules.c */
DATAPATH_OP(rule_add) bpf_rule_add;
DATAPATH_OP(rule_del) bpf_rule_del;
DATAPATH_OP(rule_list) bpf_rule_list;
DATAPATH_OP(app_set) bpf_app_set;
DATAPATH_OP(app_del) bpf_app_del;
DATAPATH_OP(app_list) bpf_app_list;

/* tables.c */
bool bpf_prefix_covers(struct bpf_driver *drv, const union tpp_addr *addr);
DATAPATH_OP(prefix_add) bpf_prefix_add;
DATAPATH_OP(prefix_del) bpf_prefix_del;
DATAPATH_OP(prefix_list) bpf_prefix_list;
DATAPATH_OP(entry_set) bpf_entry_set;
DATAPATH_OP(entry_del) bpf_entry_del;
DATAPATH_OP(entry_flush) bpf_entry_flush;
DATAPATH_OP(lookup_set) bpf_lookup_set;
DATAPATH_OP(address_add) bpf_address_add;
DATAPATH_OP(address_del) bpf_address_del;

/* ring.c. Set `take` and `arg` first. Opening sets errno; close it even then. */
bool bpf_ring_open(struct bpf_ring *ring, struct event_base *base, int map);
void bpf_ring_close(struct bpf_ring *ring);

/* results.c */
int bpf_results_open(struct bpf_driver *drv, datapath_results_fn fn, void *arg,
		     struct tpp_error *err);
void bpf_results_close(struct bpf_results *results);
DATAPATH_OP(results_want) bpf_results_want;

/* flows.c */
int bpf_flows_obtain(struct bpf_driver *drv, struct tpp_error *err);
int bpf_held_obtain(struct bpf_driver *drv, struct tpp_error *err);
void bpf_flows_close(struct bpf_driver *drv);
DATAPATH_OP(signals_want) bpf_signals_want;
DATAPATH_OP(route_set) bpf_route_set;
DATAPATH_OP(route_plan_set) bpf_route_plan_set;
DATAPATH_OP(plan_set) bpf_plan_set;
DATAPATH_OP(pacing_set) bpf_pacing_set;
DATAPATH_OP(flow_list) bpf_flow_list;
DATAPATH_OP(te_set) bpf_te_set;
DATAPATH_OP(group_set) bpf_group_set;

/* sockets.c */
/* Before the programs are loaded. */
int bpf_sockets_prepare(struct bpf_driver *drv, struct tpp_error *err);
void bpf_sockets_close(struct bpf_driver *drv);
DATAPATH_OP(cgroup_set) bpf_cgroup_set;

/* drops.c */
int bpf_drops_want(struct bpf_driver *drv, bool wanted, struct tpp_error *err);

/* sender.c */
int bpf_sender_open(struct bpf_driver *drv, struct tpp_error *err);
void bpf_sender_close(struct bpf_sender *sender);
/* Forgets the peers that no prefix covers any more. */
void bpf_peers_prune(struct bpf_driver *drv);
DATAPATH_OP(peer_list) bpf_peer_list;
DATAPATH_OP(override_list) bpf_override_list;

#endif /* TPPD_BPF_DRIVER_H */
