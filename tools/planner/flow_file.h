/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Flow records, from the CSV that nfdump writes. */
#ifndef PLANNER_FLOW_FILE_H
#define PLANNER_FLOW_FILE_H

#include <stddef.h>

#include "plan/predictor/predictor.h"

#define FLOW_LIST_MAX 2000000

struct flow_list {
	struct flow_record *records; /* the caller frees them */
	size_t count, room;
	/* The first protocol of the latest file that has no number here, or "". */
	char strange[16];
};

/* Appends to a list, which starts zeroed. Returns 0 or a negative errno. */
int flow_file_read(struct flow_list *list, const char *path,
		   struct tpp_error *err);
/* By number, or by nfdump's name for it. */
int flow_protocol_parse(const char *text, uint8_t *proto);

#endif /* PLANNER_FLOW_FILE_H */
