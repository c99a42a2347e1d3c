# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What selftests/net/hold.sh runs: a stand-in for tppd, and numbered datagrams.

HOLD_TEST_PROGRAMS := $(addprefix $(B)/selftests/hold/,parent numbered)
TEST_PROGRAMS += $(HOLD_TEST_PROGRAMS)

$(B)/selftests/hold/parent: $(call objects,agent/tppd/apps/routes/holder.c \
	agent/lib/common/task.c agent/lib/common/util.c)

$(HOLD_TEST_PROGRAMS): $(B)/%: $(B)/obj/%.o $(LIBTPP_A)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(LIBTPP_A) -levent_core
