# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# What the scripts on enforcing reservations share, on top of cluster.sh. The
# links are slow, so that even an emulated machine can overload them.

# shellcheck source=selftests/cluster.sh
. "$(dirname "${BASH_SOURCE[0]}")/cluster.sh"

readonly LINK_RATE=$((TPP_TEST_SLOW > 10 ? 500000 : TPP_TEST_SLOW > 1 ? 2000000 : 10000000)) OURS=6667:
readonly FLOOD_PORT=$((PORT + 1)) SIZE=1200
# A fixed bound of 64 frames' time, which leaves HTB's buckets about ten packets deep.
# shellcheck disable=SC2034
readonly TIGHT=$((64 * 1522 * 8000000 / LINK_RATE))us

# reserve_lab TOPOLOGY [OPTION...]
reserve_lab() {
	lab_up "$@" --brokers 1 --rate "${LINK_RATE}bit" --queue 32kb
	register video 'write: PacketMetadata:OutputPort'
	assert_succeeded
}

# reserve NAME OPTION...: a quarter of a link. Sets STATUS, OUT and ERR.
reserve() {
	defer ctl reserve release "$1"
	run ctl reserve add "$1" --app video --rate "$((LINK_RATE / 4))bit" --delay "${DELAY:-$((TPP_TEST_SLOW > 10 ? 4 : 1))s}" \
		--timeout "$(scaled 30)s" --json "${@:2}"
}

# reserve_datagrams END END [OPTION...]: those that `keeps_its_packets` sends.
reserve_datagrams() {
	reserve call --from "$1" --to "$2" --packet 1300 "${@:3}" \
		--filter "-p udp --dport $PORT -s ${FROM:-$H1} -d ${TO:-$H2}"
}

# root_of NODE DEVICE
root_of() {
	on "$1" tc qdisc show dev "$2" root 2>/dev/null
}

# is_divided NODE DEVICE [KIND]: by default, as a switch's is on this datapath.
is_divided() {
	local kind=htb

	[[ $TPP_TEST_DATAPATH != kmod ]] || kind=tpp_slots
	[[ $(root_of "$1" "$2") == "qdisc ${3:-$kind} $OURS "* ]]
}

# has_root NODE DEVICE TEXT: a condition for wait_for.
has_root() {
	[[ $(root_of "$1" "$2") == "$3" ]]
}

# root_counts NODE DEVICE: set DROPPED and BACKLOG.
root_counts() {
	[[ $(on "$1" tc -s qdisc show dev "$2" root 2>/dev/null) =~ dropped\ ([0-9]+).*backlog\ ([0-9]+)([KM]?)b ]]
	DROPPED=${BASH_REMATCH[1]} BACKLOG=${BASH_REMATCH[2]}
	[[ -z ${BASH_REMATCH[3]} ]] || BACKLOG=$((BACKLOG * 1024))
}

# drops_pass NODE DEVICE COUNT: a condition for wait_for.
drops_pass() {
	root_counts "$1" "$2" && ((DROPPED > $3))
}

# gap_for SHARES: microseconds between datagrams that take 1/SHARES of a link.
gap_for() {
	echo $(($1 * SIZE * 8000000 / LINK_RATE))
}

# flood NODE ADDRESS: several times a link's rate, until the case ends.
flood() {
	spawn on "$1" datagram -n 100000 -i $(($(gap_for 1) / 4)) -s "$SIZE" "$2" "$FLOOD_PORT"
}

_is_routed() {
	on h1 datagram -n 2 -i 20000 -s "$SIZE" "$2" "$PORT" && has_risen "$1" routed 1
}

# await_route INGRESS ADDRESS: until the receiver has answered a probe.
await_route() {
	mark "$1"
	wait_for _is_routed "$@"
}

# A starved flood overflows nothing, so this goes on until a round has met drops.
_sends_amid_drops() {
	root_counts "$2" "$3"
	on h1 datagram -n 40 -i "$(gap_for 6)" -s "$SIZE" "$1" "$PORT"
	SENT=$((SENT + 40))
	drops_pass "$2" "$3" "$DROPPED"
}

# keeps_its_packets INGRESS ADDRESS SWITCH DEVICE: all of the reserved flow gets
# through a port that is dropping the packets of a flood, which are no larger.
keeps_its_packets() {
	await_route "$1" "$2"
	root_counts "$3" "$4"
	flood h1 "$2"
	wait_for drops_pass "$3" "$4" "$DROPPED"
	serve h2 datagram "$PORT"
	SENT=0
	wait_for _sends_amid_drops "${@:2}"
	wait_for has_received "$SENT"
}
