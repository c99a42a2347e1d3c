// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The probes of the hosts' agents, and the true loads of ports. */
#include <string.h>

#include <tpp/tpp.h>

#include "lab/netns.h"
#include "steering.h"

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

static int count_host(const struct node *node, void *bytes)
{
	struct probe_count count = { .bytes = bytes };
	struct tpp_client *client;
	struct tpp_error err;
	int ret = tpp_client_open(&client, NULL, &err) ?:
			  tpp_path_list(client, count_path, &count, &err);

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

void port_log_add(struct trial *trial, const char *node, const char *peer)
{
	trial->log.ports[trial->log.port_count++] =
		trial_port(trial, node, peer);
}

int port_log_read(struct trial *trial, void *arg)
{
	struct port_log *log = arg;
	struct port_reading *reading;

	log->readings =
		cli_resize(log->readings, log->count + 1, sizeof(*reading));
	reading = &log->readings[log->count++];
	reading->time = tpp_now_ns();
	for (size_t i = 0; i < log->port_count; i++)
		if (port_read_counts(trial->lab, log->ports[i],
				     &reading->counts[i]))
			return EXIT_FAILURE;
	return 0;
}

double port_log_seconds(const struct port_log *log, size_t reading)
{
	return (double)(log->readings[reading].time - log->readings->time) /
	       NS_PER_S;
}

size_t port_log_find(const struct port_log *log, double seconds)
{
	size_t i = 0;

	while (i + 1 < log->count && port_log_seconds(log, i) < seconds)
		i++;
	return i;
}

double port_log_rate(const struct port_log *log, size_t port, size_t from,
		     size_t to)
{
	uint64_t bytes = log->readings[to].counts[port].bytes -
			 log->readings[from].counts[port].bytes;

	return 8 * (double)bytes /
	       (port_log_seconds(log, to) - port_log_seconds(log, from));
}

void port_log_plot(const struct port_log *log, size_t port, size_t step,
		   struct chart *chart, const char *name)
{
	chart_series(chart, name);
	for (size_t i = step; i < log->count; i += step)
		chart_point(chart, port_log_seconds(log, i),
			    port_log_rate(log, port, i - step, i) / 1e6);
}
