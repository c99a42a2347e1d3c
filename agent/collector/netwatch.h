/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* netwatch: rules that every packet's path must keep. */
#ifndef COLLECTOR_NETWATCH_H
#define COLLECTOR_NETWATCH_H

#include "common/document.h"
#include "history/query.h"

#define NETWATCH_MAX_RULES 256

enum check {
	CHECK_ISOLATION,
	CHECK_WAYPOINT,
	CHECK_PATH,
	CHECK_LOOP,
	CHECK_LENGTH,
};

struct watch_rule {
	struct tpp_match flow __attribute__((aligned(8)));
	char name[TPP_NAME_LEN];
	uint32_t check;
	uint32_t max_hops;
	struct {
		uint8_t addr[16] __attribute__((aligned(8)));
		uint8_t len;
	} between[2];
	struct pattern pattern;
	uint64_t announced; /* when it last had an alert printed */
};

/* All zeros has no rules. Release `rules` with free(), even after a failure. */
struct netwatch {
	struct watch_rule *rules;
	size_t count;
};

/* netwatch_read.c: fills a struct netwatch. */
doc_reader netwatch_read;

/*
 * Sets the history's alert. Returns whether to announce it as well, which is so
 * at most once a second for each rule.
 */
bool netwatch_judge(struct netwatch *watch, struct history *history);

#endif /* COLLECTOR_NETWATCH_H */
