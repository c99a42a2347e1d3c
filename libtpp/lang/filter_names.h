/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Names that a filter may use in place of numbers. */
#ifndef TPP_FILTER_NAMES_H
#define TPP_FILTER_NAMES_H

#include <stdbool.h>
#include <stdint.h>

#include <tpp/error.h>

int tpp_protocol_parse(const char *text, uint8_t *proto, struct tpp_error *err);
bool tpp_protocol_has_ports(uint8_t proto);

/* PORT or [FIRST]:[LAST], each a number or a service. Cuts `text` up. */
int tpp_ports_parse(char *text, uint16_t *min, uint16_t *max,
		    struct tpp_error *err);

int tpp_dscp_class_parse(const char *text, uint8_t *dscp,
			 struct tpp_error *err);

#endif /* TPP_FILTER_NAMES_H */
