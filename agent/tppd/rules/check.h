/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* tppd --check: a load of the configuration that changes nothing. */
#ifndef TPPD_CHECK_H
#define TPPD_CHECK_H

#include "config/config.h"

/* Fails as a start would, but for what depends on the machine's devices. */
int config_check(const struct config *config, struct tpp_error *err);

#endif /* TPPD_CHECK_H */
