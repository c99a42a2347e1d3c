// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp lab run: the papers' experiments, beside their baselines. */
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "cli/save.h"
#include "experiment_files/file.h"

#define NOT_GIVEN UINT64_MAX

/* The linker gathers what EXPERIMENT() defines between these two symbols. */
extern const struct experiment *const table[] __asm__("__start_tpp_experiments")
	__attribute__((weak));
extern const struct experiment *const
	table_end[] __asm__("__stop_tpp_experiments") __attribute__((weak));

static unsigned int seed = 1, seeds = 1;
static uint64_t duration, delay = NOT_GIVEN;
static const char *schemes, *plot;
static bool only_checks, prints;
static int datapath = -1;
static const char *const datapaths[] = { "bpf", "kmod", NULL };

static const struct option_spec options[] = {
	OPT_UINT(
		"seed", "N", &seed, 0, UINT32_MAX,
		"the random seed; the same seed gives the same flows (default 1)"),
	OPT_UINT(
		"seeds", "N", &seeds, 1, EXPERIMENT_MAX_SEEDS,
		"repeat with N seeds, counting up from --seed, and give means with 95% confidence intervals (default 1)"),
	OPT_TIME("duration", "T", &duration, EXPERIMENT_MIN_DURATION,
		 EXPERIMENT_MAX_DURATION,
		 "how long each scheme's traffic lasts"),
	OPT_TIME(
		"delay", "T", &delay, 0, LAB_MAX_DELAY,
		"one-way delay of every link, in place of the experiment's own"),
	OPT_STRING("schemes", "NAME,...", &schemes, "run only these schemes"),
	OPT_CHOICE(
		"datapath", "bpf|kmod", &datapath, datapaths,
		"the datapath (default: kmod if the module is loaded, else bpf)"),
	OPT_STRING("plot", "FILE|none", &plot,
		   "the file for the plot (default EXPERIMENT.svg)"),
	OPT_FLAG("check", &only_checks,
		 "only check the file, the options and the machine"),
	OPT_FLAG("print", &prints,
		 "print a built-in experiment's YAML file, if it has one"),
	OPT_END
};

static size_t table_size(void)
{
	return ((uintptr_t)table_end - (uintptr_t)table) / sizeof(*table);
}

static const struct experiment *unfold(const struct experiment *entry)
{
	return entry->text ? experiment_parse(entry, options) : entry;
}

static int list(void)
{
	out_array("experiments");
	for (size_t i = 0; i < table_size(); i++) {
		const struct experiment *experiment = unfold(table[i]);

		if (!experiment)
			return EXIT_FAILURE;
		out_object(NULL);
		out_string("name", table[i]->name);
		out_string("summary", experiment->summary);
		out_close();
	}
	out_close();
	return 0;
}

/* Also sets `*text`, for one that is built in. */
static int find(const char *name, const struct experiment **found,
		const char **text)
{
	struct tpp_suggestion miss = { .word = name };

	for (size_t i = 0; i < table_size(); i++) {
		if (!strcasecmp(table[i]->name, name)) {
			*text = table[i]->text;
			*found = unfold(table[i]);
			return !*found;
		}
		tpp_suggest(&miss, table[i]->name);
	}
	if (strpbrk(name, "./") || !strcmp(name, "-") || !access(name, F_OK)) {
		*found = experiment_load(name, options);
		return !*found;
	}
	if (miss.best[0])
		cli_misuse("unknown experiment '%s'; did you mean '%s'?", name,
			   miss.best);
	else
		cli_misuse(
			"unknown experiment '%s'; `tpp lab run` lists them, or give a file",
			name);
	return EXIT_MISUSE;
}

/* What follows the experiment's name may hold its own options too. */
static int parse_rest(const struct experiment *experiment, char **argv)
{
	struct label name = label_format("lab run %s", experiment->name);
	const struct option_spec all[] = { OPT_INCLUDE(options),
					   OPT_INCLUDE(experiment->options),
					   OPT_END };
	const struct command command = { .name = name.text,
					 .summary = experiment->summary,
					 .help = experiment->help,
					 .options = all };

	return options_parse(&command, argv);
}

/* Sets a bit for each scheme that is wanted. */
static int choose(const struct experiment *experiment, uint32_t *wanted)
{
	char *rest = schemes ? strdupa(schemes) : NULL;
	int status = 0, index = 0;
	const struct option_spec spec = { .name = "schemes",
					  .target = &index,
					  .choices = experiment->schemes };

	*wanted = schemes ? 0 : UINT32_MAX;
	while (rest && !status) {
		status = opt_choice(&spec, strsep(&rest, ","));
		*wanted |= 1U << index;
	}
	return status;
}

static int check_scheme(const struct experiment *experiment,
			struct trial *trial)
{
	return lab_check(&trial->settings) ?:
		       experiment->check   ? experiment->check(trial) :
					     0;
}

static int each_scheme(const struct experiment *experiment, uint32_t wanted,
		       unsigned int this_seed,
		       int (*fn)(const struct experiment *, struct trial *))
{
	int status = 0;

	for (unsigned int i = 0; experiment->schemes[i] && !status; i++) {
		struct trial trial = {
			.scheme = i,
			.scheme_name = experiment->schemes[i],
			.seed = this_seed,
			.duration = duration ? duration : experiment->duration,
			.has_delay = delay != NOT_GIVEN,
			.delay = delay,
			.settings = LAB_DEFAULT_SETTINGS,
		};

		if (!(wanted & 1U << i))
			continue;
		/* The papers steer a flow from its first packet. */
		trial.settings.proof = false;
		trial.settings.datapath =
			datapath < 0 ? (int)lab_default_datapath() : datapath;
		status = fn(experiment, &trial);
	}
	return status;
}

/* Schemes take turns, so that a machine whose speed drifts favours none. */
static int run_schemes(const struct experiment *experiment, uint32_t wanted)
{
	int status = 0;

	for (unsigned int i = 0; i < seeds && !status; i++)
		status = each_scheme(experiment, wanted, seed + i, trial_run);
	return status;
}

static void write_plot(FILE *to, void *name)
{
	struct label title =
		seeds == 1 ? label_format("%s, seed %u", (char *)name, seed) :
			     label_format("%s, seeds %u to %u", (char *)name,
					  seed, seed + seeds - 1);

	outcome_plot(title.text, to);
}

static int run(char **argv)
{
	const struct experiment *experiment;
	struct label fallback;
	const char *path, *text = NULL;
	uint32_t wanted;
	int status;

	if (!argv[0])
		return list();
	status = find(argv[0], &experiment, &text) ?:
			 parse_rest(experiment, argv + 1);
	if (status)
		return status == OPTIONS_HELP ? 0 : status;
	if (prints)
		return text ? fputs(text, stdout) < 0 :
			      cli_misuse(
				      "--print is for a built-in experiment that is a file, such as asymmetry");
	fallback = label_format("%s.svg", experiment->name);
	path = !plot ? fallback.text : strcmp(plot, "none") ? plot : NULL;

	status = choose(experiment, &wanted);
	if (!status && experiment->prepare)
		status = experiment->prepare();
	if (!status)
		status = each_scheme(experiment, wanted, seed, check_scheme);
	if (status || only_checks)
		return status;
	if (lab_require_root() || (plot && path && save_check(path)) ||
	    run_schemes(experiment, wanted))
		return EXIT_FAILURE;

	/* The figures are worth having even where no plot can be written. */
	status = path ? save_file(path, write_plot, (void *)experiment->name) :
			0;
	out_string("experiment", experiment->name);
	out_uint("seed", seed);
	out_uint("seeds", seeds);
	out_string("plot", status ? NULL : path);
	outcome_show();
	return plot ? status : 0;
}

COMMAND(lab_run) = {
	.name = "lab run",
	.operands = "[EXPERIMENT|FILE]",
	.summary = "run an experiment, and compare its schemes",
	.help = "Each scheme gets the same flows in a fresh lab, which is removed afterwards.\n"
		"With no operand, the experiments are listed. `tpp lab run EXPERIMENT --help`\n"
		"describes one experiment, and its own options, which go after its name.\n"
		"FILE is YAML with a topology, traffic, schemes as commands to run, and metrics.\n"
		"`tpp lab run asymmetry --print` shows one. Its commands run as root.",
	.options = options,
	.flags = CMD_STOP_AT_OPERAND,
	.run_with = run,
};
