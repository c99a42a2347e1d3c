# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# A fabric that FRR routes, with eBGP unnumbered and ECMP, and nothing of tpp lab.
#
#	  spine1   spine2         swp1 and swp2 of a leaf go to the spines,
#	    |   \ /   |           and those of a spine to the leaves.
#	    |   / \   |
#	  leaf1     leaf2         web is 10.20.1.10, and db 10.20.2.10.
#	  /   \     /   \         store speaks BGP on both its ports,
#	web    store     db       and announces 10.20.9.1.

# shellcheck source=selftests/machines.sh
. "$(dirname "${BASH_SOURCE[0]}")/machines.sh"
# shellcheck source=selftests/vm/common.sh
. "$ROOT/selftests/vm/common.sh"

readonly BOXES=(spine1 spine2 leaf1 leaf2 store web db)
FABRIC=$(unique_name)

# at BOX COMMAND...
at() {
	ip netns exec "$FABRIC-$1" "${@:2}"
}

# spawn_at BOX PROGRAM...: as a job, under the box's own host name.
spawn_at() {
	# shellcheck disable=SC2016
	spawn ip netns exec "$FABRIC-$1" unshare --uts \
		sh -c 'hostname "$0" && exec "$@"' "$@"
}

# A page's other nodes are those of its lab.
page_node() {
	ENTER=(tpp lab exec "$1")
	[[ " ${BOXES[*]} " == *" $1 "* ]] || return 0
	ENTER=(ip netns exec "$FABRIC-$1")
	as_machine "$1"
}

# cable BOX:DEVICE BOX:DEVICE
cable() {
	local end

	ip -n "$FABRIC-${1%:*}" link add "${1#*:}" type veth peer name "${2#*:}" netns "$FABRIC-${2%:*}"
	for end; do
		ip -n "$FABRIC-${end%:*}" link set "${end#*:}" up
		[[ $end != *:swp* ]] ||
			tc -n "$FABRIC-${end%:*}" qdisc add dev "${end#*:}" root tbf rate 10mbit burst 16kb limit 128kb
	done
}

# FRR insists on its own groups. `ip netns exec` gives each daemon private mounts,
# so it can have a list of groups and a /run that the machine never sees.
_start_daemon() {
	local folder=$TMP/$1 libraries

	libraries=$(echo "$CACHE"/frr/usr/lib/*-linux-gnu)
	# shellcheck disable=SC2016
	spawn_at "$1" sh -c 'mount --bind "$0" /etc/group && mount -t tmpfs run /run &&
		mount --bind "${0%/*}/var" /var/tmp && exec "$@"' "$TMP/group" \
		env "LD_LIBRARY_PATH=$libraries:$libraries/frr" "$CACHE/frr/usr/lib/frr/$2" \
		--user root --group root --vty_port 0 --vty_socket /run --socket "$folder/zebra.api" \
		--pid_file "/run/$2.pid" --config_file "$folder/$2.conf" --log stdout \
		>"$folder/$2.log" 2>&1
}

# speak_bgp BOX AS LOOPBACK DEVICE...
speak_bgp() {
	ip -n "$FABRIC-$1" address add "$3/32" dev lo
	at "$1" sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
	# FRR 8.4 does not put a link back into a kernel next-hop group after a flap.
	echo "no zebra nexthop kernel enable" >"$TMP/$1/zebra.conf"
	# The hold time is long, since a busy machine may starve a daemon.
	cat >"$TMP/$1/bgpd.conf" <<-END
		frr defaults datacenter
		bgp as-path access-list local permit ^$
		router bgp $2
		 bgp router-id $3
		 bgp bestpath as-path multipath-relax
		 neighbor fabric peer-group
		 neighbor fabric remote-as external
		 neighbor fabric timers 60 600
		 neighbor fabric timers connect 1
		$(printf ' neighbor %s interface peer-group fabric\n' "${@:4}")
		 address-family ipv4 unicast
		  redistribute connected
		$([[ $1 != store ]] || echo "  neighbor fabric filter-list local out")
	END
	_start_daemon "$1" zebra
	wait_for -t 60 test -S "$TMP/$1/zebra.api"
	_start_daemon "$1" bgpd
}

# has_ways BOX PREFIX COUNT
has_ways() {
	ip -n "$FABRIC-$1" -j route show "$2" | jq -e "(.[0].nexthops // . | length) == $3"
}

has_converged() {
	has_ways leaf1 10.20.2.0/24 2 && has_ways leaf2 10.20.1.0/24 2 &&
		has_ways store 10.20.0.1 2 && has_ways store 10.20.0.2 2 &&
		has_ways spine1 10.20.9.1 2 && has_ways spine2 10.20.9.1 2 &&
		has_ways store 10.20.1.0/24 1 && has_ways store 10.20.2.0/24 1
}

fabric_up() {
	local box n hosts=(- web db)

	require_root
	require_download FRR "$ROOT/selftests/vm/fetch" frr
	mkdir "$TMP/var"
	printf '%s\n' root:x:0: frr:x:64990:root frrvty:x:64991:root >"$TMP/group"
	for box in "${BOXES[@]}"; do
		mkdir "$TMP/$box"
		ip netns add "$FABRIC-$box"
		defer ip netns del "$FABRIC-$box"
		ip -n "$FABRIC-$box" link set lo up
		# Policy 3 hashes the addresses and ports on the wire, as a switch chip does.
		at "$box" sysctl -qw net.ipv4.fib_multipath_hash_{fields=0x37,policy=3} \
			net.ipv4.conf.{all,default}.rp_filter=0 net.ipv6.conf.default.accept_dad=0
	done
	make_machines "${BOXES[@]}"
	for n in 1 2; do
		cable "leaf$n:swp1" "spine1:swp$n"
		cable "leaf$n:swp2" "spine2:swp$n"
		cable "leaf$n:swp3" "${hosts[n]}:eth0"
		cable "leaf$n:swp4" "store:eth$((n - 1))"
		ip -n "$FABRIC-leaf$n" address add "10.20.$n.1/24" dev swp3
		ip -n "$FABRIC-${hosts[n]}" address add "10.20.$n.10/24" dev eth0
		ip -n "$FABRIC-${hosts[n]}" route add default via "10.20.$n.1"
	done
	for n in 1 2; do
		speak_bgp "spine$n" 64600 "10.20.0.$n" swp1 swp2
		speak_bgp "leaf$n" "6461$n" "10.20.0.1$n" swp1 swp2 swp4
	done
	speak_bgp store 64700 10.20.9.1 eth0 eth1
	wait_for -t 120 has_converged
}
