/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The carriers' names, and what fits in the TCP option. Private to this tree's
 * programs, as tpp_private.h is.
 */
#ifndef TPP_CARRIERS_H
#define TPP_CARRIERS_H

#include <stdbool.h>

#include <tpp/client.h>

/* "unknown" for what is no enum tpp_carrier. */
const char *tpp_carrier_name(unsigned int carrier);
int tpp_carrier_parse(const char *text, uint8_t *carrier,
		      struct tpp_error *err);

struct tpp_option_fit {
	const char *refusal; /* why the option cannot carry it, or NULL */
	unsigned int hops; /* that one packet's option records; 0 if refused */
	unsigned int wanted; /* hops that the program itself has memory for */
};

/* `program` is a well-formed TPP. */
struct tpp_option_fit tpp_option_fit(const void *program);
/* Why a rule with this carrier cannot have that program, or NULL. */
const char *tpp_carrier_refusal(unsigned int carrier, const void *program);

/* Whether a rule of this client's asked for `auto`, and had to take UDP. */
bool tpp_client_lacks_option(const struct tpp_client *client);

#endif /* TPP_CARRIERS_H */
