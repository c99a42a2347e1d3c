// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Columns are found by their headings, which differ between nfdump's versions.
 * Its times name no zone. Only their order matters here, so they are read as UTC.
 */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include <tpp/units.h>

#include "cli/cli.h"
#include "csv.h"
#include "flow_file.h"

#define MAX_LINES_OF_TITLE 10
#define MAX_SECONDS 1e8 /* three years */
#define LAST_YEAR 2200
#define MAX_COUNT 1e18
#define OTHER_PROTOCOL 255

enum column {
	SRC,
	DST,
	SPORT,
	DPORT,
	PROTO,
	BYTES,
	/* Any two of these three will do. */
	START,
	END,
	DURATION,
	/* These may be absent. */
	PACKETS,
	TOS,
	COLUMNS
};

static const char *const headings[COLUMNS][4] = {
	[SRC] = { "sa", "srcAddr" },
	[DST] = { "da", "dstAddr" },
	[SPORT] = { "sp", "srcPort" },
	[DPORT] = { "dp", "dstPort" },
	[PROTO] = { "pr", "proto" },
	[BYTES] = { "ibyt", "byt", "bytes" },
	[START] = { "ts", "firstSeen" },
	[END] = { "te", "lastSeen" },
	[DURATION] = { "td", "duration" },
	[PACKETS] = { "ipkt", "pkt", "packets" },
	[TOS] = { "stos", "tos", "srcTos" },
};

struct flow_file {
	struct csv csv;
	struct flow_list *list;
	struct tpp_error *err;
	int place[COLUMNS]; /* -1 if absent */
	const char *heading[COLUMNS];
	unsigned int width;
};

#define refuse(file, ...) csv_fail(&(file)->csv, (file)->err, __VA_ARGS__)

static bool has(const struct flow_file *file, enum column column)
{
	return file->place[column] >= 0;
}

static char *cell(const struct flow_file *file, enum column column)
{
	return file->csv.cells[file->place[column]];
}

static int bad_cell(const struct flow_file *file, enum column column,
		    const char *wanted)
{
	return refuse(file, "%s is '%.48s', which is not %s",
		      file->heading[column], cell(file, column), wanted);
}

static int column_named(const char *text, const char **heading)
{
	for (int column = 0; column < COLUMNS; column++)
		for (int i = 0; (*heading = headings[column][i]); i++)
			if (!strcasecmp(text, *heading))
				return column;
	return -1;
}

static bool is_header(const struct csv *csv)
{
	const char *heading;
	int known = 0;

	for (unsigned int i = 0; i < csv->count && known < 3; i++)
		known += column_named(csv->cells[i], &heading) >= 0;
	return known == 3;
}

static int read_header(struct flow_file *file)
{
	memset(file->place, -1, sizeof(file->place));
	for (unsigned int i = 0; i < file->csv.count; i++) {
		const char *heading;
		int column = column_named(file->csv.cells[i], &heading);

		if (column < 0)
			continue;
		if (has(file, column))
			return refuse(file, "the column %s is there twice",
				      heading);
		file->place[column] = (int)i;
		file->heading[column] = heading;
	}
	for (int column = 0; column < START; column++)
		if (!has(file, column))
			return refuse(file, "there is no column %s or %s",
				      headings[column][0], headings[column][1]);
	if (has(file, START) + has(file, END) + has(file, DURATION) < 2)
		return refuse(file, "give two of the columns ts, te and td");
	file->width = file->csv.count;
	file->csv.fixed = true;
	return 0;
}

static bool read_number(const char *text, double most, double *value)
{
	char *end;

	*value = strtod(text, &end);
	return end > text && !*end && *value >= 0 && *value <= most;
}

static int read_whole(const struct flow_file *file, enum column column,
		      double most, uint64_t *whole)
{
	const char *text = has(file, column) ? cell(file, column) : "0";
	const char *point = strchr(text, '.');
	char wanted[TPP_TEXT_LEN];
	double value;

	/* 2.000 may as well be two thousand. */
	if (read_number(text, most, &value) && value == floor(value) &&
	    !(point && !strcmp(point, ".000"))) {
		*whole = (uint64_t)value;
		return 0;
	}
	snprintf(wanted, sizeof(wanted), "a plain whole number from 0 to %g",
		 most);
	return bad_cell(file, column, wanted);
}

static int read_duration(const struct flow_file *file, uint64_t *ns)
{
	char *comma = strchr(cell(file, DURATION), ',');
	double seconds;

	/* Those who write a decimal comma part their cells by semicolons. */
	if (comma && file->csv.separator == ';')
		*comma = '.';
	if (!read_number(cell(file, DURATION), MAX_SECONDS, &seconds))
		return bad_cell(file, DURATION,
				"a number of seconds from 0 to 1e8");
	*ns = llround(seconds * NS_PER_S);
	return 0;
}

static bool parse_time(const char *text, uint64_t *ns)
{
	struct tm tm = { 0 };
	uint64_t fraction = 0, unit = NS_PER_S;
	time_t seconds;
	int day;

	text = strptime(text, "%Y-%m-%d", &tm);
	if (text)
		text = strptime(text + (*text == 'T'), " %H:%M:%S", &tm);
	if (!text || tm.tm_year + 1900 > LAST_YEAR)
		return false;
	if (*text == '.' || *text == ',')
		while (isdigit((unsigned char)*++text))
			fraction += (*text - '0') * (unit /= 10);
	if (*text && !(text = strptime(text, " %z", &tm)))
		return false;
	day = tm.tm_mday;
	seconds = -tm.tm_gmtoff;
	seconds += timegm(&tm);
	*ns = seconds * NS_PER_S + fraction;
	/* timegm() has turned a 30th of February into a day in March. */
	return !*text && seconds >= 0 && tm.tm_mday == day;
}

static int read_time(const struct flow_file *file, enum column column,
		     uint64_t *ns)
{
	if (parse_time(cell(file, column), ns))
		return 0;
	return bad_cell(file, column, "a time such as 2024-12-31 23:59:59.250");
}

/* Times may be cut to the second, so a duration is preferred to one. */
static int read_span(const struct flow_file *file, struct flow_record *record)
{
	uint64_t *start = &record->start.time_ns, end = 0;
	int ret = 0;

	if (has(file, START))
		ret = read_time(file, START, start);
	if (!ret && has(file, DURATION))
		ret = read_duration(file, &record->duration_ns);
	if (ret || (has(file, START) && has(file, DURATION)))
		return ret;
	ret = read_time(file, END, &end);
	if (ret)
		return ret;
	if (end < *start + record->duration_ns)
		return refuse(file, has(file, START) ?
					    "the flow ends before it starts" :
					    "the flow starts before 1970");
	if (has(file, START))
		record->duration_ns = end - *start;
	else
		*start = end - record->duration_ns;
	return 0;
}

int flow_protocol_parse(const char *text, uint8_t *proto)
{
	static const char *const names[] = {
		[IPPROTO_ICMP] = "ICMP", [IPPROTO_IGMP] = "IGMP",
		[IPPROTO_IPIP] = "IPIP", [IPPROTO_TCP] = "TCP",
		[IPPROTO_UDP] = "UDP",	 [IPPROTO_DCCP] = "DCCP",
		[IPPROTO_IPV6] = "IPv6", [IPPROTO_RSVP] = "RSVP",
		[IPPROTO_GRE] = "GRE",	 [IPPROTO_ESP] = "ESP",
		[IPPROTO_AH] = "AH",	 [IPPROTO_ICMPV6] = "ICMP6",
		[89] = "OSPF",		 [IPPROTO_PIM] = "PIM",
		[112] = "VRRP",		 [115] = "L2TP",
		[IPPROTO_SCTP] = "SCTP", [IPPROTO_UDPLITE] = "UDP-L",
	};
	double number;

	if (read_number(text, UINT8_MAX, &number) && number == floor(number)) {
		*proto = (uint8_t)number;
		return 0;
	}
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (names[i] && !strcasecmp(text, names[i])) {
			*proto = i;
			return 0;
		}
	return -EINVAL;
}

/* nfdump names a hundred more that hardly occur. One must not spoil a file. */
static int read_protocol(const struct flow_file *file, uint8_t *proto)
{
	const char *text = cell(file, PROTO);
	struct flow_list *list = file->list;

	if (!flow_protocol_parse(text, proto))
		return 0;
	if (!isalpha((unsigned char)text[strspn(text, "0123456789")]))
		return bad_cell(file, PROTO, "a protocol's name or number");
	if (!*list->strange)
		snprintf(list->strange, sizeof(list->strange), "%s", text);
	*proto = OTHER_PROTOCOL;
	return 0;
}

/* ICMP's is TYPE.CODE in some versions, and TYPE * 256 + CODE in others. */
static int read_port(const struct flow_file *file, enum column column,
		     uint8_t proto, uint16_t *port)
{
	char *text = cell(file, column), *end;
	unsigned long type = strtoul(text, &end, 10);
	uint64_t number = 0;
	int ret;

	if ((proto == IPPROTO_ICMP || proto == IPPROTO_ICMPV6) && *end == '.' &&
	    type <= UINT8_MAX &&
	    !tpp_number_parse(end + 1, 0, UINT8_MAX, &number, NULL)) {
		*port = type << 8 | number;
		return 0;
	}
	ret = read_whole(file, column, UINT16_MAX, &number);
	*port = number;
	return ret;
}

static int read_address(const struct flow_file *file, enum column column,
			uint8_t ip[16])
{
	if (tpp_ip_parse(cell(file, column), ip, NULL))
		return bad_cell(file, column, "an IP address");
	return 0;
}

static int read_record(const struct flow_file *file, struct flow_record *record)
{
	struct flow_start *flow = &record->start;
	unsigned int count = file->csv.count;
	uint64_t tos = 0;
	int ret;

	while (count > file->width && !*file->csv.cells[count - 1])
		count--;
	if (count != file->width)
		return refuse(file, "this line has %u cells, and the header %u",
			      count, file->width);
	*record = (struct flow_record){ 0 };
	ret = read_span(file, record);
	ret = ret ?: read_address(file, SRC, flow->src);
	ret = ret ?: read_address(file, DST, flow->dst);
	ret = ret ?: read_protocol(file, &flow->proto);
	ret = ret ?: read_port(file, SPORT, flow->proto, &flow->sport);
	ret = ret ?: read_port(file, DPORT, flow->proto, &flow->dport);
	ret = ret ?: read_whole(file, TOS, UINT8_MAX, &tos);
	ret = ret ?: read_whole(file, PACKETS, MAX_COUNT, &record->packets);
	flow->dscp = tos >> 2;
	return ret ?: read_whole(file, BYTES, MAX_COUNT, &record->bytes);
}

static int add_record(struct flow_file *file)
{
	struct flow_list *list = file->list;
	int ret;

	if (list->count == FLOW_LIST_MAX)
		return refuse(
			file,
			"one run takes at most %d flows; a model can be trained in several",
			FLOW_LIST_MAX);
	if (list->count == list->room) {
		list->room = 2 * list->room ?: 1024;
		list->records = cli_resize(list->records, list->room,
					   sizeof(*list->records));
	}
	ret = read_record(file, &list->records[list->count]);
	list->count += !ret;
	return ret;
}

/* Files may have been joined, each with its header and its summary. */
static int read_lines(struct flow_file *file)
{
	struct csv *csv = &file->csv;
	int titles = 0, summary = 0, ret;

	while (!(ret = csv_next(csv, file->err)) && csv->count) {
		const char *first = csv->cells[0];

		if (summary) {
			summary--;
		} else if (!isdigit((unsigned char)*first) && is_header(csv)) {
			ret = read_header(file);
		} else if (!file->width) {
			if (++titles > MAX_LINES_OF_TITLE)
				break;
		} else if (!strcasecmp(first, "Summary")) {
			summary = 2;
		} else if (strncasecmp(first, "No matching flows", 17) &&
			   strncasecmp(first, "No matched flows", 16)) {
			ret = add_record(file);
		}
		if (ret)
			break;
	}
	if (ret || file->width)
		return ret;
	return tpp_fail_at(
		file->err, -EINVAL, 1, 0,
		"there is no header such as ts,td,sa,da,sp,dp,pr,ibyt; use 'nfdump -o csv', without -q");
}

int flow_file_read(struct flow_list *list, const char *path,
		   struct tpp_error *err)
{
	struct flow_file file = { .list = list, .err = err };
	size_t before = list->count;
	int ret = csv_open(&file.csv, path, err);

	if (ret)
		return ret;
	*list->strange = '\0';
	ret = read_lines(&file);
	csv_close(&file.csv);
	if (ret)
		list->count = before;
	return ret;
}
