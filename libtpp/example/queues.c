// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Prints the queue that this host's packets meet at each switch.
 *
 *	cc -o queues queues.c $(pkg-config --cflags --libs libtpp)
 *	sudo ./queues '-p tcp'
 */
#include <stdio.h>
#include <string.h>

#include <tpp/tpp.h>

#define RESULTS 10
#define TIMEOUT_MS 30000

/* With echo, the receiver sends each result back to this host. */
static const char source[] = ".flags echo\n"
			     "PUSH [Switch:ID]\n"
			     "PUSH [Queue:QueueOccupancy]\n";

static void print_result(const struct tpp_result *result)
{
	char address[TPP_TEXT_LEN], name[TPP_MAP_NAME_LEN];
	struct tpp_hop hop;

	printf("to %s:", tpp_ip_format(result->record->dst, address));
	for (unsigned int n = 0; !tpp_result_hop(result, n, &hop); n++)
		for (unsigned int i = 0; i < hop.count; i++)
			if (!hop.values[i].absent)
				printf(" %s=%.0f",
				       tpp_value_name(&hop.values[i], name),
				       hop.values[i].value);
	putchar('\n');
}

static int print_results(struct tpp_client *client, struct tpp_error *err)
{
	struct tpp_watch *watch = NULL;
	int ret = tpp_watch_open(client, &watch, err);

	if (ret)
		return ret;
	for (int i = 0; !ret && i < RESULTS; i++) {
		const struct tpp_record *record;
		struct tpp_result result;

		ret = tpp_watch_next(watch, &record, TIMEOUT_MS, err);
		if (!ret && !tpp_result_from_record(&result, record, NULL))
			print_result(&result);
	}
	tpp_watch_close(watch);
	return ret;
}

static int measure(struct tpp_client *client, const char *filter,
		   struct tpp_error *err)
{
	struct tpp_program program;
	uint32_t rule;
	int ret, removed;

	ret = tpp_assemble(source, strlen(source), NULL, &program, err);
	if (!ret)
		ret = tpp_add_tpp(client, filter, &program, 1, 0, &rule, err);
	if (ret)
		return ret;
	ret = print_results(client, err);
	/* A rule outlives the program that added it. */
	removed = tpp_rule_del(client, rule, ret ? NULL : err);
	return ret ? ret : removed;
}

int main(int argc, char **argv)
{
	struct tpp_client *client;
	struct tpp_error err;
	int ret = tpp_client_open(&client, NULL, &err);

	if (!ret) {
		ret = measure(client, argc > 1 ? argv[1] : NULL, &err);
		tpp_client_close(client);
	}
	if (ret)
		fprintf(stderr, "queues: %s\n", err.message);
	return ret ? 1 : 0;
}
