// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <ctype.h>
#include <string.h>

#include <tpp/units.h>

#include "cli/cli.h"
#include "flow_columns.h"

#define WORD_LEN 40
#define UGR16_CELLS 13
#define NFDUMP_CELLS 48

#define WORDS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* Where a maker counts both directions too, the source's own count comes first. */
static const char *const *const names[COLUMNS] = {
	[SRC] = WORDS("sa", "srcaddr", "sip", "idorigh", "srcip", "srcipaddr",
		      "ipv4srcaddr", "ipv6srcaddr", "sourceipv4address",
		      "sourceipv6address", "sourceip", "sourceaddress", "saddr",
		      "src", "source"),
	[DST] = WORDS("da", "dstaddr", "dip", "idresph", "dstip", "dstipaddr",
		      "ipv4dstaddr", "ipv6dstaddr", "destinationipv4address",
		      "destinationipv6address", "destinationip",
		      "destinationaddress", "daddr", "destip", "dst",
		      "destination"),
	[SPORT] = WORDS("sp", "srcport", "sport", "idorigp", "srcpt",
			"l4srcport", "sourcetransportport", "sourceport"),
	[DPORT] = WORDS("dp", "dstport", "dport", "idrespp", "dstpt",
			"l4dstport", "destinationtransportport",
			"destinationport", "destport", "dsport"),
	[PROTO] = WORDS("pr", "proto", "protocol", "pro", "protocolidentifier"),
	[BYTES] =
		WORDS("ibyt", "byt", "bytes", "srcbytes", "sbytes",
		      "origipbytes", "origbytes", "inbytes", "octetdeltacount",
		      "octettotalcount", "octets", "doctets", "totbytes"),
	[START] = WORDS("ts", "firstseen", "starttime", "stime",
			"datefirstseen", "dateflowstart", "timestampstart",
			"flowstartmilliseconds", "flowstartmicroseconds",
			"flowstartseconds", "timeflowstartns", "timeflowstart",
			"firstswitched", "start", "first"),
	[END] = WORDS("te", "lastseen", "lasttime", "ltime", "etime", "endtime",
		      "datelastseen", "dateflowend", "timestampend",
		      "flowendmilliseconds", "flowendmicroseconds",
		      "flowendseconds", "timeflowendns", "timeflowend",
		      "lastswitched", "end", "last"),
	[DURATION] =
		WORDS("td", "duration", "dur", "durationms",
		      "flowdurationmilliseconds", "flowdurationmicroseconds"),
	[PACKETS] = WORDS("ipkt", "pkt", "packets", "srcpkts", "spkts",
			  "origpkts", "inpkts", "packetdeltacount",
			  "packettotalcount", "pkts", "dpkts", "totpkts"),
	[TOS] = WORDS("stos", "tos", "srctos", "ipclassofservice", "iptos"),
};

static double seconds_in(const char *word)
{
	if (strstr(word, "micro"))
		return 1e-6;
	return strstr(word, "milli") || !strcmp(word, "durationms") ? 1e-3 : 1;
}

bool heading_find(const char *text, struct heading *heading)
{
	char word[WORD_LEN];
	size_t len = 0;

	for (; *text && len < WORD_LEN - 1; text++)
		if (isalnum((unsigned char)*text))
			word[len++] = (char)tolower((unsigned char)*text);
	word[len] = '\0';
	for (enum column column = 0; column < COLUMNS; column++) {
		for (unsigned int i = 0; names[column][i]; i++) {
			if (strcmp(word, names[column][i]) != 0)
				continue;
			*heading =
				(struct heading){ column, i, seconds_in(word) };
			return true;
		}
	}
	return false;
}

const char *column_name(enum column column)
{
	return names[column][0];
}

static bool is_address(const char *text)
{
	uint8_t ip[16];

	return !tpp_ip_parse(text, ip, NULL);
}

const char *headings_for(char *const *cells, size_t count)
{
	if (count == UGR16_CELLS && is_address(cells[2]) &&
	    is_address(cells[3]))
		return "te,td,sa,da,sp,dp,pr,flg,fwd,stos,pkt,byt";
	if (count == NFDUMP_CELLS && is_address(cells[3]) &&
	    is_address(cells[4]))
		return "ts,te,td,sa,da,sp,dp,pr,flg,fwd,stos,ipkt,ibyt";
	return NULL;
}
