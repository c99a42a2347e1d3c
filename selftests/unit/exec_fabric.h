/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A mock fabric for the executor's tests: a responder on the loopback of a
 * network namespace of the test's own. It plays a line of switches, and shares
 * no code with the datapath.
 */
#ifndef EXEC_FABRIC_H
#define EXEC_FABRIC_H

#include <net/if.h>
#include <netinet/in.h>
#include <sched.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <tpp/exec.h>

#define MOCK_BUFFER 2048
#define MOCK_REGISTERS 2
/* On one path in eight the second switch has this ID, not 2. */
#define MOCK_DETOUR_ID 77

/* Sets of probes, by their order of arrival from 0. */
#define PROBE(n) (1ULL << (n))
#define EVERY_PROBE (~0ULL)

static struct {
	int fd;
	unsigned int switches;
	bool has_detour;
	bool refuses_writes;
	bool forges; /* sends bad replies before each good one */
	uint64_t drop_request, drop_reply;
	void (*before_probe)(unsigned int n);

	unsigned int probes;
	unsigned int port_changes;
	uint16_t port;
	uint32_t registers[TPP_MAX_HOPS][MOCK_REGISTERS];
	unsigned int writes[TPP_MAX_HOPS];
} fabric;

/* What switch `hop` has at an address that the mock gives no meaning. */
static uint32_t mock_value(unsigned int hop, unsigned int address)
{
	return 1000 * (hop % 50) + address % 256;
}

static uint32_t *mock_register(unsigned int hop, unsigned int address)
{
	if (address < TPP_REG_BASE || address >= TPP_REG_BASE + MOCK_REGISTERS)
		return NULL;
	return &fabric.registers[hop][address - TPP_REG_BASE];
}

static uint32_t mock_read(unsigned int hop, unsigned int address)
{
	if (mock_register(hop, address))
		return *mock_register(hop, address);
	if (address != TPP_SWITCH_BASE + TPP_SWITCH_ID)
		return mock_value(hop, address);
	if (hop == 1 && fabric.has_detour && fabric.port_changes % 8 == 7)
		return MOCK_DETOUR_ID;
	return hop + 1;
}

static bool mock_write(struct tpp_hdr *h, unsigned int address, uint32_t value)
{
	uint32_t *reg = mock_register(h->hop, address);

	if (fabric.refuses_writes || !reg) {
		h->flags |= TPP_F_FAULT;
		return false;
	}
	*reg = value;
	fabric.writes[h->hop]++;
	return true;
}

static uint32_t mock_bytes(const uint8_t *at, unsigned int len)
{
	uint32_t value = 0;

	while (len--)
		value = value << 8 | *at++;
	return value;
}

static uint8_t *mock_word(struct tpp_hdr *h, unsigned int i)
{
	return (uint8_t *)h + TPP_HDR_MEM_OFF(h) +
	       (size_t)i * TPP_HDR_WORD_LEN(h);
}

static uint32_t mock_get(struct tpp_hdr *h, unsigned int i)
{
	return mock_bytes(mock_word(h, i), TPP_HDR_WORD_LEN(h));
}

static void mock_set(struct tpp_hdr *h, unsigned int i, uint32_t value)
{
	for (unsigned int n = TPP_HDR_WORD_LEN(h); n--; value >>= 8)
		mock_word(h, i)[n] = value;
}

static bool mock_cstore(struct tpp_hdr *h, unsigned int address, unsigned int a,
			unsigned int b)
{
	uint32_t found = mock_read(h->hop, address);

	if (found != mock_get(h, a)) {
		mock_set(h, a, found);
		return false;
	}
	if (mock_write(h, address, mock_get(h, b)))
		return true;
	mock_set(h, a, UINT32_MAX);
	return false;
}

/* Returns whether the program goes on. Masks and indirection are not played. */
static bool mock_step(struct tpp_hdr *h, uint32_t insn)
{
	unsigned int op = TPP_INSN_OP(insn), address = TPP_INSN_ADDR(insn);
	unsigned int a = h->hop * h->hop_words + TPP_INSN_A(insn);
	unsigned int b = h->hop * h->hop_words + TPP_INSN_B(insn);

	if (op == TPP_OP_PUSH || op == TPP_OP_POP)
		a = b = h->sp - (op == TPP_OP_POP);
	if (op == TPP_OP_CEXEC)
		a = b;
	if (a >= h->mem_words || b >= h->mem_words) {
		h->flags |= TPP_F_OVERFLOW;
		return false;
	}
	if (op == TPP_OP_CEXEC)
		return mock_read(h->hop, address) == mock_get(h, b);
	if (op == TPP_OP_CSTORE)
		return mock_cstore(h, address, a, b);
	if (op == TPP_OP_LOAD || op == TPP_OP_PUSH)
		mock_set(h, a, mock_read(h->hop, address));
	else
		mock_write(h, address, mock_get(h, a));
	h->sp += (op == TPP_OP_PUSH) - (op == TPP_OP_POP);
	return true;
}

static void mock_cross(struct tpp_hdr *h)
{
	const uint8_t *insns = (const uint8_t *)(h + 1);
	size_t count = TPP_HDR_COUNT(h);

	while (h->hop < fabric.switches) {
		size_t i = 0;

		while (i < count && mock_step(h, mock_bytes(insns + 4 * i, 4)))
			i++;
		h->hop++;
		if (i == count && h->flags & TPP_F_REFLECT)
			break;
	}
	h->flags |= TPP_F_DONE;
}

static void mock_send(struct tpp_hdr *h, size_t len,
		      const struct sockaddr_in6 *to)
{
	uint32_t sum = 0;

	h->check = 0;
	for (int at = 0; at < TPP_HDR_ROUTE_OFF(h); at += 2)
		sum += mock_bytes((uint8_t *)h + at, 2);
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	h->check = htons(~sum);
	sendto(fabric.fd, h, len, 0, (const struct sockaddr *)to, sizeof(*to));
}

/* Each claims that no switch was passed, so believing one shows. */
static void mock_forge(struct tpp_hdr *h, size_t len,
		       const struct sockaddr_in6 *to)
{
	uint8_t *opaque = (uint8_t *)h + TPP_HDR_ROUTE_OFF(h);

	mock_send(h, len, to);
	h->flags ^= TPP_F_DONE;
	mock_send(h, len - 1, to);
	mock_send(h, TPP_HDR_ROUTE_OFF(h), to);
	mock_send(h, 0, to);
	opaque[3] ^= 1;
	mock_send(h, len, to);
	opaque[3] ^= 1;
	h->flags ^= TPP_F_DONE;
}

static void mock_serve(void)
{
	struct tpp_hdr packet[MOCK_BUFFER / sizeof(struct tpp_hdr)];
	struct sockaddr_in6 from = { 0 };
	socklen_t from_len = sizeof(from);
	ssize_t len = recvfrom(fabric.fd, packet, sizeof(packet), MSG_DONTWAIT,
			       (struct sockaddr *)&from, &from_len);
	uint64_t probe = PROBE(fabric.probes % 64);

	if (len < TPP_HDR_LEN)
		return;
	fabric.port_changes += fabric.probes && fabric.port != from.sin6_port;
	fabric.port = from.sin6_port;
	if (fabric.before_probe)
		fabric.before_probe(fabric.probes);
	fabric.probes++;
	if (fabric.drop_request & probe)
		return;
	if (fabric.forges)
		mock_forge(packet, len, &from);
	mock_cross(packet);
	if (!(fabric.drop_reply & probe))
		mock_send(packet, len, &from);
}

/* Moves the process to a new network namespace, with its loopback up. */
static bool mock_isolate(void)
{
	struct ifreq lo = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	bool up;
	int fd;

	if (unshare(CLONE_NEWNET) && unshare(CLONE_NEWUSER | CLONE_NEWNET))
		return false;
	fd = socket(AF_INET, SOCK_DGRAM, 0);
	up = !ioctl(fd, SIOCSIFFLAGS, &lo);
	close(fd);
	return up;
}

/* Starts afresh with three switches, on IPv4 and IPv6. */
static int mock_open(void)
{
	const struct sockaddr_in6 any = {
		.sin6_family = AF_INET6,
		.sin6_port = htons(TPP_UDP_PORT),
	};

	memset(&fabric, 0, sizeof(fabric));
	fabric.switches = 3;
	fabric.fd = socket(AF_INET6, SOCK_DGRAM, 0);
	return bind(fabric.fd, (const struct sockaddr *)&any, sizeof(any));
}

#endif /* EXEC_FABRIC_H */
