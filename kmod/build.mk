# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The eBPF datapath, as a skeleton that tppd includes. Kbuild builds the module.

BPF_SKELETON := $(B)/include/tpp.skel.h
DROPS_SKELETON := $(B)/include/drops.skel.h
# The core reads one buffer through several types, as the kernel does.
CORE_CFLAGS := -fno-strict-aliasing
BPF_CFLAGS = -target bpf -mcpu=v3 -std=gnu11 -O2 -g -Wall -Wextra -Wshadow \
	-Werror $(CORE_CFLAGS) -idirafter /usr/include/$(shell $(CC) -dumpmachine)

$(B)/bpf/%.bpf.o: kmod/bpf/%.bpf.c $(wildcard kmod/bpf/*.h kmod/core/*.h kmod/uapi/*.h)
	$(say) BPF $<
	$(Q)mkdir -p $(@D)
	$(Q)$(CLANG) $(BPF_CFLAGS) -c -o $@.debug $<
	$(Q)$(BPFTOOL) gen object $@ $@.debug

$(BPF_SKELETON): SKELETON_NAME := tpp_bpf
$(DROPS_SKELETON): SKELETON_NAME := tpp_drops
$(B)/include/%.skel.h: $(B)/bpf/%.bpf.o
	$(say) SKEL $@
	$(Q)mkdir -p $(@D)
	$(Q)echo '/* NOLINTBEGIN: bpftool writes this. */' >$@
	$(Q)$(BPFTOOL) gen skeleton $< name $(SKELETON_NAME) >>$@
	$(Q)echo '/* NOLINTEND */' >>$@
