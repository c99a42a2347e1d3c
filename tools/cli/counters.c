// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Fetches the named counters, and knows what they mean. */
#include <string.h>

#include <tpp_counters.h>

#include "cli.h"
#include "counters.h"

#define MEANING(symbol, name, text) { name, text },
static const struct {
	const char *name;
	const char *text;
} meanings[] = { TPP_COUNTERS(MEANING) };

const char *counter_meaning(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(meanings); i++)
		if (!strcmp(meanings[i].name, name))
			return meanings[i].text;
	return "";
}

const char *skip_name(unsigned int why)
{
	return why < TPP_WHY_COUNT ?
		       meanings[TPP_CNT_SKIP_NO_PREFIX + why].name :
		       NULL;
}

void show_skips(uint32_t skips)
{
	out_array("why");
	for (unsigned int why = 0; why < TPP_WHY_COUNT; why++)
		if (skips & 1U << why)
			out_string(NULL, skip_name(why));
	out_close();
}

static int keep(const struct tpp_counter_info *counter, void *arg)
{
	struct counters *counters = arg;

	counters->items = cli_resize(counters->items, counters->count + 1,
				     sizeof(*counter));
	counters->items[counters->count++] = *counter;
	return 0;
}

int counters_read(struct tpp_client *client, struct counters *counters,
		  struct tpp_error *err)
{
	*counters = (struct counters){ 0 };
	return tpp_counter_list(client, keep, counters, err);
}

uint64_t counters_value(const struct counters *counters, const char *name)
{
	for (size_t i = 0; i < counters->count; i++)
		if (!strcmp(counters->items[i].name, name))
			return counters->items[i].value;
	return 0;
}
