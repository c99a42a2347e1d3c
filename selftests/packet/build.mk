# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The programs that send and receive the traffic of selftests/net/traffic*.sh.

PACKET_PROGRAMS := $(addprefix $(B)/selftests/packet/,stream datagram inject replay witness scatter meddle exchange)
TEST_PROGRAMS += $(PACKET_PROGRAMS)

$(PACKET_PROGRAMS): $(B)/%: $(B)/obj/%.o $(B)/obj/selftests/packet/endpoint.o
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(TEST_LIBS)

$(B)/selftests/packet/meddle: TEST_LIBS += -lbpf
$(B)/selftests/packet/replay: TEST_LIBS += -lpcap
$(B)/selftests/packet/replay: $(B)/obj/selftests/packet/frame.o

TEST_PROGRAMS += $(B)/selftests/packet/enter

# Without the user's flags: a sanitizer cannot be linked statically.
$(B)/selftests/packet/enter: selftests/packet/enter.c
	$(say) CC $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) -O2 -D_GNU_SOURCE -Wall -Wextra -Werror -static -o $@ $<
