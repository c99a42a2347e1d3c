/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What tppd asks of a datapath driver.
 *
 * Everything runs on tppd's one thread. An operation returns 0 or a negative
 * errno; a failure fills `err`, which is never NULL, and changes nothing. The
 * driver checks rules, applications and limits itself, so arguments may come
 * straight from a client. Arguments are borrowed for the call only.
 *
 * A list operation calls `fn` for each item and stops at, and returns, the
 * first value other than 0. `fn` does not call the driver.
 */
#ifndef TPPD_DATAPATH_H
#define TPPD_DATAPATH_H

#include <stdbool.h>
#include <string.h>

#include <tpp/flows.h>
#include <tpp/override.h>
#include <tpp/te.h>

#include "core/base/overlay_state.h"
#include "core/base/upper.h"
#include "uapi/tpp_lookups.h"
#include "uapi/tpp_routes.h"

struct event_base;

/* Devices that a driver makes for itself have such names, and are never ports. */
#define DATAPATH_DEVICE_PREFIX "tpp-gro"

/* A driver's state starts with this. */
struct datapath {
	const struct datapath_ops *ops;
	size_t listeners; /* to results: see datapath_listen() */
};

/*
 * `len` bytes of back-to-back records, each TPP_RECORD_SIZE(tpp_len) long and
 * aligned to 8; possibly none. `lost` counts those missed since the last call.
 * Batches of up to DATAPATH_BATCH bytes reach clients as one message. Called
 * from the event loop only, never from within an operation.
 */
typedef void (*datapath_results_fn)(const void *records, size_t len,
				    uint64_t lost, void *arg);
#define DATAPATH_BATCH 65000

/* Where a driver gathers results for `fn`. */
struct batch {
	datapath_results_fn fn;
	void *arg;
	uint64_t lost; /* of the driver's count, what has been passed on */
	size_t len;
	_Alignas(struct tpp_record) char records[DATAPATH_BATCH];
};

/* `lost` is the driver's count so far. */
static inline void batch_flush(struct batch *batch, uint64_t lost)
{
	if (batch->len || lost != batch->lost)
		batch->fn(batch->records, batch->len, lost - batch->lost,
			  batch->arg);
	batch->lost = lost;
	batch->len = 0;
}

static inline void batch_add(struct batch *batch, const void *record,
			     size_t size)
{
	if (batch->len + size > sizeof(batch->records))
		batch_flush(batch, batch->lost);
	memcpy(batch->records + batch->len, record, size);
	batch->len += size;
}

/* What forwards a port's packets. */
enum port_kind {
	PORT_ROUTED,
	PORT_BRIDGED,
	PORT_OVS,
};

struct datapath_port {
	/* Every field is filled in; `number` is from 1 and unique. */
	struct tpp_port_info info;
	enum port_kind kind;
	uint32_t master; /* the bridge's ifindex, with PORT_BRIDGED */
	uint8_t mac[6];
	bool has_upper, has_lower; /* as in struct tpp_port */
	bool is_overlay; /* a VXLAN or Geneve device */
	uint64_t errors; /* the device's totals, both ways */
	uint64_t drops;
};

/* The upper devices over ports, and their members that need a guard. */
struct datapath_stacks {
	struct tpp_upper *uppers;
	uint32_t *guarded; /* by ifindex */
	size_t upper_count, guarded_count;
};

struct datapath_ops {
	const char *name; /* as in the configuration */

	/*
	 * Starts with no ports, rules or prefixes, and results not wanted. Packets
	 * go on meeting the ports of a tppd that was killed, or else nothing.
	 */
	int (*open)(struct datapath **dp, struct event_base *base,
		    datapath_results_fn results, void *arg,
		    struct tpp_error *err);
	/*
	 * Puts the ports that were set so far to work, and lets go of any other. A
	 * TPP is dropped between a port without a role and one with, so they must
	 * not come one by one.
	 */
	int (*begin)(struct datapath *dp, struct tpp_error *err);
	/* Detaches from every port, if it has begun. */
	void (*close)(struct datapath *dp);

	/* Sets every field that is not read-only. */
	int (*switch_set)(struct datapath *dp,
			  const struct tpp_switch_info *info,
			  struct tpp_error *err);
	int (*switch_get)(struct datapath *dp, struct tpp_switch_info *info,
			  struct tpp_error *err);

	/*
	 * Attaches, or updates in place keeping registers and meters. Called
	 * again whenever any field changes.
	 */
	int (*port_set)(struct datapath *dp, const struct datapath_port *port,
			struct tpp_error *err);
	/* Must succeed for a port whose device is already gone. */
	int (*port_del)(struct datapath *dp, uint32_t ifindex,
			struct tpp_error *err);
	int (*port_list)(struct datapath *dp, tpp_port_fn fn, void *arg,
			 struct tpp_error *err);
	/*
	 * Where a routed port sends what is steered to it; zeros for nowhere. NULL in
	 * a driver that follows the kernel's neighbours itself.
	 */
	void (*next_hop_set)(struct datapath *dp, uint32_t ifindex,
			     const uint8_t mac[6]);
	/*
	 * Replaces them all; after a failure there are no upper devices. NULL in a
	 * driver that follows the kernel's devices itself.
	 */
	int (*stacks_set)(struct datapath *dp,
			  const struct datapath_stacks *stacks,
			  struct tpp_error *err);

	/*
	 * `rule->sample` is as the client sent it, 1 if it sent none. `rule->id` is
	 * 0, or an ID that it had before a restart, and gets if that is free.
	 */
	int (*rule_add)(struct datapath *dp, const struct tpp_rule_info *rule,
			uint32_t *id, struct tpp_error *err);
	/* -ENOENT if there is none. IDs are not used again. */
	int (*rule_del)(struct datapath *dp, uint32_t id,
			struct tpp_error *err);
	int (*rule_list)(struct datapath *dp, tpp_rule_fn fn, void *arg,
			 struct tpp_error *err);

	int (*app_set)(struct datapath *dp, const struct tpp_app_info *app,
		       struct tpp_error *err);
	int (*app_del)(struct datapath *dp, uint16_t id, struct tpp_error *err);
	int (*app_list)(struct datapath *dp, tpp_app_fn fn, void *arg,
			struct tpp_error *err);

	/* -EEXIST if it is there already; -ENOENT from del if it is not. */
	int (*prefix_add)(struct datapath *dp,
			  const struct tpp_prefix_info *prefix,
			  struct tpp_error *err);
	int (*prefix_del)(struct datapath *dp,
			  const struct tpp_prefix_info *prefix,
			  struct tpp_error *err);
	int (*prefix_list)(struct datapath *dp, tpp_prefix_fn fn, void *arg,
			   struct tpp_error *err);

	int (*peer_list)(struct datapath *dp, tpp_peer_fn fn, void *arg,
			 struct tpp_error *err);
	int (*override_list)(struct datapath *dp, tpp_override_fn fn, void *arg,
			     struct tpp_error *err);
	int (*counter_list)(struct datapath *dp, tpp_counter_fn fn, void *arg,
			    struct tpp_error *err);

	/*
	 * As TPP_CMD_ENTRY_SET and _DEL; `text` is not filled in. Set replaces
	 * the entry with that key. IDs are unique across both stages, at most
	 * TPP_MAX_ENTRIES, and used again only long after they were freed.
	 */
	int (*entry_set)(struct datapath *dp,
			 const struct tpp_entry_info *entry,
			 struct tpp_error *err);
	int (*entry_del)(struct datapath *dp,
			 const struct tpp_entry_info *entry,
			 struct tpp_error *err);
	int (*entry_flush)(struct datapath *dp, uint8_t stage,
			   struct tpp_error *err);
	/* As TPP_CMD_LOOKUP_SET. The list starts empty. */
	int (*lookup_set)(struct datapath *dp, const struct tpp_lookup *lookup,
			  struct tpp_error *err);

	/*
	 * This box's own addresses, each once however many devices have it.
	 * NULL in a driver that tracks them itself.
	 */
	int (*address_add)(struct datapath *dp, const uint8_t addr[16],
			   struct tpp_error *err);
	int (*address_del)(struct datapath *dp, const uint8_t addr[16],
			   struct tpp_error *err);

	/*
	 * Lets the TCP sockets of this network namespace that are in or below the
	 * cgroup, an open folder, make room for the option; -1 for none.
	 * NULL in a driver that reaches sockets by itself.
	 */
	int (*cgroup_set)(struct datapath *dp, int cgroup,
			  struct tpp_error *err);

	/* Has wrapped segments merged. NULL in a driver that always does. */
	int (*wrapper_gro_set)(struct datapath *dp, bool wanted,
			       struct tpp_error *err);

	/* While nobody wants results the datapath need not produce them. */
	int (*results_want)(struct datapath *dp, bool wanted,
			    struct tpp_error *err);

	/*
	 * Managed flows: see tpp_flows.h. From the one call of signals_want on,
	 * `fn` gets each signal from the event loop, and may call the driver.
	 */
	int (*signals_want)(struct datapath *dp, tpp_record_fn fn, void *arg,
			    struct tpp_error *err);
	int (*plan_set)(struct datapath *dp, const struct tpp_plan *plan,
			struct tpp_error *err);
	int (*pacing_set)(struct datapath *dp,
			  const struct tpp_pacing_change *change,
			  struct tpp_error *err);
	int (*flow_list)(struct datapath *dp, tpp_flow_fn fn, void *arg,
			 struct tpp_error *err);

	/* Routed flows, which are signalled and listed as above: see tpp_routes.h. */
	int (*route_set)(struct datapath *dp, const struct tpp_route *route,
			 struct tpp_error *err);
	int (*route_plan_set)(struct datapath *dp,
			      const struct tpp_route_plan *plan,
			      struct tpp_error *err);

	/* Traffic engineering, which starts off, with every group empty. */
	int (*te_set)(struct datapath *dp, const struct tpp_te *te,
		      struct tpp_error *err);
	int (*group_set)(struct datapath *dp, const struct tpp_group *group,
			 struct tpp_error *err);
};

/* Results are made while any part of tppd wants them. Each keeps its `listening`. */
static inline int datapath_listen(struct datapath *dp, bool *listening,
				  bool wanted, struct tpp_error *err)
{
	size_t count = dp->listeners - *listening + wanted;
	int ret = !count == !dp->listeners ?
			  0 :
			  dp->ops->results_want(dp, wanted, err);

	*listening = wanted && !ret;
	dp->listeners = ret ? 0 : count;
	return ret;
}

extern const struct datapath_ops bpf_datapath_ops;
extern const struct datapath_ops kmod_datapath_ops;

#endif /* TPPD_DATAPATH_H */
