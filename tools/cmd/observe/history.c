// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp history: the paper's ndb and netshark, and what netwatch found. */
#include <errno.h>
#include <unistd.h>

#include "capture/capture.h"
#include "cli/cli.h"
#include "cli/loader.h"
#include "history/history_print.h"
#include "view/history_tables.h"
#include "view/stored.h"

#define DEFAULT_LAST 100
#define HOUR (3600 * NS_PER_S)

static struct query query;
static struct pattern patterns[QUERY_MAX_PATTERNS];
static const char *filter, *sql, *pcapng;
static unsigned int last = DEFAULT_LAST;
static bool all, changes, senders;
static uint64_t settle = NS_PER_S, timeout = 60 * NS_PER_S;

static int use_pattern(const struct option_spec *spec, const char *text,
		       bool within)
{
	struct pattern *pattern = spec->target;
	struct tpp_error err;

	if (within ? pattern_parse_within(pattern, text, &err) :
		     pattern_parse(pattern, text, &err))
		return cli_misuse("--%s: %s", spec->name, err.message);
	query.patterns[pattern - patterns] = pattern;
	return 0;
}

static int opt_path(const struct option_spec *spec, const char *text)
{
	return use_pattern(spec, text, false);
}

/* "1,2" means either, as in tpp exec --switch. */
static int opt_switch(const struct option_spec *spec, const char *text)
{
	char *copy = strdupa(text);

	for (char *c = copy; (c = strchr(c, ',')); c++)
		*c = '|';
	return use_pattern(spec, copy, true);
}

static int opt_link(const struct option_spec *spec, const char *text)
{
	size_t first = strcspn(text, "-");
	char *words = strdupa(text);

	if (!first || (text[first] ? !text[first + 1] : !strchr(text, ':')))
		return cli_misuse(
			"--link takes SWITCH:PORT, or FROM-TO for two switches, not '%s'",
			text);
	if (words[first])
		words[first] = ' ';
	return use_pattern(spec, words, true);
}

static const struct option_spec options[] = {
	OPT_INCLUDE(stored_options),
	OPT_STRING(
		"filter", "F", &filter,
		"only these flows, in iptables' words: '-p tcp -d 10.0.0.2'"),
	OPT_CUSTOM("switch", "ID,...", opt_switch, &patterns[0],
		   "only packets that met one of these switches"),
	OPT_CUSTOM(
		"link", "L", opt_link, &patterns[1],
		"only those that left switch 1 by port 2 (1:2), or for switch 3 (1-3)"),
	OPT_CUSTOM(
		"path", "PATTERN", opt_path, &patterns[2],
		"only whole paths like '1 3|4 . *', where '.' is any switch and '*' any number"),
	OPT_FLAG("drops", &query.drops, "only packets that a switch dropped"),
	OPT_FLAG("alerts", &query.alerts,
		 "only those that broke one of the collector's rules"),
	OPT_UINT("last", "N", &last, 1, UINT32_MAX,
		 "the newest N (default 100; with --pcapng, all)"),
	OPT_FLAG("all", &all, "every one that is selected"),
	OPT_STRING("pcapng", "FILE", &pcapng,
		   "write them as a capture; - is standard output"),
	OPT_FLAG("changes", &changes,
		 "list changes of path, and how long each took to converge"),
	OPT_TIME("settle", "T", &settle, NS_PER_MS, HOUR,
		 "a path kept this long ends a change (default 1s)"),
	OPT_FLAG("senders", &senders,
		 "list the agents, and how many of their histories were lost"),
	OPT_STRING(
		"sql", "SELECT", &sql,
		"run one statement that only reads; see the views 'histories' and 'hops'"),
	OPT_TIME("timeout", "T", &timeout, NS_PER_MS, HOUR,
		 "the most that --sql may take (default 1min)"),
	OPT_END
};

/* An option that would be ignored is refused. */
static int check_options(void)
{
	static const char *const selectors[] = { "switch", "link",   "path",
						 "drops",  "alerts", "last",
						 "all",	   "pcapng", "since",
						 "until",  "filter", "changes",
						 "senders" };
	const char *mode = sql ? "sql" : senders ? "senders" : "changes";

	for (size_t i = 0;
	     (sql || senders || changes) && i < ARRAY_SIZE(selectors); i++) {
		/* Changes take a time and flows, but must see every path. */
		if (!sql && !senders && !strcmp(selectors[i], "since"))
			break;
		if (strcmp(selectors[i], mode) != 0 && opt_given(selectors[i]))
			return cli_misuse("--%s does not go with --%s",
					  selectors[i], mode);
	}
	if (opt_given("settle") && !changes)
		return cli_misuse("--settle goes with --changes");
	if (opt_given("timeout") && !sql)
		return cli_misuse("--timeout goes with --sql");
	if (opt_given("last") && all)
		return cli_misuse("--last does not go with --all");
	if (pcapng && out_json)
		return cli_misuse("--json does not go with --pcapng");
	if (pcapng && !strcmp(pcapng, "-") && isatty(STDOUT_FILENO))
		return cli_misuse(
			"a capture is binary; name a file, or a pipe");
	return 0;
}

static int print_history(const struct history *history, void *count)
{
	++*(uint64_t *)count;
	if (out_json)
		history_print_json(history, stdout);
	else
		history_print_text(history, stdout);
	return ferror(stdout) ? EIO : 0;
}

static int list(struct store *store)
{
	struct tpp_error err;
	uint64_t count = 0;

	query.last = all ? 0 : last;
	if (store->ops->histories(store, &query, print_history, &count, &err) <
	    0)
		return cli_fail("%s", err.message);
	fflush(stdout);
	if (!count && !out_json)
		cli_warn("no stored history is selected");
	if (count == query.last && count && !opt_given("last"))
		cli_warn("these are the newest %u; see --last and --all", last);
	return EXIT_SUCCESS;
}

static int write_packet(const struct history *history, void *file)
{
	pcapng_write_history(file, history);
	return ferror((FILE *)file) ? EIO : 0;
}

static int export(struct store *store)
{
	FILE *file = strcmp(pcapng, "-") ? fopen(pcapng, "we") : stdout;
	struct tpp_error err;
	int ret;

	if (!file)
		return cli_fail("cannot write %s: %m", pcapng);
	query.last = opt_given("last") ? last : 0;
	pcapng_write_header(file);
	ret = store->ops->histories(store, &query, write_packet, file, &err);
	if (file != stdout && (fclose(file) || ret > 0))
		return cli_fail("cannot write %s: %m", pcapng);
	return ret < 0 ? cli_fail("%s", err.message) : EXIT_SUCCESS;
}

static int history(void)
{
	int status = check_options();
	struct tpp_error err;
	struct store *store;

	if (status)
		return status;
	if (flow_filter_parse(filter, &query.flow, &err))
		return text_error("--filter", filter, &err);
	status = stored_open(&store, &query);
	if (status)
		return status;
	if (sql)
		status = history_show_sql(store, sql, timeout);
	else if (senders)
		status = history_show_senders(store);
	else if (changes)
		status = history_show_changes(store, &query, settle);
	else
		status = pcapng ? export(store) : list(store);
	store_close(store);
	return status;
}

COMMAND(history) = {
	.name = "history",
	.summary = "search the packet histories that tpp-collector has stored",
	.help = "It prints the newest that meet every condition, oldest first. A dropped\n"
		"packet's path ends with the switch that dropped it.",
	.options = options,
	.run = history,
};
