// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Files come in the three layouts that simulators use: "BYTES FRACTION",
 * "BYTES PERCENT", and ns-2's "PACKETS 1 FRACTION". Above the points there may
 * be titles, a header that names the columns, and the mean, as in Homa's files.
 */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "cli/cli.h"
#include "cli/loader.h"
#include "sizes.h"

#define MAX_FILE_BYTES (1 << 20)
#define NS2_PACKET_BYTES 1460
#define MAX_COLUMNS 3
#define MAX_LINES_OF_TITLE 50
/* A last share may have been rounded or summed up to this far from the whole. */
#define ROUNDING 1e-4
#define LAYOUTS \
	"BYTES SHARE, PACKETS 1 SHARE, or columns under a header such as bytes,cdf"
#define SEPARATORS " \t,;"

/* Alizadeh et al., "Data Center TCP", SIGCOMM 2010. */
static const struct size_point web_search[] = {
	{ 0, 0 },     { 1e4, 0.15 }, { 2e4, 0.2 },  { 3e4, 0.3 },
	{ 5e4, 0.4 }, { 8e4, 0.53 }, { 2e5, 0.6 },  { 1e6, 0.7 },
	{ 2e6, 0.8 }, { 5e6, 0.9 },  { 1e7, 0.97 }, { 3e7, 1 },
};

/* Greenberg et al., "VL2", SIGCOMM 2009. */
static const struct size_point data_mining[] = {
	{ 0, 0 },     { 180, 0.1 },  { 216, 0.2 },     { 560, 0.3 },
	{ 900, 0.4 }, { 1100, 0.5 }, { 1870, 0.6 },    { 3160, 0.7 },
	{ 1e4, 0.8 }, { 4e5, 0.9 },  { 3.16e6, 0.95 }, { 1e8, 0.98 },
	{ 1e9, 1 },
};

struct reader {
	struct sizes *sizes;
	const char *path;
	unsigned int line, last_line, columns, titles;
	/* What the lines above the points say, or 0. */
	struct header {
		unsigned int size, share;
		char separator; /* 0 without a header */
	} header;
	double unit; /* of a size, in bytes */
};

#define refuse(reader, format, ...)                                \
	cli_fail("%s:%u: " format, (reader)->path, (reader)->line, \
		 ##__VA_ARGS__)

static int add_point(struct reader *reader, struct size_point point)
{
	struct sizes *sizes = reader->sizes;
	struct size_point last = { 0 };

	if (sizes->count)
		last = sizes->points[sizes->count - 1];
	if (sizes->count == SIZES_MAX_POINTS)
		return refuse(reader, "too many points: give at most %d",
			      SIZES_MAX_POINTS);
	if (point.bytes > SIZES_MAX_BYTES)
		return refuse(reader, "a flow may have at most 1024gb");
	if (point.bytes < last.bytes || point.share < last.share)
		return refuse(
			reader,
			"sizes and shares may not fall: give the cumulative share, smallest flows first");
	sizes->points[sizes->count++] = point;
	reader->last_line = reader->line;
	return 0;
}

/*
 * Where semicolons part the cells, the share may have a decimal comma. In a size
 * a comma might as well mark thousands, so that stays refused.
 */
static void mend_decimal_comma(char *line)
{
	char *cells = strchr(line, ';');
	char *comma = cells ? strchr(cells, ',') : NULL;

	if (comma && !strchr(line, '.') && isdigit((unsigned char)comma[-1]) &&
	    isdigit((unsigned char)comma[1]))
		*comma = '.';
}

static bool has_any(const char *cell, const char *const *words)
{
	for (; *words; words++)
		if (strcasestr(cell, *words))
			return true;
	return false;
}

#define HAS_ANY(cell, ...) \
	has_any(cell, (const char *const[]){ __VA_ARGS__, NULL })

/* In bytes, as tc has them; 0 if it names none. In "up to 30 MB" it is no column's. */
static double unit_of(const char *text)
{
	static const struct {
		const char *name;
		double bytes;
	} units[] = {
		{ "byte", 1 },
		{ "kb", 1 << 10 },
		{ "kib", 1 << 10 },
		{ "kbyte", 1 << 10 },
		{ "kilobyte", 1 << 10 },
		{ "mb", 1 << 20 },
		{ "mib", 1 << 20 },
		{ "mbyte", 1 << 20 },
		{ "megabyte", 1 << 20 },
		{ "packet", NS2_PACKET_BYTES },
		{ "pkt", NS2_PACKET_BYTES },
	};

	for (const char *word = text; *word; word++) {
		if (isdigit((unsigned char)*word) && word[1] == ' ')
			return 0;
		if (word > text && isalnum((unsigned char)word[-1]))
			continue;
		for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
			size_t len = strlen(units[i].name);

			if (strncasecmp(word, units[i].name, len) != 0)
				continue;
			len += tolower((unsigned char)word[len]) == 's';
			if (!isalnum((unsigned char)word[len]))
				return units[i].bytes;
		}
	}
	return 0;
}

/* Words with only spaces between are more likely a title, unless they are two. */
static void read_title(struct reader *reader, char *line)
{
	const char separator[] = { line[strcspn(line, ",;\t")] ?: ' ', '\0' };
	struct header header = { .separator = *separator };
	bool has_size = false, has_share = false;
	unsigned int column = 0;
	double unit = 0;

	if (*separator == ' ' && HAS_ANY(line, "size"))
		reader->unit =
			unit_of(strcasestr(line, "size")) ?: reader->unit;
	for (char *cell; (cell = strsep(&line, separator));) {
		if (HAS_ANY(cell, "cdf", "cum") ||
		    (!has_share &&
		     HAS_ANY(cell, "prob", "frac", "share", "percent", "%"))) {
			header.share = column;
			has_share = true;
		} else if (!has_size &&
			   (unit_of(cell) || HAS_ANY(cell, "size", "length"))) {
			header.size = column;
			unit = unit_of(cell);
			has_size = true;
		}
		column += *cell || *separator != ' ';
	}
	if (*separator == ' ' && column != 2)
		return;
	reader->unit = unit ?: reader->unit;
	if (has_size && has_share)
		reader->header = header;
}

static bool is_number(const char *word)
{
	char *end;

	word += *word == '"';
	strtod(word, &end);
	return end > word && !end[strspn(end, "%\"")];
}

/* A line of words, or a rule of dashes. "1000 n/a" and "1O 0.1" are spoilt points. */
static bool is_title(const struct reader *reader, const char *line)
{
	char words[3][32] = { "" }, *rest, *copy;
	unsigned int count = 0, numbers = 0;

	if (!strpbrk(line, "0123456789"))
		return line[strspn(line, SEPARATORS "\"")];
	if (reader->header.separator)
		return false;
	copy = cli_format("%s", line);
	for (char *word = strtok_r(copy, SEPARATORS, &rest); word;
	     word = strtok_r(NULL, SEPARATORS, &rest)) {
		if (count < ARRAY_SIZE(words))
			snprintf(words[count], sizeof(*words), "%s", word);
		count++;
		numbers += is_number(word);
	}
	free(copy);
	if (numbers == count || (isdigit((unsigned char)*words[0]) &&
				 (count == 2 || is_number(words[1]))))
		return false;
	return count != 2 || !is_number(words[1]) ||
	       strtod(words[1], NULL) >= 1;
}

static int read_numbers(struct reader *reader, char *line, double *values,
			unsigned int *count)
{
	char *rest, *end;

	mend_decimal_comma(line);
	for (char *word = strtok_r(line, SEPARATORS, &rest);
	     word && *count <= MAX_COLUMNS;
	     word = strtok_r(NULL, SEPARATORS, &rest)) {
		/* Some programs quote every cell of a CSV file. */
		const char *quote = *word == '"' ? "\"" : "";
		const char *number = word + strlen(quote);
		double value = strtod(number, &end);

		if (!strcmp(word, "\"\""))
			continue;
		if (end == number || strcmp(end + (*end == '%'), quote) != 0 ||
		    !isfinite(value) || value < 0)
			return refuse(
				reader,
				"'%.32s' is not a number from 0 up; start a comment with #",
				word);
		values[(*count)++] = value;
	}
	return 0;
}

/* Only the two columns that the header names need be numbers. */
static int read_named(struct reader *reader, char *line)
{
	const char separator[] = { reader->header.separator, '\0' };
	double values[MAX_COLUMNS + 1], found[2] = { 0 };
	unsigned int column = 0, count, seen = 0;

	for (char *cell; (cell = strsep(&line, separator)); column++) {
		bool is_share = column == reader->header.share;
		char *comma = strchr(cell, ',');

		if (!is_share && column != reader->header.size)
			continue;
		if (is_share && comma && !strchr(cell, '.'))
			*comma = '.';
		count = 0;
		if (read_numbers(reader, cell, values, &count))
			return EXIT_FAILURE;
		seen += count == 1;
		found[is_share] = count ? *values : 0;
	}
	if (seen != 2 || (reader->columns && column != reader->columns))
		return refuse(
			reader,
			"give every line one number under each of the header's size and share");
	reader->columns = column;
	return add_point(reader,
			 (struct size_point){ found[0] * (reader->unit ?: 1),
					      found[1] });
}

static int read_line(struct reader *reader, char *line)
{
	const struct header *header = &reader->header;
	double values[MAX_COLUMNS + 1];
	unsigned int count = 0;
	bool is_swapped, may_be_mean;

	line[strcspn(line, "#")] = '\0';
	if (!line[strspn(line, SEPARATORS "\"")])
		return 0;
	if (!reader->columns && is_title(reader, line)) {
		read_title(reader, line);
		if (++reader->titles <= MAX_LINES_OF_TITLE)
			return 0;
		return refuse(
			reader,
			"there are no points yet; give lines of " LAYOUTS);
	}
	if (header->separator && header->separator != ' ' &&
	    strchr(line, header->separator))
		return read_named(reader, line);
	may_be_mean =
		!reader->columns && !header->separator && !strpbrk(line, ",;");
	if (read_numbers(reader, line, values, &count))
		return EXIT_FAILURE;
	if (count == 1 && may_be_mean)
		return 0;
	if (count < 2 || count > MAX_COLUMNS ||
	    (count == 3 && values[1] != 1) ||
	    (reader->columns && count != reader->columns))
		return refuse(
			reader,
			"give every line alike, with '.' as the decimal mark: " LAYOUTS);
	reader->columns = count;
	reader->unit = reader->unit ?: count == 3 ? NS2_PACKET_BYTES : 1;
	is_swapped = count == 2 && header->share < header->size;
	return add_point(reader, (struct size_point){
					 values[is_swapped] * reader->unit,
					 values[is_swapped ? 0 : count - 1] });
}

static int normalise(struct reader *reader)
{
	struct sizes *sizes = reader->sizes;
	double whole;

	if (!sizes->count)
		return cli_fail("%s has no points: give lines of " LAYOUTS,
				reader->path);
	reader->line = reader->last_line;
	whole = sizes->points[sizes->count - 1].share;
	if (fabs(whole - 1) > ROUNDING && fabs(whole / 100 - 1) > ROUNDING)
		return refuse(
			reader,
			"the last share is %g: it must be 1, or 100 for percentages",
			whole);
	for (unsigned int i = 0; i < sizes->count; i++)
		sizes->points[i].share /= whole;
	if (sizes_mean(sizes) < 1)
		return refuse(reader, "the mean flow is under one byte");
	return 0;
}

/* Numbers are ASCII, so UTF-16 needs only its zero bytes taken out. */
static size_t drop_encoding(char *text, size_t len)
{
	bool wide = len >= 2 && (!memcmp(text, "\xff\xfe", 2) ||
				 !memcmp(text, "\xfe\xff", 2));
	size_t from = wide ? 2 : 0, kept = 0;

	if (len >= 3 && !memcmp(text, "\xef\xbb\xbf", 3))
		from = 3;
	for (; from < len; from++)
		if (text[from] || !wide)
			text[kept++] = text[from];
	return kept;
}

static int read_file(struct sizes *sizes, const char *path)
{
	struct reader reader = { .sizes = sizes, .path = path };
	char *text, *next;
	size_t len;
	int status = input_read(path, MAX_FILE_BYTES, &text, &len);

	if (status)
		return status;
	len = drop_encoding(text, len);
	text = cli_resize(text, len + 1, 1);
	text[len] = '\0';
	if (strlen(text) != len)
		status = cli_fail(
			"%s is not text: save it as UTF-8, with lines of " LAYOUTS,
			path);
	sizes->count = 0;
	for (char *line = text; *line && !status; line = next) {
		char *end = line + strcspn(line, "\r\n");

		next = end + (*end != '\0') + !strncmp(end, "\r\n", 2);
		*end = '\0';
		reader.line++;
		status = read_line(&reader, line);
	}
	free(text);
	return status ? status : normalise(&reader);
}

static int take(struct sizes *sizes, const struct size_point *points,
		unsigned int count)
{
	memcpy(sizes->points, points, count * sizeof(*points));
	sizes->count = count;
	return 0;
}

void sizes_fixed(struct sizes *sizes, uint64_t bytes)
{
	take(sizes, &(struct size_point){ (double)bytes, 1 }, 1);
}

int sizes_parse(struct sizes *sizes, const char *text)
{
	uint64_t bytes;

	if (!strcasecmp(text, "websearch"))
		return take(sizes, web_search, ARRAY_SIZE(web_search));
	if (!strcasecmp(text, "datamining"))
		return take(sizes, data_mining, ARRAY_SIZE(data_mining));
	if (!tpp_size_parse(text, &bytes, NULL)) {
		if (!bytes || bytes > SIZES_MAX_BYTES)
			return cli_misuse("a flow has 1b to 1024gb, not %s",
					  text);
		sizes_fixed(sizes, bytes);
		return 0;
	}
	if (strcmp(text, "-") && access(text, F_OK))
		return cli_fail(
			"'%s' is not websearch, datamining, a size or a file",
			text);
	return read_file(sizes, text);
}

int sizes_parse_scaled(struct sizes *sizes, const char *text, double factor)
{
	int status = sizes_parse(sizes, text);

	for (unsigned int i = 0; !status && i < sizes->count; i++)
		sizes->points[i].bytes *= factor;
	return status;
}

double sizes_mean(const struct sizes *sizes)
{
	const struct size_point *p = sizes->points;
	double mean = p->bytes * p->share;

	for (p++; p < sizes->points + sizes->count; p++)
		mean += (p->share - p[-1].share) * (p->bytes + p[-1].bytes) / 2;
	return mean;
}

uint64_t sizes_quantile(const struct sizes *sizes, double share)
{
	const struct size_point *p = sizes->points;
	double bytes;

	while (p->share < share && p + 1 < sizes->points + sizes->count)
		p++;
	bytes = p->bytes;
	if (p > sizes->points)
		bytes -= (p->bytes - p[-1].bytes) * (p->share - share) /
			 (p->share - p[-1].share);
	return bytes < 1 ? 1 : (uint64_t)llround(bytes);
}
