# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# make install and make deb.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system
DKMSDIR ?= $(PREFIX)/src/tpp-$(VERSION)

PROGRAMS := tpp tppd tpp-controller tpp-collector $(HELPERS)
SERVICES := tppd tpp-controller tpp-collector
COMPLETIONS = $(DESTDIR)$(DATADIR)/bash-completion/completions

# put MODE, FOLDER, FILES
put = install -D -m $(1) -t '$(DESTDIR)$(2)' $(3)
# put_as MODE, PATH, FILE
put_as = install -D -m $(1) $(3) '$(DESTDIR)$(2)'
# fill_in PATH, TEMPLATE
fill_in = sed -e 's|@BINDIR@|$(BINDIR)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$(VERSION)|' \
	-e 's|@INCLUDEDIR@|$(INCLUDEDIR)|; /@SANDBOX@/{r tools/system/sandbox.conf' -e 'd}' $(2) | \
	$(call put_as,644,$(1),/dev/stdin)

.PHONY: install install-programs install-library install-services install-docs install-dkms deb
install: install-programs install-library install-services install-docs install-dkms

install-programs: all
	$(say) INSTALL '$(DESTDIR)$(BINDIR)'
	$(Q)$(call put,755,$(BINDIR),$(PROGRAMS:%=$(B)/bin/%))
	$(Q)$(call put_as,755,$(BINDIR)/tpp-demo,tools/demo)
	$(Q)$(call put,644,$(DATADIR)/tpp,$(B)/share/tpp.lua)
	$(Q)$(call put,644,$(DATADIR)/tpp/monitoring,tools/system/monitoring/*)
	$(Q)install -D -m 644 tools/system/completion.bash '$(COMPLETIONS)/tpp'
	$(Q)for name in $(SERVICES); do ln -sf tpp '$(COMPLETIONS)'/$$name; done

install-library: libtpp
	$(say) INSTALL '$(DESTDIR)$(LIBDIR)'
	$(Q)$(call put,644,$(LIBDIR),$(LIBTPP_A) $(LIBTPP_SO))
	$(Q)ln -sf $(notdir $(LIBTPP_SO)) '$(DESTDIR)$(LIBDIR)/libtpp.so'
	$(Q)$(call fill_in,$(LIBDIR)/pkgconfig/libtpp.pc,libtpp/libtpp.pc.in)
	$(Q)$(call put,644,$(INCLUDEDIR)/tpp,$(LIBTPP_HEADERS) kmod/cc/cc.h)
	$(Q)$(call put,644,$(INCLUDEDIR)/tpp/uapi,kmod/uapi/*.h)

install-services:
	$(say) INSTALL '$(DESTDIR)$(UNITDIR)'
	$(Q)for name in $(SERVICES); do \
		$(call fill_in,$(UNITDIR)/'$$name'.service,tools/system/$$name.service.in) || exit; done
	$(Q)for name in tpp-controller tpp-collector; do \
		$(call put_as,644,$(PREFIX)/lib/sysusers.d/'$$name'.conf,tools/system/$$name.sysusers) || exit; done
	$(Q)$(call put_as,644,$(PREFIX)/lib/tmpfiles.d/tpp-collector.conf,tools/system/tpp-collector.tmpfiles)

install-docs: manuals
	$(say) INSTALL '$(DESTDIR)$(DATADIR)/doc/tpp'
	$(Q)for page in $(MANUALS); do $(call put,644,$(DATADIR)/man/man'$${page##*.}',$$page) || exit; done
	$(Q)$(call put,644,$(DATADIR)/doc/tpp,README.md)
	$(Q)for file in $$(find docs -type f); do $(call put_as,644,$(DATADIR)/doc/tpp/'$$file',$$file) || exit; done
	$(Q)$(call put,644,$(DATADIR)/doc/tpp/examples,tools/system/examples/* libtpp/example/* $(CC_EXAMPLES))

install-dkms:
	$(say) INSTALL '$(DESTDIR)$(DKMSDIR)'
	$(Q)$(call put,644,$(DKMSDIR),Kbuild)
	$(Q)for folder in kmod/module $(wildcard kmod/core/*) kmod/uapi; do \
		$(call put,644,$(DKMSDIR)/'$$folder',$$folder/*.[ch]) || exit; done
	$(Q)$(call fill_in,$(DKMSDIR)/dkms.conf,tools/system/dkms.conf.in)

# dpkg writes in and beside the source, so it gets a copy.
deb:
	$(Q)tools/install-packages build manual deb
	$(Q)rm -rf $(B)/deb
	$(Q)mkdir -p $(B)/deb/tpp-$(VERSION)
	$(Q)cp -r Kbuild LICENSE Makefile README.md agent debian docs kmod libtpp tools $(B)/deb/tpp-$(VERSION)
	$(Q)cd $(B)/deb/tpp-$(VERSION) && env -u MAKEFLAGS -u MAKELEVEL -u TPP_BUILD dpkg-buildpackage -b -us -uc
	$(Q)rm -rf $(B)/deb/tpp-$(VERSION)
