/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The parameters of rules with an action, for this tree's programs. */
#ifndef TPP_TUNING_H
#define TPP_TUNING_H

#include <stdbool.h>

#include <tpp/flows.h>

#include "parameters.h"
#include "uapi/tpp_wire.h"

const char *tpp_action_name(uint8_t action);

/* Each policy of routing has a use for only some of that action's parameters. */
bool tpp_tuning_applies(const struct tpp_tuning *tuning, uint8_t action,
			const struct tpp_parameter *parameter);
/* Refuses, by name, a parameter that is out of range or another action's. */
int tpp_tuning_check(const struct tpp_tuning *tuning, uint8_t action,
		     struct tpp_error *err);

/* The program of a rule with an action. */
void tpp_empty_program(struct tpp_hdr *program, uint16_t app);

#endif /* TPP_TUNING_H */
