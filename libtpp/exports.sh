#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Usage: exports.sh MAP HEADER...
# Fails unless the version map lists exactly the functions the headers declare.
set -euo pipefail
export LC_ALL=C

map=$1
shift

declared() {
	sed -nE '/^(static|typedef)/d
		s/^([a-z][^(]*[ *])?(tpp_[a-z0-9_]+)\(.*/\2/p' "$@" | sort -u
}

listed() {
	sed -nE 's/^\s*(tpp_[a-z0-9_]+);.*/\1/p' "$map" | sort -u
}

problems=$(
	comm -23 <(declared "$@") <(listed) |
		sed "s|.*|$map: add &, which a public header declares|"
	comm -13 <(declared "$@") <(listed) |
		sed "s|.*|$map: remove &, which no public header declares|"
)
if [[ $problems ]]; then
	echo "$problems" >&2
	exit 1
fi
