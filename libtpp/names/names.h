/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The names of switches and ports, read from the switches by probes and kept.
 *
 * Say with tpp_names_want() where a number was seen, each time that it is used:
 * that costs one lookup while its name is fresh. Call tpp_names_dispatch() when
 * the descriptor is readable. Nothing here blocks or fails: a name that cannot be
 * had stays a number.
 *
 * Every name holds only letters, digits, '.', '_' and '-', so it needs no escaping
 * in a terminal, JSON, HTML, SQL or a metric's label. A pointer to one lasts until
 * the next call that is given the table without `const`.
 */
#ifndef LIBTPP_NAMES_H
#define LIBTPP_NAMES_H

#include <stdbool.h>

#include <tpp/client.h>
#include <tpp/result.h>

#define TPP_NAMES_MAX_SWITCHES 16384 /* then the least used is forgotten */
#define TPP_LABEL_LEN (TPP_SWITCH_NAME_LEN + TPP_PORT_NAME_LEN)
#define TPP_CLASH_LEN (2 * TPP_SWITCH_NAME_LEN + 128)

struct tpp_names;

/* Each may be NULL, and may only read the table. */
struct tpp_names_hooks {
	bool (*may_probe)(void *arg, const uint8_t addr[16]);
	/* A name is new or has changed. `port` is 0 for the switch's own. */
	void (*learnt)(void *arg, uint32_t id, uint32_t port);
	/* Two switches have this ID; `text` says so in a sentence. */
	void (*clash)(void *arg, uint32_t id, const char *text);
	void *arg;
};

/* NULL without memory or descriptors. `hooks` is copied, and may be NULL. */
struct tpp_names *tpp_names_new(const struct tpp_names_hooks *hooks);
void tpp_names_free(struct tpp_names *names);

/*
 * Sends only probes that a switch returns, and none that go on to the address in
 * order to compare the switches on the way.
 */
void tpp_names_stop_surveys(struct tpp_names *names);

int tpp_names_fd(const struct tpp_names *names);
void tpp_names_dispatch(struct tpp_names *names);
/* Whether probes are out for something that was never asked before. */
bool tpp_names_awaited(const struct tpp_names *names);

/*
 * Switch `id` lies on the way to `toward`, for probes from `source_port` or, with
 * 0, for some port. `port` is 0 if only the switch's own name is wanted.
 */
void tpp_names_want(struct tpp_names *names, uint32_t id, uint32_t port,
		    const uint8_t toward[16], uint16_t source_port);

/* Where a hop ran, by whichever addresses it read. 0 stands for unknown. */
struct tpp_hop_place {
	uint32_t id, in_port, out_port;
};

struct tpp_hop_place tpp_hop_place(const struct tpp_value *values,
				   unsigned int count);
/* Wants every switch and port of a result, by way of its flow's other end. */
void tpp_names_want_result(struct tpp_names *names,
			   const struct tpp_result *result);
/* That end; NULL for a record that came by no path. */
const uint8_t *tpp_record_far_end(const struct tpp_record *record);

/*
 * Makes `process` the question about this host's end of a record's flow. False if
 * the flow has no socket here.
 */
bool tpp_process_ask(struct tpp_process_info *process,
		     const struct tpp_record *record);

/*
 * Takes a name that is known otherwise. One of this box's is never probed for,
 * and any other stands until a probe has read it.
 */
void tpp_names_tell(struct tpp_names *names, const struct tpp_name_info *name);
/* Before this box's names are told again: those not told are then forgotten. */
void tpp_names_forget_own(struct tpp_names *names);

/* NULL if it is not known, or if two switches have the ID. */
const char *tpp_names_switch(const struct tpp_names *names, uint32_t id);
const char *tpp_names_port(const struct tpp_names *names, uint32_t id,
			   uint32_t port);
/* "leaf2:swp3", with numbers for what is unknown; "leaf2" for port 0. */
char *tpp_names_label(const struct tpp_names *names, uint32_t id, uint32_t port,
		      char label[TPP_LABEL_LEN]);
/* Each switch and then its ports; with a clash, each of the two switches. */
int tpp_names_each(const struct tpp_names *names, tpp_name_fn fn, void *arg);

/* Copies a name from outside, with '_' for any other character. */
void tpp_name_clean(char *to, size_t size, const void *from, size_t len);
/* Refuses what cannot be configured as a switch's name. */
int tpp_name_check(const char *name, struct tpp_error *err);

#endif /* LIBTPP_NAMES_H */
