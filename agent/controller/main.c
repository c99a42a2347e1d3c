// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp-controller's command line. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <tpp/units.h>

#include "common/program.h"
#include "routing.h"

#define MAX_REPLICAS 5 /* JetStream's limit */
#define USUAL_REPLICAS 3

static const char usage[] =
	"Usage: tpp-controller [--broker FILE] [--replicas N] [--model FILE]\n"
	"                      [--classes RATE,...] [--check]\n"
	"\n"
	"Keeps a cluster's applications, registers, switch IDs and topology in NATS\n"
	"JetStream, and serves 'tpp deploy' and 'tpp cluster'. It needs no privilege,\n"
	"stays in the foreground and logs to stderr. Any number may run at once.\n"
	"SIGHUP makes it connect anew, as the broker file then says.\n"
	"\n"
	"  -b, --broker FILE  how to reach NATS ($" BROKER_PATH_VARIABLE
	", or " BROKER_DEFAULT_PATH ")\n"
	"      --replicas N   copies of each bucket that it creates (3 if the file\n"
	"                     names three servers or more, else 1)\n"
	"      --model FILE   where to keep what it learns of flows; made if missing\n"
	"      --classes RATE,...\n"
	"                     the bounds between a new model's classes of throughput\n"
	"      --check        check the broker file and the model, and exit\n"
	"  -V, --version      print the version\n"
	"  -h, --help         print this help\n";

static const struct option options[] = {
	{ "broker", required_argument, NULL, 'b' },
	{ "replicas", required_argument, NULL, 'r' },
	{ "model", required_argument, NULL, 'm' },
	{ "classes", required_argument, NULL, 'c' },
	{ "check", no_argument, NULL, 'k' },
	{ "version", no_argument, NULL, 'V' },
	{ "help", no_argument, NULL, 'h' },
	{ 0 },
};

static const struct command_line command_line = {
	"tpp-controller", usage, "b:Vh", options,
	"the broker file with --broker"
};

static int run(const char *path, uint64_t replicas,
	       const struct routing_settings *settings, bool check)
{
	struct routing *routing;
	struct broker_file file;
	struct tpp_error err;

	if (broker_file_load(&file, broker_file_path(path), &err) ||
	    routing_new(&routing, settings, &err)) {
		say("%s", err.message);
		return EXIT_FAILURE;
	}
	if (check) {
		printf("%s is valid: servers %zu\n", broker_file_path(path),
		       (size_t)file.server_count);
		return EXIT_SUCCESS;
	}
	if (!replicas)
		replicas = file.server_count >= USUAL_REPLICAS ?
				   USUAL_REPLICAS :
				   1;
	return controller_run(broker_file_path(path), &file, replicas, routing);
}

/* All that it knows is in the broker or the model, so it can simply begin again. */
static int start_again(char **argv)
{
	say("reloading");
	closefrom(STDERR_FILENO + 1);
	execvp(argv[0], argv);
	say("cannot run %s again: %s", argv[0], strerror(errno));
	return EXIT_FAILURE;
}

int main(int argc, char **argv)
{
	struct routing_settings settings = { 0 };
	const char *path = NULL;
	uint64_t replicas = 0;
	struct tpp_error err;
	bool check = false;
	int option, status;

	while ((option = next_option(&command_line, argc, argv)) != -1) {
		switch (option) {
		case 'b':
			path = optarg;
			break;
		case 'r':
			if (!tpp_number_parse(optarg, 1, MAX_REPLICAS,
					      &replicas, &err))
				break;
			say("--replicas: %s", err.message);
			return EXIT_MISUSE;
		case 'm':
			settings.model = optarg;
			break;
		case 'c':
			settings.classes = optarg;
			break;
		case 'k':
			check = true;
			break;
		}
	}
	status = run(path, replicas, &settings, check);
	return status == CONTROLLER_RELOAD ? start_again(argv) : status;
}
