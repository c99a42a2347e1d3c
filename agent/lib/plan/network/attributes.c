// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Those of the Topology Zoo, TopoHub, Shadow, Mininet and NetworkX's users. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "attributes.h"

#define WORD_LEN 32
#define OC1_RATE 51.84e6

static const struct attribute_name names[] = {
	{ "label", MEANS_LABEL, 0 },
	{ "name", MEANS_LABEL, 0 },
	{ "id", MEANS_LABEL, 0 },
	{ "latitude", MEANS_LATITUDE, 1 },
	{ "lat", MEANS_LATITUDE, 0 },
	{ "longitude", MEANS_LONGITUDE, 1 },
	{ "lon", MEANS_LONGITUDE, 0 },
	{ "long", MEANS_LONGITUDE, 0 },
	{ "lng", MEANS_LONGITUDE, 0 },
	{ "linkspeedraw", MEANS_RATE, 1 },
	{ "bandwidth", MEANS_RATE, 0 },
	{ "capacity", MEANS_RATE, 0 },
	{ "speed", MEANS_RATE, 0 },
	{ "rate", MEANS_RATE, 0 },
	{ "datarate", MEANS_RATE, 0 },
	{ "bw", MEANS_RATE, 0 },
	{ "linkspeed", MEANS_ZOO_SPEED, 0 },
	{ "linkspeedunits", MEANS_ZOO_UNIT, 0 },
	{ "linklabel", MEANS_LINE, 0 },
	{ "linktype", MEANS_LINE, 0 },
	{ "delay", MEANS_DELAY, 0 },
	{ "latency", MEANS_DELAY, 0 },
	{ "linkdelay", MEANS_DELAY, 0 },
	{ "propagationdelay", MEANS_DELAY, 0 },
	{ "distancekm", MEANS_KM, 0 },
	{ "lengthkm", MEANS_KM, 0 },
	{ "distkm", MEANS_KM, 0 },
	{ "dist", MEANS_KM, 0 },
	{ "km", MEANS_KM, 0 },
	{ "distance", MEANS_LENGTH, 0 },
	{ "length", MEANS_LENGTH, 0 },
	{ "mtu", MEANS_MTU, 0 },
	{ 0 },
};

static void squeeze(const char *text, char word[WORD_LEN])
{
	size_t len = 0;

	for (; *text && len < WORD_LEN - 1; text++)
		if (isalnum((unsigned char)*text) || *text & 0x80)
			word[len++] = (char)tolower((unsigned char)*text);
	word[len] = '\0';
}

static double rate_unit(const char *word)
{
	static const char *const units[] = { "",      "bit", "bits", "bps",
					     "bitps", "bs",  "be",   "e" };
	const char *prefixes = "kmgt",
		   *prefix = *word ? strchr(prefixes, *word) : NULL;

	for (size_t i = !prefix; i < sizeof(units) / sizeof(*units); i++)
		if (!strcmp(word + !!prefix, units[i]))
			return prefix ? pow(1000,
					    (double)(prefix - prefixes + 1)) :
					1;
	return NAN;
}

static double delay_unit(const char *word)
{
	static const struct {
		const char *name;
		double ns;
	} units[] = { { "s", 1e9 },	   { "sec", 1e9 },
		      { "ms", 1e6 },	   { "msec", 1e6 },
		      { "us", 1e3 },	   { "usec", 1e3 },
		      { "ns", 1 },	   { "\xc2\xb5s", 1e3 },
		      { "\xce\xbcs", 1e3 } };

	for (size_t i = 0; i < sizeof(units) / sizeof(*units); i++)
		if (!strcmp(word, units[i].name))
			return units[i].ns;
	return NAN;
}

const struct attribute_name *attribute_named(const char *name, bool of_edges,
					     double *unit)
{
	char word[WORD_LEN];

	squeeze(name, word);
	for (const struct attribute_name *known = names; known->name; known++) {
		const char *rest = word + strnlen(word, strlen(known->name));

		if ((known->meaning >= MEANS_RATE) != of_edges ||
		    strncmp(word, known->name, strlen(known->name)) != 0)
			continue;
		/* Such as delay_us, or bandwidth (Mbps). */
		*unit = !*rest			      ? known->unit :
			known->meaning == MEANS_RATE  ? rate_unit(rest) :
			known->meaning == MEANS_DELAY ? delay_unit(rest) :
							NAN;
		if (!isnan(*unit))
			return known;
	}
	return NULL;
}

static double with_unit(const char *text, double (*unit_of)(const char *))
{
	char word[WORD_LEN], *end;
	double value = strtod(text, &end);

	squeeze(end, word);
	return end == text ? NAN : value * unit_of(word);
}

double attribute_rate(const char *text)
{
	return with_unit(text, rate_unit);
}

double attribute_delay(const char *text)
{
	return with_unit(text, delay_unit);
}

double attribute_line_rate(const char *text)
{
	char word[WORD_LEN], *end;
	bool is_sdh;
	double level;

	squeeze(text, word);
	is_sdh = !strncmp(word, "stm", 3);
	if (!is_sdh && strncmp(word, "oc", 2) != 0)
		return attribute_rate(text);
	level = (double)strtoul(word + 2 + is_sdh, &end, 10);
	/* A 'c' says that it is one channel. */
	return level && !end[*end == 'c'] ?
		       level * OC1_RATE * (is_sdh ? 3 : 1) :
		       NAN;
}
