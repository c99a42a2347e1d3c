/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What a datapath accepts from its controller. Each check returns NULL, or the
 * sentence for the extended ack.
 */
#ifndef TPP_CORE_CHECK_H
#define TPP_CORE_CHECK_H

#include "../base/access.h"
#include "../carrier/frames.h"
#include "ruleset.h"

static inline const char *tpp_check_match(const struct tpp_match *m)
{
	__u32 shortest = m->family == 4 ? TPP_V4_PREFIX_LEN : 0;

	for (__u32 i = 0; i < sizeof(m->reserved); i++)
		if (m->reserved[i])
			return "the filter's reserved bytes are not zero";
	if ((m->tests & ~TPP_MATCH_ALL) || (m->negate & ~m->tests))
		return "the filter has an unknown test, or negates none";
	if (m->family && m->family != 4 && m->family != 6)
		return "the filter's family is not 0, 4 or 6";
	if ((m->tests & (TPP_MATCH_SRC | TPP_MATCH_DST)) && !m->family)
		return "a filter that tests an address needs a family";
	if (m->src_len > 128 || m->dst_len > 128 ||
	    ((m->tests & TPP_MATCH_SRC) && m->src_len < shortest) ||
	    ((m->tests & TPP_MATCH_DST) && m->dst_len < shortest))
		return "a prefix length of the filter is out of range";
	if (m->sport_min > m->sport_max || m->dport_min > m->dport_max)
		return "a port range of the filter ends before it starts";
	if (m->dscp > 63)
		return "the filter's DSCP is above 63";
	if (m->mark & ~m->mark_mask)
		return "the filter's mark has bits outside its mask";
	return NULL;
}

static inline const char *tpp_check_program(const __u8 *program, __u32 len)
{
	struct tpp_hdr hdr;

	if (len < sizeof(hdr))
		return "the program is shorter than a TPP header";
	tpp_copy(&hdr, program, sizeof(hdr));
	if (TPP_HDR_VERSION(&hdr) != TPP_WIRE_VERSION)
		return "the program is not of wire version 1";
	if (TPP_HDR_COUNT(&hdr) > TPP_MAX_INSNS)
		return "the program has more than five instructions";
	if ((hdr.flags & ~(TPP_F_WIDE | TPP_F_ECHO)) || hdr.inner)
		return "a rule's program may set only the flags WIDE and ECHO, and no inner type";
	if (len != (__u32)TPP_HDR_ROUTE_OFF(&hdr))
		return "the program's length disagrees with its header";
	if (!tpp_uses_only(program,
			   tpp_is_v2(program) ? TPP_V2_OPS : TPP_V1_OPS))
		return "the program has an unknown opcode";
	if (tpp_fold(tpp_sum_bytes(program, len)) != 0xffff)
		return "the program's checksum is wrong";
	return NULL;
}

static inline const char *tpp_check_rule(const struct tpp_rule_spec *spec)
{
	const char *why = tpp_check_match(&spec->match);
	struct tpp_option_form form;

	if (why)
		return why;
	if (!spec->sample || spec->sample > TPP_MAX_SAMPLE)
		return "the sample must be from 1 to 1000000000";
	if (spec->priority > TPP_MAX_PRIORITY)
		return "the priority must be from 0 to 65535";
	if (spec->interval_ms && (spec->interval_ms < TPP_MIN_INTERVAL_MS ||
				  spec->interval_ms > TPP_MAX_INTERVAL_MS))
		return "the interval must be from 10 ms to 20 s";
	if (spec->carrier > TPP_CARRIER_IPV6)
		return "the carrier is unknown";
	if (spec->action > TPP_ACTION_ROUTE)
		return "the rule's action is unknown";
	if (spec->action && (spec->len != TPP_HDR_LEN || spec->sample != 1 ||
			     spec->interval_ms || spec->carrier))
		return "a rate, balance or route rule takes no instructions, sample, interval or carrier";
	if (spec->flags & ~TPP_RULE_F_ALL)
		return "the rule has an unknown flag";
	if (spec->flags & (spec->action ? TPP_RULE_F_SHARE : TPP_RULE_F_LEASE))
		return "only a rule with a program can share, and only a rate or route rule can be leased";
	why = tpp_check_program(spec->program, spec->len);
	if (!why && spec->carrier == TPP_CARRIER_TCP)
		why = tpp_option_compile(spec->program, &form);
	if (!why && spec->carrier == TPP_CARRIER_IPV6)
		why = tpp_ipv6_refusal(spec->program);
	return why;
}

/*
 * The first instruction, from 1, that a checked program may not run as `app`
 * (NULL for the built-in one); else 0. Indirect ones are left to run time.
 */
static inline int tpp_check_grants(const __u8 *program,
				   const struct tpp_switch *sw,
				   const struct tpp_app *app)
{
	for (int i = 0; i < (int)tpp_insn_count(program); i++) {
		__u32 insn = tpp_insn_of(program, i);
		__u32 addr = TPP_INSN_ADDR(insn);
		__u32 access = tpp_op_access(TPP_INSN_OP(insn));

		if (insn & TPP_INSN_INDIRECT)
			continue;
		if (app ? (tpp_app_access(app, addr) & access) != access :
			  !tpp_builtin_may(sw, addr, access))
			return i + 1;
	}
	return 0;
}

static inline const char *tpp_check_app(__u32 id, const char *name,
					const struct tpp_grant *grants,
					size_t count)
{
	size_t len = 0;

	if (id == TPP_APP_BUILTIN || id > 0xffff)
		return "an application's ID must be from 1 to 65535";
	for (; len < TPP_NAME_LEN && name[len]; len++) {
		char ch = name[len], lower = (char)(ch | 0x20);

		if ((lower < 'a' || lower > 'z') && (ch < '0' || ch > '9') &&
		    ch != '-' && ch != '_' && ch != '.')
			return "an application's name may hold only letters, digits, '-', '_' and '.'";
	}
	if (!len || len == TPP_NAME_LEN)
		return "an application's name must have 1 to 31 characters";
	if (count > TPP_MAX_GRANTS)
		return "an application may have at most 16 grants";
	for (size_t i = 0; i < count; i++)
		if (grants[i].first > grants[i].last || grants[i].reserved ||
		    !grants[i].access || (grants[i].access & ~TPP_ACCESS_RW))
			return "a grant's range or access is invalid";
	return NULL;
}

static inline const char *tpp_check_switch(__u32 flags, __u32 tcp_room,
					   __u32 reply_rate, __u32 drop_rate)
{
	if (flags & ~TPP_SWITCH_F_ALL)
		return "a switch flag is unknown";
	if (tcp_room > TPP_MAX_TCP_ROOM)
		return "tcp_room must be at most 512 bytes";
	if (!reply_rate || reply_rate > TPP_MAX_REPLY_RATE)
		return "reply_rate must be from 1 to 10000000";
	if (drop_rate > TPP_MAX_DROP_RATE)
		return "drop_rate must be at most 100000";
	return NULL;
}

/* Adds an application's registers to the masks of struct tpp_switch. */
static inline void tpp_app_registers(const struct tpp_app *app,
				     __u32 *port_regs, __u32 *stage_regs)
{
	for (__u32 i = 0; i < TPP_PORT_REGS; i++)
		if (tpp_app_access(app, TPP_REG_BASE + i))
			*port_regs |= 1U << i;
	for (__u32 i = 0; i < TPP_STAGES * TPP_STAGE_REGS; i++)
		if (tpp_app_access(app,
				   TPP_ADDR_STAGE(i / TPP_STAGE_REGS,
						  TPP_STAGE_REG_OFF +
							  i % TPP_STAGE_REGS)))
			*stage_regs |= 1U << i;
}

/*
 * Zeroes the registers in `mask`, which no application may write any more. The
 * caller has waited for the programs that were running.
 */
static inline void tpp_registers_clear(__u32 *regs, __u32 mask)
{
	for (__u32 i = 0; mask; i++, mask >>= 1)
		if (mask & 1)
			tpp_publish(regs[i], 0);
}

#endif /* TPP_CORE_CHECK_H */
