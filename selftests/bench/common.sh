# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
#
# What the benchmarks share. Each variant is a lab of its own. A round measures
# every variant once, and a figure is the median over rounds of a ratio within
# a round, since single runs stray by 10% and more. Runs are short and rounds
# many, because a shared machine changes pace within seconds.
#
# TPP_BENCH_ROUNDS	rounds (21)
# TPP_BENCH_DATAPATHS	those to measure (bpf, and kmod if the module is loaded)

# shellcheck source=selftests/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

((EUID == 0)) || fail "benchmarks need root"

: "${TPP_BENCH_ROUNDS:=21}"
: "${TPP_BENCH_DATAPATHS:=bpf$([[ ! -d /sys/module/tpp ]] || echo ' kmod')}"
readonly PROGRAM='PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]; PUSH [Queue:QueueOccupancy]'
readonly README_PROGRAM='PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy]'
# Traffic has the last CPU to itself; agents and readers keep to the first.
CPU=$(($(nproc) - 1))
# Were a waking receiver to preempt the sender, a run would settle by chance at
# either the full rate or half of it.
readonly PINNED=(taskset -c "$CPU" chrt --batch 0)
taskset -pc 0 $$ >/dev/null

declare -A LABS
VARIANTS=()

# variant NAME TOPOLOGY DATAPATH [OPTION...]: an unshaped lab, which becomes the current one.
variant() {
	lab_up "$2" --datapath "$3" --rate none "${@:4}"
	LABS[$1]=$LAB
	VARIANTS+=("$1")
}

# Between h1 and h2 of the current lab.
add_vxlan() {
	local n

	for n in 1 2; do
		on h$n ip -batch - <<-END
			link add vx0 type vxlan id 1 dstport 4789 remote $(addr h$((3 - n))) dev eth0
			address add 192.168.0.$n/24 dev vx0
			address add fd01::$n/64 dev vx0 nodad
			link set vx0 up
		END
	done
}

# empty_variant SWITCHES: a line whose hooks do nothing, if this kernel has tcx.
empty_variant() {
	local n hooks=$BUILD/selftests/bench/empty_hooks

	variant empty "line:$1" none
	if ! on h1 "$hooks" eth0; then
		unset 'VARIANTS[-1]' 'LABS[empty]'
		return
	fi
	on h2 "$hooks" eth0 || fail "cannot hook h2"
	for ((n = 1; n <= $1; n++)); do
		on s$n "$hooks" eth1 eth2 || fail "cannot hook s$n"
	done
}

# Has h2 read every result, as `tpp watch` does for a user.
read_results() {
	spawn on h2 tpp watch --numeric --summary >/dev/null
}

# Stamping waits for a probe's answer, so get that before the clock starts.
# wake_peer ADDRESS
wake_peer() {
	on h1 bash -c "echo >/dev/udp/$1/5201; : <>/dev/tcp/$1/5201" 2>/dev/null
	on h1 tpp peers --json | grep -q udp
}

# iperf3 names its congestion control only once connected. If BBR is the default
# that leaves the flow paced by a timer, which takes a third of the CPU.
start_as_cubic() {
	on h1 ip route | sed 's/^/route change /; s/$/ congctl cubic/' | on h1 ip -batch -
	on h1 ip -6 route | grep via | sed 's/^/route change /; s/$/ congctl cubic/' | on h1 ip -6 -batch -
}

# rounds SERIES COMMAND...: note COMMAND's figure for each variant, each round.
rounds() {
	local series=$1 round name
	shift

	for ((round = 0; round < TPP_BENCH_ROUNDS; round++)); do
		# A run inherits the caches and free pages of the one before.
		for name in $(shuf -e "${VARIANTS[@]}"); do
			LAB=${LABS[$name]}
			"$@" "$name" >>"$TMP/$series.$name" ||
				fail "$series: $name failed"
		done
	done
}

median() {
	sort -g | awk '{ v[NR] = $1 }
		END { print (v[int((NR + 1) / 2)] + v[int(NR / 2) + 1]) / 2 }'
}

# ratio SERIES VARIANT BASELINE
ratio() {
	paste "$TMP/$1.$2" "$TMP/$1.$3" | awk '{ print $1 / $2 }' | median
}

# row LABEL FIGURE [TARGET]
row() {
	printf '%-58s %9.3f   %s\n' "$1" "$2" "${3:+target $3}"
}

# A figure from packets that went unstamped or unreported would flatter us.
# check_stamped VARIANT [CARRIER]
check_stamped() {
	local stamped skipped

	LAB=${LABS[$1]}
	stamped=$(counter h1 stamped)
	skipped=$(on h1 tpp stats --json |
		jq '[.counters | to_entries[] | select(.key | test("^skip_|_yielded")).value] | add')
	assert_lt $((skipped * 100)) "$stamped" "$1: packets left unstamped, times 100"
	[[ -z ${2-} ]] || assert_gt $(($(counter h1 "stamped_$2") * 100)) $((stamped * 99)) "$1: packets on $2, times 100"
	assert_gt $(($(counter h2 reported) * 100)) $((stamped * 99)) "$1: results reported, times 100"
}
