#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What release 0.1's programs stored opens whole in today's.

# shellcheck source=selftests/release.sh
. "$(dirname "$0")/../release.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"
# shellcheck source=selftests/clickhouse.sh
. "$ROOT/selftests/clickhouse.sh"

readonly START=$((EPOCHSECONDS - 600))
readonly WATCH='watch: [{name: intended, check: path, path: 1 3 2}]'
# Of each section, the keys that can be loaded on a host with one port.
readonly SETTINGS=(
	'entry_stats: true' 'tcp_room: 60' 'reply_rate: 5000' 'drop_rate: 10'
	'builtin: {users: [nobody], groups: [0], traffic: [-p udp], max_priority: 4}'
	'te: {policy: letflow, gap: 2ms, large_dscp: [8]}'
	"log: {path: $TMP/log.json, rate: 10, max_size: 1mb}"
	"collector: {socket: $TMP/none.sock, name: h1, histories: false, sketch_interval: 5s, buffer: 1mb}"
	'metrics: {address: 127.0.0.1, port: 9667, queues: 8, threshold: 32kb}'
	'rules:'
	'  - {program: "PUSH [Switch:ID]", filter: -p tcp --dport 1, sample: 10, interval: 1s,'
	'     priority: 2, app: lab, hops: 4, wide: true, echo: true, carrier: udp}'
	'  - {program: "PUSH [Switch:ID]", filter: -p udp --dport 2, carrier: ethernet}'
	'  - {filter: -p tcp --dport 3, rate: {alpha: 1}}'
	'  - {filter: -p tcp --dport 4, balance: {policy: conga, gap: 1ms}}'
	'  - {filter: -p tcp --dport 5, app: lab, route: {ports: [2]}}'
)

# Histories

# feed_old SOCKET NAME COUNT FLOWS [SECONDS]: as an agent of release 0.1 sends them.
feed_old() {
	"$OLD/build/selftests/collector/feed" "$@"
}

# queries PROGRAM
queries() {
	local tpp=("${COLLECTOR_PREFIX[@]}" "$1") until=@$((START + 1))

	"${tpp[@]}" history --json --until "$until" --all
	"${tpp[@]}" history --json --until "$until" --alerts --path '1 4 .' --filter '-p udp'
	"${tpp[@]}" history --json --sql "SELECT * FROM histories
		WHERE time < $((START + 1))000000000 ORDER BY time LIMIT 20"
	"${tpp[@]}" history --json --sql "SELECT * FROM hops
		WHERE time < $((START + 1))000000000 ORDER BY time, hop LIMIT 20"
	"${tpp[@]}" sketch --json --since 2h
}

# Today's tpp reads the store as it was left, and again once today's collector has
# had the chance to convert it.
histories_open() {
	local before

	PATH=$OLD_BIN:$PATH start_collector "$1-old" "$WATCH"
	[[ /proc/$COLLECTOR/exe -ef $OLD_BIN/tpp-collector ]]
	feed_old "$TMP/$1-old.sock" early 400 80 "$START"
	PATH=$OLD_BIN:$PATH wait_for sender_holds early '.stored == 400'
	stop "$COLLECTOR" "$2"
	before=$(queries "$OLD_BIN/tpp")
	assert_same_values 10000 "$before" "$(queries tpp)"

	start_collector "$1-new" "$WATCH"
	assert_same_values 10000 "$before" "$(queries tpp)"
	feed_old "$TMP/$1-new.sock" late 100 10
	wait_for sender_holds late '.stored == 100 and .lost == 0'
	sender_holds early '.stored == 400 and .lost == 0'
	holds 'length == 500' --all
	holds 'length == 100' --all --drops --until "@$((START + 1))"
	holds 'all(.path_names[].name == null)' --all
	assert_eq "$(sql 'SELECT count(*) FROM names')" 0

	# Nothing that release 0.1 needs has changed, so there is a way back.
	stop "$COLLECTOR"
	assert_same_values 10000 "$before" "$(queries "$OLD_BIN/tpp")"
	PATH=$OLD_BIN:$PATH start_collector "$1-back"
	feed_old "$TMP/$1-back.sock" back 100 10
	wait_for sender_holds back '.stored == 100'
}

_pinged() {
	pings 1 "$H2" && holds "any($1)" --last 3
}

# s1 stays at release 0.1, and the collector is upgraded last.
agents_and_collectors_mix() {
	TPP_STORE=$TMP/mixed.db
	old_lab_up line:2
	echo "collector: {socket: $TMP/mixed.sock}" >>"$(node_field h2 config)"
	upgrade s2
	upgrade h2
	PATH=$OLD_BIN:$PATH start_collector mixed
	old h1 add --filter '-p icmp' -e 'PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]'
	wait_for _pinged '.path == [1, 2]'
	wait_for grep 'upgrade collectors first' "$TMP/mixed.log"
	stop "$COLLECTOR"
	start_collector mixed
	wait_for -t 30 _pinged "[.path_names[].name] == [null, \"s2:$(dev s2 h2)\"]"
	assert_json "$(on h2 tpp exec "$(addr h1)" --json -e 'PUSH [Switch:ID]')" \
		'.hop_names[1] == null and .flags == []'
}

# Killed, the collector leaves its last rows in the write-ahead log.
sqlite_opens() {
	histories_open sqlite KILL
}

clickhouse_opens() {
	clickhouse_up
	TPP_STORE=$URL COLLECTOR_PREFIX=(ip netns exec "$NS")
	histories_open clickhouse TERM
}

# Models

# answers PROGRAM MODEL
answers() {
	"$1" predict show "$2" --json
	"$1" predict ask "$2" 10.0.0.1 10.0.0.2 --dport 80 --json
	"$1" predict ask "$2" fd00::9 fd00::2 --proto udp --dport 53 --json
	"$1" predict ask "$2" 10.9.9.9 10.8.8.8 --dport 9 --json
}

a_model_opens() {
	local minute at

	cd "$TMP"
	{
		echo ts,td,sa,da,sp,dp,pr,ibyt
		for minute in {10..29}; do
			at="2024-02-29 23:$minute"
			echo "$at:00,2.500,10.0.0.1,10.0.0.2,400$minute,80,TCP,10000"
			echo "$at:30,1.000,fd00::1,fd00::2,500$minute,53,UDP,100"
		done
	} >flows.csv
	"$OLD_BIN/tpp" predict train model flows.csv --classes 100,1kbit,1mbit
	assert_same_values 15 "$(answers "$OLD_BIN/tpp" model)" "$(answers tpp model)"
	assert_json "$(tpp predict ask model 10.0.0.1 10.0.0.2 --dport 80 --json)" '.rate == 32000'
	tpp-controller --check --broker "$OLD/tools/system/examples/broker.yaml" --model model
	assert_json "$(tpp predict train model flows.csv --json)" '.records == 80'
	assert_json "$(tpp predict show model --json)" '.version == 2 and .records == 80'
	assert_json "$(tpp predict ask model 10.0.0.1 10.0.0.2 --dport 80 --json)" '.rate == 32000'
}

# Agents

# settings PROGRAM NODE: all that it has been told.
settings() {
	local command

	for command in status {port,prefix,app,rate,balance,route}' list' 'te show' list; do
		# shellcheck disable=SC2086 # a verb is a word of its own
		on "$2" "$1" $command --json
	done | jq 'del(.version) | if .rules | type == "array" then .rules |= sort_by(.id) else . end'
}

a_configuration_loads() {
	local before

	old_lab_up line:1
	add_config h1 "${SETTINGS[@]}"
	before=$(settings "$OLD_BIN/tpp" h1)
	assert_json "$(old h1 status --json)" '.rules == 5 and .tcp_room == 60'
	upgrade h1
	assert_same_values 100 "$before" "$(settings tpp h1)"
	listening h1 9667
}

saved_rules_return() {
	local before

	old_lab_up line:1
	# Under another file, a client's changes to the same settings would lapse.
	cp "$(node_field h1 config)"{.old,}
	on h1 ip link add spare type veth
	old h1 switch set --id 7 --tcp-room 40
	old h1 port set spare --role edge --number 9 --capacity 1gbit
	old h1 prefix add 192.0.2.0/24
	old h1 te set --policy letflow
	old h1 app set demo --id 5 --read standard --users nobody --traffic '-p udp'
	old h1 add -e 'PUSH [Switch:Clock]'
	old h1 add --app demo --priority 3 --sample 4 --echo --filter '-o eth0 -p udp' -e "$PROGRAM"
	old h1 add --filter '-p icmp' -e 'PUSH [Switch:ID]'
	old h1 add --filter '-p tcp --dport 1' --carrier ethernet --interval 1s -e 'PUSH [Switch:ID]'
	old h1 rate add --filter '-p tcp --dport 2' --alpha 1
	old h1 balance add --filter '-p tcp --dport 3' --policy letflow --gap 3ms
	old h1 route add --filter '-p tcp --dport 4' --ports 2
	old h1 del 1
	before=$(settings "$OLD_BIN/tpp" h1)

	upgrade h1
	assert_same_values 100 "$before" "$(settings tpp h1)"
	# What today's agent then saves holds them too.
	on h1 tpp prefix add 198.51.100.0/24
	on h1 tpp prefix del 198.51.100.0/24
	stop_agent h1 USR2
	start_agent h1
	assert_same_values 100 "$before" "$(settings tpp h1)"
	watch_one h2 pings 1 "$H2"
	assert_json "$OUT" '.proto == "icmp" and .hops == [{"Switch:ID": 1}]'
}

need_release
test_case "an SQLite store gives the same answers, and takes more" sqlite_opens
test_case "so does one in ClickHouse" clickhouse_opens
test_case "old and new agents and collectors work together" agents_and_collectors_mix
test_case "a model gives the same answers, and learns on" a_model_opens
test_case "a configuration file has the same effect" a_configuration_loads
test_case "what clients added comes back after an upgrade" saved_rules_return
test_done
