/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The module's state: one struct tpp_net for each network namespace that has
 * been configured.
 *
 * Packets read it under RCU with bottom halves off, and work in their CPU's
 * struct tpp_cpu. Everything else holds the namespace's mutex. The lock order
 * is RTNL, a device's lock, that mutex, a table's spinlock.
 */
#ifndef TPP_MODULE_H
#define TPP_MODULE_H

#include <linux/hashtable.h>
#include <linux/hrtimer.h>
#include <linux/if_vlan.h>
#include <linux/netfilter.h>
#include <linux/xarray.h>

#include "compat.h"
#include "../core/carrier/probe_budget.h"
#include "../core/host/ruleset.h"
#include "../core/base/batching.h"
#include "../core/base/next_hop.h"
#include "../core/base/work.h"
#include "table.h"

/* A port. It goes when its device does, so it holds no reference. */
struct tpp_dev {
	struct hlist_node node;
	struct tpp_net *tn;
	struct net_device *dev;
	struct tpp_port_cpu __percpu *cpu;
	struct tpp_port port;
	u32 stack_round; /* the last that found an upper device over it */
	bool is_overlay; /* a VXLAN or Geneve device */
	u64 given_capacity; /* 0 to follow the link's speed */
	bool speed_is_stale; /* under RTNL */
	struct nf_hook_ops hooks[2];
	struct tpp_pacer pacer;
	struct tpp_census census;
	struct rcu_head rcu;
};

/* What the core's table has no place for. */
struct tpp_rule_note {
	u64 __percpu *stamped; /* TPP_RULE_COUNTS of them */
	struct rcu_head rcu;
	struct sock *socket; /* that it ends with, held; or NULL */
	u32 client; /* the netlink port that it ends with; or 0 */
	u32 slot;
	bool has_image;
	struct tpp_image image[];
};

struct tpp_rule_tables {
	struct tpp_rules table;
	struct tpp_rule_note __rcu *note[TPP_RULE_SLOTS];
	struct tpp_ruleset set;
};

struct tpp_flow_tables {
	struct tpp_flow_set flows[TPP_FLOW_SETS];
	struct tpp_plan_set plans[TPP_PLAN_SETS];
	struct tpp_connection_set connections[TPP_CONNECTION_SETS];
	struct tpp_group groups[TPP_MAX_GROUPS];
	struct tpp_bookings bookings;
};

struct tpp_route_tables {
	struct tpp_held_route routes[TPP_MAX_ROUTES];
	struct tpp_route_plan_set route_plans[TPP_ROUTE_PLAN_SETS];
};

struct tpp_named_app {
	struct tpp_app app;
	char name[TPP_NAME_LEN];
	u32 port_regs, stage_regs; /* that it has a grant on, a bit each */
	struct rcu_head rcu;
};

struct tpp_peer_item {
	struct tpp_item item;
	struct tpp_peer_key key;
	struct tpp_peer peer;
	u32 round;
};

struct tpp_guest_item {
	struct tpp_item item;
	union tpp_addr key;
	struct tpp_guest guest;
};

struct tpp_upper_item {
	struct tpp_item item;
	u64 key;
	struct tpp_upper upper;
};

struct tpp_cpu {
	struct tpp_net *tn;
	struct sk_buff_head outbox; /* echoes, sent once the core returns */
	u32 redirects; /* how deep they are nested */
	const struct sk_buff
		*unsegmented; /* redirected; must_segment follows it */

	struct sk_buff *batch; /* of results; NULL if none waits */
	u32 batched;
	bool prompt; /* the batch is not to wait for more */
	struct tpp_batching batching;
	u64 reported; /* results that reached a listener */
	u64 untold; /* lost since the last batch that did */

	struct hrtimer timer; /* runs while anything above waits */
	struct tpp_work work;
	struct tpp_kept_backlog backlogs[TPP_KEPT_BACKLOGS];
};

#define TPP_PORT_HASH_BITS 8
#define TPP_SWITCH_DEFAULT_FLAGS TPP_SWITCH_F_MULTIPATH

struct tpp_net {
	struct tpp_switch sw;
	struct net *net ____cacheline_aligned;
	struct tpp_cpu __percpu *cpu;
	struct tpp_rule_tables
		*rule_tables; /* NULL until the first rule; then stays */
	struct tpp_flow_tables
		*flow_tables; /* the same, until flows are kept */
	struct tpp_route_tables *route_tables; /* and until they are routed */
	struct tpp_held_set *held; /* and until a port is an edge */
	DECLARE_HASHTABLE(by_ifindex, TPP_PORT_HASH_BITS);
	struct tpp_dev __rcu *by_slot[TPP_MAX_PORTS];
	struct xarray by_number;
	struct xarray apps; /* struct tpp_named_app, by ID */
	struct xarray rules; /* struct tpp_rule_note, by ID */
	struct tpp_table peers;
	struct tpp_table guests;
	struct tpp_table uppers;
	struct tpp_lpm prefixes;
	struct tpp_lpm entries[TPP_TABLES];

	struct mutex lock;
	struct xarray guards; /* of stacks.c, by ifindex */
	u32 stack_round;
	u32 app_count;
	u32 client_rules, socket_rules;
	u32 port_changes, rule_changes, app_changes;
	struct tpp_probe_budget budget;
	struct work_struct greeter;
	struct work_struct speeds;
	struct delayed_work prober;
	struct delayed_work upkeep;
	struct delayed_work census;
	struct delayed_work socket_check;
	struct tpp_work __percpu *drop_work; /* while drops are reported */
	struct tpp_lookup lookups[TPP_MAX_LOOKUPS];
	struct tpp_echo_set echoes[TPP_ECHO_SETS];
	struct tpp_proof_set proofs[TPP_PROOF_SETS];
	struct tpp_overrides overrides;
};

/* One packet at one hook. skb->data is at its Ethernet header. */
typedef struct tpp_ctx {
	struct sk_buff *skb;
	struct tpp_net *tn;
	struct tpp_cpu *cpu;
	/* On the way in, where skb->data and skb->csum began; 0 on the way out. */
	u32 mac_len;
	bool must_segment;
} tpp_ctx_t;

/* The tag in a packet's metadata, as on the wire; 0 if none. */
static inline __be32 tpp_skb_vlan(const struct sk_buff *skb)
{
	if (!skb_vlan_tag_present(skb))
		return 0;
	return htonl((u32)ntohs(skb->vlan_proto) << 16 | skb_vlan_tag_get(skb));
}

/* main.c. Both may return NULL. */
struct tpp_net *tpp_net_find(const struct net *net);
struct tpp_net *tpp_net_obtain(struct net *net);

/* ports.c */
extern struct notifier_block tpp_device_notifier;
void tpp_ports_read_speeds(struct work_struct *work);
void tpp_ports_upkeep(struct work_struct *work);

static inline struct tpp_dev *tpp_dev_find(struct tpp_net *tn, u32 ifindex)
{
	struct tpp_dev *td;

	hash_for_each_possible_rcu(tn->by_ifindex, td, node, ifindex,
				   lockdep_is_held(&tn->lock))
		if (td->port.ifindex == ifindex)
			return td;
	return NULL;
}

/* stacks.c */
/* Under RTNL. Sets what a port's master and lower devices say about it. */
void tpp_stack_place(struct tpp_dev *td);
/* Under RTNL and the mutex, after any change. `leaving` may be NULL. */
void tpp_stacks_refresh(struct tpp_net *tn, const struct net_device *leaving);
bool tpp_stack_has_vrf_address(struct net_device *dev,
			       const union tpp_addr *addr);

static inline struct tpp_upper *tpp_upper_find(struct tpp_net *tn, u64 key)
{
	struct tpp_upper_item *found = tpp_table_find(&tn->uppers, &key);

	return found ? &found->upper : NULL;
}

/* Under RCU: a port's device, or an upper device over one. */
static inline struct net_device *tpp_device_find(struct tpp_net *tn,
						 u32 ifindex)
{
	struct tpp_dev *td = tpp_dev_find(tn, ifindex);

	if (td)
		return td->dev;
	return tpp_upper_find(tn, ifindex) ?
		       dev_get_by_index_rcu(tn->net, ifindex) :
		       NULL;
}

/* neighbours.c */
extern struct notifier_block tpp_neighbour_notifier;
u32 tpp_neighbours_towards(struct net_device *dev, const union tpp_addr *addr,
			   struct tpp_mac *mac);
void tpp_neighbours_count(struct tpp_net *tn, bool checks);
void tpp_neighbours_work(struct work_struct *work);
/* Has the ports' next hops found again soon. */
void tpp_neighbours_doubt(struct tpp_net *tn);

/* rules.c, apps.c */
extern struct notifier_block tpp_client_notifier;
void tpp_rules_check_sockets(struct work_struct *work);
void tpp_rules_destroy(struct tpp_net *tn);
bool tpp_rules_use_app(struct tpp_net *tn, u16 app);
void tpp_apps_destroy(struct tpp_net *tn);

/* flows.c */
bool tpp_flows_obtain(struct tpp_net *tn);

/* prefixes.c */
bool tpp_prefixes_cover(struct tpp_net *tn, const union tpp_addr *addr);

/* peers.c */
int tpp_peers_add(struct tpp_net *tn, const struct tpp_peer_key *key,
		  const struct tpp_peer *peer);
void tpp_peers_greet(struct work_struct *work);
void tpp_peers_probe(struct work_struct *work);
void tpp_peers_prune(struct tpp_net *tn);
void tpp_guests_add(struct tpp_net *tn, const union tpp_addr *addr,
		    const struct tpp_guest *guest);
void tpp_guests_expire(struct tpp_net *tn);

/* frames.c */
void tpp_frames_probe(struct tpp_net *tn, const struct tpp_peer_key *key,
		      const struct tpp_peer *peer, struct tpp_probe_kind kind);
int tpp_frames_echo(struct tpp_cpu *cpu, const struct tpp_echo *echo);
void tpp_frames_flush(struct tpp_cpu *cpu);

/* queues.c */
int tpp_queues_read(const struct tpp_dev *td, u32 queue, bool full,
		    struct tpp_queue_stats *stats);
s64 tpp_queues_backlog(const struct tpp_dev *td, u32 queue);
u32 tpp_queues_joined(const struct tpp_dev *td, struct sk_buff *skb);
s64 tpp_queues_ring(const struct tpp_dev *td, struct sk_buff *skb, u32 queue);

/* results.c */
int tpp_results_add(struct tpp_cpu *cpu, const void *record, u32 len);
void tpp_results_flush(struct tpp_cpu *cpu);
int tpp_results_signal(struct tpp_net *tn, const void *record, u32 len);

/* sockets.c */
void tpp_sockets_ask(struct sock *sk);
/* Once no hook is left to ask. */
void tpp_sockets_flush(void);

/* drops.c */
int tpp_drops_set_rate(struct tpp_net *tn, u32 rate);

/* hook.c */
enum tpp_early {
	TPP_EARLY_WHOLE, /* left for the ingress hook */
	TPP_EARLY_STRIPPED,
	TPP_EARLY_CONSUMED,
};

unsigned int tpp_hook_ingress(void *td, struct sk_buff *skb,
			      const struct nf_hook_state *state);
unsigned int tpp_hook_egress(void *td, struct sk_buff *skb,
			     const struct nf_hook_state *state);
unsigned int tpp_hook_guard(void *unused, struct sk_buff *skb,
			    const struct nf_hook_state *state);
enum tpp_early tpp_hook_early(struct sk_buff *skb, bool first);
u32 tpp_hook_measure(struct sk_buff *skb);
void tpp_cpu_init(struct tpp_cpu *cpu, struct tpp_net *tn);
/* Has the results that wait on this CPU sent soon. */
void tpp_cpu_remind(struct tpp_cpu *cpu);
void tpp_cpu_destroy(struct tpp_cpu *cpu);

/* offload.c */
u32 tpp_skb_count_segments(const struct sk_buff *skb);
void tpp_offloads_add(void);
void tpp_offloads_remove(void);

/* netlink.c */
enum {
	TPP_GROUP_RESULTS,
	TPP_GROUP_SIGNALS,
};

extern struct genl_family tpp_family;

#endif /* TPP_MODULE_H */
