# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The stepper of tpp asm, which compiles the core's interpreter. That needs few
# of the functions that the core declares for a datapath.

$(call objects,tools/step/machine.c): PART_CFLAGS += $(CORE_CFLAGS) -Wno-unused-function
