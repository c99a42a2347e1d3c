# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
# Bash completion. It asks each program's --help, and so is never out of date.

_tpp_options() {
	"$@" --help 2>/dev/null | sed -nE 's/^ +(-., )?(--[a-z0-9-]+).*/\2/p'
}

# _tpp_words PROGRAM WORD...: what may come next, given the words so far.
_tpp_words() {
	local program=$1 commands

	commands=$'\n'$("$program" --help 2>/dev/null | sed -nE 's/^  ([a-z]+( [a-z]+)?)  .*/\1/p')$'\n'
	if [[ ${program##*/} != tpp ]]; then
		_tpp_options "$program"
	elif (($# == 2)); then
		cut -d ' ' -f 1 <<<"$commands" | sort -u
	elif (($# == 3)) && [[ $commands == *$'\n'"$2 "* ]]; then
		sed -n "s/^$2 //p" <<<"$commands"
	elif [[ ${*: -2:1} == --[a-z]* && ${!#} != -* ]]; then
		# The choices of an option, as in "--carrier auto|tcp".
		"$program" "$2" --help 2>/dev/null |
			sed -nE "s/^ +(-., )?${*: -2:1} ([a-z0-9]+(\|[a-z0-9-]+)+)( .*|$)/\2/p" | tr '|' '\n'
	elif [[ ${!#} == -* && $commands == *$'\n'"$2"$'\n'* ]]; then
		_tpp_options "$program" "$2"
	elif [[ ${!#} == -* && $commands == *$'\n'"$2 $3"$'\n'* ]]; then
		_tpp_options "$program" "$2" "$3"
	fi
}

_tpp() {
	mapfile -t COMPREPLY < <(compgen -W "$(_tpp_words "${COMP_WORDS[@]:0:COMP_CWORD+1}")" \
		-- "${COMP_WORDS[COMP_CWORD]}")
}

complete -o default -F _tpp tpp tppd tpp-controller tpp-collector
