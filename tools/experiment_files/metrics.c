// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A file's metrics: what each is a measure of, or the command that prints it. */
#include <math.h>
#include <string.h>

#include "private.h"

#define NO_MEASURE MEASURES

enum combination {
	COMBINE_SUM,
	COMBINE_MEAN,
	COMBINE_MIN,
	COMBINE_MAX,
	COMBINE_NONE
};

static const char *const combinations[] = { "sum", "mean", "min", "max" };

struct metric {
	char name[FILE_NAME_LEN];
	uint32_t measure, combination;
	const yaml_node_t *item, *of, *from, *to, *command, *on;
	uint64_t short_bytes;
};

#define FIELD(member) .offset = offsetof(struct metric, member)
static const struct doc_key keys[] = {
	{ "measure", doc_word, FIELD(measure), .max = MEASURES - 1,
	  .words = measure_names },
	{ "name", doc_string, FIELD(name), .max = FILE_NAME_LEN - 1 },
	{ "of", doc_node, FIELD(of) },
	{ "short", doc_size, FIELD(short_bytes), .min = 1,
	  .max = SIZES_MAX_BYTES },
	{ "from", doc_node, FIELD(from) },
	{ "to", doc_node, FIELD(to) },
	{ "command", doc_node, FIELD(command) },
	{ "on", doc_node, FIELD(on) },
	{ "combine", doc_word, FIELD(combination), .max = COMBINE_MAX,
	  .words = combinations },
	{ 0 },
};

struct reader {
	struct setup *setup;
	bool takes; /* else it only checks */
	bool drew_times, drew_ports;
	char names[FILE_MAX_ITEMS][FILE_NAME_LEN];
	size_t count;
	struct metric metric;
	struct sample sample;
};

static bool is_of_ports(const struct metric *metric)
{
	return metric->measure >= MEASURE_MAX_UTIL &&
	       metric->measure != NO_MEASURE;
}

static const char *find_misfit(const struct metric *metric)
{
	bool is_command = metric->measure == NO_MEASURE;

	if (is_command == !metric->command)
		return "give a metric either 'measure' or 'command'";
	if (is_command && !*metric->name)
		return "give the command's metric a 'name'";
	if (!is_command && (metric->on || metric->combination != COMBINE_NONE))
		return "'on' and 'combine' go with 'command'";
	if (!is_of_ports(metric) && (metric->from || metric->to))
		return "'from' and 'to' go with a measure of ports, such as max_util";
	if ((is_command || is_of_ports(metric)) &&
	    (metric->of || metric->short_bytes))
		return "'of' and 'short' go with a measure of flows, such as short_fct_ms";
	return NULL;
}

static int read_metric(struct reader *reader, const yaml_node_t *item)
{
	struct metric *metric = &reader->metric;

	*metric = (struct metric){ .measure = NO_MEASURE,
				   .combination = COMBINE_NONE,
				   .item = item };
	if (source_status(item->type == YAML_SCALAR_NODE ?
				  doc_word(&source.doc, item, keys,
					   &metric->measure) :
				  doc_mapping(&source.doc, item, keys, metric)))
		return EXIT_FAILURE;
	if (find_misfit(metric))
		return source_fail(item, "%s", find_misfit(metric));
	if (!*metric->name)
		snprintf(metric->name, sizeof(metric->name), "%s",
			 measure_names[metric->measure]);
	for (size_t i = 0; i < reader->count; i++)
		if (!strcmp(reader->names[i], metric->name))
			return source_fail(
				item,
				"two metrics are named '%s'; give one another 'name'",
				metric->name);
	memcpy(reader->names[reader->count++], metric->name, FILE_NAME_LEN);
	return source_check_name(item, metric->name, "_-.");
}

static int choose_flows(struct reader *reader)
{
	const struct metric *metric = &reader->metric;
	const struct setup *setup = reader->setup;
	const struct group *group = setup->groups;
	struct sample *sample = &reader->sample;
	const char *name;

	if (!setup->group_count)
		return source_fail(
			metric->item,
			"%s is a measure of flows, and the scheme %s has no 'traffic'",
			measure_names[metric->measure],
			setup->trial->scheme_name);
	if (metric->measure == MEASURE_PROBE_SHARE && setup->lab->settings.edge)
		return source_fail(
			metric->item,
			"probe_share counts the hosts' probes, and with 'edge' they send none");
	sample->traffic = setup->trial->traffic;
	if (metric->of) {
		if (source_status(
			    doc_text(&source.doc, metric->of, "of", &name)))
			return EXIT_FAILURE;
		while (!group->name || strcmp(group->name, name) != 0)
			if (++group == setup->groups + setup->group_count)
				return source_fail(
					metric->of,
					"of: no traffic is named '%.64s'",
					name);
		if (group->count)
			sample->traffic.flows += group->first;
		sample->traffic.count = group->count;
	}
	sample->short_bytes =
		metric->short_bytes ?:
				      (uint64_t)(SHORT_FLOW_BYTES * group->scale);
	return 0;
}

static int choose_port(const struct port *port, void *arg)
{
	struct reader *reader = arg;
	struct setup *setup = reader->setup;
	struct port_log *log = &setup->trial->log;
	struct sample *sample = &reader->sample;
	uint64_t rate = setup->rates[port_place(setup->lab, port)];
	size_t i = 0;

	if (!rate)
		return source_fail(
			reader->metric.item,
			"the port of %s towards %s has no queue to read; give it a rate in 'links'",
			port->node->name, port->peer->node->name);
	while (i < log->port_count && log->ports[i] != port)
		i++;
	if (i == PORT_LOG_MAX_PORTS)
		return source_fail(
			reader->metric.item,
			"metrics may read %d ports; choose fewer with 'from' and 'to'",
			PORT_LOG_MAX_PORTS);
	log->port_count += i == log->port_count;
	log->ports[i] = port;
	sample->rates[sample->port_count] = rate;
	sample->ports[sample->port_count++] = i;
	return 0;
}

/* The last line, so that a warning before it does no harm. */
static int read_number(const struct reader *reader, const struct node *node,
		       const char *command, double *value)
{
	char *output = NULL, *line, *end;
	int status;
	size_t len;

	source_at(reader->metric.item);
	status = command_output(reader->setup, node, command, &output);
	if (status)
		return status;
	for (len = strlen(output); len && strchr(" \t\r\n", output[len - 1]);)
		output[--len] = '\0';
	line = strrchr(output, '\n');
	line = line ? line + 1 : output;
	*value = strtod(line, &end);
	if (!strcmp(line, "null"))
		*value = NAN;
	else if (end == line || *end)
		status = cli_fail(
			"the command of %s must end with a line that is a number or null, not '%.64s'",
			reader->metric.name, line);
	free(output);
	source_at(NULL);
	return status;
}

static double combine(enum combination how, const double *values, size_t count)
{
	double sum = 0, least = INFINITY, most = -INFINITY, known = 0;

	for (size_t i = 0; i < count; i++) {
		if (isnan(values[i]))
			continue;
		known++;
		sum += values[i];
		least = fmin(least, values[i]);
		most = fmax(most, values[i]);
	}
	if (!known)
		return NAN;
	return (double[]){ sum, sum / known, least, most, sum }[how];
}

static int ask_command(const struct reader *reader, double *value)
{
	const struct metric *metric = &reader->metric;
	double values[TOPOLOGY_MAX_NODES] = { 0 };
	struct node_set nodes;
	const char *command;
	size_t count = 0;

	if (source_status(doc_text(&source.doc, metric->command, "command",
				   &command)))
		return EXIT_FAILURE;
	if (!metric->on)
		return reader->takes &&
		       read_number(reader, NULL, command, value);
	if (select_nodes(reader->setup->lab, metric->on, NULL, &nodes))
		return EXIT_FAILURE;
	for_each_node(node, &reader->setup->lab->topology) {
		if (!nodes.has[node->index])
			continue;
		if (reader->takes &&
		    read_number(reader, node, command, &values[count]))
			return EXIT_FAILURE;
		count++;
	}
	if (count > 1 && metric->combination == COMBINE_NONE)
		return source_fail(
			metric->item,
			"the command runs on %zu nodes; add 'combine: sum', or mean, min or max",
			count);
	*value = combine(metric->combination, values, count);
	return 0;
}

/* The plot shows what the first metric of each sort is about. */
static int ask_measure(struct reader *reader, double *value)
{
	const struct metric *metric = &reader->metric;
	struct sample *sample = &reader->sample;

	*sample = (struct sample){ .trial = reader->setup->trial };
	if (is_of_ports(metric) ?
		    select_ports(reader->setup->lab, metric->item, metric->from,
				 metric->to, "switches", choose_port, reader) :
		    choose_flows(reader))
		return EXIT_FAILURE;
	if (!reader->takes)
		return 0;
	if (is_of_ports(metric)) {
		if (!reader->drew_ports)
			measure_plot_ports(sample);
		reader->drew_ports = true;
	} else if (metric->measure >= MEASURE_MEAN_FCT && !reader->drew_times) {
		trial_plot_completions(sample->trial, &sample->traffic);
		reader->drew_times = true;
	}
	return measure_take(metric->measure, sample, value);
}

static int visit(const yaml_node_t *item, void *arg)
{
	struct reader *reader = arg;
	double value = NAN;

	if (read_metric(reader, item) ||
	    (reader->metric.command ? ask_command(reader, &value) :
				      ask_measure(reader, &value)))
		return EXIT_FAILURE;
	if (reader->takes)
		trial_metric(reader->setup->trial, reader->metric.name, value);
	return 0;
}

static int visit_all(struct setup *setup, bool takes)
{
	struct reader *reader = cli_alloc(1, sizeof(*reader));
	int status;

	reader->setup = setup;
	reader->takes = takes;
	status = source_each_item(source.metrics, "metrics", visit, reader);
	if (!status && !reader->count)
		status = source_fail(source.metrics,
				     "metrics: name at least one");
	free(reader);
	return status;
}

int metrics_prepare(struct setup *setup)
{
	return visit_all(setup, false);
}

int metrics_take(struct setup *setup)
{
	return visit_all(setup, true);
}
