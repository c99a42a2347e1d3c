// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Gives the connections that are older than tppd the callback that sockets.h gives
 * to new ones. Before Linux 6.12 the option is unknown, and nothing changes.
 */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#define SOL_TCP 6
#define TCP_CB_FLAGS \
	1008 /* Debian 12's headers lack TCP_BPF_SOCK_OPS_CB_FLAGS */

char tpp_licence[] SEC("license") = "Dual BSD/GPL";

struct bpf_iter__tcp {
	struct sock_common *sk_common;
} __attribute__((preserve_access_index));

SEC("iter/tcp")
int tpp_connections(struct bpf_iter__tcp *iter)
{
	struct sock_common *common = iter->sk_common;
	struct tcp_sock *tcp = common ? bpf_skc_to_tcp_sock(common) : NULL;
	int flags;

	if (!tcp ||
	    bpf_getsockopt(tcp, SOL_TCP, TCP_CB_FLAGS, &flags, sizeof(flags)))
		return 0;
	flags |= BPF_SOCK_OPS_RTT_CB_FLAG;
	bpf_setsockopt(tcp, SOL_TCP, TCP_CB_FLAGS, &flags, sizeof(flags));
	return 0;
}
