/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Rates, sizes, times and shares as text, and the addresses that hold them. */
#ifndef TPP_QUANTITY_H
#define TPP_QUANTITY_H

#include <tpp/memmap.h>
#include <tpp/units.h>

/* What a quantity measures, and the unit that its amount counts. */
enum measure {
	MEASURE_NONE,
	MEASURE_RATE, /* bit/s */
	MEASURE_SIZE, /* bytes */
	MEASURE_TIME, /* ns */
	MEASURE_SHARE, /* millionths */
};

#define WHOLE_SHARE 1000000

struct scale {
	enum measure measure;
	double worth; /* of 1 in a word */
};

/* Whether the text is a decimal number with something behind it. */
bool tpp_is_quantity(const char *text);
/* "100mbit", "30kb", "500us" or "80%". */
int tpp_quantity_parse(const char *text, enum measure *measure,
		       uint64_t *amount, struct tpp_error *err);
char *tpp_quantity_format(enum measure measure, uint64_t amount,
			  char buf[TPP_TEXT_LEN]);

/* "a rate, such as 100mbit" and so on. */
const char *tpp_measure_text(enum measure measure);

struct scale tpp_address_scale(uint16_t address, bool wide);
/* Whether the address's name ends so, as in ":MTU". */
bool tpp_address_is(uint16_t address, const char *ending);

#endif /* TPP_QUANTITY_H */
