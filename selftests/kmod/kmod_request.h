/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Raw requests to the module, for tests that libtpp would refuse to send. */
#ifndef KMOD_REQUEST_H
#define KMOD_REQUEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <libmnl/libmnl.h>

#include <tpp_netlink.h>

struct attr {
	uint16_t type;
	size_t len; /* 0 ends a list */
	const void *data;
};

#define ATTR(name, type, ...)                                           \
	{                                                               \
		TPP_A_##name, sizeof((type[]){ __VA_ARGS__ }), (type[]) \
		{                                                       \
			__VA_ARGS__                                     \
		}                                                       \
	}
#define TEXT(name, text)                         \
	{                                        \
		TPP_A_##name, sizeof(text), text \
	}

struct request {
	uint8_t cmd;
	struct attr attrs[6];
	uint16_t flags;
	uint8_t version; /* 0 for the right one */
};

#define REQUEST(name, ...)                                      \
	{                                                       \
		.cmd = TPP_CMD_##name, .attrs = { __VA_ARGS__ } \
	}

/* A valid TPP of one instruction and two words, for an attribute of uint8_t. */
#define SUM(app, insn)                                                   \
	(0xffff -                                                        \
	 ((0x1100 + 0x0200 + (app) + ((insn) >> 16) + ((insn)&0xffff)) % \
	  0xffff))
#define PROGRAM(app, insn)                                                  \
	0x11, 0, 2, 0, 0, 0, SUM(app, insn) >> 8, SUM(app, insn) & 0xff, 0, \
		app, 0, 0, (insn) >> 24, (insn) >> 16 & 0xff,               \
		(insn) >> 8 & 0xff, (insn)&0xff, 0, 0, 0, 0
#define PUSH_ID 0x30000000

struct answer {
	int error;
	char why[256];
	unsigned int items;
	uint32_t first_u32; /* attribute 1 of the last item */
	bool interrupted;
};

extern struct mnl_socket *module_socket;
extern int results_group;

/* These exit if the socket fails. */
void module_open(void);
void module_send(const struct request *request);
/* Reads one datagram, and returns whether the answer is complete. */
bool module_read(struct answer *answer);
struct answer module_ask(const struct request *request);

#endif /* KMOD_REQUEST_H */
