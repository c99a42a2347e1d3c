// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Columns are found by their headings, which differ between their makers.
 * Most times name no zone. Only their order matters here, so they are read as UTC.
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
#include "flow_columns.h"
#include "flow_file.h"

#define MAX_LINES_OF_TITLE 50
#define MAX_SECONDS 1e8 /* three years */
#define LAST_YEAR 2200
#define MAX_COUNT 1e18
#define OTHER_PROTOCOL 255
#define HEADING_LEN 32
/* Times since 1970 come in s, ms, us and ns, and their size tells which. */
#define LEAST_EPOCH 100000000ULL
#define MOST_EPOCH 7258118400ULL /* the start of LAST_YEAR */

struct flow_file {
	struct csv csv;
	struct flow_list *list;
	struct tpp_error *err;
	int place[COLUMNS]; /* -1 if absent */
	char heading[COLUMNS][HEADING_LEN];
	struct heading known[COLUMNS];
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

/* What a maker writes where a flow has no such value. */
static bool is_absent(const struct flow_file *file, enum column column)
{
	return !has(file, column) || !*cell(file, column) ||
	       !strcmp(cell(file, column), "-");
}

/* A title may have a few such words, but hardly these. */
static bool is_header(const struct csv *csv)
{
	unsigned int columns = 0;
	struct heading heading;

	for (unsigned int i = 0; i < csv->count; i++)
		if (heading_find(csv->cells[i], &heading))
			columns |= 1U << heading.column;
	return __builtin_popcount(columns) >= (csv->separator == ' ' ? 7 : 3) &&
	       columns & (1U << SPORT | 1U << DPORT | 1U << SRC | 1U << DST);
}

static int take_heading(struct flow_file *file, const char *text, int place)
{
	struct heading heading, *earlier;

	if (!heading_find(text, &heading))
		return 0;
	earlier = &file->known[heading.column];
	if (has(file, heading.column) && earlier->rank == heading.rank)
		return refuse(file, "the column %.32s is there twice", text);
	if (has(file, heading.column) && earlier->rank < heading.rank)
		return 0;
	*earlier = heading;
	file->place[heading.column] = place;
	snprintf(file->heading[heading.column], HEADING_LEN, "%s", text);
	return 0;
}

/* From the present line, unless they are given with commas between. */
static int read_header(struct flow_file *file, const char *given)
{
	char *rest = given ? strdupa(given) : NULL;
	int ret = 0;

	memset(file->place, -1, sizeof(file->place));
	for (unsigned int i = 0; !ret && (given ? !!rest : i < file->csv.count);
	     i++)
		ret = take_heading(
			file, given ? strsep(&rest, ",") : file->csv.cells[i],
			(int)i);
	if (ret)
		return ret;
	for (enum column column = 0; column < START; column++)
		if (!has(file, column))
			return refuse(
				file,
				"there is no column %s, by that name or another; what is read is " FLOW_FORMATS,
				column_name(column));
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

/* nfdump writes a large count as 1.2 M, unless it is told not to. */
static bool read_scaled(const char *text, uint64_t *whole)
{
	const char *prefixes = "MGT", *prefix;
	char *end;
	double value = strtod(text, &end);

	if (end == text || *end != ' ' || !end[1] || end[2] ||
	    !(value >= 0 && value <= 1000))
		return false;
	prefix = strchr(prefixes, end[1]);
	if (prefix)
		*whole = llround(value *
				 pow(1000, (double)(prefix - prefixes + 2)));
	return prefix;
}

static int read_whole(const struct flow_file *file, enum column column,
		      double most, uint64_t *whole)
{
	bool is_zero = column == BYTES ? !strcmp(cell(file, column), "-") :
					 is_absent(file, column);
	const char *text = is_zero ? "0" : cell(file, column);
	const char *point = strchr(text, '.');
	char wanted[TPP_TEXT_LEN];
	double value;

	if ((column == BYTES || column == PACKETS) && read_scaled(text, whole))
		return 0;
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

/* Later versions of nfdump write a duration as 00:01:02.500. */
static bool read_clock(const char *text, double *seconds)
{
	struct tm tm = { 0 };
	const char *rest = strptime(text, "%H:%M:", &tm);

	if (!rest || !read_number(rest, 60, seconds))
		return false;
	*seconds += 60.0 * (60 * tm.tm_hour + tm.tm_min);
	return true;
}

static int read_duration(const struct flow_file *file, uint64_t *ns)
{
	char *comma = strchr(cell(file, DURATION), ',');
	double unit = file->known[DURATION].seconds, seconds;

	/* Those who write a decimal comma part their cells by semicolons. */
	if (comma && file->csv.separator == ';')
		*comma = '.';
	if (!strcmp(cell(file, DURATION), "-"))
		seconds = 0;
	else if (!read_clock(cell(file, DURATION), &seconds) &&
		 !read_number(cell(file, DURATION), MAX_SECONDS / unit,
			      &seconds))
		return bad_cell(file, DURATION,
				"a number of seconds from 0 to 1e8");
	*ns = llround(seconds * unit * NS_PER_S);
	return 0;
}

static bool parse_epoch(const char *text, uint64_t *ns)
{
	char *end;
	uint64_t whole = strtoull(text, &end, 10), unit = NS_PER_S;

	while (unit > 1 && whole / (NS_PER_S / unit) >= MOST_EPOCH)
		unit /= 1000;
	if (!isdigit((unsigned char)*text) ||
	    whole / (NS_PER_S / unit) < LEAST_EPOCH ||
	    whole / (NS_PER_S / unit) >= MOST_EPOCH)
		return false;
	*ns = whole * unit;
	if (*end == '.')
		while (isdigit((unsigned char)*++end))
			*ns += (*end - '0') * (unit /= 10);
	return !*end;
}

static bool parse_time(const char *text, uint64_t *ns)
{
	struct tm tm = { 0 };
	uint64_t fraction = 0, unit = NS_PER_S;
	time_t seconds;
	int day;

	text = strptime(text, "%Y-%m-%d", &tm) ?:
		       strspn(text, "0123456789") == 4 ?
		       strptime(text, "%Y/%m/%d", &tm) :
		       NULL;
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
	if (parse_time(cell(file, column), ns) ||
	    parse_epoch(cell(file, column), ns))
		return 0;
	return bad_cell(
		file, column,
		"a time such as 2024-12-31 23:59:59.250, or one since 1970");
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
	static const struct {
		const char *name;
		uint8_t proto;
	} aliases[] = {
		{ "ICMPv6", IPPROTO_ICMPV6 },
		{ "IPv6-ICMP", IPPROTO_ICMPV6 },
		{ "UDPLite", IPPROTO_UDPLITE },
		{ "OSPFIGP", 89 },
		/* Argus names what it finds within UDP. */
		{ "RTP", IPPROTO_UDP },
		{ "RTCP", IPPROTO_UDP },
		{ "UDT", IPPROTO_UDP },
	};
	double number;

	for (size_t i = 0; i < ARRAY_SIZE(aliases); i++)
		if (!strcasecmp(text, aliases[i].name))
			text = names[aliases[i].proto];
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
	if (!*text && (proto == IPPROTO_TCP || proto == IPPROTO_UDP))
		return bad_cell(file, column, "a port");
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

/* Argus has lines for frames that are not IP, and AWS for times without traffic. */
static bool is_no_flow(const struct flow_file *file)
{
	static const char *const others[] = { "arp",	 "rarp", "llc",
					      "ipx/spx", "man",	 "-" };

	for (size_t i = 0;
	     file->csv.count == file->width && i < ARRAY_SIZE(others); i++)
		if (!strcasecmp(cell(file, PROTO), others[i]))
			return true;
	return false;
}

static int add_record(struct flow_file *file)
{
	struct flow_list *list = file->list;
	int ret;

	if (is_no_flow(file))
		return 0;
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
			ret = read_header(file, NULL);
		} else if (!file->width &&
			   headings_for(csv->cells, csv->count)) {
			ret = read_header(file, headings_for(csv->cells, csv->count)) ?:
				      add_record(file);
		} else if (!file->width) {
			if (++titles > MAX_LINES_OF_TITLE)
				break;
		} else if (!strcasecmp(first, "Summary")) {
			summary = 2;
		} else if (strncasecmp(first, "Summary:", 8) &&
			   strncasecmp(first, "No matching flows", 17) &&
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
		"there is no header such as ts,td,sa,da,sp,dp,pr,ibyt; what is read is " FLOW_FORMATS);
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
