// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Puts each step of a run into words, and prints them with the result. */
#include <math.h>
#include <string.h>

#include "asm/quantity.h"
#include "base/text.h"
#include "cli/cli.h"
#include "cli/loader.h"
#include "cli/values.h"
#include "common/document.h"
#include "lang/view.h"
#include "step.h"

#define EFFECT_LEN 256

static const char usual_switches[] =
	"defaults: {Link:Capacity: 100mbit, Link:MTU: 1500}\n"
	"switches:\n"
	"- {Queue:QueueOccupancy: 0, Link:TX-Rate: 20mbit, Link:TX-Utilization: 20%}\n"
	"- {Queue:QueueOccupancy: 60kb, Link:TX-Rate: 100mbit, Link:TX-Utilization: 100%}\n"
	"- {Queue:QueueOccupancy: 3kb, Link:TX-Rate: 70mbit, Link:TX-Utilization: 70%}\n";

struct scene {
	const struct view *view;
	const struct made_up_switch *sw;
	const struct step *step;
	struct text *out;
};

/* Adds `lead`, and a word of the step's address in that address's unit. */
static void say_word(const struct scene *at, const char *lead, uint32_t word)
{
	bool wide = at->view->flags & TPP_F_WIDE;
	struct scale scale = tpp_address_scale(at->step->address, wide);
	double amount = scale.measure ?
				word * scale.worth :
				tpp_unit_value(tpp_map_unit(at->step->address),
					       word, wide);
	char text[TPP_TEXT_LEN];

	tpp_text_add(at->out, "%s%s", lead,
		     tpp_quantity_format(word ? scale.measure : MEASURE_NONE,
					 llround(amount), text));
}

static void say_fault(const struct scene *at)
{
	const struct step *step = at->step;
	bool writes = op_writes_switch(TPP_INSN_KIND(step->insn));
	char name[TPP_MAP_NAME_LEN];

	if (step->address >= TPP_VENDOR_BASE)
		tpp_text_add(
			at->out,
			"absent: our switches have no address from 0x%x up",
			TPP_VENDOR_BASE);
	else if (step->denied && writes &&
		 !(tpp_map_access(step->address) & TPP_ACCESS_WRITE))
		tpp_text_add(at->out, "denied: %s is not writable",
			     tpp_map_name(step->address, name));
	else if (step->denied && at->view->app == TPP_APP_BUILTIN)
		tpp_text_add(
			at->out,
			"denied: the built-in application may not write (see --app)");
	else if (step->denied && writes && at->sw->refuses_writes)
		tpp_text_add(at->out, "denied: this switch takes no writes");
	else if (step->denied)
		tpp_text_add(
			at->out,
			"denied: the application has no grant for this on %s",
			tpp_map_name(step->address, name));
	else if (writes && (step->has_read ||
			    tpp_map_access(step->address) & TPP_ACCESS_WRITE))
		tpp_text_add(at->out, "refused: %s cannot take this",
			     tpp_map_name(step->address, name));
	else
		tpp_text_add(at->out, "absent: this switch has no value for %s",
			     tpp_map_name(step->address, name));
}

static void say_test(const struct scene *at)
{
	const struct step *step = at->step;
	const char *sign = tpp_opcode_sign(TPP_INSN_KIND(step->insn));

	say_word(at, "", step->read);
	if (!sign && insn_uses_a(step->insn))
		tpp_text_add(at->out, " & 0x%x", step->a);
	tpp_text_add(at->out, " %s", sign ?: "==");
	say_word(at, " ", sign ? step->a : step->b);
	tpp_text_add(at->out, step->stops ? " is false" : " holds");
}

static void say_effect(const struct scene *at)
{
	const struct step *step = at->step;
	unsigned int op = TPP_INSN_KIND(step->insn);

	if (op_is_test(op)) {
		say_test(at);
		return;
	}
	if (step->has_read)
		say_word(at, "reads ", step->read);
	if (step->has_written)
		say_word(at, step->has_read ? ", writes " : "writes ",
			 step->written);
	if (op == TPP_OP_SUM)
		say_word(at, ", which makes ", step->kept);
	else if (op == TPP_OP_CSTORE && step->stops)
		say_word(at, ", not the expected ", step->a);
	else if (op_aggregates(op) && step->stops)
		say_word(at,
			 op == TPP_OP_MAX ? ", no more than the " :
					    ", no less than the ",
			 step->a);
	if (op_aggregates(op) && op != TPP_OP_SUM)
		tpp_text_add(at->out, step->stops      ? " so far" :
				      op == TPP_OP_MAX ? ", the most so far" :
							 ", the least so far");
}

static const char *outcome_of(const struct step *step)
{
	if (step->overflows)
		return "overflow";
	if (step->faults)
		return step->denied && step->address < TPP_VENDOR_BASE ?
			       "denied" :
			       "absent";
	return step->stops ? "stopped" : "ran";
}

static void show_step(const struct view *view, const struct made_up_switch *sw,
		      const struct run *run, unsigned int hop, unsigned int i)
{
	const struct step *step = i < run->count ? &run->steps[i] : NULL;
	char insn[INSN_TEXT_LEN], effect[EFFECT_LEN] = "";
	struct text out = { effect, sizeof(effect), 0 };
	const struct scene at = { view, sw, step, &out };

	if (!step)
		tpp_text_add(&out, "not run");
	else if (step->overflows)
		tpp_text_add(
			&out,
			"packet memory has no word for this hop (see --hops)");
	else if (step->faults)
		say_fault(&at);
	else
		say_effect(&at);
	if (step && step->stops)
		tpp_text_add(&out, ", so the run stops");
	out_object(NULL);
	out_uint("hop", hop);
	out_nonzero("switch", run->switch_id);
	out_string("instruction", tpp_insn_format(view->insns[i], insn));
	out_string("outcome", step ? outcome_of(step) : "skipped");
	out_json_only();
	out_string("effect", effect);
	out_close();
}

/* Leaves the program as it comes back. */
static void show_steps(struct tpp_program *program, const struct view *view,
		       const struct made_up_path *path)
{
	bool returned = view->flags & TPP_F_DONE;
	struct run run;

	out_list("steps", "no switch runs an instruction of this TPP");
	for (unsigned int hop = 0; hop < path->count && !returned; hop++) {
		step_run(program->bytes, program->len, &path->switches[hop],
			 hop, &run);
		for (unsigned int i = 0; i < view->count; i++)
			show_step(view, &path->switches[hop], &run, hop, i);
		returned = run.whole && view->flags & TPP_F_REFLECT;
	}
	out_close();
}

static void show_hop(const struct tpp_result *result, const struct tpp_hop *hop)
{
	out_object(NULL);
	out_uint("hop", hop->index);
	if (tpp_result_aggregate(result) == TPP_OP_SUM)
		out_as("all");
	out_text_only();
	for (const struct tpp_value *v = hop->values;
	     v < hop->values + hop->count; v++) {
		if (v->absent)
			out_null(value_key(v));
		else
			show_measure(value_key(v), v->unit, v->value);
	}
	out_close();
}

/* In the form that `tpp exec` gives. */
static void show_result(const struct tpp_result *result)
{
	struct tpp_hop hop;

	out_array("flags");
	if (!(result->flags & RESULT_FLAGS))
		out_json_only();
	for (unsigned int flag = 1; flag <= UINT8_MAX; flag <<= 1)
		if (result->flags & RESULT_FLAGS & flag)
			out_string(NULL, tpp_flag_name(flag));
	out_close();
	if (tpp_result_aggregate(result))
		out_string("aggregate",
			   tpp_aggregate_name(tpp_result_aggregate(result)));
	out_uint("switches", result->switches);
	out_list("hops", "the result has no hops");
	for (unsigned int n = 0; !tpp_result_hop(result, n, &hop); n++)
		if (!hop_is_silent(hop.state, hop.count))
			show_hop(result, &hop);
	out_close();
	out_array("hop_indexes");
	out_json_only();
	for (unsigned int n = 0; !tpp_result_hop(result, n, &hop); n++)
		if (!hop_is_silent(hop.state, hop.count))
			out_uint(NULL, hop.index);
	out_close();
}

static int load_switches(const char *file, struct made_up_path *path)
{
	struct tpp_error err;
	char *text = NULL;
	struct doc doc;
	size_t len = strlen(usual_switches);
	int ret;

	if (file && input_read(file, DOC_MAX_BYTES, &text, &len))
		return EXIT_FAILURE;
	ret = doc_parse(&doc, text ?: usual_switches, len, &err);
	if (!ret) {
		ret = made_up_read(&doc, path);
		doc_free(&doc);
	}
	if (ret)
		ret = text_error(file, text, &err);
	free(text);
	return ret;
}

int step_show(const struct tpp_program *program, const char *file)
{
	struct tpp_program packet = *program;
	struct made_up_path path = { 0 };
	int status = load_switches(file, &path);
	struct tpp_result result;
	struct tpp_error err;
	struct view view;

	if (!status && tpp_view_read(&view, program->bytes, program->len, &err))
		status = cli_fail("%s", err.message);
	if (!status) {
		show_steps(&packet, &view, &path);
		if (tpp_result_decode(&result, packet.bytes, packet.len,
				      program, &err))
			status = cli_fail("%s", err.message);
		else
			show_result(&result);
	}
	free(path.switches);
	return status;
}
