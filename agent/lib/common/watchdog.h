/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* systemd's watchdog. */
#ifndef TPPD_WATCHDOG_H
#define TPPD_WATCHDOG_H

struct event_base;

/* If the unit asks for it, tells systemd that we live for as long as the loop turns. */
void watchdog_start(struct event_base *base);

#endif /* TPPD_WATCHDOG_H */
