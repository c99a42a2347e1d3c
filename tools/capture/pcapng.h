/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The numbers of the pcapng format. */
#ifndef CAPTURE_PCAPNG_H
#define CAPTURE_PCAPNG_H

#define PCAPNG_SECTION 0x0a0d0d0a
#define PCAPNG_INTERFACE 1
#define PCAPNG_OLD_PACKET 2
#define PCAPNG_SIMPLE_PACKET 3
#define PCAPNG_PACKET 6
#define PCAPNG_BYTE_ORDER 0x1a2b3c4d
#define PCAPNG_OPTION_COMMENT 1
#define PCAPNG_OPTION_RESOLUTION 9
#define PCAPNG_OPTION_OFFSET 14

#endif /* CAPTURE_PCAPNG_H */
