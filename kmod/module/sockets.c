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
	struct tcp_sock *tp = tcp_sk(sk);

	if (icsk->icsk_ext_hdr_len || tp->mss_cache <= TPP_OPTION_LEN ||
	    !((1 << sk->sk_state) & (TCPF_SYN_SENT | TCPF_SYN_RECV |
				     TCPF_ESTABLISHED | TCPF_CLOSE_WAIT)))
		return;
	/* A hook that sees the room must also see the smaller segment size. */
	WRITE_ONCE(tp->mss_cache, tp->mss_cache - TPP_OPTION_LEN);
	smp_store_release(&icsk->icsk_ext_hdr_len, TPP_OPTION_LEN);
	icsk->icsk_sync_mss(sk, icsk->icsk_pmtu_cookie);
}

/* Its owner may sleep with the lock for ever, so we do not wait for that. */
static bool try_socket(struct sock *sk)
{
	bool free;

	local_bh_disable();
	bh_lock_sock(sk);
	free = !sock_owned_by_user(sk);
	if (free)
		leave_room(sk);
	bh_unlock_sock(sk);
	local_bh_enable();
	return free;
}

static void serve(struct work_struct *work)
{
	for (int i = 0; i < ARRAY_SIZE(waiting); i++) {
		struct sock *sk = READ_ONCE(waiting[i]);

		if (sk && try_socket(sk))
			sock_put(xchg(&waiting[i], NULL));
		else if (sk)
			queue_delayed_work(system_highpri_wq,
					   to_delayed_work(work), 1);
	}
}

static DECLARE_DELAYED_WORK(worker, serve);

void tpp_sockets_ask(struct sock *sk)
{
	struct sock **place = &waiting[hash_ptr(sk, WAITING_BITS)];

	/* A packet keeps a closed socket's memory, but not a reference. */
	if (READ_ONCE(*place) || !refcount_inc_not_zero(&sk->sk_refcnt))
		return;
	if (cmpxchg(place, NULL, sk))
		sock_put(sk);
	else
		mod_delayed_work(system_highpri_wq, &worker, 0);
}

void tpp_sockets_flush(void)
{
	cancel_delayed_work_sync(&worker);
	for (int i = 0; i < ARRAY_SIZE(waiting); i++)
		if (waiting[i])
			sock_put(waiting[i]);
}
