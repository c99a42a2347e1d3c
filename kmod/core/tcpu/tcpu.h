/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The TCPU: runs the TPP in the working memory against this switch. */
#ifndef TPP_CORE_TCPU_H
#define TPP_CORE_TCPU_H

#include "interpreter.h"
#include "memory.h"
#include "../steer/reserved.h"

/* As tpp_interpret(), on this switch's own memory. */
TPP_INLINE bool tpp_run_from(tpp_ctx_t *c, struct tpp_work *w, bool in_ipv6)
{
	w->override.len = 0;
	if (w->tpp.hdr.flags & TPP_F_ROUTE)
		tpp_reserved_queue(c, w);
	return tpp_interpret(c, w, in_ipv6);
}

/* The same for a TPP that is still on w->pkt. */
TPP_INLINE bool tpp_run(tpp_ctx_t *c, struct tpp_work *w)
{
	return tpp_run_from(c, w, w->pkt.flags & TPP_PKT_IPV6_OPTION);
}

#endif /* TPP_CORE_TCPU_H */
