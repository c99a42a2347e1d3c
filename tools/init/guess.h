/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What tpp init makes of a box. Where the facts allow two readings it takes the
 * one that trusts less, and marks the guess as one to check.
 */
#ifndef INIT_GUESS_H
#define INIT_GUESS_H

#include <stdio.h>

#include <tpp_netlink.h>

#include "box.h"

/* Ends a sentence that starts with "because". */
struct reason {
	const char *why;
	bool check;
};

#define SURE(text) ((struct reason){ text, false })
#define UNSURE(text) ((struct reason){ text, true })

/* What a device leads to. */
enum side {
	SIDE_NONE, /* nothing that a role would serve */
	SIDE_INSIDE, /* the operator's own switches and hosts */
	SIDE_OUTSIDE, /* management, the Internet, or a network not known */
	SIDE_GUESTS, /* containers or virtual machines */
};

struct choice {
	const struct device *device;
	enum side side;
	struct reason reason; /* with no `why` if it is not worth a word */
	uint8_t role; /* enum tpp_role, or 0: its entry under `ports` */
	uint8_t members_role; /* a bridge's entry under `bridges` */
	uint16_t number;
};

enum box_kind {
	BOX_HOST,
	BOX_SWITCH,
	BOX_UNKNOWN,
};

extern const char *const box_kind_names[];

struct guess {
	const struct box *box;
	/* The caller may set these, with their reasons, before guess_all(). */
	enum box_kind kind;
	uint32_t switch_id;
	char name[TPP_SWITCH_NAME_LEN];
	struct reason kind_reason, id_reason, name_reason;

	struct choice *choices; /* in the order of the devices */
	struct prefixes prefixes;
	struct reason prefix_reason;
	bool stamps; /* it has host or edge ports */
};

#define for_each_choice(each, all)                 \
	for (struct choice *each = (all)->choices; \
	     each != (all)->choices + (all)->box->devices.count; each++)

void guess_all(struct guess *guess);
void guess_free(struct guess *guess);

/* devices.c: what a device is, by its kind and name. */
bool device_is_bridge(const struct device *device);
bool device_is_bond(const struct device *device);
/* It has a cable, or stands for one: a NIC, a veth, a bond or a VLAN. */
bool device_is_wire(const struct device *device);
bool device_is_front_port(const struct device *device);
/* Why it is taken for management or a WAN, or NULL. */
const char *device_named_outside(const struct box *box,
				 const struct device *device);
/* Whether it leads to a container or virtual machine, or is a bridge of such. */
bool device_is_for_guests(const struct box *box, const struct device *device);
/* The bridge or bond that it is a member of, or NULL. */
const struct device *device_group(const struct box *box,
				  const struct device *device);

/* kind.c and roles.c: the steps of guess_all(). */
void guess_kind(struct guess *guess);
void guess_roles(struct guess *guess);

/* print.c: the configuration with the reasons as comments, for save_file(). */
void guess_write(FILE *to, void *arg);
/* Calls `fn` for each guess, in the order of the file. */
typedef void guess_fn(const char *what, const char *value,
		      struct reason reason);
void guess_list(const struct guess *guess, guess_fn *fn);
void guess_list_device(const struct choice *choice, guess_fn *fn);

#endif /* INIT_GUESS_H */
