/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The key `overlays`: the UDP ports of VXLAN and Geneve. */
#ifndef TPPD_CONFIG_OVERLAYS_H
#define TPPD_CONFIG_OVERLAYS_H

#include "common/document.h"

/* Into a struct tpp_overlays. A kind that is not named keeps its ports. */
doc_reader overlays_read;

#endif /* TPPD_CONFIG_OVERLAYS_H */
