/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Names of switches and ports, for commands:
 *
 *	tpp_names_want(names(), id, port, dst, source_port);	(for each)
 *	names_wait();
 *	out_string("name", names_label(id, port).text);
 *
 * Two switches with one ID are warned of on stderr.
 */
#ifndef TOOLS_NAMES_H
#define TOOLS_NAMES_H

#include "names/names.h"
#include "options.h"

/* For OPT_INCLUDE(): --numeric, with which no name is read or known. */
extern const struct option_spec names_options[];

/* It starts with the names of this box and those that tppd knows; or is NULL. */
struct tpp_names *names(void);

/* Waits for names that were wanted for the first time, for a second at most. */
void names_wait(void);
/*
 * For a command that follows results, after each round of wants. It waits only
 * briefly, and for a small share of the time, so that no result is lost.
 */
void names_catch_up(void);

struct name_label {
	char text[TPP_LABEL_LEN];
};

/* "leaf2:swp3", or "leaf2" for port 0, with numbers for what is unknown. */
struct name_label names_label(uint32_t id, uint32_t port);
/* The same for a value of Link:ID. */
struct name_label names_link(uint32_t link);

/*
 * The label of a live result's hop; NULL unless its switch has a name. This wants
 * and waits by itself, and is cheap enough for every result.
 */
const char *names_hop(const struct tpp_result *result,
		      const struct tpp_hop *hop);

#endif /* TOOLS_NAMES_H */
