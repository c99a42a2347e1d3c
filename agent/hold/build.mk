# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp-hold, which keeps new flows' first packets for tppd.

HOLD_OBJS := $(call objects,$(sort $(wildcard agent/hold/*.c)))

all: $(B)/bin/tpp-hold

$(HOLD_OBJS): PART_CFLAGS := -Iagent

$(B)/bin/tpp-hold: $(HOLD_OBJS) $(LIBTPP_A)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lnetfilter_queue -lnftnl -lmnl $(LDLIBS)
