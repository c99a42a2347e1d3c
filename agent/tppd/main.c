// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tppd's command line. */
#include <stdio.h>
#include <stdlib.h>

#include "common/program.h"
#include "daemon.h"
#include "rules/check.h"

static const char usage[] =
	"Usage: tppd [--config FILE] [--check] [--fresh]\n"
	"\n"
	"tppd is the TPP agent. It attaches the datapath to the interfaces that its\n"
	"configuration names, and serves the tpp command. It runs in the foreground,\n"
	"logs to standard error, and obeys these signals:\n"
	"\n"
	"  SIGHUP   reload the configuration\n"
	"  SIGTERM  let senders stop stamping towards this node, then detach and stop\n"
	"  SIGINT   detach and stop at once\n"
	"  SIGUSR2  stop, but leave the datapath working for the next tppd\n"
	"\n"
	"Options:\n"
	"  -c, --config FILE  the configuration (default " CONFIG_DEFAULT_PATH
	")\n"
	"      --check        check the configuration and exit, changing nothing\n"
	"      --fresh        do not restore the changes made with the tpp command\n"
	"  -V, --version      print the version\n"
	"  -h, --help         print this help\n";

static const struct option options[] = {
	{ "config", required_argument, NULL, 'c' },
	{ "check", no_argument, NULL, 'k' },
	{ "fresh", no_argument, NULL, 'f' },
	{ "version", no_argument, NULL, 'V' },
	{ "help", no_argument, NULL, 'h' },
	{ 0 },
};

static const struct command_line command_line = {
	"tppd", usage, "c:Vh", options, "the configuration with --config"
};

static int check(const char *path)
{
	struct config *config = NULL;
	struct tpp_error err;

	if (config_load(&config, path, &err) || config_check(config, &err)) {
		say_of_file(path, &err);
		config_free(config);
		return EXIT_FAILURE;
	}
	printf("%s is valid: ports %zu, prefixes %zu, apps %zu, rules %zu\n",
	       path, config->port_count, config->prefix_count,
	       config->app_count, config->rule_count);
	config_free(config);
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	const char *path = CONFIG_DEFAULT_PATH;
	bool check_only = false, fresh = false;
	int option;

	while ((option = next_option(&command_line, argc, argv)) != -1) {
		switch (option) {
		case 'c':
			path = optarg;
			break;
		case 'k':
			check_only = true;
			break;
		case 'f':
			fresh = true;
			break;
		}
	}
	return check_only ? check(path) : daemon_run(path, fresh);
}
