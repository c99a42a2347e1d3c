/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Packets for tests, written byte by byte from the description of the wire
 * format and with none of the core's code. They are built from the inside out.
 */
#ifndef TPP_TEST_CRAFT_H
#define TPP_TEST_CRAFT_H

#include "box.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

#define LOAD(addr, a) (0x10000000U | (a) << 22 | (addr))
#define STORE(addr, a) (0x20000000U | (a) << 22 | (addr))
#define PUSH(addr) (0x30000000U | (addr))
#define POP(addr) (0x40000000U | (addr))
#define CSTORE(addr, a, b) (0x50000000U | (a) << 22 | (b) << 16 | (addr))
#define CEXEC(addr, a, b) (0x60000000U | (a) << 22 | (b) << 16 | (addr))
#define INDIRECT 0x80000000U

enum {
	WIDE = 0x01,
	DONE = 0x02,
	ECHO = 0x04,
	REFLECT = 0x08,
	OVERFLOW = 0x10,
	FAULT = 0x20,
	ROUTE = 0x40,
	PARTIAL = 0x80, /* in a result of the TCP option */
	SURVEY = 0x80, /* in a TPP with no instructions */
};

enum {
	SWITCH_ID = 0x0000,
	IN_PORT = 0x1000,
	OUT_PORT = 0x1001,
	ENTRY_ID = 0x1002,
	HOP = 0x1003,
	LINK_MTU = 0x2003,
	REG = 0x2100,
	QUEUE = 0xb000,
	VENDOR = 0xf000,
};

struct program {
	__u32 insn[5]; /* up to the first zero */
	__u8 flags, words, hop_words, hop, sp;
	__u16 app, inner;
	__u16 ports; /* in the route */
	__u16 route[65];
	__u32 mem[255];
};

/* Host n is 10.0.0.n or fd00::n, and 02:00:00:00:00:n. */
struct flow {
	__u8 family, proto, from, to, tos, ttl;
	__u8 tcp_flags;
	__u16 sport, dport, id;
	__u16 frag; /* IPv4's flags and offset */
	bool no_checksum; /* in UDP */
	__u32 sent; /* in TCP, bytes before this segment */
};

#define OPTION_LEN 28
#define OPTION_CODES 128
#define OPTION_LIMIT 4 /* the offsets of these two */
#define OPTION_HOP 5

/* Our TCP option. */
struct tcp_tpp {
	__u32 insn[5]; /* PUSHes, up to the first zero */
	__u8 flags; /* WIDE, ECHO, DONE and FAULT */
	__u8 limit, hop;
	__u32 mem[10];
};

/* A TCP segment. Its options come in the order of these members. */
struct segment {
	struct flow flow;
	__u32 payload;
	bool partial; /* its checksum is left to a device */
	bool stamps;
	__u8 other_len;
	const __u8 *other;
	bool padded; /* with NOPs for our option, unless it has one */
	const struct tcp_tpp *option;
};

enum carrier {
	STANDALONE_4,
	STANDALONE_6,
	STANDALONE_ETHERNET,
	PIGGYBACK_4,
	PIGGYBACK_6,
	PIGGYBACK_ETHERNET,
	CARRIERS
};

union tpp_addr host_addr(__u8 family, __u8 host);
/* From host 1 to host 2. */
struct flow flow_of(__u8 family, __u8 proto);
struct flow reverse(struct flow flow);
__u16 ethertype_of(__u8 family);
__u32 ip_header_len(__u8 family);

__u16 get16(const __u8 *at);
void put16(__u8 *at, __u32 value);
/* The one's complement sum of these bytes and `sum`. */
__u16 sum16(const __u8 *data, __u32 len, __u32 sum);
/* Sets the checksum at `check`, which lies within these bytes. */
void seal(const __u8 *data, __u32 len, __u8 *check, __u32 sum);
/* Returns the length. */
__u32 encode(const struct program *program, __u8 *to);
/* The address that the option reads for this code. */
__u16 code_address(__u8 code);
/* How many hops of `count` addresses the option holds. */
__u32 option_room(__u32 count, bool wide);
void encode_option(const struct tcp_tpp *option, __u8 *to);

/* Starts a packet with `len` bytes of payload. */
void craft_payload(struct packet *p, __u32 len);
/* Each of these goes in front of what is there. */
void craft_bytes(struct packet *p, const void *bytes, __u32 len);
void craft_tpp(struct packet *p, const struct program *program);
void craft_tcp(struct packet *p, const struct flow *f, __u32 options_len);
void craft_udp(struct packet *p, const struct flow *f);
void craft_icmp(struct packet *p, const struct flow *f, __u8 type, __u8 code,
		__u32 data);
void craft_ip(struct packet *p, const struct flow *f);
void craft_ethernet(struct packet *p, const struct flow *f, __u16 ethertype);
/* The transport, IP and Ethernet headers of a TCP or UDP flow. */
void craft_headers(struct packet *p, const struct flow *f);

/* These change a whole frame. */
void craft_cut(struct packet *p, __u32 len); /* from its front */
void craft_vlan(struct packet *p, __u16 type, __u16 id);
/* `outer` gives the carrier's fields; with family 0 it is Ethernet. */
void craft_wrap(struct packet *p, const struct flow *outer,
		const struct program *program);
/* For an untagged IPv6 frame. */
void craft_ipv6_option(struct packet *p, const struct program *program);

/* A frame of a flow, with no TPP. */
void craft_plain(struct packet *p, const struct flow *f, __u32 payload);
/* A frame of a socket within reach. Returns the offset of our option's place. */
__u32 craft_segment(struct packet *p, const struct segment *s);
/* A frame from host 1 to host 2 with this TPP. Returns the TPP's offset. */
__u32 craft_carried(struct packet *p, enum carrier carrier,
		    const struct program *program);

#endif /* TPP_TEST_CRAFT_H */
