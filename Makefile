# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Each source folder describes its own part in a build.mk. Output goes to $(B).

VERSION := 0.2.0
B := build

CLANG ?= clang-19
BPFTOOL ?= $(firstword $(shell command -v bpftool) /usr/sbin/bpftool)
PKG_CONFIG ?= pkg-config

# Distributions fortify, which brings warnings and checks of its own.
FORTIFY := $(if $(CFLAGS),,-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2)
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Werror -Wshadow -Wmissing-prototypes
INCLUDES := -Ikmod -Ikmod/uapi -Ilibtpp/include -I$(B)/include
ALL_CFLAGS = -std=gnu11 -D_GNU_SOURCE -DTPP_VERSION='"$(VERSION)"' \
	$(WARNINGS) $(INCLUDES) $(LAYER) $(HARDENING) $(CPPFLAGS) $(CFLAGS)

ifeq ($(V),1)
Q :=
say := @:
else
Q := @
say := @printf '  %-7s %s\n'
endif

objects = $(patsubst %.c,$(B)/obj/%.o,$(1))
# The objects of every source in or below these folders.
objects_in = $(call objects,$(sort $(shell find $(1) -name '*.c')))

# A layer sees its own headers and those below it, and no others.
LIB_INCLUDES := -Ilibtpp -Iagent/lib -isystem /usr/include/igraph
EVERY_LAYER := $(LIB_INCLUDES) -Iagent/tppd -Iagent -Itools
$(B)/obj/libtpp/%.o: LAYER := -Ilibtpp
$(B)/obj/agent/%.o: LAYER := $(LIB_INCLUDES)
$(B)/obj/agent/tppd/%.o: LAYER := $(LIB_INCLUDES) -Iagent/tppd
$(B)/obj/tools/%.o: LAYER := $(LIB_INCLUDES) -Itools
$(B)/obj/selftests/%.o: LAYER := $(EVERY_LAYER)
$(B)/obj/fuzzed/%.o: LAYER := $(EVERY_LAYER)
$(B)/obj/libtpp/%.o $(B)/obj/agent/%.o $(B)/obj/tools/%.o: HARDENING := $(FORTIFY)

.PHONY: all clean
.DELETE_ON_ERROR:
.SECONDARY:
all:

$(B)/obj/%.o: %.c
	$(say) CC $<
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(ALL_CFLAGS) $(PART_CFLAGS) -MMD -MP -c -o $@ $<
	$(Q)printf '%s\n' $(ALL_CFLAGS) $(PART_CFLAGS) >$(@:.o=.flags)

# Members of different folders may share a name, so each is appended.
$(B)/obj/%.a:
	$(say) AR $@
	$(Q)mkdir -p $(@D)
	$(Q)rm -f $@
	$(Q)$(AR) qcs $@ $^

include $(wildcard kmod/build.mk libtpp/build.mk agent/build.mk tools/build.mk tools/*/build.mk selftests/build.mk)
-include $(shell find $(B)/obj -name '*.d' 2>/dev/null)

# These install what the machine lacks before they build, so they build in a
# make of their own: this one may have read the machine too early.
.PHONY: packages demo check check-module check-clang check-debug check-nics \
	check-packages lint fuzz twins bench vm-shell

KERNEL ?= 6.12
export TPP_BUILD := $(abspath $(B))
SUBMAKE = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

packages:
	$(Q)tools/install-packages build demo manual test lint guest

demo:
	$(Q)tools/install-packages build demo
	$(Q)+$(SUBMAKE) all
	$(Q)tools/demo

check: packages
	$(Q)+$(SUBMAKE) test-programs
	$(Q)selftests/run $(or $(TESTS),$(CHECKS))

check-clang: packages
	$(Q)selftests/newest-clang $(if $(filter file,$(origin CLANG)),,'$(CLANG)')

check-module: packages
	$(Q)+$(SUBMAKE) test-programs
	$(Q)TPP_VM_ALL=1 selftests/run selftests/vm/guests.sh

check-nics: packages
	$(Q)+$(SUBMAKE) test-programs
	$(Q)selftests/run selftests/vm/nics.sh

# Only two CPUs can race, and only one can keep its own time.
check-debug: export TPP_VM_KERNELS := debug
check-debug: export TPP_TEST_SLOW := 8
check-debug: packages
	$(Q)+$(SUBMAKE) test-programs
	$(Q)selftests/vm/fetch debug
	$(Q)selftests/run selftests/vm/guests.sh
	$(Q)TPP_VM_DATAPATH=bpf selftests/run selftests/vm/guests.sh
	$(Q)TPP_VM_CPUS=2 TPP_VM_TESTS=selftests/guest/kmod_stress.sh selftests/run selftests/vm/guests.sh

check-packages: packages
	$(Q)+$(SUBMAKE) test-programs
	$(Q)+$(SUBMAKE) deb
	$(Q)selftests/run selftests/packages

lint:
	$(Q)tools/install-packages build lint guest
	$(Q)+$(SUBMAKE) test-programs
	$(Q)selftests/run selftests/lint.sh

fuzz:
	$(Q)tools/install-packages build test
	$(Q)+$(SUBMAKE) $(FUZZER)
	$(Q)TPP_FUZZ_SECONDS=$(or $(TPP_FUZZ_SECONDS),60) selftests/fuzz/fuzz.sh

twins:
	$(Q)tools/install-packages build demo test
	$(Q)+$(SUBMAKE) all
	$(Q)selftests/twins/run 1-$(or $(SEEDS),500)

bench:
	$(Q)tools/install-packages build demo test guest
	$(Q)+$(SUBMAKE) test-programs
	$(Q)selftests/bench/run

vm-shell:
	$(Q)tools/install-packages build demo test guest
	$(Q)+$(SUBMAKE) test-programs
	$(Q)selftests/vm/run --kernel $(KERNEL)

clean:
	rm -rf $(B)
