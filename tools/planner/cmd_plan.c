// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp plan: the controller's admission, on a network that need not exist. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include <tpp/units.h>

#include "cli/cli.h"
#include "cli/external.h"
#include "least.h"
#include "schemes.h"

#define POWER_LAW "powerlaw:"
#define MAX_LOAD 4
#define MAX_GUARD NS_PER_MS
#define MAX_DELAY (10 * NS_PER_S)
#define MIN_BUFFER (64 << 10)

static const char *const bound_names[] = DEMAND_BOUND_NAMES;
static struct allocation_settings settings = ALLOCATION_DEFAULTS;
static int mix, bound = BOUND_WORST;
static unsigned int schemes; /* a bit each; 0 for all */
static unsigned int seed = 1;
static bool by_qos, servable, with_least, with_graph, with_timing;
static double load = 1;
static uint64_t usual_delay;

static struct network *network;
static struct workload workload;

static int opt_buffer(const struct option_spec *spec, const char *text)
{
	if (opt_size(spec, text))
		return EXIT_MISUSE;
	if (settings.buffer < MIN_BUFFER ||
	    settings.buffer > TPP_SLOTS_MAX_BYTES)
		return cli_misuse(
			"--buffer %s is out of range: give 64kb to 1gb", text);
	return 0;
}

static int add_scheme(const struct option_spec *spec, const char *text)
{
	struct option_spec one = *spec;
	int scheme = 0;

	one.target = &scheme;
	one.choices = scheme_names;
	if (opt_choice(&one, text))
		return EXIT_MISUSE;
	schemes |= 1U << scheme;
	return 0;
}

static int opt_schemes(const struct option_spec *spec, const char *text)
{
	return opt_each(spec, text, add_scheme);
}

static const struct option_spec options[] = {
	OPT_CHOICE(
		"mix", "M1|M2|M3|M4|levels", &mix, mix_names,
		"generate requests from this mix, instead of reading a file"),
	OPT_FACTOR(
		"load", "X", &load, MAX_LOAD,
		"the share of all capacity that generated requests would fill (default 1)"),
	OPT_UINT(
		"seed", "N", &seed, 0, UINT_MAX,
		"chooses the generated requests and the powerlaw network (default 1)"),
	OPT_CHOICE(
		"bound", "fixed|worst|mean", &bound, bound_names,
		"how a delay is kept, as in 'tpp reserve add' (default worst)"),
	OPT_UINT(
		"paths", "N", &settings.paths, 1, NETWORK_MAX_PATHS,
		"how many of its shortest paths a flow may take; a fixed bound may take any, unless N is 1 (default 16)"),
	OPT_TIME(
		"delay", "T", &usual_delay, 0, MAX_DELAY,
		"the delay of each link that has no delay, length or coordinates in the file (default 0s, with a warning)"),
	OPT_TIME("guard", "T", &settings.guard, 0, MAX_GUARD,
		 "the idle time after each slot (default 20ns)"),
	OPT_CUSTOM("buffer", "SIZE", opt_buffer, &settings.buffer,
		   "the queue for each input at each port (default 4mb)"),
	OPT_CUSTOM("scheme", "NAME,...", opt_schemes, NULL,
		   "run only these schemes (default all)"),
	OPT_FLAG(
		"by-qos", &by_qos,
		"give every scheme the requests in order of QoS, the highest first"),
	OPT_FLAG(
		"servable", &servable,
		"leave out the requests whose delay not even an idle path could keep"),
	OPT_FLAG(
		"least", &with_least,
		"also work out how many requests every possible scheme must refuse"),
	OPT_FLAG("graph", &with_graph, "list the nodes and links too"),
	OPT_FLAG("timing", &with_timing, "say how long admissions take"),
	OPT_END
};

static void show_graph(void)
{
	out_object("graph");
	out_array("nodes");
	for (uint32_t i = 0; i < network->node_count; i++) {
		out_object(NULL);
		out_string("name", network->nodes[i].name);
		out_bool("host", network->nodes[i].is_host);
		out_bool("switch", network->nodes[i].is_switch);
		out_close();
	}
	out_close();
	out_array("links");
	for (uint32_t i = 0; i < network->arc_count; i += 2) {
		const struct network_arc *arc = &network->arcs[i];

		out_object(NULL);
		out_string("a", network->nodes[arc->from].name);
		out_string("b", network->nodes[arc->to].name);
		out_rate("rate", arc->capacity);
		out_bool("guessed", arc->is_guessed);
		out_time("delay_ns", arc->delay);
		out_bool("delay_known", !arc->lacks_delay);
		out_nonzero("mtu", arc->mtu);
		out_close();
	}
	out_close();
	out_close();
}

static void show_network(void)
{
	json_t *sentence;
	size_t i;

	out_uint("nodes", network->node_count);
	out_uint("links", network->arc_count / 2);
	if (out_json)
		out_array("assumed");
	json_array_foreach(network->assumed, i, sentence)
		out_string(out_json ? NULL : "assumed",
			   json_string_value(sentence));
	if (out_json)
		out_close();
	if (with_graph)
		show_graph();
}

static bool knows_delay(const struct network_path *path)
{
	for (uint32_t i = 0; i < path->length; i++)
		if (network->arcs[path->arcs[i]].lacks_delay)
			return false;
	return true;
}

static void show_flow(const struct flow *flow, const char *refusal)
{
	const struct network_node *nodes = network->nodes;

	out_object(NULL);
	out_string("name", flow->name);
	out_bool("admitted", flow->path.length);
	if (flow->bound && flow->path.length)
		out_time("bound_ns", flow->bound);
	else
		out_null("bound_ns");
	out_array("route");
	if (flow->path.length)
		out_string(NULL, nodes[flow->demand.from].name);
	for (uint32_t i = 0; i < flow->path.length; i++)
		out_string(NULL,
			   nodes[network->arcs[flow->path.arcs[i]].to].name);
	out_close();
	out_bool("delay_known", knows_delay(&flow->path));
	out_json_only();
	out_string("why", refusal);
	if (!refusal && !knows_delay(&flow->path))
		out_as("its bound leaves out links of unknown delay");
	out_close();
}

static double share_on_shortest(const struct score *score)
{
	return score->admitted ?
		       (double)score->on_shortest / (double)score->admitted :
		       NAN;
}

static void show_score(const struct score *score)
{
	out_uint("admitted", score->admitted);
	out_uint("refused", score->refused);
	out_rate("bandwidth", score->bandwidth);
}

/* Returns the highest that had requests. */
static const struct score *show_levels(const struct outcome *outcome)
{
	const struct score *top = outcome->levels;

	out_array("levels");
	out_json_only();
	for (unsigned int qos = 0; qos < QOS_LEVELS; qos++) {
		const struct score *level = &outcome->levels[qos];

		if (!level->admitted && !level->refused)
			continue;
		top = level;
		out_object(NULL);
		out_uint("qos", qos);
		show_score(level);
		out_rounded("on_shortest", share_on_shortest(level));
		out_close();
	}
	out_close();
	return top;
}

static void show_outcome(enum scheme scheme, const struct outcome *outcome)
{
	const struct audit *audit = &outcome->audit;
	const struct score *top;

	out_object(out_json ? scheme_names[scheme] : NULL);
	out_string("scheme", scheme_names[scheme]);
	out_text_only();
	show_score(&outcome->all);
	top = show_levels(outcome);
	out_uint("top_refused", top->refused);
	out_rounded("top_on_shortest", share_on_shortest(top));
	if (scheme_promises_delay(scheme)) {
		out_uint("oversubscribed", audit->oversubscribed);
		out_uint("bad_schedules", audit->bad_schedules);
		out_uint("broken_bounds", audit->broken_bounds);
	}
	if (with_timing) {
		out_time("median_ns", outcome->median_ns);
		out_time("p99_ns", outcome->p99_ns);
	}
	out_close();
}

static int compare(bool with_flows)
{
	unsigned int chosen = schemes ?: (1U << SCHEME_COUNT) - 1;
	int first = __builtin_ctz(chosen);
	struct outcome outcomes[SCHEME_COUNT] = { 0 };
	unsigned int faults = 0;
	uint64_t offered = 0;

	if (servable)
		out_uint("unservable",
			 workload_keep_servable(&workload, network, &settings));
	for (size_t i = 0; i < workload.count; i++)
		offered += workload.requests[i].demand.rate;
	out_uint("requests", workload.count);
	out_rate("offered", offered);
	if (with_least)
		out_uint("least_refused", least_refusals(network, &workload));
	scheme_run(first, network, settings, &workload, &outcomes[first]);
	for (int i = first + 1; i < SCHEME_COUNT; i++)
		if (chosen >> i & 1)
			scheme_run(i, network, settings, &workload,
				   &outcomes[i]);
	if (with_flows) {
		out_array("flows");
		for (size_t i = 0; i < workload.count; i++)
			show_flow(&outcomes[first].flows[i],
				  outcomes[first].refusals[i]);
		out_close();
	}
	(out_json ? out_object : out_array)("results");
	for (int i = first; i < SCHEME_COUNT; i++) {
		const struct audit *audit = &outcomes[i].audit;

		if (!(chosen >> i & 1))
			continue;
		show_outcome(i, &outcomes[i]);
		faults += audit->oversubscribed + audit->bad_schedules +
			  audit->broken_bounds;
		outcome_free(&outcomes[i], &workload);
	}
	out_close();
	return faults ?
		       cli_fail(
			       "the check found faults in the plan, which is a bug in tpp") :
		       0;
}

static int open_network(const char *topology)
{
	struct tpp_error err;
	unsigned int nodes;

	if (strncasecmp(topology, POWER_LAW, strlen(POWER_LAW)))
		return network_load(&network, topology, &err) ?
			       cli_fail("%s", err.message) :
			       0;
	if (parse_uint("N of " POWER_LAW "N", topology + strlen(POWER_LAW),
		       POWER_LAW_MIN_NODES, POWER_LAW_MAX_NODES, &nodes))
		return EXIT_MISUSE;
	network = power_law_network(nodes, seed);
	return 0;
}

/* Bounds that leave out a link's delay promise what may be impossible. */
static void settle_delays(bool has_requests)
{
	unsigned int unknown = 0;

	for (uint32_t i = 0; i < network->arc_count; i++) {
		struct network_arc *arc = &network->arcs[i];

		unknown += arc->lacks_delay && i % 2;
		if (arc->lacks_delay && opt_given("delay")) {
			arc->delay = usual_delay;
			arc->lacks_delay = false;
		}
	}
	if (opt_given("delay"))
		network_assume(network, unknown,
			       "links without a delay, given --delay instead");
	else if (unknown && has_requests)
		cli_warn(
			"%u links have no delay, length or coordinates, so bounds leave out the time to cross them; give --delay T, or --delay 0 if that is meant",
			unknown);
}

static int plan(char **argv)
{
	const struct recipe recipe = { mix, load, seed, bound };
	bool draws = opt_given("mix"), reads = argv[1];
	int status;

	if (draws && reads)
		return cli_misuse("give REQUESTS or --mix, not both");
	if (opt_given("load") && !draws)
		return cli_misuse("--load is for drawn requests: add --mix");
	if (reads && !strcmp(argv[0], "-") && !strcmp(argv[1], "-"))
		return cli_misuse("only one file can be standard input");
	status = open_network(argv[0]);
	if (!status && reads)
		status = workload_read(&workload, network, argv[1], bound);
	if (!status && draws)
		status = workload_draw(&workload, network, &recipe);
	if (status)
		return status;
	settle_delays(draws || reads);
	workload.by_qos = by_qos;
	show_network();
	return draws || reads ? compare(reads) : 0;
}

COMMAND(plan) = {
	NAMED_PLAN,
	.operands = "TOPOLOGY [REQUESTS]",
	.help = "TOPOLOGY is a file of our YAML, containerlab's, GML or GraphML, or powerlaw:N.\n"
		"Without requests, it is only read and described. REQUESTS is a file such as:\n"
		"  requests:\n"
		"    - {name: surgery, from: Delhi, to: Jaipur, rate: 100mbit, delay: 5ms, qos: 7}\n"
		"They are admitted in order, by each of the schemes tuneman, no-reconfiguration,\n"
		"strict-priority, bandwidth-only, fixed-bounds and swan-like, and the outcome is\n"
		"checked.",
	.options = options,
	.run_with = plan,
};
