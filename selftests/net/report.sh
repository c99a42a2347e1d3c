#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# tpp report, from live results and from a store:  h1 - s1 - s2 - h2
# Bursts from h1 overflow s1's queue towards s2.
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

PAGE=$TMP/report.html

# The page's text as a parser sees it, then its tags and what it would fetch.
read_page() {
	python3 - "$PAGE" <<'PYTHON'
import html.parser, sys

class Reader(html.parser.HTMLParser):
    def handle_starttag(self, tag, attrs):
        print("tag", tag, *(f"fetch {v}" for k, v in attrs if k in ("src", "href")))
    def handle_data(self, data):
        print("text", data.strip())

Reader().feed(open(sys.argv[1], encoding="utf-8").read())
PYTHON
}

# tells_the_story ARGUMENT...: a condition for wait_for.
tells_the_story() {
	tpp report --json --output "$PAGE" "$@" | tee /dev/stderr | jq -e "
		any(.queues[]; .switch == 1 and .port == 2 and .peak > 16384 and .load > 0) and
		any(.bursts[]; .switch == 1 and .flows[0].dport == 7000) and
		any(.drops[]; .switch == 1 and .port == 2 and .reason == \"QDISC_DROP\")"
}

# page_tells_it ARGUMENT...
page_tells_it() {
	local page

	wait_for -t 30 tells_the_story --title '<script>"A" & B</script>' "$@"
	page=$(read_page)
	assert_contains "$page" 'text <script>"A" & B</script>'
	assert_lacks "$page" "tag script"
	assert_lacks "$page" "fetch"
	assert_eq "$(grep -c '^tag svg' <<<"$page")" 3
	assert_match "$page" "text $(addr h1) to s1: load [0-9]+%"
	assert_match "$page" "text s1:(2|eth2) to s2: load [0-9]+%"
	assert_match "$page" "text s2:(2|eth2) to $(addr h2): load [0-9]+%"
	assert_match "$page" "% udp $(addr h1):[0-9]+ > $(addr h2):7000"
	assert_contains "$page" "text QDISC_DROP"
}

from_a_lab() {
	page_tells_it --lab "$LAB" --duration 400ms
	assert_contains "$(read_page)" "text s1:eth2 to s2: load"
	assert_contains "$(read_page)" "text The links were not checked"
}

from_a_store() {
	start_collector main
	join_collector h2 "$TMP/main.sock"
	join_collector s1 "$TMP/main.sock"
	page_tells_it --store "$TPP_STORE" --capacity 100mbit
	tpp report --since 1h --output "$PAGE"
	assert_match "$(read_page)" "text s1:(2|eth2) to s2: load -"
	assert_status 1 tpp report --since 1h --filter '-p tcp' --output "$PAGE"
}

marks_the_fault() {
	tpp report --lab "$LAB" --duration 100ms --health --output "$PAGE" &&
		read_page | grep -E '^text s(1:eth2 to s2:eth1|2:eth1 to s1:eth2): mtu'
}

probes_for_faults() {
	defer on s2 ip link set eth1 mtu 1500
	on s2 ip link set eth1 mtu 1400
	wait_for -t 90 marks_the_fault
}

failures_leave_the_old_page() {
	echo old >"$PAGE"
	assert_status 1 on h1 tpp report --duration 20ms --output "$PAGE"
	assert_contains "$ERR" "tpp add -e"
	assert_status 1 tpp report --store "$TMP/missing.db" --output "$PAGE"
	assert_status 2 tpp report --since 1h --lab "$LAB" --output "$PAGE"
	assert_eq "$(<"$PAGE")" old
	assert_status 1 tpp report --lab "$LAB" --duration 1h --output "$TMP/missing/page"
	assert_contains "$ERR" "cannot write"
}

a_full_disk_is_an_error() {
	mkdir "$TMP/small"
	mount -t tmpfs -o size=4k tmpfs "$TMP/small"
	defer umount "$TMP/small"
	echo old >"$TMP/small/page"
	assert_status 1 tpp report --store "$TPP_STORE" --output "$TMP/small/page"
	assert_contains "$ERR" "No space left"
	assert_eq "$(cat "$TMP"/small/*)" old
}

lab_up line:2 --queue 32kb
on s1 tpp switch set --drop-rate 100 >/dev/null
on h1 tpp add -e 'PUSH [Link:ID]; PUSH [Queue:QueueOccupancy]' >/dev/null
spawn tpp lab traffic --name "$LAB" udp --pairs h1:h2 --port 7000 --rate 5mbit --burst 60 \
	--duration 120 >/dev/null
test_case "a page from live results" from_a_lab
test_case "a page from a collector's store" from_a_store
test_case "failures leave the old page" failures_leave_the_old_page
test_case "a full disk is an error" a_full_disk_is_an_error
test_case "--health finds a faulty link and marks it" probes_for_faults
test_done
