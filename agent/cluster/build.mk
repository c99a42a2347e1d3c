# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The programs that speak NATS: tpp-relay and tpp-controller.

BROKER_OBJS := $(call objects,agent/broker/broker.c agent/broker/bucket.c)
RELAY_OBJS := $(call objects,agent/broker/relay.c)
CONTROLLER_OBJS := $(call objects,$(sort $(wildcard agent/controller/*.c agent/controller/*/*.c)))
# They read files as tppd does, with its code.
CLUSTER_PARTS := $(B)/obj/agent/parts.a $(LIBTPP_A)
CLUSTER_LIBS := -lnats -levent_core -lyaml -ljansson -lmnl -lm
CONTROLLER_LIBS := -ligraph -lfloatfann
CONTROLLER_CFLAGS := -Iagent -Ilibtpp -isystem /usr/include/igraph
CONTROLLER_A := $(B)/obj/agent/controller.a

all: $(B)/bin/tpp-relay $(B)/bin/tpp-controller

$(BROKER_OBJS) $(RELAY_OBJS): PART_CFLAGS := -Iagent -Ilibtpp
$(CONTROLLER_OBJS): PART_CFLAGS := $(CONTROLLER_CFLAGS)

# Planning offline, and benchmarks, run the controller's own code.
$(CONTROLLER_A): $(filter-out %/main.o,$(CONTROLLER_OBJS))
	$(say) AR $@
	$(Q)rm -f $@
	$(Q)$(AR) rcs $@ $^

$(B)/bin/tpp-relay: $(RELAY_OBJS)
$(B)/bin/tpp-controller: $(CONTROLLER_OBJS)
$(B)/bin/tpp-relay $(B)/bin/tpp-controller: $(BROKER_OBJS) $(CLUSTER_PARTS)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(CLUSTER_PARTS) \
		-Wl,--as-needed $(CONTROLLER_LIBS) $(CLUSTER_LIBS) -lsystemd $(LDLIBS)

CONTROLLER_TESTS := $(basename $(wildcard selftests/unit/controller_*_test.c))
$(CONTROLLER_TESTS:%=$(B)/obj/%.o): PART_CFLAGS := $(CONTROLLER_CFLAGS)
$(CONTROLLER_TESTS:%=$(B)/%): $(filter-out %/main.o,$(CONTROLLER_OBJS)) \
	$(BROKER_OBJS) $(CLUSTER_PARTS)
$(CONTROLLER_TESTS:%=$(B)/%): TEST_LIBS += $(CLUSTER_PARTS) $(CONTROLLER_LIBS) $(CLUSTER_LIBS) -lsystemd

# Installing Debian's nats-server would start a service, so this unpacks it
# beside tpp, where the lab looks first.
.PHONY: nats-server
nats-server:
	$(Q)selftests/vm/fetch nats
	$(Q)mkdir -p $(B)/bin
	$(Q)ln -sf $(abspath $(or $(TPP_VM_CACHE),$(B)/vm))/nats/usr/sbin/nats-server $(B)/bin/
