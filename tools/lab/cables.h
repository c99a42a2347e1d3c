/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Links made of the machine's own devices, two of which a cable joins. The lab
 * borrows them, and notes in its folder how to give them back.
 */
#ifndef LAB_CABLES_H
#define LAB_CABLES_H

#include "lab.h"

/* Gives the first links the pairs of `list`, which is "DEV:DEV,DEV:DEV...". */
int cables_assign(struct topology *topology, const char *list);
/* Each must be here, and not in use. */
int cables_check(const struct lab *lab);
/* Moves them to their nodes, as ports that are still down. */
int cables_borrow(const struct lab *lab);
/* Ends the processes of a lab that has any, and brings the devices back. */
int cables_return(const char *name);

#endif /* LAB_CABLES_H */
