// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * With no TPP_FUZZ_TARGET, lists the targets. With TPP_FUZZ_SEEDS, first writes
 * the target's seeds to that folder.
 */
#include <err.h>
#include <limits.h>
#include <sys/mman.h>
#include <unistd.h>

#include <tpp/tpp.h>

#include "history/history.h"
#include "fuzz.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len);

struct tpp_error fuzz_err;
static struct fuzz_target *targets, *chosen;
static char *copy;

void fuzz_enlist(struct fuzz_target *target)
{
	target->next = targets;
	targets = target;
}

static char *keep(const uint8_t *data, size_t len, size_t spare)
{
	assert(!copy);
	copy = calloc(1, len + spare);
	assert(copy);
	return memcpy(copy, data, len);
}

void *fuzz_copy(const uint8_t *data, size_t len)
{
	return keep(data, len, 0);
}

const char *fuzz_text(const uint8_t *data, size_t len)
{
	return keep(data, len, 1);
}

const char *fuzz_file(const uint8_t *data, size_t len)
{
	static char path[PATH_MAX];
	static int fd;

	if (!*path) {
		fd = memfd_create("input", 0);
		snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	}
	if (ftruncate(fd, 0) || pwrite(fd, data, len, 0) != (ssize_t)len)
		err(1, "%s", path);
	return path;
}

FILE *fuzz_sink(void)
{
	static FILE *sink;

	if (!sink)
		sink = fopen("/dev/null", "w");
	assert(sink);
	return sink;
}

struct history *fuzz_history(void)
{
	static const char text[] =
		"PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]\n"
		".words 6; .hop 2; .sp 4; .inner 0x800; .memory 1, 2, 3, 4";
	static struct history history = { .record = {
						  .kind = TPP_RECORD_RECEIVED,
						  .proto = 17,
						  .length = 100,
						  .segments = 1 } };
	struct tpp_program program;

	assert(!tpp_assemble(text, strlen(text), NULL, &program, NULL));
	tpp_ip_parse("10.0.0.1", history.record.src, NULL);
	tpp_ip_parse("10.0.0.2", history.record.dst, NULL);
	assert(!history_set_tpp(&history, program.bytes, program.len,
				program.len));
	assert(!history_decode(&history));
	return &history;
}

bool accepted(int ret)
{
	assert(ret >= 0 || *fuzz_err.message);
	return ret >= 0;
}

static bool run(const uint8_t *data, size_t len)
{
	bool taken;

	*fuzz_err.message = '\0';
	taken = chosen->run(data, len);
	free(copy);
	copy = NULL;
	return taken;
}

void fuzz_seed(const void *data, size_t len)
{
	static unsigned int count;
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/seed-%u", getenv("TPP_FUZZ_SEEDS"),
		 ++count);
	file = fopen(path, "w");
	if (!file || fwrite(data, 1, len, file) != len || fclose(file))
		err(1, "%s", path);
	/* Or a change of format would leave the fuzzer at the first check. */
	if (!run(data, len))
		errx(1, "%s is refused: %s", path, fuzz_err.message);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	const char *name = getenv("TPP_FUZZ_TARGET");

	(void)argc;
	(void)argv;
	for (struct fuzz_target *target = targets; target;
	     target = target->next)
		if (!name)
			puts(target->name);
		else if (!strcmp(name, target->name))
			chosen = target;
	if (!name)
		exit(0);
	if (!chosen)
		errx(2, "there is no target '%s'", name);
	if (!getenv("TPP_FUZZ_SEEDS"))
		return 0;
	for (const char *const *text = chosen->texts; text && *text; text++)
		fuzz_seed(*text, strlen(*text));
	if (chosen->seed)
		chosen->seed();
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	run(data, len);
	return 0;
}
