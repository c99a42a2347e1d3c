#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Experiments from files, their seeds, and runs that the machine cannot keep up
# with. No case needs a run to be valid, since that depends on the machine.
#
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

mkdir "$TMP/study"
printf 'bytes,share\n20000,0\n20000,1\n' >"$TMP/study/sizes.csv"
cat >"$TMP/study/net.yaml" <<'END'
rate: 20mbit
hosts: [client, server]
switches: [west, east]
links: [[client, west], {a: west, b: east, delay: 5ms}, [east, server]]
END
cat >"$TMP/study/whole.yaml" <<'END'
version: 1
parameters:
  word: {default: plain, help: what the metric counts}
  rounds: {default: 2, type: number}
topology: net.yaml
duration: 300ms
links:
  - {from: west, to: east, rate: 50%}
traffic:
  - {name: web, kind: incast, pairs: "client:server", sizes: 20000, count: $rounds}
  - {name: voice, kind: udp, pairs: "server:client", rate: 1mbit}
  - {kind: poisson, pairs: "client:server", sizes: sizes.csv, load: 0.1}
run:
  - {on: server, at: 100ms, command: echo 7 >"$TPP_SCRATCH/late"}
  - {on: hosts, background: true, command: sleep 600}
schemes:
  bare:
    lab: {datapath: none}
  stamped:
    parameters: {rounds: 3}
    run: {on: client, command: "tpp add -e 'PUSH [Switch:ID]'"}
metrics:
  - {measure: flows, of: web}
  - {measure: mean_fct_ms, of: web}
  - {measure: sent_bytes, of: voice}
  - {measure: max_util, from: west, to: east}
  - {name: late, command: cat "$TPP_SCRATCH/late"}
  - {name: letters, command: 'echo ${#word}'}
  - {name: rules, on: hosts, combine: sum, command: "(tpp list --json || echo {}) | jq '.rules | length'"}
  - {name: mbit, on: west, command: "tc -j qdisc show dev eth2 | jq '.[0].options.rate * 8e-6'"}
END
cat >"$TMP/seeds.yaml" <<'END'
topology: line:1
duration: 100ms
lab: {datapath: none}
schemes:
  one:
  two: {run: "true"}
metrics:
  - {name: seed, command: echo $TPP_SEED}
  - {name: same, command: echo 0.1}
  - {name: once, command: "[ $TPP_SEED = 3 ] && echo 8 || echo null"}
END

a_file_runs() {
	# shellcheck disable=SC2016
	assert_status 0 tpp lab run "$TMP/study/whole.yaml" --word '$(x);"' --json --plot "$TMP/plot.svg"
	assert_json "$OUT" '.experiment == "whole" and (.valid | type) == "boolean" and (.results |
		.bare.flows == 2 and .stamped.flows == 3 and .bare.rules == 0 and .stamped.rules == 1 and
		all(.[]; .late == 7 and .letters == 6 and .mbit == 10 and .sent_bytes == 37200 and
			.mean_fct_ms >= 15 and .max_util >= 0))'
	assert_contains "$(<"$TMP/plot.svg")" "west to east"
}

# Student's t for 4 and for 1 degrees of freedom is 2.7764 and 12.7062.
seeds_give_means_and_intervals() {
	assert_status 0 tpp lab run "$TMP/seeds.yaml" --seeds 5 --schemes one --json --plot "$TMP/plot.svg"
	assert_json "$OUT" '.seeds == 5 and .results == {one: {seed: 3, same: 0.1, once: 8}} and
		(.ci95.one | (.seed - 2.7764 * (0.5 | sqrt) | fabs) < 1e-4 and .same == 0 and .once == null)'
	assert_eq "$(grep -c 'class="interval"' "$TMP/plot.svg")" 2
	assert_contains "$(<"$TMP/plot.svg")" "<title>1.03676 to 4.96324</title>"
	assert_status 0 tpp lab run "$TMP/seeds.yaml" --seed 10 --seeds 2 --plot none
	assert_match "$OUT" 'seed +10\.5 \+/- 6\.4 +10\.5 \+/- 6\.4'
}

# Its flows start on time, and only then does it fall behind.
a_stalled_run_is_not_valid() {
	cat >"$TMP/stall.yaml" <<-'END'
		topology: line:1
		duration: 1s
		lab: {datapath: none}
		traffic: {kind: udp, pairs: "h1:h2", rate: 5mbit}
		schemes:
		  stalled: {run: {at: 100ms, command: kill -s STOP $PPID; sleep 0.4; kill -s CONT $PPID}}
		metrics: [delivered]
	END
	spawn tpp lab run "$TMP/stall.yaml" --json --plot "$TMP/plot.svg" >"$TMP/out" 2>"$TMP/err"
	wait_for -t 60 test -s "$TMP/out"
	await "$JOB"
	assert_json "$(<"$TMP/out")" '.valid == false and (.runs[0].why | test("late|stalled"))'
	assert_contains "$(<"$TMP/err")" "stalled, seed 1: the figures are not valid"
	assert_contains "$(<"$TMP/plot.svg")" "NOT VALID"
}

traffic_that_falls_behind_is_not_valid() {
	lab_up line:1 --datapath none
	assert_status 0 tpp lab traffic --name "$LAB" udp --pairs h1:h2 --rate 100gbit --payload 1 \
		--duration 1ms --grace 100ms --json
	assert_json "$OUT" '.valid == false'
	assert_contains "$ERR" "the figures are not valid"
}

# spoilt EDIT WORDS: it is refused before its first command has run.
spoilt() {
	sed -e "$1" -e "s|^run:|&\n  - touch $TMP/ran|" "$TMP/study/whole.yaml" >"$TMP/study/bad.yaml"
	assert_status 1 tpp lab run "$TMP/study/bad.yaml" --plot none
	assert_contains "$ERR" "$2"
	[[ ! -e $TMP/ran ]]
}

mistakes_are_found_first() {
	spoilt 's/^duration/duraton/' "bad.yaml:6: unknown key 'duraton'; did you mean 'duration'"
	spoilt 's/on: client/on: nobody/' "bad.yaml:22: the topology has no node 'nobody'"
	spoilt 's/rate: 1mbit/rate: fast/' "bad.yaml:11: --rate"
	spoilt 's/kind: udp/kind: bulk/' "bad.yaml:11: bulk traffic takes no --rate"
	spoilt 's/from: west, to: east, rate/from: client, to: east, rate/' "bad.yaml:8: no link leads"
	spoilt 's/of: voice/of: video/' "no traffic is named 'video'"
	spoilt 's/{rounds: 3}/{rounds: many}/' "must be a number"
	spoilt 's/  word:/  seed:/' "--seed is an option already"
	spoilt 's/ combine: sum,//' "runs on 2 nodes"
	spoilt 's/name: late/name: flows/' "two metrics are named 'flows'"
	spoilt 's/  stamped:/&\n    needs: [no-such-program]/' "the scheme stamped needs no-such-program"
	spoilt 's/load: 0.1/&, start: 1s/' "the run has ended by then"
}

a_failing_command_fails_the_run() {
	sed 's/"true"/{on: h1, command: "echo no luck; false"}/' "$TMP/seeds.yaml" >"$TMP/bad.yaml"
	assert_status 1 tpp lab run "$TMP/bad.yaml" --schemes two --plot none
	assert_contains "$ERR" $'bad.yaml:6: sh failed on h1:\nno luck'
	sed 's/echo 0.1/echo 5 ms/' "$TMP/seeds.yaml" >"$TMP/bad.yaml"
	assert_status 1 tpp lab run "$TMP/bad.yaml" --plot none
	assert_contains "$ERR" "bad.yaml:9: the command of same must end with a line that is a number"
}

# With no lab to be had either, only a check that comes first can say this.
a_missing_server_is_named_first() {
	mkdir "$TMP/bin"
	cp "$(command -v tpp)" "$TMP/bin"
	for program in ip tc tppd; do ln -s /bin/false "$TMP/bin/$program"; done
	[[ ! -e /usr/sbin/nats-server ]] || skip "nats-server is installed"
	assert_status 1 env PATH="$TMP/bin" "$TMP/bin/tpp" lab run baatdaat --datapath bpf
	assert_contains "$ERR" "nats-server is neither"
}

built_in_files_can_be_copied() {
	tpp lab run asymmetry --print >"$TMP/mine.yaml"
	assert_status 0 tpp lab run "$TMP/mine.yaml" --check --load 0.3
	assert_status 2 tpp lab run asymmetry --check --gap soon
	assert_status 2 tpp lab run rcp --print
}

require_root
test_case "a file's topology, traffic, commands and metrics are run" a_file_runs
test_case "seeds give means and intervals" seeds_give_means_and_intervals
test_case "a run that stalls is not valid" a_stalled_run_is_not_valid
test_case "traffic that falls behind is not valid" traffic_that_falls_behind_is_not_valid
test_case "mistakes are found before anything runs" mistakes_are_found_first
test_case "a failing command fails the run" a_failing_command_fails_the_run
test_case "a missing server is named before anything runs" a_missing_server_is_named_first
test_case "built-in files can be copied" built_in_files_can_be_copied
test_done
