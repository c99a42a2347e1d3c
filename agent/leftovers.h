/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The qdiscs of an earlier tppd that this one has not taken over. */
#ifndef TPPD_LEFTOVERS_H
#define TPPD_LEFTOVERS_H

struct agent;

/* Gives their devices their own qdiscs back. No reservation may be in force. */
void leftovers_sweep(struct agent *agent);

#endif /* TPPD_LEFTOVERS_H */
