#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Everyday tools say the same with every packet wrapped:  h1 - s1 - s2 - h2
# guest: 6.1

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

stamping() {
	add_rule h1 --carrier udp -e "$PROGRAM"
	warm_up h1 stamped "$TO"
	mark h1
}

without_times() {
	on h1 "$@" "$TO" | sed -E 's/ *[0-9.]+ ?ms//g; s/ +/ /g'
}

# says_the_same COMMAND...: before and after.
says_the_same() {
	local plain

	pings 1 "$TO"
	plain=$(without_times "$@")
	assert_contains "$plain" "3"
	stamping
	assert_eq "$(without_times "$@")" "$plain"
	wait_for has_risen h1 stamped 1
}

# Emulation is too slow for every size.
pings_of_every_size() {
	local first=$((1500 - 2 * IP_HEADER - 8 - WRAPPER - 4))

	stamping
	# shellcheck disable=SC2016
	on h1 bash -ec 'for size in $(seq "$1" "$2" "$3"); do
		ping -nq -c 1 -W 50 -s "$size" "$4" >/dev/null || { echo "no answer to $size bytes"; exit 1; }
	done' - "$first" $((1 + 2 * (TPP_TEST_SLOW - 1))) 1510 "$TO"
	measure h1
	rose h1 stamped '>=' 1
	rose h1 skip_no_room '>=' 1
}

congestion_marks_reach_tcp() {
	local ip=ip marking="ip ecn set ce"

	[[ $TO == "$H2" ]] || ip=ip6 marking="@nh,0,16 set @nh,0,16 | 0x30"
	# The marks could all fall on copies, which TCP never sees.
	on h1 tpp switch set --proof off
	defer on h1 tpp switch set --proof on
	stamping
	on h1 sysctl -q net.ipv4.tcp_ecn=1
	firewall s2 "$ip" forward "udp dport 0x6666 $ip ecn ect0 numgen inc mod 4 0 $marking"
	NSTAT_HISTORY=$TMP/nstat on h1 nstat -n
	send_file "$TO"
	assert_contains "$(NSTAT_HISTORY=$TMP/nstat on h1 nstat)" TCPDeliveredCE
}

curl_over_tls() {
	local host=$TO

	[[ $TO != *:* ]] || host=[$TO]
	stamping
	cd "$TMP"
	spawn enter "/run/netns/tpp.$LAB.h2" openssl s_server -quiet -WWW -accept "$host:$PORT" \
		-cert cert -key key
	wait_for listening h2 "$PORT"
	on h1 curl -q -sS --noproxy '*' --cacert cert -m "$(scaled 20)" -o fetched "https://$host:$PORT/file"
	cmp file fetched
	wait_for has_risen h1 stamped 3
}

require_command traceroute tracepath curl openssl nft
make_file 1000000
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=h2 \
	-addext "subjectAltName=IP:$H2,IP:$H2_6" -keyout "$TMP/key" -out "$TMP/cert" 2>/dev/null
lab_up line:2 --rate none
for node in s1 s2 h2; do
	on "$node" sysctl -q net.ipv4.icmp_ratelimit=0 net.ipv6.icmp.ratelimit=0
done
for_both "ping at every size around the MTU" pings_of_every_size
for_both "traceroute" says_the_same traceroute -n -N 1 -q 1 -w "$(scaled 5)"
for_both "traceroute with ICMP" says_the_same traceroute -n -I -N 1 -q 1 -w "$(scaled 5)"
for_both "traceroute with TCP" says_the_same traceroute -n -T -N 1 -q 1 -w "$(scaled 5)"
for_both "tracepath" says_the_same tracepath -n -l 1200
for_both "ECN" congestion_marks_reach_tcp
for_both "curl over TLS" curl_over_tls
test_done
