/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The parameters of rules with a duty, for this tree's programs. */
#ifndef TPP_TUNING_H
#define TPP_TUNING_H

#include <stdbool.h>

#include <tpp/flows.h>
#include <tpp_parameters.h>

#include "uapi/tpp_wire.h"

const char *tpp_duty_name(uint8_t duty);

/* Each policy of routing has a use for only some of that duty's parameters. */
bool tpp_tuning_applies(const struct tpp_tuning *tuning, uint8_t duty,
			const struct tpp_parameter *parameter);
/* Refuses, by name, a parameter that is out of range or another duty's. */
int tpp_tuning_check(const struct tpp_tuning *tuning, uint8_t duty,
		     struct tpp_error *err);

/* The program of a rule with a duty. */
void tpp_empty_program(struct tpp_hdr *program, uint16_t app);

#endif /* TPP_TUNING_H */
