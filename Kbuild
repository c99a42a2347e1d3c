# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
obj-m := tpp.o
tpp-y := $(addprefix kmod/, main.o apps.o drops.o frames.o hook.o netlink.o \
	offload.o peers.o ports.o prefixes.o queues.o results.o rules.o switch.o \
	table.o wrapper.o)
