# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# A lab whose h2 has all of 10.8.0.0/16, and what its agents use. After common.sh.

PATH=$BUILD/selftests/packet:$PATH

# crowd_up DATAPATH
crowd_up() {
	local node route

	lab_up leafspine:2,2,1 --datapath "$1" --rate none
	for node in s1 s2 s3 s4; do
		read -ra route < <(on $node ip -o route show "$(addr h2)" | sed 's/\\//g')
		on $node ip route add 10.8.0.0/16 "${route[@]:1}"
	done
	on h2 ip route add local 10.8.0.0/16 dev lo
	on h2 nft 'add table ip sink
		add chain ip sink input { type filter hook input priority 0; }
		add rule ip sink input ip daddr 10.8.0.0/16 udp dport != 0x6666 drop'
}

cpu_ns() {
	cut -d' ' -f1 "/proc/$(node_field "$1" pid)/schedstat"
}

# kilobytes NODE: the agent's own memory, and that of its eBPF maps. Those that it
# can write in place are counted by their mappings, as it keeps only some open.
kilobytes() {
	local pid

	pid=$(node_field "$1" pid)
	cat "/proc/$pid"/{status,smaps} "/proc/$pid"/fdinfo/* 2>/dev/null | awk '
		$1 == "RssAnon:" { sum += $2 }
		/^[0-9a-f]+-/ { mapped = $2 == "rw-s" && /bpf-map/ }
		$1 == "Size:" && mapped { sum += $2 }
		$1 == "map_flags:" { mappable = $2 ~ /[4-7c-f][0-9a-f][0-9a-f]$/ }
		$1 == "memlock:" { sum += mappable ? 0 : $2 / 1024; mappable = 0 }
		END { print int(sum) }'
}
