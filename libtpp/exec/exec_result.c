// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Merges a job's replies into hops, and words its outcome. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <tpp/units.h>

#include "base/private.h"
#include "exec_job.h"

#define WHO_LEN (TPP_TEXT_LEN + 48)

void tpp_job_forget_hops(struct job *job)
{
	for (unsigned int i = 0; i < job->hop_count; i++)
		free(job->hops[i].values);
	free(job->hops);
	job->hops = NULL;
	job->hop_count = 0;
	job->ran = false;
	job->result.flags = 0;
	job->result.switches = 0;
}

static struct job_hop *hop_at(struct job *job, unsigned int index)
{
	struct job_hop *hops = job->hops;

	if (index < job->hop_count)
		return &hops[index];
	hops = reallocarray(hops, index + 1, sizeof(*hops));
	if (!hops)
		return NULL;
	job->hops = hops;
	for (; job->hop_count <= index; job->hop_count++)
		hops[job->hop_count] = (struct job_hop){
			.hop = { .index = job->hop_count,
				 .state = TPP_HOP_UNKNOWN },
		};
	return &hops[index];
}

/* Keeps the values in the text's order. A read that parts share counts once. */
static int add_value(struct job_hop *to, struct tpp_value value)
{
	struct tpp_value *values = to->values;
	unsigned int at = 0;

	while (at < to->hop.count && values[at].instruction < value.instruction)
		at++;
	if (at < to->hop.count && values[at].instruction == value.instruction)
		return 0;
	values = reallocarray(values, to->hop.count + 1, sizeof(value));
	if (!values)
		return -ENOMEM;
	memmove(values + at + 1, values + at,
		(to->hop.count++ - at) * sizeof(value));
	values[at] = value;
	to->values = values;
	return 0;
}

/* `hidden` is an instruction whose value the text did not ask for. */
static int add_values(struct job *job, struct job_hop *to,
		      const struct exec_part *part, const struct tpp_hop *from,
		      unsigned int hidden)
{
	int ret = 0;

	job->ran |= from->count || from->state == TPP_HOP_RAN;
	for (unsigned int i = 0; !ret && i < from->count; i++) {
		struct tpp_value value = from->values[i];

		value.instruction = part->origin[value.instruction];
		if (value.instruction != NOT_IN_TEXT &&
		    from->values[i].instruction != hidden)
			ret = add_value(to, value);
	}
	return ret;
}

int tpp_job_add_reads(struct job *job, const struct exec_part *part,
		      const struct tpp_result *reply)
{
	struct tpp_hop hop;

	for (unsigned int n = 0;
	     !tpp_result_hop(reply, n, &hop) && hop.index < TPP_MAX_HOPS; n++) {
		bool is_new = hop.index >= job->hop_count;
		struct job_hop *to = hop_at(job, hop.index);

		if (!to || add_values(job, to, part, &hop, NOT_IN_TEXT))
			return -ENOMEM;
		/* The whole program ran only if every part did. */
		if (is_new || hop.state != TPP_HOP_RAN)
			to->hop.state = hop.state;
	}
	return 0;
}

int tpp_job_add_writes(struct job *job, const struct write_reply *reply)
{
	struct job_writing *writing = job->writing;
	const struct write_plan *plan = &writing->plan;
	bool reads =
		op_fills_packet(TPP_INSN_KIND(plan->view.insns[plan->first]));
	struct tpp_hop hop;

	writing->denied |= tpp_write_denied(plan, reply->result);
	for (unsigned int n = 0; !tpp_result_hop(reply->result, n, &hop) &&
				 hop.index < TPP_MAX_HOPS;
	     n++) {
		struct job_hop *to = hop_at(job, hop.index);

		if (!to)
			return -ENOMEM;
		if (to->hop.write == TPP_WRITE_DONE)
			continue;
		to->hop.write = tpp_write_judge(plan, reply, &hop);
		to->hop.state = hop.state;
		to->hop.count = 0;
		if (add_values(job, to, job->parts, &hop,
			       reads ? NOT_IN_TEXT : plan->first))
			return -ENOMEM;
	}
	return 0;
}

static unsigned int count_writes(const struct job *job, enum tpp_exec_write how)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < job->hop_count; i++)
		count += job->hops[i].hop.write == how;
	return count;
}

bool tpp_job_writes_in_doubt(const struct job *job)
{
	return count_writes(job, TPP_WRITE_UNKNOWN) ||
	       !count_writes(job, TPP_WRITE_DONE);
}

static void number_repeats(struct tpp_value *values, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++) {
		values[i].repeat = 0;
		for (unsigned int j = 0; j < i; j++)
			values[i].repeat +=
				values[j].address == values[i].address &&
				values[j].unnamed == values[i].unnamed;
	}
}

static void pack_hops(struct job *job)
{
	unsigned int kept = 0;

	for (unsigned int i = 0; i < job->hop_count; i++) {
		struct job_hop hop = job->hops[i];

		if (!hop.hop.count && !hop.hop.write &&
		    hop.hop.state != TPP_HOP_RAN) {
			free(hop.values);
			continue;
		}
		number_repeats(hop.values, hop.hop.count);
		hop.hop.values = hop.values;
		job->hops[kept++] = hop;
	}
	job->hop_count = kept;
	job->result.hops = kept;
}

const struct tpp_exec_hop *tpp_exec_hop(const struct tpp_exec_result *result,
					size_t n)
{
	const struct job *job = (const struct job *)result;

	return n < result->hops ? &job->hops[n].hop : NULL;
}

static const char *judge_answered_write(struct job *job)
{
	enum tpp_exec_write *outcome = &job->result.write;

	*outcome = TPP_WRITE_FAILED;
	if (job->writing->denied) {
		if (job->hop_count == 1 && job->writing->plan.writes == 1)
			job->hops->hop.write = TPP_WRITE_FAILED;
		return "a switch refused the write; turn its 'writes' on, and grant the application the address there";
	}
	if (count_writes(job, TPP_WRITE_UNKNOWN)) {
		*outcome = TPP_WRITE_UNKNOWN;
		return "the replies do not show whether the write was made; read the value to find out";
	}
	if (count_writes(job, TPP_WRITE_FAILED))
		return "a condition failed, so the write was not made; a CSTORE's result shows the value that it found";
	if (job->result.flags & TPP_F_OVERFLOW && job_may_deepen(job))
		return "the path has more switches than packet memory has room for, so its last switches did not write; ask for more hops";
	if (!count_writes(job, TPP_WRITE_DONE))
		return "no switch got as far as the write; check the program's conditions, and the path with 'tpp trace'";
	*outcome = TPP_WRITE_DONE;
	return NULL;
}

static const char *silence_mend(const struct job *job)
{
	if (!memcmp(job->sock.src, job->sock.dst, sizeof(job->sock.dst)))
		return "that address is this node's own, so probes would pass no switch; give another node's address";
	if (job->sock.hint == ECONNREFUSED)
		return "nothing there answers probes; start tppd on that node, and give its port a role";
	if (job->sock.hint == EPERM)
		return "this host's firewall drops them; let UDP port 26214 out";
	if (job->sock.hint == EHOSTUNREACH || job->sock.hint == ENETUNREACH)
		return "it is unreachable; check the address and the routes";
	if (job->sock.hint == EDQUOT)
		return "tppd held back probes over this user's rate; send fewer";
	return "check that it runs tppd with this host in its prefixes, and that UDP port 26214 is let through";
}

static void explain(struct job *job, const char *who)
{
	struct tpp_exec_result *result = &job->result;
	struct tpp_error *reason = &result->reason;
	const char *write = "";

	if (result->write)
		write = result->write == TPP_WRITE_FAILED ?
				", and nothing was written" :
				", and the write may or may not have been made";
	if (result->status == TPP_EXEC_NO_ANSWER)
		tpp_error_set(reason, 0, 0, "no answer from %s%s: %s", who,
			      write, silence_mend(job));
	else if (result->status == TPP_EXEC_OFF_PATH)
		tpp_error_set(
			reason, 0, 0,
			"%s did not run the program%s; 'tpp trace' shows the switches on the way, or send to the switch's own address",
			who, write);
	else if (job->old_switch)
		tpp_error_set(
			reason, 0, 0,
			"the switch at hop %u towards %s is too old for wire version 2%s; upgrade it, or do without MAX, MIN, SUM, ADD and comparisons",
			job->old_switch - 1, who, write);
	else if (!reason->message[0])
		tpp_error_set(reason, 0, 0, "cannot probe %s%s: %s", who, write,
			      strerror(job->sock.hint));
}

/* Only tppd's outright refusal of the first copy shows that none has left. */
static bool may_have_written(const struct job *job)
{
	return job->stage == JOB_WRITING &&
	       (job->probes->sent ||
		(job->sock.hint != EACCES && job->sock.hint != EPERM));
}

void tpp_job_conclude(struct job *job, enum tpp_exec_status status)
{
	struct tpp_exec_result *result = &job->result;
	char who[WHO_LEN], ip[TPP_TEXT_LEN];
	const char *trouble;

	tpp_ip_format(result->dst, ip);
	if (result->switch_id)
		snprintf(who, sizeof(who), "switch %u on the way to %s",
			 result->switch_id, ip);
	else
		snprintf(who, sizeof(who), "%s", ip);
	result->status = status;
	if (status != TPP_EXEC_ANSWERED) {
		tpp_job_forget_hops(job);
		if (job->writing)
			result->write = may_have_written(job) ?
						TPP_WRITE_UNKNOWN :
						TPP_WRITE_FAILED;
		explain(job, who);
		return;
	}
	pack_hops(job);
	trouble = job->writing ? judge_answered_write(job) : NULL;
	if (trouble)
		tpp_error_set(&result->reason, 0, 0, "%s: %s", who, trouble);
}
