/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Fuzz targets. All are in one program, which is built once, and TPP_FUZZ_TARGET
 * chooses among them. A target aborts when the product breaks a promise.
 */
#ifndef TPP_TEST_FUZZ_H
#define TPP_TEST_FUZZ_H

#undef NDEBUG
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <tpp/error.h>

struct fuzz_target {
	const char *name;
	/* Returns whether the input was accepted, as every seed must be. */
	bool (*run)(const uint8_t *data, size_t len);
	const char *const *texts; /* seeds; they end with NULL */
	void (*seed)(void); /* or this gives each to fuzz_seed() */
	struct fuzz_target *next;
};

#define TEXTS(...)                     \
	.texts = (const char *const[]) \
	{                              \
		__VA_ARGS__, NULL      \
	}

#define FUZZ_TARGET(name_, ...)                                       \
	static struct fuzz_target target_##name_ = { .name = #name_,  \
						     __VA_ARGS__ };   \
	static void __attribute__((constructor)) enlist_##name_(void) \
	{                                                             \
		fuzz_enlist(&target_##name_);                         \
	}

void fuzz_enlist(struct fuzz_target *target);
void fuzz_seed(const void *data, size_t len);

/* These three last until the next input. */
/* A copy to change, with no byte to spare, so that ASan sees an overrun. */
void *fuzz_copy(const uint8_t *data, size_t len);
const char *fuzz_text(const uint8_t *data, size_t len);
const char *fuzz_file(const uint8_t *data, size_t len);

/* Give this to the product, and its result to accepted(). */
extern struct tpp_error fuzz_err;
/* A refusal must say why. */
bool accepted(int ret);
/* For output that only has to be made safely. */
FILE *fuzz_sink(void);
/* A packet's history of two hops, to make seeds of. */
struct history *fuzz_history(void);

#endif /* TPP_TEST_FUZZ_H */
