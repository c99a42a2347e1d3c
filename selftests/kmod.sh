# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# For tests of the module alone, with no tppd and no lab:
#
#	a (10.0.0.1, fd00::1) eth0 -- eth1 [s: br0] eth2 -- eth0 b (10.0.0.2, fd00::2)
#
# Starting a program is slow in a guest, so the shell does what it can itself.

# shellcheck source=selftests/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

[[ -n ${TPP_TEST_GUEST-} && -n ${TPP_MODULE-} ]] ||
	skip "needs a guest with the module: run it through selftests/vm/run"

PATH=$BUILD/selftests/kmod:$PATH
NS=$(unique_name)

# at NODE COMMAND...
at() {
	nsenter "--net=/run/netns/$NS-$1" "${@:2}"
}

# spawn_at NODE COMMAND...
spawn_at() {
	spawn nsenter "--net=/run/netns/$NS-$1" "${@:2}"
}

# add_node NAME: a namespace that ends with the case or script.
add_node() {
	ip netns add "$NS-$1"
	defer ip netns del "$NS-$1"
}

wire_up() {
	local node number=0

	add_node a && add_node s && add_node b
	ip -n "$NS-s" -batch - <<-END
		link add br0 up type bridge mcast_snooping 0
		link add eth1 up master br0 type veth peer name eth0 netns $NS-a
		link add eth2 up master br0 type veth peer name eth0 netns $NS-b
		address add 10.0.0.9/24 dev br0
	END
	for node in a b; do
		number=$((number + 1))
		ip -n "$NS-$node" -batch - <<-END
			address add 10.0.0.$number/24 dev eth0
			address add fd00::$number/64 dev eth0 nodad
			link set eth0 address 02:00:00:00:00:0$number up
		END
	done
}

# allow NODE: stamp towards the other nodes, and answer them.
allow() {
	at "$1" tpp prefix add 10.0.0.0/24
	at "$1" tpp prefix add fd00::/64
}

give_roles() {
	at a tpp port set eth0 --role host
	at b tpp port set eth0 --role host
	at s tpp port set eth1 --role fabric
	at s tpp port set eth2 --role fabric
	at s tpp switch set --id 7
	allow a && allow b && allow s
} >/dev/null

# holds EXPRESSION: an assertion in the shell's arithmetic.
holds() {
	(($1)) || fail "does not hold: $1"
}

# number_in JSON KEY
number_in() {
	[[ $1 =~ \"$2\":\ *([0-9]+) ]] || fail "no $2 in: $1"
	echo "${BASH_REMATCH[1]}"
}

# add_rule NODE OPTION...: until the case or script ends.
add_rule() {
	local added

	added=$(at "$1" tpp add -e 'PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]' \
		--json "${@:2}")
	defer at "$1" tpp del "$(number_in "$added" id)"
}

# counts NODE NAME...: the values of some counters, on one line.
counts() {
	local stats name values=()

	stats=$(at "$1" tpp stats --json)
	for name in "${@:2}"; do
		values+=("$(number_in "$stats" "$name")")
	done
	echo "${values[*]}"
}

# stamps ADDRESS [COUNTER]: a condition for wait_for, that a's packets take a TPP.
stamps() {
	local before

	before=$(counts a "${2:-stamped}")
	flow_to "$1" udp 20000
	(($(counts a "${2:-stamped}") > before))
}

# passes NODE COUNTER VALUE: a condition for wait_for.
passes() {
	(($(counts "$1" "$2") > $3))
}

# flow_to ADDRESS KIND BYTES: from a to b.
flow_to() {
	at a kmod_flow "$2" "$NS-b" "$1" "$3"
}

# start_watch NODE OPTION...: results go to $TMP/results. Sets JOB.
start_watch() {
	spawn_at "$1" tpp watch --numeric --json "${@:2}" >"$TMP/results" 2>"$TMP/watch.err"
	wait_for _is_watching "$JOB"
}

# The watcher joins the group before it first waits.
_is_watching() {
	[[ $(<"/proc/$1/comm") == tpp && $(<"/proc/$1/wchan") == *poll* ]]
}
