// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Tuneman's promise: a flow across the parking lot keeps its bandwidth and its
 * delay while both links are overloaded, and another reservation's owner sends
 * twice what it reserved.
 *
 * Delays come from the flow's own TPPs. A lab's nodes share one clock, so a packet's
 * delay is its arrival less Switch:Clock at the first switch, plus the first link's.
 */
#include <inttypes.h>
#include <string.h>
#include <sys/wait.h>

#include <jansson.h>

#include <tpp/result.h>
#include <tpp_slots.h>

#include "experiment.h"
#include "lab/management.h"
#include "lab/process.h"
#include "traffic/random.h"

#define APP "tuneman"
#define SWITCHES 3
#define PROGRAM "PUSH [Switch:Clock]; PUSH [Link:TX-Utilization]"
#define PROGRAM_INSNS 2
/* What a reserved datagram carries besides its own headers. */
#define WRAPPER                                                             \
	(28 + TPP_HDR_LEN + PROGRAM_INSNS * (TPP_INSN_LEN + 4 * SWITCHES) + \
	 2 * (1 + SWITCHES + TPP_RESERVED_ENTRIES))
#define FRAME (TRAFFIC_PAYLOAD + TRAFFIC_UDP_HEADERS)
#define BURST_FRAMES 4
/* The delay to ask for, in frames' times: a third of what full queues give. */
#define DELAY_FRAMES 128
/* For the queues to fill. Only the bandwidth and the load leave it out. */
#define WARM_UP NS_PER_S
/* The seed shifts each stream by up to this, and so how their packets interleave. */
#define START_SPREAD (50 * NS_PER_MS)
#define LEAST_RATE 1000000
#define MOST_RATE 10000000000ULL

enum {
	SCHEME_RESERVED,
	SCHEME_UNRESERVED,
	SCHEME_FIXED
};

/* Rates are fractions of a link's. */
static const struct stream {
	const char *name; /* of its reservation, if it has one */
	const char *from, *to;
	double reserved, sent;
	uint16_t port;
} streams[] = {
	{ "watched", "h1", "h2", 0.2, 0.2, TRAFFIC_PORT + 1 },
	{ "greedy", "h3", "h2", 0.2, 0.4, TRAFFIC_PORT + 2 },
	{ NULL, "h3", "h4", 0, 1, TRAFFIC_PORT },
	{ NULL, "h5", "h6", 0, 1, TRAFFIC_PORT },
};
static const struct stream *const watched = streams;

static uint64_t rate = 100000000;

static const struct option_spec options[] = {
	OPT_RATE("rate", "R", &rate,
		 "of the links, with which the slots scale (100mbit)"),
	OPT_END
};

struct observer {
	const struct trial *trial;
	double bound_ms;
	double *delays_ms;
	size_t count, room;
	size_t in_window; /* of those, after the warm-up and within the duration */
	double load_sum; /* of the first link */
};

static int prepare(void)
{
	if (rate < LEAST_RATE || rate > MOST_RATE)
		return cli_misuse("--rate must be from 1mbit to 10gbit");
	return 0;
}

static int control(const struct trial *trial, const char *const *argv)
{
	return process_run(trial->lab, trial_node(trial, watched->from), argv);
}

static int reserve(const struct trial *trial, const struct stream *stream)
{
	uint64_t frame_ns =
		TPP_SLOTS_FRAME(trial->settings.mtu) * 8 * NS_PER_S / rate;
	uint64_t delay = DELAY_FRAMES * frame_ns + SWITCHES * NS_PER_MS +
			 (SWITCHES + 1) * trial->lab->settings.delay;

	/* The other reservation is there for its traffic, and is in no hurry. */
	if (stream != watched)
		delay *= 8;
	return control(
		trial,
		ARGV("tpp", "reserve", "add", stream->name, "--app", APP,
		     "--from", stream->from, "--to", stream->to, "--filter",
		     label_format("-p udp --dport %u", stream->port).text,
		     "--packet", label_format("%d", FRAME).text, "--rate",
		     label_format("%.0fbit", (double)rate * stream->reserved)
			     .text,
		     "--burst",
		     label_format("%d", BURST_FRAMES * (FRAME + WRAPPER)).text,
		     "--bound",
		     trial->scheme == SCHEME_FIXED ? "fixed" : "worst",
		     "--delay", label_format("%" PRIu64 "ns", delay).text));
}

static int read_bound(const struct trial *trial, double *bound_ms)
{
	const struct node *node = trial_node(trial, watched->from);
	struct label path = lab_file(trial->lab, node->name, ".reservations");
	pid_t pid = process_start(trial->lab, node,
				  ARGV("tpp", "reserve", "list", "--json"),
				  path.text);
	json_t *list, *each;
	size_t i;

	if (pid < 0 || waitpid(pid, NULL, 0) < 0)
		return EXIT_FAILURE;
	list = json_load_file(path.text, 0, NULL);
	json_array_foreach(json_object_get(list, "reservations"), i, each)
		if (!strcmp(json_string_value(json_object_get(each, "name")) ?:
									       "",
			    watched->name))
			*bound_ms = json_number_value(
					    json_object_get(each, "bound_ns")) /
				    NS_PER_MS;
	json_decref(list);
	return *bound_ms ? 0 :
			   cli_fail("the controller has no bound for the flow");
}

/* The baseline is judged by the same bound, so it is reserved and then released. */
static int provision(const struct trial *trial, double *bound_ms)
{
	struct batch app = { 0 };

	management_select(trial->lab);
	batch_add(&app,
		  "{name: " APP ", write: [\"PacketMetadata:OutputPort\"]}\n");
	if (batch_run(&app, trial->lab, trial_node(trial, watched->from),
		      ARGV("tpp", "cluster", "set", "-")))
		return EXIT_FAILURE;
	for (size_t i = 0; i < ARRAY_SIZE(streams); i++)
		if (streams[i].name && reserve(trial, &streams[i]))
			return EXIT_FAILURE;
	if (read_bound(trial, bound_ms) ||
	    (trial->scheme == SCHEME_UNRESERVED &&
	     control(trial, ARGV("tpp", "reserve", "release", watched->name))))
		return EXIT_FAILURE;
	return control(
		trial,
		ARGV("tpp", "add", "--carrier", "udp", "--wide", "--hops",
		     label_format("%d", SWITCHES).text, "--filter",
		     label_format("-p udp --dport %u", watched->port).text,
		     "-e", PROGRAM));
}

static int add_flows(struct trial *trial)
{
	for (size_t i = 0; i < ARRAY_SIZE(streams); i++) {
		const struct stream *stream = &streams[i];
		double bare =
			stream->name ? (double)FRAME / (FRAME + WRAPPER) : 1;
		const struct flow flow = {
			.src = trial_node(trial, stream->from),
			.dst = trial_node(trial, stream->to),
			.start = (stream->name ? 0 : WARM_UP / 4) +
				 random_next(&trial->traffic.random) %
					 START_SPREAD,
			.stop = WARM_UP + trial->duration + WARM_UP / 4,
			.dport = stream->port,
			.udp_rate =
				(uint64_t)((double)rate * stream->sent * bare),
		};

		if (traffic_add(&trial->traffic, &flow))
			return EXIT_FAILURE;
	}
	return 0;
}

static int take(const struct tpp_record *record, void *arg)
{
	struct observer *seen = arg;
	uint64_t start = seen->trial->traffic.began + WARM_UP;
	const struct tpp_value *clock, *load;
	struct tpp_result result;
	struct tpp_hop first;

	if (record->kind != TPP_RECORD_RECEIVED ||
	    record->dport != watched->port ||
	    tpp_result_from_record(&result, record, NULL) ||
	    tpp_result_hop(&result, 0, &first))
		return 0;
	clock = tpp_hop_find(&first, TPP_SWITCH_BASE + TPP_SWITCH_CLOCK);
	load = tpp_hop_find(&first, TPP_LINK_BASE + TPP_LINK_TX_LOAD);
	if (!clock || !load)
		return 0;
	if (seen->count == seen->room) {
		seen->room = 2 * seen->room + 1024;
		seen->delays_ms = cli_resize(seen->delays_ms, seen->room,
					     sizeof(*seen->delays_ms));
	}
	/* The clock counts microseconds, and wraps. */
	seen->delays_ms[seen->count++] =
		(uint32_t)(record->time / 1000 - clock->word) / 1000.0 +
		(double)seen->trial->lab->settings.delay / NS_PER_MS;
	if (record->time < start ||
	    record->time >= start + seen->trial->duration)
		return 0;
	seen->in_window++;
	seen->load_sum += load->value;
	return 0;
}

static void measure(const struct trial *trial, struct observer *seen)
{
	double due = (double)rate * watched->reserved *
		     (double)trial->duration / NS_PER_S / 8 / (FRAME + WRAPPER);
	double count = (double)seen->count, *delays = seen->delays_ms;
	size_t in_time = 0;
	struct chart *cdf = experiment_chart(CHART_STEPS, "The flow's delay",
					     "ms", "share of packets");

	samples_sort(delays, seen->count);
	while (in_time < seen->count && delays[in_time] <= seen->bound_ms)
		in_time++;
	trial_metric(trial, "bandwidth_share", (double)seen->in_window / due);
	trial_metric(trial, "delivered",
		     (double)trial->traffic.flows[0].received /
			     (double)trial->traffic.flows[0].sent);
	trial_metric(trial, "bound_ms", seen->bound_ms);
	trial_metric(trial, "delay_median_ms",
		     samples_quantile(delays, seen->count, 0.5));
	trial_metric(trial, "delay_p99_ms",
		     samples_quantile(delays, seen->count, 0.99));
	trial_metric(trial, "delay_max_ms",
		     samples_quantile(delays, seen->count, 1));
	trial_metric(trial, "within_bound", (double)in_time / count);
	trial_metric(trial, "link_load",
		     seen->load_sum / (double)seen->in_window);
	trial_metric(trial, "samples", count);
	trial_metric(trial, "unmeasured",
		     (double)trial->traffic.flows[0].sent / TRAFFIC_PAYLOAD -
			     count);
	trial_metric(trial, "results_lost", (double)live_lost(trial->live));
	chart_series(cdf, trial->scheme_name);
	chart_cdf(cdf, delays, seen->count);
}

static int run(struct trial *trial)
{
	struct observer seen = { .trial = trial };
	int status;

	trial->settings.rate = rate;
	trial->settings.brokers = 1;
	status = trial_lab_up(trial, "parkinglot") ||
		 provision(trial, &seen.bound_ms) || add_flows(trial) ||
		 trial_watch(trial, take, &seen) || trial_run_traffic(trial);
	if (!status)
		measure(trial, &seen);
	free(seen.delays_ms);
	return status;
}

EXPERIMENT(tuneman) = {
	.name = "tuneman",
	.summary = "a reserved flow's bandwidth and delay under overload",
	.help = "A flow of a fifth of a link crosses the parking lot, whose links are both\n"
		"overloaded. The schemes are reserved (the paper's slots), unreserved, and fixed\n"
		"(deadline classes). It needs nats-server.\n"
		"The switches use HTB on eBPF, and the slotted qdisc with the module.",
	.options = options,
	.schemes = ARGV("reserved", "unreserved", "fixed"),
	.duration = 5 * NS_PER_S,
	.prepare = prepare,
	.check = trial_need_cluster,
	.run = run,
};
