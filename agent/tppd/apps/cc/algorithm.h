/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A congestion control that is built on <tpp/cc.h>: one of ours, or a user's file. */
#ifndef TPPD_CC_ALGORITHM_H
#define TPPD_CC_ALGORITHM_H

#include <tpp/program.h>

#include "common/struct_ops.h"

struct algorithm {
	char title[TPP_CC_NAME_LEN]; /* as its source gives it */
	struct tpp_program program; /* which asks for an echo */
	char *image; /* the object file */
	size_t len;

	/* Once it is registered. */
	char name[TPP_CC_NAME_LEN];
	struct bpf_object *object;
	struct struct_ops registration;
};

/*
 * Fills a zeroed one from a built-in name or a whole path, and checks all that
 * needs no kernel. Close it even after a failure.
 */
int algorithm_read(struct algorithm *algorithm, const char *source,
		   struct tpp_error *err);
/* `results` is the socket storage that its results will be in. */
int algorithm_register(struct algorithm *algorithm, int results,
		       struct tpp_error *err);
void algorithm_close(struct algorithm *algorithm);

#endif /* TPPD_CC_ALGORITHM_H */
