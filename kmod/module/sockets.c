// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Having TCP leave room for the option. A socket lowers its segment size by
 * icsk_ext_hdr_len, which is there for the headers that lower layers add. Changing
 * it needs the socket's lock, which a hook cannot take, so a worker does it.
 */
#include <linux/hash.h>
#include <net/tcp.h>

#include "module.h"

#define WAITING_BITS 8

/* Each holds a reference. One that finds its place taken asks again later. */
static struct sock *waiting[1 << WAITING_BITS];

static void leave_room(struct sock *sk)
{
	struct inet_connection_sock *icsk = inet_csk(sk);

	lock_sock(sk);
	if (!icsk->icsk_ext_hdr_len &&
	    ((1 << sk->sk_state) & (TCPF_SYN_SENT | TCPF_SYN_RECV |
				    TCPF_ESTABLISHED | TCPF_CLOSE_WAIT))) {
		WRITE_ONCE(icsk->icsk_ext_hdr_len, TPP_OPTION_LEN);
		icsk->icsk_sync_mss(sk, icsk->icsk_pmtu_cookie);
	}
	release_sock(sk);
}

static void serve(struct work_struct *work)
{
	for (int i = 0; i < ARRAY_SIZE(waiting); i++) {
		struct sock *sk = READ_ONCE(waiting[i]);

		if (!sk)
			continue;
		leave_room(sk);
		smp_store_release(&waiting[i], NULL);
		sock_put(sk);
	}
}

static DECLARE_WORK(worker, serve);

void tpp_sockets_ask(struct sock *sk)
{
	struct sock **place = &waiting[hash_ptr(sk, WAITING_BITS)];

	/* A packet keeps a closed socket's memory, but not a reference. */
	if (READ_ONCE(*place) || !refcount_inc_not_zero(&sk->sk_refcnt))
		return;
	if (cmpxchg(place, NULL, sk))
		sock_put(sk);
	else
		queue_work(system_highpri_wq, &worker);
}

void tpp_sockets_flush(void)
{
	flush_work(&worker);
}
