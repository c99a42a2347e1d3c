// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads a congestion control's object file, and has the kernel take it. */
#include <ctype.h>
#include <fcntl.h>
#include <stdio.h>
#include <strings.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "algorithm.h"
#include "common/util.h"
#include "lang/carriers.h"
#include "uapi/tpp_cc.h"

#include "hpcc.skel.h"
#include "poseidon.skel.h"

#define OPS_MAP "tpp_cc_ops"
#define RESULTS_MAP "tpp_cc_results"
#define NAMING_TRIES 4
#define LOG_LEN (1 << 20)
#define HOW_TO_BUILD "build it on <tpp/cc.h> with `clang -target bpf -O2 -g -c`"

static const struct {
	const char *name;
	const void *(*image)(size_t *len);
} built_in[] = {
	{ "hpcc", tpp_hpcc__elf_bytes },
	{ "poseidon", tpp_poseidon__elf_bytes },
};

static int copy_built_in(struct algorithm *algorithm, const char *name,
			 struct tpp_error *err)
{
	for (size_t i = 0; i < sizeof(built_in) / sizeof(built_in[0]); i++) {
		const void *image = built_in[i].image(&algorithm->len);

		if (strcasecmp(name, built_in[i].name) != 0)
			continue;
		algorithm->image = malloc(algorithm->len);
		if (!algorithm->image)
			return out_of_memory(err);
		memcpy(algorithm->image, image, algorithm->len);
		return 0;
	}
	return tpp_fail(
		err, -ENOENT,
		"there is no congestion control '%.64s'; use hpcc, poseidon, or the whole path of an object file",
		name);
}

static int read_open_file(struct algorithm *algorithm, int fd,
			  struct tpp_error *err)
{
	struct stat st;

	if (fstat(fd, &st) || !S_ISREG(st.st_mode))
		return tpp_fail(err, -EINVAL, "it is no ordinary file");
	/* Whoever can write it chooses code that runs in the kernel. */
	if (st.st_uid || (st.st_mode & (S_IWGRP | S_IWOTH)))
		return tpp_fail(
			err, -EPERM,
			"users other than root can change it; use `chown root` and `chmod go-w`");
	if (st.st_size > TPP_MAX_CC_OBJECT)
		return tpp_fail(err, -EFBIG, "it passes the limit of %d MB",
				TPP_MAX_CC_OBJECT >> 20);
	algorithm->len = st.st_size;
	algorithm->image = malloc(algorithm->len + 1);
	if (!algorithm->image)
		return out_of_memory(err);
	if (read(fd, algorithm->image, algorithm->len) != st.st_size)
		return tpp_fail(err, -EIO, "it cannot be read whole");
	return 0;
}

static int read_file(struct algorithm *algorithm, const char *path,
		     struct tpp_error *err)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY), ret;

	if (fd < 0)
		return tpp_fail(err, -ENOENT, "it cannot be opened: %m");
	ret = read_open_file(algorithm, fd, err);
	close(fd);
	return ret;
}

static char *place_of_name(const struct algorithm *algorithm)
{
	return memmem(algorithm->image, algorithm->len, TPP_CC_UNNAMED,
		      sizeof(TPP_CC_UNNAMED));
}

static bool is_title(const char *title)
{
	size_t len = 0;

	while (len < TPP_CC_NAME_LEN &&
	       (isalnum((unsigned char)title[len]) || title[len] == '_'))
		len++;
	return len && len < TPP_CC_NAME_LEN && !title[len];
}

static int assemble(struct algorithm *algorithm, const char *text,
		    struct tpp_error *err)
{
	const struct tpp_asm_options options = { .size = sizeof(options),
						 .flags = TPP_F_ECHO };
	struct tpp_program *program = &algorithm->program;
	const char *refusal;
	int ret = tpp_assemble(text, strlen(text), &options, program, err);

	if (ret)
		return tpp_fail(err, ret, "line %u of its program: %s",
				err->line, err->message);
	refusal = tpp_carrier_refusal(TPP_CARRIER_TCP, program->bytes);
	return refusal ? tpp_fail(err, -EINVAL,
				  "results come back in the TCP option, but %s",
				  refusal) :
			 0;
}

static int describe(struct algorithm *algorithm, struct bpf_object *object,
		    struct tpp_error *err)
{
	struct bpf_map *map =
		bpf_object__find_map_by_name(object, TPP_CC_SECTION);
	size_t len = 0;
	const struct tpp_cc_about *about =
		map ? bpf_map__initial_value(map, &len) : NULL;

	if (about && len >= sizeof(about->version) &&
	    about->version != TPP_CC_VERSION)
		return tpp_fail(
			err, -EPROTONOSUPPORT,
			"it was built on version %u of <tpp/cc.h>, and this tppd knows %d",
			about->version, TPP_CC_VERSION);
	if (!about || len != sizeof(*about) || !place_of_name(algorithm) ||
	    !bpf_object__find_map_by_name(object, OPS_MAP) ||
	    !bpf_object__find_map_by_name(object, RESULTS_MAP))
		return tpp_fail(err, -EINVAL,
				"it has no TPP_CC(); " HOW_TO_BUILD);
	if (!is_title(about->name))
		return tpp_fail(
			err, -EINVAL,
			"the name in its TPP_CC() must be 1 to 15 letters, digits and underscores");
	if (!memchr(about->program, 0, sizeof(about->program)))
		return tpp_fail(
			err, -EINVAL,
			"its program passes the limit of %zu characters",
			sizeof(about->program) - 1);
	memcpy(algorithm->title, about->name, sizeof(algorithm->title));
	return assemble(algorithm, about->program, err);
}

/* libbpf remarks on every section that it has no use for. */
static int print_warnings(enum libbpf_print_level level, const char *format,
			  va_list args)
{
	return level == LIBBPF_WARN ? vfprintf(stderr, format, args) : 0;
}

static int inspect(struct algorithm *algorithm, struct tpp_error *err)
{
	libbpf_print_fn_t usual = libbpf_set_print(print_warnings);
	struct bpf_object *object =
		bpf_object__open_mem(algorithm->image, algorithm->len, NULL);
	int ret =
		object ?
			describe(algorithm, object, err) :
			tpp_fail(
				err, -EINVAL,
				"it is no eBPF object with types; " HOW_TO_BUILD);

	bpf_object__close(object);
	libbpf_set_print(usual);
	return ret;
}

int algorithm_read(struct algorithm *algorithm, const char *source,
		   struct tpp_error *err)
{
	const char *copied = strstr(source, TPP_CC_COPY_MARK);
	int ret;

	if (*source != '/')
		return copy_built_in(algorithm, source, err) ?:
			       inspect(algorithm, err);
	ret = read_file(algorithm, source, err) ?: inspect(algorithm, err);
	if (copied)
		source = strrchr(copied, '/') ? source :
						copied + TPP_CC_COPY_MARK_LEN;
	return ret ? tpp_fail(err, ret, "%.100s: %s", source, err->message) : 0;
}

/* The verifier gives its reason last, before a line of statistics. */
static const char *verdict_in(char *log)
{
	char *end = strstr(log, "\nprocessed ") ?: log + strlen(log), *line;

	while (end > log && end[-1] == '\n')
		end--;
	*end = '\0';
	line = strrchr(log, '\n');
	return line ? line + 1 : log;
}

static int load(struct algorithm *algorithm, int results, char *log,
		struct tpp_error *err)
{
	LIBBPF_OPTS(bpf_object_open_opts, opts, .object_name = algorithm->title,
		    .kernel_log_buf = log, .kernel_log_size = LOG_LEN);
	struct bpf_object *object =
		bpf_object__open_mem(algorithm->image, algorithm->len, &opts);
	struct bpf_map *ops;
	int ret;

	if (!object)
		return out_of_memory(err);
	algorithm->object = object;
	ops = bpf_object__find_map_by_name(object, OPS_MAP);
	struct_ops_prepare(ops);
	ret = bpf_map__reuse_fd(bpf_object__find_map_by_name(object, RESULTS_MAP), results) ?:
		      bpf_object__load(object);
	if (ret)
		return tpp_fail(err, -EINVAL, "the kernel refuses %s: %.160s",
				algorithm->title,
				*log ? verdict_in(log) : strerror(-ret));
	ret = struct_ops_register(&algorithm->registration, ops);
	return ret ? tpp_fail(err, ret, "cannot register %s with TCP: %s",
			      algorithm->title, strerror(-ret)) :
		     0;
}

static void unload(struct algorithm *algorithm)
{
	struct_ops_unregister(&algorithm->registration);
	bpf_object__close(algorithm->object);
	algorithm->object = NULL;
}

/* Names are the whole machine's, and other namespaces' agents have theirs. */
int algorithm_register(struct algorithm *algorithm, int results,
		       struct tpp_error *err)
{
	libbpf_print_fn_t usual = libbpf_set_print(print_warnings);
	char *place = place_of_name(algorithm), *log = calloc(1, LOG_LEN);
	int ret = log ? -EEXIST : out_of_memory(err);

	for (int i = 0; log && ret == -EEXIST && i < NAMING_TRIES; i++) {
		uint32_t draw;

		if (getrandom(&draw, sizeof(draw), GRND_NONBLOCK) < 0)
			draw = (uint32_t)now_ns();
		unload(algorithm);
		memset(algorithm->name, 0, sizeof(algorithm->name));
		snprintf(algorithm->name, sizeof(algorithm->name), "%.9s_%05x",
			 algorithm->title, draw & 0xfffff);
		memcpy(place, algorithm->name, sizeof(algorithm->name));
		ret = load(algorithm, results, log, err);
	}
	free(log);
	libbpf_set_print(usual);
	return ret;
}

void algorithm_close(struct algorithm *algorithm)
{
	unload(algorithm);
	free(algorithm->image);
	algorithm->image = NULL;
}
