# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The tpp command. A new command is one new file here.

TOOLS_OBJS := $(call objects,$(sort $(wildcard tools/*.c tools/*/*.c)))
TOOLS_LIBTPP := $(if $(wildcard libtpp/build.mk),$(B)/lib/libtpp.a)
TOOLS_LIBS := -lmnl -lm

all: $(B)/bin/tpp

$(TOOLS_OBJS): PART_CFLAGS := -Itools

$(B)/bin/tpp: $(TOOLS_OBJS) $(TOOLS_LIBTPP)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(TOOLS_LIBS) $(LDLIBS)
