# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The eBPF datapath, as a skeleton that tppd includes, and the module.

BPF_SKELETON := $(B)/include/tpp.skel.h
# The same for Linux 6.1, where a tppd without CAP_SYS_ADMIN cannot load programs
# that so much as name a missing kernel function.
PLAIN_SKELETON := $(B)/include/plain.skel.h
DROPS_SKELETON := $(B)/include/drops.skel.h
CONNECTIONS_SKELETON := $(B)/include/connections.skel.h
# The core reads one buffer through several types, as the kernel does.
CORE_CFLAGS := -fno-strict-aliasing
BPF_CFLAGS = -target bpf -mcpu=v3 -std=gnu11 -O2 -g -Wall -Wextra -Wshadow \
	-Werror $(CORE_CFLAGS) -idirafter /usr/include/$(shell $(CC) -dumpmachine)

$(B)/bpf/%.bpf.o: kmod/bpf/%.bpf.c $(wildcard kmod/bpf/*.h kmod/core/*/*.h kmod/uapi/*.h)
	$(say) BPF $<
	$(Q)mkdir -p $(@D)
	$(Q)$(CLANG) $(BPF_CFLAGS) -c -o $@.debug $<
	$(Q)$(BPFTOOL) gen object $@ $@.debug

$(B)/bpf/plain.bpf.o: kmod/bpf/tpp.bpf.c

$(PLAIN_SKELETON): SKELETON_NAME := tpp_plain
$(BPF_SKELETON): SKELETON_NAME := tpp_bpf
$(DROPS_SKELETON): SKELETON_NAME := tpp_drops
$(CONNECTIONS_SKELETON): SKELETON_NAME := tpp_connections
$(B)/include/%.skel.h: $(B)/bpf/%.bpf.o
	$(say) SKEL $@
	$(Q)mkdir -p $(@D)
	$(Q)echo '/* NOLINTBEGIN: bpftool writes this. */' >$@
	$(Q)$(BPFTOOL) gen skeleton $< name $(SKELETON_NAME) >>$@
	$(Q)echo '/* NOLINTEND */' >>$@

# The module, for the running kernel or the one whose headers are in KDIR.
KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: module
module:
	$(Q)kmod/make-module $(KDIR) $(B)/kmod/native
	$(Q)cp $(B)/kmod/native/tpp.ko $(B)/tpp.ko
