#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The client of ClickHouse, against a mock: TLS, and what Debian's server never does.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

# start_mock NAME [CERTIFICATE KEY]: its requests are in $TMP/NAME. Sets PORT.
start_mock() {
	spawn python3 "$ROOT/selftests/collector/mock_clickhouse.py" "${@:2}" >"$TMP/$1" 2>"$TMP/$1.err"
	wait_for -t 30 grep '^[0-9]' "$TMP/$1"
	PORT=$(head -n 1 "$TMP/$1")
}

rows_arrive() {
	holds 'map(.n) == ["one", "__exception__", "last"]' --sql rows
}

# ends_early STATEMENT MESSAGE
ends_early() {
	assert_status 1 tpp history --json --sql "$1"
	assert_eq "$(jq -r .n <<<"$OUT")" one
	assert_contains "$ERR" "$2"
}

late_errors_are_told() {
	local statement

	for statement in "plain error" "tagged error" "error in a row" "untagged error"; do
		ends_early "$statement" "says: Code: 395. DB::Exception: it went wrong"
	done
	ends_early "half an error" "broke off its answer"
	ends_early cut "does not answer"
}

silence_ends() {
	assert_status 1 timeout "$(scaled 60)" tpp history --sql silence --timeout 1s
	assert_contains "$ERR" "does not answer"
}

nothing_diverts_a_request() {
	start_mock proxy
	export {http,https,all}_proxy="http://127.0.0.1:$PORT" no_proxy='' NO_PROXY=''
	rows_arrive
	assert_eq "$(<"$TMP/proxy")" "$PORT"
	assert_status 1 tpp history --sql redirect
	assert_contains "$ERR" "HTTP status 307"
	assert_lacks "$(<"$TMP/plain")" /elsewhere
}

the_login_is_sent() {
	TPP_CLICKHOUSE_PASSWORD="it's secret" rows_arrive
	assert_contains "$(tail -n 1 "$TMP/plain")" " default it's secret rows"
	TPP_CLICKHOUSE_USER=$'two\nlines' assert_status 1 tpp history
	assert_contains "$ERR" "line break"
}

tls_checks_the_server() {
	require_command openssl
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=mock \
		-addext subjectAltName=IP:127.0.0.1 -keyout "$TMP/key" -out "$TMP/certificate"
	start_mock tls "$TMP/certificate" "$TMP/key"
	TPP_STORE=https://127.0.0.1:$PORT/secure
	assert_status 1 tpp history
	assert_contains "$ERR" certificate
	export TPP_CLICKHOUSE_CA=$TMP/certificate
	assert_status 1 tpp history --store "https://localhost:$PORT"
	assert_contains "$ERR" "host name"
	assert_eq "$(<"$TMP/tls")" "$PORT"

	rows_arrive
	start_collector secure
	feed "$TMP/secure.sock" made-up 20000 10
	wait_for grep "database=secure .* INSERT INTO senders" "$TMP/tls"
	assert_lacks "$(<"$TMP/secure.log")" lost
}

check_url() {
	echo "store: '$1'" >"$TMP/url.yaml"
	tpp-collector --check --config "$TMP/url.yaml"
}

urls_are_checked() {
	local url

	for url in http://localhost 'HTTP://[::1]:1/a_1' https://localhost/; do
		check_url "$url"
	done
	for url in ftp://localhost file:///tmp http:// http:///tpp http://localhost:0 \
		http://localhost:65536 'http://localhost/?a=b'; do
		assert_fails check_url "$url"
		assert_contains "$ERR" "write ClickHouse's address as" "$url"
	done
	assert_fails check_url https://me:secret@localhost
	assert_contains "$ERR" "keep the login out"
}

libcurl_stays_out() {
	assert_lacks "$(ldd "$BUILD"/bin/{tpp,tppd} "$BUILD/lib/libtpp.so")" libcurl
}

require_command python3
start_mock plain
TPP_STORE=http://127.0.0.1:$PORT
test_case "rows arrive whole, even one that looks like a marker" rows_arrive
test_case "an error after the first rows is told, and is never a row" late_errors_are_told
test_case "a silent server is given up" silence_ends
test_case "neither a proxy nor a redirect is followed" nothing_diverts_a_request
test_case "the login is sent, unless it would break its header" the_login_is_sent
test_case "https works, with a trusted certificate of the right name only" tls_checks_the_server
test_case "a URL of another form is refused" urls_are_checked
test_case "tpp, tppd and libtpp start without libcurl" libcurl_stays_out
test_done
