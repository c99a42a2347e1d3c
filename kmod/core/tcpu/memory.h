/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Switch memory as a running program sees it.
 *
 * The first touch of a register takes the lock over it, and the program keeps
 * that to its end. So a CSTORE and the writes behind it are one step, and a
 * reader never sees half of it.
 */
#ifndef TPP_CORE_MEMORY_H
#define TPP_CORE_MEMORY_H

#include "../base/access.h"
#include "override_write.h"
#include "stats.h"
#include "../steer/steer.h"

TPP_INLINE bool tpp_may(tpp_ctx_t *c, const struct tpp_work *w, __u32 addr,
			__u32 access)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_app *app;

	if (!sw || addr >= TPP_VENDOR_BASE)
		return false;
	if (w->tpp.hdr.app == tpp_hton16(TPP_APP_BUILTIN))
		return tpp_builtin_may(sw, addr, access);
	if ((access & TPP_ACCESS_WRITE) &&
	    !((sw->flags & TPP_SWITCH_F_WRITES) && tpp_is_writable(addr)))
		return false;
	app = tpp_env_app(c, tpp_ntoh16(w->tpp.hdr.app));
	return app && (tpp_app_access(app, addr) & access) == access;
}

TPP_INLINE bool tpp_hold(struct tpp_work *w, __u32 *lock, __u8 which)
{
	if (!(w->locked & which) && !tpp_env_lock(lock))
		return false;
	w->locked |= which;
	return true;
}

/* Lets go of every register. */
TPP_FUNC int tpp_release(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_port *out;

	if (TPP_UNSET(w))
		return 0;
	out = tpp_env_port_at(c, w->out_slot);
	if (sw && (w->locked & TPP_LOCKED_STAGES))
		tpp_env_unlock(&sw->lock);
	if (out && (w->locked & TPP_LOCKED_PORT))
		tpp_env_unlock(&out->lock);
	w->locked = 0;
	return 0;
}

#define TPP_ADDEND (1LL << 32)

/*
 * Reads a register and, unless `value` is TPP_ABSENT, then writes it; or adds to
 * it, if `value` has the bit TPP_ADDEND.
 */
TPP_FUNC __s64 tpp_register(tpp_ctx_t *c, struct tpp_work *w, __u32 addr,
			    __s64 value)
{
	struct tpp_switch *sw = tpp_env_switch(c);
	int i = tpp_port_reg(addr);
	struct tpp_port *out;
	__u32 *reg, old;

	if (TPP_UNSET(w) || !sw)
		return TPP_ABSENT;
	/* The port's lock comes first, for either kind of register. */
	out = tpp_env_port_at(c, w->out_slot);
	if (out && !tpp_hold(w, &out->lock, TPP_LOCKED_PORT))
		return TPP_ABSENT;
	if (i >= 0) {
		if (!out)
			return TPP_ABSENT;
		reg = &out->regs[tpp_index(i, TPP_PORT_REGS)];
	} else {
		i = tpp_stage_reg(addr);
		if (i < 0 || !tpp_hold(w, &sw->lock, TPP_LOCKED_STAGES))
			return TPP_ABSENT;
		reg = &sw->regs[tpp_index(i, TPP_STAGES * TPP_STAGE_REGS)];
	}
	old = *reg;
	if (value != TPP_ABSENT)
		*reg = (__u32)value + (value & TPP_ADDEND ? old : 0);
	return old & tpp_word_max(w);
}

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
