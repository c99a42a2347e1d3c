/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Serves the control socket. No client can stall tppd: each has one answer
 * outstanding at most and is not read until it has taken that, and callers
 * other than root share a bounded part of tppd's time, memory and connections.
 */
#ifndef TPPD_CONTROL_H
#define TPPD_CONTROL_H

#include "requests.h"

#define CONTROL_MAX_ROOT_CLIENTS 256
#define CONTROL_MAX_OTHER_CLIENTS 128
#define CONTROL_MAX_USER_CLIENTS 32

struct control;

/* `listener` is a non-blocking, listening socket, and stays the caller's. */
int control_open(struct control **control, struct event_base *base,
		 struct request_env *env, int listener, struct tpp_error *err);
void control_close(struct control *control);

/* Passes a batch, as for datapath_results_fn, to those who may see it. */
void control_results(struct control *control, const void *records, size_t len,
		     uint64_t lost);

#endif /* TPPD_CONTROL_H */
