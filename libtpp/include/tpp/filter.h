/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Packet filters in the words of iptables(8). docs/reference/language.md lists
 * them.
 */
#ifndef TPP_FILTER_H
#define TPP_FILTER_H

#include <tpp/error.h>

#include "uapi/tpp_netlink.h"

#ifdef __cplusplus
extern "C" {
#endif

#define TPP_MAX_FILTER_LEN 4096
/* Room for the text of any filter. */
#define TPP_FILTER_TEXT_LEN 384

/*
 * Empty or NULL text matches every packet. Interface names are looked up in
 * the caller's network namespace. An error carries its line and column.
 */
int tpp_filter_parse(const char *text, struct tpp_match *match,
		     struct tpp_error *err);

/* Text that parses to the same filter; "" for every packet. Returns `buf`. */
char *tpp_filter_format(const struct tpp_match *match,
			char buf[TPP_FILTER_TEXT_LEN]);

#ifdef __cplusplus
}
#endif

#endif /* TPP_FILTER_H */
