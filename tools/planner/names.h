/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What tpp lists of `tpp plan`, and tpp-planner says of it. */
#ifndef PLANNER_NAMES_H
#define PLANNER_NAMES_H

#define NAMED_PLAN      \
	.name = "plan", \
	.summary = "try reservations on a topology, without packets"

#endif /* PLANNER_NAMES_H */
