// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Adding, deleting and showing the rules that rate, balance and route. */
#include <stdio.h>
#include <string.h>

#include "actions.h"
#include "cli/cli.h"
#include "cli/loader.h"
#include "cli/names.h"
#include "cli/process.h"
#include "cli/session.h"
#include "cli/show.h"
#include "lang/tuning.h"

static const char *filter;
static unsigned int priority;

const struct option_spec action_options[] = {
	OPT_STRING(
		"filter", "F", &filter,
		"the flows that the rule applies to, in iptables syntax, such as '-p tcp --dport 5201' (default: all)"),
	OPT_UINT(
		"priority", "P", &priority, 0, TPP_MAX_PRIORITY,
		"if several rules match a flow, the highest priority applies (default 0)"),
	OPT_END
};

static int is_ingress(const struct tpp_port_info *port, void *action)
{
	return port->role == TPP_ROLE_HOST ||
	       (port->role == TPP_ROLE_EDGE &&
		*(enum tpp_action *)action == TPP_ACTION_ROUTE);
}

static int add(enum tpp_action action, const char *cc, const char *app,
	       int (*choose_app)(const char **app))
{
	struct tpp_hdr program;
	struct tpp_rule_info rule = { .size = sizeof(rule),
				      .program = &program,
				      .program_len = sizeof(program),
				      .priority = priority,
				      .action = action };
	unsigned int app_id = TPP_APP_BUILTIN;
	struct tpp_error err;
	uint32_t id;
	int status;

	snprintf(rule.cc, sizeof(rule.cc), "%s", cc);
	tpp_tuning_init(&rule.tuning, action);
	if (parameters_apply(tpp_tuning_table(action), &rule.tuning))
		return EXIT_MISUSE;
	if (tpp_tuning_check(&rule.tuning, action, &err))
		return cli_misuse("%s", err.message);
	if (tpp_filter_parse(filter, &rule.match, &err))
		return text_error("--filter", filter, &err);
	status = !app && choose_app ? choose_app(&app) : 0;
	if (!status && app)
		status = session_app_id(app, &app_id);
	if (status)
		return status;
	if (!tpp_client_has_agent(session()))
		return cli_fail(
			"the module alone cannot probe paths, work out rates, keep routes or load congestion controls; start tppd");
	tpp_empty_program(&program, app_id);
	if (tpp_rule_add(session(), &rule, &id, &err))
		return cli_fail("%s", err.message);
	if (!tpp_port_list(session(), is_ingress, &action, NULL))
		cli_warn(
			"the rule does nothing until a port has the role host%s; see 'tpp port list'",
			action == TPP_ACTION_ROUTE ? " or edge" : "");
	session_warn_conflicts(id);
	out_uint("id", id);
	return EXIT_SUCCESS;
}

int action_add(enum tpp_action action, const char *app,
	       int (*choose_app)(const char **app))
{
	return add(action, "", app, choose_app);
}

int action_add_cc(const char *source)
{
	return add(TPP_ACTION_CC, source, NULL, NULL);
}

static int is_rule(const struct tpp_rule_info *rule, void *arg)
{
	const struct tpp_rule_info *wanted = arg;

	return rule->id == wanted->id && rule->action == wanted->action;
}

int action_del(enum tpp_action action, const char *id)
{
	struct tpp_rule_info rule = { .action = action };
	struct tpp_error err;
	int found;

	if (parse_uint("ID", id, 0, UINT32_MAX, &rule.id))
		return EXIT_MISUSE;
	found = tpp_rule_list(session(), is_rule, &rule, &err);
	if (!found)
		return cli_fail("there is no such rule %u; see 'tpp %s list'",
				rule.id, tpp_action_name(action));
	out_uint("id", rule.id);
	out_json_only();
	return out_status(found < 0 ? found :
				      tpp_rule_del(session(), rule.id, &err),
			  &err);
}

void action_show_tuning(const char *key, const struct tpp_rule_info *rule)
{
	const struct tpp_parameter *table = tpp_tuning_table(rule->action);
	char value[TPP_PARAMETER_TEXT_LEN], *line = cli_format("%s", "");

	out_object("tuning");
	out_json_only();
	parameters_show(table, &rule->tuning);
	out_close();
	if (rule->flags & TPP_RULE_F_LEASE) {
		out_format(key, "%s, leased by a program",
			   tpp_action_name(rule->action));
		out_text_only();
		free(line);
		return;
	}
	for (const struct tpp_parameter *p = table; p->name; p++) {
		char *before = line;

		if (!tpp_tuning_applies(&rule->tuning, rule->action, p))
			continue;
		line = cli_format(
			"%s --%s %s", before, p->name,
			tpp_parameter_format(p, &rule->tuning, value));
		free(before);
	}
	out_format(key, "%s%s%s%.*s", tpp_action_name(rule->action), line,
		   *rule->cc ? " " : "", TPP_CC_NAME_LEN,
		   rule->cc_status.title);
	out_text_only();
	free(line);
}

static void show_cc(const struct tpp_rule_info *rule)
{
	const struct tpp_cc_status *status = &rule->cc_status;

	out_format("name", "%.*s", TPP_CC_NAME_LEN, status->title);
	out_format("kernel_name", "%.*s", TPP_CC_NAME_LEN, status->name);
	out_string("source", rule->cc);
	out_json_only();
	out_uint("connections", status->connections);
	out_uint("refused", status->refused);
	out_uint("stamped", rule->stamped);
	out_uint("results", status->results);
}

static int show_rule(const struct tpp_rule_info *rule, void *action)
{
	char text[TPP_FILTER_TEXT_LEN];

	if (rule->action != *(enum tpp_action *)action)
		return 0;
	out_object(NULL);
	out_uint("id", rule->id);
	out_uint("priority", rule->priority);
	out_string("filter", tpp_filter_format(&rule->match, text));
	if (!*text)
		out_as("all");
	if (rule->action == TPP_ACTION_CC)
		show_cc(rule);
	else
		action_show_tuning("does", rule);
	out_close();
	return 0;
}

int action_show_rules(enum tpp_action action)
{
	struct tpp_error err;

	out_array("rules");
	out_as("No rules; 'tpp %s add' makes one.", tpp_action_name(action));
	return out_end_list(tpp_rule_list(session(), show_rule, &action, &err),
			    &err);
}

void action_show_link(const char *key, uint32_t link)
{
	if (!link) {
		out_null(key);
		return;
	}
	out_format(key, "%u:%u", link >> 16, link & UINT16_MAX);
	out_as("%s", names_link(link).text);
}

void action_show_link_name(const char *key, uint32_t link)
{
	out_string(key, tpp_names_switch(names(), link >> 16) ?
				names_link(link).text :
				NULL);
	out_json_only();
}

static int want_links(const struct tpp_path_info *path, void *arg)
{
	(void)arg;
	for (size_t i = 0; i < path->link_count; i++)
		tpp_names_want(names(), path->links[i] >> 16,
			       path->links[i] & UINT16_MAX, path->dst, 0);
	return 0;
}

void action_want_names(void)
{
	/* A list is often asked for in a loop, and must not disturb what it shows. */
	tpp_names_stop_surveys(names());
	tpp_path_list(session(), want_links, NULL, NULL);
	names_wait();
}

/* These flows start here, as one whose result is echoed does. */
static const struct tpp_process_info *
sender_of(const struct tpp_flow_info *flow)
{
	struct tpp_record record = { .time = tpp_now_ns(),
				     .kind = TPP_RECORD_ECHO,
				     .sport = flow->sport,
				     .dport = flow->dport,
				     .proto = flow->proto };

	memcpy(record.src, flow->src, sizeof(record.src));
	memcpy(record.dst, flow->dst, sizeof(record.dst));
	process_prepare();
	return process_of(&record);
}

static int show_flow(const struct tpp_flow_info *flow, void *action)
{
	const uint32_t rules[] = { [TPP_ACTION_RATE] = flow->rate_rule,
				   [TPP_ACTION_BALANCE] = flow->balance_rule,
				   [TPP_ACTION_ROUTE] = flow->route_rule };
	uint32_t rule = rules[*(enum tpp_action *)action];

	if (!rule)
		return 0;
	out_object(NULL);
	out_uint("rule", rule);
	out_string("proto", tpp_protocol_name(flow->proto));
	show_ip("src", flow->src);
	out_uint("sport", flow->sport);
	show_ip("dst", flow->dst);
	out_uint("dport", flow->dport);
	out_uint("bytes", flow->bytes);
	if (flow->route_rule) {
		out_array("ports");
		for (unsigned int i = 0; i < flow->ports.count; i++)
			out_uint(NULL, flow->ports.port[i]);
		out_close();
	} else {
		if (flow->rate)
			out_rate("rate", flow->rate);
		else
			out_null("rate");
		action_show_link("bottleneck", flow->bottleneck);
		action_show_link_name("bottleneck_name", flow->bottleneck);
		out_nonzero("path", flow->path);
		out_nonzero("tag", flow->tag);
	}
	out_uint("moves", flow->moves);
	show_process("process", sender_of(flow));
	out_close();
	return 0;
}

int action_show_flows(enum tpp_action action)
{
	struct tpp_error err;

	out_list("flows", "No such flow has sent in the last second.");
	return out_end_list(tpp_flow_list(session(), show_flow, &action, &err),
			    &err);
}
