// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * tpp-relay: tppd's child, which does for it all that may block: talking to the
 * broker and writing the last good state to disk. It also keeps libnats and
 * OpenSSL out of the process that holds the datapath, and has no capabilities.
 */
#include <linux/capability.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <event2/buffer.h>

#include "cluster/bucket.h"
#include "cluster/relay_lines.h"
#include "cluster/routing.h"

#define EXIT_MISUSE 2
#define RETRY_MS 200

struct relay {
	const char *node, *state_path;
	struct bucket_watch registry;
	struct evbuffer *input;
	json_t *state; /* the last that tppd was given */
	json_t *report; /* the last that it gave */
	int64_t bucket_created;
	bool state_saved, report_stored;
	uint64_t next_beat, next_check, next_store;
};

static void tell_agent(const json_t *value)
{
	char *line = json_dumps(value, JSON_COMPACT);

	if (!line || puts(line) < 0 || fflush(stdout))
		exit(EXIT_FAILURE);
	free(line);
}

static void on_message(const struct broker_message *message, void *arg)
{
	json_t *line =
		json_pack("{so}", RELAY_MESSAGE,
			  json_loadb(message->data, message->len, 0, NULL));

	(void)arg;
	if (line)
		tell_agent(line);
	json_decref(line);
}

static void on_registry(void *arg)
{
	struct relay *relay = arg;
	const struct bucket_watch *watch = &relay->registry;
	json_t *state = json_pack(
		"{si sI sO}", "version", CLUSTER_VERSION, "revision",
		(json_int_t)member_number(watch->revisions, KEY_CURRENT),
		"registry", json_object_get(watch->values, KEY_CURRENT));

	/* Servers that lost this bucket have lost our report too. */
	if (watch->created != relay->bucket_created)
		relay->report_stored = false;
	relay->bucket_created = watch->created;
	if (!state || json_equal(state, relay->state)) {
		json_decref(state);
		return;
	}
	json_decref(relay->state);
	relay->state = state;
	relay->state_saved = false;
	tell_agent(state);
}

static int write_state(const json_t *state, const char *path, char *draft)
{
	char *folder_end = strrchr(draft, '/');
	FILE *file;
	int failed;

	*folder_end = '\0';
	mkdir(draft, 0755);
	*folder_end = '/';
	file = fopen(draft, "we");
	if (!file)
		return -1;
	failed = fchmod(fileno(file), 0600) ||
		 json_dumpf(state, file, JSON_COMPACT) || fflush(file) ||
		 fsync(fileno(file));
	return fclose(file) || failed || rename(draft, path) ? -1 : 0;
}

/* A state is good once tppd has reported that it applied it. */
static void save_state(struct relay *relay)
{
	struct tpp_error err;
	char *draft;

	if (relay->state_saved || json_object_get(relay->report, "error") ||
	    member_number(relay->report, "revision") !=
		    member_number(relay->state, "revision") ||
	    asprintf(&draft, "%s.new", relay->state_path) < 0)
		return;
	relay->state_saved =
		!write_state(relay->state, relay->state_path, draft);
	if (!relay->state_saved) {
		tpp_error_set(&err, 0, 0, "cannot save the state in %s: %s",
			      relay->state_path, strerror(errno));
		broker_complain(&err);
		/* Half a draft would hold room that others need. */
		unlink(draft);
	}
	free(draft);
}

static void take_line(struct relay *relay, char *line)
{
	char *body = strchr(line, ' ');
	struct tpp_error err;

	if (!body)
		return;
	*body++ = '\0';
	if (!strcmp(line, RELAY_REPORT)) {
		json_decref(relay->report);
		relay->report = json_loads(body, 0, NULL);
		relay->report_stored = false;
	} else if (broker_publish(relay->registry.broker, line, body,
				  strlen(body), &err)) {
		broker_complain(&err);
	}
}

/* False once tppd has gone. */
static bool read_lines(struct relay *relay)
{
	int got = evbuffer_read(relay->input, STDIN_FILENO, -1);
	char *line;

	while ((line = evbuffer_readln(relay->input, NULL, EVBUFFER_EOL_LF))) {
		take_line(relay, line);
		free(line);
	}
	return got > 0;
}

static uint64_t after(int failed, const struct tpp_error *err,
		      unsigned int usual_ms)
{
	if (failed)
		broker_complain(err);
	return now_ns() + (failed ? RETRY_MS : usual_ms) * NS_PER_MS;
}

/* Returns when it is next needed. */
static uint64_t do_chores(struct relay *relay)
{
	struct broker *broker = relay->registry.broker;
	char subject[SUBJECT_LEN];
	struct tpp_error err;
	uint64_t next;

	if (now_ns() >= relay->next_beat) {
		snprintf(subject, sizeof(subject), SUBJECT_ALIVE "%s",
			 relay->node);
		relay->next_beat =
			after(broker_publish(broker, subject, "", 0, &err),
			      &err, CLUSTER_BEAT_MS);
		save_state(relay);
	}
	if (now_ns() >= relay->next_check) {
		int failed = bucket_watch_check(&relay->registry, &err);

		relay->next_check = after(failed, &err, CLUSTER_BEAT_MS);
		/* While we are cut off, someone may have the cluster forget us. */
		if (failed)
			relay->report_stored = false;
	}
	next = relay->next_beat < relay->next_check ? relay->next_beat :
						      relay->next_check;
	if (!relay->report || relay->report_stored)
		return next;
	if (now_ns() >= relay->next_store) {
		relay->report_stored =
			!bucket_put(broker, BUCKET_NODES, relay->node,
				    relay->report, NULL, &err);
		relay->next_store = after(!relay->report_stored, &err, 0);
		/* Only now, so that no roll-out waits for a disk. */
		save_state(relay);
	}
	return relay->next_store < next ? relay->next_store : next;
}

static int serve(struct relay *relay, struct tpp_error *err)
{
	struct broker *broker = relay->registry.broker;
	struct pollfd fds[] = {
		{ .fd = broker_fd(broker), .events = POLLIN },
		{ .fd = STDIN_FILENO, .events = POLLIN },
	};

	while (!broker_is_lost(broker, err)) {
		uint64_t next = do_chores(relay), now = now_ns();

		if (poll(fds, 2,
			 next > now ? (next - now) / NS_PER_MS + 1 : 0) < 1)
			continue;
		if (fds[0].revents)
			broker_dispatch(broker);
		if (fds[1].revents && !read_lines(relay))
			return 0;
	}
	return -ECONNRESET;
}

static int drop_capabilities(struct tpp_error *err)
{
	struct __user_cap_header_struct header = {
		.version = _LINUX_CAPABILITY_VERSION_3
	};
	struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = { 0 };

	if (syscall(SYS_capset, &header, none))
		return tpp_fail(err, -EPERM, "cannot drop capabilities: %s",
				strerror(errno));
	return 0;
}

static int run(struct relay *relay, const char *broker_path,
	       struct tpp_error *err)
{
	char subject[SUBJECT_LEN];
	struct broker_file file;
	int ret = drop_capabilities(err) ?:
			  broker_file_load(&file, broker_path, err);

	if (ret)
		return ret;
	relay->input = evbuffer_new();
	if (!relay->input)
		return out_of_memory(err);
	relay->registry = (struct bucket_watch){
		.broker = broker_await(&file, relay->node),
		.bucket = BUCKET_REGISTRY,
		.changed = on_registry,
		.arg = relay,
	};
	snprintf(subject, sizeof(subject), SUBJECT_NODE "%s", relay->node);
	return broker_subscribe(relay->registry.broker, subject, NULL, on_message, relay, err) ?:
		       bucket_watch_start(&relay->registry, err) ?:
		       serve(relay, err);
}

int main(int argc, char **argv)
{
	static struct relay relay = { .state_saved = true };
	struct tpp_error err;

	if (argc != 4 || argv[3][0] != '/') {
		fputs("Usage: " RELAY_PROGRAM " BROKER_FILE NODE STATE_FILE\n\n"
		      "tppd starts this when its configuration has a 'cluster' section.\n",
		      stderr);
		return EXIT_MISUSE;
	}
	relay.node = argv[2];
	relay.state_path = argv[3];
	if (!run(&relay, argv[1], &err))
		return EXIT_SUCCESS;
	say("%s", err.message);
	return EXIT_FAILURE;
}
