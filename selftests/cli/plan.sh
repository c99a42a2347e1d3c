#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp plan, and the files that it reads.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

readonly ZOO=$ROOT/../shared/data/topologies

cat >"$TMP/net.yaml" <<'END'
version: 1
rate: 1gbit
hosts: [here, there]
switches:
  - {name: Paris, latitude: 48.85, longitude: 2.35}
  - {name: Rome, latitude: 41.9, longitude: 12.5, datapath: bpf}
links:
  - {a: here, b: Paris, delay: 0s}
  - {a: Rome, b: there, delay: 0s}
  - [Paris, Rome]
  - {a: Rome, b: Paris, rate: 500mbit}
END

cat >"$TMP/asks.yaml" <<'END'
requests:
  - {name: first, from: here, to: there, rate: 300mbit, delay: 20ms, qos: 3}
  - {name: wide, from: here, to: there, rate: 900mbit, delay: 20ms}
  - {name: quick, from: there, to: here, rate: 1mbit, delay: 5ms}
END

cat >"$TMP/net.gml" <<'END'
graph [
  node [ id 0 label "West" Latitude 0 Longitude 179 ]
  node [ id 1 label "A &amp; B" ]
  node [ id 2 label "West" Latitude 0 Longitude -179 ]
  edge [ source 0 target 1 LinkSpeedRaw 155000000.0 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 2 ]
]
END

# plan ARGUMENT...: sets OUT to the JSON.
plan() {
	assert_status 0 tpp plan --json "$@"
}

yaml_is_read() {
	plan "$TMP/net.yaml" --graph
	# The two cities are 1,106 km apart.
	assert_json "$OUT" '.nodes == 4 and .links == 3 and (.graph.links[2] |
		.rate == 1500000000 and (.delay_ns / 10000 | floor) == 552)'
}

gaps_are_filled_and_reported() {
	plan "$TMP/net.gml" --graph
	assert_json "$OUT" '[.graph.nodes[].name] == ["West", "A & B", "West#2"]'
	# One degree of the equator each, across the date line.
	assert_json "$OUT" '[.graph.links[] | .rate, .delay_ns] ==
		[155000000, 555975, 10000000000, 555975]'
	assert_json "$OUT" '.assumed | length == 6'
}

requests_are_answered() {
	plan "$TMP/net.yaml" "$TMP/asks.yaml"
	assert_json "$OUT" '.flows[0] | .route == ["here", "Paris", "Rome", "there"] and
		.bound_ns > 5520000 and .bound_ns < 20000000'
	assert_json "$OUT" '.flows[1].why | test("from here to Paris has 700mbit of its 1gbit free")'
	assert_json "$OUT" '.flows[2].why | test("even an idle path")'
	assert_json "$OUT" '.results | length == 6 and .tuneman.bandwidth == 300000000'
}

fixed_bounds_and_their_baselines() {
	plan "$TMP/net.yaml" "$TMP/asks.yaml" --servable --scheme swan-like,fixed-bounds
	assert_json "$OUT" '.unservable == 1 and .requests == 2 and
		(.results | keys == ["fixed-bounds", "swan-like"]) and
		(.flows[0].bound_ns | . > 5520000 and . <= 20000000)'
	plan powerlaw:30 --mix M4 --load 0.5 --servable --scheme tuneman,fixed-bounds,swan-like
	assert_json "$OUT" '.results | ."fixed-bounds".bandwidth > 0.9 * ."swan-like".bandwidth and
		."fixed-bounds".refused * 3 < .tuneman.refused'
}

# Both ways from a to b carry 2gbit together. The best is to refuse the three largest.
the_least_refusals_are_found() {
	local i

	cat >"$TMP/ring.yaml" <<-END
		rate: 1gbit
		delay: 0s
		switches: [a, b, c]
		links: [[a, b], [a, c], [c, b]]
	END
	for i in {1..24}; do
		echo "- {name: r$i, from: a, to: b, delay: 1s, rate: $((i > 4 ? 75 : 500))mbit}"
	done | cat <(echo requests:) - >"$TMP/many.yaml"
	plan "$TMP/ring.yaml" "$TMP/many.yaml" --least --scheme swan-like
	assert_json "$OUT" '.least_refused == 3 and .results."swan-like".refused == 20'
}

# As another editor would save it.
untidy() {
	printf '\xef\xbb\xbf\r\n'
	sed -e 's/^  /\t/' -e 's/node\|rate\|from: here/\U&/' -e 's/$/\r\n\r/' "$1"
}

untidy_files_read_the_same() {
	local name

	for name in net.yaml asks.yaml net.gml; do
		untidy "$TMP/$name" >"$TMP/untidy-$name"
	done
	assert_eq "$(tpp plan "$TMP/untidy-net.yaml" - <"$TMP/untidy-asks.yaml")" \
		"$(tpp plan "$TMP/net.yaml" "$TMP/asks.yaml")"
	assert_eq "$(tpp plan "$TMP/untidy-net.gml" --graph)" "$(tpp plan "$TMP/net.gml" --graph)"
}

# spoilt FILE EDIT WORDS
spoilt() {
	local before=()

	[[ $1 != asks.yaml ]] || before=("$TMP/net.yaml")
	sed "$2" "$TMP/$1" >"$TMP/bad"
	assert_status 1 tpp plan "${before[@]}" "$TMP/bad"
	assert_contains "$ERR" "$3"
	assert_eq "$OUT" ""
}

limits_are_kept() {
	{ echo 'graph [' && printf 'a [%.0s' {1..100000}; } >"$TMP/bad"
	assert_status 1 tpp plan "$TMP/bad"
	assert_contains "$ERR" "nested more than 16"
	{ echo 'graph [' && printf 'node [ k%d 1 ]' {1..300}; } >"$TMP/bad"
	assert_status 1 tpp plan "$TMP/bad"
	assert_contains "$ERR" "256 kinds of attribute"
	assert_status 1 tpp plan /dev/zero
	assert_contains "$ERR" "larger than 8 MiB"
	assert_status 2 tpp plan powerlaw:1001
}

the_zoo_loads_alike_in_both_formats() {
	local file

	[[ -d $ZOO ]] || skip "there are no maps in ../shared/data/topologies"
	for file in "$ZOO"/*.gml; do
		plan "$file" --graph
		assert_eq "$(jq -S '.graph.links |= (map([([.a, .b] | sort), .rate, .delay_ns]) | sort)' <<<"$OUT")" \
			"$(tpp plan "${file%.gml}.graphml" --graph --json |
				jq -S '.graph.links |= (map([([.a, .b] | sort), .rate, .delay_ns]) | sort)')"
	done
	plan "$ZOO/TataNld.gml" --mix M2 --load 0.02
	assert_json "$OUT" '.nodes == 145 and .links == 186 and .results.tuneman.admitted > 0'
	head -c 5000 "$ZOO/Abilene.graphml" >"$TMP/bad"
	assert_status 1 tpp plan "$TMP/bad"
	assert_contains "$ERR" "not valid GraphML"
}

drawn_requests_follow_the_seed() {
	local first

	plan powerlaw:30 --mix levels --load 0.8
	first=$OUT
	assert_json "$OUT" '.links == 57 and (.results | .tuneman.top_on_shortest >
		."no-reconfiguration".top_on_shortest and (.tuneman.levels | length) == 8)'
	plan powerlaw:30 --mix levels --load 0.8
	assert_eq "$OUT" "$first"
	plan powerlaw:30 --mix levels --load 0.8 --seed 2
	assert_ne "$OUT" "$first"
}

# misused WORDS ARGUMENT...
misused() {
	assert_status 2 tpp "${@:2}"
	assert_contains "$ERR" "$1"
}

test_case "our YAML is read" yaml_is_read
test_case "a map's gaps are filled and reported" gaps_are_filled_and_reported
test_case "each request gets a route or a reason" requests_are_answered
test_case "fixed bounds carry nearly all that bandwidth alone would" fixed_bounds_and_their_baselines
test_case "--least finds what every scheme must refuse" the_least_refusals_are_found
test_case "untidy files read the same" untidy_files_read_the_same
test_case "an unknown end of a link" spoilt net.yaml 's/\[Paris,/[Pariss,/' "bad:10:6: there is no node 'Pariss'; did you mean 'Paris'"
test_case "a name used twice" spoilt net.yaml 's/here, there/here, here/' "bad:3:15: two nodes"
test_case "a later version" spoilt net.yaml 's/version: 1/version: 2/' "bad:1:10: only 'version: 1'"
test_case "a place off the Earth" spoilt net.gml 's/179/190/' "node 'West' is not on Earth"
test_case "a negative speed" spoilt net.gml 's/155/-155/' "LinkSpeedRaw out of range"
test_case "broken GML" spoilt net.gml 's/id 1/id/' "bad:3: this is not valid GML"
test_case "a delay without a unit" spoilt asks.yaml 's/5ms/5/' "bad:4:"
test_case "a switch for an end" spoilt asks.yaml 's/to: here/to: Rome/' "'Rome' is a switch"
test_case "limits are kept" limits_are_kept
test_case "the Zoo loads alike in both formats" the_zoo_loads_alike_in_both_formats
test_case "drawn requests follow the seed" drawn_requests_follow_the_seed
test_case "two sources of requests" misused "not both" plan powerlaw:9 "$TMP/asks.yaml" --mix M1
test_case "a reservation without a rate" misused "--rate is missing" reserve add a --from h1 --to h2 --delay 1ms
test_case "a reservation of too high a QoS" misused --qos reserve change a --qos 8
test_case "a change of nothing" misused "say what to change" reserve change a
test_done
