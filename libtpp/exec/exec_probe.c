// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Sends the copies of a probe, and knows their replies by the nonce. */
#include <errno.h>
#include <string.h>
#include <sys/param.h>
#include <sys/random.h>

#include "exec_probe.h"

int tpp_probe_send(struct probe *probe, struct probe_socket *sock)
{
	const struct tpp_program *program = probe_copy(probe, probe->sent);
	uint8_t packet[PROBE_MAX_LEN], *end;
	int ret;

	if (!probe->sent && getrandom(probe->nonce, NONCE_LEN, 0) != NONCE_LEN)
		return -errno;
	end = mempcpy(packet, program->bytes, program->len);
	end = mempcpy(end, probe->nonce, NONCE_LEN);
	*end++ = probe->sent;
	ret = tpp_socket_send(sock, packet, end - packet);
	if (ret)
		return ret;
	probe->sent_at[probe->sent] = sock->sent_at;
	probe->deadline =
		sock->sent_at +
		probe->wait_ns * MIN(1ULL << probe->sent, MAX_BACKOFF);
	probe->sent++;
	return 0;
}

int tpp_probe_accept(struct probe *probe, const uint8_t *reply, size_t len,
		     struct tpp_result *result)
{
	const struct tpp_program *sent;
	unsigned int copy;

	if (len <= NONCE_LEN)
		return -1;
	copy = reply[len - 1];
	if (copy >= probe->sent || probe->answered >> copy & 1)
		return -1;
	sent = probe_copy(probe, copy);
	if (len != sent->len + NONCE_LEN + 1 ||
	    memcmp(reply + sent->len, probe->nonce, NONCE_LEN) != 0 ||
	    tpp_result_decode(result, reply, sent->len, sent, NULL) ||
	    !(result->flags & TPP_F_DONE))
		return -1;
	probe->answered |= 1ULL << copy;
	return (int)copy;
}
