// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Writes registers, as application 1, at the first switch on the way to DST.
 *
 *	writer race DST COUNT	adds COUNT to Link:AppSpecific_0, one by one
 *	writer retry DST COUNT	makes COUNT writes, and checks each one's report
 *
 * Each prints its tallies as JSON.
 */
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "craft.h"

#define APP 1
#define LIFETIME_S 240
#define FEW_ATTEMPTS 2
#define WAIT_MS 3
#define ANSWER_WAIT_S 20

static uint8_t dst[16];

/* On a bare socket, since only a tight loop meets another CPU in the switch. */
static void race(unsigned int count)
{
	struct sockaddr_in6 to = address_of(dst, TPP_UDP_PORT);
	const struct timeval patience = { .tv_sec = ANSWER_WAIT_S };
	unsigned int won = 0, lost = 0;
	uint8_t reply[TPP_MAX_LEN];
	struct tpp_program program;
	int fd = bound_socket(0);
	uint32_t value = 0;
	size_t at;

	if (setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience,
		       sizeof(patience)))
		err(1, "SO_RCVTIMEO");
	assemble(
		&program,
		".flags wide, reflect; .hops 1; CSTORE [Link:AppSpecific_0], 1, 2",
		APP);
	at = TPP_HDR_MEM_OFF((struct tpp_hdr *)program.bytes);
	while (won < count) {
		uint32_t words[] = { htonl(value), htonl(value + 1) }, found;

		memcpy(program.bytes + at, words, sizeof(words));
		tpp_program_seal(&program);
		if (sendto(fd, program.bytes, program.len, 0, (void *)&to,
			   sizeof(to)) < 0)
			err(1, "probe");
		if (recv(fd, reply, sizeof(reply), 0) < 0)
			err(1, "no answer to probe %u", won + lost + 1);
		memcpy(&found, reply + at, sizeof(found));
		won += found == words[0];
		lost += found != words[0];
		/* A switch that gave up on the lock shows no value. */
		if (!(((struct tpp_hdr *)reply)->flags & TPP_F_FAULT))
			value = ntohl(found) + (found == words[0]);
	}
	printf("{\"won\": %u, \"lost\": %u}\n", won, lost);
}

/* In the executor's event-loop form. The caller closes it. */
static struct tpp_exec *execute(const char *text, unsigned int attempts)
{
	const struct tpp_asm_options assembly = { .size = sizeof(assembly),
						  .app = APP };
	const struct tpp_exec_opts opts = { .size = sizeof(opts),
					    .text = text,
					    .text_len = strlen(text),
					    .assembly = &assembly,
					    .attempts = attempts,
					    .wait_ms = WAIT_MS };
	struct tpp_exec_target target = { .size = sizeof(target) };
	struct pollfd ready = { .events = POLLIN };
	struct tpp_error error;
	struct tpp_exec *exec;
	int pending;

	memcpy(target.dst, dst, sizeof(dst));
	if (tpp_exec_open(&exec, &opts, &error) ||
	    tpp_exec_add(exec, &target, &error))
		errx(1, "%s", error.message);
	ready.fd = tpp_exec_fd(exec);
	do {
		poll(&ready, 1, -1);
		pending = tpp_exec_dispatch(exec, &error);
	} while (pending > 0);
	if (pending)
		errx(1, "%s", error.message);
	return exec;
}

struct history {
	uint32_t last, before;
};

static struct history read_history(void)
{
	struct tpp_exec *exec =
		execute("PUSH [Link:AppSpecific_2]; PUSH [Link:AppSpecific_3]",
			TPP_EXEC_MAX_ATTEMPTS);
	const struct tpp_exec_result *result = tpp_exec_result(exec, 0);
	const struct tpp_exec_hop *hop = tpp_exec_hop(result, 0);
	struct history history;

	if (!hop)
		errx(1, "%s", result->reason.message);
	history = (struct history){ hop->values[0].word, hop->values[1].word };
	tpp_exec_close(exec);
	return history;
}

/* Each run shifts its number into a history, so a second run would show. */
static enum tpp_exec_write write_once(unsigned int number, bool *retried)
{
	enum tpp_exec_write outcome;
	struct tpp_exec *exec;
	char text[256];

	snprintf(text, sizeof(text),
		 "STORE [Link:AppSpecific_1], %u\n"
		 "LOAD [Link:AppSpecific_2], [Packet:Hop[Last]]\n"
		 "STORE [Link:AppSpecific_3], [Packet:Hop[Last]]\n"
		 "STORE [Link:AppSpecific_2], %u",
		 number, number);
	exec = execute(text, FEW_ATTEMPTS);
	outcome = tpp_exec_result(exec, 0)->write;
	*retried = tpp_exec_result(exec, 0)->probes > 2;
	tpp_exec_close(exec);
	return outcome;
}

static void retry(unsigned int count)
{
	unsigned int tally[TPP_WRITE_UNKNOWN + 1] = { 0 }, retries = 0;
	struct history was = read_history(), now;

	for (; count--; was = now) {
		unsigned int number = was.last + 1;
		bool retried, applied;
		enum tpp_exec_write outcome = write_once(number, &retried);

		now = read_history();
		applied = now.last == number;
		if (now.before != (applied ? was.last : was.before))
			errx(1, "write %u was applied twice", number);
		if (outcome != TPP_WRITE_UNKNOWN &&
		    outcome != (applied ? TPP_WRITE_DONE : TPP_WRITE_FAILED))
			errx(1, "write %u was%s applied, yet its outcome is %d",
			     number, applied ? "" : " not", outcome);
		tally[outcome]++;
		retries += retried;
	}
	printf("{\"done\": %u, \"failed\": %u, \"unknown\": %u, \"retried\": %u}\n",
	       tally[TPP_WRITE_DONE], tally[TPP_WRITE_FAILED],
	       tally[TPP_WRITE_UNKNOWN], retries);
}

int main(int argc, char **argv)
{
	if (argc != 4)
		errx(2, "usage: writer race|retry DST COUNT");
	alarm(LIFETIME_S);
	parse_ip(argv[2], dst);
	(strcmp(argv[1], "race") ? retry : race)(parse_number(argv[3]));
	return 0;
}
