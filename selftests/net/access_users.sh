#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What tppd lets ordinary users do:  h1 - s1 - s2 - h2
# guest: 6.1 act only as their own|see only their own

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/access.sh
. "$ROOT/selftests/access.sh"

ID='PUSH [Switch:ID]'
REG='[Link:AppSpecific_0]'
POLICY="builtin: {users: [$ALICE, $BOB], traffic: ['-p udp --dport 7000:7099']}
apps:
- {name: red, id: 2, app_id: 0xfedcba9876543210, users: [$ALICE], max_priority: 5,
   traffic: ['-p udp --dport 5000:5099', '-p tcp -d fd00::/64'],
   read: [standard, 'Link:AppSpecific_0'], write: ['Link:AppSpecific_0']}
- {name: blue, id: 3, groups: [$OPS], traffic: all, read: ['Switch:ID'],
   write: ['Link:AppSpecific_1', 'PacketMetadata:OutputPort']}"

verdicts() {
	grep -c 'reloaded\|reload failed' "$(node_field "$1" log)" || true
}

verdicts_pass() {
	(($(verdicts "$1") > $2))
}

# set_policy NODE TEXT: in place of the lab's applications. Sets LOG.
set_policy() {
	local config before

	config=$(node_field "$1" config) before=$(verdicts "$1")
	sed -i '/^\(builtin\|apps\):/,$d' "$config"
	echo "$2" >>"$config"
	kill -s HUP "$(node_field "$1" pid)"
	wait_for verdicts_pass "$1" "$before"
	LOG=$(tail -n 3 "$(node_field "$1" log)")
}

rules() {
	on h1 tpp list --json | jq -c "[.rules[].$1]"
}

remove_rules() {
	local id

	for id in $(rules id | jq '.[]'); do
		on h1 tpp del "$id"
	done
}

shows_the_policy() {
	assert_json "$(as "$EVE" h1 tpp app list --json)" "
		.builtin.users == [$ALICE, $BOB] and .apps[1].groups == [$OPS] and
		(.apps[0] | .name == \"red\" and .app_id == \"0xfedcba9876543210\" and
			.source == \"file\" and .max_priority == 5 and
			.traffic[1] == \"-p tcp -d fd00::/64\")"
}

sets_the_policy() {
	defer on h1 tpp app del green
	on h1 tpp app set green --id 9 --read Switch:ID --users root,"$BOB" --app-id 77
	on h1 tpp app set green --traffic '-p tcp' --traffic all --max-priority 3
	assert_json "$(on h1 tpp app list --json)" ".apps[2] | .users == [0, $BOB] and
		.read == [\"Switch:ID\"] and .app_id == \"0x4d\" and .source == \"client\" and
		.traffic == [\"-p tcp\", \"all\"] and .max_priority == 3"
	on h1 tpp app set green --users ''
	refused "may not act as application 'green'" as "$BOB" h1 tpp add --app green -e "$ID"
	assert_status 2 on h1 tpp app set green --users no-such-user
	assert_contains "$ERR" "no user 'no-such-user'"
	refused "--dport" on h1 tpp app set green --traffic '-p tcp --dprot 1'
	refused "'red' has app_id" on h1 tpp app set green --app-id 0xfedcba9876543210
	refused "belongs to application 'red'" on h1 tpp app set green --read Link:AppSpecific_0
	refused "fixed" on h1 tpp app set builtin --write Link:AppSpecific_9
	refused "needs root" as "$ALICE" h1 tpp app set red --users "$ALICE,$EVE"
	refused "needs root" as "$ALICE" h1 tpp switch set --writes on
}

strangers_are_refused() {
	local dst

	for dst in "${DSTS[@]}"; do
		refused "user $EVE may not act as application 'builtin'" as "$EVE" h1 tpp trace "$dst"
		refused "may not act as application 'red'" as "$BOB" h1 tpp exec "$dst" --app red -e "$ID"
	done
	refused "may not act as application 'blue'" as "$ALICE" h1 tpp add --app blue -e "$ID"
	refused "read no results" as "$EVE" h1 tpp watch --timeout 1s
	assert_eq "$(counter s1 executed)" 0
}

users_trace_and_exec() {
	local dst

	for dst in "${DSTS[@]}"; do
		assert_json "$(as "$BOB" h1 tpp trace "$dst" --count 1 --json)" \
			'.paths[0] | .received == 1 and [.hops[]["Switch:ID"]] == [1, 2]'
		assert_json "$(as "$ALICE" h1 tpp exec "$dst" --app red --json -e "STORE $REG, 7")" \
			'.write == "done"'
		assert_json "$(as "$ALICE" h1 tpp exec "$dst" --app red --switch 2,1 --reflect --json \
			-e "PUSH $REG")" '[.hops[][]] == [7, 7]'
	done
	# blue may write its register, but not read it.
	assert_json "$(as "$EVE:$OPS" h1 tpp exec "$dst" --app blue --json \
		-e 'STORE [Link:AppSpecific_1], 7')" '.write == "done"'
	assert_eq "$(counter h1 drop_unprivileged)" 0
}

programs_are_checked() {
	local executed

	executed=$(counter s1 executed)
	refused "instruction 2, PUSH [Link:MTU]: the application has no read grant on Link:MTU" \
		as "$EVE:$OPS" h1 tpp add --app blue -e "$ID; PUSH [Link:MTU]"
	refused "no write grant on Link:AppSpecific_1" \
		as "$ALICE" h1 tpp exec "${DSTS[0]}" --app red -e 'STORE [Link:AppSpecific_1], 1'
	refused "instruction 2, PUSH $REG: there is no read grant on Link:AppSpecific_0, which belongs to application 'red'" \
		as "$BOB" h1 tpp exec "${DSTS[1]}" -e "$ID; PUSH $REG"
	refused "belongs to application 'red'" on h1 tpp add -e "PUSH $REG"
	refused "none of this host's prefixes" as "$BOB" h1 tpp exec 127.0.0.1 -e "$ID"
	assert_eq "$(counter s1 executed)" "$executed"
}

replies_go_only_to_the_asker() {
	local dst

	user "$ALICE" h1
	spawn "${USER_COMMAND[@]}" forge listen 7050
	wait_for listening h1 7050
	for dst in "${DSTS[@]}"; do
		refused "no UDP socket on port 7050" as "$BOB" h1 forge borrow "$dst" 7050
		refused "no UDP socket on port 7051" as "$BOB" h1 forge borrow "$dst" 7051
		as "$ALICE" h1 forge borrow "$dst" 7050
	done
}

routes_need_a_grant() {
	refused "no write grant on PacketMetadata:OutputPort" \
		as "$BOB" h1 tpp exec "${DSTS[0]}" -e ".route 2; $ID"
	refused "no write grant on PacketMetadata:OutputPort" \
		as "$ALICE" h1 tpp exec "${DSTS[1]}" --app red -e ".route 2; $ID"
	as "$EVE:$OPS" h1 tpp exec "${DSTS[0]}" --app blue -e ".route 2; $ID"
}

claims_are_bounded() {
	local add=(as "$ALICE" h1 tpp add -e "$ID") filter

	defer remove_rules
	"${add[@]}" --app red --filter '-p udp --dport 5001 -d 10.0.0.2' --priority 5
	"${add[@]}" --app red --filter '-p tcp -d fd00::2'
	for filter in '' '-p udp' '-p udp --dport 5000:5100' '-p udp ! --dport 5001' \
		'-p tcp --dport 5001' '-p tcp -d fd00::/16'; do
		refused "claims more than the 'traffic'" "${add[@]}" --app red --filter "$filter"
	done
	refused "priority 5 at most, not 6" "${add[@]}" --app red --filter '-p udp --dport 5001' --priority 6
	refused "priority 0 at most" "${add[@]}" --filter '-p udp --dport 7000' --priority 1
	defer on h1 tpp app set builtin --traffic '-p udp --dport 7000:7099'
	on h1 tpp app set builtin --traffic ''
	refused "claim no traffic" "${add[@]}" --filter '-p udp --dport 7000'
	assert_eq "$(rules owner)" "[$ALICE,$ALICE]"
}

users_delete_only_their_own() {
	local mine roots

	defer remove_rules
	mine=$(as "$ALICE" h1 tpp add -e "$ID" --filter '-p udp --dport 7000' --json | jq .id)
	roots=$(on h1 tpp add -e "$ID" --json | jq .id)
	refused "needs root" as "$BOB" h1 tpp del "$mine"
	refused "needs root" as "$ALICE" h1 tpp del "$roots"
	as "$ALICE" h1 tpp del "$mine"
	assert_eq "$(rules id)" "[$roots]"
}

a_user_has_a_limit() {
	local i

	defer on h1 tpp app del many
	on h1 tpp app set many --id 9 --read standard --users "$ALICE,$BOB" --traffic all
	user "$ALICE" h1
	for i in {1..64}; do
		"${USER_COMMAND[@]}" tpp add --app many -e "$ID" --sample "$i" >/dev/null
	done
	refused "64 rules at most" as "$ALICE" h1 tpp add --app many -e "$ID"
	as "$BOB" h1 tpp add --app many -e "$ID"
	on h1 tpp app set many --users "$BOB"
	assert_eq "$(rules owner)" "[$BOB]"
	on h1 tpp app del many
	assert_eq "$(rules owner)" "[]"
}

a_reload_revokes() {
	defer remove_rules
	defer set_policy h1 "$POLICY"
	as "$ALICE" h1 tpp add --app red -e "$ID" --filter '-p udp --dport 5001'
	as "$ALICE" h1 tpp add --app red -e "$ID" --filter '-p udp --dport 5099' --sample 2
	as "$EVE:$OPS" h1 tpp add --app blue -e "$ID" --sample 3
	set_policy h1 "${POLICY/AppSpecific_1/AppSpecific_0}"
	assert_contains "$LOG" "Link:AppSpecific_0 belongs to application 'red'"
	assert_eq "$(rules sample)" "[1,2,3]"
	set_policy h1 "${POLICY/5099/5098}"
	assert_eq "$(rules sample)" "[1,3]"
	set_policy h1 "${POLICY%- \{name: blue*}"
	assert_contains "$LOG" "its application is being removed"
	assert_eq "$(rules sample)" "[1]"
}

applications_swap_registers() {
	local swapped=${POLICY//AppSpecific_0/AppSpecific_X}

	swapped=${swapped//AppSpecific_1/AppSpecific_0}
	swapped=${swapped//AppSpecific_X/AppSpecific_1}
	on h1 tpp exec "${DSTS[0]}" --app blue -e 'STORE [Link:AppSpecific_1], 7'
	set_policy s1 "$swapped"
	set_policy s2 "$swapped"
	set_policy h1 "$swapped"
	assert_json "$(as "$ALICE" h1 tpp exec "${DSTS[0]}" --app red --json \
		-e 'PUSH [Link:AppSpecific_1]')" '[.hops[][]] == [0, 0]'
}

# seen FILE: each kind of result in it, as APP:PORT:FAMILY.
seen() {
	jq -r '"\(.app):\(.dport):\(if .dst | contains(":") then 6 else 4 end)"' "$TMP/$1" |
		sort -u | xargs
}

all_have_theirs() {
	local dst port

	for dst in "${DSTS[@]}"; do
		for port in 5001 6001 7001 7002 7003; do
			as $((port == 7001 ? ALICE : BOB)) h1 forge plain "$dst" "$port" "$port"
		done
	done
	[[ $(seen alice) == *0:7001:4\ 0:7001:6*2:5001:4\ 2:5001:6* &&
		$(seen bob) == *0:7002:4\ 0:7002:6* && $(seen ops) == *3:6001:4\ 3:6001:6* &&
		$(seen echoes) == *0:7001:4\ 0:7001:6* && $(seen root | wc -w) == 10 ]]
}

# watch_as USER NODE FILE
watch_as() {
	user "$1" "$2"
	spawn "${USER_COMMAND[@]}" tpp watch --numeric --json >"$TMP/$3"
}

results_are_private() {
	defer remove_rules
	on h1 tpp add -e "$ID" --echo --filter '-p udp --dport 7000:7099'
	as "$ALICE" h1 tpp add --app red -e "$ID" --filter '-p udp --dport 5001'
	as "$EVE:$OPS" h1 tpp add --app blue -e "$ID" --filter '-p udp --dport 6001'
	user "$ALICE" h2
	spawn "${USER_COMMAND[@]}" forge listen 7001
	user "$BOB" h2
	spawn "${USER_COMMAND[@]}" forge listen 7002
	watch_as "$ALICE" h2 alice
	watch_as "$BOB" h2 bob
	watch_as "$EVE:$OPS" h2 ops
	watch_as 0 h2 root
	watch_as "$ALICE" h1 echoes
	user "$ALICE" h1
	spawn "${USER_COMMAND[@]}" forge listen 7001
	wait_for -t 30 all_have_theirs
	assert_eq "$(seen alice)" "0:7001:4 0:7001:6 2:5001:4 2:5001:6"
	assert_eq "$(seen bob)" "0:7002:4 0:7002:6"
	assert_eq "$(seen ops)" "3:6001:4 3:6001:6"
	assert_eq "$(seen echoes)" "0:7001:4 0:7001:6"
}

lab_up line:2 --rate none
DSTS=("$(addr h2)" "$(addr6 h2)")
for node in h1 s1 s2 h2; do
	set_policy "$node" "$POLICY"
done
test_case "anyone may see the policy" shows_the_policy
test_case "root sets it, within bounds" sets_the_policy
test_case "users act only as their own applications" strangers_are_refused
test_case "users and groups trace and exec without root" users_trace_and_exec
test_case "a refusal names the instruction and the grant" programs_are_checked
test_case "tppd sends only from the user's own port" replies_go_only_to_the_asker
test_case "routes need a grant" routes_need_a_grant
test_case "rules keep within their traffic and priority" claims_are_bounded
test_case "users delete only their own rules" users_delete_only_their_own
test_case "a user's rules are limited, and go with the grant" a_user_has_a_limit
test_case "a reload takes away what it no longer allows" a_reload_revokes
test_case "applications and users see only their own results" results_are_private
test_case "applications swap registers, and find them zeroed" applications_swap_registers
test_done
