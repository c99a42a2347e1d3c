#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A file takes the TCP option by default, however it is cut up:  h1 - s1 - s2 - h2
# guest: 6.1

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"

# offloads NODE DEVICE FEATURE on|off...
offloads() {
	on "$1" ethtool -K "${@:2}" >/dev/null
}

the_acceptor_sends() {
	stamp h2
	answer_at h2
	ask -s "$FILE_SIZE" "$TO"
	file_was_seen h1 "$IN_OPTION and $WHOLE_BACK and .sport == $SERVICE"
	checksums_were_right h1
}

without_timestamps() {
	on h1 sysctl -q net.ipv4.tcp_timestamps=0
	defer on h1 sysctl -q net.ipv4.tcp_timestamps=1
	tally h2 input bare "tcp doff 12 @th,160,32 0xfd1c6666"
	TCP_LEN=20 file_takes_the_option --carrier auto
	tallied h2 bare
	assert_gt "$VALUE" 0 "segments with no option but ours"
}

short_connections_are_seen() {
	stamp h1
	answer_at h2
	ask -c 50 "$TO"
	results_hold h2 "all($IN_OPTION and $WHOLE) and
		(map(select(.length == headers + 100).sport) | unique | length >= 45)"
}

# The links would pass larger frames than h2 asks for, so none is hidden by a drop.
frames_are_no_larger() {
	local route largest=$((IP_HEADER + 20 + 1000))

	read -ra route <<<"$(ip_of h2 route show | grep -m 1 via)"
	ip_of h2 route add "$FROM" via "${route[2]}" dev eth0 onlink advmss 1000
	defer ip_of h2 route del "$FROM"
	tally h2 input full "meta length $largest tcp doff 15"
	tally h2 input larger "meta l4proto tcp meta length > $largest"
	file_takes_the_option --carrier auto
	tallied h2 larger
	assert_eq "$VALUE" 0 "larger frames"
	tallied h2 full
	assert_ge "$VALUE" $((FILE_SIZE / 1100)) "full frames with the option"
}

merged_by_gro() {
	file_takes_the_option --carrier auto
	upload
	results_hold h2 'any(.segments > 1)'
}

require_command ethtool nft
make_file 3000000

lab_up line:2 --rate none
collect_options_at h1
collect_options_at h2
for_both "the accepting side sends" the_acceptor_sends
for_both "without timestamps" without_timestamps
for_both "nine in ten short connections are seen" short_connections_are_seen
offloads s1 eth2 tx off
offloads s2 eth1 rx off gro off
offloads h2 eth0 rx off gro off
for_both "segmented by a router, into frames no larger than before" frames_are_no_larger
offloads s2 eth1 rx on gro on
offloads s2 eth2 tx off
offloads h2 eth0 rx on gro on
for_both "segmented, then merged by GRO" merged_by_gro
lab_down

lab_up line:2 --rate none --offloads off
collect_options_at h2
for_both "routers without offloads" frames_are_no_larger
lab_down

lab_up line:2 --rate none --switch bridge
collect_options_at h2
for_both "bridges with offloads" file_takes_the_option
test_done
