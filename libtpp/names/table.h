/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What is inside a table of names. table.c keeps it, and learn.c fills it. */
#ifndef LIBTPP_NAMES_TABLE_H
#define LIBTPP_NAMES_TABLE_H

#include <sys/queue.h>

#include "base/private.h"
#include "names.h"

#define NAMES_FRESH (60 * NS_PER_S)
#define NAMES_ERRANDS 32
#define NAMES_WAYS 1024

/* How probes reach a switch. */
struct way {
	uint8_t toward[16];
	uint16_t source_port; /* 0 for any */
};

/* One switch that has answered to an ID. */
struct holder {
	uint32_t instance; /* 0 if there is none */
	uint64_t seen;
	struct way way;
	char name[TPP_SWITCH_NAME_LEN];
};

struct named_port {
	uint32_t number;
	bool wanted; /* since it was last read */
	uint64_t due; /* to be read again; 0 if it never was */
	char name[TPP_PORT_NAME_LEN];
};

struct named_switch {
	uint32_t id;
	TAILQ_ENTRY(named_switch) by_use, in_queue;
	struct holder holder, former;
	uint64_t clash_until;
	bool clash_told;
	bool own; /* it is this box */
	bool busy; /* queued, or being read */
	bool wanted_anew; /* something of it was never asked for before */
	unsigned int failures; /* in a row */
	uint64_t due, rest_until;
	struct way way; /* on which it was last wanted */
	struct named_port *ports; /* the holder's, in order of number */
	size_t port_count;
};

enum errand_kind {
	ERRAND_SURVEY, /* reads every instance on a way */
	ERRAND_FIND,
	ERRAND_READ,
	ERRAND_READ_FORMER,
};

/* A run of the executor. */
struct errand {
	struct tpp_exec *exec; /* NULL if it is free */
	enum errand_kind kind;
	struct named_switch *of; /* NULL for a survey */
	uint32_t instance;
	bool awaited;
};

struct tpp_names {
	struct tpp_names_hooks hooks;
	void *tree;
	TAILQ_HEAD(, named_switch) by_use, queue;
	size_t count, port_count;
	int epoll_fd, wake_fd;
	struct errand errands[NAMES_ERRANDS];
	struct surveyed {
		struct way way;
		uint64_t until;
	} surveyed[NAMES_WAYS];
	uint64_t surveys_paid; /* when those so far are paid off */
	bool no_surveys;
};

struct named_switch *tpp_names_find(const struct tpp_names *names, uint32_t id);
/* These two find it or add it, and return NULL past a limit. */
struct named_switch *tpp_names_get(struct tpp_names *names, uint32_t id);
struct named_port *tpp_names_get_port(struct tpp_names *names,
				      struct named_switch *sw, uint32_t number);
void tpp_names_clear(struct tpp_names *names);

/* A switch with this ID and instance has answered by this way. */
void tpp_names_sight(struct named_switch *sw, uint32_t instance,
		     const struct way *way);
/* Stores `len` bytes from outside as one of the switch's names. */
void tpp_names_store(struct tpp_names *names, struct named_switch *sw,
		     struct named_port *port, const void *text, size_t len);
bool tpp_names_clashes(const struct named_switch *sw);
/* Tells of a clash, once. */
void tpp_names_judge(struct tpp_names *names, struct named_switch *sw);

#endif /* LIBTPP_NAMES_TABLE_H */
