// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Takes one target from its first probe to its result.
 *
 * A round sends every part, or the survey, and waits for all the replies. It is
 * begun again with more room if the path proves too deep, and from another
 * source port if the path misses the target's switch. Only then is anything
 * written.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/param.h>

#include "base/private.h"
#include "exec_job.h"

/* Enough to find one of 16 equal paths all but 3 times in 10,000. */
#define MAX_PATHS_TRIED 128
#define SEARCH_WAITS 32
#define MAX_REPLIES_AT_ONCE 128

static int make_parts(struct job *job, struct tpp_error *err)
{
	int count;

	free(job->parts);
	job->parts = NULL;
	count = tpp_source_split(&job->setup->source, job->result.switch_id,
				 job->room, &job->parts, err);
	if (count < 0)
		return count;
	job->part_count = count;
	return 0;
}

static void drop_probes(struct job *job)
{
	free(job->probes);
	free(job->parts);
	job->probes = NULL;
	job->parts = NULL;
	job->part_count = 0;
}

/* A forked child may hold the socket open, so closing does not unregister it. */
static void close_socket(struct job *job)
{
	if (job->sock.fd >= 0)
		epoll_ctl(job->setup->epoll_fd, EPOLL_CTL_DEL, job->sock.fd,
			  NULL);
	tpp_socket_close(&job->sock);
}

void tpp_job_free(struct job *job)
{
	tpp_socket_close(&job->sock);
	drop_probes(job);
	tpp_job_forget_hops(job);
	free(job->writing);
	free(job);
}

int tpp_job_new(struct job **job, const struct exec_setup *setup,
		const struct tpp_exec_target *target, struct tpp_error *err)
{
	struct job *made = calloc(1, sizeof(*made));
	int ret;

	if (!made)
		return tpp_fail(err, -ENOMEM, "out of memory");
	made->setup = setup;
	made->sock.fd = -1;
	made->fixed_port = target->source_port;
	made->result.switch_id = target->switch_id;
	memcpy(made->result.dst, target->dst, sizeof(target->dst));
	ret = make_parts(made, err);
	if (!ret && tpp_write_needed(&made->parts->program)) {
		made->writing = calloc(1, sizeof(*made->writing));
		if (!made->writing)
			ret = tpp_fail(err, -ENOMEM, "out of memory");
	}
	if (ret) {
		tpp_job_free(made);
		return ret;
	}
	made->result.app = get16(made->parts->program.bytes +
				 offsetof(struct tpp_hdr, app));
	*job = made;
	return 0;
}

static void finish(struct job *job, enum tpp_exec_status status)
{
	tpp_job_conclude(job, status);
	job->stage = JOB_FINISHED;
	close_socket(job);
	drop_probes(job);
}

static void fail(struct job *job, int error)
{
	job->sock.hint = -error;
	finish(job, TPP_EXEC_ERROR);
}

static int open_socket(struct job *job)
{
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = job };
	int ret;

	close_socket(job);
	ret = tpp_socket_open(&job->sock, job->result.dst, job->fixed_port);
	if (ret)
		return ret;
	job->sock.agent = job->setup->agent;
	job->sock.why = &job->result.reason;
	memcpy(job->result.src, job->sock.src, sizeof(job->sock.src));
	job->result.source_port = job->sock.port;
	job->paths_tried++;
	return epoll_ctl(job->setup->epoll_fd, EPOLL_CTL_ADD, job->sock.fd,
			 &event) ?
		       -errno :
		       0;
}

static int send_copy(struct job *job, struct probe *probe)
{
	int ret = tpp_probe_send(probe, &job->sock);

	job->result.probes += !ret;
	return ret;
}

/* With no `retry` there is one copy, and it is given the longest wait. */
static int launch(struct job *job, struct probe *probe,
		  const struct tpp_program *program,
		  const struct tpp_program *retry)
{
	*probe = (struct probe){
		.program = program,
		.retry = retry,
		.limit = retry ? job->setup->attempts : 1,
		.wait_ns = job->setup->wait_ns * (retry ? 1 : MAX_BACKOFF),
	};
	return send_copy(job, probe);
}

static int start_writing(struct job *job)
{
	struct job_writing *writing = job->writing;
	bool guarded = tpp_write_guard(&writing->plan, job->result.switch_id,
				       &writing->guarded);

	tpp_job_forget_hops(job);
	job->stage = JOB_WRITING;
	return launch(job, job->probes, &job->parts->program,
		      guarded ? &writing->guarded : NULL);
}

static int start_round(struct job *job)
{
	struct job_writing *writing = job->writing;
	int ret = 0;

	tpp_job_forget_hops(job);
	free(job->probes);
	job->probes = calloc(job->part_count, sizeof(*job->probes));
	if (!job->probes)
		return -ENOMEM;
	if (writing) {
		tpp_write_plan(&writing->plan, &job->parts->program);
		if (!tpp_write_survey(&writing->plan, &writing->survey))
			return start_writing(job);
		job->stage = JOB_SURVEYING;
		ret = launch(job, job->probes, &writing->survey,
			     &writing->survey);
		if (ret != -EACCES || !job->setup->agent)
			return ret;
		/* An application may write what it may not read. */
		job->result.reason = (struct tpp_error){ 0 };
		return start_writing(job);
	}
	job->stage = JOB_READING;
	for (unsigned int i = 0; !ret && i < job->part_count; i++)
		ret = launch(job, &job->probes[i], &job->parts[i].program,
			     &job->parts[i].program);
	return ret;
}

void tpp_job_start(struct job *job)
{
	int ret = open_socket(job);

	job->search_ends = tpp_now_ns() + SEARCH_WAITS * job->setup->wait_ns;
	if (!ret)
		ret = start_round(job);
	if (ret)
		fail(job, ret);
}

static int deepen(struct job *job)
{
	struct tpp_error *reason = &job->result.reason;

	job->room = job->result.switches;
	if (!make_parts(job, reason))
		return start_round(job);
	tpp_error_set(reason, 0, 0, "the path has %u switches: %s", job->room,
		      reason->message);
	finish(job, TPP_EXEC_ERROR);
	return 0;
}

static int try_another_path(struct job *job)
{
	int ret;

	if (job->fixed_port || job->paths_tried == MAX_PATHS_TRIED ||
	    tpp_now_ns() > job->search_ends) {
		finish(job, TPP_EXEC_OFF_PATH);
		return 0;
	}
	ret = open_socket(job);
	return ret ? ret : start_round(job);
}

static int end_round(struct job *job)
{
	if (job->result.flags & TPP_F_OVERFLOW && job_may_deepen(job) &&
	    job->result.switches > job->room)
		return deepen(job);
	if (job->result.switch_id && !job->ran)
		return try_another_path(job);
	if (job->stage == JOB_SURVEYING)
		return start_writing(job);
	finish(job, TPP_EXEC_ANSWERED);
	return 0;
}

static int take_read(struct job *job, unsigned int part,
		     const struct tpp_result *reply)
{
	int ret = tpp_job_add_reads(job, &job->parts[part], reply);

	if (ret)
		return ret;
	if (job->stage == JOB_SURVEYING)
		tpp_write_learn(&job->writing->plan, reply);
	for (unsigned int i = 0; i < job->part_count; i++)
		if (!job->probes[i].answered)
			return 0;
	return end_round(job);
}

/* A later copy that is still under way may yet write, so it is waited for. */
static int take_write(struct job *job, unsigned int copy,
		      const struct tpp_result *result)
{
	struct probe *probe = job->probes;
	bool all_back =
		__builtin_popcountll(probe->answered) == (int)probe->sent;
	const struct write_reply reply = {
		.result = result,
		.sent = probe_copy(probe, copy),
		.only_copy = probe->sent == 1 ||
			     (all_back && !(job->result.flags & TPP_F_FAULT)),
	};
	int ret = tpp_job_add_writes(job, &reply);

	probe->limit = probe->sent;
	if (!ret && (copy + 1 == probe->sent || all_back ||
		     !tpp_job_writes_in_doubt(job)))
		finish(job, TPP_EXEC_ANSWERED);
	return ret;
}

static bool is_awaited(const struct job *job, const struct probe *probe)
{
	return !probe->answered || job->stage == JOB_WRITING;
}

/* Whether an older switch kept it from some switch that it was meant for. */
static bool is_cut_short(const struct job *job, const struct tpp_result *reply)
{
	struct tpp_hop hop;

	if (tpp_result_old_switch(reply) < 0)
		return false;
	for (unsigned int n = 0;
	     job->result.switch_id && !tpp_result_hop(reply, n, &hop); n++)
		if (hop.count)
			return false;
	return true;
}

static int take_reply(struct job *job, const uint8_t *bytes, size_t len,
		      uint64_t age_ns)
{
	for (unsigned int i = 0; i < job->part_count; i++) {
		struct probe *probe = &job->probes[i];
		struct tpp_result reply;
		uint64_t elapsed;
		int copy = is_awaited(job, probe) ?
				   tpp_probe_accept(probe, bytes, len, &reply) :
				   -1;

		if (copy < 0)
			continue;
		elapsed = tpp_now_ns() - probe->sent_at[copy];
		job->result.rtt_ns =
			age_ns < elapsed ? elapsed - age_ns : elapsed;
		job->result.flags |= reply.flags;
		job->result.aggregate = tpp_result_aggregate(&reply);
		job->result.switches =
			MAX(job->result.switches, reply.switches);
		if (is_cut_short(job, &reply)) {
			job->old_switch = tpp_result_old_switch(&reply) + 1;
			finish(job, TPP_EXEC_ERROR);
			return 0;
		}
		return job->stage == JOB_WRITING ?
			       take_write(job, copy, &reply) :
			       take_read(job, i, &reply);
	}
	return 0;
}

void tpp_job_receive(struct job *job)
{
	for (int i = 0; i < MAX_REPLIES_AT_ONCE && job->sock.fd >= 0; i++) {
		uint8_t bytes[PROBE_MAX_LEN + 1];
		size_t len = sizeof(bytes);
		uint64_t age_ns;
		int ret;

		if (tpp_socket_receive(&job->sock, bytes, &len, &age_ns))
			return;
		ret = take_reply(job, bytes, len, age_ns);
		if (ret)
			fail(job, ret);
	}
}

void tpp_job_expire(struct job *job, uint64_t now)
{
	for (unsigned int i = 0; i < job->part_count; i++) {
		struct probe *probe = &job->probes[i];
		int ret;

		if (!is_awaited(job, probe) || now < probe->deadline)
			continue;
		if (probe->sent == probe->limit) {
			finish(job, probe->answered ? TPP_EXEC_ANSWERED :
						      TPP_EXEC_NO_ANSWER);
			return;
		}
		ret = send_copy(job, probe);
		if (ret)
			fail(job, ret);
	}
}

uint64_t tpp_job_deadline(const struct job *job)
{
	uint64_t deadline = UINT64_MAX;

	for (unsigned int i = 0; i < job->part_count; i++)
		if (is_awaited(job, &job->probes[i]))
			deadline = MIN(deadline, job->probes[i].deadline);
	return deadline;
}
