# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The module's tests speak netlink themselves, and so do not link libtpp.
KMOD_HELPERS := $(addprefix $(B)/selftests/kmod/kmod_,bypass churn flow refusals)
TEST_PROGRAMS += $(KMOD_HELPERS)

$(KMOD_HELPERS): $(B)/%: $(call objects,%.c selftests/kmod/kmod_request.c)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lmnl

# The slotted qdisc is driven through tppd's code for traffic control.
TEST_PROGRAMS += $(B)/selftests/kmod/kmod_slots

$(B)/selftests/kmod/kmod_slots: $(call objects,selftests/kmod/kmod_slots.c agent/tppd/qdisc/tc.c) $(LIBTPP_A)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lmnl -lm
