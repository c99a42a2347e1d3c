/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The executor: run a program once, on probes of its own, and gather what it
 * read. For a user other than root tppd sends the probes, if its policy lets
 * them act as the program's application; a refusal is the target's `reason`.
 *
 *	tpp_exec_open(&exec, &opts, &err);
 *	tpp_exec_add(exec, &target, &err);	(once for each target)
 *	tpp_exec_run(exec, &err);
 *	result = tpp_exec_result(exec, 0);
 *	for (i = 0; (hop = tpp_exec_hop(result, i)); i++)
 *		use(hop->values, hop->count);
 *	tpp_exec_close(exec);
 *
 * Targets run side by side, and one that fails does not stop the others. A
 * lost probe is sent again, and a reply is believed only if it carries the
 * probe's random nonce. A program that only reads is split over several probes
 * if it is too long, or its path too deep, for one; they share a source port,
 * and so a path. A program that writes is never split, and never sent again
 * unless a CSTORE keeps the copy from taking effect twice.
 * docs/reference/cli.md has the details. An executor belongs to one thread at a
 * time.
 */
#ifndef TPP_EXEC_H
#define TPP_EXEC_H

#include <stddef.h>
#include <stdint.h>

#include <tpp/error.h>
#include <tpp/program.h>
#include <tpp/result.h>

#ifdef __cplusplus
extern "C" {
#endif

#define TPP_EXEC_MAX_INSNS 64
#define TPP_EXEC_MAX_TARGETS 4096
#define TPP_EXEC_MAX_ATTEMPTS 64
#define TPP_EXEC_MAX_WAIT_MS 60000
#define TPP_EXEC_DEFAULT_ATTEMPTS 8
#define TPP_EXEC_DEFAULT_WAIT_MS 50

struct tpp_exec;

/* Zero is the default of every field but the text. All of it is copied. */
struct tpp_exec_opts {
	size_t size; /* sizeof(struct tpp_exec_opts) */
	const char *text; /* the program */
	size_t text_len;
	/*
	 * With TPP_F_REFLECT, the first switch that runs every instruction
	 * returns the probe. Without `hops`, there is room for the whole path.
	 * `switch_id` is ignored: each target has its own.
	 */
	const struct tpp_asm_options *assembly;
	/* If set, a program that needs more than these grants is refused. */
	const struct tpp_grant *grants;
	size_t grant_count;
	uint32_t attempts; /* for each probe */
	/* For the first reply. Each later wait doubles, up to 16 times this. */
	uint32_t wait_ms;
};

struct tpp_exec_target {
	size_t size; /* sizeof(struct tpp_exec_target) */
	uint8_t dst[16]; /* a host, or a switch's own address */
	/* Run only on this switch on the way to `dst`; 0 runs on all. */
	uint32_t switch_id;
	/*
	 * Fixes the ECMP path, and an IPv6 flow label derived from it. With 0
	 * any port is used, and others are tried if the path misses the switch.
	 */
	uint16_t source_port;
};

enum tpp_exec_status {
	TPP_EXEC_PENDING,
	TPP_EXEC_ANSWERED,
	TPP_EXEC_NO_ANSWER,
	TPP_EXEC_OFF_PATH, /* replies came, but the switch ran none of them */
	TPP_EXEC_ERROR, /* probes could not be made, sent or understood */
};

enum tpp_exec_write {
	TPP_WRITE_NONE, /* there was nothing to write */
	TPP_WRITE_DONE,
	/* At some switch it did not happen. Each hop says whether it did there. */
	TPP_WRITE_FAILED,
	TPP_WRITE_UNKNOWN, /* a probe that may have written was lost */
};

/* The next two are the executor's, and later versions may append to them. */
struct tpp_exec_result {
	uint8_t src[16];
	uint8_t dst[16];
	uint64_t rtt_ns; /* of the last probe answered */
	uint32_t switch_id;
	uint32_t probes; /* packets sent */
	uint32_t switches; /* that the probes passed */
	uint32_t hops; /* that tpp_exec_hop() has */
	enum tpp_exec_status status;
	enum tpp_exec_write write;
	uint16_t source_port;
	uint16_t app;
	uint8_t flags; /* TPP_F_*, of all the replies together */
	/* Why there was no answer, or why a write is not done. */
	struct tpp_error reason;
	uint8_t aggregate; /* as tpp_result_aggregate() gives it */
};

struct tpp_exec_hop {
	const struct tpp_value *values; /* in the program's order */
	unsigned int count;
	unsigned int index; /* switches before this one */
	enum tpp_hop_state state;
	enum tpp_exec_write write;
};

int tpp_exec_open(struct tpp_exec **exec, const struct tpp_exec_opts *opts,
		  struct tpp_error *err);
/* Abandons whatever is pending. */
void tpp_exec_close(struct tpp_exec *exec);

/*
 * Assembles and checks the program for one more target, and sends nothing.
 * Errors in the text carry its line and column.
 */
int tpp_exec_add(struct tpp_exec *exec, const struct tpp_exec_target *target,
		 struct tpp_error *err);

/*
 * Blocks until no target is pending. Returns 0 even if some failed, and -EINTR
 * on a signal, after which it may be called again.
 */
int tpp_exec_run(struct tpp_exec *exec, struct tpp_error *err);

/* For an event loop: call tpp_exec_dispatch() whenever this is readable. */
int tpp_exec_fd(const struct tpp_exec *exec);
/*
 * Returns how many targets are pending, or a negative errno. It never waits for
 * the network, only for tppd to take each probe of a user other than root.
 */
int tpp_exec_dispatch(struct tpp_exec *exec, struct tpp_error *err);

/*
 * The result of the target that was added `n`th, from 0; NULL past the last.
 * It lasts until tpp_exec_close().
 */
const struct tpp_exec_result *tpp_exec_result(const struct tpp_exec *exec,
					      size_t n);

/*
 * Hop `n` of a result, from 0; NULL past the last. Switches at which a
 * condition kept the program from reading or writing anything are left out.
 */
const struct tpp_exec_hop *tpp_exec_hop(const struct tpp_exec_result *result,
					size_t n);

#ifdef __cplusplus
}
#endif

#endif /* TPP_EXEC_H */
