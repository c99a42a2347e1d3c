#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Roles under and on stacked devices, and NICs with many queues:  h1 - s1 - h2
# Each case has links of its own, h1:xa to s1:xa and s1:xb to h2:xb.
# guest: 6.12 bond|VRF|under mq

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"

readonly FAR=10.9.2.2 FAR_6=fd00:9:2::2
readonly PORTS='PUSH [PacketMetadata:InputPort]; PUSH [PacketMetadata:OutputPort]'

# batch NODE: `ip` commands, from the input.
batch() {
	on "$1" ip -batch -
}

# stack NIC KIND...: commands that pile those on NIC. Sets TOP to the one that is to
# have the addresses. The device of each kind is called NIC-KIND, but for the VRF.
stack() {
	local nic=$1 kind new

	TOP=$nic
	for kind in "${@:2}"; do
		new=$nic-$kind
		case $kind in
		vlan) echo "link add $new link $TOP up type vlan id $((16#${nic#x}))" ;;
		macvlan) echo "link add $new link $TOP up type macvlan" ;;
		bond) echo "link add $new up type bond mode active-backup" ;;&
		bridge) echo "link add $new address 02:00:00:00:$SIDE${nic#x}:01 up type bridge" ;;&
		bond | bridge) printf 'link set %s\n' "$TOP down" "$TOP master $new" "$TOP up" ;;
		vrf)
			[[ $NODE != s1 ]] || echo "link set $TOP master red"
			continue
			;;
		esac
		TOP=$new
	done
}

# end NODE NIC NET HOST KIND...: one end of a link. A host routes 10.9/16 over it.
end() {
	local NODE=$1 SIDE=$4

	{
		echo "link set $2 up"
		stack "$2" "${@:5}"
		echo "address add 10.9.$3.$4/24 dev $TOP"
		echo "address add fd00:9:$3::$4/64 dev $TOP nodad"
		echo "address add fe80::$4/64 dev $TOP nodad"
		[[ $1 == s1 ]] || printf "route add %s dev $TOP\n" "10.9.0.0/16 via 10.9.$3.1" \
			"fd00:9::/32 via fd00:9:$3::1"
	} >"$TMP/batch"
	batch "$1" <"$TMP/batch"
}

remove_links() {
	local node

	for node in s1 h1 h2; do
		on "$node" ip -br link | sed -En 's/^((red|x[abc](-[a-z]+)?))[@ ].*/link del \1/p' |
			on "$node" ip -force -batch - || true
	done
}

# links_up KIND...: the same stack at all four ends.
links_up() {
	local kind

	for kind in "${@/macvlan/}"; do
		[[ $kind == @(|bridge) || -n ${TPP_TEST_GUEST-} ]] ||
			[[ $(on s1 ip link add none type "$kind" 2>&1 && on s1 ip link del none) != *Unknown* ]] ||
			skip "this kernel has no $kind devices"
	done
	defer remove_links
	batch s1 <<-END
		link add xa type veth peer name xa netns $(netns h1)
		link add xb numtxqueues 4 type veth peer name xb netns $(netns h2)
		$([[ $* != *vrf ]] || echo link add red up type vrf table 9)
	END
	end h1 xa 1 2 "$@"
	end s1 xa 1 1 "$@"
	end s1 xb 2 1 "$@"
	end h2 xb 2 2 "$@"
}

# roles SUFFIX: on the devices xa and xb with that suffix. s1's are its ports 3 and 4.
roles() {
	on h1 tpp port set "xa$1" --role host
	on s1 tpp port set "xa$1" --role fabric --number 3
	on s1 tpp port set "xb$1" --role fabric --number 4
	on h2 tpp port set "xb$1" --role host
}

# probe_reads JQ_CONDITION ADDRESS OPTION...: of the first hop.
probe_reads() {
	OUT=$(on h1 tpp exec "${@:2}" --wide --json --wait "$(scaled 200)ms") &&
		jq -e ".hops[0] | $1" <<<"$OUT"
}

# probes_cross IN OUT: by those ports, to h2 and back from s1.
probes_cross() {
	local to

	for to in $FAR $FAR_6; do
		wait_for probe_reads "[.[]] == [$1, $2]" "$to" -e "$PORTS"
		wait_for probe_reads "[.[]] == [$1, $2]" "$to" -e "$PORTS" --reflect
	done
}

traffic_is_stamped() {
	choose_service
	add_rule h1 --carrier tcp --filter '-p tcp' -e "$PORTS"
	add_rule h1 --carrier udp --filter '-p udp' -e "$PORTS"
	collect_at h2 on h1 datagram "$FAR" "$SERVICE"
	results_hold h2 'length > 0 and all([.hops[][]] == [3, 4])'
	upload "$FAR_6"
	results_hold h2 "any($IN_OPTION) and all([.hops[][]] == [3, 4])"
}

# queue_is_read TOP: the NIC below holds datagrams, which a probe finds as it turns back.
queue_is_read() {
	# ARP would wait in that queue too.
	on s1 ip neigh replace "$FAR" lladdr "$(mac h2 "$1")" dev "$1"
	on s1 tc qdisc add dev xb root "${STALLED[@]}"
	on h1 datagram -n 30 -s 1000 "$FAR" "$PORT"
	wait_for finds_the_backlog
}

finds_the_backlog() {
	backlog s1 xb
	((BACKLOG > 20000)) && probe_reads "[.[]] == [$BACKLOG, $BACKLOG, $QUEUED]" "$FAR" --reflect \
		-e 'PUSH [Queue:QueueOccupancy]; PUSH [Link:Queued-Bytes]; PUSH [Queue:Packets]'
}

on_the_nics() {
	links_up "$@"
	roles ''
	probes_cross 3 4
	traffic_is_stamped
}

on_top() {
	links_up "$@"
	roles "-${*: -1}"
	probes_cross 3 4
	# With a second member, the queues of several devices are added up.
	on s1 ip link add xc master "xb-$1" type veth
	queue_is_read "xb-${*: -1}"
}

matches_in_the_vrf() {
	probe_reads '.[] > 0' "$1" -e 'PUSH [PacketMetadata:MatchedEntryID]' &&
		json_number "$OUT" PacketMetadata:MatchedEntryID &&
		[[ $(on s1 tpp entries "$VALUE" --json) == *"table 9 "*"dev xb"* ]]
}

on_a_vrf() {
	links_up vrf
	on h1 tpp port set xa --role host
	on h2 tpp port set xb --role host
	on s1 tpp port set red --role fabric
	probes_cross 3 4
	wait_for probe_reads '.[] == 1' 10.9.1.1 -e 'PUSH [Switch:ID]'
	wait_for probe_reads '.[] == 1' fd00:9:1::1 -e 'PUSH [Switch:ID]'
	wait_for matches_in_the_vrf "$FAR"
	wait_for matches_in_the_vrf "$FAR_6"
	on s1 tpp port del red
	assert_json "$(on s1 tpp port list --json)" '[.ports[].name] == ["eth1", "eth2"]'
}

is_refused() {
	on h1 tpp exec "$FAR" --wait 10ms -e "$PORTS" && fail "it crossed"
	has_risen s1 drop_untrusted 1
}

# s1's port xa keeps its role, but h1 now sends by xc, which joins the same device
# later and has none. Its packets bear the mark that xa's hook would give them.
beside_a_trusted_one() {
	local node

	links_up "$1"
	roles ''
	on s1 ip link add xc type veth peer name xc netns "$(netns h1)"
	for node in s1 h1; do
		batch "$node" <<<"link set xc master xa-$1"$'\n'"link set xa nomaster"$'\n'"link set xc up"
	done
	batch s1 <<<"link set xa down"$'\n'"link set xa master xa-$1"
	on h1 tpp port set xc --role host
	wait_for on h1 ping -c 1 -W 1 "$FAR"
	mark s1
	wait_for is_refused
	forged_marks_are_refused
	[[ $TPP_TEST_DATAPATH != kmod ]] || also_through_an_ifb
	on s1 tpp port set xc --role fabric --number 5
	wait_for probe_reads '[.[]] == [5, 4]' "$FAR" -e "$PORTS"
	on s1 tpp port del xc
	mark s1
	wait_for is_refused
}

# A filter's class becomes the packet's tc_index, which crosses the veth.
forged_marks_are_refused() {
	local slot slots=32 probe

	# The module takes the lowest free slot, and eBPF takes them in turn.
	[[ $TPP_TEST_DATAPATH != kmod ]] || slots=4
	probe=$(sealed '11 00 03 00 00 00' "0000 0000 $PUSH_ID $EMPTY")
	on h1 tpp port del xc
	{
		echo qdisc replace dev xc clsact
		for ((slot = 0; slot < slots; slot++)); do
			printf 'filter add dev xc egress prio 1 protocol ip u32 match ip sport %d 0xffff classid 1:%x\n' \
				$((PORT + slot)) $((0x400 | slot << 4))
		done
	} | on h1 tc -batch -
	mark s1
	for ((slot = 0; slot < slots; slot++)); do
		on h1 datagram -p $((PORT + slot)) -x "$probe" "$FAR" "$TPP_PORT"
	done
	wait_for has_risen s1 drop_untrusted "$slots"
	rose s1 executed == 0
	on h1 tpp port set xc --role host
}

# The packet comes back from it behind the module's hooks.
also_through_an_ifb() {
	on s1 ip link add xc-ifb up type ifb
	on s1 tc qdisc add dev xc clsact
	on s1 tc filter add dev xc ingress matchall action mirred egress redirect dev xc-ifb
	on h1 tc qdisc del dev xc clsact
	forged_marks_are_refused
	on s1 tc qdisc del dev xc clsact
}

# s1 is a container host here, which routes for the guests on its bridge.
a_guest_is_stamped() {
	links_up bridge
	on s1 tpp port set xa --role edge --number 3
	on s1 tpp port set xb --role fabric --number 4
	on h2 tpp port set xb --role host
	choose_service
	add_rule s1 --filter '-i xa -p udp' -e "$PORTS"
	collect_at h2 on h1 datagram "$FAR" "$SERVICE"
	results_hold h2 'length > 0 and all([.hops[][]] == [3, 4])'
}

# sent_by_each: a list of the packets that each of xb's four qdiscs has sent.
sent_by_each() {
	on s1 tc -s -j qdisc show dev xb | jq -c 'map(select(.kind == "pfifo")) |
		sort_by(.parent) | map(.packets)'
}

# joins_as_it_says PORT: sets VALUE to the queue of a flow from that port.
joins_as_it_says() {
	local before

	before=$(sent_by_each)
	on h1 datagram -n 20 -p "$1" "$FAR" "$SERVICE"
	wait_for _results_hold h2 "map(select(.sport == $1)) | length == 20"
	VALUE=$(jq -s "map(select(.sport == $1).hops[][]) | unique | .[]" "$TMP/results.h2")
	assert_json "[$before, $(sent_by_each)]" ".[1][$VALUE] - .[0][$VALUE] >= 20"
}

# steer_by_xps QUEUE CPUS: this needs the node's own /sys.
steer_by_xps() {
	tpp lab exec --name "$LAB" s1 tee "/sys/class/net/xb/queues/tx-$1/xps_cpus" <<<"$2"
}

the_queue_is_the_one_it_joins() {
	local queue cpus

	cpus=$(awk '$1 == "Cpus_allowed:" { print $2 }' /proc/self/status)
	links_up macvlan
	roles -macvlan
	{
		echo qdisc add dev xb root handle 1: mq
		printf 'qdisc add dev xb parent 1:%d pfifo\n' 1 2 3 4
	} | on s1 tc -batch -
	choose_service
	add_rule h1 --filter '-p udp' -e 'PUSH [PacketMetadata:QueueID]'
	collect_at h2 on h1 datagram "$FAR" "$SERVICE"
	joins_as_it_says 4001
	joins_as_it_says 4002
	queue=$(((VALUE + 1) % 4))
	steer_by_xps "$queue" "$cpus"
	joins_as_it_says 4003
	assert_eq "$VALUE" "$queue"
	on s1 ip neigh replace "$FAR" lladdr "$(mac h2 xb-macvlan)" dev xb-macvlan
	on s1 tc qdisc replace dev xb parent "1:$((queue + 1))" "${STALLED[@]}"
	on h1 datagram -n 30 -s 1000 "$FAR" "$PORT"
	wait_for finds_the_backlog
	steer_by_xps "$queue" 0
	steer_by_xps $(((queue + 1) % 4)) "$cpus"
	wait_for probe_reads '[.[]] | .[0] == 0 and .[1] > 20000' "$FAR" \
		-e 'PUSH [Queue:QueueOccupancy]; PUSH [Link:Queued-Bytes]'
}

require_command ping
lab_up line:1 --rate none
make_file 0
test_case "a role on a NIC under a bridge and a macvlan" on_the_nics bridge macvlan
test_case "a role on a NIC under a bond, a VLAN and a VRF" on_the_nics bond vlan vrf
test_case "a role on a macvlan over a bridge" on_top bridge macvlan
test_case "a role on a VLAN over a bond" on_top bond vlan
test_case "a role on a VRF" on_a_vrf
test_case "a bridge's member with no role stays untrusted" beside_a_trusted_one bridge
test_case "so does a bond's" beside_a_trusted_one bond
test_case "an edge port under a bridge that routes" a_guest_is_stamped
test_case "under mq a packet reports the queue that it joins" the_queue_is_the_one_it_joins
test_done
