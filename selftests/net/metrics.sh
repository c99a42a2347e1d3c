#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# tppd's Prometheus metrics, scraped on h2's own loopback:  h1 - s1 - s2 - h2
# guest: 6.12 off until configured|follow the traffic

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

URL=http://127.0.0.1:9666/metrics

reloads() {
	grep -c 'reloaded\|reload failed' "$LOG" || true
}

reloads_pass() {
	(($(reloads) > $1))
}

# serve SETTINGS: make this h2's metrics section; with none, take it out.
serve() {
	local before

	before=$(reloads)
	sed -i '/^metrics:/d' "$CONFIG"
	[[ -z $* ]] || echo "metrics: $*" >>"$CONFIG"
	kill -s HUP "$(node_field h2 pid)"
	wait_for reloads_pass "$before"
}

fetch() {
	on h2 curl --silent --show-error --noproxy '*' --max-time "$(scaled 10)" "$@"
}

# metric SERIES
metric() {
	fetch --fail "$URL" | awk -v name="$1" '$1 == name { print $2; found = 1 } END { exit !found }'
}

reaches() {
	local value

	value=$(metric "$1") && ((value >= $2))
}

burst_is_counted() {
	tpp lab traffic --name "$LAB" udp --pairs h1:h2 --rate 10mbit --burst 80 --duration 200ms
	reaches 'tpp_queue_bursts_total{switch="1",port="2"}' 1
}

off_until_configured_then_on_loopback() {
	assert_eq "$(on h2 ss -Hltn)" ""
	serve '{}'
	assert_eq "$(on h2 ss -Hltn | awk '{ print $4 }')" 127.0.0.1:9666
	assert_eq "$(metric 'tpp_port_up{port="1",device="eth0"}')" 1
}

queues_and_counters_follow_traffic() {
	local queue='switch="1",port="2"'

	wait_for burst_is_counted
	assert_ge "$(metric "tpp_queue_peak_bytes{$queue}")" 16384
	fetch "$URL" >"$TMP/page"
	assert_eq "$(awk -v q="$queue" '
		index($1, "_bucket{" q) { if ($2 < last) print "falls"; last = $2 }
		index($1, "bucket{" q ",le=\"262144\"") { below = $2 }
		index($1, "_count{" q) { print ($2 > 0 && $2 == last && $2 == below) }' "$TMP/page")" 1
	wait_for reaches 'tpp_datapath_events_total{event="stripped"}' "$(counter h2 stripped)"
	assert_eq "$(metric tpp_results_lost_total)" 0
	wait_for metric "tpp_queue_info{$queue,name=\"s1:eth2\"}"
	wait_for reaches 'tpp_port_received_bytes_total{port="1",device="eth0"}' \
		"$(on h2 cat /sys/class/net/eth0/statistics/rx_bytes)"
}

promtool_accepts_the_page() {
	# shellcheck source=selftests/vm/common.sh
	. "$ROOT/selftests/vm/common.sh"
	require_download promtool "$ROOT/selftests/vm/fetch" promtool
	on h2 ip link add $'a"\\\xff' type veth peer name spare
	on h2 tpp port set $'a"\\\xff' --role fabric
	fetch --fail "$URL" >"$TMP/page"
	assert_contains "$(<"$TMP/page")" 'device="a\"\\%FF"'
	"$CACHE/promtool/usr/bin/promtool" check metrics <"$TMP/page"
}

labels_are_bounded() {
	serve '{queues: 1}'
	wait_for burst_is_counted
	assert_eq "$(fetch "$URL" | grep -c '^tpp_queue_bursts_total')" 1
	assert_gt "$(metric tpp_queue_untracked_total)" 0
}

# The ring holds about 2,000 results this large.
ring_overflows() {
	tpp lab traffic --name "$LAB" udp --pairs h1:h2 --port 7000 --rate 4mbit --payload 8 \
		--burst 20 --duration 100ms
	kill -s STOP "$1"
	tpp lab traffic --name "$LAB" udp --pairs h1:h2 --port 7000 --rate 4mbit --payload 8 \
		--burst 20 --duration 400ms
	kill -s CONT "$1"
	reaches tpp_results_lost_total 1
}

lost_results_are_counted() {
	[[ $TPP_TEST_DATAPATH == bpf ]] || skip "the module has no ring"
	defer kill -s CONT "$(node_field h2 pid)"
	on h1 tpp add --filter '-p udp --dport 7000' --priority 1 --wide --hops 250 -e 'PUSH [Link:ID]'
	wait_for ring_overflows "$(node_field h2 pid)"
	wait_for reaches tpp_results_lost_total "$(counter h2 results_lost)"
	assert_gt "$(metric tpp_results_unusable_total)" 0
}

bad_requests_are_refused() {
	local status=(--output /dev/null --write-out '%{http_code}')

	assert_eq "$(fetch "${status[@]}" "${URL}s")" 404
	assert_eq "$(fetch "${status[@]}" --data x "$URL")" 501
	assert_eq "$(fetch "${status[@]}" --header "X: $(printf '%09000d' 0)" "$URL" || true)" 431
}

idle_clients_do_not_block_a_scrape() {
	on h2 bash -c "for _ in {1..40}; do exec {fd}<>/dev/tcp/127.0.0.1/9666; done
		curl --silent --fail --noproxy '*' $URL" >"$TMP/page"
	assert_contains "$(<"$TMP/page")" "tpp_datapath_up 1"
}

reloads_move_keep_and_stop_it() {
	serve '{address: "::1", port: 9000}'
	fetch --fail "http://[::1]:9000/metrics" >/dev/null
	serve "{address: $(addr h1)}"
	assert_contains "$(<"$LOG")" "cannot listen on $(addr h1) port 9666"
	fetch --fail "http://[::1]:9000/metrics" >/dev/null
	serve '{address: localhost}'
	assert_match "$(tail -n 2 "$LOG")" 'yaml:[0-9]+:[0-9]+: address'
	serve
	assert_eq "$(on h2 ss -Hltn)" ""
}

require_command curl
lab_up line:2
CONFIG=$(node_field h2 config) LOG=$(node_field h2 log)
on h1 tpp add -e 'PUSH [Link:ID]; PUSH [Queue:QueueOccupancy]' >/dev/null
test_case "metrics are off until configured, then on loopback" off_until_configured_then_on_loopback
test_case "queues and counters follow the traffic" queues_and_counters_follow_traffic
test_case "promtool accepts the page, odd names and all" promtool_accepts_the_page
test_case "labels are bounded" labels_are_bounded
test_case "lost results are counted" lost_results_are_counted
test_case "bad requests are refused" bad_requests_are_refused
test_case "idle clients do not block a scrape" idle_clients_do_not_block_a_scrape
test_case "reloads move, keep and stop the server" reloads_move_keep_and_stop_it
test_done
