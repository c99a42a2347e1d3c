/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The executor's work for one target. */
#ifndef TPP_EXEC_JOB_H
#define TPP_EXEC_JOB_H

#include "exec_probe.h"
#include "exec_source.h"
#include "exec_write.h"

/* What all the jobs of an executor share. */
struct exec_setup {
	struct exec_source source;
	unsigned int attempts;
	uint64_t wait_ns;
	struct tpp_client *agent; /* sends the probes, unless NULL */
	int epoll_fd; /* a job adds its socket, with itself as the data */
};

struct job_hop {
	struct tpp_exec_hop hop;
	struct tpp_value *values;
};

enum job_stage {
	JOB_QUEUED,
	JOB_READING,
	JOB_SURVEYING,
	JOB_WRITING,
	JOB_FINISHED,
};

struct job {
	struct tpp_exec_result result; /* first, so that it leads to its job */
	const struct exec_setup *setup;
	enum job_stage stage;
	uint16_t fixed_port;
	struct probe_socket sock;

	struct exec_part *parts;
	unsigned int part_count;
	struct probe *probes; /* one for each part */
	unsigned int room; /* hops that the parts were made for; 0 at first */
	unsigned int paths_tried;
	uint64_t search_ends;
	bool ran; /* some switch has shown that it ran the program */
	unsigned int old_switch; /* 1 + the first hop that could not; or 0 */

	struct job_writing *writing; /* NULL unless the program writes */

	struct job_hop *hops; /* by index until the job ends, then packed */
	unsigned int hop_count;
};

struct job_writing {
	struct write_plan plan;
	struct tpp_program survey, guarded;
	bool denied;
};

/* Checks that the program can be made for the target. */
int tpp_job_new(struct job **job, const struct exec_setup *setup,
		const struct tpp_exec_target *target, struct tpp_error *err);
void tpp_job_free(struct job *job);

/* Each of these three may finish the job. */
void tpp_job_start(struct job *job);
void tpp_job_receive(struct job *job);
void tpp_job_expire(struct job *job, uint64_t now);

/* When tpp_job_expire() next has work. */
uint64_t tpp_job_deadline(const struct job *job);

/* exec_result.c: builds the result. Functions return 0 or -ENOMEM. */
int tpp_job_add_reads(struct job *job, const struct exec_part *part,
		      const struct tpp_result *reply);
int tpp_job_add_writes(struct job *job, const struct write_reply *reply);
bool tpp_job_writes_in_doubt(const struct job *job);
void tpp_job_forget_hops(struct job *job);
/* Sets the status, the outcome of the write and the reason. */
void tpp_job_conclude(struct job *job, enum tpp_exec_status status);

static inline bool job_may_deepen(const struct job *job)
{
	const struct exec_source *source = &job->setup->source;

	return source->hops_free || (source->one_row && job->result.switch_id);
}

#endif /* TPP_EXEC_JOB_H */
