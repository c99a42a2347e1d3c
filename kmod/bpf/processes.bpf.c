// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Notes which process holds each TCP and UDP socket. One program walks all open
 * files when tppd asks. The other runs as a socket is closed, so that a flow which
 * is over by the time of its result still has a process. Neither runs for packets.
 */
#include <linux/bpf.h>
#include <linux/in.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "holders.h"

#define AF_INET 2
#define AF_INET6 10
#define SOCK_STREAM 1
#define SOCK_DGRAM 2
#define S_IFMT 0170000
#define S_IFSOCK 0140000

char tpp_licence[] SEC("license") = "Dual BSD/GPL";

const volatile __u32 netns_inode;
/* tppd's own PID namespace, as the walk finds it. */
__u64 pid_namespace;
__u32 pid_level;
static struct tpp_cgroup_path no_path;

#define TPP_LRU(name, key_type, value_type, size)       \
	struct {                                        \
		__uint(type, BPF_MAP_TYPE_LRU_HASH);    \
		__uint(key_size, sizeof(key_type));     \
		__uint(value_size, sizeof(value_type)); \
		__uint(max_entries, size);              \
	} name SEC(".maps")

TPP_LRU(holders, struct tpp_socket_key, struct tpp_socket_holder,
	TPP_NOTED_SOCKETS);
TPP_LRU(cgroups, __u64, struct tpp_cgroup_path, TPP_NOTED_CGROUPS);

#pragma clang attribute push(__attribute__((preserve_access_index)), \
			     apply_to = record)
struct ns_common {
	unsigned int inum;
};

struct net {
	struct ns_common ns;
};

typedef struct {
	struct net *net;
} possible_net_t;

struct in6_addr {
	int unused;
};

struct sock_common {
	__be32 skc_daddr, skc_rcv_saddr;
	__be16 skc_dport;
	unsigned short skc_family;
	possible_net_t skc_net;
	struct in6_addr skc_v6_daddr, skc_v6_rcv_saddr;
};

struct sock {
	__u16 sk_type, sk_protocol;
};

struct inet_sock {
	__be16 inet_sport;
};

struct socket {
	struct sock *sk;
};

struct inode {
	unsigned short i_mode;
};

struct file {
	struct inode *f_inode;
	void *private_data;
};

struct kernfs_node {
	const char *name;
	__u64 id;
};

struct cgroup_subsys_state {
	struct cgroup *cgroup;
	struct cgroup_subsys_state *parent;
};

struct cgroup {
	struct cgroup_subsys_state self;
	struct kernfs_node *kn;
};

struct css_set {
	struct cgroup *dfl_cgrp;
};

typedef struct {
	__u32 val;
} kuid_t;

struct cred {
	kuid_t uid;
};

struct upid {
	int nr;
	struct pid_namespace *ns;
};

struct pid {
	unsigned int level;
	struct upid numbers[1];
};

struct task_struct {
	struct task_struct *group_leader;
	struct pid *thread_pid;
	const struct cred *real_cred;
	struct css_set *cgroups;
	char comm[16];
};

struct bpf_iter__task_file {
	struct task_struct *task;
	struct file *file;
};
#pragma clang attribute pop

static __always_inline int read_key(struct sock *sk, struct tpp_socket_key *key)
{
	struct sock_common *common = (void *)sk;
	struct inet_sock *inet = (void *)sk;
	__u16 family = BPF_CORE_READ(common, skc_family);
	__u16 type = BPF_CORE_READ(sk, sk_type);

	key->proto = BPF_CORE_READ(sk, sk_protocol);
	if (!(type == SOCK_STREAM && key->proto == IPPROTO_TCP) &&
	    !(type == SOCK_DGRAM && key->proto == IPPROTO_UDP))
		return 0;
	if (family == AF_INET) {
		key->local[2] = key->remote[2] = bpf_htonl(0xffff);
		key->local[3] = BPF_CORE_READ(common, skc_rcv_saddr);
		key->remote[3] = BPF_CORE_READ(common, skc_daddr);
	} else if (family == AF_INET6 &&
		   bpf_core_field_exists(common->skc_v6_daddr)) {
		bpf_core_read(key->local, 16, &common->skc_v6_rcv_saddr);
		bpf_core_read(key->remote, 16, &common->skc_v6_daddr);
	} else {
		return 0;
	}
	/* Unlike skc_num, this outlasts a connection that was reset. */
	key->local_port = BPF_CORE_READ(inet, inet_sport);
	key->remote_port = BPF_CORE_READ(common, skc_dport);
	if (!key->remote_port)
		__builtin_memset(key->remote, 0, sizeof(key->remote));
	key->foreign =
		BPF_CORE_READ(common, skc_net.net, ns.inum) != netns_inode;
	return key->local_port;
}

static __always_inline struct upid *number_at(struct pid *pid, __u32 level)
{
	return (void *)pid + bpf_core_field_offset(pid->numbers) +
	       (__u64)level * bpf_core_type_size(struct upid);
}

static __always_inline __u32 pid_of(struct task_struct *task)
{
	struct pid *pid = BPF_CORE_READ(task, thread_pid);
	struct upid *number = number_at(pid, pid_level);

	if (BPF_CORE_READ(pid, level) < pid_level ||
	    (__u64)BPF_CORE_READ(number, ns) != pid_namespace)
		return 0;
	return BPF_CORE_READ(number, nr);
}

/* The cgroup may be gone by the time that tppd asks, so its names are kept. */
static __always_inline __u64 note_cgroup(struct cgroup *cgroup)
{
	__u64 id = BPF_CORE_READ(cgroup, kn, id);
	struct tpp_cgroup_path *path;

	if (bpf_map_lookup_elem(&cgroups, &id) ||
	    bpf_map_update_elem(&cgroups, &id, &no_path, BPF_NOEXIST))
		return id;
	path = bpf_map_lookup_elem(&cgroups, &id);
	for (int i = 0; path && cgroup && i < TPP_CGROUP_LEVELS; i++) {
		bpf_probe_read_kernel_str(path->name[i], sizeof(path->name[i]),
					  BPF_CORE_READ(cgroup, kn, name));
		cgroup = BPF_CORE_READ(cgroup, self.parent, cgroup);
	}
	return id;
}

static __always_inline void note(struct sock *sk, struct task_struct *task)
{
	struct tpp_socket_holder holder = { 0 };
	struct tpp_socket_key key = { 0 };

	if (!read_key(sk, &key))
		return;
	holder.time = bpf_ktime_get_ns();
	holder.cgroup = note_cgroup(BPF_CORE_READ(task, cgroups, dfl_cgrp));
	holder.uid = BPF_CORE_READ(task, real_cred, uid.val);
	task = BPF_CORE_READ(task, group_leader);
	holder.pid = pid_of(task);
	bpf_core_read_str(holder.command, sizeof(holder.command), &task->comm);
	bpf_map_update_elem(&holders, &key, &holder, BPF_ANY);
}

SEC("iter/task_file")
int tpp_holders(struct bpf_iter__task_file *ctx)
{
	struct task_struct *task = ctx->task;
	struct file *file = ctx->file;
	struct socket *socket;

	if (!pid_namespace) {
		struct task_struct *tppd = (void *)bpf_get_current_task();
		struct pid *pid = BPF_CORE_READ(tppd, thread_pid);
		struct upid *number;

		pid_level = BPF_CORE_READ(pid, level);
		number = number_at(pid, pid_level);
		pid_namespace = (__u64)BPF_CORE_READ(number, ns);
	}
	if (!task || !file ||
	    (BPF_CORE_READ(file, f_inode, i_mode) & S_IFMT) != S_IFSOCK)
		return 0;
	socket = BPF_CORE_READ(file, private_data);
	note(BPF_CORE_READ(socket, sk), task);
	return 0;
}

/* Its context is the socket itself, of which it would show too few fields. */
SEC("cgroup/sock_release")
int tpp_closing(struct bpf_sock *ctx)
{
	struct sock *sk;

	bpf_probe_read_kernel(&sk, sizeof(sk), &ctx);
	note(sk, (void *)bpf_get_current_task());
	return 1;
}
