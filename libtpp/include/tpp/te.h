/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Traffic engineering in the switch. The terms of client.h hold here too. */
#ifndef TPP_TE_H
#define TPP_TE_H

#include <tpp/client.h>

#include "uapi/tpp_te.h"

#ifdef __cplusplus
extern "C" {
#endif

struct tpp_te_info {
	size_t size;
	struct tpp_te te;
	/* On a bridge, the devices to choose among. Only tppd keeps these. */
	char uplinks[TPP_MAX_UPLINKS][16];
	size_t uplink_count;
};

/* Gives the default of everything that has not been set. */
int tpp_te_get(struct tpp_client *client, struct tpp_te_info *info,
	       struct tpp_error *err);
/* Sets all of it, so start from tpp_te_get(). */
int tpp_te_set(struct tpp_client *client, const struct tpp_te_info *info,
	       struct tpp_error *err);

#ifdef __cplusplus
}
#endif

#endif /* TPP_TE_H */
