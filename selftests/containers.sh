# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
#
# Containers on a lab's hosts, and the overlays between them, on top of
# connections.sh. Host hN has the container cN, behind its bridge cni0. A container
# is a node to `on`, `serve` and the rest, and runs in its host's cgroup.

# shellcheck source=selftests/connections.sh
. "$(dirname "${BASH_SOURCE[0]}")/connections.sh"

readonly C1=172.17.1.2 C2=172.17.2.2 C1_6=fd17:1::2 C2_6=fd17:2::2

# inside CONTAINER COMMAND...
inside() {
	on "h${1#c}" nsenter "--net=/run/netns/tpp.$LAB.$1" "${@:2}"
}

# container N: until the case or script ends.
container() {
	local name=tpp.$LAB.c$1

	ip netns add "$name"
	defer ip netns del "$name"
	on "h$1" sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 \
		net.ipv6.conf.default.accept_dad=0
	on "h$1" ip -batch - <<-EOF
		link add cni0 up type bridge
		link add veth0 up master cni0 type veth peer name eth0 netns $name
		address add 172.17.$1.1/24 dev cni0
		address add fd17:$1::1/64 dev cni0 nodad
		address add fe80::1/64 dev cni0 nodad
	EOF
	inside "c$1" sysctl -qw net.ipv4.tcp_early_retrans=0 net.ipv6.conf.eth0.accept_dad=0
	ip -n "$name" -batch - <<-EOF
		link set lo up
		link set eth0 up
		address add 172.17.$1.2/24 dev eth0
		address add fd17:$1::2/64 dev eth0 nodad
		route add default via 172.17.$1.1
		route add ::/0 via fd17:$1::1
	EOF
}

# _tunnel_end N OTHER REMOTE MTU LINK_WORD...
_tunnel_end() {
	on "h$1" ip link add tunnel0 up address "02:00:00:00:17:0$1" mtu "$4" \
		type "$5" id 7 remote "$3" "${@:6}" || skip "the kernel has no $5"
	defer on "h$1" ip link del tunnel0
	on "h$1" ip -batch - <<-EOF
		link set veth0 mtu $4
		address add 172.18.0.$1/24 dev tunnel0
		address add fd18::$1/64 dev tunnel0 nodad
		neighbour add 172.18.0.$2 lladdr 02:00:00:00:17:0$2 dev tunnel0
		neighbour add fd18::$2 lladdr 02:00:00:00:17:0$2 dev tunnel0
		route add 172.17.$2.0/24 via 172.18.0.$2
		route add fd17:$2::/64 via fd18::$2
	EOF
	ip -n "tpp.$LAB.c$1" link set eth0 mtu "$4"
}

# overlay vxlan|geneve [OPTION...]: joins the containers of h1 and h2 as Flannel
# does, between FROM and TO, until the case ends. Its MTU just fits the lab's.
overlay() {
	OVERLAY_MTU=$((1500 - IP_HEADER - 30))
	_tunnel_end 1 2 "$TO" "$OVERLAY_MTU" "$@"
	_tunnel_end 2 1 "$FROM" "$OVERLAY_MTU" "$@"
}

# translate HOOK RULE: NAT at h1, until the case ends.
translate() {
	firewall h1 inet "$1" "$2" nat
}

# serve_inside CONTAINER PROGRAM...: as `serve`.
serve_inside() {
	serve "h${1#c}" nsenter "--net=/run/netns/tpp.$LAB.$1" "${@:2}"
}

# call [OPTION...] ADDRESS: as `ask`, from c1.
call() {
	assert_status 0 inside c1 timeout $((20 * TPP_TEST_SLOW)) exchange "$@" "$SERVICE"
}

# send_from_c1 ADDRESS NODE: the file must arrive whole there. Sets RETRANSMITTED.
send_from_c1() {
	if [[ $2 == c* ]]; then
		serve_inside "$2" stream "$SERVICE"
	else
		serve "$2" stream "$SERVICE"
	fi
	inside c1 timeout $((20 * TPP_TEST_SLOW)) stream "$1" "$SERVICE" <"$TMP/file" >"$TMP/sent"
	await "$JOB"
	cmp "$TMP/file" "$TMP/received"
	read -r MSS RETRANSMITTED <"$TMP/sent"
}

_is_agreed() {
	inside c1 exchange -n 5 "$C2" "$AGREEMENT_PORT" && has_risen h1 stamped_overlay 1
}

# agree: until h1 has learnt that it may stamp in its tunnel to h2.
agree() {
	local AGREEMENT_PORT=$((PORT + 1)) server

	add_rule h1 --filter "-p tcp --dport $AGREEMENT_PORT" -e "$ROUTE_PROGRAM"
	serve_inside c2 exchange -l "$C1" "$AGREEMENT_PORT"
	server=$JOB
	mark h1
	wait_for _is_agreed
	stop "$server"
}

# watch_tenant CONTAINER: until the case ends, for `tenant_saw_nothing`.
watch_tenant() {
	tally "$1" prerouting options "tcp option 253 exists"
}

tenant_saw_nothing() {
	tallied "$1" options
	assert_eq "$VALUE" 0 "segments that brought the option to $1"
	checksums_were_right "$1"
}

# underlay_was_sound: nothing was too large for it, or had a bad outer checksum.
underlay_was_sound() {
	local node

	for node in h1 s1 h2; do
		assert_eq "$(on "$node" nstat -as IpFragCreates IpFragFails Ip6FragCreates \
			Ip6InTooBigErrors UdpInCsumErrors Udp6InCsumErrors | tail -n +2)" "" "at $node"
	done
}

# carries_inner_flows vxlan|geneve [OPTION...]: in a line:2 whose h2 collects. Files
# and requests cross between the containers, on each IP version.
carries_inner_flows() {
	local pair from to

	overlay "$@"
	agree
	watch_tenant c2
	choose_service
	add_rule h1 --filter "-p tcp --dport $SERVICE" -e "$ROUTE_PROGRAM"
	for pair in "$C1 $C2" "$C1_6 $C2_6"; do
		read -r from to <<<"$pair"
		send_from_c1 "$to" c2
		file_was_seen h2 "$IN_OPTION and $WHOLE and .src == \"$from\" and .dst == \"$to\" and
			(.length - headers) / .segments + headers + 28 <= $OVERLAY_MTU"
	done
	tenant_saw_nothing c2
	underlay_was_sound
}
