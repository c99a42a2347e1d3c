# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The assembler reads these, so the compiler does not list them.

$(call objects,tools/experiment_files/built_in.c): $(wildcard tools/experiment_files/*.yaml)
