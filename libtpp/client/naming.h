/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Finding the rule that an echo comes from. No carrier has room for a rule's ID, so
 * it is the rule whose filter matches the echo's flow and whose program it holds.
 */
#ifndef LIBTPP_NAMING_H
#define LIBTPP_NAMING_H

#include <stdbool.h>

#include <tpp/control.h>

/* The rules that ask for echoes. Zero it to begin with. */
struct tpp_namer {
	struct tpp_named_rule *rules;
	size_t count, room;
	struct tpp_named_flow *recent;
};

bool tpp_rule_echoes(const struct tpp_rule_info *rule);
/* Whether nothing in their echoes tells two rules' programs apart. */
bool tpp_echoes_alike(const struct tpp_rule_info *a,
		      const struct tpp_rule_info *b);

/* A tpp_rule_fn for the namer in `arg`. It copies the rule, or fails with -ENOMEM. */
int tpp_namer_add(const struct tpp_rule_info *rule, void *arg);
void tpp_namer_clear(struct tpp_namer *namer);
/* The rule's ID; 0 if there is none, or the record is no echo. */
uint32_t tpp_namer_find(struct tpp_namer *namer,
			const struct tpp_record *record);

#endif /* LIBTPP_NAMING_H */
