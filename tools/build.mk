# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The tpp command. A new command is one new file below tools/cmd.

TOOLS_OBJS := $(filter-out $(B)/obj/tools/cluster/% $(B)/obj/tools/planner/%, \
	$(call objects_in,tools))
# What any program made of commands needs.
COMMAND_FRAME_OBJS := $(call objects,$(wildcard \
	$(addprefix tools/cli/,main.c cli.c option*.c output*.c wait.c)))
TOOLS_LIBS := $(STORE_LIBS) $(COMMON_LIBS)

all: $(B)/bin/tpp

$(TOOLS_OBJS): PART_CFLAGS := -ffunction-sections -fdata-sections

$(B)/bin/tpp: $(TOOLS_OBJS) $(SHARED)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--gc-sections,--as-needed -o $@ $^ $(TOOLS_LIBS) $(LDLIBS)
