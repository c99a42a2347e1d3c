/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The client: configure this network namespace's datapath and read its results.
 *
 * A client talks to tppd if one answers in the namespace where it was opened,
 * else to the module. It belongs to one thread at a time. Functions return 0
 * or a negative errno and then fill `err`, which may be NULL. Changes and
 * results need root, but for the rules and results that a policy of tppd's
 * grants a user. The rest is open to everyone.
 *
 * Set the `size` of every struct you pass to its sizeof and zero what you do
 * not use. An address is 16 bytes, IPv4 as ::ffff:a.b.c.d, and a prefix length
 * counts all 128 bits.
 *
 * A *_list function fetches a consistent snapshot, then calls `fn` for each
 * item, so `fn` may use the client. The item lasts until `fn` returns. If `fn`
 * returns other than 0 the walk stops and returns that value.
 */
#ifndef TPP_CLIENT_H
#define TPP_CLIENT_H

#include <stddef.h>
#include <stdint.h>

#include <tpp/error.h>

#include "uapi/tpp_netlink.h"

#ifdef __cplusplus
extern "C" {
#endif

struct tpp_client;
struct tpp_program;

#define TPP_CLIENT_F_MODULE 0x1 /* talk to the module even if tppd runs */

struct tpp_client_opts {
	size_t size;
	uint32_t flags; /* TPP_CLIENT_F_* */
	uint32_t timeout_ms; /* for each reply; 0 means 10 s */
};

/* `opts` may be NULL. Fails with -ENOENT if neither tppd nor module is there. */
int tpp_client_open(struct tpp_client **client,
		    const struct tpp_client_opts *opts, struct tpp_error *err);
void tpp_client_close(struct tpp_client *client);
/* 1 if the other end is tppd, 0 if it is the module. */
int tpp_client_has_agent(const struct tpp_client *client);

/* The box as a whole. */
struct tpp_switch_info {
	size_t size;
	uint32_t id; /* 0 leaves Switch:ID absent */
	uint32_t flags; /* TPP_SWITCH_F_* */
	uint32_t tcp_room; /* bytes kept free even with no rule */
	uint32_t reply_rate; /* answers and echoes a second */
	uint32_t rules; /* read-only */
	uint8_t datapath; /* enum tpp_datapath; read-only */
	uint32_t drop_rate; /* drops reported a second; 0 for none */
	uint32_t cgroup; /* enum tpp_cgroup_state; read-only */
	char name[TPP_SWITCH_NAME_LEN]; /* "" from an older release */
	uint32_t instance; /* as Switch:Instance; read-only */
	struct tpp_overlays overlays;
};

/* The `fields` that tpp_switch_set() changes. */
#define TPP_SET_ID (1U << TPP_A_SWITCH_ID)
#define TPP_SET_FLAGS (1U << TPP_A_SWITCH_FLAGS)
#define TPP_SET_TCP_ROOM (1U << TPP_A_SWITCH_TCP_ROOM)
#define TPP_SET_REPLY_RATE (1U << TPP_A_SWITCH_REPLY_RATE)
#define TPP_SET_DROP_RATE (1U << TPP_A_SWITCH_DROP_RATE)
/* Not among TPP_SET_ALL, since older releases refuse them. */
#define TPP_SET_NAME (1U << TPP_A_SWITCH_NAME)
#define TPP_SET_OVERLAYS (1U << TPP_A_SWITCH_OVERLAYS)
#define TPP_SET_ALL                                                           \
	(TPP_SET_ID | TPP_SET_FLAGS | TPP_SET_TCP_ROOM | TPP_SET_REPLY_RATE | \
	 TPP_SET_DROP_RATE)

int tpp_switch_get(struct tpp_client *client, struct tpp_switch_info *info,
		   struct tpp_error *err);
int tpp_switch_set(struct tpp_client *client,
		   const struct tpp_switch_info *info, uint32_t fields,
		   struct tpp_error *err);

/* An Ethernet device that has a role. */
struct tpp_port_info {
	size_t size;
	uint64_t capacity; /* bit/s; 0 if unknown, or for tppd to find out */
	uint32_t ifindex;
	uint32_t status; /* as Link:Status; read-only */
	uint32_t mtu; /* read-only */
	uint16_t number; /* 0 keeps the one it has, or takes the lowest free */
	uint8_t role; /* enum tpp_role */
	char name[16]; /* read-only */
	/* Its qdisc sorts packets by their headers. tppd finds this out itself. */
	uint32_t filtered;
};

typedef int (*tpp_port_fn)(const struct tpp_port_info *port, void *arg);

int tpp_port_set(struct tpp_client *client, const struct tpp_port_info *port,
		 struct tpp_error *err);
int tpp_port_del(struct tpp_client *client, uint32_t ifindex,
		 struct tpp_error *err);
int tpp_port_list(struct tpp_client *client, tpp_port_fn fn, void *arg,
		  struct tpp_error *err);

/* Which packets get which program. */
struct tpp_rule_info {
	size_t size;
	struct tpp_match match; /* all zero: every packet */
	const void *program; /* a whole TPP; its header names the application */
	size_t program_len;
	uint64_t stamped; /* read-only */
	uint32_t id; /* read-only */
	uint32_t sample; /* one packet in this many; 0 means 1 */
	uint32_t priority; /* higher draws first, then older */
	uint8_t carrier; /* enum tpp_carrier */
	uint32_t owner; /* the user who added it; read-only */
	/* Stamp each destination this often whatever the draws say; or 0. */
	uint32_t interval_ms;
	union {
		uint8_t action; /* enum tpp_action; see flows.h */
		uint8_t duty; /* as release 0.1 named it */
	};
	struct tpp_tuning tuning;
	/* Of `stamped`, those on these carriers; the rest took UDP. Read-only. */
	uint64_t stamped_ethernet, stamped_tcp;
	/* Packets that it drew and left alone, and why: bits of enum tpp_skip. */
	uint64_t unstamped;
	uint32_t skips;
	uint64_t stamped_ipv6; /* as `stamped_tcp` */
	struct tpp_flow_id socket; /* leave it to tpp_socket_rule_add() */
	uint32_t flags; /* TPP_RULE_F_* */
	uint32_t unused;
	char cc[TPP_CC_SOURCE_LEN]; /* under TPP_ACTION_CC: as TPP_A_RULE_CC */
	struct tpp_cc_status cc_status; /* read-only */
};

typedef int (*tpp_rule_fn)(const struct tpp_rule_info *rule, void *arg);

/*
 * A rule outlives the client that added it, unless it has TPP_RULE_F_CLIENT. `id`
 * may be NULL. A tppd or module that is too old for TPP_CARRIER_AUTO is given
 * TPP_CARRIER_UDP instead.
 */
int tpp_rule_add(struct tpp_client *client, const struct tpp_rule_info *rule,
		 uint32_t *id, struct tpp_error *err);
int tpp_rule_del(struct tpp_client *client, uint32_t id, struct tpp_error *err);
int tpp_rule_list(struct tpp_client *client, tpp_rule_fn fn, void *arg,
		  struct tpp_error *err);

/*
 * The paper's add_tpp: put `program` on one in `sample` of the packets that
 * match `filter`, which is in iptables' words; NULL matches every packet. The
 * carrier is TPP_CARRIER_AUTO.
 */
int tpp_add_tpp(struct tpp_client *client, const char *filter,
		const struct tpp_program *program, uint32_t sample,
		uint32_t priority, uint32_t *id, struct tpp_error *err);

/* An application, and the addresses it may read and write. */
struct tpp_app_info {
	size_t size;
	struct tpp_grant grants[TPP_MAX_GRANTS];
	size_t grant_count;
	char name[TPP_NAME_LEN];
	uint16_t id; /* from 1 */
};

typedef int (*tpp_app_fn)(const struct tpp_app_info *app, void *arg);

int tpp_app_set(struct tpp_client *client, const struct tpp_app_info *app,
		struct tpp_error *err);
int tpp_app_del(struct tpp_client *client, uint16_t id, struct tpp_error *err);
int tpp_app_list(struct tpp_client *client, tpp_app_fn fn, void *arg,
		 struct tpp_error *err);

/* An application, who may act as it, and what its rules may claim. */
struct tpp_policy_info {
	size_t size;
	struct tpp_app_info app; /* whose `size` is not used */
	uint64_t app_id; /* the paper's; 0 means app.id */
	uint32_t users[TPP_MAX_MEMBERS];
	size_t user_count;
	uint32_t groups[TPP_MAX_MEMBERS];
	size_t group_count;
	char traffic[TPP_MAX_TRAFFIC][TPP_TRAFFIC_LEN]; /* filters, or "all" */
	size_t traffic_count;
	uint32_t max_priority; /* or TPP_NO_MAX_PRIORITY */
	uint8_t source; /* enum tpp_policy_source; read-only */
};

typedef int (*tpp_policy_fn)(const struct tpp_policy_info *policy, void *arg);

/* Only tppd has policies. The built-in application has one, with ID 0. */
int tpp_policy_set(struct tpp_client *client,
		   const struct tpp_policy_info *policy, struct tpp_error *err);
int tpp_policy_list(struct tpp_client *client, tpp_policy_fn fn, void *arg,
		    struct tpp_error *err);

/* Destinations that may be stamped, and sources that are answered. */
struct tpp_prefix_info {
	size_t size;
	uint8_t addr[16];
	uint8_t len;
};

typedef int (*tpp_prefix_fn)(const struct tpp_prefix_info *prefix, void *arg);

int tpp_prefix_add(struct tpp_client *client,
		   const struct tpp_prefix_info *prefix, struct tpp_error *err);
int tpp_prefix_del(struct tpp_client *client,
		   const struct tpp_prefix_info *prefix, struct tpp_error *err);
int tpp_prefix_list(struct tpp_client *client, tpp_prefix_fn fn, void *arg,
		    struct tpp_error *err);

/* A receiver that this box has probed. */
struct tpp_peer_info {
	size_t size;
	uint8_t local[16]; /* our address, or our guest's */
	uint8_t remote[16];
	uint32_t ifindex;
	uint32_t mtu; /* the largest probe that was answered */
	uint8_t alive; /* bit 1 << carrier for each that answers */
	uint8_t hops; /* the most switches that a probe lately passed */
	/* It, or a switch on the way, runs TPPs but not the TCP option. */
	uint8_t wrapper_only;
	uint8_t confirms; /* it can say whether it sees a flow bare */
	/* Why packets to it lately went bare: bits of enum tpp_skip. */
	uint32_t skips;
	/* The flow that last had a fault on its path; or zeros. */
	uint16_t skip_sport, skip_dport;
	uint8_t skip_proto;
};

typedef int (*tpp_peer_fn)(const struct tpp_peer_info *peer, void *arg);

int tpp_peer_list(struct tpp_client *client, tpp_peer_fn fn, void *arg,
		  struct tpp_error *err);

/* One of the counters of tpp_counters.h. */
struct tpp_counter_info {
	size_t size;
	uint64_t value;
	char name[TPP_NAME_LEN];
};

typedef int (*tpp_counter_fn)(const struct tpp_counter_info *counter,
			      void *arg);

int tpp_counter_list(struct tpp_client *client, tpp_counter_fn fn, void *arg,
		     struct tpp_error *err);

/* A route or bridge entry, as PacketMetadata:MatchedEntryID numbers it. */
struct tpp_entry_info {
	size_t size;
	uint64_t clock; /* CLOCK_MONOTONIC ns when added; 0 if not seen */
	uint32_t id; /* from 1 */
	uint8_t key[16]; /* see TPP_A_ENTRY_KEY */
	uint8_t len; /* 128 for a bridge entry */
	uint8_t stage; /* TPP_STAGE_BRIDGE or TPP_STAGE_ROUTE */
	char text[256]; /* "10.0.2.0/24 via 10.0.1.2 dev eth1"; read-only */
	uint32_t group; /* of a multipath route's next hops; or 0 */
	uint32_t unused; /* was padding */
	uint32_t table; /* of a route; 0 for the main one */
	uint32_t throws; /* 1 for a route of the type `throw` */
};

typedef int (*tpp_entry_fn)(const struct tpp_entry_info *entry, void *arg);

/* Only tppd knows the entries. */
int tpp_entry_list(struct tpp_client *client, tpp_entry_fn fn, void *arg,
		   struct tpp_error *err);
/* Only the module takes these: tppd keeps that copy itself. */
int tpp_entry_set(struct tpp_client *client, const struct tpp_entry_info *entry,
		  struct tpp_error *err);
int tpp_entry_del(struct tpp_client *client, const struct tpp_entry_info *entry,
		  struct tpp_error *err);
int tpp_entry_flush(struct tpp_client *client, uint8_t stage,
		    struct tpp_error *err);

/* The name of a switch or of its port: letters, digits, '.', '_' and '-'. */
struct tpp_name_info {
	size_t size;
	uint32_t switch_id;
	uint32_t port; /* 0 for the switch's own name */
	uint32_t instance; /* as Switch:Instance */
	uint32_t flags; /* TPP_NAME_F_* */
	char name[TPP_SWITCH_NAME_LEN];
};

typedef int (*tpp_name_fn)(const struct tpp_name_info *name, void *arg);

/* Those that tppd knows: its own, and those that it has read from others. */
int tpp_name_list(struct tpp_client *client, tpp_name_fn fn, void *arg,
		  struct tpp_error *err);

/* The process at this box's end of a flow. Its texts need no escaping. */
struct tpp_process_info {
	size_t size;
	uint8_t local[16], remote[16]; /* these five are the question */
	uint16_t local_port, remote_port;
	uint8_t proto;
	uint32_t pid; /* 0 if it is outside tppd's PID namespace */
	uint32_t uid;
	char command[16];
	/* What its cgroup shows; each may be "". */
	char unit[128];
	char runtime[16]; /* "docker", "containerd", "cri-o" or "podman" */
	char container[65]; /* its ID */
	char pod[37]; /* its UID */
};

/*
 * Only tppd knows it. -ESRCH if there is none that the caller may see; -EAGAIN if
 * tppd has no time to look for it just now.
 */
int tpp_process_get(struct tpp_client *client, struct tpp_process_info *info,
		    struct tpp_error *err);

/*
 * Results. A watch has a connection of its own, so it may outlive its client
 * and be read by another thread. A slow reader loses results, never packets.
 */
struct tpp_watch;

/*
 * The executed TPP, `record->tpp_len` bytes, starts at `record + 1`. Both last
 * until the function returns. Returning other than 0 stops the delivery; the
 * next call resumes with the next result.
 */
typedef int (*tpp_record_fn)(const struct tpp_record *record, void *arg);

/* Every result that arrives after this returns is delivered or counted lost. */
int tpp_watch_open(struct tpp_client *client, struct tpp_watch **watch,
		   struct tpp_error *err);
void tpp_watch_close(struct tpp_watch *watch);

/*
 * Waits for the next result, for ever if `timeout_ms` is negative. `*record`
 * lasts until the next call on this watch. Fails with -ETIMEDOUT, with -EINTR
 * on a signal, and with -ECONNRESET once tppd has stopped.
 */
int tpp_watch_next(struct tpp_watch *watch, const struct tpp_record **record,
		   int timeout_ms, struct tpp_error *err);

/* For an event loop: call tpp_watch_dispatch() while this is readable. */
int tpp_watch_fd(const struct tpp_watch *watch);
/*
 * Hands one batch of waiting results to `fn` and never blocks. Returns 0, what
 * `fn` returned to stop it, or a negative errno. After `fn` has stopped it,
 * results may wait though the descriptor is not readable: call again at once.
 */
int tpp_watch_dispatch(struct tpp_watch *watch, tpp_record_fn fn, void *arg,
		       struct tpp_error *err);

/* Results this watch has missed so far; with the module, at least so many. */
uint64_t tpp_watch_lost(const struct tpp_watch *watch);

#ifdef __cplusplus
}
#endif

#endif /* TPP_CLIENT_H */
