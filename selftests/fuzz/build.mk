# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The fuzzer. The parsers are compiled again for it, with clang's sanitizers and
# coverage; whatever else they call comes from the ordinary archives.

# A clang that is only good for eBPF may lack libFuzzer and the system's headers.
FUZZ_CC ?= $(CLANG)
FUZZER := $(B)/selftests/fuzz/fuzz
FUZZ_SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all
# Optimising takes longer than the short runs of `make check` could gain by it.
FUZZ_CFLAGS := -O0 -gline-tables-only $(CORE_CFLAGS) \
	$(FUZZ_SANITIZE) -fsanitize=fuzzer-no-link

FUZZ_OBJS := $(call objects,$(wildcard selftests/fuzz/*.c))
FUZZED_OBJS := $(patsubst %.c,$(B)/obj/fuzzed/%.o,$(wildcard \
	$(addprefix libtpp/,asm/*.c base/ip.c base/text.c base/units.c client/message*.c result/result*.c) \
	$(addprefix libtpp/lang/,check.c filter*.c grants.c memmap*.c mnemonics.c view.c) \
	$(addprefix agent/lib/,common/document*.c policy/*.c cluster/broker_file.c \
		cluster/deployment.c history/history*.c history/pattern.c history/stream.c \
		history/note.c history/legend.c \
		plan/network/*.c plan/predictor/*.c plan/admission/demand.c) \
	$(addprefix agent/,tppd/config/config*.c tppd/config/cluster_settings.c \
		lib/ovs/ovs_tables.c hold/packet.c collector/netwatch_read.c \
		collector/settings.c) \
	$(addprefix tools/,capture/frame.c capture/option.c capture/reader.c capture/unpack.c \
		planner/csv.c planner/flow_columns.c planner/flow_file.c planner/workload_read.c traffic/sizes.c) \
	tools/step/machine.c tools/step/switches.c selftests/core/box.c))

TEST_PROGRAMS += $(FUZZER)

$(FUZZ_OBJS): override CC := $(FUZZ_CC)
$(FUZZ_OBJS): PART_CFLAGS := $(FUZZ_CFLAGS)

$(B)/obj/fuzzed/%.o: %.c
	$(say) FUZZ $<
	$(Q)mkdir -p $(@D)
	$(Q)$(FUZZ_CC) $(ALL_CFLAGS) $(FUZZ_CFLAGS) -w -MMD -MP -c -o $@ $<

$(B)/obj/fuzzed/tools.a: $(filter-out %/main.o,$(TOOLS_OBJS))

$(B)/obj/fuzzed/selftests/core/craft.o: FUZZ_CFLAGS := -O0 $(CORE_CFLAGS)

$(FUZZER): $(FUZZ_OBJS) $(FUZZED_OBJS) $(B)/obj/fuzzed/selftests/core/craft.o \
		$(B)/obj/fuzzed/tools.a $(TPPD_A) $(COLLECTOR_A) $(SHARED)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(FUZZ_CC) $(FUZZ_SANITIZE) -fsanitize=fuzzer $(LDFLAGS) -o $@ $^ \
		-Wl,--gc-sections,--as-needed $(PLAN_LIBS) $(STORE_LIBS) $(COMMON_LIBS) -lz
