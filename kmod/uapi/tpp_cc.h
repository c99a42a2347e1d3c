/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What passes between tppd and a congestion control that is built on <tpp/cc.h>. */
#ifndef _UAPI_TPP_CC_H
#define _UAPI_TPP_CC_H

#ifdef __bpf__
/* <linux/types.h> needs the machine's own include path, which clang lacks here. */
typedef unsigned char __u8;
typedef unsigned int __u32;
typedef signed int __s32;
typedef unsigned long long __u64;
typedef signed long long __s64;
#else
#include <linux/types.h>
#endif

#define TPP_CC_VERSION 1
#define TPP_CC_SECTION ".rodata.tpp_cc"
/* tppd writes a name that is free on this machine over this one. */
#define TPP_CC_UNNAMED "tpp_cc_unnamed."

/* The whole of TPP_CC_SECTION. Both strings end with a NUL. */
struct tpp_cc_about {
	__u32 version;
	char name[16];
	char program[492];
};

#define TPP_CC_VALUES 16
#define TPP_CC_ABSENT (~0ULL)

/* A connection's latest result, in the socket storage `tpp_cc_results`. */
struct tpp_cc_result {
	__u32 serial; /* changes with each result */
	__u8 switches; /* on the whole path */
	__u8 first_hop; /* the place on the path, from 0, of the first below */
	__u8 hops; /* that have values */
	__u8 count; /* of values for each */
	__u64 value[TPP_CC_VALUES];
};

#endif /* _UAPI_TPP_CC_H */
