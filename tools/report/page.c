// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A survey as one HTML page, which runs no script and fetches nothing. */
#include <inttypes.h>
#include <sys/param.h>
#include <time.h>

#include <tpp/units.h>

#include "cli/cli.h"
#include "survey.h"

#define LISTED_QUEUES 100
#define LISTED_FLOWS 3
#define DRAWN_HOSTS 128

static const char head[] =
	"<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
	"<meta name=\"viewport\" content=\"width=device-width\">\n"
	"<meta name=\"generator\" content=\"tpp " TPP_VERSION "\">\n"
	"<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
	"<style>\n"
	"body { font: 14px/1.4 sans-serif; color: #24292f; background: #fff; max-width: 1090px; margin: 16px auto; padding: 0 16px }\n"
	"h1 { font-size: 22px; margin: 0 } h2 { font-size: 16px; margin: 18px 0 6px }\n"
	"p { margin: 4px 0; color: #57606a } svg { max-width: 100%; height: auto }\n"
	"table { border-collapse: collapse; width: 100%; font-size: 13px }\n"
	"th, td { padding: 3px 10px; border-bottom: 1px solid #d8dee4; text-align: right; vertical-align: top }\n"
	"th { background: #f6f8fa } tr > :first-child, tr > :last-child { text-align: left }\n"
	"td:last-child { font: 12px/1.5 monospace; white-space: pre-wrap }\n"
	"</style>\n";

static void element(FILE *to, const char *tag, const char *text)
{
	fprintf(to, "<%s>", tag);
	markup_escape(to, text);
	fprintf(to, "</%s>\n", tag);
}

static void cell(FILE *to, struct label label)
{
	element(to, "td", label.text);
}

static struct label count_label(uint64_t count)
{
	return label_format("%" PRIu64, count);
}

static void open_table(FILE *to, const char *const *headings)
{
	fputs("<table>\n<tr>", to);
	for (; *headings; headings++)
		element(to, "th", *headings);
}

#define HEADINGS(...) ((const char *const[]){ __VA_ARGS__, NULL })

static void flows_cell(FILE *to, const struct tpp_tally *flows,
		       unsigned int most)
{
	fputs("<td>", to);
	for (unsigned int i = 0; i < MIN(flows->count, most); i++) {
		fputs(i ? "<br>" : "", to);
		markup_escape(to, share_label(flows, i).text);
	}
	fputs("</td>\n", to);
}

static void mention(FILE *to, uint64_t count, const char *what)
{
	if (count)
		fprintf(to, " %" PRIu64 " %s.", count, what);
}

static void write_summary(FILE *to, const struct survey *survey)
{
	time_t start = (time_t)((survey->epoch + survey->first) / NS_PER_S);
	char date[32] = "";
	struct tm tm;

	if (gmtime_r(&start, &tm))
		strftime(date, sizeof(date), "%F %T UTC", &tm);
	element(to, "title", survey->title);
	element(to, "h1", survey->title);
	fprintf(to, "<p>%" PRIu64 " results from ", survey->results);
	markup_escape(to, survey->source);
	fprintf(to,
		", over %s from %s. Queues: %u. Bursts: %" PRIu64
		". Drops: %" PRIu64 ".",
		time_label(survey->latest - survey->first).text, date,
		survey->queues->count, survey->bursts, survey->drops);
	mention(to, survey->lost, "results were lost");
	mention(to, survey->unusable, "results named no queue");
	mention(to, survey->queues->untracked,
		"samples were of queues past the limit");
	fputs("</p>\n", to);
}

static struct label place_label(const struct place *place, uint32_t port)
{
	char text[TPP_TEXT_LEN];

	if (place->is_host)
		return label_format("%s", tpp_ip_format(place->addr, text));
	return queue_label(place->switch_id, port);
}

static int draw_place(struct graph *graph, const struct place *place)
{
	return graph_node(graph, place_label(place, 0).text, place->is_host);
}

static void draw_wire(struct graph *graph, const struct survey *survey,
		      const struct wire *wire)
{
	const struct wire_ends *ends = &wire->ends;
	const struct tpp_queue *queue =
		ends->from.is_host ?
			NULL :
			tpp_queues_find(survey->queues, ends->from.switch_id,
					ends->port);
	/* A host has a wire for each address, and they share the queue. */
	double load = survey_load(
		survey, queue,
		queue && ends->port ? queue->stats.flows.total : wire->bytes);
	struct label note = label_format(
		"%s to %s: load %s", place_label(&ends->from, ends->port).text,
		place_label(&ends->to, 0).text, load_label(load).text);
	int from = draw_place(graph, &ends->from);

	graph_link(graph, from, draw_place(graph, &ends->to), load, note.text);
}

static void write_topology(FILE *to, const struct survey *survey)
{
	struct graph *graph = graph_new();
	size_t host_wires = 0;

	for (size_t i = 0; i < survey->wires.count; i++) {
		const struct wire *wire = dict_value(&survey->wires, i);
		bool of_host = wire->ends.from.is_host || wire->ends.to.is_host;

		if (!of_host || ++host_wires <= 2 * DRAWN_HOSTS)
			draw_wire(graph, survey, wire);
	}
	element(to, "h2", "Load on each link");
	if (host_wires > 2 * DRAWN_HOSTS)
		element(to, "p", "Only the first hosts seen are drawn.");
	graph_write(graph, to);
	graph_free(graph);
}

static void write_plots(FILE *to, const struct survey *survey)
{
	struct chart *series = chart_new(CHART_LINES, "The deepest queues",
					 "seconds", "peak depth (kB)");
	struct chart *cdf = chart_new(CHART_STEPS, "What packets met there",
				      "depth (kB)", "share of packets");

	queues_plot(survey->queues, series, cdf);
	chart_write(series, to);
	chart_write(cdf, to);
	chart_free(series);
	chart_free(cdf);
}

static void write_queues(FILE *to, const struct survey *survey,
			 struct tpp_queue *const *ranked, size_t count)
{
	element(to, "h2",
		count > LISTED_QUEUES ? "The deepest queues" : "Queues");
	open_table(to, HEADINGS("queue", "samples", "load", "median", "99%",
				"peak", "bursts", "heaviest flow"));
	for (size_t i = 0; i < MIN(count, LISTED_QUEUES); i++) {
		const struct tpp_queue *queue = ranked[i];
		const struct tpp_queue_stats *stats = &queue->stats;

		fputs("<tr>", to);
		cell(to, queue_label(queue->switch_id, queue->port));
		cell(to, count_label(stats->depth.samples));
		cell(to, load_label(survey_load(survey, queue,
						stats->flows.total)));
		cell(to, size_label((double)tpp_queue_quantile(queue, 0.5)));
		cell(to, size_label((double)tpp_queue_quantile(queue, 0.99)));
		cell(to, size_label(queue->peak));
		cell(to, count_label(stats->bursts));
		flows_cell(to, &stats->flows, 1);
	}
	fputs("</table>\n", to);
}

static void write_bursts(FILE *to, const struct survey *survey)
{
	element(to, "h2",
		survey->bursts > SURVEY_BURSTS ? "The deepest bursts" :
						 "Bursts");
	if (!survey->bursts) {
		fprintf(to, "<p>No queue reached %s.</p>\n",
			size_label(survey->queues->config.threshold).text);
		return;
	}
	open_table(to, HEADINGS("queue", "start (s)", "length", "peak",
				"flows that filled it"));
	for (size_t i = 0; i < survey->deepest_count; i++) {
		const struct tpp_burst *burst = &survey->deepest[i];
		uint64_t start = burst->start - survey->queues->first;

		fputs("<tr>", to);
		cell(to, queue_label(burst->switch_id, burst->port));
		cell(to, label_format("%.4f", (double)start / NS_PER_S));
		cell(to, time_label(burst->end - burst->start));
		cell(to, size_label(burst->peak));
		flows_cell(to, &burst->flows, LISTED_FLOWS);
	}
	fputs("</table>\n", to);
}

static void write_drops(FILE *to, const struct survey *survey)
{
	element(to, "h2", "Drops");
	if (!survey->drops) {
		element(to, "p",
			"None was reported. A switch tells only its own agent, and only if its drop_rate is set.");
		return;
	}
	open_table(to, HEADINGS("place", "reason", "reported", "latest flow"));
	for (size_t i = 0; i < survey->site_count; i++) {
		const struct drop_site *site = &survey->sites[i];

		fputs("<tr>", to);
		cell(to,
		     queue_label(site->drop.switch_id, site->drop.out_port));
		cell(to, label_format("%.*s", (int)sizeof(site->drop.reason),
				      site->drop.reason));
		cell(to, count_label(site->count));
		cell(to, flow_label(&site->flow));
	}
	fputs("</table>\n", to);
}

void page_write(FILE *to, void *arg)
{
	const struct survey *survey = arg;
	size_t count;
	struct tpp_queue **ranked = queues_rank(survey->queues, &count);

	fputs(head, to);
	write_summary(to, survey);
	if (count) {
		write_topology(to, survey);
		write_plots(to, survey);
	}
	write_drops(to, survey);
	write_queues(to, survey, ranked, count);
	write_bursts(to, survey);
	fputs("</html>\n", to);
	free(ranked);
}
