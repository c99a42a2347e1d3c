# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Readies a page of docs/ for a terminal. Links lose their targets, and each row of
# a table becomes an entry in a list, since most tables are too wide.

function cells(row, into,    count, i) {
	gsub(/\\\|/, "\001", row)
	count = split(row, into, / *\| */) - 2
	for (i = 1; i <= count; i++) {
		into[i] = into[i + 1]
		gsub(/\001/, "|", into[i])
	}
	return count
}

function entry(row,    count, cell, i, text) {
	count = cells(row, cell)
	for (i = 2; i < count; i++)
		if (cell[i] != "")
			text = text "*" head[i] ":* " cell[i] (cell[i] ~ /\.$/ ? " " : ". ")
	# A last column that is one among equals needs its heading too.
	if (count > 2 && cell[count] != "" && head[count] != "meaning")
		text = text "*" head[count] ":* "
	print cell[1] "\n: " text (cell[count] text == "" ? "-" : cell[count]) "\n"
}

# Where the "[" is that the "]" at `at` closes. A link's text may have brackets too.
function opening(line, at,    depth) {
	for (; at > 1; at--) {
		depth += (substr(line, at, 1) == "]") - (substr(line, at, 1) == "[")
		if (!depth)
			break
	}
	return at
}

/^```/ { fenced = !fenced }
fenced || /^```/ { print; next }
/^<!--|^!\[/ { next }
{
	while (match($0, /\]\([^)]*\)/)) {
		open = opening($0, RSTART)
		$0 = substr($0, 1, open - 1) substr($0, open + 1, RSTART - open - 1) \
			substr($0, RSTART + RLENGTH)
	}
}
/^# / { print "# DESCRIPTION"; next }
!/^\|/ { rows = 0; print; next }
++rows == 1 { cells($0, head) }
rows > 2 { entry($0) }
