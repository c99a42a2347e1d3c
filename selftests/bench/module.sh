#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# The module beside eBPF and VXLAN, h1 -- s1 -- h2 over veth, with every packet
# stamped and reported. Where the module is not loaded this runs in a guest,
# whose time is good only for ratios.
#
# TPP_BENCH_KERNEL	the guest's (6.12)

if [[ ! -d /sys/module/tpp ]]; then
	if [[ $(uname -m) != x86_64 ]]; then
		echo "The module is not measured in a guest: those are x86-64 only."
		exit
	fi
	exec "$(dirname "$0")/../vm/run" --kernel "${TPP_BENCH_KERNEL:-6.12}" --cpus 2 \
		env "TPP_BENCH_ROUNDS=${TPP_BENCH_ROUNDS:-15}" "$0"
fi

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

readonly WHERE=${TPP_TEST_GUEST:+guest $TPP_TEST_GUEST, }
declare -A TO=([plain]=10.0.0.2 [kmod]=10.0.0.2 [bpf]=10.0.0.2 [vxlan]=192.168.0.2)
declare -A TO6=([plain]=fd00::2 [kmod]=fd00::2 [bpf]=fd00::2 [vxlan]=fd01::2)

# A peer stays awake for half a minute, which is longer than a round.
wake_peers() {
	local name

	for name in kmod bpf; do
		LAB=${LABS[$name]}
		wait_for is_awake "$1"
	done
}

is_awake() {
	on h1 bash -c "echo >/dev/udp/$1/5201"
	on h1 tpp peers | grep -wF "$1" | grep udp
}

nanoseconds() {
	taskset -c "$CPU" "$BUILD/selftests/bench/datagrams" "tpp.$LAB.h1" "tpp.$LAB.h2" \
		"${TO6[$1]}" $((100000 / TPP_TEST_SLOW))
}

kbits() {
	[[ $(on h1 "${PINNED[@]}" iperf3 -c "${TO[$1]}" -C cubic -t 1 -f k) =~ \
		([0-9]+)\ Kbits/sec\ +receiver ]] && echo "${BASH_REMATCH[1]}"
}

# s1 segments and h2 merges, as with a real NIC.
receive_by_gro() {
	for LAB in "${LABS[@]}"; do
		on s1 ethtool -K eth2 tso off tx-udp_tnl-segmentation off >/dev/null
		on h2 ethtool -K eth0 gro on
	done
}

variant plain line:1 none
for datapath in kmod bpf; do
	variant "$datapath" line:1 "$datapath"
	on h1 tpp add -e "$PROGRAM" --hops 5 --carrier udp >/dev/null
	read_results
done
variant vxlan line:1 none
add_vxlan || fail "cannot make a VXLAN device"
for LAB in "${LABS[@]}"; do
	start_as_cubic
	spawn on h2 "${PINNED[@]}" iperf3 -s >/dev/null 2>&1
	wait_for listening h2 5201
done

wake_peers fd00::2
rounds udp nanoseconds
for name in kmod bpf vxlan; do
	row "${WHERE}udp: time with $name against plain" "$(ratio udp "$name" plain)"
done
for name in bpf vxlan; do
	row "${WHERE}udp: time with kmod against $name" "$(ratio udp kmod "$name")" "at most 1"
done

receive_by_gro
wake_peers 10.0.0.2
rounds gro kbits
for name in kmod bpf; do
	row "${WHERE}gro: $name in the UDP wrapper, share of plain" "$(ratio gro "$name" plain)"
	check_stamped "$name"
	on h1 tpp add -e "$README_PROGRAM" --filter '-p tcp --dport 5201' --priority 1 >/dev/null
done
row "${WHERE}gro: vxlan, share of plain" "$(ratio gro vxlan plain)"

rounds option kbits
for name in kmod bpf; do
	row "${WHERE}gro: $name in the TCP option, share of plain" "$(ratio option "$name" plain)" 0.90
	check_stamped "$name"
	assert_gt "$(counter h1 stamped_tcp)" 0 "$name: packets on the option"
done
