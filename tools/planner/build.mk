# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp-planner: the commands of tpp that need igraph or FANN.

PLANNER_OBJS := $(call objects,$(sort $(wildcard tools/planner/*.c)))

all: $(B)/bin/tpp-planner

$(PLANNER_OBJS): PART_CFLAGS := -Itools $(CONTROLLER_CFLAGS)

$(B)/bin/tpp-planner: $(PLANNER_OBJS) $(COMMAND_FRAME_OBJS) $(CONTROLLER_A) $(CLUSTER_PARTS)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--gc-sections,--as-needed -o $@ $^ \
		$(CONTROLLER_LIBS) $(CLUSTER_LIBS) -lz $(LDLIBS)

$(B)/obj/selftests/unit/controller_tuneman_test.o: PART_CFLAGS += -Itools
$(B)/selftests/unit/controller_tuneman_test: $(call objects,tools/planner/audit.c)
