/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Whether the policies let a caller do a thing. A refusal says what is missing. */
#ifndef TPPD_PERMIT_H
#define TPPD_PERMIT_H

#include "caller.h"
#include "policies.h"

int permit_rule(const struct policies *policies, const struct caller *caller,
		const struct tpp_rule_info *rule, struct tpp_error *err);
/* `tpp` is a whole standalone TPP, without its opaque bytes. */
int permit_probe(const struct policies *policies, const struct caller *caller,
		 const void *tpp, size_t len, struct tpp_error *err);
int permit_watch(const struct policies *policies, const struct caller *caller,
		 struct tpp_error *err);

#endif /* TPPD_PERMIT_H */
