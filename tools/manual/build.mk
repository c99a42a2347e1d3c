# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Manual pages, made from docs/ and each program's --help.

HELPERS := tpp-relay tpp-hold tpp-cluster tpp-planner
MANUALS := $(addprefix $(B)/share/man/,tpp.1 tpp-demo.1 libtpp.3 tppd.yaml.5 tpp-language.7 \
	tppd.8 tpp-controller.8 tpp-collector.8 $(HELPERS:=.8))

# manual PAGE, SUMMARY, PARTS
define manual
$(B)/share/man/$(1): $(3) tools/manual/page tools/manual/from-docs.awk
	$$(say) MAN $$@
	$$(Q)mkdir -p $$(@D)
	$$(Q)tools/manual/page $(basename $(1)) $(subst .,,$(suffix $(1))) '$(2)' $(3) >$$@
endef

$(eval $(call manual,tpp.1,put tiny programs on packets,$(B)/bin/tpp docs/reference/cli.md))
$(eval $(call manual,tpp-demo.1,find a congested hop from one TCP flow,tools/manual/demo.md))
$(eval $(call manual,libtpp.3,the C library for tiny packet programs,docs/reference/libtpp.md))
$(eval $(call manual,tppd.yaml.5,the configuration of tppd,docs/reference/configuration.md))
$(eval $(call manual,tpp-language.7,programs and filters and the memory map,docs/reference/language.md))
$(eval $(call manual,tppd.8,the agent for tiny packet programs,$(B)/bin/tppd docs/reference/tppd.md))
$(eval $(call manual,tpp-controller.8,the controller of a cluster,$(B)/bin/tpp-controller docs/reference/cluster.md))
$(eval $(call manual,tpp-collector.8,store packet histories,$(B)/bin/tpp-collector docs/reference/histories.md))
$(foreach name,$(HELPERS),$(eval $(call manual,$(name).8,a helper of tpp or tppd,tools/manual/helpers.md)))

$(B)/share/man/tpp.1: | $(B)/bin/tpp-cluster $(B)/bin/tpp-planner

.PHONY: manuals
manuals: $(MANUALS)
