// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp report: an HTML page of loads, queues, bursts and drops. */
#include <errno.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "cli/save.h"
#include "cli/wait.h"
#include "health/posted.h"
#include "lab/netns.h"
#include "queues/live.h"
#include "queues/reorder.h"
#include "report/survey.h"
#include "store/search.h"
#include "view/health_run.h"
#include "view/stored.h"

static const char *output = "tpp-report.html", *title = "TPP report";
static const char *lab_name, *filter;
static uint64_t duration = 10 * NS_PER_S, capacity;
static struct query query;
static struct legend legend;
static struct lab lab;
static bool probe;

static const struct option_spec options[] = {
	OPT_STRING("output", "FILE", &output,
		   "where the page goes (default tpp-report.html)"),
	OPT_TIME("duration", "T", &duration, NS_PER_MS, NS_PER_S * 3600 * 24,
		 "how long to read live results (default 10s)"),
	OPT_CUSTOM("lab", "LAB", opt_lab_name, &lab_name,
		   "read the results of every node of this lab"),
	OPT_FLAG("health", &probe,
		 "also probe the links for faults, as 'tpp health' does"),
	OPT_INCLUDE(stored_options),
	OPT_STRING("filter", "F", &filter,
		   "only these flows, in iptables syntax"),
	OPT_RATE(
		"capacity", "R", &capacity,
		"the speed of every link, used to work out loads if the program does not read Link:TX-Utilization"),
	OPT_STRING("title", "TEXT", &title, "the page's heading"),
	OPT_INCLUDE(burst_options),
	OPT_INCLUDE(names_options),
	OPT_END
};

static int take_record(const struct tpp_record *record, void *survey)
{
	struct tpp_drop drop;

	if (!filter || flow_filter_matches(&query.flow, record))
		survey_add(survey, record,
			   tpp_record_drop(record, &drop) ? NULL : &drop);
	return 0;
}

static int read_live(struct survey *survey)
{
	uint64_t deadline = tpp_now_ns() + duration;
	static struct label source;
	struct tpp_error err;
	struct live *live;
	bool last = false;
	int ret = 0;

	if (lab_name && (lab_require_root() || state_load(&lab, lab_name)))
		return EXIT_FAILURE;
	if (live_open(&live, lab_name ? &lab : NULL, take_record, survey))
		return EXIT_FAILURE;
	naming_open(lab_name ? &lab : NULL);
	source = label_format("lab %s", lab_name ? lab_name : "");
	survey->source = lab_name ? source.text : "this host";
	survey->capacity = capacity ? capacity : lab.settings.rate;
	survey->epoch = wall_clock() - tpp_now_ns();
	while (!last && !ret) {
		uint64_t wake = MIN(deadline, tpp_now_ns() + LIVE_PERIOD);

		last = wait_until(-1, wake) == WAIT_INTERRUPTED ||
		       wake == deadline;
		ret = live_read(live, last, &err);
		if (!lab_name)
			names_catch_up();
	}
	survey->lost = live_lost(live);
	live_close(live);
	/* What came before tppd stopped is still worth its page. */
	if (ret)
		cli_warn("stopped early: %s", err.message);
	return 0;
}

/* `node` is NULL on this host. */
static int fetch_faults(const struct node *node, void *survey)
{
	struct health_findings found;
	struct tpp_error err;
	int ret = health_fetch(&found, &err);

	if (ret && ret != -ENOENT)
		cli_warn("%s%s%s", node ? node->name : "", node ? ": " : "",
			 err.message);
	if (!ret) {
		survey_add_health(survey, &found);
		health_findings_free(&found);
	}
	return 0;
}

static int probe_faults(const struct node *node, void *survey)
{
	const struct health_request request = { 0 };
	struct health_findings found;

	(void)node;
	if (health_probe(&request, &found))
		return EXIT_FAILURE;
	survey_add_health(survey, &found);
	health_findings_free(&found);
	return 0;
}

static int read_faults(struct survey *survey)
{
	netns_fn find = probe ? probe_faults : fetch_faults;

	survey->unchecked =
		probe ? "No switch answered the probes, so the links were not checked." :
			"The links were not checked. Give tppd a health section, or run tpp report --health.";
	if (!lab_name)
		return find(NULL, survey);
	for_each_node(node, &lab.topology) {
		if (!node->is_host || agent_datapath(&lab, node) == LAB_NONE)
			continue;
		if (netns_call(&lab, node, find, survey))
			return EXIT_FAILURE;
		/* One host's probes reach every link. */
		if (probe)
			break;
	}
	return 0;
}

static int take_ordered(const struct tpp_record *record, void *survey)
{
	survey_add(survey, record, NULL);
	return 0;
}

/* Each host's histories reach the store in batches of their own. */
static int take_history(const struct history *history, void *arg)
{
	struct reorder *order = arg;

	naming_tell_history(history, &legend);
	if (history_dropped(history))
		survey_add(order->arg, &history->record, &history->drop);
	else
		reorder_add(order, &history->record);
	return 0;
}

static int read_store(struct survey *survey)
{
	struct reorder order = { .fn = take_ordered, .arg = survey };
	struct tpp_error err;
	struct store *store;
	int ret = stored_open(&store, &query);

	if (ret)
		return ret;
	survey->source = "a collector's store";
	survey->unchecked = "A store keeps no record of faults.";
	survey->capacity = capacity;
	ret = legend_load(&legend, store, NOTES_OF_NAMES | NOTES_OF_FLOWS, &query, &err) ?:
		      store->ops->histories(store, &query, take_history, &order,
					    &err);
	legend_clear(&legend);
	store_close(store);
	reorder_release(&order, UINT64_MAX);
	reorder_free(&order);
	return ret ? cli_fail("%s", err.message) : 0;
}

static void show_drop(const struct drop_site *site)
{
	out_object(NULL);
	out_string("name",
		   queue_label(site->drop.switch_id, site->drop.out_port).text);
	out_uint("switch", site->drop.switch_id);
	out_uint("port", site->drop.out_port);
	out_format("reason", "%.*s", (int)sizeof(site->drop.reason),
		   site->drop.reason);
	out_uint("count", site->count);
	out_close();
}

static void show_lists(const struct survey *survey)
{
	size_t count;
	struct tpp_queue **ranked = queues_rank(survey->queues, &count);

	out_array("queues");
	for (size_t i = 0; i < count; i++) {
		out_object(NULL);
		queue_show(ranked[i],
			   survey_load(survey, ranked[i],
				       ranked[i]->stats.flows.total));
		out_uint("median", tpp_queue_quantile(ranked[i], 0.5));
		out_uint("p99", tpp_queue_quantile(ranked[i], 0.99));
		out_close();
	}
	out_close();
	free(ranked);
	bursts_show(survey->deepest, survey->deepest_count);
	out_array("drops");
	for (size_t i = 0; i < survey->site_count; i++)
		show_drop(&survey->sites[i]);
	out_close();
}

static bool wants_store(void)
{
	return opt_given("store") || opt_given("since") || opt_given("until");
}

static int check_options(void)
{
	struct tpp_error err;

	if (wants_store() && (lab_name || probe || opt_given("duration")))
		return cli_misuse(
			"--lab, --health and --duration are for live results, and do not go with --store, --since or --until");
	if (filter && flow_filter_parse(filter, &query.flow, &err))
		return cli_misuse("--filter: %s", err.message);
	return save_check(output);
}

static int finish(struct survey *survey)
{
	survey_finish(survey);
	if (!survey->queues->count && !survey->drops &&
	    !survey->health.link_count && !survey->health.fault_count)
		return cli_fail(
			"no result names a queue or a drop, so there is no page; check that traffic is flowing, and that the senders have a rule like " VIEW_HINT);
	if (save_file(output, page_write, survey))
		return EXIT_FAILURE;
	out_string("output", output);
	out_uint("results", survey->results);
	out_uint("lost", survey->lost);
	if (survey->health.link_count || survey->health.fault_count)
		health_show_faults(&survey->health);
	if (out_json)
		show_lists(survey);
	return 0;
}

static int run(void)
{
	int status = check_options();
	struct survey *survey;

	if (status)
		return status;
	survey = survey_new();
	survey->title = title;
	status = wants_store() ? read_store(survey) :
				 (read_live(survey) ?: read_faults(survey));
	if (!status)
		status = finish(survey);
	survey_free(survey);
	return status;
}

COMMAND(report) = {
	.name = "report",
	.summary = "write an HTML page of loads, queues, bursts and drops",
	.help = "The report covers the results that arrive on this host, or in a lab, until\n"
		"--duration is over or you press Ctrl-C. With --store, --since or --until it\n"
		"covers a collector's stored histories instead. The page is a single file that\n"
		"opens without a network. It marks the faulty links that tppd has found, or\n"
		"that --health finds.",
	.options = options,
	.run = run,
};
