/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* How the values that switches report are printed. */
#ifndef TOOLS_VALUES_H
#define TOOLS_VALUES_H

#include <tpp/tpp.h>

/* For people: "93.5%", "100mbit". Returns `buf`. */
char *value_text(enum tpp_unit unit, double value, char buf[TPP_TEXT_LEN]);

/* Gives a value to output.h, in its natural unit. */
void show_measure(const char *key, enum tpp_unit unit, double value);

/* The value's name. It lasts for ever, so it can be a key. */
const char *value_key(const struct tpp_value *value);

/* A switch that a condition kept from doing anything has no place in a result. */
bool hop_is_silent(enum tpp_hop_state state, unsigned int values);

#endif /* TOOLS_VALUES_H */
