# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
obj-m := tpp.o
tpp-y := $(addprefix kmod/module/, main.o apps.o drops.o engineering.o flows.o \
	frames.o hook.o neighbours.o netlink.o offload.o peers.o ports.o \
	prefixes.o queues.o results.o routes.o rules.o slots.o slots_options.o \
	sockets.o stacks.o switch.o table.o)

# GCC would copy and clear the core's small structs with `rep`, which is slow to
# start.
SHORT := unrolled_loop:256:noalign,libcall:-1:noalign
ccflags-y += $(call cc-option,-mmemcpy-strategy=$(SHORT) -mmemset-strategy=$(SHORT))
