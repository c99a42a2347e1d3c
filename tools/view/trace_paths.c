// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Sorts the answers of a trace into paths, and prints them. */
#include <math.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "cli/names.h"
#include "cli/show.h"
#include "cli/values.h"
#include "trace.h"

const char trace_program[] = "PUSH [Switch:ID]\n"
			     "PUSH [PacketMetadata:InputPort]\n"
			     "PUSH [PacketMetadata:OutputPort]\n"
			     "PUSH [Queue:QueueOccupancy]\n"
			     "PUSH [Link:TX-Utilization]\n";

static const struct {
	const char *key;
	const char *heading;
	const char *max_key;
	enum tpp_unit unit;
} fields[TRACE_FIELDS] = {
	{ "Switch:ID", "switch", NULL, TPP_UNIT_NUMBER },
	{ "PacketMetadata:InputPort", "in", NULL, TPP_UNIT_NUMBER },
	{ "PacketMetadata:OutputPort", "out", NULL, TPP_UNIT_NUMBER },
	{ "Queue:QueueOccupancy", "queue", "queue_max", TPP_UNIT_BACKLOG },
	{ "Link:TX-Utilization", "load", "load_max", TPP_UNIT_LOAD },
};

void tally_add(struct tally *tally, double value)
{
	tally->min = tally->count ? MIN(tally->min, value) : value;
	tally->max = MAX(tally->max, value);
	tally->sum += value;
	tally->count++;
}

static void add_values(struct trace_path *path,
		       const struct tpp_exec_result *result)
{
	for (size_t n = 0; n < path->length; n++) {
		const struct tpp_exec_hop *hop = tpp_exec_hop(result, n);

		for (size_t i = 0; i < MIN(hop->count, TRACE_FIELDS); i++)
			if (!hop->values[i].absent)
				tally_add(&path->hops[n].fields[i],
					  hop->values[i].value);
	}
}

static int by_route(const void *left, const void *right)
{
	const struct trace_path *a = left, *b = right;
	int order = cmp_int(a->length, b->length);

	for (size_t i = 0; i < TRACE_QUEUE; i++)
		for (size_t n = 0; !order && n < a->length; n++)
			order = cmp_int(a->hops[n].fields[i].max,
					b->hops[n].fields[i].max);
	return order;
}

void trace_path_read(struct trace_path *path,
		     const struct tpp_exec_result *result)
{
	*path = (struct trace_path){
		.hops = cli_alloc(result->hops, sizeof(*path->hops)),
		.length = result->hops,
		.source_port = result->source_port,
	};
	add_values(path, result);
}

void trace_record_dead(struct trace *trace, struct trace_path *path)
{
	for (size_t i = 0; i < trace->dead_count; i++) {
		if (!by_route(path, &trace->dead[i])) {
			trace->dead[i].flows++;
			return;
		}
	}
	path->flows = 1;
	trace->dead =
		cli_resize(trace->dead, trace->dead_count + 1, sizeof(*path));
	trace->dead[trace->dead_count++] = *path;
	path->hops = NULL;
}

struct trace_path *trace_record(struct trace *trace,
				const struct tpp_exec_result *result)
{
	struct trace_path seen;

	trace_path_read(&seen, result);
	for (size_t i = 0; i < trace->path_count; i++) {
		if (!by_route(&seen, &trace->paths[i])) {
			free(seen.hops);
			add_values(&trace->paths[i], result);
			return &trace->paths[i];
		}
	}
	trace->paths =
		cli_resize(trace->paths, trace->path_count + 1, sizeof(seen));
	trace->paths[trace->path_count] = seen;
	return &trace->paths[trace->path_count++];
}

static void show_field(size_t i, const struct tally *tally)
{
	const char *key = out_json ? fields[i].key : fields[i].heading;
	double mean;

	if (!tally->count) {
		out_null(key);
		if (fields[i].max_key)
			out_null(fields[i].max_key);
		return;
	}
	mean = tally->sum / tally->count;
	show_measure(key, fields[i].unit,
		     fields[i].unit == TPP_UNIT_LOAD ? mean : round(mean));
	if (fields[i].max_key)
		show_measure(fields[i].max_key, fields[i].unit, tally->max);
}

static uint32_t number_at(const struct trace_hop *hop, enum trace_field field)
{
	return (uint32_t)hop->fields[field].max;
}

static struct name_label port_label(const struct trace_hop *hop,
				    enum trace_field port)
{
	return names_label(number_at(hop, TRACE_SWITCH), number_at(hop, port));
}

static void want_names(const struct trace *trace,
		       const struct trace_path *paths, size_t count)
{
	for (size_t i = 0; i < count && names(); i++) {
		for (size_t n = 0; n < paths[i].length; n++) {
			const struct trace_hop *hop = &paths[i].hops[n];

			for (int port = TRACE_IN_PORT;
			     port <= TRACE_OUT_PORT &&
			     number_at(hop, TRACE_SWITCH);
			     port++)
				tpp_names_want(names(),
					       number_at(hop, TRACE_SWITCH),
					       number_at(hop, port), trace->dst,
					       paths[i].source_port);
			if (trace->dead_count)
				names_wait();
		}
	}
}

static void show_hops(const struct trace_path *path, size_t field_count,
		      const char *if_none)
{
	out_list("hops", if_none);
	for (size_t n = 0; n < path->length; n++) {
		const struct trace_hop *hop = &path->hops[n];
		bool named =
			names() &&
			tpp_names_switch(names(), number_at(hop, TRACE_SWITCH));

		out_object(NULL);
		out_uint("hop", n);
		out_text_only();
		for (size_t i = 0; i < field_count; i++) {
			show_field(i, &hop->fields[i]);
			if (named &&
			    (i == TRACE_IN_PORT || i == TRACE_OUT_PORT) &&
			    number_at(hop, i))
				out_as("%s", port_label(hop, i).text);
		}
		if (out_json) {
			out_string(
				"name",
				named ? port_label(hop, TRACE_OUT_PORT).text :
					NULL);
			out_string("in_name",
				   named ? port_label(hop, TRACE_IN_PORT).text :
					   NULL);
		}
		out_close();
	}
	out_close();
}

static void show_dead(const struct trace_path *path)
{
	bool loops = path->length == TRACE_MAX_HOPS;

	out_object(NULL);
	if (loops)
		out_format(
			"dead path",
			"from port %u, still going after %zu switches, so it loops",
			path->source_port, path->length);
	else
		out_format("dead path",
			   "from port %u, with no answer from beyond %s",
			   path->source_port,
			   path->length ?
				   port_label(&path->hops[path->length - 1],
					      TRACE_OUT_PORT)
					   .text :
				   "this host");
	out_text_only();
	if (out_json) {
		out_uint("sport", path->source_port);
		out_uint("flows", path->flows);
		out_bool("loops", loops);
	}
	show_hops(path, TRACE_QUEUE, "No switch answered.");
	out_close();
}

static void show_timing(const struct trace_path *path)
{
	const struct tally *rtt = &path->rtt;
	double loss = path->sent ? 1 - (double)rtt->count / path->sent : NAN;

	out_uint("sent", path->sent);
	out_json_only();
	out_uint("received", rtt->count);
	out_json_only();
	out_double("loss", loss);
	out_as("%u of %u", path->sent - rtt->count, path->sent);
	if (!rtt->count) {
		out_null(out_json ? "rtt_us" : "rtt");
	} else if (out_json) {
		out_object("rtt_us");
		out_double("min", round(rtt->min));
		out_double("mean", round(rtt->sum / rtt->count));
		out_double("max", round(rtt->max));
		out_close();
	} else {
		out_format("rtt", "%.3fms (%.3f to %.3f)",
			   rtt->sum / rtt->count / 1000, rtt->min / 1000,
			   rtt->max / 1000);
	}
}

static void show_path(const struct trace *trace, size_t number)
{
	const struct trace_path *path = &trace->paths[number];

	out_object(NULL);
	out_format("path", "%zu of %zu, from port %u, taken by %u of %u flows",
		   number + 1, trace->path_count, path->source_port,
		   path->flows, trace->flows);
	out_text_only();
	out_uint("sport", path->source_port);
	out_json_only();
	out_uint("flows", path->flows);
	out_json_only();
	show_timing(path);
	show_hops(path, TRACE_FIELDS, "No switch on this path runs programs.");
	out_close();
}

void trace_show(struct trace *trace)
{
	/* Only one probe at a time can have a path's port, and another port's may be dead. */
	if (trace->dead_count)
		tpp_names_stop_surveys(names());
	want_names(trace, trace->paths, trace->path_count);
	want_names(trace, trace->dead, trace->dead_count);
	names_wait();
	if (trace->path_count)
		qsort(trace->paths, trace->path_count, sizeof(*trace->paths),
		      by_route);
	show_ip("dst", trace->dst);
	if (out_json) {
		out_uint("flows", trace->flows);
		out_uint("silent_flows", trace->silent_flows);
		out_bool("complete", trace->complete);
	}
	out_array("paths");
	for (size_t i = 0; i < trace->path_count; i++)
		show_path(trace, i);
	out_close();
	if (!out_json && !trace->dead_count)
		return;
	out_array("dead_paths");
	for (size_t i = 0; i < trace->dead_count; i++)
		show_dead(&trace->dead[i]);
	out_close();
}

void trace_free(struct trace *trace)
{
	for (size_t i = 0; i < trace->path_count; i++)
		free(trace->paths[i].hops);
	for (size_t i = 0; i < trace->dead_count; i++)
		free(trace->dead[i].hops);
	free(trace->paths);
	free(trace->dead);
}
