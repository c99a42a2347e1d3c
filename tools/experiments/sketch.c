// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Section 2.5 of the paper: distinct addresses on each link, estimated from
 * sketches, against the counts that the traffic was made to have.
 */
#include <arpa/inet.h>
#include <math.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include <tpp/client.h>

#include "experiment.h"
#include "lab/netns.h"
#include "lab/process.h"
#include "store/link_sketches.h"

#define PORT 9000
#define ROUND_NS (250 * NS_PER_MS)
#define COLLECTOR_START_MS 30000
/* Host N owns 10.(100 + N).0.0/16 as well. */
#define FIRST_RANGE 100

enum {
	TPP,
	SAMPLING_ALONE,
	EVERY_PACKET
};
static const char *const schemes[] = { "tpp", "sampling_alone", "every_packet",
				       NULL };

/* h1 and h2 are on s1, h3 and h4 on s2. No address is in two of these. */
static const struct stream {
	const char *from, *to;
	unsigned int addresses[SKETCH_SIDES];
} streams[] = {
	{ "h1", "h3", { 300, 1500 } },
	{ "h2", "h4", { 500, 500 } },
	{ "h3", "h1", { 200, 100 } },
	{ "h4", "h2", { 50, 150 } },
};

/* Each way that traffic leaves a switch, and a bit for each stream on it. */
static const struct {
	const char *from, *to;
	unsigned int streams;
} links[] = {
	{ "s1", "s2", 0x3 }, { "s2", "h3", 0x1 }, { "s2", "h4", 0x2 },
	{ "s2", "s1", 0xc }, { "s1", "h1", 0x4 }, { "s1", "h2", 0x8 },
};

struct run {
	struct trial *trial;
	struct label store, socket;
	pid_t collector;
	int sockets[ARRAY_SIZE(streams)]; /* on each stream's sender */
	uint64_t sent, stamped;
	double estimates[ARRAY_SIZE(links)][SKETCH_SIDES];
};

static int route_ranges(const struct run *run, const struct node *node)
{
	const struct lab *lab = run->trial->lab;
	struct batch ip = { 0 };

	for_each_node(host, &lab->topology) {
		const struct port *port;

		if (!host->is_host || (node->is_host && node != host))
			continue;
		if (node == host) {
			batch_add(&ip, "route add local 10.%u.0.0/16 dev lo\n",
				  FIRST_RANGE + host->number);
			continue;
		}
		port = trial_port(run->trial, node->name, host->name) ?:
			       trial_port(run->trial, node->name,
					  host->ports->peer->node->name);
		batch_add(&ip, "route add 10.%u.0.0/16 via %s dev %s onlink\n",
			  FIRST_RANGE + host->number,
			  node_addr(port->peer->node).text, port->dev);
	}
	return batch_run(&ip, lab, node, ARGV("ip", "-batch", "-"));
}

static int start_collector(struct run *run)
{
	const struct lab *lab = run->trial->lab;
	uint64_t deadline = clock_ms() + COLLECTOR_START_MS;

	run->store = lab_file(lab, "histories", ".db");
	run->socket = lab_file(lab, "collector", ".sock");
	run->collector =
		process_start(lab, trial_node(run->trial, "s1"),
			      ARGV("tpp-collector", "--store", run->store.text,
				   "--socket", run->socket.text),
			      lab_file(lab, "collector", ".log").text);
	while (access(run->socket.text, F_OK)) {
		if (run->collector < 0 || interrupted() ||
		    waitpid(run->collector, NULL, WNOHANG) ||
		    clock_ms() > deadline)
			return cli_fail("tpp-collector did not start");
		poll_pause();
	}
	return 0;
}

static int start_sketching(const struct run *run, const struct node *host)
{
	const struct lab *lab = run->trial->lab;
	struct label path = lab_file(lab, host->name, ".yaml");
	unsigned int scheme = run->trial->scheme;
	pid_t agent = agent_pid(lab, host);
	FILE *config = fopen(path.text, "ae");

	if (config)
		fprintf(config,
			"collector: {socket: %s, histories: false, sketch_interval: 10s}\n"
			"rules:\n"
			"  - {program: \"PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]\",\n"
			"     filter: -p udp --dport %d, hops: 2, sample: %d%s}\n",
			run->socket.text, PORT, scheme == EVERY_PACKET ? 1 : 10,
			scheme == TPP ? ", interval: 10s" : "");
	if (!config || fclose(config))
		return cli_fail("cannot write %s: %m", path.text);
	if (!agent || kill(agent, SIGHUP))
		return cli_fail("tppd on %s has gone", host->name);
	return 0;
}

/* It also takes what the host is sent, so that no error goes back. */
static int open_socket(const struct node *node, void *arg)
{
	struct sockaddr_in any = { .sin_family = AF_INET,
				   .sin_port = htons(PORT) };
	int *fd = arg;

	*fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (*fd < 0 || bind(*fd, (struct sockaddr *)&any, sizeof(any)))
		return cli_fail("cannot open a socket on %s: %m", node->name);
	return 0;
}

/* Sources come from the lower half of a range, and destinations the upper. */
static struct in_addr address(const struct run *run,
			      const struct stream *stream,
			      enum sketch_side side, unsigned int n)
{
	const char *name = side == SKETCH_SOURCES ? stream->from : stream->to;
	uint32_t range = FIRST_RANGE + trial_node(run->trial, name)->number;
	uint32_t first = run->trial->seed * 2048;

	return (struct in_addr){ htonl(10U << 24 | range << 16 | side << 15 |
				       (first + n % stream->addresses[side]) %
					       32749) };
}

static void send_datagram(struct run *run, size_t i, unsigned int n)
{
	struct sockaddr_in to = {
		.sin_family = AF_INET,
		.sin_port = htons(PORT),
		.sin_addr = address(run, &streams[i], SKETCH_DESTINATIONS, n),
	};
	struct in_pktinfo from = { .ipi_spec_dst = address(run, &streams[i],
							   SKETCH_SOURCES, n) };
	union {
		struct cmsghdr header;
		char room[CMSG_SPACE(sizeof(from))];
	} control = { { CMSG_LEN(sizeof(from)), IPPROTO_IP, IP_PKTINFO } };
	struct msghdr message = { .msg_name = &to,
				  .msg_namelen = sizeof(to),
				  .msg_control = &control,
				  .msg_controllen = sizeof(control) };

	memcpy(CMSG_DATA(&control.header), &from, sizeof(from));
	run->sent += sendmsg(run->sockets[i], &message, 0) >= 0;
}

/* In each round, every address sends or is sent at least one datagram. */
static int send_rounds(struct run *run)
{
	for (uint64_t t = 0; t < run->trial->duration; t += ROUND_NS) {
		if (interrupted())
			return EXIT_FAILURE;
		usleep(ROUND_NS / 1000);
		for (size_t i = 0; i < ARRAY_SIZE(streams); i++)
			for (unsigned int n = 0; n < streams[i].addresses[0] ||
						 n < streams[i].addresses[1];
			     n++)
				send_datagram(run, i, n);
	}
	usleep(ROUND_NS / 1000);
	return run->sent ? 0 : cli_fail("cannot send: %m");
}

static int add_stamped(const struct tpp_rule_info *rule, void *run)
{
	((struct run *)run)->stamped += rule->stamped;
	return 0;
}

static int count_stamped(const struct node *node, void *run)
{
	struct tpp_client *client;
	struct tpp_error err;
	int ret = tpp_client_open(&client, NULL, &err) ?:
			  tpp_rule_list(client, add_stamped, run, &err);

	tpp_client_close(client);
	return ret ? cli_fail("%s: %s", node->name, err.message) : 0;
}

/* Each hands on all that it holds before it exits. */
static void end_process(pid_t pid)
{
	if (pid > 0 && !kill(pid, SIGINT))
		waitpid(pid, NULL, 0);
}

static int note_link(const struct sketch *sketch, void *arg)
{
	struct run *run = arg;

	for (size_t i = 0; i < ARRAY_SIZE(links); i++) {
		const struct port *port =
			trial_port(run->trial, links[i].from, links[i].to);

		if (port->node->number != sketch->switch_id ||
		    port->number != sketch->port)
			continue;
		for (int side = 0; side < SKETCH_SIDES; side++)
			run->estimates[i][side] =
				sketch_estimate(sketch->bits[side]);
	}
	return 0;
}

static int collect(struct run *run)
{
	const struct lab *lab = run->trial->lab;
	const struct query everything = { 0 };
	struct tpp_error err;
	struct store *store;
	int ret;

	for_each_node(node, &lab->topology)
		if (netns_call(lab, node, count_stamped, run))
			return EXIT_FAILURE;
	for_each_node(node, &lab->topology)
		if (node->is_host)
			end_process(agent_pid(lab, node));
	end_process(run->collector);
	ret = store_open(&store, run->store.text, NULL, &err);
	if (!ret) {
		ret = link_sketches(store, &everything, note_link, run, &err);
		store_close(store);
	}
	return ret ? cli_fail("%s", err.message) : 0;
}

static double true_count(size_t link, int side)
{
	unsigned int count = 0;

	for (size_t i = 0; i < ARRAY_SIZE(streams); i++)
		if (links[link].streams >> i & 1)
			count += streams[i].addresses[side];
	return count;
}

/* With no run, the true counts. */
static void plot(const char *series, const struct run *run)
{
	static const char *const titles[] = { "Distinct sources",
					      "Distinct destinations" };

	for (int side = 0; side < SKETCH_SIDES; side++) {
		struct chart *chart = experiment_chart(CHART_BARS, titles[side],
						       "link", "addresses");

		chart_series(chart, series);
		for (size_t i = 0; i < ARRAY_SIZE(links); i++)
			chart_bar(chart,
				  label_format("%s-%s", links[i].from,
					       links[i].to)
					  .text,
				  run ? run->estimates[i][side] :
					true_count(i, side));
	}
}

static void judge(const struct run *run)
{
	size_t sketches = ARRAY_SIZE(links) * SKETCH_SIDES;
	double squares = 0, worst = 0;
	static bool truth_plotted;

	for (size_t i = 0; i < ARRAY_SIZE(links); i++) {
		for (int side = 0; side < SKETCH_SIDES; side++) {
			double error =
				run->estimates[i][side] / true_count(i, side) -
				1;

			squares += error * error;
			worst = fmax(worst, fabs(error));
		}
	}
	trial_metric(run->trial, "rms_error", sqrt(squares / (double)sketches));
	trial_metric(run->trial, "worst_error", worst);
	trial_metric(run->trial, "core_estimate",
		     round(run->estimates[0][SKETCH_DESTINATIONS]));
	trial_metric(run->trial, "core_true",
		     true_count(0, SKETCH_DESTINATIONS));
	trial_metric(run->trial, "stamped_share",
		     (double)run->stamped / (double)run->sent);
	if (!truth_plotted)
		plot("true", NULL);
	truth_plotted = true;
	plot(run->trial->scheme_name, run);
}

static int send_watched(struct run *run)
{
	struct strain_watch *watch = strain_begin(run->trial->lab);
	int status;

	if (!watch)
		return EXIT_FAILURE;
	status = send_rounds(run);
	return strain_end(watch, &run->trial->strain) || status;
}

static int check(const struct trial *trial)
{
	return trial_need_program(trial, "tpp-collector");
}

static int run_sketch(struct trial *trial)
{
	struct run run = { .trial = trial };
	size_t opened = 0;
	int status;

	/* Thousands of peers take more probes than a slow link can carry. */
	trial->settings.rate = 0;
	if (trial_lab_up(trial, "dumbbell:2") || start_collector(&run))
		return EXIT_FAILURE;
	for_each_node(node, &trial->lab->topology)
		if ((node->is_host && start_sketching(&run, node)) ||
		    route_ranges(&run, node))
			return EXIT_FAILURE;
	for (status = 0; !status && opened < ARRAY_SIZE(streams); opened++)
		status = netns_call(trial->lab,
				    trial_node(trial, streams[opened].from),
				    open_socket, &run.sockets[opened]);
	if (!status)
		status = send_watched(&run) ?: collect(&run);
	if (!status)
		judge(&run);
	while (opened)
		close(run.sockets[--opened]);
	return status;
}

EXPERIMENT(sketch) = {
	.name = "sketch",
	.summary = "distinct addresses on each link, estimated and true",
	.help = "Four hosts on a dumbbell send between 3,300 addresses, 2,000 of them destinations\n"
		"behind the core link. 'tpp' stamps one packet in ten and each destination once\n"
		"an interval; 'sampling_alone' only the former. Errors are fractions of the\n"
		"true count, over both sketches of six links.",
	.schemes = schemes,
	.duration = 2 * NS_PER_S,
	.check = check,
	.run = run_sketch,
};
