// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Classes of throughput, and the scale of durations. */
#include <errno.h>
#include <math.h>
#include <string.h>

#include <tpp/units.h>

#include "base/private.h"
#include "predictor.h"

/* Far above any link, and low enough that the last class has a middle. */
#define MAX_BOUND 1000000000000000ULL
/* So that callers can add a predicted duration to any time. */
#define MAX_DURATION_MS (30 * 86400e3)

static int refuse_count(struct tpp_error *err)
{
	return tpp_fail(err, -ERANGE,
			"give 1 to %d bounds between classes, such as 50,8kbit",
			PREDICTOR_MAX_CLASSES - 1);
}

int rate_classes_check(const struct rate_classes *classes,
		       struct tpp_error *err)
{
	uint64_t last = 0;

	if (classes->count < 2 || classes->count > PREDICTOR_MAX_CLASSES)
		return refuse_count(err);
	for (unsigned int i = 0; i + 1 < classes->count; i++) {
		if (classes->bounds[i] <= last ||
		    classes->bounds[i] > MAX_BOUND)
			return tpp_fail(
				err, -ERANGE,
				"bound %u is out of place: bounds must rise, from 1bit to 1000tbit",
				i + 1);
		last = classes->bounds[i];
	}
	return 0;
}

int rate_classes_parse(const char *text, struct rate_classes *classes,
		       struct tpp_error *err)
{
	struct rate_classes read = { .count = 1 };
	int ret;

	do {
		char word[TPP_TEXT_LEN] = "";
		size_t len;

		text += strspn(text, " \t");
		len = strcspn(text, ", \t");
		if (!len || read.count == PREDICTOR_MAX_CLASSES)
			return refuse_count(err);
		if (len >= sizeof(word))
			return tpp_fail(err, -EINVAL,
					"'%.16s...' is not a rate", text);
		memcpy(word, text, len);
		ret = tpp_rate_parse(word, &read.bounds[read.count++ - 1], err);
		if (ret)
			return ret;
		text += len + strspn(text + len, " \t");
		if (*text && *text != ',')
			return tpp_fail(
				err, -EINVAL,
				"put a comma between bounds, and no space before a unit");
	} while (*text++);
	ret = rate_classes_check(&read, err);
	if (!ret)
		*classes = read;
	return ret;
}

unsigned int rate_class(const struct rate_classes *classes, double rate)
{
	unsigned int class = 0;

	while (class + 1 < classes->count &&
	       rate >= (double)classes->bounds[class])
		class += 1;
	return class;
}

uint64_t rate_class_floor(const struct rate_classes *classes,
			  unsigned int class)
{
	return class ? classes->bounds[class - 1] : 0;
}

uint64_t rate_class_middle(const struct rate_classes *classes,
			   unsigned int class)
{
	unsigned int as_wide = class + 1 < classes->count ? class : class - 1;
	uint64_t width =
		classes->bounds[as_wide] - rate_class_floor(classes, as_wide);

	return rate_class_floor(classes, class) + width / 2;
}

double flow_rate(const struct flow_record *record)
{
	if (!record->duration_ns)
		return 0;
	return 8.0 * NS_PER_S * (double)record->bytes /
	       (double)record->duration_ns;
}

double duration_log(uint64_t duration_ns)
{
	return log1p((double)duration_ns / NS_PER_MS);
}

uint64_t duration_from_log(double logarithm)
{
	return llround(NS_PER_MS *
		       fmin(expm1(fmax(logarithm, 0)), MAX_DURATION_MS));
}
