// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp history: the paper's ndb and netshark, and what netwatch found. */
#include <errno.h>
#include <unistd.h>

#include "capture/capture.h"
#include "cli/cli.h"
#include "cli/loader.h"
#include "history/history_print.h"
#include "store/search.h"
#include "view/history_tables.h"
#include "view/stored.h"

#define DEFAULT_LAST 100
#define HOUR (3600 * NS_PER_S)

static struct search search;
static const char *switches, *link_text, *path;
static const char *filter, *sql, *pcapng;
static unsigned int last = DEFAULT_LAST;
static bool all, changes, senders, events;
static uint64_t settle = NS_PER_S, timeout = 60 * NS_PER_S;

static const struct option_spec options[] = {
	OPT_INCLUDE(stored_options),
	OPT_STRING(
		"filter", "F", &filter,
		"only these flows, in iptables syntax, such as '-p tcp -d 10.0.0.2'"),
	OPT_STRING(
		"switch", "S,...", &switches,
		"only packets that met one of these switches, by name or ID"),
	OPT_STRING(
		"link", "L", &link_text,
		"only packets that left by this port (leaf2:swp3 or 1:2), or that went from one switch to another (leaf2-spine1 or 1-3)"),
	OPT_STRING(
		"path", "PATTERN", &path,
		"only packets whose whole path matches a pattern such as '1 3|4 . *', where '.' is any switch and '*' any number of switches"),
	OPT_FLAG("drops", &search.query.drops,
		 "only packets that a switch dropped"),
	OPT_FLAG("alerts", &search.query.alerts,
		 "only packets that broke one of the collector's rules"),
	OPT_UINT(
		"last", "N", &last, 1, UINT32_MAX,
		"print the newest N histories (default 100, or all with --pcapng)"),
	OPT_FLAG("all", &all, "print every history that matches"),
	OPT_STRING("pcapng", "FILE", &pcapng,
		   "write them as a capture; - is standard output"),
	OPT_FLAG("changes", &changes,
		 "list changes of path, and how long each took to converge"),
	OPT_TIME(
		"settle", "T", &settle, NS_PER_MS, HOUR,
		"with --changes, a change is over once the path has stayed the same for this long (default 1s)"),
	OPT_FLAG(
		"events", &events,
		"list the changes of links and routes; --switch narrows the list"),
	OPT_FLAG("senders", &senders,
		 "list the agents, and how many of their histories were lost"),
	OPT_STRING(
		"sql", "SELECT", &sql,
		"run one statement that only reads; see the views histories, hops, names, events and flows"),
	OPT_TIME("timeout", "T", &timeout, NS_PER_MS, HOUR,
		 "the time limit of --sql (default 1min)"),
	OPT_END
};

static bool is_link(const char *text)
{
	return strpbrk(text, ":-") && *text != '-' &&
	       text[strlen(text) - 1] != '-';
}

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
	for (size_t i = 1; events && i < ARRAY_SIZE(selectors); i++)
		if (opt_given(selectors[i]) &&
		    !strstr("since until", selectors[i]))
			return cli_misuse("--%s does not go with --events",
					  selectors[i]);
	if (events && sql)
		return cli_misuse("--sql does not go with --events");
	if (link_text && !is_link(link_text))
		return cli_misuse(
			"--link takes SWITCH:PORT, or FROM-TO for two switches, not '%s'",
			link_text);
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

/* Names may hold '-' too, so the link is cut where both sides are known. */
static int use_link(char *words, struct tpp_error *err)
{
	int ret = strchr(words, ':') ?
			  search_pattern(&search, 1, words, true, err) :
			  -EINVAL;

	for (char *dash = words; ret && (dash = strchr(dash, '-')); dash++) {
		*dash = ' ';
		ret = search_pattern(&search, 1, words, true, err);
		if (ret)
			*dash = '-';
	}
	return ret;
}

static int use_patterns(struct store *store)
{
	static char *either, *words;
	struct tpp_error err;

	if ((switches || link_text || path) &&
	    search_begin(&search, store, &err))
		return cli_fail("%s", err.message);
	either = cli_format("%s", switches ?: "");
	words = cli_format("%s", link_text ?: "");
	/* "1,2" means either, as in tpp exec --switch. */
	for (char *c = either; (c = strchr(c, ',')); c++)
		*c = '|';
	if (switches && search_pattern(&search, 0, either, true, &err))
		return cli_misuse("--switch: %s", err.message);
	if (link_text && use_link(words, &err))
		return cli_misuse("--link: %s", err.message);
	if (path && search_pattern(&search, 2, path, false, &err))
		return cli_misuse("--path: %s", err.message);
	return 0;
}

static int print_history(const struct history *history, void *count)
{
	++*(uint64_t *)count;
	if (out_json)
		history_print_json(history, &search.notes, stdout);
	else
		history_print_text(history, &search.notes, stdout);
	return ferror(stdout) ? EIO : 0;
}

static int list(struct store *store)
{
	struct tpp_error err;
	uint64_t count = 0;

	search.query.last = all ? 0 : last;
	if (search_run(&search, store, print_history, &count, &err) < 0)
		return cli_fail("%s", err.message);
	fflush(stdout);
	if (!count && !out_json)
		cli_warn("no stored history matches");
	if (count == search.query.last && count && !opt_given("last"))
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
	search.query.last = opt_given("last") ? last : 0;
	pcapng_write_header(file);
	ret = search_run(&search, store, write_packet, file, &err);
	if (file != stdout && (fclose(file) || ret > 0))
		return cli_fail("cannot write %s: %m", pcapng);
	return ret < 0 ? cli_fail("%s", err.message) : EXIT_SUCCESS;
}

static int show(struct store *store)
{
	if (sql)
		return history_show_sql(store, sql, timeout);
	if (senders)
		return history_show_senders(store);
	if (events)
		return history_show_events(store, &search);
	if (changes)
		return history_show_changes(store, &search.query, settle);
	return pcapng ? export(store) : list(store);
}

static int history(void)
{
	int status = check_options();
	struct tpp_error err;
	struct store *store;

	if (status)
		return status;
	if (flow_filter_parse(filter, &search.query.flow, &err))
		return text_error("--filter", filter, &err);
	status = stored_open(&store, &search.query);
	if (status)
		return status;
	status = use_patterns(store) ?: show(store);
	if (search.notes.full || search.names.full)
		cli_warn(
			"some names are left out, past %d of them; narrow the time with --since",
			LEGEND_MAX_NOTES);
	search_end(&search);
	store_close(store);
	return status;
}

COMMAND(history) = {
	.name = "history",
	.summary = "search the packet histories that tpp-collector has stored",
	.help = "A history records the switches that one stamped packet passed, and what it met\n"
		"at each. This prints the newest histories that match all the options, in order\n"
		"of time. A dropped packet's path ends at the switch that dropped it.",
	.options = options,
	.run = history,
};
