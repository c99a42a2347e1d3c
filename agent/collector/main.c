// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp-collector's command line. */
#include <stdlib.h>

#include "common/program.h"
#include "service.h"

static const char usage[] =
	"Usage: tpp-collector [--config FILE] [--store PLACE] [--socket PATH] [--check]\n"
	"\n"
	"Stores the packet histories, drops and sketches that agents send, for\n"
	"'tpp history' and 'tpp sketch' to read. It stays in the foreground, logs to\n"
	"stderr and prints alerts to stdout. SIGHUP reloads the rules.\n"
	"\n"
	"  -c, --config FILE  the configuration (default: none)\n"
	"      --store PLACE  an SQLite file, or ClickHouse's http[s]://HOST[:PORT][/DATABASE]\n"
	"                     (default: $TPP_STORE, else " STORE_DEFAULT_PATH
	")\n"
	"      --socket PATH  where agents send (default: " STREAM_DEFAULT_SOCKET
	")\n"
	"      --check        check the configuration and exit, changing nothing\n"
	"  -V, --version      print the version\n"
	"  -h, --help         print this help\n";

static const struct option options[] = {
	{ "config", required_argument, NULL, 'c' },
	{ "store", required_argument, NULL, 's' },
	{ "socket", required_argument, NULL, 'u' },
	{ "check", no_argument, NULL, 'k' },
	{ "version", no_argument, NULL, 'V' },
	{ "help", no_argument, NULL, 'h' },
	{ 0 },
};

static const struct command_line command_line = {
	"tpp-collector", usage, "c:Vh", options,
	"the configuration with --config"
};

struct arguments {
	const char *config, *store, *socket;
	bool check;
};

static bool override(char *setting, size_t size, const char *option,
		     const char *value)
{
	if (value && (!*value || strlen(value) >= size)) {
		say("%s takes 1 to %zu characters", option, size - 1);
		return false;
	}
	if (value)
		memcpy(setting, value, strlen(value) + 1);
	return true;
}

static int run(struct collector_settings *settings,
	       const struct arguments *args)
{
	if (service_load(settings, args->config))
		return EXIT_FAILURE;
	if (!override(settings->store, sizeof(settings->store), "--store",
		      args->store) ||
	    !override(settings->socket, sizeof(settings->socket), "--socket",
		      args->socket))
		return EXIT_MISUSE;
	if (!args->check)
		return service_run(settings, args->config) ? EXIT_FAILURE :
							     EXIT_SUCCESS;
	printf("the configuration is valid: rules %zu\n",
	       settings->watch.count);
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	struct collector_settings settings;
	struct arguments args = { 0 };
	int option, status;

	while ((option = next_option(&command_line, argc, argv)) != -1) {
		switch (option) {
		case 'c':
			args.config = optarg;
			break;
		case 's':
			args.store = optarg;
			break;
		case 'u':
			args.socket = optarg;
			break;
		case 'k':
			args.check = true;
			break;
		}
	}
	status = run(&settings, &args);
	collector_settings_free(&settings);
	return status;
}
