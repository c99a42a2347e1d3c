// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * kmod_refusals malformed|unprivileged|limits
 *
 * Checks the module's refusals and their sentences. The namespace has Ethernet
 * devices 10, which is port 1, and 11; application 1, named "demo", which may
 * read address 0 and has a rule; and the prefix 10.0.0.0/8.
 */
#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "kmod_request.h"

#define NOBODY 65534
#define V4(...) 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, __VA_ARGS__
#define GOOD_PROGRAM ATTR(RULE_PROGRAM, uint8_t, PROGRAM(0, PUSH_ID))
#define PORT(ifindex, role) \
	ATTR(PORT_IFINDEX, uint32_t, ifindex), ATTR(PORT_ROLE, uint8_t, role)
#define APP(id, name) ATTR(APP_ID, uint16_t, id), TEXT(APP_NAME, name)
#define PREFIX(len, ...)                             \
	ATTR(PREFIX_ADDR, uint8_t, V4(__VA_ARGS__)), \
		ATTR(PREFIX_LEN, uint8_t, len)
#define ENTRY(stage, len)                                  \
	ATTR(ENTRY_STAGE, uint8_t, stage),                 \
		ATTR(ENTRY_KEY, uint8_t, V4(10, 0, 0, 0)), \
		ATTR(ENTRY_LEN, uint8_t, len)

static const char zeros[60000];

struct refusal {
	int error;
	const char *why;
	struct request request;
};

/* clang-format off */
static const struct refusal malformed[] = {
	{ EPROTONOSUPPORT, "version must be 1", { .cmd = TPP_CMD_SWITCH_GET, .version = 2 } },
	{ EINVAL, "set NLM_F_DUMP", { .cmd = TPP_CMD_RULE_GET } },
	{ EINVAL, "leave out NLM_F_DUMP", { .cmd = TPP_CMD_SWITCH_SET, .flags = NLM_F_DUMP } },
	{ EINVAL, "flags", { .cmd = TPP_CMD_SWITCH_SET, .flags = NLM_F_ACK | NLM_F_EXCL } },
	{ EOPNOTSUPP, "multicast group", { .cmd = TPP_CMD_WATCH } },
	{ EOPNOTSUPP, "an event", { .cmd = TPP_CMD_RESULTS } },
	{ EOPNOTSUPP, "only tppd", { .cmd = TPP_CMD_ENTRY_GET, .flags = NLM_F_DUMP } },
	{ EOPNOTSUPP, "", { .cmd = __TPP_CMD_MAX } },
	{ EINVAL, "Unsupported attribute", REQUEST(SWITCH_GET, ATTR(SWITCH_ID, uint32_t, 1)) },
	{ EINVAL, "attribute", REQUEST(SWITCH_SET, ATTR(SWITCH_RULES, uint32_t, 1)) },
	{ EINVAL, "invalid attribute length", REQUEST(SWITCH_SET, ATTR(SWITCH_ID, uint64_t, 1)) },
	{ EINVAL, "comes twice", REQUEST(SWITCH_SET, ATTR(SWITCH_ID, uint32_t, 1), ATTR(SWITCH_ID, uint32_t, 2)) },
	{ EINVAL, "flag is unknown", REQUEST(SWITCH_SET, ATTR(SWITCH_ID, uint32_t, 9), ATTR(SWITCH_FLAGS, uint32_t, 1U << 31)) },
	{ EINVAL, "at most 512", REQUEST(SWITCH_SET, ATTR(SWITCH_TCP_ROOM, uint32_t, 513)) },
	{ EINVAL, "reply_rate", REQUEST(SWITCH_SET, ATTR(SWITCH_REPLY_RATE, uint32_t, 0)) },

	{ EINVAL, "needs IFINDEX and ROLE", REQUEST(PORT_SET, ATTR(PORT_IFINDEX, uint32_t, 11)) },
	{ ENODEV, "no such device", REQUEST(PORT_SET, PORT(99, TPP_ROLE_HOST)) },
	{ EINVAL, "only an Ethernet device", REQUEST(PORT_SET, PORT(1, TPP_ROLE_HOST)) },
	{ EINVAL, "role must be", REQUEST(PORT_SET, PORT(11, TPP_ROLE_NONE)) },
	{ EINVAL, "role must be", REQUEST(PORT_SET, PORT(10, 5)) },
	{ EINVAL, "from 1 to 65279", REQUEST(PORT_SET, PORT(10, TPP_ROLE_EDGE), ATTR(PORT_NUMBER, uint16_t, 65280)) },
	{ EEXIST, "has that number", REQUEST(PORT_SET, PORT(11, TPP_ROLE_HOST), ATTR(PORT_NUMBER, uint16_t, 1)) },
	{ EINVAL, "at most 4tbit", REQUEST(PORT_SET, PORT(11, TPP_ROLE_HOST), ATTR(PORT_CAPACITY, uint64_t, UINT64_MAX)) },
	{ ENOENT, "not a port", REQUEST(PORT_DEL, ATTR(PORT_IFINDEX, uint32_t, 11)) },

	{ EINVAL, "needs PROGRAM", { .cmd = TPP_CMD_RULE_ADD } },
	{ EINVAL, "shorter than a TPP header", REQUEST(RULE_ADD, ATTR(RULE_PROGRAM, uint8_t, 0x10, 0)) },
	{ EINVAL, "wire version 1", REQUEST(RULE_ADD, { TPP_A_RULE_PROGRAM, sizeof(zeros), zeros }) },
	{ EINVAL, "length disagrees", REQUEST(RULE_ADD, ATTR(RULE_PROGRAM, uint8_t, PROGRAM(0, PUSH_ID), [2000] = 0)) },
	{ EINVAL, "more than five", REQUEST(RULE_ADD, ATTR(RULE_PROGRAM, uint8_t, 0x16, [35] = 0)) },
	{ EINVAL, "WIDE and ECHO", REQUEST(RULE_ADD, ATTR(RULE_PROGRAM, uint8_t, 0x10, 0x40, [11] = 0)) },
	{ EINVAL, "unknown opcode", REQUEST(RULE_ADD, ATTR(RULE_PROGRAM, uint8_t, PROGRAM(0, 0x70000000))) },
	{ EINVAL, "checksum is wrong", REQUEST(RULE_ADD, ATTR(RULE_PROGRAM, uint8_t, 0x10, [11] = 0)) },
	{ EINVAL, "sample must be", REQUEST(RULE_ADD, GOOD_PROGRAM, ATTR(RULE_SAMPLE, uint32_t, 0)) },
	{ EINVAL, "priority must be", REQUEST(RULE_ADD, GOOD_PROGRAM, ATTR(RULE_PRIORITY, uint32_t, 65536)) },
	{ EINVAL, "carrier is unknown", REQUEST(RULE_ADD, GOOD_PROGRAM, ATTR(RULE_CARRIER, uint8_t, 200)) },
	{ EINVAL, "family is not", REQUEST(RULE_ADD, GOOD_PROGRAM, ATTR(RULE_MATCH, struct tpp_match, { .family = 5 })) },
	{ ERANGE, "out of range", REQUEST(RULE_ADD, GOOD_PROGRAM, { TPP_A_RULE_MATCH, 4096, zeros }) },
	{ ENOENT, "application does not exist", REQUEST(RULE_ADD, ATTR(RULE_PROGRAM, uint8_t, PROGRAM(2, PUSH_ID))) },
	{ EACCES, "instruction 1 ", REQUEST(RULE_ADD, ATTR(RULE_PROGRAM, uint8_t, PROGRAM(1, PUSH_ID + 1))) },
	{ EACCES, "instruction 1 ", REQUEST(RULE_ADD, ATTR(RULE_PROGRAM, uint8_t, PROGRAM(0, 0x20002100))) },
	{ ENOENT, "no rule with that ID", REQUEST(RULE_DEL, ATTR(RULE_ID, uint32_t, 99)) },

	{ EINVAL, "ID must be from 1", REQUEST(APP_SET, APP(0, "zero")) },
	{ EINVAL, "only letters", REQUEST(APP_SET, APP(2, "a b")) },
	{ EINVAL, "first NUL", REQUEST(APP_SET, APP(2, "a\0b")) },
	{ EINVAL, "1 to 31 characters", REQUEST(APP_SET, APP(2, "a-name-of-just-thirty-two-places")) },
	{ EEXIST, "has that name", REQUEST(APP_SET, APP(2, "demo")) },
	{ EINVAL, "whole number", REQUEST(APP_SET, APP(1, "demo"), { TPP_A_APP_GRANTS, 7, zeros }) },
	{ EINVAL, "at most 16 grants", REQUEST(APP_SET, APP(1, "demo"), { TPP_A_APP_GRANTS, sizeof(zeros), zeros }) },
	{ EINVAL, "range or access", REQUEST(APP_SET, APP(1, "demo"), { TPP_A_APP_GRANTS, 8, zeros }) },
	{ EBUSY, "a rule uses", REQUEST(APP_DEL, ATTR(APP_ID, uint16_t, 1)) },
	{ ENOENT, "no such application", REQUEST(APP_DEL, ATTR(APP_ID, uint16_t, 2)) },

	{ EINVAL, "at most 128", REQUEST(PREFIX_ADD, PREFIX(129, 10, 0, 0, 0)) },
	{ EINVAL, "beyond the prefix", REQUEST(PREFIX_ADD, PREFIX(104, 10, 0, 0, 1)) },
	{ EEXIST, "already there", REQUEST(PREFIX_ADD, PREFIX(104, 10, 0, 0, 0)) },
	{ ENOENT, "no such prefix", REQUEST(PREFIX_DEL, PREFIX(112, 10, 0, 0, 0)) },

	{ EINVAL, "stage must be", REQUEST(ENTRY_DEL, ATTR(ENTRY_STAGE, uint8_t, 2)) },
	{ EINVAL, "come together", REQUEST(ENTRY_DEL, ATTR(ENTRY_STAGE, uint8_t, 1), ATTR(ENTRY_LEN, uint8_t, 0)) },
	{ EINVAL, "must be 128", REQUEST(ENTRY_SET, ENTRY(0, 104), ATTR(ENTRY_ID, uint32_t, 1)) },
	{ EINVAL, "must not be 0", REQUEST(ENTRY_SET, ENTRY(1, 104), ATTR(ENTRY_ID, uint32_t, 0)) },
	{ EINVAL, "only a route", REQUEST(ENTRY_DEL, ENTRY(0, 128), ATTR(ENTRY_TABLE, uint32_t, 7)) },
	{ ENOENT, "no such entry", REQUEST(ENTRY_DEL, ENTRY(1, 104)) },
};

/* Each of which root may do. */
static const struct request changes[] = {
	REQUEST(SWITCH_SET, ATTR(SWITCH_ID, uint32_t, 9)),
	REQUEST(PORT_SET, PORT(11, TPP_ROLE_HOST)),
	REQUEST(PORT_DEL, ATTR(PORT_IFINDEX, uint32_t, 10)),
	REQUEST(RULE_ADD, GOOD_PROGRAM),
	REQUEST(RULE_DEL, ATTR(RULE_ID, uint32_t, 1)),
	REQUEST(APP_SET, APP(2, "other")),
	REQUEST(APP_DEL, ATTR(APP_ID, uint16_t, 2)),
	REQUEST(PREFIX_ADD, PREFIX(112, 10, 0, 0, 0)),
	REQUEST(PREFIX_DEL, PREFIX(104, 10, 0, 0, 0)),
	REQUEST(ENTRY_SET, ENTRY(1, 104), ATTR(ENTRY_ID, uint32_t, 1)),
	REQUEST(ENTRY_DEL, ATTR(ENTRY_STAGE, uint8_t, 1)),
};
/* clang-format on */

static int failures;

static void expect(const struct request *request, int error, const char *why)
{
	struct answer answer = module_ask(request);

	if (answer.error == error && strstr(answer.why, why))
		return;
	warnx("command %d: got %d \"%s\", expected %d \"%s\"", request->cmd,
	      answer.error, answer.why, error, why);
	failures++;
}

static void check_malformed(void)
{
	for (size_t i = 0; i < MNL_ARRAY_SIZE(malformed); i++)
		expect(&malformed[i].request, malformed[i].error,
		       malformed[i].why);
}

static void check_unprivileged(void)
{
	for (size_t i = 0; i < MNL_ARRAY_SIZE(changes); i++)
		expect(&changes[i], EPERM, "need root");
	expect(&(struct request){ .cmd = TPP_CMD_SWITCH_GET }, 0, "");
	if (!mnl_socket_setsockopt(module_socket, NETLINK_ADD_MEMBERSHIP,
				   &results_group, sizeof(results_group)) ||
	    errno != EPERM)
		errx(1, "anybody may listen to results");
}

/* The table has one item already. Item `i` goes in, or is one too many. */
static void fill(const struct request *request, int i, int limit)
{
	expect(request, i < limit ? 0 : ENOSPC, i < limit ? "" : "limit");
	if (failures)
		errx(1, "at item %d of %d", i, limit);
}

static void expect_dump(uint8_t cmd, unsigned int items)
{
	struct answer answer = module_ask(
		&(struct request){ .cmd = cmd, .flags = NLM_F_DUMP });

	if (answer.error || answer.interrupted || answer.items != items)
		errx(1, "dump %d: %u items of %u", cmd, answer.items, items);
}

static void expect_interruption(uint8_t cmd, const struct request *change)
{
	struct mnl_socket *dumping = module_socket;
	struct answer answer = { 0 };

	module_send(&(struct request){ .cmd = cmd, .flags = NLM_F_DUMP });
	module_read(&answer);
	module_open();
	expect(change, 0, "");
	mnl_socket_close(module_socket);
	module_socket = dumping;
	while (!module_read(&answer))
		;
	if (!answer.interrupted)
		errx(1, "dump %d raced with a change and does not say so", cmd);
}

static void check_limits(void)
{
	for (int i = 1; i <= TPP_MAX_PREFIXES; i++)
		fill(&(struct request)REQUEST(
			     PREFIX_ADD, PREFIX(128, 10, 0, i >> 8, i & 0xff)),
		     i, TPP_MAX_PREFIXES);
	for (int i = 1; i <= TPP_MAX_RULES; i++)
		fill(&(struct request)REQUEST(RULE_ADD, GOOD_PROGRAM,
					      ATTR(RULE_MATCH, struct tpp_match,
						   { .tests = TPP_MATCH_DPORT,
						     .dport_min = i,
						     .dport_max = i })),
		     i, TPP_MAX_RULES);
	for (int i = 1; i <= TPP_MAX_APPS; i++) {
		char name[sizeof("0000")];

		snprintf(name, sizeof(name), "%04d", i);
		fill(&(struct request)REQUEST(APP_SET, APP(i + 1, name)), i,
		     TPP_MAX_APPS);
	}
	expect_dump(TPP_CMD_PREFIX_GET, TPP_MAX_PREFIXES);
	expect_dump(TPP_CMD_RULE_GET, TPP_MAX_RULES);
	expect_dump(TPP_CMD_APP_GET, TPP_MAX_APPS);
	expect_interruption(
		TPP_CMD_RULE_GET,
		&(struct request)REQUEST(RULE_DEL, ATTR(RULE_ID, uint32_t, 1)));
	expect_interruption(
		TPP_CMD_PREFIX_GET,
		&(struct request)REQUEST(PREFIX_DEL, PREFIX(104, 10, 0, 0, 0)));
}

int main(int argc, char **argv)
{
	const char *what = argc == 2 ? argv[1] : "";

	if (!strcmp(what, "unprivileged") && setuid(NOBODY))
		err(1, "setuid");
	module_open();
	if (!strcmp(what, "malformed"))
		check_malformed();
	else if (!strcmp(what, "unprivileged"))
		check_unprivileged();
	else if (!strcmp(what, "limits"))
		check_limits();
	else
		errx(2, "usage: kmod_refusals malformed|unprivileged|limits");
	return failures > 0;
}
