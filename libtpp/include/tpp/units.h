/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Numbers, rates, sizes, times and IP addresses as text. Units are those of
 * tc(8), in any case. A parser takes the whole string or fails: -EINVAL for
 * bad text, -ERANGE for a value out of range. A formatter returns `buf`, and
 * rounds to three decimals.
 */
#ifndef TPP_UNITS_H
#define TPP_UNITS_H

#include <stdint.h>

#include <tpp/error.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Room for the text of any formatter here. */
#define TPP_TEXT_LEN 64

/* Decimal or 0x hexadecimal, from `min` to `max`. */
int tpp_number_parse(const char *text, uint64_t min, uint64_t max,
		     uint64_t *value, struct tpp_error *err);

/* bit, kbit, mbit, gbit, tbit; kibit...; bps, kbps... (bytes). Bare: bit/s. */
int tpp_rate_parse(const char *text, uint64_t *bits_per_second,
		   struct tpp_error *err);
char *tpp_rate_format(uint64_t bits_per_second, char buf[TPP_TEXT_LEN]);

/* b, k or kb, m or mb, g or gb; kbit, mbit, gbit; all in 1024s. Bare: bytes. */
int tpp_size_parse(const char *text, uint64_t *bytes, struct tpp_error *err);
char *tpp_size_format(uint64_t bytes, char buf[TPP_TEXT_LEN]);

/*
 * ns, us, ms, s (or nsec, usecs...), min, h, d. A bare number counts units of
 * `bare_ns` nanoseconds: 1000 as in tc, 1000000000 for a timeout, or 0 to
 * insist on a unit.
 */
int tpp_time_parse(const char *text, uint64_t bare_ns, uint64_t *ns,
		   struct tpp_error *err);
char *tpp_time_format(uint64_t ns, char buf[TPP_TEXT_LEN]);

/* An IP address is 16 bytes, IPv4 as ::ffff:a.b.c.d. No name is looked up. */
int tpp_ip_parse(const char *text, uint8_t ip[16], struct tpp_error *err);
char *tpp_ip_format(const uint8_t ip[16], char buf[TPP_TEXT_LEN]);
/* 4 or 6. */
int tpp_ip_family(const uint8_t ip[16]);

/*
 * ADDRESS, ADDRESS/LENGTH or ADDRESS/NETMASK. `len` counts all 128 bits, so
 * 10.0.0.0/8 has 104. Bits past the prefix are cleared.
 */
int tpp_prefix_parse(const char *text, uint8_t ip[16], uint8_t *len,
		     struct tpp_error *err);
char *tpp_prefix_format(const uint8_t ip[16], uint8_t len,
			char buf[TPP_TEXT_LEN]);

#ifdef __cplusplus
}
#endif

#endif /* TPP_UNITS_H */
