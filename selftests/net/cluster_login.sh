#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# TLS, logins, and the subjects that docs/reference/cluster.md gives each role. All runs on
# the loopback of one namespace.
#
# guest: long

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"
# shellcheck source=selftests/tppd.sh
. "$ROOT/selftests/tppd.sh"

# certificate NAME [OPTION...]: self-signed unless the options say otherwise.
certificate() {
	openssl req -x509 -newkey ed25519 -nodes -days 1 -subj "/CN=$1" \
		-keyout "$TMP/$1.key" -out "$TMP/$1.pem" "${@:2}" 2>/dev/null
}

# subjects ROLE COLUMN NAME: from the manual's table, as nats-server wants them.
subjects() {
	# shellcheck disable=SC2016
	grep "^| $1 | \`" "$ROOT/docs/reference/cluster.md" | cut -d'|' -f"$2" |
		sed "s/NAME/$3/g" | tr '`' '"'
}

# user ROLE NAME
user() {
	echo "{user: $1, password: \"$1 secret\", permissions: {
		publish: [$(subjects "$1" 3 "$2")]
		subscribe: [$(subjects "$1" 4 "$2"), \"_INBOX.>\"]}}"
	printf '%s\n' "${TLS[@]}" "user: $1" "password: $1 secret" >"$TMP/$1.yaml"
}

# serve_nats PORT LINE...
serve_nats() {
	printf '%s\n' "listen: 0.0.0.0:$1" "${@:2}" >"$TMP/nats$1.conf"
	spawn ip netns exec "$NS" nats-server --config "$TMP/nats$1.conf" 2>"$TMP/nats$1.log"
	wait_for grep "Server is ready" "$TMP/nats$1.log"
}

# as ROLE ARGUMENT...
as() {
	inside tpp "${@:2}" --broker "$TMP/$1.yaml"
}

# try LINE...: listen for a moment, with that broker file.
try() {
	printf '%s\n' "$@" >"$TMP/try.yaml"
	run as try collect blue --timeout 1ms
}

assert_refused() {
	assert_eq "$STATUS" 1
	assert_match "$ERR" "$1"
	assert_lacks "$ERR" secret
}

each_role_has_what_it_needs() {
	as operator cluster wait --nodes 1
	echo "name: blue" | as operator cluster set -
	echo "{name: blue, read: standard}" | as operator cluster set -
	spawn ip netns exec "$NS" tpp collect blue --broker "$TMP/tenant.yaml" \
		--count 1 >"$TMP/out" 2>"$TMP/err"
	wait_for grep listening "$TMP/err"
	deployment blue 'aggregator: {command: [echo, "[1]"]}'
	# It ends at once, which may or may not be reported in time.
	run as tenant deploy "$TMP/blue.yaml"
	await "$JOB"
	assert_eq "$(<"$TMP/out")" "box [1]"
	says list '.rules | length' 1
	as tenant undeploy blue
	as tenant cluster topology
	assert_fails grep Violation "$TMP/nats4222.log"
}

a_tenant_keeps_to_its_name() {
	deployment red
	run as tenant deploy "$TMP/red.yaml"
	assert_refused "tpp.control.deploy.red: the broker does not permit"
	run as tenant collect red --timeout 5s
	assert_refused "tpp.collect.red: the broker does not permit"
	echo "{name: blue, registers: 4}" >"$TMP/more.yaml"
	run as tenant cluster set "$TMP/more.yaml"
	assert_refused "does not permit"
	assert_json "$(as operator cluster status --json)" \
		'(.apps | keys) == ["blue"] and .apps.blue.registers == null'
}

tls_checks_both_ends() {
	local login=("user: tenant" "password: tenant secret")

	try "${TLS[@]}" "${login[@]}"
	assert_succeeded
	try "${TLS[@]/127.0.0.1/127.0.0.2}" "${login[@]}"
	assert_refused "mismatch"
	try "${TLS[@]/ca.pem/stranger.pem}" "${login[@]}"
	assert_refused "SSL"
	try "${TLS[@]/client/stranger}" "${login[@]}"
	assert_refused "cannot connect"
	try "${TLS[@]}" "user: tenant" "password: wrong secret"
	assert_refused "Auth"
}

a_token_logs_in() {
	serve_nats 4223 'authorization { token: "a secret" }'
	try "servers: 127.0.0.1:4223" "token: a secret"
	assert_succeeded
	try "servers: 127.0.0.1:4223" "token: no secret"
	assert_refused "Auth"
	try "servers: tls://127.0.0.1:4223" "token: a secret"
	assert_refused "[Ss]ecure"
}

a_credentials_file_logs_in() {
	serve_nats 4224 "$(python3 "$ROOT/selftests/nats_operator.py" "$TMP")"
	try "servers: 127.0.0.1:4224" "credentials: $TMP/known.creds"
	assert_succeeded
	try "servers: 127.0.0.1:4224" "credentials: $TMP/unknown.creds"
	assert_refused "Auth"
}

require_command openssl python3
box_up
certificate ca
certificate stranger
for name in server client; do
	certificate $name -CA "$TMP/ca.pem" -CAkey "$TMP/ca.key" -addext subjectAltName=IP:127.0.0.1
done
TLS=("servers: tls://127.0.0.1:4222" "ca: $TMP/ca.pem" "cert: $TMP/client.pem" "key: $TMP/client.key")
serve_nats 4222 "jetstream { store_dir: \"$TMP/store\" }" \
	"tls { cert_file: \"$TMP/server.pem\", key_file: \"$TMP/server.key\", ca_file: \"$TMP/ca.pem\", verify: true }" \
	"authorization { users: [$(user controller -), $(user agent box), $(user operator -), $(user tenant blue)] }"
spawn ip netns exec "$NS" tpp-controller --broker "$TMP/controller.yaml" 2>"$TMP/controller.log"
AGGREGATORS=$(mktemp -d)
defer rm -r "$AGGREGATORS"
chmod 755 "$AGGREGATORS"
ln -s /bin/echo "$AGGREGATORS"
start_tppd "ports: [{name: a1, role: host}]" \
	"cluster: {broker: $TMP/agent.yaml, node: box, state: $TMP/state/cluster.json, aggregators: $AGGREGATORS}"

test_case "each role has the subjects that it needs" each_role_has_what_it_needs
test_case "a tenant keeps to its name" a_tenant_keeps_to_its_name
test_case "TLS checks both ends, and the password counts" tls_checks_both_ends
test_case "a token logs in, and TLS is never dropped" a_token_logs_in
test_case "a credentials file logs in" a_credentials_file_logs_in
test_done
