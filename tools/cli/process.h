/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The process at this host's end of a live result's flow, as tppd tells it. */
#ifndef TOOLS_PROCESS_H
#define TOOLS_PROCESS_H

#include "common/process_text.h"

/* Call this before watching, so that the first short flows have one too. */
void process_prepare(void);
/*
 * NULL if there is none that the user may see. It is cheap enough for every result,
 * and its answer lasts until the next call.
 */
const struct tpp_process_info *process_of(const struct tpp_record *record);

/* Gives it to output.h: an object, or null; in the text, one value. */
void show_process(const char *key, const struct tpp_process_info *process);

#endif /* TOOLS_PROCESS_H */
