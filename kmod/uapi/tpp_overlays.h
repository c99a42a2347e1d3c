/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The UDP destination ports whose datagrams are taken for an overlay's. */
#ifndef _UAPI_TPP_OVERLAYS_H
#define _UAPI_TPP_OVERLAYS_H

#include <linux/types.h>

#define TPP_MAX_OVERLAY_PORTS 4 /* of each kind */

/* In any order, with 0 for an unused place. No port may be there twice. */
struct tpp_overlays {
	__u16 vxlan[TPP_MAX_OVERLAY_PORTS];
	__u16 geneve[TPP_MAX_OVERLAY_PORTS];
};

/* IANA's two, and the one that Linux gave VXLAN before it had any. */
/* clang-format off */
#define TPP_DEFAULT_OVERLAYS { .vxlan = { 4789, 8472 }, .geneve = { 6081 } }
/* clang-format on */

#endif /* _UAPI_TPP_OVERLAYS_H */
