/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Stepping a program over made-up switches: switches.c reads their description,
 * machine.c runs the core's interpreter on one, and show.c prints what happened.
 */
#ifndef TOOLS_STEP_H
#define TOOLS_STEP_H

#include <tpp/memmap.h>

#include "uapi/tpp_wire.h"

/* The core has functions named as those of <tpp/program.h>, so that is left out. */
struct tpp_program;
struct doc;

#define STEP_MAX_SWITCHES 255
#define STEP_MAX_VALUES 256 /* of a switch, with the defaults */

struct made_up_value {
	uint16_t address;
	bool absent;
	/* As the datapath counts: bit/s, bytes, us, or 1/TPP_LOAD_ONE of capacity. */
	uint64_t value;
};

struct made_up_switch {
	struct made_up_value values[STEP_MAX_VALUES];
	size_t value_count;
	bool refuses_writes;
	/* Of any application but the built-in one. With none it may do all. */
	struct tpp_grant grants[TPP_MAX_GRANTS];
	size_t grant_count;
};

struct made_up_path {
	struct made_up_switch
		*switches; /* which the caller frees, even on failure */
	size_t count;
};

int made_up_read(struct doc *doc, struct made_up_path *path);
/* NULL if the description does not name the address. */
const struct made_up_value *made_up_find(const struct made_up_switch *sw,
					 uint32_t address);

/* What one instruction met and did. Values are words. */
struct step {
	uint32_t insn;
	uint32_t address; /* the one that it used, if it is indirect too */
	bool stops, faults, overflows;
	bool denied;
	bool has_read, has_written;
	uint32_t read, written;
	uint32_t a, b; /* Hop[a] and Hop[b], as it found them */
	uint32_t kept; /* Hop[a], as it left it */
};

struct run {
	uint32_t switch_id;
	unsigned int count; /* of instructions that began */
	struct step steps[TPP_MAX_INSNS];
	bool whole; /* no instruction stopped it */
};

/* Takes a TPP through the switch, which is number `index` on its path. */
void step_run(uint8_t *tpp, size_t len, const struct made_up_switch *sw,
	      unsigned int index, struct run *run);

/* `file` is a path, "-", or NULL for the usual switches. Returns an exit status. */
int step_show(const struct tpp_program *program, const char *file);

#endif /* TOOLS_STEP_H */
