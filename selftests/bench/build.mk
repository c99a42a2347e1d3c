# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later

TEST_PROGRAMS += $(B)/selftests/bench/datagrams

$(B)/selftests/bench/datagrams: $(B)/obj/selftests/bench/datagrams.o
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

TEST_PROGRAMS += $(B)/selftests/bench/aggregate

$(B)/selftests/bench/aggregate: $(B)/obj/selftests/bench/aggregate.o $(LIBTPP_A)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBTPP_LIBS)

TEST_PROGRAMS += $(B)/selftests/bench/gather

$(B)/selftests/bench/gather: $(B)/obj/selftests/bench/gather.o $(LIBTPP_A)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBTPP_LIBS)

TEST_PROGRAMS += $(B)/selftests/bench/detours

$(B)/obj/selftests/bench/detours.o: PART_CFLAGS := $(CONTROLLER_CFLAGS)
$(B)/selftests/bench/detours: $(B)/obj/selftests/bench/detours.o $(CONTROLLER_A) $(CLUSTER_PARTS)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(CONTROLLER_LIBS) $(CLUSTER_LIBS)
