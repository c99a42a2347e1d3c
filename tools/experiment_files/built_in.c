// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The experiments that are files of this folder, which tpp carries within it. */
#include "experiments/experiment.h"

/* clang-format off */
#define BUILT_IN(symbol) \
	__asm__(".pushsection .rodata\n" \
		"built_in_" #symbol ":\n" \
		".incbin \"tools/experiment_files/" #symbol ".yaml\"\n" \
		".byte 0\n" \
		".popsection"); \
	extern const char built_in_##symbol[] __attribute__((visibility("hidden"))); \
	EXPERIMENT(symbol) = { .name = #symbol, .text = built_in_##symbol }
/* clang-format on */

BUILT_IN(asymmetry);
BUILT_IN(conga);
BUILT_IN(symmetry);
