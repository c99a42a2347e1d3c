/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What processes.bpf.c notes of sockets, for tppd to read. */
#ifndef TPP_BPF_HOLDERS_H
#define TPP_BPF_HOLDERS_H

#include <linux/types.h>

#define TPP_NOTED_SOCKETS 32768
#define TPP_NOTED_CGROUPS 2048
#define TPP_CGROUP_LEVELS 8
#define TPP_CGROUP_NAME_LEN 160

/* IPv4 is ::ffff:a.b.c.d. A socket with no peer has zeros for `remote`. */
struct tpp_socket_key {
	__u32 local[4], remote[4];
	__be16 local_port, remote_port;
	__u16 proto;
	__u16 foreign; /* it is in another network namespace */
};

struct tpp_socket_holder {
	__u64 time; /* when it was last seen to hold the socket */
	__u64 cgroup;
	__u32 pid, uid;
	char command[16];
};

/* The last parts of its path, the innermost first. */
struct tpp_cgroup_path {
	char name[TPP_CGROUP_LEVELS][TPP_CGROUP_NAME_LEN];
};

#endif /* TPP_BPF_HOLDERS_H */
