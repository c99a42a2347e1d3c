// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The engine's three shapes of probe, and the wait for their answers. */
#include <string.h>

#include "engine.h"

#define ROW_WORDS (READS + 1)
#define LEAST_WAIT (250 * NS_PER_MS)
#define MOST_WAIT (3 * NS_PER_S)
#define ADDR_ID (TPP_SWITCH_BASE + TPP_SWITCH_ID)
#define ADDR_HOP (TPP_META_BASE + TPP_META_HOP)
#define ADDR_IN (TPP_META_BASE + TPP_META_IN_PORT)
#define ADDR_OUT (TPP_META_BASE + TPP_META_OUT_PORT)

#define LOAD(word, addr) TPP_INSN(TPP_OP_LOAD, word, 0, addr)
/* Replaces the address in a word with its value. */
#define LOAD_IN_PLACE(word) (TPP_INSN_INDIRECT | LOAD(word, word))
#define ONLY_IF(addr) TPP_INSN(TPP_OP_CEXEC, TPP_CEXEC_NO_MASK, READS, addr)

static void on_answer(const struct answer *answer, void *arg)
{
	struct health *health = arg;
	struct request *slot = &health->requests[answer->cookie % REQUESTS];
	struct request request = *slot;

	if (!slot->done || slot->serial != answer->cookie)
		return;
	slot->done = NULL;
	slot->waiting = false;
	health->now = MAX(health->now, answer->time);
	health->slowest = MAX(health->slowest, health->now - request.sent);
	health->any_way |= request.aim.peer->is_own && answer->switches > 1;
	request.late = !request.waiting;
	request.done(health, &request, answer);
}

static bool send(struct health *health, const struct request *model,
		 const struct course *course, struct probe *probe)
{
	struct request *request = &health->requests[health->serial % REQUESTS];
	const uint8_t *dst = course->aim.peer->addr;
	size_t size;

	if (health->serial - health->oldest >= REQUESTS)
		return false;
	probe->count = ROW_WORDS;
	probe->route = course->route;
	probe->route_len = course->length;
	probe->reflect = true;
	probe->flow = 1 + course->aim.flow;
	probe->cookie = health->serial;
	probe->answered = on_answer;
	probe->arg = health;
	*request = *model;
	request->serial = health->serial++;
	request->waiting = true;
	request->aim = course->aim;
	request->hop = course->hop;
	request->sent = health->now;
	request->deadline =
		health->now + MIN(LEAST_WAIT + 2 * health->slowest, MOST_WAIT);
	request->unsent = !health->env.send(health->env.arg, probe, dst);
	size = prober_size(probe, dst);
	health->credit -= (int64_t)size;
	health->probes++;
	health->probe_bytes += size;
	return true;
}

bool send_path(struct health *health, const struct request *model,
	       const struct course *course, unsigned int last)
{
	uint32_t words[MAX_ROWS][ROW_WORDS] = { 0 };
	struct probe probe = {
		.insns = { LOAD(PATH_SWITCH, ADDR_ID), LOAD(PATH_IN, ADDR_IN),
			   LOAD(PATH_OUT, ADDR_OUT),
			   LOAD(PATH_TTL, TPP_META_BASE + TPP_META_TTL),
			   ONLY_IF(ADDR_HOP) },
		.hops = last + 1,
		.words = (const uint32_t *)words,
	};

	if (last >= MAX_ROWS)
		return false;
	for (unsigned int i = 0; i <= last; i++)
		words[i][READS] = last;
	return send(health, model, course, &probe);
}

static bool send_row_where(struct health *health, const struct request *model,
			   const struct course *course, uint32_t addr,
			   uint32_t value, const uint32_t addrs[READS])
{
	const uint32_t words[ROW_WORDS] = { [READS] = value };
	struct probe probe = { .insns[READS] = ONLY_IF(addr),
			       .hops = 1,
			       .one_row = true,
			       .words = words };

	for (unsigned int i = 0; i < READS; i++)
		probe.insns[i] = LOAD(i, addrs[i]);
	return send(health, model, course, &probe);
}

bool send_row(struct health *health, const struct request *model,
	      const struct course *course, unsigned int at,
	      const uint32_t addrs[READS])
{
	return send_row_where(health, model, course, ADDR_HOP, at, addrs);
}

bool send_row_to(struct health *health, const struct request *model,
		 const struct course *course, uint32_t id,
		 const uint32_t addrs[READS])
{
	return send_row_where(health, model, course, ADDR_ID, id, addrs);
}

bool send_across(struct health *health, const struct request *model,
		 const struct course *course, const struct link *link,
		 const uint32_t fields[READS], unsigned int size)
{
	const struct hport *far = link->end[!link->near];
	uint32_t words[MAX_ROWS][ROW_WORDS] = { 0 };
	struct probe probe = { .insns[READS] = ONLY_IF(ADDR_ID),
			       .hops = course->hop + 1 + !!far,
			       .words = (const uint32_t *)words,
			       .size = size };

	/* The switches before the link read address 0, and none has the ID 0. */
	for (unsigned int i = 0; i < READS; i++) {
		bool is_port = fields[i] == FIELD_PORT;

		probe.insns[i] = LOAD_IN_PLACE(i);
		if (course->hop >= 0)
			words[course->hop][i] =
				is_port ? ADDR_OUT : TPP_LINK_BASE + fields[i];
		if (far)
			words[course->hop + 1][i] =
				is_port ? ADDR_IN :
					  TPP_IN_LINK_BASE + fields[i];
	}
	if (far)
		words[course->hop + 1][READS] = far->key.id;
	return send(health, model, course, &probe);
}

void requests_expire(struct health *health)
{
	while (health->oldest != health->serial) {
		struct request *slot =
			&health->requests[health->oldest % REQUESTS];
		struct request request = *slot;

		if (request.waiting && request.deadline > health->now)
			return;
		health->oldest++;
		slot->waiting = false;
		if (request.waiting)
			request.done(health, &request, NULL);
	}
}
