// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Gives the connections that are older than tppd the callback that sockets.h gives
 * to new ones; before Linux 6.12 that option is unknown. It also frees those that
 * a tppd has paced, and so runs as one starts and as it stops.
 */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "socket_limits.h"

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

	if (tcp && limits_are_ours(tcp))
		limits_lift(tcp);
	if (!tcp ||
	    bpf_getsockopt(tcp, SOL_TCP, TCP_CB_FLAGS, &flags, sizeof(flags)))
		return 0;
	flags |= BPF_SOCK_OPS_RTT_CB_FLAG;
	bpf_setsockopt(tcp, SOL_TCP, TCP_CB_FLAGS, &flags, sizeof(flags));
	return 0;
}
