/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What the engine's files share.
 *
 * A link is probed from its near end. The probe follows a source route to that switch,
 * crosses the link, and is turned back by the far switch. Its way home from the near
 * end is up to ECMP, so a link keeps a flow that works and draws another after a loss.
 * Where probes may not be steered, as at a bridge, a link is probed by its witness: a
 * flow to some peer that was seen to cross it.
 */
#ifndef HEALTH_ENGINE_H
#define HEALTH_ENGINE_H

#include <sys/param.h>

#include <tpp/memmap.h>

#include "common/set.h"
#include "deficit.h"
#include "health.h"
#include "names/names.h"

#define READS \
	4 /* of each probe; the fifth instruction says who turns it back */
#define MAX_ROWS TPP_MAX_PATH_LINKS
#define REQUESTS 4096
#define UNREACHED UINT32_MAX
#define BURST 4 /* probes that leave back to back */
/* How long a sign of trouble counts. */
#define LATELY (10 * NS_PER_S)

struct link;
struct peer;

struct hswitch {
	struct set_node node;
	uint32_t id;
	struct hport *ports;
	bool routes; /* it lowers the TTL */
	bool internal; /* it is this box */

	/* From graph_update(). */
	struct hport *via; /* its port that the way from this box comes in by */
	struct hswitch *root, *next;
	uint32_t depth, least_depth; /* switches before it */
	bool steered_to; /* a source route leads to it */
	uint64_t
		drops_before; /* the last by a queue on any shortest way to it */
	bool fault_before;

	/* Of the search for its ports. */
	uint64_t on_path_at, scan_due;
	unsigned int scan_next, scan_last;
	bool scan_busy;
	const struct peer *scan_peer;
	uint32_t scan_exit;

	char name[TPP_SWITCH_NAME_LEN], next_name[TPP_SWITCH_NAME_LEN];
	unsigned int name_part;
	uint64_t name_due;

	/* For ecmp.c. */
	uint32_t distance;
};

/* A switch's port. Those of this box have no switch, and its neighbour's ID as number. */
struct port_key {
	uint32_t id, number;
};

struct hport {
	struct set_node node;
	struct port_key key;
	struct hswitch *sw;
	struct hport *next; /* of the switch */
	struct link *link;
	bool steerable;
	uint64_t vet_due, name_due;
	char name[TPP_PORT_NAME_LEN];
};

/* An address and a flow, which decide where ECMP sends a probe and its answer. */
struct aim {
	struct peer *peer; /* NULL until one is drawn */
	unsigned int flow, draws;
	bool proven; /* it has been answered, so its way home is not dead */
};

/* Probes that a switch routes to a port by itself: see exits.c. */
struct exit {
	struct aim aim;
	unsigned int sent, lost, lost_bursts;
	uint64_t lost_at, lossy_since;
};

/* The direction of a link that leaves one of its ends. */
struct way {
	/* The sender's and the receiver's counters, made wide. */
	uint64_t sent, received, read_at, sent_total;
	struct deficit wire, surplus;
	/* The sender's port, and its queue. */
	struct deficit port;
	uint64_t offered, queue_read_at;
	uint64_t
		drops_read_at; /* as that, if there was a reading to compare with */
	uint32_t last_sent, last_drops, last_backlog;
	uint64_t drops, dropped_at, full_at, full_drops, full_peak;
	unsigned int early_drops; /* while the queue was empty */
	uint64_t early_at;
	uint32_t mtu;
	double load;
	struct tpp_tally *flows;

	/* Probes that cross it one way only. */
	struct aim cross_aim;
	unsigned int cross_sent, cross_answered, cross_lost;
	uint64_t crossed_at;

	struct exit exit;

	uint64_t loop_at, unused_at, blocked_at;
	const struct peer *routed_peer; /* that those are about */
	unsigned int unused_flows;

	/* From verdict_update(). */
	struct verdict {
		enum health_kind kind;
		bool direction_known;
		double loss;
		uint64_t since;
		char *detail;
	} verdict;
};

enum far_end {
	FAR_UNKNOWN,
	FAR_SWITCH,
	FAR_HOST,
	FAR_OTHER, /* something without TPP, of which nothing can be said */
};

enum link_state {
	LINK_NEW,
	LINK_UP,
	LINK_DEAD,
	LINK_DOWN,
};

/* Small probes, counted for links whose counters cannot tell. */
struct pings {
	unsigned int sent, lost, lost_bursts;
	unsigned int sent_at_loss;
	uint64_t lost_at, lossy_since, slow_at, due;
	uint64_t sent_total, lost_total;
	/* The last answer, and what the gaps between answers said of the direction. */
	uint32_t serial, received, offered;
	unsigned int lost_there, lost_back;
};

struct link {
	TAILQ_ENTRY(link) entry;
	struct hport *end[2]; /* the second is NULL unless it is FAR_SWITCH */
	struct way way[2];
	unsigned int near;
	enum far_end far;
	uint8_t host[16]; /* of a FAR_HOST; zeros if unknown */
	bool indirect; /* something without TPP lies between its ends */
	uint64_t uncounted_at;

	struct aim aim;
	struct aim witness;
	unsigned int witness_hop, witness_end;
	uint64_t on_path_at, wanted_at;
	bool assigned;

	enum link_state state;
	uint64_t due, answered_at, heard_at, up_at, rtt;
	unsigned int rounds, repeats;
	bool busy;
	uint32_t first[2][READS]; /* what the first of a pair of probes read */
	uint64_t downs[2]; /* when it last failed, the later first */

	/* While probes get no answer. */
	unsigned int misses, strays;
	unsigned int sure_misses; /* while its near end answered */
	uint64_t missed_at, near_since, near_at, retry_due, cross_due;
	bool near_read;
	uint32_t near_received, near_drops;
	uint64_t near_arrivals;

	/* Flows to a peer that get this far and no further. */
	uint64_t dead_end_at;
	const struct peer *dead_end_peer;
	unsigned int dead_ends, dead_end_side;

	/* Full-size probes. */
	unsigned int big_size, big_misses;
	uint64_t big_at, big_missed_at;

	struct pings pings;
};

struct peer {
	struct set_node node;
	uint8_t addr[16];
	bool is_own;
	unsigned int rows; /* that its probes have room for */
	unsigned int next_flow, sweep; /* flows still to be sent at once */
	unsigned int looping; /* 1 more than a flow that loops; or 0 */
	uint64_t due, answered_at, refused_at, rtt, sent, answered;
	struct peer_flow {
		uint32_t root; /* the first switch that it meets */
		uint8_t length, misses;
		uint8_t dead_walks; /* in a row, that did not get to the peer */
		bool arrived;
		struct port_key hops[HEALTH_MAX_HOPS];
	} flows[PROBE_FLOWS];
	/* A search for how far a silent flow gets. */
	struct walk {
		unsigned int flow, pending, rows;
		bool arrived;
		struct port_key last;
		uint64_t due;
	} walk;
	uint64_t unused_since;
};

struct health;
struct request;

/* `answer` is NULL once it is overdue. If it then comes, `late` is set. */
typedef void request_fn(struct health *health, const struct request *request,
			const struct answer *answer);

struct request {
	request_fn *done;
	uint32_t serial;
	bool waiting, late, unsent;
	uint64_t sent, deadline;
	struct aim aim;
	struct port_key
		key; /* of a link's near end, or a switch and a number */
	int hop; /* of that switch; -1 for this box */
	uint32_t detail; /* the caller's */
};

/* Where a probe is to go. */
struct course {
	struct aim aim;
	uint16_t route[MAX_ROWS];
	unsigned int length;
	int hop; /* as a request's */
};

struct health {
	struct health_env env;
	struct health_settings settings;
	uint64_t now, began, ticked_at, random;
	struct set switches, ports, peers;
	TAILQ_HEAD(, link) links; /* in the order of their turns */
	size_t link_count, watched_count;
	struct peer *own;
	struct health_task *tasks;
	size_t task_count;

	uint64_t period; /* between a link's rounds */
	uint64_t graph_due, ecmp_due, news_at, searching_at, suspect_at,
		full_at;
	uint64_t
		failed_at; /* when a link last died, and so took probes to others */
	bool graph_stale, full, stalled;
	bool one_root;
	uint32_t first_switch; /* its ID, if `one_root` */
	bool any_way; /* switches take packets from this box on ports that lead away from it */
	bool splits; /* some switch was seen to choose a port by a flow's ports */
	uint32_t exit_depth; /* of the nearest switch whose ports lose probes */
	struct port_key exit_suspect;
	uint64_t slowest; /* round trip, of late */

	int64_t credit; /* bytes that may be sent */
	uint64_t probes, probe_bytes;
	uint32_t serial, oldest;
	struct request requests[REQUESTS];
};

#define for_each_link(each, health)                                   \
	for (struct link *each = TAILQ_FIRST(&(health)->links); each; \
	     each = TAILQ_NEXT(each, entry))
#define for_each_hport(port, sw) \
	for (struct hport *port = (sw)->ports; port; port = port->next)

static inline bool within(const struct health *health, uint64_t then,
			  uint64_t span)
{
	return then && health->now - then < span;
}

/* Such a link joins this box to its first switch. */
static inline bool is_root(const struct link *link)
{
	return !link->end[0]->sw;
}

static inline unsigned int side_of(const struct hport *port)
{
	return port->link->end[1] == port;
}

/* NULL unless a switch is there. */
static inline struct hport *other_end(const struct hport *port)
{
	return port->link->end[!side_of(port)];
}

/* engine.c */
uint32_t draw(struct health *health, uint32_t below);
bool may_send(const struct health *health);

/* request.c. Each copies `model`, whose `done` is called unless it returns false. */
/* Reads each hop's switch, ports and TTL, and is turned back by hop `last`. */
enum {
	PATH_SWITCH,
	PATH_IN,
	PATH_OUT,
	PATH_TTL
};
bool send_path(struct health *health, const struct request *model,
	       const struct course *course, unsigned int last);
/* Reads these addresses at hop `at`, which turns it back, into the answer's first row. */
bool send_row(struct health *health, const struct request *model,
	      const struct course *course, unsigned int at,
	      const uint32_t addrs[READS]);
/* The same at the switch with this ID. */
bool send_row_to(struct health *health, const struct request *model,
		 const struct course *course, uint32_t id,
		 const uint32_t addrs[READS]);
/* Reads these fields of the link at both its ends. FIELD_PORT is the port's number. */
#define FIELD_PORT UINT32_MAX
bool send_across(struct health *health, const struct request *model,
		 const struct course *course, const struct link *link,
		 const uint32_t fields[READS], unsigned int size);
void requests_expire(struct health *health);

/* graph.c. The first two add what is missing, and return NULL if there is no room. */
struct hswitch *switch_get(struct health *health, uint32_t id);
struct hport *port_get(struct health *health, uint32_t id, uint32_t number);
struct link *link_find(const struct health *health, struct port_key key);
void link_remove(struct health *health, struct link *link);
/* Learns from a path's rows, and returns how many made sense. `witness` may be NULL. */
unsigned int graph_learn(struct health *health, const struct answer *answer,
			 const struct aim *witness);
void graph_update(struct health *health);
/* Has the links on the shortest ways to a link read for a while. */
void graph_want_ancestors(struct health *health, const struct link *link);
/* The link before this one, or NULL. */
struct link *link_parent(const struct link *link);
bool link_is_watched(const struct health *health, const struct link *link);

/* course.c. These return false if there is no way. */
void aim_redraw(struct aim *aim);
bool course_to_switch(struct health *health, const struct hswitch *sw,
		      struct aim *aim, struct course *course);
/* Across the link, from its near end. */
bool course_across(struct health *health, struct link *link,
		   struct course *course);
/* Only as far as its near end. */
bool course_to_near(struct health *health, struct link *link,
		    struct course *course);
/* Out of `from`, and home from `to` by another link. Sets the hop to turn it back. */
bool course_one_way(struct health *health, const struct hport *from,
		    const struct hswitch *to, struct aim *aim,
		    struct course *course, unsigned int *last);

/* paths.c */
void paths_tick(struct health *health);

/* explore.c */
void explore_switches(struct health *health);
/* Returns whether it has sent something, so that the link's round must wait. */
bool explore_link(struct health *health, struct link *link);

/* rounds.c */
void round_start(struct health *health, struct link *link);

/* counters.c. `rows` are by the link's ends. */
void counters_take_pair(struct health *health, struct link *link,
			const uint32_t first[2][READS],
			const uint32_t second[2][READS]);
void counters_take_queue(struct health *health, struct way *way,
			 const uint32_t row[READS]);
void counters_forget(struct link *link);
bool link_is_counted(const struct health *health, const struct link *link);
enum {
	COUNT_PORT,
	COUNT_SENT,
	COUNT_RECEIVED,
	COUNT_LOAD
};
enum {
	QUEUE_OFFERED,
	QUEUE_SENT,
	QUEUE_BACKLOG,
	QUEUE_DROPS
};

/* silence.c. What became of a probe across a link. */
void link_answered(struct health *health, struct link *link,
		   const struct request *request);
void link_missed(struct health *health, struct link *link,
		 const struct request *request);
void link_strayed(struct health *health, struct link *link);
void silence_tick(struct health *health, struct link *link);
/* Probes that show which direction of a faulty link works. */
void send_one_way(struct health *health, struct link *link);

/* pings.c */
void pings_send(struct health *health, struct link *link, bool spread);
void pings_count(struct health *health, struct link *link,
		 const struct request *request, bool lost);
bool pings_suspect(const struct health *health, const struct link *link);
void pings_update(struct health *health, struct link *link);

/* labels.c */
void labels_tick(struct health *health, const struct link *link);
void label_of(const struct health *health, const struct hport *port,
	      struct health_end *end);

/* exits.c. The switch routes `aim` to `port`, which may be NULL. */
void exit_learn(const struct hport *port, const struct aim *aim);
void exits_send(struct health *health, const struct link *link);
void exits_update(struct health *health);
void exits_pursue(struct health *health);

/* ecmp.c */
/* The one port by which flows to a peer should go on from `in`, and none does; or NULL. */
struct hport *ecmp_blocked_exit(struct health *health, const struct peer *peer,
				const struct hport *in);
void ecmp_update(struct health *health);

/* verdict.c */
void verdict_update(struct health *health, struct link *link);
bool link_has_fault(const struct link *link);
/* The last time that a queue dropped packets on the link, or on the way to it. */
uint64_t link_dropped_at(const struct link *link);
bool link_is_silent(const struct link *link);

#endif /* HEALTH_ENGINE_H */
