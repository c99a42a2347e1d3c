// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Prints the executor's results in the shape that tpp watch uses. */
#include <sys/param.h>

#include "cli/cli.h"
#include "cli/names.h"
#include "cli/show.h"
#include "cli/values.h"
#include "exec_print.h"

/* The targets of one destination. */
struct gathered {
	const struct tpp_exec_result **results;
	size_t count;
	struct tpp_exec_result whole;
};

static const char *const write_names[] = {
	[TPP_WRITE_NONE] = NULL,
	[TPP_WRITE_DONE] = "done",
	[TPP_WRITE_FAILED] = "failed",
	[TPP_WRITE_UNKNOWN] = "unknown",
};

static const char *const status_names[] = {
	[TPP_EXEC_PENDING] = "pending",	    [TPP_EXEC_ANSWERED] = "answered",
	[TPP_EXEC_NO_ANSWER] = "no_answer", [TPP_EXEC_OFF_PATH] = "off_path",
	[TPP_EXEC_ERROR] = "error",
};

static void combine(struct gathered *all)
{
	struct tpp_exec_result *whole = &all->whole;

	*whole = *all->results[0];
	for (size_t i = 1; i < all->count; i++) {
		const struct tpp_exec_result *one = all->results[i];

		whole->flags |= one->flags;
		whole->probes += one->probes;
		whole->switches = MAX(whole->switches, one->switches);
		whole->rtt_ns = MAX(whole->rtt_ns, one->rtt_ns);
		whole->write = MAX(whole->write, one->write);
		whole->status = MAX(whole->status, one->status);
	}
}

static void show_flow(const struct tpp_exec_result *whole)
{
	if (out_json) {
		out_uint("app", whole->app);
		if (whole->source_port)
			show_ip("src", whole->src);
		else
			out_null("src");
	}
	show_ip("dst", whole->dst);
	if (out_json) {
		out_string("proto", "udp");
		out_uint("sport", whole->source_port);
		out_uint("dport", TPP_UDP_PORT);
	}
	out_array("flags");
	if (!(whole->flags & RESULT_FLAGS))
		out_json_only();
	for (unsigned int flag = 1; flag <= UINT8_MAX; flag <<= 1)
		if (whole->flags & RESULT_FLAGS & flag)
			out_string(NULL, tpp_flag_name(flag));
	out_close();
}

static void show_outcome(const struct tpp_exec_result *whole)
{
	char text[TPP_TEXT_LEN];

	out_string("status", status_names[whole->status]);
	if (whole->write)
		out_string("write", write_names[whole->write]);
	if (whole->aggregate)
		out_string("aggregate", tpp_aggregate_name(whole->aggregate));
	out_uint("switches", whole->switches);
	out_json_only();
	out_uint("probes", whole->probes);
	if (!whole->rtt_ns)
		return;
	out_uint(out_json ? "rtt_us" : "rtt", whole->rtt_ns / 1000);
	out_as("%s", tpp_time_format(whole->rtt_ns / 1000 * 1000, text));
}

static struct tpp_hop_place place_of(const struct tpp_exec_result *result,
				     const struct tpp_exec_hop *hop)
{
	struct tpp_hop_place place = tpp_hop_place(hop->values, hop->count);

	place.id = place.id ?: result->switch_id;
	return place;
}

void exec_want_names(const struct tpp_exec *exec)
{
	const struct tpp_exec_result *result;
	const struct tpp_exec_hop *hop;

	for (size_t i = 0; (result = tpp_exec_result(exec, i)); i++) {
		for (size_t n = 0; (hop = tpp_exec_hop(result, n)); n++) {
			struct tpp_hop_place at = place_of(result, hop);

			if (at.id)
				tpp_names_want(names(), at.id, at.out_port,
					       result->dst,
					       result->source_port);
		}
	}
	names_wait();
}

/* NULL unless the switch's name is known. */
static const char *name_of(const struct tpp_exec_result *result,
			   const struct tpp_exec_hop *hop,
			   char label[TPP_LABEL_LEN])
{
	struct tpp_hop_place at = place_of(result, hop);

	return at.id && tpp_names_switch(names(), at.id) ?
		       tpp_names_label(names(), at.id, at.out_port, label) :
		       NULL;
}

static void show_hop(const struct tpp_exec_result *result,
		     const struct tpp_exec_hop *hop)
{
	char label[TPP_LABEL_LEN];

	out_object(NULL);
	out_uint("hop", hop->index);
	if (result->aggregate == TPP_OP_SUM)
		out_as("all");
	out_text_only();
	if (name_of(result, hop, label)) {
		out_string("name", label);
		out_text_only();
	}
	if (result->switch_id) {
		out_uint("switch", result->switch_id);
		out_text_only();
	}
	for (unsigned int i = 0; i < hop->count; i++) {
		const struct tpp_value *value = &hop->values[i];

		if (value->absent)
			out_null(value_key(value));
		else
			show_measure(value_key(value), value->unit,
				     value->value);
	}
	if (result->write) {
		out_string("write", write_names[hop->write]);
		out_text_only();
	}
	out_close();
}

enum detail {
	VALUES,
	INDEX,
	SWITCH,
	NAME,
	WRITE
};

static void show_each_hop(const char *key, const struct gathered *all,
			  enum detail detail)
{
	char label[TPP_LABEL_LEN];

	out_array(key);
	for (size_t i = 0; i < all->count; i++) {
		const struct tpp_exec_result *result = all->results[i];
		const struct tpp_exec_hop *hop;

		for (size_t n = 0; (hop = tpp_exec_hop(result, n)); n++) {
			if (detail == VALUES)
				show_hop(result, hop);
			else if (detail == INDEX)
				out_uint(NULL, hop->index);
			else if (detail == NAME)
				out_string(NULL, name_of(result, hop, label));
			else if (detail == SWITCH)
				out_uint(NULL, result->switch_id);
			else
				out_string(NULL, write_names[hop->write]);
		}
	}
	out_close();
}

static void show_unanswered(const struct gathered *all)
{
	out_array("unanswered");
	if (all->whole.status == TPP_EXEC_ANSWERED)
		out_json_only();
	for (size_t i = 0; i < all->count; i++)
		if (all->results[i]->status != TPP_EXEC_ANSWERED)
			out_uint(NULL, all->results[i]->switch_id);
	out_close();
}

/* In JSON a hop holds only values, and what else is known runs beside it. */
static void show_hops(const struct gathered *all)
{
	show_each_hop("hops", all, VALUES);
	if (!out_json)
		return;
	show_each_hop("hop_indexes", all, INDEX);
	show_each_hop("hop_names", all, NAME);
	if (all->whole.switch_id)
		show_each_hop("hop_switches", all, SWITCH);
	if (all->whole.write)
		show_each_hop("hop_writes", all, WRITE);
}

int exec_print(const struct tpp_exec *exec, size_t first, size_t count)
{
	struct gathered all = {
		.results = cli_alloc(count,
				     sizeof(const struct tpp_exec_result *)),
		.count = count,
	};
	int status = EXIT_SUCCESS;

	for (size_t i = 0; i < count; i++)
		all.results[i] = tpp_exec_result(exec, first + i);
	combine(&all);
	show_flow(&all.whole);
	show_outcome(&all.whole);
	if (all.whole.switch_id)
		show_unanswered(&all);
	show_hops(&all);
	out_flush();
	if (all.whole.flags & TPP_F_FAULT && !all.whole.write && !out_json &&
	    all.whole.status == TPP_EXEC_ANSWERED)
		cli_warn(
			"a switch lacks an address, or denies it to this application; see 'tpp map' and 'tpp app list'");
	for (size_t i = 0; i < count; i++)
		if (all.results[i]->status != TPP_EXEC_ANSWERED ||
		    all.results[i]->write > TPP_WRITE_DONE)
			status = cli_fail("%s", all.results[i]->reason.message);
	free(all.results);
	return status;
}
