/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Switch memory as a running program sees it. */
#ifndef TPP_CORE_MEMORY_H
#define TPP_CORE_MEMORY_H

#include "override_write.h"
#include "registers.h"
#include "stats.h"
#include "../steer/steer.h"

TPP_INLINE __u32 tpp_slot_of(tpp_ctx_t *c, __u32 number)
{
	const struct tpp_port *port = tpp_env_port_numbered(c, number);

	return port ? port->slot : TPP_NO_SLOT;
}

/* Blocks that few programs read. */
TPP_INLINE __s64 tpp_read_rest(tpp_ctx_t *c, struct tpp_work *w, __u32 addr)
{
	__u32 field = addr % TPP_BLOCK_SIZE, block = addr - field, i;

	if (tpp_port_reg(addr) >= 0 || tpp_stage_reg(addr) >= 0)
		return tpp_register(c, w, addr, TPP_ABSENT);
	if (addr >= TPP_QUEUES_BASE) {
		i = (addr - TPP_QUEUES_BASE) / TPP_QUEUE_BLOCK_SIZE;
		return tpp_read_of_queue(
			c, w, tpp_slot_of(c, i / TPP_MAP_QUEUES),
			i % TPP_MAP_QUEUES, addr % TPP_QUEUE_BLOCK_SIZE);
	}
	if (block == TPP_QUEUE_BASE)
		return tpp_read_of_queue(c, w, w->out_slot, TPP_JOINED_QUEUE,
					 field);
	if (block == TPP_OVERRIDE_BASE)
		return tpp_override_read(c, w, field);
	if (block >= TPP_ENTRIES_BASE) {
		i = (block - TPP_ENTRIES_BASE) / TPP_BLOCK_SIZE;
		return tpp_read_entry(c, w, i, field);
	}
	if (block >= TPP_STAGES_BASE) {
		i = (block - TPP_STAGES_BASE) / TPP_BLOCK_SIZE;
		return tpp_read_stage(c, w, i, field);
	}
	if (block >= TPP_LINKS_BASE) {
		i = (block - TPP_LINKS_BASE) / TPP_BLOCK_SIZE;
		return tpp_read_link(c, w, tpp_slot_of(c, i), field);
	}
	if (block == TPP_IN_LINK_BASE)
		return tpp_read_link(c, w, w->in_slot, field);
	return TPP_ABSENT;
}

TPP_INLINE __s64 tpp_read(tpp_ctx_t *c, struct tpp_work *w, __u32 addr)
{
	__u32 field = addr % TPP_BLOCK_SIZE, block = addr - field;

	if (addr == TPP_QUEUE_BASE + TPP_QUEUE_BYTES)
		return tpp_read_backlog(c, w, w->out_slot);
	if (block == TPP_SWITCH_BASE)
		return tpp_read_switch(c, w, field);
	if (block == TPP_META_BASE)
		return tpp_read_meta(c, w, field);
	if (block == TPP_LINK_BASE)
		return tpp_read_link(c, w, w->out_slot, field);
	return tpp_read_rest(c, w, addr);
}

#define TPP_PUSH_OF(addr) TPP_INSN(TPP_OP_PUSH, 0, 0, addr)

/* The value, if `insn` pushes one that needs neither a grant nor the parser. */
TPP_INLINE __s64 tpp_pushed(tpp_ctx_t *c, struct tpp_work *w, __u32 insn)
{
#define TPP_PUSH_CASE(addr)            \
	if (insn == TPP_PUSH_OF(addr)) \
	return tpp_read(c, w, addr)

	TPP_PUSH_CASE(TPP_SWITCH_BASE + TPP_SWITCH_ID);
	TPP_PUSH_CASE(TPP_QUEUE_BASE + TPP_QUEUE_BYTES);
	TPP_PUSH_CASE(TPP_META_BASE + TPP_META_OUT_PORT);
	TPP_PUSH_CASE(TPP_META_BASE + TPP_META_IN_PORT);
	if (insn - TPP_PUSH_OF(TPP_LINK_BASE) < TPP_BLOCK_SIZE)
		return tpp_read_link(c, w, w->out_slot, insn % TPP_BLOCK_SIZE);
	return TPP_ABSENT;
}

/* In the order that registers take them. */
TPP_INLINE bool tpp_hold_both(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_port *out = tpp_env_port_at(c, w->out_slot);
	struct tpp_switch *sw = tpp_env_switch(c);

	return sw && (!out || tpp_hold(w, &out->lock, TPP_LOCKED_PORT)) &&
	       tpp_hold(w, &sw->lock, TPP_LOCKED_STAGES);
}

/* Returns whether it was written. `addr` has passed tpp_may(). */
TPP_FUNC int tpp_write(tpp_ctx_t *c, struct tpp_work *w, __u32 addr,
		       __u32 value)
{
	const struct tpp_port *to;

	if (TPP_UNSET(w))
		return false;
	if (TPP_IN_OVERRIDE_BLOCK(addr))
		return tpp_hold_both(c, w) &&
		       tpp_override_write(c, w, addr - TPP_OVERRIDE_BASE,
					  value);
	if (addr != TPP_META_BASE + TPP_META_OUT_PORT)
		return tpp_register(c, w, addr, value) != TPP_ABSENT;
	to = tpp_env_port_numbered(c, value);
	if (!to || !w->may_steer)
		return false;
	if (to->slot == w->out_slot)
		return true;
	if (!tpp_can_steer(c, w, to))
		return false;
	/* From here on Link: is the new port, whose registers are others. */
	tpp_release(c, w);
	w->out_slot = to->slot;
	return true;
}

#endif /* TPP_CORE_MEMORY_H */
