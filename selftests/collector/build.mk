# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The collector's unit tests, and a sender of made-up histories.

COLLECTOR_TESTS := $(patsubst %.c,$(B)/%,$(wildcard selftests/collector/*_test.c))
COLLECTOR_TOOLS := $(addprefix $(B)/selftests/collector/,feed sketch_error)
TEST_PROGRAMS += $(COLLECTOR_TESTS) $(COLLECTOR_TOOLS)

$(call objects,$(wildcard selftests/collector/*.c)): PART_CFLAGS := $(CORE_CFLAGS)

$(COLLECTOR_TESTS) $(COLLECTOR_TOOLS): $(B)/%: $(B)/obj/%.o \
		$(call objects,selftests/collector/synth.c) $(COLLECTOR_A) $(SHARED)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(STORE_LIBS) $(COMMON_LIBS) -lcmocka
