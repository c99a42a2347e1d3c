// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Plants faults in a loaded fat tree, and times how soon each scheme names them. Both
 * start afresh for each fault, knowing nothing. TPP's is the real `tpp health`, on one
 * host that the seed picks.
 */
#include <signal.h>
#include <string.h>
#include <sys/param.h>
#include <sys/wait.h>
#include <unistd.h>

#include <jansson.h>

#include "background.h"
#include "health/health.h"
#include "lab/process.h"
#include "traffic/random.h"
#include "votes.h"
#include "wire_fault.h"

#define MAX_FAULTS 1000
#define MAX_BLAMED 16
#define POLL (20 * NS_PER_MS)
#define VERDICT_PERIOD (200 * NS_PER_MS)
/* A verdict counts once it has stood for this long. */
#define HOLD NS_PER_S
#define SMALL_MTU 1400
#define MEGABIT 1000000
#define GIGABIT 1000000000

enum {
	SCHEME_TPP,
	SCHEME_VOTES
};
enum {
	BLACKHOLE,
	MTU,
	LOSS,
	SLIGHT_LOSS,
	TWO,
	CONGESTION,
	KINDS
};

static const char *const kind_names[] = { "blackhole",	"mtu", "loss_1pct",
					  "loss_01pct", "two", "congestion",
					  NULL };
static const struct {
	enum health_kind reported;
	struct wire_fault wire;
} kinds[] = {
	[BLACKHOLE] = { HEALTH_BLACKHOLE, { .loss = 1 } },
	[MTU] = { HEALTH_MTU, { .mtu = SMALL_MTU } },
	[LOSS] = { HEALTH_LOSS, { .loss = 0.01 } },
	[SLIGHT_LOSS] = { HEALTH_LOSS, { .loss = 0.001 } },
};

static unsigned int faults = 2, wanted;
static uint64_t rate = 10000000;
static double load = 0.3;
static bool verbose;

static int opt_kind(const struct option_spec *spec, const char *text)
{
	struct option_spec choice = *spec;
	int kind = 0, status;

	choice.target = &kind;
	choice.choices = kind_names;
	status = opt_choice(&choice, text);
	wanted |= 1U << kind;
	return status;
}

static int opt_kinds(const struct option_spec *spec, const char *text)
{
	return opt_each(spec, text, opt_kind);
}

static const struct option_spec options[] = {
	OPT_UINT("faults", "N", &faults, 1, MAX_FAULTS, "of each kind (2)"),
	OPT_CUSTOM(
		"kinds", "KIND,...", opt_kinds, NULL,
		"only these: blackhole, mtu, loss_1pct, loss_01pct, two, congestion"),
	OPT_RATE("rate", "R", &rate, "of each link (10mbit)"),
	OPT_FACTOR("load", "X", &load, 1,
		   "the fraction of its link that each host offers (0.3)"),
	OPT_FLAG("verbose", &verbose, "tell of each fault on standard error"),
	OPT_END
};

struct fault {
	const struct port *from;
	enum health_kind kind;
	bool by_setting; /* an MTU that is configured, and not a silent one */
};

/* One scheme's look at the fabric. */
struct watch {
	struct trial *trial;
	struct fault planted[2], blamed[MAX_BLAMED];
	size_t planted_count, blamed_count;
	uint64_t began, right_since, verdict_due;
	bool ever_wrong[2 * TOPOLOGY_MAX_LINKS];
	struct votes *votes;
	pid_t command;
	FILE *output;
	double probe_rate; /* bit/s, of one host */
};

struct tour {
	struct trial *trial;
	uint64_t random;
	unsigned int wrong_links;
	double probe_rate;
};

static int set_fault(const struct trial *trial, const struct fault *fault,
		     const struct wire_fault *wire)
{
	const struct port *to = fault->from->peer;

	if (!fault->by_setting)
		return wire_fault_set(trial->lab, fault->from, wire);
	return process_run(
		trial->lab, to->node,
		ARGV("ip", "link", "set", "dev", to->dev, "mtu",
		     label_format("%u", wire ? wire->mtu : trial->settings.mtu)
			     .text));
}

/* On a link between switches that has no fault yet, in either direction. */
static int plant(struct tour *tour, struct watch *watch, unsigned int kind)
{
	const struct topology *topology = &tour->trial->lab->topology;
	const struct port *taken = watch->planted_count ?
					   watch->planted[0].from :
					   NULL,
			  *from;
	struct fault *fault = &watch->planted[watch->planted_count++];

	do {
		const struct link *link =
			&topology->links[random_next(&tour->random) %
					 topology->link_count];

		from = random_next(&tour->random) & 1 ? &link->a : &link->b;
	} while (from->node->is_host || from->peer->node->is_host ||
		 from == taken || from->peer == taken);
	*fault =
		(struct fault){ from, kinds[kind].reported,
				kind == MTU && random_next(&tour->random) & 1 };
	return set_fault(tour->trial, fault, &kinds[kind].wire);
}

static const struct port *port_of(const struct trial *trial, const json_t *end)
{
	const struct node *node = trial_node(
		trial,
		label_format("s%lld",
			     json_integer_value(json_object_get(end, "switch")))
			.text);

	if (node)
		for_each_port(port, node)
			if (port->number ==
			    json_integer_value(json_object_get(end, "port")))
				return port;
	return NULL;
}

/* A fault that lacks its far end or its direction is given no kind, and so is not right. */
static void take_line(struct watch *watch, const json_t *line)
{
	double seconds = json_number_value(json_object_get(line, "time_s"));
	const json_t *each;
	size_t i;

	if (seconds >= 1)
		watch->probe_rate = 8 *
				    json_number_value(json_object_get(
					    line, "probe_bytes")) /
				    seconds;
	watch->blamed_count = 0;
	json_array_foreach(json_object_get(line, "faults"), i, each) {
		const struct port *from =
			port_of(watch->trial, json_object_get(each, "from"));
		const struct port *to =
			port_of(watch->trial, json_object_get(each, "to"));
		struct fault fault = { .from = from ?: to ? to->peer : NULL };

		for (int kind = 0;
		     kind < HEALTH_KINDS && from && from->peer == to; kind++)
			if (json_is_true(
				    json_object_get(each, "direction_known")) &&
			    !strcmp(health_kind_names[kind],
				    json_string_value(json_object_get(each, "kind")) ?:
					    ""))
				fault.kind = kind;
		if (fault.from && watch->blamed_count < MAX_BLAMED)
			watch->blamed[watch->blamed_count++] = fault;
	}
}

static void read_command(struct watch *watch)
{
	long start = ftell(watch->output);
	size_t room = 0;
	char *text = NULL;
	ssize_t len;

	while ((len = getline(&text, &room, watch->output)) > 0 &&
	       text[len - 1] == '\n') {
		json_t *line = json_loads(text, 0, NULL);

		if (line)
			take_line(watch, line);
		json_decref(line);
		start += len;
	}
	free(text);
	fseek(watch->output, start, SEEK_SET);
}

static int read_votes(struct watch *watch, uint64_t now)
{
	const struct port *blamed[MAX_BLAMED];

	if (now >= watch->verdict_due) {
		watch->verdict_due = now + VERDICT_PERIOD;
		watch->blamed_count =
			votes_blame(watch->votes, blamed, MAX_BLAMED);
		for (size_t i = 0; i < watch->blamed_count; i++)
			watch->blamed[i].from = blamed[i];
		watch->probe_rate = 8.0 * NS_PER_S *
				    (double)votes_bytes(watch->votes) /
				    (double)(now - watch->began) /
				    watch->trial->lab->topology.host_count;
	}
	return votes_tick(watch->votes);
}

/* Votes name no kind of fault, so none is asked of them. */
static bool is_right(struct watch *watch)
{
	const struct port *first = &watch->trial->lab->topology.links[0].a;
	size_t right = 0;

	for (const struct fault *blamed = watch->blamed;
	     blamed < watch->blamed + watch->blamed_count; blamed++) {
		bool known = false;

		for (const struct fault *planted = watch->planted;
		     planted < watch->planted + watch->planted_count;
		     planted++) {
			known |= planted->from == blamed->from ||
				 planted->from->peer == blamed->from;
			right +=
				planted->from == blamed->from &&
				(watch->votes || planted->kind == blamed->kind);
		}
		watch->ever_wrong[blamed->from - first] |= !known;
	}
	return right && right == watch->planted_count &&
	       right == watch->blamed_count;
}

static int start_scheme(struct tour *tour, struct watch *watch)
{
	const struct trial *trial = tour->trial;
	const struct node *host = background_host(trial, &tour->random);
	struct label log = lab_file(trial->lab, "health", ".log");

	watch->began = tpp_now_ns();
	if (trial->scheme == SCHEME_VOTES) {
		watch->votes = votes_start(trial->lab, HEALTH_DEFAULT_RATE,
					   tour->random);
		return !watch->votes;
	}
	unlink(log.text);
	watch->output = fopen(log.text, "w+e");
	if (!watch->output)
		return cli_fail("cannot make %s: %m", log.text);
	if (verbose)
		cli_warn("from %s:", host->name);
	watch->command = process_start(
		trial->lab, host, ARGV("tpp", "health", "--follow", "--json"),
		log.text);
	return watch->command < 0;
}

static int poll_scheme(struct watch *watch, uint64_t now)
{
	if (watch->votes)
		return read_votes(watch, now);
	read_command(watch);
	if (!waitpid(watch->command, NULL, WNOHANG))
		return 0;
	watch->command = 0;
	return cli_fail(
		"tpp health ended: %s",
		file_tail(lab_file(watch->trial->lab, "health", ".log").text));
}

static void stop_scheme(struct tour *tour, struct watch *watch)
{
	votes_stop(watch->votes);
	if (watch->command > 0) {
		kill(watch->command, SIGTERM);
		waitpid(watch->command, NULL, 0);
		read_command(watch);
	}
	if (watch->output)
		fclose(watch->output);
	for (size_t i = 0; i < ARRAY_SIZE(watch->ever_wrong); i++)
		tour->wrong_links += watch->ever_wrong[i];
	tour->probe_rate = MAX(tour->probe_rate, watch->probe_rate);
}

/* Leaves `right_since` at 0 unless the scheme was right within `limit`. */
static int observe(struct tour *tour, struct watch *watch, uint64_t limit)
{
	int status = start_scheme(tour, watch);

	while (!status && !interrupted()) {
		uint64_t now;

		usleep(POLL / 1000);
		now = tpp_now_ns();
		status = poll_scheme(watch, now);
		watch->right_since =
			is_right(watch) ? watch->right_since ?: now : 0;
		if (watch->right_since > watch->began + limit)
			watch->right_since = 0;
		if (watch->right_since ? now - watch->right_since >= HOLD :
					 now - watch->began >= limit)
			break;
	}
	stop_scheme(tour, watch);
	return status ?: interrupted();
}

static void tell(const struct watch *watch, double seconds)
{
	for (const struct fault *fault = watch->planted;
	     fault < watch->planted + watch->planted_count; fault++)
		cli_warn("%s from %s to %s: %s", health_kind_names[fault->kind],
			 fault->from->node->name, fault->from->peer->node->name,
			 watch->right_since ?
				 label_format("found in %.1fs", seconds).text :
				 "missed");
	for (size_t i = 0; i < ARRAY_SIZE(watch->ever_wrong); i++) {
		const struct port *from =
			&watch->trial->lab->topology.links[0].a + i;

		if (watch->ever_wrong[i])
			cli_warn("wrongly blamed %s to %s", from->node->name,
				 from->peer->node->name);
	}
	if (watch->trial->scheme == SCHEME_TPP && watch->planted_count &&
	    !watch->right_since)
		cli_warn("%s",
			 file_tail(lab_file(watch->trial->lab, "health", ".log")
					   .text));
}

static void metric(const struct trial *trial, unsigned int kind,
		   const char *what, double value)
{
	trial_metric(trial, label_format("%s_%s", kind_names[kind], what).text,
		     value);
}

static int try_kind(struct tour *tour, unsigned int kind)
{
	uint64_t limit = kind == CONGESTION ?
				 tour->trial->duration :
				 (kind == SLIGHT_LOSS ? 60 : 10) * NS_PER_S;
	unsigned int trials = kind == CONGESTION ? 1 : faults, found = 0;
	double times[MAX_FAULTS];
	int status = 0;

	tour->random = (uint64_t)tour->trial->seed * KINDS + kind;
	tour->wrong_links = 0;
	for (unsigned int i = 0; !status && i < trials; i++) {
		struct watch watch = { .trial = tour->trial };

		for (int n = 0; !status && kind == TWO && n < 2; n++)
			status =
				plant(tour, &watch,
				      random_next(&tour->random) % SLIGHT_LOSS);
		if (kind < TWO)
			status = plant(tour, &watch, kind);
		status = status ?: observe(tour, &watch, limit);
		times[found] =
			(double)(watch.right_since - watch.began) / NS_PER_S;
		if (verbose && !status)
			tell(&watch, times[found]);
		found += !!watch.right_since;
		for (size_t n = 0; !status && n < watch.planted_count; n++)
			status =
				set_fault(tour->trial, &watch.planted[n], NULL);
	}
	samples_sort(times, found);
	if (kind != CONGESTION) {
		metric(tour->trial, kind, "found", (double)found / trials);
		metric(tour->trial, kind, "median_s",
		       samples_quantile(times, found, 0.5));
		metric(tour->trial, kind, "slowest_s",
		       samples_quantile(times, found, 1));
	}
	metric(tour->trial, kind, "wrong_links", tour->wrong_links);
	return status;
}

static int count_drops(const struct trial *trial, double *drops)
{
	struct port_counts counts;

	*drops = 0;
	for_each_node(node, &trial->lab->topology) {
		for (const struct port *port = node->ports;
		     port && !node->is_host; port = port->next) {
			if (port_read_counts(trial->lab, port, &counts))
				return EXIT_FAILURE;
			*drops += counts.drops;
		}
	}
	return 0;
}

static int under_load(struct tour *tour, unsigned int kind)
{
	struct trial *trial = tour->trial;
	struct label log = lab_file(trial->lab, "load", ".log");
	struct background background = { trial, load, kind == CONGESTION };
	double before = 0, after = 0;
	int status = count_drops(trial, &before);
	pid_t sender;

	sender = process_fork(trial->lab, NULL, background_offer, &background,
			      log.text);
	if (sender < 0)
		return EXIT_FAILURE;
	status = status ?: try_kind(tour, kind);
	if (waitpid(sender, NULL, WNOHANG))
		return status ?:
				cli_fail("the load stopped: %s",
					 file_tail(log.text));
	kill(sender, SIGKILL);
	waitpid(sender, NULL, 0);
	status = status ?: count_drops(trial, &after);
	if (background.congested)
		metric(trial, kind, "queue_drops", after - before);
	return status;
}

static int run(struct trial *trial)
{
	struct tour tour = { .trial = trial };
	int status;

	trial->settings.rate = rate;
	if (trial->scheme == SCHEME_VOTES)
		trial->settings.datapath = LAB_NONE;
	status = trial_lab_up(trial, "fattree:4");
	for (unsigned int kind = 0; !status && kind < KINDS; kind++)
		if (!wanted || wanted & 1U << kind)
			status = under_load(&tour, kind);
	if (status)
		return status;
	trial_metric(trial, "probing_hosts",
		     trial->scheme == SCHEME_TPP ?
			     1 :
			     trial->lab->topology.host_count);
	trial_metric(trial, "probe_kbit_per_host", tour.probe_rate / 1000);
	trial_metric(trial, "probe_percent_of_1gbit",
		     100 * tour.probe_rate / GIGABIT);
	return 0;
}

static int prepare(void)
{
	return rate >= MEGABIT && rate <= GIGABIT ?
		       0 :
		       cli_misuse("--rate must be from 1mbit to 1gbit");
}

EXPERIMENT(faults) = {
	.name = "faults",
	.summary =
		"how soon tpp health names a faulty link, beside probes and votes",
	.help = "Faults are planted one after another between the switches of a loaded fattree:4.\n"
		"One is found if it alone is named, with its direction, within 10s, or 60s for a\n"
		"loss of 0.1%. The schemes are tpp, from one host, and votes, as in 007, from all.\n"
		"--duration is that of the congestion, during which no link should be blamed.",
	.options = options,
	.schemes = ARGV("tpp", "votes"),
	.duration = 10 * NS_PER_S,
	.prepare = prepare,
	.run = run,
};
