// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A survey as one HTML page, which runs no script and fetches nothing. */
#include <inttypes.h>
#include <sys/param.h>
#include <time.h>

#include "cli/cli.h"
#include "drawing.h"

#define LISTED_QUEUES 100
#define LISTED_FLOWS 3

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
	".fault td { background: #ffebe9; text-align: left } .fault th { text-align: left }\n"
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
	time_t start =
		survey->results ?
			(time_t)((survey->epoch + survey->first) / NS_PER_S) :
			time(NULL);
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

static void write_faults(FILE *to, const struct survey *survey)
{
	const struct health_findings *health = &survey->health;

	element(to, "h2", "Faulty links");
	if (!health->link_count && !health->fault_count) {
		element(to, "p", survey->unchecked);
		return;
	}
	if (!health->fault_count) {
		fprintf(to,
			"<p>None. Probes covered %zu links, counting each direction.</p>\n",
			health->link_count);
		return;
	}
	fputs("<div class=\"fault\">\n", to);
	open_table(to, HEADINGS("from", "to", "fault", "found", "evidence"));
	for (size_t i = 0; i < health->fault_count; i++) {
		const struct health_fault *fault = &health->faults[i];

		fputs("<tr>", to);
		cell(to, end_label(&fault->from));
		cell(to, end_label(&fault->to));
		cell(to, label_format("%s%s", fault_label(fault).text,
				      fault->direction_known ?
					      "" :
					      ", in either direction"));
		cell(to,
		     label_format("%s ago", time_label(fault->age_ns).text));
		element(to, "td", fault->detail);
	}
	fputs("</table>\n</div>\n", to);
}

static void write_topology(FILE *to, const struct survey *survey)
{
	bool cut;
	struct graph *graph = drawing_make(survey, &cut);

	element(to, "h2", "Load on each link");
	if (cut)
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
	write_faults(to, survey);
	if (count || survey->health.link_count || survey->health.fault_count)
		write_topology(to, survey);
	if (count)
		write_plots(to, survey);
	write_drops(to, survey);
	write_queues(to, survey, ranked, count);
	write_bursts(to, survey);
	fputs("</html>\n", to);
	free(ranked);
}
