/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Settings that go by name, alike in options, files and JSON. A table gives each
 * one's form, default and range within some struct. For this tree's programs.
 */
#ifndef TPP_PARAMETERS_H
#define TPP_PARAMETERS_H

#include <stddef.h>
#include <stdint.h>

#include <tpp/error.h>

#define TPP_MAX_PARAMETERS 16 /* in a table */
#define TPP_PARAMETER_TEXT_LEN 400

/* Each is a uint32_t, but for the lists. */
enum tpp_form {
	TPP_FORM_TIME, /* in microseconds */
	TPP_FORM_TIME_OR_AUTO, /* which is 0 */
	TPP_FORM_SIZE,
	TPP_FORM_SIZE_OR_AUTO, /* which is 0 */
	TPP_FORM_FRACTION, /* in thousandths */
	TPP_FORM_EXPONENT, /* the same, or inf */
	TPP_FORM_COUNT,
	TPP_FORM_RATE_OR_NONE, /* in kbit/s; none is 0 */
	TPP_FORM_WORD,
	TPP_FORM_VLANS, /* uint16_t[TPP_MAX_VLAN_TAGS], up to the first 0 */
	TPP_FORM_DSCPS, /* uint64_t, a bit each */
	TPP_FORM_PORTS, /* struct tpp_port_list */
};

/* A table ends with a row that has no name. */
struct tpp_parameter {
	const char *name;
	size_t offset;
	enum tpp_form form;
	uint32_t usual, min, max;
	const char *range; /* in words: what it "must be" */
	const char *const *words; /* ends with a NULL */
};

/* By enum tpp_action, for a struct tpp_tuning; and for a struct tpp_te. */
const struct tpp_parameter *tpp_tuning_table(uint8_t action);
extern const struct tpp_parameter tpp_te_table[];

void tpp_parameters_init(const struct tpp_parameter *table, void *settings);
/* A '-' in `name` counts as '_'. A failure changes nothing. */
int tpp_parameters_set(const struct tpp_parameter *table, void *settings,
		       const char *name, const char *text,
		       struct tpp_error *err);
int tpp_parameters_check(const struct tpp_parameter *table,
			 const void *settings, struct tpp_error *err);
size_t tpp_parameter_size(const struct tpp_parameter *parameter);
/* As tpp_parameters_set() would take it. Returns `text`. */
char *tpp_parameter_format(const struct tpp_parameter *parameter,
			   const void *settings,
			   char text[TPP_PARAMETER_TEXT_LEN]);

#endif /* TPP_PARAMETERS_H */
