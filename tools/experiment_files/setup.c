// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* One trial of a file: its lab, its links and its traffic, checked and then run. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include <tpp/units.h>

#include "experiments/steering.h"
#include "private.h"

#define READ_EVERY (100 * NS_PER_MS)
#define FOLLOW_EVERY (5 * NS_PER_MS)

#define for_each_section(section, setup)                                  \
	for (const struct section *const *section = (setup)->sections;    \
	     section < (setup)->sections + ARRAY_SIZE((setup)->sections); \
	     section++)

static bool is_live(const struct setup *setup)
{
	return setup->trial->lab;
}

static int set_option(const char *key, const yaml_node_t *value, void *arg)
{
	const char *text;
	int status = parameters_expand(value, key, &text);

	(void)arg;
	if (status || !text)
		return status;
	source_at(value);
	return options_set(key, text);
}

/* A path in the file is from its folder, and one on the command line from ours. */
static char *path_of(const yaml_node_t *node, const char *text)
{
	return parameters_typed(node) ? cli_format("%s", text) :
					source_path(text);
}

static int read_settings(struct setup *setup, char **topology)
{
	const char *text;
	int status = parameters_choose(setup->sections[1]);

	lab_asked = setup->trial->settings;
	for_each_section(section, setup) {
		if (status || !(*section)->lab)
			continue;
		options_begin(lab_options);
		status = source_each_key((*section)->lab, set_option, NULL);
		source_at((*section)->lab);
		status = status ?: lab_options_end();
	}
	setup->trial->settings = lab_asked;
	status =
		status ?: parameters_expand(source.topology, "topology", &text);
	if (!status)
		*topology = path_of(source.topology, text ?: "");
	source_at(source.topology);
	return status;
}

struct shaping {
	struct setup *setup;
	const yaml_node_t *item, *from, *to, *rate;
	uint64_t queue;
	const char *rate_text;
};

#define SHAPING(member) .offset = offsetof(struct shaping, member)
static const struct doc_key shaping_keys[] = {
	{ "from", doc_node, SHAPING(from), .required = true },
	{ "to", doc_node, SHAPING(to) },
	{ "rate", doc_node, SHAPING(rate) },
	{ "queue", doc_size, SHAPING(queue), .min = 1, .max = LAB_MAX_QUEUE },
	{ 0 },
};

static int shape_port(const struct port *port, void *arg)
{
	const struct shaping *shaping = arg;
	const struct lab *lab = shaping->setup->lab;
	uint64_t *rate = &shaping->setup->rates[port_place(lab, port)];
	const char *text = shaping->rate_text ?: "100%";
	uint64_t queue = shaping->queue;
	char *end;
	double percent = strtod(text, &end);

	if (!strcmp(end, "%"))
		*rate = (uint64_t)fmin(
			fmax(percent / 100 * (double)port_rate(lab, port), 0),
			2.0 * LAB_MAX_RATE);
	else if (tpp_rate_parse(text, rate, &source.err))
		return source_status(
			doc_blame(&source.doc, shaping->rate, "rate"));
	if (*rate < LAB_MIN_RATE || *rate > LAB_MAX_RATE)
		return source_fail(
			shaping->item,
			"rate: give 8kbit to 100gbit, or a percentage of the link's own that comes to that");
	if (queue && queue < 2ULL * port->mtu)
		return source_fail(
			shaping->item,
			"queue: give at least %u bytes, twice the MTU",
			2 * port->mtu);
	if (!queue)
		queue = port->node->is_host ? HOST_QUEUE_BYTES :
			lab->settings.queue ?:
					      lab_default_queue(*rate);
	return is_live(shaping->setup) ? port_shape(lab, port, *rate, queue) :
					 0;
}

static int read_shaping(const yaml_node_t *item, void *setup)
{
	struct shaping shaping = { setup, item, .from = NULL };

	return source_status(doc_mapping(&source.doc, item, shaping_keys,
					 &shaping)) ||
	       (shaping.rate &&
		parameters_expand(shaping.rate, "rate", &shaping.rate_text)) ||
	       select_ports(shaping.setup->lab, item, shaping.from, shaping.to,
			    "all", shape_port, &shaping);
}

struct traffic_text {
	const char *kind, *name;
	char *sizes;
};

static int read_traffic_key(const char *key, const yaml_node_t *value,
			    void *arg)
{
	struct traffic_text *text = arg;
	int status;

	if (!strcasecmp(key, "kind"))
		return parameters_expand(value, key, &text->kind);
	if (!strcasecmp(key, "name"))
		return parameters_expand(value, key, &text->name);
	status = set_option(key, value, NULL);
	if (!status && !strcasecmp(key, "sizes") && request_asked.sizes)
		request_asked.sizes = text->sizes =
			path_of(value, request_asked.sizes);
	return status;
}

/* A command may yet load a congestion control, and --ecn brings DCTCP. */
static int check_congestion(const struct setup *setup, const char *name)
{
	if (!name || is_live(setup) || setup->step_count ||
	    !strcmp(name, "dctcp"))
		return 0;
	return trial_need_congestion(setup->trial, name);
}

static int add_group(struct setup *setup, const struct traffic_text *text)
{
	struct traffic *traffic = &setup->trial->traffic;
	struct request *request = &request_asked;
	size_t first = traffic->count;
	int status;

	if (!text->kind)
		return cli_fail(
			"'kind' is missing; give poisson, incast, bulk or udp");
	status = request_options_end(text->kind);
	if (status)
		return status;
	if (!opt_given("duration") && request->start >= setup->trial->duration)
		return cli_fail(
			"start: the run has ended by then; give a longer duration");
	if (!opt_given("duration"))
		request->duration = setup->trial->duration - request->start;
	for (size_t i = 0; text->name && i < setup->group_count; i++)
		if (!strcmp(setup->groups[i].name ?: "", text->name))
			return cli_fail(
				"two kinds of traffic are named '%s'; rename one",
				text->name);
	status = check_congestion(setup, request->congestion) ?:
			 request_plan(request, setup->lab, traffic);
	setup->groups[setup->group_count++] =
		(struct group){ text->name, first, traffic->count - first,
				request->scale };
	return status;
}

static int read_traffic(const yaml_node_t *item, void *setup)
{
	struct traffic_text text = { 0 };
	int status;

	request_asked = (struct request)REQUEST_DEFAULTS;
	options_begin(request_options);
	status = source_each_key(item, read_traffic_key, &text);
	source_at(item);
	status = status ?: add_group(setup, &text);
	free(text.sizes);
	return status;
}

static int read_plan(struct setup *setup)
{
	int status = commands_read(setup);

	for_each_node(node, &setup->lab->topology)
		for_each_port(port, node)
			if (!node->is_host)
				setup->rates[port_place(setup->lab, port)] =
					port_rate(setup->lab, port);
	setup->trial->traffic.grace = source.grace;
	for_each_section(section, setup)
		status =
			status ?:
				source_each_item((*section)->links, "links", read_shaping, setup) ?:
				source_each_item((*section)->traffic, "traffic",
						 read_traffic, setup);
	source_at(NULL);
	return status ?: metrics_prepare(setup);
}

static struct setup *setup_new(struct trial *trial)
{
	struct setup *setup = cli_alloc(1, sizeof(*setup));

	setup->trial = trial;
	setup->sections[0] = &source.common;
	setup->sections[1] = &source.of_scheme[trial->scheme];
	return setup;
}

/* A mistake in a file is a failure. In one that is built in, it is an option's. */
static int setup_end(struct setup *setup, int status)
{
	commands_free(setup);
	free(setup);
	source_at(NULL);
	return status && source.path ? EXIT_FAILURE : status;
}

static int check_need(const yaml_node_t *item, void *trial)
{
	const char *program;

	if (source_status(doc_text(&source.doc, item, "needs", &program)))
		return EXIT_FAILURE;
	source_at(item);
	return trial_need_program(trial, program);
}

int setup_check(const struct trial *asked)
{
	struct lab *lab = cli_alloc(1, sizeof(*lab));
	struct trial *trial = cli_alloc(1, sizeof(*trial));
	struct setup *setup;
	char *topology = NULL;
	int status;

	*trial = *asked;
	setup = setup_new(trial);
	setup->lab = lab;
	status = read_settings(setup, &topology) ?:
			 trial_lab_plan(trial, topology, lab);
	if (!status) {
		lab_settle(lab);
		status = read_plan(setup) ?: lab_check(&lab->settings);
	}
	for_each_section(section, setup)
		status = status ?:
				  source_each_item((*section)->needs, "needs",
						   check_need, trial);
	traffic_free(&trial->traffic);
	free(topology);
	free(trial);
	free(lab);
	return setup_end(setup, status);
}

static int follow(struct trial *trial, void *arg)
{
	struct setup *setup = arg;

	(void)trial;
	return commands_follow(setup, tpp_now_ns() - setup->began);
}

/* Commands that run beside the traffic get the whole duration. */
static int send_and_wait(struct setup *setup)
{
	struct trial *trial = setup->trial;
	bool must_wait = !trial->traffic.count;
	uint64_t elapsed;

	for (size_t i = 0; i < setup->step_count; i++)
		must_wait |= setup->steps[i].is_timed ||
			     setup->steps[i].is_background;
	if (must_wait)
		trial_every(trial, FOLLOW_EVERY, follow, setup);
	if (trial->log.port_count)
		trial_every(trial, READ_EVERY, port_log_read, &trial->log);
	setup->began = tpp_now_ns();
	if (port_log_read(trial, &trial->log) || trial_run_traffic(trial))
		return EXIT_FAILURE;
	elapsed = tpp_now_ns() - setup->began;
	if (must_wait && elapsed < trial->duration &&
	    trial_wait(trial, trial->duration - elapsed))
		return EXIT_FAILURE;
	return port_log_read(trial, &trial->log) ||
	       commands_follow(setup, COMMANDS_END);
}

int setup_run(struct trial *trial)
{
	struct setup *setup = setup_new(trial);
	char *topology = NULL;
	int status = read_settings(setup, &topology);

	source_at(NULL);
	status = status ?: trial_lab_up(trial, topology);
	setup->lab = trial->lab;
	free(topology);
	status = status || read_plan(setup) || commands_start(setup) ||
		 send_and_wait(setup) || metrics_take(setup);
	return setup_end(setup, status);
}
