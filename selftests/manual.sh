# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# Follows a page of the manual as a reader would.
#
# In a `console` block, "# COMMAND" or "$ COMMAND" runs on the machine and
# "NODE# COMMAND" in that node of the page's lab. A command goes on after a
# backslash, and one that ends in & runs until "kill %N" or the page's end. Each has
# a shell of its own, in a folder that lasts for the page. Where it names the default
# lab, it gets the test's. The other lines are its output.
# Figures differ between runs, so these parts of it must really be printed: each
# line that has no digit, # or "...", and the "key:" that starts any other.
# An `sh` block is one command for the machine.
#
# Comments on the lines before a block say more:
#
#	<!-- test: skip REASON -->	do not run it, and report that
#	<!-- test: file NAME -->	save it under that name
#	<!-- test: first COMMAND -->	run this on the machine beforehand
#	<!-- test: status N -->		its last command exits with N
#	<!-- test: shows TEXT -->	its last command prints this too
#	<!-- test: until -->		the reader repeats its last command until it
#					does all that, as when something must first settle
#
# TPP_TEST_TRANSCRIPT names a file that gets each command and its real output.

# shellcheck source=selftests/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

# page_node NODE: sets ENTER to what runs a command there. A script whose nodes
# are not those of a lab defines its own.
page_node() {
	ENTER=(tpp lab exec "$1")
}

# use_own_lab FOLDER: pages use the default lab, which may be a developer's. So this
# puts a `tpp` there that names another.
use_own_lab() {
	[[ -n $LAB ]] || LAB=$(unique_name)
	defer "$(command -v tpp)" lab down --name "$LAB"
	mkdir "$1"
	cat >"$1/tpp" <<-END
		#!/bin/sh
		case "\$1 \$2" in
		"lab up" | "lab down" | "lab exec" | "lab show" | "lab fault" | "lab traffic")
			verb=\$2 && shift 2 && set -- lab "\$verb" --name $LAB "\$@" ;;
		esac
		exec "$(command -v tpp)" "\$@"
	END
	chmod +x "$1/tpp"
	PATH=$1:$PATH
}

_squeezed() {
	sed -E "s/$LAB/default/g"'; s/[[:space:]]+/ /g; s/^ //; s/ $//'
}

# _prints_as_shown COMMAND STATUS SHOWN [TEXT...]
_prints_as_shown() {
	local status=0 real line

	real=$("${ENTER[@]}" timeout "$(scaled 120)" bash -ec "$1" 2>&1 </dev/null) || status=$?
	printf '%s\n' "$_where: $1" "$real" | tee -a "${TPP_TEST_TRANSCRIPT:-/dev/null}"
	((status == $2)) || { echo "the status is $status, not $2" && return 1; }
	real=$(_squeezed <<<"$real")
	while read -r line; do
		[[ $real == *"$line"* ]] || { echo "it did not print: $line" && return 1; }
	done < <(_squeezed <<<"$3" | sed -nE '/[0-9#]|\.\.\./!{p;d}; s/^([a-z_ ]+:) .*/\1/p' &&
		printf '%s\n' "${@:4}")
}

# _step NODE COMMAND STATUS SHOWN [TEXT...], with the _where and _until of its caller.
_step() {
	local job

	set -- "$1" "$(sed -E "s,(--lab |/run/tpp/lab/|\btpp\.)default\b,\1$LAB,g" <<<"$2")" "${@:3}"
	ENTER=(env)
	[[ -z $1 ]] || page_node "$1"
	_steps=$((_steps + 1))
	if [[ $2 == *' &' ]]; then
		spawn "${ENTER[@]}" bash -c "exec ${2% &}" </dev/null
		_jobs+=("$JOB")
	elif [[ $2 == 'kill %'* ]]; then
		for job in ${2#kill }; do
			stop "${_jobs[${job#%} - 1]}"
			unset "_jobs[${job#%} - 1]" # a shell gives the number out again
		done
	elif $_until; then
		_poll 120 _prints_as_shown "${@:2}" >"$TMP/.step" || fail "$_where: $(tail -n 40 "$TMP/.step")"
	else
		_prints_as_shown "${@:2}" || fail "$_where"
	fi
}

# _follow_console LINE...: with the _test of its caller.
_follow_console() {
	local line node command='' shown='' _until=false

	for line; do
		if [[ $command == *\\ ]]; then
			command+=$'\n'$line
		elif [[ $line =~ ^([a-z][a-z0-9]*)?[\#$]\ (.*) ]]; then
			local next=("${BASH_REMATCH[@]:1}")

			[[ -z $command ]] || _step "$node" "$command" 0 "$shown"
			node=${next[0]} command=${next[1]} shown=''
		else
			shown+=$line$'\n'
		fi
	done
	[[ -n $command ]] || fail "$_where: a console block has no command"
	[[ ! -v '_test[until]' ]] || _until=true
	_step "$node" "$command" "${_test[status]-0}" "$shown" "${_test[shows]-}"
}

# _follow_block LANGUAGE LINE...
_follow_block() {
	local _until=false

	[[ ! -v '_test[skip]' ]] || return 0
	[[ ! -v '_test[first]' ]] || _step '' "${_test[first]}" 0 ''
	if [[ -v '_test[file]' ]]; then
		printf '%s\n' "${@:2}" >"${_test[file]}"
	elif [[ $1 == console ]]; then
		_follow_console "${@:2}"
	elif [[ $1 == sh ]]; then
		_step '' "$(printf '%s\n' "${@:2}")" "${_test[status]-0}" '' "${_test[shows]-}"
	fi
}

# follow_page PAGE [FROM [UNTIL]]: a case. It uses the script's lab, if there is one.
# FROM and UNTIL are the lines, such as "## Rolling back", where it starts and stops.
follow_page() {
	local _steps=0 _where _jobs=() number=0 line lines block=() folder from=${2-}
	local -A _test=()

	folder=$(mktemp -dp "$TMP")
	use_own_lab "$folder/.bin"
	cd "$folder" || return
	mapfile -t lines <"$ROOT/$1"
	for line in "${lines[@]}"; do
		number=$((number + 1))
		if [[ -n $from ]]; then
			[[ $line != "$from" ]] || from=''
		elif [[ -n ${3-} && $line == "$3" ]]; then
			break
		elif ((${#block[@]})) && [[ $line == '```' ]]; then
			_follow_block "${block[@]}"
			block=() _test=()
		elif ((${#block[@]})); then
			block+=("$line")
		elif [[ $line == '```'* ]]; then
			block=("${line:3}") _where=$1:$number
		elif [[ $line =~ ^'<!-- test: '(skip|file|first|status|shows|until)' '(.*[^ ])?' '?'-->'$ ]]; then
			_test[${BASH_REMATCH[1]}]=${BASH_REMATCH[2]}
		elif [[ $line == '<!-- test'* ]]; then
			fail "$1:$number: not understood: $line"
		fi
	done
	((_steps > 0)) || fail "$1 has no command that runs"
}

# test_page PAGE: follows it, and reports each block that it leaves out.
test_page() {
	local number reason

	test_case "$1" follow_page "$1"
	while IFS=: read -r number reason; do
		test_case "$1:$number" skip "$reason"
	done < <(grep -n '^<!-- test: skip ' "$ROOT/$1" | sed 's/<!-- test: skip //; s/ -->$//')
}
