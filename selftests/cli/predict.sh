#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp predict: nfdump's files, models, and the score on public flow records.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

readonly UGR16=$ROOT/../shared/data/flows/ugr16-one-hour.csv.gz
cd "$TMP" || exit

# Flows to port 80 run for 2.5 s at 32 kbit/s, and those to 53 for 1 s at 800 bit/s.
{
	echo ts,te,td,sa,da,sp,dp,pr,flg,stos,ipkt,ibyt
	for minute in {10..29}; do
		at="2024-02-29 23:$minute"
		echo "$at:00,$at:02,2.500,10.0.0.1,10.0.0.2,400$minute,80,TCP,...AP.SF,0,9,10000"
		echo "$at:30,$at:31,1.000,fd00::1,fd00::2,500$minute,53,UDP,........,184,2,100"
	done
} >flows.csv
tpp predict train clean flows.csv >/dev/null

trains_and_answers() {
	assert_json "$(tpp predict show clean --json)" \
		'.version == 2 and .records == 40 and [.classes[].from] == [0, 50, 8000]'
	assert_json "$(tpp predict ask clean 10.0.0.1 10.0.0.2 --dport 80 --json)" \
		'.class == 2 and .rate == 32000 and (.duration_us / 1e5 | round) == 25'
	assert_json "$(tpp predict ask clean fd00::9 fd00::2 --proto udp --dport 53 --json)" \
		'.class == 1 and .rate == 800'
}

goes_on_from_a_model() {
	assert_json "$(tpp predict train own flows.csv --classes 1kbit --json)" \
		'[.classes[].flows] == [20, 20]'
	assert_json "$(tpp predict train own flows.csv - --json < <(cat flows.csv))" \
		'.flows == 80 and .records == 120 and (.classes | length) == 2'
	assert_status 1 tpp predict train own flows.csv --classes 2kbit
	assert_contains "$ERR" "has other classes"
	assert_status 2 tpp predict train own flows.csv --classes 9,8
}

# reads_alike COMMAND...: what it makes of flows.csv gives the very same model.
reads_alike() {
	"$@" <flows.csv >other.csv
	rm -f other
	tpp predict train other other.csv
	cmp clean other || fail "after $*"
}

reads_every_form() {
	reads_alike gzip
	reads_alike iconv -t UTF-16
	reads_alike tr '\n' '\r'
	reads_alike tr ',' '\t'
	reads_alike tr '[:lower:]' '[:upper:]'
	reads_alike sed '1s/^/\xef\xbb\xbf/; s/$/\r\n\r/'
	reads_alike sed 's/,/;/g; s/2\.500/2,5/; 1i Flows of the day'
	reads_alike sed 's/^/"/; s/,/", "/g; s/$/"/'
	reads_alike sed 's/-29 /-29T/; s/,/Z,/; 1s/Z//'
	reads_alike sed -e '21a Summary\nflows,bytes\n20,101000' -e '1h; 22{x;G}'
	reads_alike cut -d, -f1,3-
	reads_alike cut -d, -f1,3-8,10,12
	reads_alike sed 's/TCP/6/; 1c firstSeen,lastSeen,duration,srcAddr,dstAddr,srcPort,dstPort,proto,flags,tos,packets,bytes'
}

# as MAKER: the same flows, as that program writes them.
as() {
	TZ=UTC python3 -c '
import csv, datetime, sys
header, line = {
    "argus": ("StartTime,Dur,Proto,SrcAddr,Sport,Dir,DstAddr,Dport,State,sTos,dTos,TotPkts,TotBytes,SrcBytes\n"
              "2024/02/29 23:00:00.000000,0,arp,10.0.0.1,,  who,10.0.0.2,,CON,,,2,120,60",
              "{t:%Y/%m/%d %H:%M:%S.%f},{td},{name},{sa},{sp:#x},  <->,{da},{dp},CON,{stos},,{ipkt},99999,{ibyt}"),
    "silk": ("     sIP|     dIP|sPort|dPort|pro| packets|  bytes|    sTime| duration|tos|",
             "{sa:>20}|{da:>20}|{sp}|{dp:>5}|{number:>3}|{ipkt}|{ibyt}|{t:%Y/%m/%dT%H:%M:%S}.000|{td}|{stos}|"),
    "zeek": ("#separator \\x09\n#fields\tts\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\tproto\tduration"
             "\torig_bytes\torig_ip_bytes\ttos\n#types\ttime",
             "{s}.000000\t{sa}\t{sp}\t{da}\t{dp}\t{name}\t{td}\t-\t{ibyt}\t{stos}"),
    "ipfix": ("sourceIPv4Address destinationIPv4Address sourceTransportPort destinationTransportPort "
              "protocolIdentifier octetDeltaCount flowStartMilliseconds flowEndMilliseconds ipClassOfService",
              "{sa} {da}  {sp} {dp} {number} {ibyt} {s}000 {end_ms} {stos}"),
    "nprobe": ("IPV4_SRC_ADDR|IPV4_DST_ADDR|L4_SRC_PORT|L4_DST_PORT|PROTOCOL|IN_BYTES|FIRST_SWITCHED|"
               "FLOW_DURATION_MILLISECONDS|SRC_TOS", "{sa}|{da}|{sp}|{dp}|{number}|{ibyt}|{s}|{ms}|{stos}"),
    "cidds": ("Date first seen,Duration,Proto,Src IP Addr,Src Pt,Dst IP Addr,Dst Pt,Bytes,Tos",
              "{ts}.000,00:00:0{td},{pr}  ,{sa},{sp},{da},{dp},  {mega:f} M,{stos}"),
    "nfdump -q": ("", "{ts},{te},{td},{sa},{da},{sp},{dp},{pr},{flg},0,{stos},{ipkt},{ibyt}" + ",0" * 35),
}[sys.argv[1]]
print(header)
for row in csv.DictReader(sys.stdin):
    t, ms = datetime.datetime.fromisoformat(row["ts"]), int(1000 * float(row["td"]))
    print(line.format(**row | {"sp": int(row["sp"])}, t=t, s=int(t.timestamp()), ms=ms,
                      end_ms=1000 * int(t.timestamp()) + ms, name=row["pr"].lower(),
                      number={"TCP": 6, "UDP": 17}[row["pr"]], mega=int(row["ibyt"]) / 1e6))' "$1"
}

reads_other_makers() {
	for maker in argus silk zeek ipfix nprobe cidds "nfdump -q"; do
		reads_alike as "$maker"
	done
	reads_alike sed '1i 40 flows from the 19" rack: bytes, packets, duration\nSummary\nflows,bytes,packets\n40,202000,220'
	# shellcheck disable=SC2016
	reads_alike sed '$a Summary: total flows: 40, total bytes: 202000'
}

takes_odd_protocols() {
	sed '2s/80,TCP/3.1,ICMP/; 3s/UDP/ARGUS/' flows.csv >odd.csv
	assert_status 0 tpp predict train odd odd.csv
	assert_contains "$ERR" "such as 'ARGUS'"
	assert_json "$(tpp predict ask odd 10.0.0.1 10.0.0.2 --proto icmp --json)" '.rate == 32000'
}

# refuses SED_SCRIPT WORDS
refuses() {
	sed "$1" flows.csv >bad.csv
	cp clean kept
	assert_status 1 tpp predict train kept flows.csv bad.csv
	assert_contains "$ERR" "bad.csv:$2"
	cmp clean kept
}

names_the_line_at_fault() {
	refuses 1d "1: there is no header"
	refuses 1s/ibyt/size/ "1: there is no column ibyt"
	refuses 1s/flg/sa/ "1: the column sa is there twice"
	refuses 1s/te,td/a,b/ "1: give two of the columns"
	refuses 2s/10.0.0.2/10.0.0/ "2: da is '10.0.0'"
	refuses 2s/,80,/,65536,/ "2: dp is '65536'"
	refuses 2s/2.500/-1/ "2: td is '-1'"
	refuses 2s/2.500/nan/ "2: td is 'nan'"
	refuses 2s/10000/10.000/ "2: ibyt is '10.000'"
	refuses '2s/10000/1.2 X/' "2: ibyt is '1.2 X'"
	refuses 3s/2024/2023/ "3: ts is '2023-02-29"
	refuses '1s/td/x/; 3s/:31/:29/' "3: the flow ends before it starts"
	refuses '41s/,100$//' "41: this line has 11 cells, and the header 12"
	refuses '4s/TCP/"TCP/' "4: a quote is not closed"
	refuses '4s/TCP/\x00/' "4: this is not text"
	refuses "5s/UDP/$(printf %9000s '')/" "5: a line may have at most 8192"
	gzip <flows.csv | head -c -20 >cut.gz
	assert_status 1 tpp predict score cut.gz
	assert_contains "$ERR" "cut short"
	assert_status 1 tpp predict score <(head -n 2 flows.csv)
	assert_contains "$ERR" "none is left to train on"
}

spares_what_is_no_model() {
	cp flows.csv first.csv
	assert_status 1 tpp predict train first.csv flows.csv
	assert_contains "$ERR" "first.csv is not a model"
	cmp first.csv flows.csv
}

# Each client's flows share a class that is drawn by lot, and overlap in time.
# Their durations and their packets' size would each give the class away.
sees_nothing_early() {
	awk 'BEGIN {
		srand(1)
		print "te,td,sa,da,sp,dp,pr,byt,pkt"
		for (client = 0; client < 1000; client++) {
			slow = rand() < 0.5
			for (flow = 1; flow <= 4; flow++)
				printf "2024-01-01 00:%02d:%02d,0.%d,10.%d.%d.1,10.9.0.1,4000%d,80,TCP,%d,200\n",
					client / 60, client % 60, flow + 5 * slow,
					client / 250, client % 250, flow, slow ? 20000 : 22000
		}
	}' >lots.csv
	assert_json "$(tpp predict score lots.csv --classes 350kbit --json)" \
		'.tested == 1200 and all(.classes[]; .flows > 1500) and
		all(.results[]; [.accuracy, .bytes, .bytes_again] | max < 0.62)'
}

# Half of the bytes are in a few long fast flows, among short slow ones of the same service.
predicts_again_by_bytes() {
	awk 'BEGIN {
		print "ts,td,sa,da,sp,dp,pr,ipkt,ibyt"
		for (i = 0; i < 1010; i++)
			printf "%d,1,10.0.0.1,10.0.0.2,%d,80,TCP,%s\n", 1700000000 + 3 * i, 30000 + i,
				i % 101 == 50 ? "500,50000" : "5,500"
	}' >mixed.csv
	# The first 10 of a long flow's 500 packets go by the first prediction.
	assert_json "$(tpp predict score mixed.csv --json)" '[.classes[].byte_share] == [0, 0.5, 0.5] and
		all(.results[] | select(.scheme == "table" or .scheme == "predictor");
			.accuracy > 0.99 and .bytes == 0.5 and .bytes_again == 0.99)'
	tpp predict train mixed mixed.csv
	set -- tpp predict ask mixed 10.0.0.1 10.0.0.2 --dport 80 --json
	assert_json "$("$@")" '.class == 1'
	assert_json "$("$@" --packets 10)" '.class == 2'
	assert_json "$("$@" --packets 10 --rate 3mbit)" '.rate == 3000000'
	assert_status 2 "$@" --rate 3mbit
	assert_status 0 tpp predict score <(cut -d, -f1-7,9 mixed.csv)
	assert_contains "$ERR" "no packet counts"
}

beats_both_baselines() {
	local score

	[[ -e $UGR16 ]] || skip "there are no flow records in ../shared/data/flows"
	score=$(tpp predict score "$UGR16" --classes 50,8000 --json)
	note "$(jq -r '[.results[] | "\(.scheme) \(.accuracy * 1000 | round / 10)%"] | join(", ")' <<<"$score")"
	assert_json "$score" '.trained + .tested == 70704 and
		(.results | group_by(.learning) | length == 2 and all(
			sort_by(.accuracy) | map(.scheme) - ["byte_table"] ==
			["majority", "table", "predictor"]))'
}

test_case "a trained model answers with class, rate and duration" trains_and_answers
test_case "training goes on from a saved model" goes_on_from_a_model
test_case "every form of a file reads alike" reads_every_form
test_case "other programs' flow records read alike" reads_other_makers
test_case "ICMP's types and rare protocols are taken" takes_odd_protocols
test_case "a bad file is refused by line, and changes nothing" names_the_line_at_fault
test_case "a file that is no model is not overwritten" spares_what_is_no_model
test_case "no scheme is scored on what it could not have known" sees_nothing_early
test_case "flows are scored by bytes, and predicted again" predicts_again_by_bytes
test_case "on UGR'16 the predictor beats the majority and the table" beats_both_baselines
test_done
