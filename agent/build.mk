# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# agent/lib, and the five programs. Each takes from the archive only what it calls,
# so tppd needs none of NATS, SQLite, igraph and FANN.

LIB_A := $(B)/obj/agent/lib.a
$(LIB_A): $(call objects_in,agent/lib)
$(call objects_in,agent/lib/history agent/lib/probe agent/lib/store agent/collector agent/tppd): \
	PART_CFLAGS := $(CORE_CFLAGS)

# What every program links after its own objects, and what the parts of $(LIB_A) add.
SHARED := $(LIB_A) $(LIBTPP_A)
COMMON_LIBS := -lbpf -levent_core -lyaml -ljansson -lsystemd -lmnl -lm
CLUSTER_LIBS := -lnats
STORE_LIBS := -lsqlite3
PLAN_LIBS := -ligraph -lfloatfann

TPPD_OBJS := $(call objects_in,agent/tppd)
TPPD_BPF_OBJS := $(call objects_in,agent/tppd/datapath/bpf)
CONTROLLER_OBJS := $(call objects_in,agent/controller)
COLLECTOR_OBJS := $(call objects_in,agent/collector)

$(TPPD_BPF_OBJS): $(BPF_SKELETON)
$(call objects,agent/tppd/datapath/bpf/driver.c): $(PLAIN_SKELETON)
$(call objects,agent/tppd/datapath/bpf/drops.c): $(DROPS_SKELETON)
$(call objects,agent/tppd/naming/processes.c): $(B)/include/processes.skel.h
$(call objects,agent/tppd/datapath/bpf/sockets.c): $(CONNECTIONS_SKELETON)
$(call objects,agent/tppd/apps/cc/connections.c): $(B)/include/congestion.skel.h
$(call objects,agent/tppd/apps/cc/algorithm.c): $(CC_SKELETONS)

$(B)/bin/tppd: $(TPPD_OBJS)
$(B)/bin/tpp-controller: $(CONTROLLER_OBJS)
$(B)/bin/tpp-controller: PROGRAM_LIBS := $(PLAN_LIBS) $(CLUSTER_LIBS)
$(B)/bin/tpp-collector: $(COLLECTOR_OBJS)
$(B)/bin/tpp-collector: PROGRAM_LIBS := $(STORE_LIBS) $(CLUSTER_LIBS)
$(B)/bin/tpp-relay: $(call objects_in,agent/relay)
$(B)/bin/tpp-relay: PROGRAM_LIBS := $(CLUSTER_LIBS)
$(B)/bin/tpp-hold: $(call objects_in,agent/hold)
$(B)/bin/tpp-hold: PROGRAM_LIBS := -lnetfilter_queue -lnftnl

AGENT_PROGRAMS := $(addprefix $(B)/bin/,tppd tpp-controller tpp-collector tpp-relay tpp-hold)
all: $(AGENT_PROGRAMS)

$(AGENT_PROGRAMS): $(SHARED)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(SHARED) \
		-Wl,--as-needed $(PROGRAM_LIBS) $(COMMON_LIBS) $(LDLIBS)

# Only tests link these: the programs without their main(), and tppd without eBPF.
TPPD_A := $(B)/obj/agent/tppd.a
CONTROLLER_A := $(B)/obj/agent/controller.a
COLLECTOR_A := $(B)/obj/agent/collector.a
$(TPPD_A): $(filter-out %/main.o $(TPPD_BPF_OBJS),$(TPPD_OBJS))
$(CONTROLLER_A): $(filter-out %/main.o,$(CONTROLLER_OBJS))
$(COLLECTOR_A): $(filter-out %/main.o,$(COLLECTOR_OBJS))

TPPD_TESTS := $(patsubst %.c,$(B)/%,$(wildcard selftests/unit/tppd_*_test.c))
$(TPPD_TESTS): $(TPPD_A) $(LIB_A)
$(TPPD_TESTS): TEST_LIBS += $(TPPD_A) $(SHARED) $(COMMON_LIBS)
$(B)/obj/selftests/unit/tppd_classifier_test.o: PART_CFLAGS := $(CORE_CFLAGS)
$(B)/selftests/unit/tppd_control_test: $(call objects,selftests/unit/tppd_fake_datapath.c)

CONTROLLER_TESTS := $(patsubst %.c,$(B)/%,$(wildcard selftests/unit/controller_*_test.c))
$(CONTROLLER_TESTS): $(CONTROLLER_A) $(TPPD_A) $(LIB_A)
$(CONTROLLER_TESTS): TEST_LIBS += $(CONTROLLER_A) $(TPPD_A) $(SHARED) \
	$(PLAN_LIBS) $(CLUSTER_LIBS) $(COMMON_LIBS)

# Installing Debian's nats-server would start a service, so this unpacks it
# beside tpp, where the lab looks first.
.PHONY: nats-server
nats-server:
	$(Q)selftests/vm/fetch nats
	$(Q)mkdir -p $(B)/bin
	$(Q)ln -sf $(abspath $(or $(TPP_VM_CACHE),$(B)/vm))/nats/usr/sbin/nats-server $(B)/bin/
