# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# libtpp, static and shared. $(B)/include/tpp and $(B)/lib are laid out as an
# installation is, so PKG_CONFIG_PATH=$(B)/lib/pkgconfig serves outside programs.

LIBTPP_A := $(B)/lib/libtpp.a
LIBTPP_SO := $(B)/lib/libtpp.so.0
# What a program that links $(LIBTPP_A) needs after it.
LIBTPP_LIBS := $(shell $(PKG_CONFIG) --libs libmnl 2>/dev/null)

LIBTPP_OBJS := $(call objects_in,$(addprefix libtpp/,base lang asm result client exec names))
LIBTPP_HEADERS := $(wildcard libtpp/include/tpp/*.h)
LIBTPP_STAGED := $(LIBTPP_HEADERS:libtpp/%=$(B)/%) \
	$(patsubst kmod/%,$(B)/include/tpp/%,$(wildcard kmod/uapi/*.h))

.PHONY: libtpp
all: libtpp
libtpp: $(LIBTPP_A) $(B)/lib/libtpp.so $(B)/lib/pkgconfig/libtpp.pc \
	$(LIBTPP_STAGED)

$(LIBTPP_OBJS): PART_CFLAGS := -fPIC -fno-semantic-interposition

$(LIBTPP_A): $(LIBTPP_OBJS)
	$(say) AR $@
	$(Q)mkdir -p $(@D)
	$(Q)rm -f $@
	$(Q)$(AR) rcs $@ $^

$(LIBTPP_SO): $(LIBTPP_OBJS) libtpp/libtpp.map $(LIBTPP_HEADERS)
	$(say) LD $@
	$(Q)mkdir -p $(@D)
	$(Q)libtpp/exports.sh libtpp/libtpp.map $(LIBTPP_HEADERS)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(@F) \
		-Wl,--version-script=libtpp/libtpp.map,--no-undefined-version,-z,defs \
		-o $@ $(LIBTPP_OBJS) $(LIBTPP_LIBS)

$(B)/lib/libtpp.so: $(LIBTPP_SO)
	$(Q)ln -sf $(<F) $@

$(B)/lib/pkgconfig/libtpp.pc: libtpp/libtpp.pc.in Makefile
	$(say) GEN $@
	$(Q)mkdir -p $(@D)
	$(Q)sed -e 's|@LIBDIR@|$${pcfiledir}/..|' \
		-e 's|@INCLUDEDIR@|$${pcfiledir}/../../include|' \
		-e 's|@VERSION@|$(VERSION)|' $< >$@

$(B)/include/tpp/uapi/%.h: kmod/uapi/%.h
	$(Q)install -D -m 644 $< $@

$(B)/include/tpp/%.h: libtpp/include/tpp/%.h
	$(Q)install -D -m 644 $< $@
