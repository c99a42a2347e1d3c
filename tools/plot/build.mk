# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The plots are part of the tpp command, and are tested without the rest of it.

$(B)/selftests/unit/plot_test: $(call objects,tools/cli/cli.c $(wildcard tools/plot/*.c))
