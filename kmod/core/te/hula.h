/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The measure of the policy hula: the highest load on the path that starts with an
 * uplink. tppd's probes give that of the links beyond it. The uplink's own is read
 * here, which is fresher. The probes also keep the meter of an idle port current.
 */
#ifndef TPP_CORE_HULA_H
#define TPP_CORE_HULA_H

#include "../base/state.h"

TPP_INLINE __u32 tpp_hula_score(const struct tpp_uplink *uplink,
				const struct tpp_port *port)
{
	/* A path with no answer has 0, which becomes the worst of all. */
	__u64 beyond = (__u32)(tpp_once(uplink->load) - 1U);
	__u64 own = tpp_div(port->meter.rate.of[TPP_SENT_BYTES] * 8 *
				    TPP_PATH_LOAD_ONE,
			    port->capacity + !port->capacity);

	own = port->capacity ? tpp_min(own, 0xffffULL) : 0;
	return tpp_max(own, beyond);
}

#endif /* TPP_CORE_HULA_H */
