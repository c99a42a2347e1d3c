# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The programs of selftests/net/control*.sh and selftests/bench/echo.sh.

CONTROL_PROGRAMS := $(addprefix $(B)/selftests/control/,sender latency)
TEST_PROGRAMS += $(CONTROL_PROGRAMS)

$(CONTROL_PROGRAMS): $(B)/%: $(B)/obj/%.o $(LIBTPP_A)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBTPP_LIBS)
