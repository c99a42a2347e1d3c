# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Copy this to /etc/tpp/tppd.yaml, and keep what the box needs. As it stands it
# touches no interface. `tppd --check` checks it, and tppd.yaml(5) has every key.
version: 1

# What programs read as Switch:ID. Give each switch its own.
#switch_id: 1
# What other boxes call this one. The default is the host's name.
#name: leaf1

# auto takes the module if it is loaded, and else eBPF.
datapath: auto

# On eBPF, sockets in or below this cgroup can take the TCP option, and the others
# take the UDP wrapper. Give a folder, such as /sys/fs/cgroup/system.slice, or none.
# The default is the root of cgroup2.
#cgroup: none

# A host has a host port, and a switch fabric ports. Behind an edge port is a guest
# that runs nothing of ours. An untrusted port lets no TPP in or out.
#ports:
#  - {name: eth0, role: host}
#  - {name: "swp*", role: fabric, capacity: 10gbit}
#  - {name: wan0, role: untrusted}

# Or every port of a Linux or Open vSwitch bridge, as they come and go.
#bridges:
#  - {name: br0, role: edge}

# Packets are stamped only towards these, and only these get answers.
#prefixes: [10.0.0.0/8, "fd00::/16"]

# Who besides root may run `tpp trace`.
#builtin: {groups: [adm]}

# One TCP packet in a hundred records the queues that it meets.
#rules:
#  - filter: -p tcp
#    sample: 100
#    program: |
#      PUSH [Switch:ID]
#      PUSH [PacketMetadata:OutputPort]
#      PUSH [Queue:QueueOccupancy]

# Prometheus metrics, on loopback.
#metrics: {}

# Histories for tpp-collector, with up to 100 drops a second.
#collector: {}
#drop_rate: 100

# The UDP ports of overlays, which must be the same on every box.
#overlays: {vxlan: [4789, 8472], geneve: [6081]}
