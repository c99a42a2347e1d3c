/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What a running program may touch, and the registers.
 *
 * The first touch of a register takes the lock over it, and the program keeps
 * that to its end. So a CSTORE and the writes behind it are one step, and a
 * reader never sees half of it.
 */
#ifndef TPP_CORE_REGISTERS_H
#define TPP_CORE_REGISTERS_H

#include "../base/access.h"
#include "../base/env.h"
#include "words.h"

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

#endif /* TPP_CORE_REGISTERS_H */
