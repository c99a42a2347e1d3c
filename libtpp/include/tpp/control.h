/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What a control loop needs: a rule on its own socket, that socket's results, and
 * a say in the flow's rate and path. The terms of client.h hold here too, and
 * docs/guides/control-loop.md walks through a loop.
 *
 * `fd` is a connected TCP or UDP socket of the client's network namespace. Unless
 * the caller is root, it must be the caller's own. Nothing here keeps it open.
 */
#ifndef TPP_CONTROL_H
#define TPP_CONTROL_H

#include <tpp/client.h>

#include "uapi/tpp_flows.h"

#ifdef __cplusplus
extern "C" {
#endif

/*
 * As tpp_rule_add(), for the packets that the socket sends; leave `match` zero. The
 * rule ends within TPP_SOCKET_CHECK_MS of the socket's last close(), and is never
 * saved for a restart. -EBUSY if another rule would take all of its packets.
 */
int tpp_socket_rule_add(struct tpp_client *client, int fd,
			const struct tpp_rule_info *rule, uint32_t *id,
			struct tpp_error *err);
/* The same as tpp_add_tpp() does it, at priority 0 and with TPP_RULE_F_SHARE. */
int tpp_socket_add_tpp(struct tpp_client *client, int fd,
		       const struct tpp_program *program, uint32_t sample,
		       uint32_t *id, struct tpp_error *err);

/*
 * As tpp_watch_open(), for the results of what the socket sends and receives, of
 * any application that the caller may act as.
 */
int tpp_socket_watch(struct tpp_client *client, int fd,
		     struct tpp_watch **watch, struct tpp_error *err);

#define TPP_MIN_LEASE_RATE 64000ULL
#define TPP_MAX_LEASE_RATE 1000000000000ULL

/* A flow's rate and path, for a while. It may have one of the three kinds of path. */
struct tpp_lease_info {
	size_t size;
	uint64_t rate; /* bit/s, of whole frames; 0 for no limit */
	uint32_t
		time_ms; /* from now, up to TPP_MAX_LEASE_MS; 0 ends the lease */
	uint16_t app; /* whose policy and grants allow it */
	uint16_t tag; /* a UDP path tag, from TPP_FIRST_PATH_TAG; or 0 */
	uint16_t vlan; /* a VLAN ID as the path tag, for root; or 0 */
	struct tpp_port_list ports; /* a route; or empty */
	struct tpp_flow_id flow; /* only for tpp_flow_lease() */
};

/*
 * Replaces the lease of the socket's flow. Once its time is up, or the socket is
 * closed, the flow is forwarded as usual. It needs tppd.
 *
 * -EBUSY if a rule rates, balances or routes the flow. -EMSGSIZE if TCP's segments
 * leave no room for the tag or route; the message says which TCP_MAXSEG would.
 */
int tpp_socket_lease(struct tpp_client *client, int fd,
		     const struct tpp_lease_info *lease, struct tpp_error *err);
/* The same for root and any flow, given by its addresses, ports and protocol. */
int tpp_flow_lease(struct tpp_client *client,
		   const struct tpp_lease_info *lease, struct tpp_error *err);

enum tpp_conflict_kind {
	TPP_CONFLICT_SHADOW, /* the winner takes all of the loser's packets */
	TPP_CONFLICT_OVERLAP, /* at one priority, it takes those that match both */
	TPP_CONFLICT_ALIKE, /* their echoes look the same, and name the winner */
};

struct tpp_conflict_info {
	size_t size;
	uint32_t winner, loser; /* IDs of rules */
	uint8_t kind; /* enum tpp_conflict_kind */
	char text[199]; /* for people: what happens, and what would mend it */
};

typedef int (*tpp_conflict_fn)(const struct tpp_conflict_info *conflict,
			       void *arg);

/* Lists the rules that take packets from rule `id`, or lose them to it. */
int tpp_conflict_list(struct tpp_client *client, uint32_t id,
		      tpp_conflict_fn fn, void *arg, struct tpp_error *err);

/*
 * The ID of the rule that made the result which the watch last handed out. Rules
 * have IDs only on their own box, so it is 0 unless that was an echo.
 */
uint32_t tpp_watch_rule(struct tpp_watch *watch);

/*
 * A hash of a TPP's application, word size and instructions. It is the same for a
 * rule's program and for its results, on any box and carrier. 0 if `len` is too short.
 */
uint32_t tpp_program_id(const void *tpp, size_t len);

#ifdef __cplusplus
}
#endif

#endif /* TPP_CONTROL_H */
