# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
obj-m := tpp.o
tpp-y := $(addprefix kmod/module/, main.o apps.o drops.o engineering.o flows.o \
	frames.o hook.o neighbours.o netlink.o offload.o overrides.o peers.o ports.o \
	prefixes.o queues.o results.o routes.o rules.o slots.o slots_classes.o slots_options.o \
	sockets.o stacks.o switch.o table.o)

# Distributions backport, so a version says little. Each line defines TPP_HAVE_NAME
# for compat.h if the kernel's header has these words.
# tpp-have NAME,HEADER,WORDS
tpp-have = $(shell grep -qwF '$(3)' $(srctree)/include/$(2) && echo -DTPP_HAVE_$(1))
# The same if it has the header at all, since sparse knows no __has_include.
tpp-have-header = $(if $(wildcard $(srctree)/include/$(2)),-DTPP_HAVE_$(1))
tpp-features := \
	$(call tpp-have-header,DROP_REASONS,net/dropreason.h) \
	$(call tpp-have-header,GSO_HEADER,net/gso.h) \
	$(call tpp-have-header,IPV6_STUB,net/ipv6_stubs.h) \
	$(call tpp-have,ACCECN,linux/skbuff.h,SKB_GSO_TCP_ACCECN) \
	$(call tpp-have,DFL_WQ,linux/workqueue.h,system_dfl_wq) \
	$(call tpp-have,DROP_CONST_SOCKET,trace/events/skb.h,const struct sock) \
	$(call tpp-have,DROP_SOCKET,trace/events/skb.h,struct sock) \
	$(call tpp-have,FIXEDID_INNER,linux/skbuff.h,SKB_GSO_TCP_FIXEDID_INNER) \
	$(call tpp-have,HRTIMER_SETUP,linux/hrtimer.h,hrtimer_setup) \
	$(call tpp-have,MULTICAST_FILTER,net/genetlink.h,genlmsg_multicast_netns_filtered) \
	$(call tpp-have,PKT_SEGS,net/sch_generic.h,pkt_segs) \
	$(call tpp-have,SKB_CLOCKS,linux/skbuff.h,SKB_CLOCK_MONOTONIC)
ccflags-y += $(tpp-features)

# GCC would copy and clear the core's small structs with `rep`, which is slow to
# start.
SHORT := unrolled_loop:256:noalign,libcall:-1:noalign
ccflags-y += $(call cc-option,-mmemcpy-strategy=$(SHORT) -mmemset-strategy=$(SHORT))
