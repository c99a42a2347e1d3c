/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Who may touch which address. The same rules serve at run time and for the
 * static check of a new rule.
 */
#ifndef TPP_CORE_ACCESS_H
#define TPP_CORE_ACCESS_H

#include "state.h"
#include "version.h"

/* These two give a register's index, or -1 if `addr` is none. */

TPP_INLINE int tpp_port_reg(__u32 addr)
{
	return addr - TPP_REG_BASE < TPP_PORT_REGS ? (int)addr - TPP_REG_BASE :
						     -1;
}

TPP_INLINE int tpp_stage_reg(__u32 addr)
{
	__u32 stage = (addr - TPP_STAGES_BASE) / TPP_BLOCK_SIZE;
	__u32 reg = addr % TPP_BLOCK_SIZE - TPP_STAGE_REG_OFF;

	if (stage >= TPP_STAGES || reg >= TPP_STAGE_REGS)
		return -1;
	return (int)(stage * TPP_STAGE_REGS + reg);
}

TPP_INLINE bool tpp_is_writable(__u32 addr)
{
	return addr == TPP_META_BASE + TPP_META_OUT_PORT ||
	       addr == TPP_OVERRIDE_ADDR(LENGTH) ||
	       addr == TPP_OVERRIDE_ADDR(LEASE) || tpp_port_reg(addr) >= 0 ||
	       tpp_stage_reg(addr) >= 0;
}

/* The built-in application reads all but other applications' registers. */
TPP_INLINE bool tpp_builtin_may(const struct tpp_switch *sw, __u32 addr,
				__u32 access)
{
	int reg = tpp_port_reg(addr);

	if (access & TPP_ACCESS_WRITE)
		return false;
	if (reg >= 0)
		return !(sw->owned_port_regs >> reg & 1);
	reg = tpp_stage_reg(addr);
	return reg < 0 || !(sw->owned_stage_regs >> reg & 1);
}

/* The TPP_ACCESS_* bits that an application holds on an address. */
TPP_FUNC int tpp_app_access(const struct tpp_app *app, __u32 addr)
{
	__u32 held = 0;

	if (TPP_UNSET(app))
		return 0;
	for (__u32 i = 0; i < TPP_MAX_GRANTS && i < tpp_once(app->count); i++) {
		const struct tpp_grant *g = &app->grants[i];
		/* Without a branch, which the verifier would follow each way. */
		__u64 outside =
			((__u64)addr - g->first) | ((__u64)g->last - addr);

		tpp_pin(outside);
		held |= g->access & ((outside >> 63) - 1);
	}
	return (int)held;
}

TPP_INLINE __u32 tpp_op_access(__u32 op)
{
	if (op == TPP_OP_CSTORE || op == TPP_OP_ADD)
		return TPP_ACCESS_RW;
	return op == TPP_OP_STORE || op == TPP_OP_POP ? TPP_ACCESS_WRITE :
							TPP_ACCESS_READ;
}

#endif /* TPP_CORE_ACCESS_H */
