# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later

TEST_PROGRAMS += $(B)/selftests/bench/datagrams

$(B)/selftests/bench/datagrams: $(B)/obj/selftests/bench/datagrams.o
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

TEST_PROGRAMS += $(B)/selftests/bench/exchanges

$(B)/selftests/bench/exchanges: $(call objects,selftests/bench/exchanges.c selftests/packet/endpoint.c)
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

CONTROLLER_BENCHES := selftests/bench/detours selftests/bench/schedule
TEST_PROGRAMS += $(CONTROLLER_BENCHES:%=$(B)/%)

$(CONTROLLER_BENCHES:%=$(B)/%): $(B)/%: $(B)/obj/%.o $(SHARED)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(PLAN_LIBS) $(COMMON_LIBS)

TEST_PROGRAMS += $(B)/selftests/bench/predict

$(B)/selftests/bench/predict: $(B)/obj/selftests/bench/predict.o $(SHARED)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lfloatfann -lm

TEST_PROGRAMS += $(B)/selftests/bench/empty_hooks

$(B)/selftests/bench/empty_hooks: $(B)/obj/selftests/bench/empty_hooks.o
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lbpf
