# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Each selftests/unit/NAME_test.c becomes $(B)/selftests/unit/NAME_test.
#
# A test that needs more than libtpp says so in a selftests/*/build.mk, or in
# the build.mk of the part that it tests:
#	$(B)/selftests/unit/NAME_test: $(call objects,agent/lib/common/set.c)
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

.PHONY: test-programs unit-tests
unit-tests: $(UNIT_TESTS)
test-programs: all $(TEST_PROGRAMS)

# What `make check` runs: every folder of tests, the sanitizers, the linters, then the guests.
CHECKS := $(filter-out selftests/guest/ selftests/vm/ selftests/bench/ selftests/packages/ \
	selftests/nics/, \
	$(sort $(dir $(wildcard selftests/*/*_test.c selftests/*/*.sh)))) \
	selftests/sanitizers.sh selftests/lint.sh selftests/vm/guests.sh

# clang-tidy reads each built source with the flags that built it. A changed
# header remakes the object, and so brings the source back here.
TIDY_SOURCES = $(wildcard $(patsubst $(B)/obj/%.flags,%.c, \
	$(shell find $(B)/obj -name '*.flags' 2>/dev/null)))

.PHONY: tidy
tidy: $(patsubst %.c,$(B)/tidy/%.ok,$(TIDY_SOURCES))

$(B)/tidy/%.ok: $(B)/obj/%.o .clang-tidy
	$(Q)mkdir -p $(@D)
	$(Q)xargs -d '\n' -a $(<:.o=.flags) clang-tidy --quiet $*.c -- >$@ 2>&1 || \
		{ grep -v ' generated\.$$' $@; exit 1; }
