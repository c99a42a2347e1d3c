#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# docs/guides/rollout.md on a fabric that FRR routes, from tpp init to Prometheus's alert
# and back. Each case goes on from where the last one left the fabric.
# guest: no
# timeout: 900

# shellcheck source=selftests/frr.sh
. "$(dirname "$0")/../frr.sh"

readonly WEB=10.20.1.10 DB=10.20.2.10 STORE=10.20.9.1
readonly MONITORING=$ROOT/tools/system/monitoring
readonly PAGE=docs/guides/rollout.md

# says CONDITION BOX ARGUMENT...: of tpp's JSON, whatever its status; for wait_for.
says() {
	{ at "$2" tpp "${@:3}" --json || true; } | tee /dev/stderr | jq -se "map($1) | any" >/dev/null
}

init_tells_switches_from_hosts() {
	local box

	assert_eq "$(for box in "${BOXES[@]}"; do
		at "$box" tpp init --json |
			jq -r '[.guesses[] | select(.what != "prefixes" and .what != "name").value] | join(" ")'
	done)" "switch 1 fabric fabric
switch 2 fabric fabric
switch 11 fabric fabric fabric fabric
switch 12 fabric fabric fabric fabric
host host host
host host
host host"
}

trace_has() {
	local text word

	text=$(at "$1" tpp trace "$2" --count 1) || return
	for word in "${@:3}"; do
		grep -w "$word" <<<"$text" || return
	done
}

trace_names_every_path() {
	wait_for -t 60 trace_has web "$DB" leaf1 spine1 spine2 leaf2 swp3
	wait_for -t 60 trace_has web "$STORE" leaf1 swp4
	wait_for -t 60 trace_has store "$DB" leaf2 swp3
}

# There is one path from store to db, and so one queue that can fill.
top_names_the_full_queue() {
	local box

	spawn_at db iperf3 --server --one-off >/dev/null
	wait_for -t 60 eval 'at db ss -Hltn "sport = :5201" | grep .'
	spawn_at store iperf3 --client "$DB" --udp --bitrate 15M --length 1000 --time 200 >/dev/null
	for box in leaf2 db; do
		wait_for -t 60 says ".queues[] | .name == \"leaf2:swp3\" and .peak > 32768 and
			(.flows[0] | .src == \"$STORE\" and .dport == 5201)" "$box" top --count 2 --interval 300ms
	done
}

health_finds_every_link_sound() {
	wait_for -t 120 says '.faults == [] and
		([.links[] | select(.state == "ok") | "\(.from.name) \(.to.name)"] | contains(
		["leaf1:swp1 spine1:swp1", "spine2:swp2 leaf2:swp2", "spine1:swp2 leaf2:swp1"]))' web health --links
}

# The guide has turned db's metrics on. A peer gives them a round trip.
start_prometheus() {
	require_download Prometheus "$ROOT/selftests/vm/fetch" prometheus
	sed -i "s/^health: .*/health: {peers: [$WEB], explore: true}/" "$TMP/db/etc/tpp/tppd.yaml"
	kill -s HUP "$(<"$TMP/db/tppd.pid")"
	cat >"$TMP/prometheus.yml" <<-END
		global: {scrape_interval: 1s, evaluation_interval: 1s}
		rule_files: ["$MONITORING/alerts.yml"]
		scrape_configs: [{job_name: tpp, static_configs: [{targets: ["$DB:9666"]}]}]
	END
	spawn_at db "$CACHE/prometheus/usr/bin/prometheus" --config.file "$TMP/prometheus.yml" \
		--storage.tsdb.path "$TMP/tsdb" --web.listen-address 127.0.0.1:9090 2>"$TMP/prometheus.log"
}

# api PATH [CURL_OPTION...]
api() {
	at db curl --silent --show-error --fail-with-body --noproxy '*' --max-time 60 \
		"http://127.0.0.1:9090/api/v1/$1" "${@:2}"
}

# has_series QUERY
has_series() {
	api query --data-urlencode "query=$1" | tee /dev/stderr | jq -e '.data.result != []' >/dev/null
}

links_and_peers_have_metrics() {
	wait_for -t 120 has_series 'tpp_link_state{from="spine1:swp2",to="leaf2:swp1",state="ok"}'
	wait_for -t 60 has_series 'tpp_link_load_ratio{from="spine1:swp2"} < 2'
	wait_for -t 60 has_series 'tpp_link_loss_ratio{from="spine1:swp2"} < 0.01'
	wait_for -t 60 has_series "tpp_peer_rtt_seconds{peer=\"$WEB\"} > 0 and tpp_peer_up == 1"
	at db curl --silent --fail --noproxy '*' "http://$DB:9666/metrics" |
		"$CACHE/prometheus/usr/bin/promtool" check metrics
}

# The receiving end drops whatever is no BGP or neighbour discovery, so the routes stay.
plant_blackhole() {
	at leaf2 nft -f - <<-END
		table netdev fault {
			chain in {
				type filter hook ingress device swp1 priority -500
				ether type ip drop
			}
		}
	END
}

health_names_the_fault() {
	wait_for -t 120 says '.faults[] | .kind == "blackhole" and
		.from.name == "spine1:swp2" and .to.name == "leaf2:swp1"' web health
	assert_status 1 at web tpp health
	assert_contains "$OUT" spine1:swp2
	assert_status 1 at web tpp trace "$DB" --count 1
}

alert_fires() {
	api alerts | tee /dev/stderr | jq -e 'any(.data.alerts[]; .state == "firing" and
		.labels.alertname == "TppLinkFault" and
		.annotations.summary == "blackhole from spine1:swp2 to leaf2:swp1")' >/dev/null
}

prometheus_raises_the_alert() {
	wait_for -t 120 alert_fires
}

# Grafana fills these in.
dashboard_queries() {
	# shellcheck disable=SC2016
	jq -r '.panels[].targets[].expr | gsub("[$]instance"; ".+") | gsub("[$]__rate_interval"; "5m")' \
		"$MONITORING/dashboard.json"
}

is_drawn() {
	at store ping -q -f -c 200 -w 2 "$DB" >/dev/null || true
	has_series "$1"
}

the_dashboard_and_rules_use_real_metrics() {
	local query name names

	while read -r query; do
		wait_for -t 60 is_drawn "$query"
	done < <(dashboard_queries | tee "$TMP/queries")
	assert_gt "$(wc -l <"$TMP/queries")" 10
	names=$(api label/__name__/values)
	while read -r name; do
		assert_json "$names" "any(.data[]; . == \"$name\")"
	done < <(grep -oh 'tpp_[a-z_]*' "$MONITORING"/* | sort -u)
	"$CACHE/prometheus/usr/bin/promtool" test rules "$ROOT/selftests/net/alerts_cases.yml"
}

page_marks_it() {
	at web tpp report --duration 100ms --output "$TMP/page.html" --json |
		jq -e 'any(.faults[]; .kind == "blackhole")' &&
		grep -F 'class="fault"><title>spine1:swp2 to leaf2:swp1: blackhole<' "$TMP/page.html"
}

the_report_marks_the_link() {
	wait_for -t 60 page_marks_it
	assert_contains "$(<"$TMP/page.html")" "<td>spine1:swp2</td>"
}

the_alert_ends() {
	at leaf2 nft delete table netdev fault
	wait_for -t 120 has_series 'tpp_link_state{from="spine1:swp2"} unless on (from) ALERTS{kind="blackhole"}'
}

rolling_back_leaves_bgp_up() {
	follow_page "$PAGE" "## Roll back" "## Practise on a lab"
	assert_eq "$(find "$TMP" -name tppd.pid)" "" "agents that the guide left running"
	has_converged
	assert_eq "$(cat "$TMP"/*/bgpd.log | grep -c 'ADJCHANGE.* Down')" "$FLAPS" "sessions that went down"
}

require_command curl iperf3 nft
fabric_up
FLAPS=$(cat "$TMP"/*/bgpd.log | grep -c 'ADJCHANGE.* Down')
test_case "tpp init tells the switches from the hosts" init_tells_switches_from_hosts
test_case "the guide rolls TPP out" follow_page "$PAGE" "## Roll out" "## Roll back"
test_case "tpp trace names every path" trace_names_every_path
test_case "tpp health finds every link sound" health_finds_every_link_sound
start_prometheus
test_case "tpp top names the full queue, on its switch and on a host" top_names_the_full_queue
test_case "links and peers have metrics" links_and_peers_have_metrics
plant_blackhole || fail "cannot plant the fault"
test_case "tpp health names a blackhole that BGP does not see" health_names_the_fault
test_case "Prometheus raises the alert" prometheus_raises_the_alert
test_case "the report marks the link" the_report_marks_the_link
test_case "the dashboard and the rules use real metrics" the_dashboard_and_rules_use_real_metrics
test_case "the alert ends when the link is mended" the_alert_ends
test_case "rolling back leaves BGP up" rolling_back_leaves_bgp_up
test_case "the guide can be practised on a lab" follow_page "$PAGE" "## Practise on a lab"
test_done
