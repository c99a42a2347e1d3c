#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# The traffic generator, on a fabric without TPP:
#
#	h1, h2 -- s1 -- s2 -- h3, h4
#
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

traffic() {
	tpp lab traffic --name "$LAB" --json "$@"
}

mean_of() {
	traffic poisson --dry-run --duration 1ms --sizes "$1" | jq '.mean_bytes | round'
}

the_seed_fixes_the_flows() {
	local first

	first=$(traffic poisson --dry-run --seed 7)
	assert_eq "$(traffic poisson --dry-run --seed 7)" "$first"
	assert_ne "$(traffic poisson --dry-run --seed 8)" "$first"
}

# 4 senders at half of 100 Mbit/s for 300 s are 4,383 flows of the mean size.
flows_follow_the_curve_and_load() {
	assert_json "$(traffic poisson --dry-run --load 0.5 --duration 300 --pairs stride:1)" '
		def share(f): (map(select(f)) | length) / length;
		(.flows - 4383 | fabs) < 250 and (.list |
		(share(.bytes <= 80000) - 0.53 | fabs) < 0.03 and
		(share(.bytes <= 5000000) - 0.9 | fabs) < 0.02 and
		(map(.src + .dst) | unique) == ["h1h2", "h2h3", "h3h4", "h4h1"])'
}

reads_each_layout() {
	printf '1460 0\n2920 0.5\n14600 1\n' >"$TMP/fraction"
	printf '\xef\xbb\xbf# size, %%\r\n1460,0\r\n\r\n2920\t50 \r\n1.46e4 100' >"$TMP/percent"
	printf '1 1 0\n2 1 0.5\n10 1 1' >"$TMP/packets"
	printf '"1460","0"\n"2920","0.5"\n"14600","1"\n' >"$TMP/quoted"
	printf 'sep=;\r\n1460;0\r\n2920;0,5\r\n14600;1,0\r\n' >"$TMP/european"
	iconv -t UTF-16 "$TMP/fraction" >"$TMP/wide"
	printf 'Web search, 2010\n---\nbytes,fraction\r\n1460,0\r\n2920,0.5\r\n14600,1\r\n' >"$TMP/titled"
	printf '5475.0\n1460 0%%\n2920 50%%\n14600 99.9999999%%\n' >"$TMP/mean"
	printf ',CDF,Size (packets)\n0,0,1\n1,0.5,2\n2,1,10\n' >"$TMP/indexed"
	printf 'Flow size (KB)  CDF\n1.42578125 0\n2.8515625 0.5\n14.2578125 1\n' >"$TMP/kilobytes"
	printf 'Flow size CDF\n1 1 0\n2 1 0.5\n10 1 1' >"$TMP/ns2"
	printf 'Flow sizes up to 15 KB\n1460 0\n2920 0.5\n14600 1\n' >"$TMP/bound"
	for file in fraction percent packets quoted european wide titled mean indexed kilobytes ns2 bound; do
		assert_eq "$(mean_of "$TMP/$file")" 5475 "$file"
	done
	assert_eq "$(mean_of websearch) $(mean_of datamining)" "1711250 12658199"
}

reads_published_files() {
	local data=$ROOT/../shared/data/workloads

	[[ -d $data ]] || skip "there is no $data"
	assert_eq "$(mean_of "$data/DCTCP_CDF.txt")" 1711250
	assert_eq "$(mean_of "$data/WebSearch_distribution.txt")" 1711250
	assert_eq "$(mean_of "$data/VL2_CDF.txt")" 12658199
	assert_eq "$(mean_of "$data/CDF_vl2.tcl")" 7470236
}

# refused TEXT ARGUMENT...
refused() {
	assert_fails traffic "${@:2}"
	assert_contains "$ERR" "$1"
	assert_eq "$OUT" ""
}

refuses_bad_input() {
	printf '10 0.5\n5 1\n' >"$TMP/bad"
	refused "bad:2: sizes and shares may not fall" poisson --sizes "$TMP/bad"
	printf '10 0.5\n20 0.9\n\n' >"$TMP/bad"
	refused "bad:2: the last share is 0.9" poisson --sizes "$TMP/bad"
	printf '0 0\n10 0,5\n20 1\n' >"$TMP/bad"
	refused "bad:2: give every line" poisson --sizes "$TMP/bad"
	printf '"1,001",1\n' >"$TMP/bad"
	refused "is not a number" poisson --sizes "$TMP/bad"
	printf '1O 0.5\n20 1\n' >"$TMP/bad"
	refused "bad:1: '1O' is not a number" poisson --sizes "$TMP/bad"
	for first in '10,n/a' '10,' 'x 10,0.5' '10,0,5'; do
		printf 'bytes,cdf\n%s\n20,1\n' "$first" >"$TMP/bad"
		refused "bad:" poisson --sizes "$TMP/bad"
	done
	refused "goes with --list" bulk --bin 10ms
	refused "has no points" poisson --sizes /dev/null
	refused "more than 1000000 flows" poisson --sizes 1b
	refused "not a pair of hosts" bulk --pairs h1:s1
	refused "from 1 to 3" bulk --pairs stride:4
	refused "takes no --rate" bulk --rate 1mbit
	refused "no congestion control 'nosuch'" bulk --congestion nosuch
}

every_byte_arrives() {
	assert_json "$(traffic poisson --scale 0.02 --duration 300ms --list "$@")" '
		.flows > 50 and .unfinished == 0 and .fct_median_ms > 0 and
		all(.list[]; .received == .bytes and .elapsed_ms > 0)'
}

connections_are_reused() {
	assert_json "$(traffic incast --pairs h1:h3 --sizes 10kb --count 10 --interval 200ms --reuse --list)" \
		'.list | all(.received == 10240 and .finished) and (map(.sport) | unique | length) < 10'
}

# 3 MB cannot cross 100 Mbit/s in under 240 ms, nor fit the queue. CUBIC would
# leave slow start early, and might lose nothing.
incast_overflows_the_port() {
	assert_json "$(traffic incast --pairs h1:h4,h2:h4,h3:h4 --sizes 1mb --congestion reno)" '
		.received == 3 * 1048576 and .retransmits > 0 and .elapsed_ms > 240'
}

# A frame of 1,250 bytes at 1 Mbit/s is one every 10 ms.
udp_keeps_its_rate() {
	assert_json "$(traffic udp --pairs h1:h3 --rate 1mbit --payload 1208 --duration 200ms "$@")" \
		'.sent == 20 * 1208 and .received == .sent'
}

bulk_flows_stop_and_keep_a_timeline() {
	assert_json "$(traffic bulk --pairs "h1:h3, h4:h2" --duration 1500ms --bin 300ms --list)" \
		'.list | length == 2 and all(.finished and .received > 0 and
		(.timeline | length > 4) and (.timeline | add) == .received)'
}

socket_shows() {
	on h1 ss -Htni --tos state established | tr -d '\n' | grep -q "$1"
}

sets_dscp_and_congestion_control() {
	spawn tpp lab traffic --name "$LAB" bulk --pairs h1:h3 --duration 30 --dscp 10 --congestion reno
	wait_for socket_shows 'tos:0x28.* reno '
}

counts_flows_that_cannot_finish() {
	on s1 ip route replace blackhole "$(addr h3)"
	assert_json "$(traffic incast --pairs h1:h3 --grace 200ms)" \
		'.unfinished == 1 and .received == 0 and .fct_mean_ms >= 200'
}

is_sending() {
	[[ -n $(on h1 ss -Hua) ]]
}

ends_with_its_lab() {
	lab_up line:1 --datapath none
	spawn tpp lab traffic --name "$LAB" udp --pairs h1:h2 --load 1% --duration 4min 2>"$TMP/err"
	wait_for -t 30 is_sending
	lab_down
	assert_status 1 await "$JOB"
	assert_contains "$(<"$TMP/err")" "lab '$LAB' was taken down"
}

lab_up dumbbell:2 --datapath none
test_case "the seed fixes the flows" the_seed_fixes_the_flows
test_case "flows follow the curve, the load and the stride" flows_follow_the_curve_and_load
test_case "each layout of a distribution is read" reads_each_layout
test_case "published distributions have their means" reads_published_files
test_case "bad input is refused by its cause" refuses_bad_input
test_case "every byte arrives over IPv4" every_byte_arrives
test_case "every byte arrives over IPv6" every_byte_arrives --ipv6
test_case "connections are reused when asked" connections_are_reused
test_case "an incast overflows its port" incast_overflows_the_port
test_case "UDP keeps its rate" udp_keeps_its_rate
test_case "bursty UDP keeps its rate" udp_keeps_its_rate --burst 5
test_case "bulk flows stop, and keep a timeline" bulk_flows_stop_and_keep_a_timeline
test_case "DSCP and congestion control reach the socket" sets_dscp_and_congestion_control
test_case "a flow that cannot finish is counted" counts_flows_that_cannot_finish
test_case "traffic ends with its lab" ends_with_its_lab
test_done
