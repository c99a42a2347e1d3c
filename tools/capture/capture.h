/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Capture files: reading TPPs out of them, and writing histories into them. */
#ifndef CAPTURE_CAPTURE_H
#define CAPTURE_CAPTURE_H

#include <stdio.h>

#include "history/history.h"
#include "uapi/tpp_option.h"

#define LINK_ETHERNET 1
#define CAPTURE_LINKS \
	"Ethernet, Linux cooked, raw IP, loopback, PPP, Cisco HDLC and NFLOG"

struct frame {
	uint64_t time; /* ns from 1970 */
	uint32_t link_type; /* as tcpdump.org numbers them */
	const uint8_t *bytes;
	size_t len; /* as captured */
};

/* Other than 0 stops the reading. */
typedef int (*frame_fn)(const struct frame *frame, void *arg);

/* reader.c: pcap or pcapng, in either byte order, plain or gzipped, from a file or a pipe. */
int capture_read(FILE *file, frame_fn fn, void *arg, struct tpp_error *err);

/* unpack.c: the gzip that these four bytes began. Closing it leaves `file` open. */
FILE *unpack_open(FILE *file, const uint8_t start[4]);

/* frame.c */
enum frame_content {
	FRAME_TPP,
	FRAME_OTHER,
	FRAME_DAMAGED, /* its TPP is malformed, or the capture cut it short */
	FRAME_FOREIGN, /* of a link type that we cannot read */
	FRAME_CONTENTS
};

/* With FRAME_TPP, fills the history's record and TPP; with FRAME_OTHER, its flow. */
enum frame_content frame_decode(const struct frame *frame,
				struct history *history);

/* option.c */
/* As frame_decode(), for a TCP header's options. The record has its flow. */
enum frame_content option_decode(const uint8_t *options, size_t len,
				 struct history *history);
/* The option that gives this very result. False if there is none. */
bool option_rebuild(const struct history *history,
		    uint8_t option[TPP_OPTION_LEN]);

/* pcapng.c */
void pcapng_write_header(FILE *to);
void pcapng_write_history(FILE *to, const struct history *history);

#endif /* CAPTURE_CAPTURE_H */
