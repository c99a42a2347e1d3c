# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp-collector. Its stores and formats are an archive, from which tpp and tppd
# also take what they need.

COLLECTOR_OBJS := $(call objects,$(sort $(wildcard agent/collector/*.c)))
COLLECTOR_A := $(B)/obj/agent/collector/collector.a
COLLECTOR_LIBS := -lsqlite3 -levent_core -ljansson

$(COLLECTOR_OBJS): PART_CFLAGS := -Iagent $(CORE_CFLAGS)

$(COLLECTOR_A): $(filter-out %/main.o,$(COLLECTOR_OBJS)) \
		$(call objects,agent/apps/result_json.c)
	$(say) AR $@
	$(Q)rm -f $@
	$(Q)$(AR) rcs $@ $^

all: $(B)/bin/tpp-collector

# It reads files as tppd does, and shares the cluster's connection to NATS.
$(B)/bin/tpp-collector: $(call objects,agent/collector/main.c agent/broker/broker.c) \
		$(COLLECTOR_A) $(B)/obj/agent/parts.a $(LIBTPP_A)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(COLLECTOR_LIBS) -lnats -lyaml \
		-lsystemd -lmnl -lm $(LDLIBS)
