# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp-cluster: the commands of tpp that need NATS.

CLUSTER_TOOL_OBJS := $(call objects,$(sort $(wildcard tools/cluster/*.c)))

all: $(B)/bin/tpp-cluster

$(B)/bin/tpp-cluster: $(CLUSTER_TOOL_OBJS) $(COMMAND_FRAME_OBJS) $(SHARED)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--gc-sections,--as-needed -o $@ $^ $(CLUSTER_LIBS) $(COMMON_LIBS) $(LDLIBS)
