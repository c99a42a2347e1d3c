/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Edits to the registry's reservations, on the terms of registry.h. */
#ifndef TUNEMAN_RESERVATIONS_H
#define TUNEMAN_RESERVATIONS_H

#include "cluster/fabric.h"
#include "cluster/reservation.h"

struct reservation_order {
	const char *app, *name;
	json_t *request; /* the options of `tpp reserve add`, as text */
};

typedef int reservation_edit(json_t *registry, const struct fabric *fabric,
			     const struct reservation_order *order,
			     struct tpp_error *err);
/* The request of a change has only what is to change. */
reservation_edit reservation_add, reservation_change, reservation_release;

/* Follows the topology, and places those that fit again. */
int reservations_mend(json_t *registry, const struct fabric *fabric,
		      struct tpp_error *err);

/* -EBUSY if the application, as it now stands, could not have made its own. */
int reservations_check_app(const json_t *registry, const char *app,
			   struct tpp_error *err);
/* Whether the node has a part in enforcing any. */
bool reservations_concern(const json_t *registry, const char *node);

#endif /* TUNEMAN_RESERVATIONS_H */
