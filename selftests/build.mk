# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Each selftests/unit/NAME_test.c becomes $(B)/selftests/unit/NAME_test.
#
# A test that needs more than libtpp says so in a selftests/*/build.mk, or in
# the build.mk of the part that it tests:
#	$(B)/selftests/unit/NAME_test: $(call objects,agent/config.c)
#	$(B)/selftests/unit/NAME_test: TEST_LIBS += -lyaml
# Other programs that tests run are added to TEST_PROGRAMS.

UNIT_TESTS := $(patsubst %.c,$(B)/%,$(wildcard selftests/unit/*_test.c))
TEST_PROGRAMS += $(UNIT_TESTS)

$(UNIT_TESTS): $(B)/%: $(B)/obj/%.o $(B)/lib/libtpp.a
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^) \
		$(TEST_LIBS) -lcmocka -lmnl -lm

include $(wildcard selftests/*/build.mk)

.PHONY: test-programs
test-programs: all $(TEST_PROGRAMS)
