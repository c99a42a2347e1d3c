// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Rules on the hosts, their agents' probes, and the true loads of ports. */
#include <string.h>

#include <tpp/tpp.h>

#include "lab/netns.h"
#include "lab/process.h"
#include "steering.h"

int steering_balance(struct trial *trial, const char *policy, uint64_t gap)
{
	return trial_on_hosts(
		trial,
		ARGV("tpp", "balance", "add", "--policy", policy, "--gap",
		     label_format("%lluns", (unsigned long long)gap).text));
}

struct probe_count {
	struct tpp_path_info last;
	uint64_t *bytes;
};

/* Each path tells the bytes of its whole destination. */
static int count_path(const struct tpp_path_info *path, void *arg)
{
	struct probe_count *count = arg;

	if (memcmp(path->dst, count->last.dst, sizeof(path->dst)) != 0)
		*count->bytes += path->probe_bytes;
	count->last = *path;
	return 0;
}

static int count_host(const struct lab *lab, const struct node *node,
		      void *bytes)
{
	struct probe_count count = { .bytes = bytes };
	struct tpp_client *client;
	struct tpp_error err;
	int ret = tpp_client_open(&client, NULL, &err) ?:
			  tpp_path_list(client, count_path, &count, &err);

	(void)lab;
	tpp_client_close(client);
	return ret ? cli_fail("%s: %s", node->name, err.message) : 0;
}

int steering_probe_bytes(const struct trial *trial, uint64_t *bytes)
{
	*bytes = 0;
	if (trial->settings.datapath == LAB_NONE)
		return 0;
	for_each_node(node, &trial->lab->topology)
		if (node->is_host &&
		    netns_call(trial->lab, node, count_host, bytes))
			return EXIT_FAILURE;
	return 0;
}

void logbook_add(struct logbook *logbook, const struct trial *trial,
		 const char *node, const char *peer)
{
	logbook->ports[logbook->port_count++] = trial_port(trial, node, peer);
}

int logbook_read(struct trial *trial, void *arg)
{
	struct logbook *logbook = arg;
	struct logbook_reading *reading;

	logbook->readings = cli_resize(logbook->readings, logbook->count + 1,
				       sizeof(*reading));
	reading = &logbook->readings[logbook->count++];
	reading->time = tpp_now_ns();
	for (size_t i = 0; i < logbook->port_count; i++)
		if (port_read_counts(trial->lab, logbook->ports[i],
				     &reading->counts[i]))
			return EXIT_FAILURE;
	return 0;
}

double logbook_seconds(const struct logbook *logbook, size_t reading)
{
	return (double)(logbook->readings[reading].time -
			logbook->readings->time) /
	       NS_PER_S;
}

size_t logbook_find(const struct logbook *logbook, double seconds)
{
	size_t i = 0;

	while (i + 1 < logbook->count && logbook_seconds(logbook, i) < seconds)
		i++;
	return i;
}

double logbook_rate(const struct logbook *logbook, size_t port, size_t from,
		    size_t to)
{
	uint64_t bytes = logbook->readings[to].counts[port].bytes -
			 logbook->readings[from].counts[port].bytes;

	return 8 * (double)bytes /
	       (logbook_seconds(logbook, to) - logbook_seconds(logbook, from));
}

void logbook_plot(const struct logbook *logbook, size_t port, size_t step,
		  struct chart *chart, const char *name)
{
	chart_series(chart, name);
	for (size_t i = step; i < logbook->count; i += step)
		chart_point(chart, logbook_seconds(logbook, i),
			    logbook_rate(logbook, port, i - step, i) / 1e6);
}
