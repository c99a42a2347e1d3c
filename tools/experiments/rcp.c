// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Figure 2 of the TPP paper, on the parking lot. Flows b and c cross one link
 * each. Flow a crosses both; it joins them, and then leaves. Rates and queues
 * are read from the switches' qdiscs, not from TPP.
 */
#include <math.h>

#include "lab/process.h"
#include "steering.h"

#define READ_EVERY (10 * NS_PER_MS)
#define WINDOW 10 /* readings that a rate is judged over */
#define JOINS 0.15 /* of the duration */
#define STAYS 0.6
#define SETTLED 0.1 /* how near its share a flow must stay */
#define PRESENT 0.05 /* of a link: more than probes alone */
#define UDP_PAYLOAD 1400
#define IPERF_PORT "5201"

/* The first three are also the flows, by the ports that lead to their ends. */
enum {
	A,
	B,
	C,
	FIRST_LINK,
	SECOND_LINK,
	FLOWS = FIRST_LINK
};

static const char *const ports[][2] = {
	{ "s3", "h2" }, { "s2", "h4" }, { "s3", "h6" },
	{ "s1", "s2" }, { "s2", "s3" },
};
static const char *const senders[] = { "h1", "h3", "h5" };

static const struct scheme {
	const char *alpha; /* NULL without RCP* */
	const char *congestion; /* NULL for UDP */
	unsigned int
		each; /* flows from a host, all the time; 0 for iperf3's one */
} schemes[] = {
	{ "inf", "cubic", 0 },	{ "1", "cubic", 0 },	{ "inf", NULL, 0 },
	{ "1", NULL, 0 },	{ NULL, "cubic", 0 },	{ NULL, "bbr", 0 },
	{ "inf", "cubic", 10 }, { "inf", "cubic", 33 },
};

static double duration_of(const struct trial *trial)
{
	return (double)trial->duration / NS_PER_S;
}

static int start_iperf(const struct trial *trial, const char *node,
		       const char *const *argv)
{
	const struct node *host = trial_node(trial, node);

	return process_start(trial->lab, host, argv,
			     lab_file(trial->lab, host->name, ".iperf").text) <
	       0;
}

static int start_client(const struct trial *trial, unsigned int flow)
{
	double seconds = flow == A ?
				 fmax(1, round(STAYS * duration_of(trial))) :
				 ceil(duration_of(trial)) + 1;

	return start_iperf(
		trial, senders[flow],
		ARGV("iperf3", "-c",
		     node_addr(trial_node(trial, ports[flow][1])).text, "-C",
		     schemes[trial->scheme].congestion, "-t",
		     label_format("%.0f", seconds).text));
}

static int start_server(const struct trial *trial, const char *node)
{
	static const char listens[] =
		"for i in $(seq 500); do ss -Hltn sport = " IPERF_PORT
		" | grep -q . && exit; sleep 0.01; done; echo iperf3 did not start; exit 1";

	return start_iperf(trial, node, ARGV("iperf3", "-s", "-1")) ||
	       process_run(trial->lab, trial_node(trial, node),
			   ARGV("sh", "-c", listens));
}

/* The lab ends them. */
static int run_iperf(struct trial *trial)
{
	for (unsigned int flow = 0; flow < FLOWS; flow++)
		if (start_server(trial, ports[flow][1]))
			return EXIT_FAILURE;
	return start_client(trial, B) || start_client(trial, C) ||
	       trial_wait(trial, (uint64_t)(JOINS * (double)trial->duration)) ||
	       start_client(trial, A) ||
	       trial_wait(trial,
			  (uint64_t)((1 - JOINS) * (double)trial->duration));
}

static int run_generator(struct trial *trial)
{
	const struct scheme *scheme = &schemes[trial->scheme];

	trial->traffic.bin = WINDOW * READ_EVERY;
	trial->traffic.grace = trial->traffic.bin;
	for (unsigned int i = 0; i < FLOWS * (scheme->each ?: 1); i++) {
		struct flow flow = {
			.src = trial_node(trial, senders[i % FLOWS]),
			.dst = trial_node(trial, ports[i % FLOWS][1]),
			.stop = trial->duration,
			.congestion = scheme->congestion,
			.payload = UDP_PAYLOAD
		};

		if (!scheme->congestion)
			flow.udp_rate = trial->settings.rate;
		if (!scheme->each && i == A) {
			flow.start =
				(uint64_t)(JOINS * (double)trial->duration);
			flow.stop = flow.start +
				    (uint64_t)(STAYS * (double)trial->duration);
		}
		if (traffic_add(&trial->traffic, &flow))
			return EXIT_FAILURE;
	}
	return trial_run_traffic(trial);
}

static double share(const struct trial *trial, const struct port_log *log,
		    size_t port, size_t from, size_t to)
{
	return port_log_rate(log, port, from, to) /
	       (double)trial->settings.rate;
}

/* From `from` until the rates are near `goals`, and stay so until `to`. */
static double settling(const struct trial *trial, const struct port_log *log,
		       const double *goals, size_t from, size_t to)
{
	size_t settled = from;

	for (size_t i = from; i + WINDOW <= to; i++)
		for (size_t flow = 0; flow < FLOWS; flow++)
			if (goals[flow] > 0 &&
			    fabs(share(trial, log, flow, i, i + WINDOW) /
					 goals[flow] -
				 1) > SETTLED)
				settled = i + 1;
	return port_log_seconds(log, settled) - port_log_seconds(log, from);
}

static double median_queue(const struct port_log *log, size_t link, size_t from,
			   size_t to)
{
	double *depths = cli_alloc(to - from + 1, sizeof(*depths)), median;

	for (size_t i = from; i <= to; i++)
		depths[i - from] = log->readings[i].counts[link].backlog;
	samples_sort(depths, to - from + 1);
	median = depths[(to - from) / 2];
	free(depths);
	return median;
}

/* Of the three, or of the generator's many over the same time. */
static double jain_index(const struct trial *trial, const struct port_log *log,
			 size_t from, size_t to)
{
	const struct traffic *traffic = &trial->traffic;
	size_t count = traffic->count > FLOWS ? traffic->count : FLOWS;
	double sum = 0, squares = 0;

	for (size_t i = 0; i < count; i++) {
		double got =
			count == FLOWS ? port_log_rate(log, i, from, to) : 0;

		for (size_t bin = from / WINDOW;
		     count > FLOWS && bin < to / WINDOW && bin < traffic->bins;
		     bin++)
			got += (double)traffic->flows[i].timeline[bin];
		sum += got;
		squares += got * got;
	}
	return sum * sum / ((double)count * squares);
}

static void measure_steady(const struct trial *trial,
			   const struct port_log *log, size_t from, size_t to)
{
	trial_metric(trial, "share_a", share(trial, log, A, from, to));
	trial_metric(trial, "share_b", share(trial, log, B, from, to));
	trial_metric(trial, "share_c", share(trial, log, C, from, to));
	trial_metric(trial, "jain", jain_index(trial, log, from, to));
	trial_metric(trial, "min_util",
		     fmin(share(trial, log, FIRST_LINK, from, to),
			  share(trial, log, SECOND_LINK, from, to)));
	trial_metric(trial, "median_queue_bytes",
		     fmax(median_queue(log, FIRST_LINK, from, to),
			  median_queue(log, SECOND_LINK, from, to)));
}

static int measure(const struct trial *trial, const struct port_log *log)
{
	const struct scheme *scheme = &schemes[trial->scheme];
	size_t end = port_log_find(log, 0.98 * duration_of(trial));
	double a = scheme->alpha && *scheme->alpha == '1' ? 1 / 3.0 : 0.5;
	size_t joined = 0, left = end;
	uint64_t probes, data = 0;

	while (joined + 1 < end &&
	       share(trial, log, A, joined, joined + 1) < PRESENT)
		joined++;
	while (left > joined + 1 &&
	       share(trial, log, A, left - 1, left) < PRESENT)
		left--;
	if (left < joined + WINDOW)
		return cli_fail(
			"%s: flow a hardly ran; give a longer --duration",
			trial->scheme_name);
	measure_steady(trial, log, joined + (left - joined) / 3, left - 1);
	if (scheme->alpha && !scheme->each) {
		trial_metric(trial, "settle_join_s",
			     settling(trial, log, (double[]){ a, 1 - a, 1 - a },
				      joined, left - 1));
		trial_metric(
			trial, "settle_leave_s",
			settling(trial, log, (double[]){ 0, 1, 1 }, left, end));
	}
	if (steering_probe_bytes(trial, &probes))
		return EXIT_FAILURE;
	for (size_t flow = 0; flow < FLOWS; flow++)
		data += log->readings[log->count - 1].counts[flow].bytes;
	trial_metric(trial, "control_share", (double)probes / (double)data);
	return 0;
}

static void draw(const struct trial *trial, const struct port_log *log)
{
	struct chart *chart = experiment_chart(
		CHART_LINES, label_format("Rates: %s", trial->scheme_name).text,
		"seconds", "Mbit/s");

	port_log_plot(log, A, WINDOW, chart, "a, both links");
	port_log_plot(log, B, WINDOW, chart, "b");
	port_log_plot(log, C, WINDOW, chart, "c");
}

static int check(const struct trial *trial)
{
	const struct scheme *scheme = &schemes[trial->scheme];

	if (!scheme->congestion)
		return 0;
	return trial_need_congestion(trial, scheme->congestion) ||
	       (!scheme->each && trial_need_program(trial, "iperf3"));
}

static int run(struct trial *trial)
{
	const struct scheme *scheme = &schemes[trial->scheme];
	struct port_log *log = &trial->log;
	int status;

	if (!scheme->alpha)
		trial->settings.datapath = LAB_NONE;
	status = trial_lab_up(trial, "parkinglot");
	for (size_t i = 0; !status && scheme->alpha && i < FLOWS; i++)
		status = process_run(
			trial->lab, trial_node(trial, senders[i]),
			ARGV("tpp", "rate", "add", "--alpha", scheme->alpha));
	if (status)
		return status;
	for (size_t i = 0; i < ARRAY_SIZE(ports); i++)
		port_log_add(trial, ports[i][0], ports[i][1]);
	trial_every(trial, READ_EVERY, port_log_read, log);
	status = scheme->congestion && !scheme->each ? run_iperf(trial) :
						       run_generator(trial);
	status = status || port_log_read(trial, log) || measure(trial, log);
	if (!status)
		draw(trial, log);
	return status;
}

EXPERIMENT(rcp) = {
	.name = "rcp",
	.summary =
		"fair shares and short queues under RCP*, beside CUBIC and BBR",
	.help = "On the parking lot at 100mbit, flow a crosses both links, and b and c one each.\n"
		"maxmin, alpha1, cubic and bbr are iperf3's TCP, the first two under RCP*; their\n"
		"_udp twins offer the whole link. flows30 and flows99 are that many TCP flows.",
	.schemes = ARGV("maxmin", "alpha1", "maxmin_udp", "alpha1_udp", "cubic",
			"bbr", "flows30", "flows99"),
	.duration = 5 * NS_PER_S,
	.check = check,
	.run = run,
};
