# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tppd. A new application is one new file in agent/apps, and a row of its table.

include agent/collector/build.mk

AGENT_SOURCES := $(filter-out agent/broker/% agent/collector/% agent/controller/% agent/hold/%, \
	$(sort $(wildcard agent/*.c agent/*/*.c)))
AGENT_OBJS := $(call objects,$(AGENT_SOURCES))
AGENT_BPF_OBJS := $(call objects,$(filter agent/bpf/%,$(AGENT_SOURCES)))
AGENT_LIBS := -levent_core -lyaml -ljansson -lsystemd -lmnl -lm

all: $(AGENT_OBJS) $(if $(AGENT_BPF_OBJS),$(B)/bin/tppd)

$(AGENT_OBJS): PART_CFLAGS := -Iagent -Ilibtpp
$(AGENT_BPF_OBJS): PART_CFLAGS += $(CORE_CFLAGS)
$(call objects,agent/flows/prober.c agent/neighbour.c agent/next_hops.c agent/uplinks.c): \
	PART_CFLAGS += $(CORE_CFLAGS)
$(AGENT_BPF_OBJS): $(BPF_SKELETON)
$(call objects,agent/bpf/driver.c): $(PLAIN_SKELETON)
$(call objects,agent/bpf/drops.c): $(DROPS_SKELETON)
$(call objects,agent/bpf/sockets.c): $(CONNECTIONS_SKELETON)

$(B)/bin/tppd: $(AGENT_OBJS) $(COLLECTOR_A) $(LIBTPP_A)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lbpf $(AGENT_LIBS) $(LDLIBS)

# The unit tests of tppd link what they need of it, but no eBPF.
$(B)/obj/agent/parts.a: $(filter-out %/main.o $(AGENT_BPF_OBJS),$(AGENT_OBJS))
	$(say) AR $@
	$(Q)rm -f $@
	$(Q)$(AR) rcs $@ $^

AGENT_TESTS := $(basename $(wildcard selftests/unit/tppd_*_test.c))
$(AGENT_TESTS:%=$(B)/obj/%.o): PART_CFLAGS := -Iagent -Ilibtpp
$(AGENT_TESTS:%=$(B)/%): $(B)/obj/agent/parts.a $(COLLECTOR_A)
$(AGENT_TESTS:%=$(B)/%): TEST_LIBS += $(B)/obj/agent/parts.a $(COLLECTOR_A) $(LIBTPP_A) $(AGENT_LIBS)

$(B)/obj/selftests/unit/tppd_fake_datapath.o: PART_CFLAGS := -Iagent
$(B)/selftests/unit/tppd_control_test: $(call objects,selftests/unit/tppd_fake_datapath.c)
