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
MACHINE := $(shell $(CC) -dumpmachine)
# Elsewhere the core's barriers take instructions.
BPF_MACHINE := $(if $(filter x86_64-%,$(MACHINE)),-DTPP_BPF_X86)
# libbpf's BPF_CORE_READ() reads into a variable that is as const as its source.
BPF_WARNINGS := -Wall -Wextra -Wshadow -Werror -Wno-unknown-warning-option \
	-Wno-default-const-init-var-unsafe
BPF_CFLAGS = -target bpf -mcpu=v3 -std=gnu11 -O2 -g $(BPF_WARNINGS) $(BPF_MACHINE) \
	$(CORE_CFLAGS) -idirafter /usr/include/$(MACHINE)

$(B)/bpf/%.bpf.o: kmod/bpf/%.bpf.c $(wildcard kmod/bpf/*.h kmod/core/*/*.h kmod/uapi/*.h)
	$(say) BPF $<
	$(Q)mkdir -p $(@D)
	$(Q)$(CLANG) $(BPF_CFLAGS) -c -o $@.debug $<
	$(Q)$(BPFTOOL) gen object $@ $@.debug

$(B)/bpf/plain.bpf.o: kmod/bpf/tpp.bpf.c

# The congestion controls are built as a user's are, on the installed header alone.
CC_EXAMPLES := $(wildcard kmod/cc/*.c)
CC_SKELETONS := $(CC_EXAMPLES:kmod/cc/%.c=$(B)/include/%.skel.h)
CC_HEADERS := $(B)/include/tpp/cc.h $(B)/include/tpp/uapi/tpp_cc.h

$(B)/include/tpp/cc.h: kmod/cc/cc.h
	$(Q)install -D -m 644 $< $@

$(B)/bpf/%.bpf.o: kmod/cc/%.c $(CC_HEADERS)
	$(say) BPF $<
	$(Q)mkdir -p $(@D)
	$(Q)$(CLANG) -target bpf -O2 -g $(BPF_WARNINGS) -I$(B)/include -c -o $@.debug $<
	$(Q)$(BPFTOOL) gen object $@ $@.debug

$(CC_SKELETONS) $(B)/include/congestion.skel.h: SKELETON_NAME = tpp_$(notdir $(@:.skel.h=))
$(PLAIN_SKELETON): SKELETON_NAME := tpp_plain
$(BPF_SKELETON): SKELETON_NAME := tpp_bpf
$(DROPS_SKELETON): SKELETON_NAME := tpp_drops
$(B)/include/processes.skel.h: SKELETON_NAME := tpp_processes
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
