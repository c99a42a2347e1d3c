# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2154 # fetch sets $dir
# The part of selftests/vm/fetch that gets a kernel of Debian unstable, and the
# compiler that built it.

# From here on apt knows only unstable, on the mirror that the machine uses.
use_unstable() {
	local apt=$dir/apt mirror

	# shellcheck disable=SC2016 # apt's own variables
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
	[[ $mirror ]] || die "apt knows no mirror of Debian: run apt-get update on Debian 12"
	mkdir -p "$apt/lists/partial"
	echo "deb [arch=amd64 signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]" \
		"$mirror sid main" >"$apt/sources.list"
	cat >"$apt/apt.conf" <<-END
		Dir::Etc::SourceList "$apt/sources.list";
		Dir::Etc::SourceParts "/dev/null";
		Dir::Etc::Preferences "/dev/null";
		Dir::Etc::PreferencesParts "/dev/null";
		Dir::State::Lists "$apt/lists";
		Dir::State::Status "/dev/null";
		Dir::Cache "$apt";
		Dir::Cache::pkgcache "pkgcache.bin";
		Acquire::Languages "none";
		Acquire::Retries "3";
		APT::Default-Release "";
		APT::Sandbox::User "root";
		// These would tend the machine's own caches.
		#clear APT::Update;
		#clear Acquire::IndexTargets::deb::DEP-11;
	END
	apt_options=(-c "$apt/apt.conf")
	apt-get "${apt_options[@]}" -qq --error-on=any update ||
		die "cannot read Debian unstable at $mirror"
}

# newest_release FLAVOUR. The metapackage trails an upload until it is signed, and
# a new upload's headers may come before their common part.
newest_release() {
	local names release

	names=$(apt-cache "${apt_options[@]}" pkgnames linux-)
	while read -r release; do
		if (($(grep -cxF -e "linux-headers-$release-$1" -e "linux-kbuild-$release" \
			-e "linux-headers-$release-common" <<<"$names") == 3)); then
			echo "$release-$1"
			return
		fi
	done < <(sed -nE "s/^linux-image-([0-9][^-]*)-$1\$/\1/p" <<<"$names" | sort -rV)
	die "Debian unstable has no kernel for $1 with its headers"
}

# with_dependencies REGEX PACKAGE...: them, and all that they need and that matches.
# Apt's solver would refuse whenever unstable is between two versions of a library.
with_dependencies() {
	local wanted=$1 all more
	shift

	more=$(printf '%s\n' "$@" | sort -u)
	until [[ $more == "${all-}" ]]; do
		all=$more
		# shellcheck disable=SC2086 # a list of names
		more=$({ echo "$all" && dependencies "$wanted" $all; } | sed '/-dev$/d' | sort -u)
	done
	echo "$all"
}

# Unstable's programs need its C library, so a script runs each with that loader.
wrap_programs() {
	local libraries=$dir/tree/usr/lib/x86_64-linux-gnu program

	while read -r program; do
		[[ $(readelf -l "$program" 2>/dev/null) == *"program interpreter"* ]] || continue
		mv "$program" "$program.elf"
		# shellcheck disable=SC2016 # for the script
		printf '#!/bin/sh\nexec %q --library-path %q --argv0 "$0" %q "$@"\n' \
			"$libraries/ld-linux-x86-64.so.2" "$libraries" "$program.elf" >"$program"
		chmod +x "$program"
	done < <(find "$dir"/tree/usr/{bin,libexec,lib/linux-kbuild-*} -type f -perm -u+x | sort)
}

# fetch_unstable_kernel FLAVOUR
fetch_unstable_kernel() {
	local parts='^(linux-(base|binary|modules|headers|kbuild)-|gcc-|cpp-|binutils|pahole|lib|zlib)'
	local release packages

	use_unstable
	release=$(newest_release "$1")
	mapfile -t packages < <(with_dependencies "$parts" linux-{image,headers}-"$release")
	unpack "$dir/tree" "${packages[@]}"
	rm -r "$dir/apt"
	wrap_programs
	arrange_kernel "$release"
	sed -i "1i export PATH := $dir/tree/usr/bin:\$(PATH)" "$dir/build/Makefile"
}
