/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The parameters of rating and balancing, for this tree's programs. */
#ifndef TPP_TUNING_H
#define TPP_TUNING_H

#include <tpp/flows.h>

#include "uapi/tpp_wire.h"

#define TPP_TUNING_TEXT_LEN 96

const char *tpp_duty_name(uint8_t duty);

/* The name of a duty's parameter number `i`; NULL past the last. */
const char *tpp_tuning_name(uint8_t duty, unsigned int i);
/* That parameter, as tpp_tuning_set() would take it. Returns `text`. */
char *tpp_tuning_format(const struct tpp_tuning *tuning, uint8_t duty,
			unsigned int i, char text[TPP_TUNING_TEXT_LEN]);
/* Refuses, by name, a parameter that is out of range or another duty's. */
int tpp_tuning_check(const struct tpp_tuning *tuning, uint8_t duty,
		     struct tpp_error *err);

/* The program of a rule with a duty. */
void tpp_empty_program(struct tpp_hdr *program, uint16_t app);

#endif /* TPP_TUNING_H */
