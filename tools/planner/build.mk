# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp-planner: the commands of tpp that need igraph or FANN.

PLANNER_OBJS := $(call objects,$(sort $(wildcard tools/planner/*.c)))

all: $(B)/bin/tpp-planner

$(B)/bin/tpp-planner: $(PLANNER_OBJS) $(COMMAND_FRAME_OBJS) $(SHARED)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--gc-sections,--as-needed -o $@ $^ \
		$(PLAN_LIBS) $(COMMON_LIBS) -lz $(LDLIBS)

$(B)/selftests/unit/controller_tuneman_test: $(call objects,tools/planner/audit.c \
	tools/planner/audit_fixed.c tools/cli/cli.c)
