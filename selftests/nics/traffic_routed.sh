#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Every carrier across a router's NICs, their rings, and doctor's view:  h1 - s1 - h2

# shellcheck source=selftests/nics.sh
. "$(dirname "$0")/../nics.sh"

# Or the other cases would show less than they claim.
offloads_are_on() {
	local feature features

	features=$(on h1 ethtool -k eth0)
	for feature in tx-checksumming tcp-segmentation-offload generic-receive-offload; do
		assert_contains "$features" "$feature: on"
	done
	assert_lacks "$(on h1 ethtool -i eth0)" veth
}

ring_reads() {
	on h1 tpp exec "$H2" --reflect --wide --json --wait "$(scaled 200)ms" \
		-e 'PUSH [Queue:Ring-Bytes]' | jq -e "$1"
}

# With few interrupts the driver is late to learn what the NIC has sent, so the
# ring holds the earlier packets of a burst. They are all of one size.
the_ring_is_read() {
	local frame=$((14 + 20 + 8 + 12 + 4 + 4 + 20 + 8 + 1000))

	[[ $TPP_TEST_NICS == e1000e ]] || skip "only e1000e can put its interrupts off"
	on s1 ethtool -C eth2 rx-usecs 10000
	defer on s1 ethtool -C eth2 rx-usecs 3
	choose_service
	add_rule h1 --carrier udp --hops 1 --wide -e 'PUSH [Queue:Ring-Bytes]'
	wait_for _seen "map(select(.copy | not).hops[0][]) | . as \$rings |
		any(range(1; length); \$rings[.] - \$rings[. - 1] == $frame and \$rings[.] >= 3 * $frame)" \
		on h1 datagram -p "$SERVICE" -n 30 -s 1000 "$H2" "$SERVICE"
	on h1 tpp del "$RULE"
	wait_for ring_reads '.flags == [] and .hops[0][] == 0'
}

the_ring_is_absent() {
	[[ $TPP_TEST_NICS == vmxnet3 ]] || skip "only vmxnet3 keeps no count on every kernel"
	wait_for ring_reads '.flags == ["fault"]'
}

flows_take_several_queues() {
	local port

	[[ $TPP_TEST_NICS == virtio-net ]] || skip "this NIC has one queue"
	choose_service
	add_rule h1 --carrier udp -e 'PUSH [PacketMetadata:QueueID]'
	warm_up h1 stamped "$H2"
	for port in {4001..4024}; do
		on h1 datagram -p "$port" "$H2" "$SERVICE"
	done
	results_hold h2 '[.[].hops[0][]] | unique | length > 1 and max < 4'
}

# advice NODE TEXT: the mend of doctor's warning about a NIC; or it fails.
advice() {
	on "$1" tpp doctor --json | jq -er --arg text "$2" \
		'.checks[] | select(.check == "nics" and .status == "warn" and
			(.detail | contains($text))).mend'
}

doctor_finds_segmenting_in_software() {
	[[ $(on h1 ethtool -k eth0) == *"tx-udp_tnl-segmentation: off [fixed]"* ]] ||
		skip "this NIC segments tunnels"
	assert_contains "$(advice h1 'segmented in software')" "TCP option"
	# A router wraps nothing.
	assert_fails advice s1 'segmented in software'
	assert_json "$(on s1 tpp doctor --json)" '[.checks[] | select(.check == "nics")] | length == 2'
}

doctor_mends_the_hash() {
	local mend

	[[ $TPP_TEST_NICS == virtio-net ]] || skip "this NIC has one queue"
	assert_fails advice h2 'one of its 4 queues'
	on h2 ethtool -N eth0 rx-flow-hash udp4 sd
	read -ra mend <<<"$(advice h2 'one of its 4 queues')"
	on h2 "${mend[@]}"
	assert_fails advice h2 'one of its 4 queues'
}

make_file 30000000
lab_up line:1 --rate none
collect_options_at h2
test_case "the links are NICs, with their offloads on" offloads_are_on
for_each_carrier "traffic crosses" traffic_crosses "$H2" "$H2_6"
test_case "Queue:Ring-Bytes follows a burst into the ring" the_ring_is_read
test_case "Queue:Ring-Bytes is absent where the driver keeps none" the_ring_is_absent
test_case "wrapped flows take several queues" flows_take_several_queues
test_case "doctor finds a NIC that cannot segment the wrapper" doctor_finds_segmenting_in_software
test_case "doctor's mend makes a NIC hash on ports" doctor_mends_the_hash
test_done
