/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* How a value becomes the word that a program sees. */
#ifndef TPP_CORE_WORDS_H
#define TPP_CORE_WORDS_H

#include "../base/work.h"

#define TPP_ABSENT (-1LL)

TPP_INLINE __u32 tpp_word_max(const struct tpp_work *w)
{
	return w->tpp.hdr.flags & TPP_F_WIDE ? 0xffffffff : 0xffff;
}

/* Gauges round up, so that one waiting byte does not read as an empty queue. */
TPP_INLINE __s64 tpp_scale(const struct tpp_work *w, __u64 value, bool wraps,
			   __u64 narrow, __u64 wide)
{
	__u64 max = tpp_word_max(w);

	if (wraps)
		return (__s64)(value & max);
	if (w->tpp.hdr.flags & TPP_F_WIDE)
		value = tpp_div(value + wide - 1, wide);
	else
		value = tpp_div(value + narrow - 1, narrow);
	return (__s64)tpp_min(value, max);
}

/* `unit` is a constant, so this comes down to one case. */
TPP_INLINE __s64 tpp_encode(const struct tpp_work *w, int unit, __u64 value)
{
#define TPP_X_ENCODE(sym, wraps, narrow, wide, ...) \
	if (unit == TPP_UNIT_##sym)                 \
		return tpp_scale(w, value, wraps, narrow, wide);
	TPP_UNITS(TPP_X_ENCODE)
	return TPP_ABSENT;
}

/* A switch's ID and a port's number, in half a word each. */
TPP_INLINE __s64 tpp_link_word(const struct tpp_work *w, __u32 id, __u32 port)
{
	__u32 bits = 4 * TPP_HDR_WORD_LEN(&w->tpp.hdr);

	if (!id || (id | port) >> bits)
		return TPP_ABSENT;
	return (__s64)id << bits | port;
}

/* The microseconds that a backlog takes to send, at a capacity other than 0. */
TPP_INLINE __u64 tpp_delay_us(__u64 bytes, __u64 capacity)
{
	return tpp_div(bytes * 8 * (TPP_NS_PER_S / TPP_NS_PER_US) + capacity -
			       1,
		       capacity);
}

#endif /* TPP_CORE_WORDS_H */
