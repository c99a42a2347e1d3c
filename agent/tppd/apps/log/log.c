// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Appends results to a file, one JSON object a line. At most `rate` are written
 * in any one second of the clock. A file that would pass `max_size` is renamed
 * to PATH.1, over the last. What was left out is told in a line of its own.
 */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "common/process_text.h"
#include "common/result_json.h"
#include "common/task.h"
#include "names/names.h"
#include "naming/processes.h"
#include "rules/rules.h"

#define OLD_SUFFIX ".1"
/* 255 hops of five long names, each at a switch with a long name. */
#define LINE_MAX_BYTES (120 * 1024)
#define JSON_FORMAT JSON_REAL_PRECISION(6)

struct log_config {
	char path[PATH_MAX - sizeof(OLD_SUFFIX)];
	uint64_t max_size;
	uint32_t rate;
};

struct log {
	const struct rules *rules;
	struct log_config config;
	const struct tpp_names *names;
	struct processes *processes;
	int fd;
	uint64_t size;
	uint64_t second; /* of the clock */
	uint32_t written; /* in that second */
	uint64_t skipped, lost; /* not yet told */
	bool failing;
	struct task tell;
	char line[LINE_MAX_BYTES];
};

static int read_path(struct doc *doc, const yaml_node_t *node,
		     const struct doc_key *key, void *field)
{
	int ret = doc_string(doc, node, key, field);

	if (!ret && *(const char *)field != '/')
		return doc_fail(doc, node, "path: start it with '/'");
	return ret;
}

#define FIELD(member) .offset = offsetof(struct log_config, member)
static const struct doc_key keys[] = {
	{ "path", read_path, FIELD(path), .required = true,
	  .max = PATH_MAX - sizeof(OLD_SUFFIX) - 1 },
	{ "rate", doc_number, FIELD(rate), .min = 1, .max = 20000 },
	{ "max_size", doc_size, FIELD(max_size), .min = 128 << 10,
	  .max = 1ULL << 40 },
	{ 0 },
};

static int log_parse(struct doc *doc, const yaml_node_t *node, void *out)
{
	struct log_config *config = out;

	config->rate = 1000;
	config->max_size = 64 << 20;
	return doc_mapping(doc, node, keys, config);
}

/* Anything but a plain file could block tppd, or be someone's trap for root. */
static int reopen(struct log *log, const char *path, struct tpp_error *err)
{
	int fd = open(path,
		      O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOFOLLOW |
			      O_NONBLOCK | O_NOCTTY,
		      0640);
	int code = errno;
	struct stat st;

	if (fd < 0 && code != ELOOP && code != ENXIO && code != EISDIR)
		return tpp_fail(err, -code, "cannot open %s: %s%s", path,
				strerror(code),
				code == ENOENT ? "; create its folder" : "");
	if (fd < 0 || fstat(fd, &st) || !S_ISREG(st.st_mode)) {
		if (fd >= 0)
			close(fd);
		return tpp_fail(err, -EINVAL,
				"%s is not a plain file; name one", path);
	}
	if (log->fd >= 0)
		close(log->fd);
	log->fd = fd;
	log->size = st.st_size;
	return 0;
}

static int rotate(struct log *log, struct tpp_error *err)
{
	char old[PATH_MAX];

	snprintf(old, sizeof(old), "%s" OLD_SUFFIX, log->config.path);
	if (rename(log->config.path, old) && errno != ENOENT)
		return tpp_fail(err, -EIO, "cannot rename %s: %s",
				log->config.path, strerror(errno));
	return reopen(log, log->config.path, err);
}

static int append(struct log *log, size_t len, struct tpp_error *err)
{
	ssize_t done;

	/* Someone may have emptied the file since. */
	if (log->size + len > log->config.max_size)
		log->size = lseek(log->fd, 0, SEEK_END);
	if (log->size + len > log->config.max_size && rotate(log, err))
		return -EIO;
	done = write(log->fd, log->line, len);
	if (done == (ssize_t)len) {
		log->size += len;
		return 0;
	}
	/* Half a line would spoil the next one too. */
	if (done > 0 && !ftruncate(log->fd, lseek(log->fd, 0, SEEK_END) - done))
		errno = ENOSPC;
	return tpp_fail(err, -EIO, "cannot write to %s: %s", log->config.path,
			strerror(errno));
}

/* Takes over `object`, which may be NULL. False if it was not written. */
static bool write_line(struct log *log, json_t *object)
{
	size_t len =
		json_dumpb(object, log->line, sizeof(log->line), JSON_FORMAT);
	struct tpp_error err;
	int ret;

	json_decref(object);
	if (!len || len >= sizeof(log->line))
		return false;
	log->line[len] = '\n';
	ret = append(log, len + 1, &err);
	if (ret && !log->failing)
		warn_limited("log: %s", err.message);
	else if (!ret && log->failing)
		warn_limited("log: results are being written again");
	log->failing = ret;
	if (ret)
		log->written = log->config.rate;
	return !ret;
}

/* Takes over `object`, and adds when `time` was by the calendar. */
static json_t *with_date(json_t *object, uint64_t time)
{
	char text[sizeof("2000-01-01T00:00:00.000000Z")];
	struct timespec wall;
	uint64_t us;
	struct tm tm;
	size_t len;

	clock_gettime(CLOCK_REALTIME, &wall);
	us = (wall.tv_sec * NS_PER_SECOND + wall.tv_nsec - now_ns() + time) /
	     1000;
	wall.tv_sec = (time_t)(us / 1000000);
	len = strftime(text, sizeof(text), "%FT%T",
		       gmtime_r(&wall.tv_sec, &tm));
	snprintf(text + len, sizeof(text) - len, ".%06uZ",
		 (unsigned int)(us % 1000000));
	json_object_set_new(object, "timestamp", json_string(text));
	return object;
}

static json_t *name_json(const struct log *log, uint32_t id, uint32_t port)
{
	char label[TPP_LABEL_LEN];

	return tpp_names_switch(log->names, id) ?
		       json_string(
			       tpp_names_label(log->names, id, port, label)) :
		       json_null();
}

/* NULL if the result cannot be decoded, or without memory. */
static json_t *named_result(const struct log *log,
			    const struct tpp_record *record)
{
	json_t *object =
		result_json_of_rule(record, rules_name(log->rules, record));
	json_t *names;
	struct tpp_process_info process;
	struct tpp_result result;
	struct tpp_drop drop;
	struct tpp_hop hop;

	if (!object || tpp_result_from_record(&result, record, NULL))
		return object;
	names = json_array();
	for (unsigned int n = 0; !tpp_result_hop(&result, n, &hop); n++) {
		struct tpp_hop_place at = tpp_hop_place(hop.values, hop.count);

		if (hop.count || hop.state == TPP_HOP_RAN)
			json_array_append_new(
				names, name_json(log, at.id, at.out_port));
	}
	json_object_set_new(object, "hop_names", names);
	if (tpp_process_ask(&process, record) &&
	    !processes_find(log->processes, &process, NULL))
		json_object_set_new(object, "process", process_json(&process));
	if (!tpp_record_drop(record, &drop))
		json_object_set_new(
			object, "drop_name",
			name_json(log, drop.switch_id, drop.out_port));
	return object;
}

static void tell_missing(void *arg)
{
	struct log *log = arg;

	if (!log->skipped && !log->lost)
		return;
	/* The gap must be told even if no result ever follows it. */
	if (write_line(log, with_date(json_pack("{sI sI}", "skipped",
						(json_int_t)log->skipped,
						"lost", (json_int_t)log->lost),
				      now_ns())))
		log->skipped = log->lost = 0;
	else
		task_after(&log->tell, NS_PER_SECOND);
}

static void log_results(void *state, const void *records, size_t len,
			uint64_t lost)
{
	uint64_t second = now_ns() / NS_PER_SECOND;
	struct log *log = state;

	if (second != log->second)
		log->written = 0;
	log->second = second;
	log->lost += lost;
	for_each_record(record, records, len) {
		if (log->written >= log->config.rate) {
			log->skipped++;
			continue;
		}
		log->written++;
		log->skipped +=
			!write_line(log, with_date(named_result(log, record),
						   record->time));
	}
	if ((log->skipped || log->lost) && !task_is_timed(&log->tell))
		task_after(&log->tell, NS_PER_SECOND);
}

/* Always opens the path afresh, which is what logrotate sends SIGHUP for. */
static int log_reconfigure(void *state, const void *settings,
			   struct tpp_error *err)
{
	const struct log_config *config = settings;
	struct log *log = state;
	int ret = reopen(log, config->path, err);

	if (!ret)
		log->config = *config;
	return ret;
}

static void log_stop(void *state)
{
	struct log *log = state;

	if (log->fd >= 0) {
		tell_missing(log);
		close(log->fd);
	}
	task_stop(&log->tell);
}

static int log_start(void *state, const struct app_env *env,
		     struct tpp_error *err)
{
	struct log *log = state;

	(void)err;
	log->fd = -1;
	log->rules = env->rules;
	log->names = env->names;
	log->processes = env->processes;
	task_timer(&log->tell, env->base, tell_missing, log);
	return 0;
}

const struct app_ops log_app_ops = {
	.section = "log",
	.state_size = sizeof(struct log),
	.config_size = sizeof(struct log_config),
	.parse = log_parse,
	.start = log_start,
	.reconfigure = log_reconfigure,
	.results = log_results,
	.stop = log_stop,
};
