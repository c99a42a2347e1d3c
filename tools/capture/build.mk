# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Wireshark's plug-in, which tpp holds and completes with the memory map.

TOOLS_LIBS += -lz

all: $(B)/share/tpp.lua

$(call objects,tools/cmd/program/dissector.c): tools/capture/dissector.lua
$(call objects,$(wildcard tools/capture/*.c)): PART_CFLAGS += $(CORE_CFLAGS)

$(B)/share/tpp.lua: $(B)/bin/tpp
	$(say) GEN $@
	$(Q)mkdir -p $(@D)
	$(Q)$< dissector >$@
