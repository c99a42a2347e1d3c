/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A survey's links as a picture, with their loads and faults. */
#ifndef REPORT_DRAWING_H
#define REPORT_DRAWING_H

#include "survey.h"

/* The caller frees it. `cut` says whether hosts were left out. */
struct graph *drawing_make(const struct survey *survey, bool *cut);
/* "leaf2:swp3", a host's address, or words for an end that has neither. */
struct label end_label(const struct health_end *end);
/* "loss 1.2%", or "blackhole". */
struct label fault_label(const struct health_fault *fault);

#endif /* REPORT_DRAWING_H */
