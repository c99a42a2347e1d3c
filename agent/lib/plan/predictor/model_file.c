// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A saved model, in little-endian numbers:
 *
 *	"TPPMODEL", u32 version
 *	u32 classes, and a u64 for each bound
 *	u64 records, u32 clock
 *	a float for each of the network's weights
 *	u32 clock of the running flows' history
 *	for each kind: u32 slot, and its struct kind as 32-bit words
 *	u64 checksum of all that
 *
 * The slots of the running flows' history are numbered after the others, and
 * only their kinds have a weight. Version 1 lacks that history and its clock.
 *
 * FANN's own files would hold only the network, and it trusts what it reads.
 * The version must rise with any change to the kinds, inputs or network.
 */
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/bytes.h"
#include "common/util.h"
#include "model.h"

#define MAGIC "TPPMODEL"
#define MAGIC_LEN (sizeof(MAGIC) - 1)
#define CHECKSUM_LEN 8
#define MAX_FILE_BYTES (48 << 20)
/* Training keeps weights near 1. One beyond this would overflow the outputs. */
#define MAX_WEIGHT 1e6F
/* Above a window of flows that each had the most bytes that a record can. */
#define MAX_KIND_WEIGHT 1e22F

uint64_t model_checksum(const uint8_t *data, size_t len)
{
	struct reader in = { .at = data, .left = len };
	uint64_t sum = len;

	while (in.left >= 4)
		sum = hash_step(sum, get_uint(&in, 4));
	return sum;
}

static void put_float(uint8_t **at, float value)
{
	uint32_t bits;

	memcpy(&bits, &value, sizeof(bits));
	put_uint(at, bits, sizeof(bits));
}

/* A value out of range, or not a number, spoils the reader. */
static float get_float(struct reader *in, float least, float most)
{
	uint32_t bits = get_uint(in, sizeof(bits));
	float value;

	memcpy(&value, &bits, sizeof(value));
	in->overrun |= !(value >= least && value <= most);
	return value;
}

static void put_kind(uint8_t **at, const struct flow_history *history,
		     uint32_t slot)
{
	const struct kind *kind = flow_history_slot(history, slot);

	if (!kind->flows)
		return;
	put_uint(at, history->nested ? HISTORY_SLOTS + slot : slot, 4);
	put_uint(at, kind->tag, 4);
	put_uint(at, kind->used, 4);
	put_uint(at, kind->flows, 4);
	if (history->nested)
		put_float(at, kind->weight);
	put_float(at, kind->duration);
	put_float(at, kind->variance);
	for (unsigned int i = 0; i < history->classes; i++) {
		put_float(at, kind->classes[i].share);
		put_float(at, kind->classes[i].rate);
	}
}

/* A mean may have been rounded to just outside what it was taken of. */
static float get_logarithm(struct reader *in)
{
	return get_float(in, -1, HISTORY_MAX_LOG + 1);
}

static void get_kind(struct reader *in, struct predictor *predictor)
{
	uint32_t slot = get_uint(in, 4);
	uint32_t slots =
		predictor->version > 1 ? 2 * HISTORY_SLOTS : HISTORY_SLOTS;
	const struct flow_history *history = slot < HISTORY_SLOTS ?
						     &predictor->history :
						     &predictor->running;
	struct kind *kind = flow_history_slot(history, slot % HISTORY_SLOTS);

	kind->tag = get_uint(in, 4);
	kind->used = get_uint(in, 4);
	kind->flows = get_uint(in, 4);
	in->overrun |= slot >= slots || kind->flows > HISTORY_WINDOW;
	kind->weight = history->nested ? get_float(in, 1, MAX_KIND_WEIGHT) :
					 (float)kind->flows;
	kind->duration = get_logarithm(in);
	kind->variance = get_float(in, 0, HISTORY_MAX_LOG * HISTORY_MAX_LOG);
	for (unsigned int i = 0; i < history->classes; i++) {
		kind->classes[i].share = get_float(in, 0, 1);
		kind->classes[i].rate = get_logarithm(in);
	}
}

static size_t encode(const struct predictor *predictor, uint8_t *data)
{
	const struct fann *network = predictor->network;
	uint8_t *at = data;

	put_bytes(&at, MAGIC, MAGIC_LEN);
	put_uint(&at, PREDICTOR_FILE_VERSION, 4);
	put_uint(&at, predictor->classes.count, 4);
	for (unsigned int i = 0; i + 1 < predictor->classes.count; i++)
		put_uint(&at, predictor->classes.bounds[i], 8);
	put_uint(&at, predictor->records, 8);
	put_uint(&at, predictor->history.clock, 4);
	for (unsigned int i = 0; i < network->total_connections; i++)
		put_float(&at, network->weights[i]);
	put_uint(&at, predictor->running.clock, 4);
	for (uint32_t slot = 0; slot < HISTORY_SLOTS; slot++)
		put_kind(&at, &predictor->history, slot);
	for (uint32_t slot = 0; slot < HISTORY_SLOTS; slot++)
		put_kind(&at, &predictor->running, slot);
	put_uint(&at, model_checksum(data, at - data), CHECKSUM_LEN);
	return at - data;
}

static int damaged(const char *path, struct tpp_error *err)
{
	return tpp_fail(err, -EBADMSG,
			"%s is damaged; remove it, and train a new model",
			path);
}

static int decode_body(struct predictor **predictor, struct reader *in,
		       uint32_t version, const char *path,
		       struct tpp_error *err)
{
	struct rate_classes classes = { .count = get_uint(in, 4) };
	struct predictor *fresh;
	int ret;

	for (unsigned int i = 1; i < classes.count && i < PREDICTOR_MAX_CLASSES;
	     i++)
		classes.bounds[i - 1] = get_uint(in, 8);
	if (rate_classes_check(&classes, NULL))
		return damaged(path, err);
	ret = predictor_new(&fresh, &classes, err);
	if (ret)
		return ret;
	fresh->records = get_uint(in, 8);
	fresh->history.clock = get_uint(in, 4);
	for (unsigned int i = 0; i < fresh->network->total_connections; i++)
		fresh->network->weights[i] =
			get_float(in, -MAX_WEIGHT, MAX_WEIGHT);
	fresh->version = version;
	if (version > 1)
		fresh->running.clock = get_uint(in, 4);
	while (in->left && !in->overrun)
		get_kind(in, fresh);
	if (in->overrun) {
		predictor_free(fresh);
		return damaged(path, err);
	}
	*predictor = fresh;
	return 0;
}

static int not_a_model(const char *path, struct tpp_error *err)
{
	return tpp_fail(err, -EBADMSG,
			"%s is not a model; 'tpp predict train' makes one",
			path);
}

int model_decode(struct predictor **predictor, const uint8_t *data, size_t len,
		 const char *path, struct tpp_error *err)
{
	struct reader in = { .at = data, .left = len }, end;
	const uint8_t *magic = get_span(&in, MAGIC_LEN);
	uint32_t version = get_uint(&in, 4);

	if (!magic || memcmp(magic, MAGIC, MAGIC_LEN))
		return not_a_model(path, err);
	if (version > PREDICTOR_FILE_VERSION)
		return tpp_fail(
			err, -EPROTO,
			"%s is a model of version %u, and this reads up to version %d; upgrade, or train a new one",
			path, version, PREDICTOR_FILE_VERSION);
	if (!version || in.left < CHECKSUM_LEN)
		return damaged(path, err);
	in.left -= CHECKSUM_LEN;
	end = (struct reader){ .at = in.at + in.left, .left = CHECKSUM_LEN };
	if (get_uint(&end, CHECKSUM_LEN) !=
	    model_checksum(data, len - CHECKSUM_LEN))
		return damaged(path, err);
	return decode_body(predictor, &in, version, path, err);
}

static int cannot(const char *verb, const char *path, struct tpp_error *err)
{
	int code = errno ?: EIO;

	return tpp_fail(err, -code, "cannot %s %s: %s", verb, path,
			strerror(code));
}

static int read_model(struct predictor **predictor, int fd, const char *path,
		      struct tpp_error *err)
{
	struct stat st;
	uint8_t *data;
	ssize_t len;
	int ret;

	if (fstat(fd, &st))
		return cannot("read", path, err);
	if (!S_ISREG(st.st_mode) || !st.st_size || st.st_size > MAX_FILE_BYTES)
		return not_a_model(path, err);
	data = malloc(st.st_size);
	if (!data)
		return out_of_memory(err);
	len = read(fd, data, st.st_size);
	ret = len < 0 ? cannot("read", path, err) :
			model_decode(predictor, data, len, path, err);
	free(data);
	return ret;
}

int predictor_load(struct predictor **predictor, const char *path,
		   struct tpp_error *err)
{
	/* Opening a FIFO would otherwise wait for a writer. */
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK), ret;

	if (fd < 0)
		return cannot("read", path, err);
	ret = read_model(predictor, fd, path, err);
	close(fd);
	return ret;
}

static bool fill(int fd, const char *path, const uint8_t *data, size_t len)
{
	struct stat old;

	/* The controller must still be able to read what root has trained. */
	if (!stat(path, &old) && !fchown(fd, old.st_uid, old.st_gid))
		fchmod(fd, old.st_mode & ACCESSPERMS);
	for (ssize_t done; len; data += done, len -= done) {
		done = write(fd, data, len);
		if (done < 0)
			return false;
	}
	return !fsync(fd);
}

static int replace(const char *path, const uint8_t *data, size_t len,
		   struct tpp_error *err)
{
	char real[PATH_MAX], draft[PATH_MAX + sizeof(".XXXXXX")];
	struct stat st;
	int fd, ret = 0;

	/* Renaming over a link or a device would replace it. */
	if (realpath(path, real))
		path = real;
	if (!stat(path, &st) && !S_ISREG(st.st_mode))
		return tpp_fail(err, -EINVAL,
				"cannot write %s: it is not a plain file",
				path);
	snprintf(draft, sizeof(draft), "%s.XXXXXX", path);
	fd = mkostemp(draft, O_CLOEXEC);
	if (fd < 0)
		return cannot("write", path, err);
	if (!fill(fd, path, data, len) || rename(draft, path)) {
		ret = cannot("write", path, err);
		unlink(draft);
	}
	close(fd);
	return ret;
}

int predictor_save(const struct predictor *predictor, const char *path,
		   struct tpp_error *err)
{
	/* Only the pages that are written to cost anything. */
	uint8_t *data = malloc(MAX_FILE_BYTES);
	int ret;

	_Static_assert(
		2UL * HISTORY_SLOTS *
				(4 + offsetof(struct kind,
					      classes[PREDICTOR_MAX_CLASSES])) <
			MAX_FILE_BYTES - (1 << 20),
		"the kinds must leave room for the weights");
	if (!data)
		return out_of_memory(err);
	ret = replace(path, data, encode(predictor, data), err);
	free(data);
	return ret;
}
