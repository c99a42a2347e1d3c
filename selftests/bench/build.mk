# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later

TEST_PROGRAMS += $(B)/selftests/bench/datagrams

$(B)/selftests/bench/datagrams: $(B)/obj/selftests/bench/datagrams.o
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^
