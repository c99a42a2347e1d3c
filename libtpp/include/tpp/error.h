/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * How libtpp fails. A function returns 0 or a negative errno. On failure it
 * leaves its outputs alone and fills the caller's struct tpp_error, which may
 * be NULL. The library never prints and never exits.
 */
#ifndef TPP_ERROR_H
#define TPP_ERROR_H

#ifdef __cplusplus
extern "C" {
#endif

#define TPP_ERROR_LEN 512

struct tpp_error {
	/* Where in the text, from 1; both are 0 if no text is at fault. */
	unsigned int line;
	unsigned int column;
	/* The cause and the mend, without the position or a newline. */
	char message[TPP_ERROR_LEN];
};

#ifdef __cplusplus
}
#endif

#endif /* TPP_ERROR_H */
