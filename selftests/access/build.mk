# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The programs of selftests/net/access*.sh.

ACCESS_PROGRAMS := $(addprefix $(B)/selftests/access/,forge frames writer)
TEST_PROGRAMS += $(ACCESS_PROGRAMS)

$(ACCESS_PROGRAMS): $(B)/%: $(B)/obj/%.o $(B)/obj/selftests/access/craft.o $(LIBTPP_A)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBTPP_LIBS)
