#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Uplink policies and FACKs on Open vSwitch, whose own rules use s4 alone.
#
#	h1 -- s1 -- s3 or s4 -- s2 -- h2
# guest: 6.1
# timeout: 900

# shellcheck source=selftests/flows.sh
. "$(dirname "$0")/../flows.sh"

flowlets_spread() {
	engineer s1 --policy letflow --uplinks eth2,eth3
	spreads_over s3 s4
}

# s1 is on eBPF in a mixed lab, and s2 on the module.
the_other_leaf_spreads_too() {
	local before

	engineer s2 --policy letflow --uplinks eth2,eth3
	before=$(sent_by s3 eth1)
	on h2 datagram -n 60 -i 5000 -s 1200 "$H1" 9
	assert_gt "$(sent_by s3 eth1)" $((before + 12000))
}

facks_are_sent_and_obeyed() {
	local node

	for node in s1 s2; do
		engineer "$node" --policy p4te --facks on --large-after 10kb --burst 8kb
	done
	on s2 tc qdisc change dev eth1 root tbf rate "$(fillable 2000)" burst 4kb limit 128kb
	mark s1 s2
	send_file "$TO"
	measure s1 s2
	rose s2 facks_slow_down '>=' 1
	rose s1 windows_lowered '>=' 1
}

datapath=mixed
[[ -e /sys/kernel/btf/vmlinux ]] || datapath=kmod
lab_up leafspine:2,2,1 --switch ovs --edge --rate "$(fillable 10000)" --datapath $datapath
join_both_spines
for n in 1 2; do
	on s3 ovs-ofctl add-flow br0 "dl_dst=$(mac h$n eth0),actions=output:$n"
done
make_file 0
for_both "letflow spreads one flow over the configured group" flowlets_spread
test_case "and so it does at the other leaf" the_other_leaf_spreads_too
for_both "FACKs are sent and obeyed" facks_are_sent_and_obeyed
test_done
