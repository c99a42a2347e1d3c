# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The core in user space, under ASan and UBSan, and the tests of it.

CORE_SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all
CORE_SOURCES := $(wildcard selftests/core/*.c)
CORE_TESTS := $(patsubst %.c,$(B)/%,$(filter %_test.c,$(CORE_SOURCES)))
CORE_BPF_TESTS := $(filter $(B)/selftests/core/bpf_%,$(CORE_TESTS))
TEST_PROGRAMS += $(CORE_TESTS)

$(call objects,$(CORE_SOURCES)): PART_CFLAGS := -O1 $(CORE_CFLAGS) $(CORE_SANITIZE)
$(call objects,$(wildcard selftests/core/bpf_*.c)): $(BPF_SKELETON)

$(CORE_BPF_TESTS): $(call objects,selftests/core/bpf_box.c agent/lib/common/task.c \
	agent/lib/common/place.c agent/lib/common/realtime.c \
	agent/lib/common/set.c agent/lib/common/util.c) \
	$(TPPD_BPF_OBJS)
$(CORE_BPF_TESTS): TEST_LIBS += -lbpf -levent_core

# The eBPF programs with the barriers that machines other than x86 get.
BARRIER_OBJECTS := $(B)/bpf/barriers
TEST_PROGRAMS += $(BARRIER_OBJECTS)/tpp.bpf.o $(BARRIER_OBJECTS)/plain.bpf.o
$(call objects,selftests/core/bpf_barriers_test.c): \
	PART_CFLAGS += -DBARRIER_OBJECTS='"$(abspath $(BARRIER_OBJECTS))"'

$(BARRIER_OBJECTS)/%.bpf.o: kmod/bpf/%.bpf.c $(B)/bpf/%.bpf.o
	$(say) BPF '$< with barriers'
	$(Q)mkdir -p $(@D)
	$(Q)$(CLANG) $(BPF_CFLAGS) -UTPP_BPF_X86 -c -o $@ $<

$(CORE_TESTS): $(B)/%: $(B)/obj/%.o $(LIBTPP_A) \
		$(call objects,$(addprefix selftests/core/,box.c craft.c scene.c))
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(CORE_SANITIZE) $(LDFLAGS) -o $@ $(filter %.o,$^) \
		$(LIBTPP_A) $(TEST_LIBS) -lcmocka -lmnl -lm
