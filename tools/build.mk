# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The tpp command. A new command is one new file here.

TOOLS_OBJS := $(call objects,$(filter-out tools/cluster/% tools/planner/%, \
	$(sort $(wildcard tools/*.c tools/*/*.c))))
# What any program made of commands needs.
COMMAND_FRAME_OBJS := $(call objects,$(wildcard \
	$(addprefix tools/,main.c cli.c option*.c output*.c wait.c)))
TOOLS_LIBS := $(LIBTPP_LIBS) $(COLLECTOR_LIBS) -lm

all: $(B)/bin/tpp

$(TOOLS_OBJS): PART_CFLAGS := -Itools -Iagent -ffunction-sections -fdata-sections
$(call objects,tools/doctor_attached.c $(wildcard tools/hooks/*.c)): PART_CFLAGS += -Ilibtpp

$(B)/bin/tpp: $(TOOLS_OBJS) $(COLLECTOR_A) $(LIBTPP_A)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--gc-sections -o $@ $^ $(TOOLS_LIBS) $(LDLIBS)
