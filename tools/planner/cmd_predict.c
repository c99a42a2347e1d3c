// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp predict: trains, scores, shows and asks a model of flows. */
#include <errno.h>
#include <netinet/in.h>
#include <string.h>
#include <time.h>

#include <tpp/units.h>

#include "cli/cli.h"
#include "cli/external.h"
#include "flow_table.h"

#define DEFAULT_CLASSES "50,8kbit"
#define FILE_HELP \
	"FILE is what 'nfdump -o csv' writes, plain or gzipped, or - for standard input."

static const char *classes_text = DEFAULT_CLASSES, *proto_text = "tcp";
static unsigned int split_percent = 70, dscp, packets;
static uint64_t rate_so_far;
/* The end with the higher port is taken for the client. */
static unsigned int sport = UINT16_MAX, dport = UINT16_MAX;

static int read_classes(struct rate_classes *classes)
{
	struct tpp_error err;

	if (rate_classes_parse(classes_text, classes, &err))
		return cli_misuse("--classes: %s", err.message);
	return 0;
}

static int read_files(struct flow_list *list, char **paths)
{
	struct tpp_error err;

	for (; *paths; paths++) {
		const char *name = strcmp(*paths, "-") ? *paths : "<stdin>";

		if (flow_file_read(list, *paths, &err))
			return err.line ? cli_fail("%s:%u: %s", name, err.line,
						   err.message) :
					  cli_fail("cannot read %s: %s", name,
						   err.message);
		if (*list->strange)
			cli_warn(
				"%s: protocols with unknown names, such as '%s', are taken as one",
				name, list->strange);
	}
	return list->count ? 0 : cli_fail("there are no flows to read");
}

/* `list` may be NULL. */
static void out_classes(const struct rate_classes *classes,
			const struct flow_list *list)
{
	uint64_t flows[PREDICTOR_MAX_CLASSES] = { 0 };
	double bytes[PREDICTOR_MAX_CLASSES] = { 0 }, total = 0;

	for (size_t i = 0; list && i < list->count; i++) {
		const struct flow_record *record = &list->records[i];
		unsigned int class = rate_class(classes, flow_rate(record));

		flows[class]++;
		bytes[class] += (double)record->bytes;
		total += (double)record->bytes;
	}
	out_array("classes");
	for (unsigned int i = 0; i < classes->count; i++) {
		out_object(NULL);
		out_uint("class", i);
		out_rate("from", rate_class_floor(classes, i));
		if (list) {
			out_uint("flows", flows[i]);
			out_rounded("byte_share", total ? bytes[i] / total : 0);
		}
		out_close();
	}
	out_close();
}

static int open_to_train(struct predictor **predictor, const char *path)
{
	const struct rate_classes *own;
	struct rate_classes classes;
	struct tpp_error err;
	int ret = read_classes(&classes);

	if (ret)
		return ret;
	ret = predictor_load(predictor, path, &err);
	if (ret == -ENOENT)
		ret = predictor_new(predictor, &classes, &err);
	if (ret)
		return cli_fail("%s", err.message);
	own = predictor_classes(*predictor);
	if (opt_given("classes") &&
	    (own->count != classes.count ||
	     memcmp(own->bounds, classes.bounds, sizeof(own->bounds))))
		return cli_fail(
			"%s has other classes; leave out --classes, or name a new model",
			path);
	return 0;
}

static int train_on(struct predictor *predictor, const struct flow_list *list,
		    const char *path)
{
	const struct flow_trial trial = { predictor_classes(predictor),
					  .split_ns = UINT64_MAX };
	const struct learner learner = predictor_learner(predictor);
	struct flow_replay replay;
	struct tpp_error err;

	flow_replay_init(&replay, list);
	flow_replay_run(&replay, &trial, &learner);
	flow_replay_free(&replay);
	if (predictor_save(predictor, path, &err))
		return cli_fail("%s", err.message);
	out_uint("flows", list->count);
	out_uint("records", predictor_records(predictor));
	out_classes(trial.classes, list);
	return 0;
}

static int train(char **argv)
{
	struct predictor *predictor = NULL;
	struct flow_list list = { 0 };
	int status = open_to_train(&predictor, argv[0]);

	status = status ?: read_files(&list, argv + 1);
	status = status ?: train_on(predictor, &list, argv[0]);
	predictor_free(predictor);
	free(list.records);
	return status;
}

static void out_score(const char *scheme, const struct flow_replay *replay,
		      const struct flow_trial *trial,
		      const struct learner *learner)
{
	const struct flow_score score = flow_replay_run(replay, trial, learner);

	out_object(NULL);
	out_string("scheme", scheme);
	out_string("learning", trial->frozen ? "frozen" : "continuous");
	out_rounded("accuracy", score.accuracy);
	out_rounded("balanced", score.balanced);
	out_rounded("duration_factor", score.duration_factor);
	out_rounded("bytes", score.bytes);
	out_rounded("bytes_again", score.bytes_again);
	out_close();
}

static int score_schemes(const struct flow_replay *replay,
			 const struct flow_trial *trial)
{
	static const char *const tables[TABLE_KINDS] = { "majority", "table",
							 "byte_table" };
	struct predictor *predictor;
	struct learner learner;
	struct tpp_error err;

	for (int kind = 0; kind < TABLE_KINDS; kind++) {
		learner = flow_table_new(trial->classes, kind);
		out_score(tables[kind], replay, trial, &learner);
		flow_table_free(&learner);
	}
	if (predictor_new(&predictor, trial->classes, &err))
		return cli_fail("%s", err.message);
	learner = predictor_learner(predictor);
	out_score("predictor", replay, trial, &learner);
	predictor_free(predictor);
	return 0;
}

static int score_replay(const struct flow_replay *replay,
			const struct flow_list *list,
			const struct rate_classes *classes)
{
	size_t before = replay->count * split_percent / 100;
	struct flow_trial trial = { classes,
				    flow_end_ns(replay->by_end[before]),
				    .frozen = true };
	time_t second = (time_t)(trial.split_ns / NS_PER_S);
	char when[TPP_TEXT_LEN];
	int status;

	while (before &&
	       flow_end_ns(replay->by_end[before - 1]) == trial.split_ns)
		before--;
	if (!before)
		return cli_fail(
			"no flow ends before the split, so none is left to train on; give more flows, or raise --split");
	strftime(when, sizeof(when), "%F %T", gmtime(&second));
	out_string("split", when);
	out_uint("trained", before);
	out_uint("tested", replay->count - before);
	out_classes(classes, list);
	out_array("results");
	status = score_schemes(replay, &trial);
	trial.frozen = false;
	status = status ?: score_schemes(replay, &trial);
	out_close();
	if (status)
		out_discard();
	return status;
}

static bool has_packets(const struct flow_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->records[i].packets)
			return true;
	return false;
}

static int score(char **argv)
{
	struct flow_list list = { 0 };
	struct rate_classes classes;
	struct flow_replay replay;
	int status = read_classes(&classes) ?: read_files(&list, argv);

	if (!status) {
		if (!has_packets(&list))
			cli_warn(
				"the flows have no packet counts (ipkt), so none is predicted again");
		flow_replay_init(&replay, &list);
		status = score_replay(&replay, &list, &classes);
		flow_replay_free(&replay);
	}
	free(list.records);
	return status;
}

static int show(char **argv)
{
	struct predictor *predictor;
	struct tpp_error err;

	if (predictor_load(&predictor, argv[0], &err))
		return cli_fail("%s", err.message);
	out_uint("version", predictor_version(predictor));
	out_uint("records", predictor_records(predictor));
	out_classes(predictor_classes(predictor), NULL);
	predictor_free(predictor);
	return 0;
}

static int ask(char **argv)
{
	struct flow_start flow = { .sport = sport,
				   .dport = dport,
				   .dscp = dscp };
	const struct flow_progress progress = { packets, rate_so_far };
	struct prediction prediction;
	struct predictor *predictor;
	char text[TPP_TEXT_LEN];
	struct tpp_error err;

	if (tpp_ip_parse(argv[1], flow.src, &err) ||
	    tpp_ip_parse(argv[2], flow.dst, &err))
		return cli_misuse("%s", err.message);
	if (flow_protocol_parse(proto_text, &flow.proto))
		return cli_misuse(
			"--proto: '%s' is not a name such as tcp, or a number up to 255",
			proto_text);
	if (rate_so_far && flow_stage(packets) < 0)
		return cli_misuse(
			"--rate needs --packets %d or more, since a flow is not measured sooner",
			(int)stage_packets(0));
	if (predictor_load(&predictor, argv[0], &err))
		return cli_fail("%s", err.message);
	prediction = predictor_ask_again(predictor, &flow, &progress);
	out_uint("class", prediction.class);
	out_rounded("confidence", prediction.confidence);
	out_rate("rate", prediction.rate);
	out_uint("duration_us", prediction.duration_ns / 1000);
	out_json_only();
	out_string("duration", tpp_time_format(prediction.duration_ns, text));
	out_text_only();
	predictor_free(predictor);
	return 0;
}

static const struct option_spec train_options[] = {
	OPT_STRING(
		"classes", "RATE,...", &classes_text,
		"the bounds between classes of rate (default " DEFAULT_CLASSES
		")"),
	OPT_END
};

static const struct option_spec score_options[] = {
	OPT_INCLUDE(train_options),
	OPT_UINT(
		"split", "PERCENT", &split_percent, 1, 99,
		"train on this share of the flows, and test on the later ones (default 70)"),
	OPT_END
};

static const struct option_spec ask_options[] = {
	OPT_STRING("proto", "NAME", &proto_text, "the protocol (default tcp)"),
	OPT_UINT("sport", "PORT", &sport, 0, UINT16_MAX,
		 "the source port (default: a client's port)"),
	OPT_UINT("dport", "PORT", &dport, 0, UINT16_MAX,
		 "the destination port (default: a client's port)"),
	OPT_UINT("dscp", "N", &dscp, 0, 63,
		 "the first packet's DSCP (default 0)"),
	OPT_UINT(
		"packets", "N", &packets, 0, UINT32_MAX,
		"predict for a running flow that has sent this many packets (default 0)"),
	OPT_RATE("rate", "R", &rate_so_far, "the rate of that flow so far"),
	OPT_END
};

COMMAND(predict_train) = {
	NAMED_PREDICT_TRAIN,
	.operands = "MODEL FILE...",
	.help = "It creates MODEL, or trains an existing MODEL further.\n" FILE_HELP,
	.options = train_options,
	.run_with = train,
};

COMMAND(predict_score) = {
	NAMED_PREDICT_SCORE,
	.operands = "FILE...",
	.help = "A new predictor and three baselines learn from the earlier flows, and are scored\n"
		"on the later ones. Each is scored twice: frozen at the split, and learning on.\n"
		"ACCURACY is the share of flows whose class was right, and BYTES is the share of\n"
		"bytes. For BYTES_AGAIN, a flow is predicted again after 10, 100 and 1,000 packets.\n" FILE_HELP,
	.options = score_options,
	.run_with = score,
};

COMMAND(predict_show) = {
	NAMED_PREDICT_SHOW,
	.operands = "MODEL",
	.run_with = show,
};

COMMAND(predict_ask) = {
	NAMED_PREDICT_ASK,
	.operands = "MODEL SOURCE DESTINATION",
	.options = ask_options,
	.run_with = ask,
};
