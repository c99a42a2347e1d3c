#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The installed services under systemd:  this guest - h2

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../../lib.sh"
# shellcheck source=selftests/packages/installed/system.sh
. "$(dirname "$0")/system.sh"

readonly ETC=$SYSTEM/root/etc/tpp SERVICES=(tppd tpp-controller tpp-collector)

# property UNIT NAME
property() {
	inside systemctl show --value -p "$2" "$1"
}

has_logged() {
	inside journalctl -q -u "$1" | grep "$2"
}

installing_starts_nothing() {
	install_packages 'tpp_*' 'tpp-co*r_*' 'libtpp0_*' 'libtpp-dev_*'
	assert_eq "$(inside systemctl is-active "${SERVICES[@]}" | sort -u)" inactive
	assert_eq "$(inside systemctl is-enabled "${SERVICES[@]}" | sort -u)" enabled
	assert_lacks "$(tc qdisc show; bpftool net show)" tpp
}

the_demo_runs() {
	assert_status 0 inside tpp-demo
	assert_match "$OUT" 'Queue:QueueOccupancy +2 '
}

exposure_is_low() {
	local name

	for name in "${SERVICES[@]}"; do
		assert_status 0 inside systemd-analyze security --threshold=30 "$name"
		note "${OUT##*for }"
	done
}

configure() {
	local samples=$SYSTEM/root/usr/share/doc/tpp/examples

	mkdir -p "$ETC"
	cp "$samples/"{broker,collector}.yaml "$ETC"
	cp "$ETC/broker.yaml" "$ETC/controller.yaml"
	cat >"$ETC/tppd.yaml" <<-END
		ports: [{name: near, role: host}]
		prefixes: [10.0.0.0/8]
		collector: {}
		cluster: {broker: /etc/tpp/broker.yaml, node: near}
		te: {policy: letflow}
		drop_rate: 10
	END
	ip netns add far
	ip link add near up type veth peer name eth0 netns far
	ip addr add 10.0.0.1/24 dev near
	ip -n far addr add 10.0.0.2/24 dev eth0
	ip -n far link set eth0 up
	cat >"$TMP/far.yaml" <<-END
		ports: [{name: eth0, role: host}]
		prefixes: [10.0.0.0/8]
		rules: [{program: "PUSH [Switch:ID]"}]
	END
	spawn ip netns exec far tppd --config "$TMP/far.yaml" 2>/dev/null
	spawn "$TPP_VM_CACHE/nats/usr/sbin/nats-server" -a 127.0.0.1 -js -sd "$TMP/nats" 2>/dev/null
	spawn ip netns exec far ping -q -i 0.2 -w 3000 10.0.0.1 >/dev/null
}

has_a_history() {
	[[ $(inside tpp history --last 1) == *10.0.0.2* ]]
}

they_start_and_work() {
	inside systemctl start "${SERVICES[@]}" || { inside journalctl -q -n 40 && false; }
	wait_for has_a_history
	inside tpp cluster wait --nodes 1 --timeout "$(scaled 10)"
	inside tpp add -e 'PUSH [Switch:Clock]'
	assert_fails has_logged tppd 'cannot\|warning'
}

# The controller does so by starting again.
has_reloaded() {
	inside journalctl -q -u "$1" | sed -n '/: reload/,$p' | grep ': reloaded\|: ready'
}

# reloads UNIT FILE
reloads() {
	local pid

	pid=$(property "$1" MainPID)
	inside systemctl reload "$1"
	wait_for has_reloaded "$1"
	cp "$ETC/$2" "$TMP/good"
	defer cp "$TMP/good" "$ETC/$2"
	echo "nonsense: 1" >>"$ETC/$2"
	assert_fails inside systemctl reload "$1"
	wait_for has_logged "$1" "$2:[0-9]*:1:"
	assert_eq "$(property "$1" MainPID)" "$pid"
}

# is_back UNIT PID
is_back() {
	[[ $(property "$1" SubState) == running && $(property "$1" MainPID) != "$2" ]]
}

# comes_back UNIT SIGNAL
comes_back() {
	local pid

	pid=$(property "$1" MainPID)
	assert_gt "$pid" 0 "its process"
	inside kill -s "$2" "$pid"
	wait_for -t 30 is_back "$1" "$pid"
}

# Each was stopped, and so fed the watchdog no more.
hung_ones_come_back() {
	local name
	local -A pids

	for name in "${SERVICES[@]}"; do
		assert_eq "$(property "$name" NRestarts)" 1 "restarts of $name"
		pids[$name]=$(property "$name" MainPID)
		assert_gt "${pids[$name]}" 0 "its process"
		inside kill -s STOP "${pids[$name]}"
	done
	for name in "${SERVICES[@]}"; do
		wait_for -t 30 is_back "$name" "${pids[$name]}"
		has_logged "$name" 'Watchdog timeout'
	done
}

hooks() {
	bpftool net show dev near | grep -c tpp_ || true
}

an_upgrade_keeps_the_rules() {
	install_packages 'tpp_*'
	wait_for has_logged tppd "leaving the datapath in place"
	assert_contains "$(inside tpp list)" Switch:Clock
	assert_le "$(find /sys/fs/bpf/tpp -type f | wc -l)" 3 pins
}

they_stop() {
	inside systemctl stop "${SERVICES[@]}"
	assert_eq "$(inside systemctl is-failed "${SERVICES[@]}" | sort -u)" inactive
	assert_eq "$(hooks)" 0
	assert_eq "$(find /sys/fs/bpf/tpp -type f)" ""
	assert_eq "$(bpftool prog show | grep -c 'name tpp_in ' || true)" 1 "programs, with the far end's"
}

a_bad_file_stops_the_start() {
	echo "nonsense: 1" >>"$ETC/tppd.yaml"
	assert_fails inside systemctl start tppd
	assert_eq "$(hooks)" 0
}

boot_system
test_case "installing starts nothing, and touches no interface" installing_starts_nothing
test_case "the installed demo runs" the_demo_runs
test_case "each unit's exposure is at most 3.0" exposure_is_low
configure
test_case "configured, they start and work together" they_start_and_work
test_case "tppd reloads, but not a bad file" reloads tppd tppd.yaml
test_case "so does the controller" reloads tpp-controller controller.yaml
test_case "and the collector" reloads tpp-collector collector.yaml
for service in "${SERVICES[@]}"; do
	test_case "$service comes back after a crash" comes_back "$service" KILL
done
test_case "the watchdog restarts each when it hangs" hung_ones_come_back
test_case "an upgrade leaves the datapath at work, and keeps the rules" an_upgrade_keeps_the_rules
test_case "they stop, and leave no hook" they_stop
test_case "a bad file stops the start" a_bad_file_stops_the_start
test_done
