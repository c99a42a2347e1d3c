// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp reserve: guarantees of bandwidth and delay across a cluster. */
#include <stdio.h>
#include <string.h>

#include <tpp/client.h>
#include <tpp/units.h>

#include "ask.h"
#include "cli/external.h"
#include "plan/admission/claim.h"

static const char *app;
static json_t *request;

static int put(const struct option_spec *spec, json_t *value)
{
	request = request ?: cli_check_alloc(json_object());
	if (json_object_set_new(request, spec->name, value))
		return cli_misuse("--%s is not UTF-8 text", spec->name);
	return 0;
}

/* The controller judges these too, but misuse should need no controller. */
static int opt_term(const struct option_spec *spec, const char *text)
{
	json_t *alone = json_pack("{so}", spec->name, lenient_string(text));
	struct tpp_error err;
	struct claim claim;
	int ret = claim_read_terms(&claim, alone, false, &err);

	json_decref(alone);
	if (ret)
		return cli_misuse("--%s", err.message);
	return put(spec, json_string(text));
}

static int opt_filter(const struct option_spec *spec, const char *text)
{
	struct tpp_match match;
	struct tpp_error err;

	if (tpp_filter_parse(text, &match, &err))
		return cli_misuse("--filter: %s", err.message);
	return put(spec, *text ? json_string(text) : json_null());
}

static int opt_ipv6(const struct option_spec *spec, const char *text)
{
	(void)text;
	return put(spec, json_true());
}

#define TERM(name, value, help) OPT_CUSTOM(name, value, opt_term, NULL, help)
static const struct option_spec term_options[] = {
	TERM("from", "NODE",
	     "the sending host, or NODE:PORT for a guest behind an edge port"),
	TERM("to", "NODE", "the receiving host or guest"),
	TERM("rate", "R",
	     "the rate to guarantee, counting whole Ethernet frames"),
	TERM("delay", "T",
	     "the longest that a packet may take, including the links' delays"),
	OPT_CUSTOM(
		"filter", "F", opt_filter, NULL,
		"reserve only the packets that match this filter (default all)"),
	TERM("qos", "N",
	     "the level, 0 to 7; a flow may move lower levels to other paths (default 0)"),
	TERM("packet", "SIZE",
	     "the flow's largest IP packet; not needed for TCP (default the sender's MTU)"),
	TERM("burst", "SIZE",
	     "how much the flow may send at once (default two frames, or 250us at the peak rate)"),
	TERM("peak", "R",
	     "a higher rate that the flow may reach at times (default the same as --rate)"),
	TERM("peaks", "N",
	     "how many flows of one queue may be above their rate at once (default all)"),
	TERM("bound", "fixed|worst|mean",
	     "how --delay is kept: fixed uses deadline classes and admits the most, worst uses time slots, and mean keeps it only on average (default worst)"),
	{ "ipv6", '6', .help = "use the hosts' IPv6 addresses",
	  .parse = opt_ipv6 },
	OPT_INCLUDE(cluster_options),
	OPT_END
};

static const struct option_spec add_options[] = {
	OPT_STRING("app", "NAME", &app,
		   "the application that owns the reservation (default NAME)"),
	OPT_INCLUDE(term_options), OPT_END
};

static char *route_of(const json_t *reservation)
{
	char *route = NULL;
	json_t *node;
	size_t i;

	json_array_foreach(json_object_get(reservation, "nodes"), i, node) {
		char *longer = cli_format("%s%s%s", route ?: "", i ? " " : "",
					  json_string_value(node) ?: "?");

		free(route);
		route = longer;
	}
	return route;
}

static void out_members(const json_t *object)
{
	const char *key;
	json_t *value;

	json_object_foreach((json_t *)object, key, value)
		if (strcmp(key, "request"))
			out_value(key, value);
}

static void warn_of_unknown_delays(const char *name, const json_t *reservation)
{
	const json_t *links = json_object_get(reservation, "unknown_delays");
	const json_t *first = json_array_get(links, 0);

	if (first)
		cli_warn(
			"the bound of '%s' leaves out the delay of %zu of its links, first that from %s to %s; give a port of each link a 'delay' in tppd's configuration, even if it is 0s",
			name, json_array_size(links),
			json_string_value(json_array_get(first, 0)) ?: "?",
			json_string_value(json_array_get(first, 1)) ?: "?");
}

static void show_answer(const char *name, const json_t *reservation)
{
	char rate[TPP_TEXT_LEN], bound[TPP_TEXT_LEN], *route;

	if (out_json) {
		out_object("reservation");
		out_members(reservation);
		out_close();
		return;
	}
	route = route_of(reservation);
	if (route)
		printf("%s has %s by %s, within %s%s\n", name,
		       tpp_rate_format(member_number(reservation, "rate"),
				       rate),
		       route,
		       tpp_time_format(member_number(reservation, "bound_ns"),
				       bound),
		       json_is_true(json_object_get(reservation, "mean")) ?
			       " on average" :
			       "");
	free(route);
}

/* The subject names the application, so that the broker can tell who may ask. */
static int order(const char *verb, const char *name, const char *done,
		 const char *idle)
{
	char *text = cli_check_alloc(json_dumps(
		json_pack("{ss so?}", "name", name, "request", request), 0));
	const json_t *reservation;
	json_t *reply;
	int status = cluster_ask(verb, app, text, strlen(text), &reply);

	free(text);
	if (status)
		return status;
	reservation = json_object_get(reply, "reservation");
	if (json_object_get(reservation, "why"))
		return cli_fail("'%s' is stored, but does not fit now: %s",
				name, member_text(reservation, "why"));
	if (reservation)
		show_answer(name, reservation);
	warn_of_unknown_delays(name, reservation);
	return cluster_roll_out(RESERVATION_PROBLEM, name, reply, done, idle);
}

static int add(char **argv)
{
	static const char *const needed[] = { "from", "to", "rate", "delay" };

	app = app ?: argv[0];
	if (cluster_name_misuse(argv[0], TPP_NAME_LEN) ||
	    cluster_name_misuse(app, TPP_NAME_LEN))
		return EXIT_MISUSE;
	for (size_t i = 0; i < ARRAY_SIZE(needed); i++)
		if (!opt_given(needed[i]))
			return cli_misuse(
				"--%s is missing: give --from, --to, --rate and --delay",
				needed[i]);
	return order("reserve", argv[0], "is reserved", "is unchanged");
}

static int find_app(const char *name)
{
	const json_t *known;
	json_t *reply;

	if (cluster_name_misuse(name, TPP_NAME_LEN))
		return EXIT_MISUSE;
	if (cluster_ask("show", "reservations", "", 0, &reply))
		return EXIT_FAILURE;
	known = json_object_get(json_object_get(reply, REGISTRY_RESERVATIONS),
				name);
	app = known ? member_text(known, "app") : name;
	return 0;
}

static int change(char **argv)
{
	if (!request)
		return cli_misuse("say what to change, such as --rate 20mbit");
	return find_app(argv[0]) ?:
		       order("change", argv[0], "is changed", "is unchanged");
}

static int release(char **argv)
{
	return find_app(argv[0]) ?:
				   order("release", argv[0], "is released",
					 "was not reserved");
}

static void tabulate(const json_t *reservation)
{
	uint64_t bound = member_number(reservation, "bound_ns");
	char text[TPP_TEXT_LEN], *route = route_of(reservation);

	out_string("app", member_text(reservation, "app"));
	out_uint("qos", member_number(reservation, "qos"));
	out_string("rate",
		   tpp_rate_format(member_number(reservation, "rate"), text));
	out_string(
		"delay",
		tpp_time_format(member_number(reservation, "delay_ns"), text));
	out_string("bound", route ? tpp_time_format(bound, text) : NULL);
	out_string("state", member_text(reservation, "state"));
	out_string("filter", member_text(reservation, "filter"));
	out_string("route", route ?: member_text(reservation, "why"));
	free(route);
}

static int list(void)
{
	json_t *reply, *reservation;
	const char *name;

	if (cluster_ask("show", "reservations", "", 0, &reply))
		return EXIT_FAILURE;
	out_list("reservations", "no reservations");
	json_object_foreach(json_object_get(reply, REGISTRY_RESERVATIONS), name,
			    reservation) {
		out_object(NULL);
		out_string("name", name);
		(out_json ? out_members : tabulate)(reservation);
		out_close();
	}
	out_close();
	json_object_foreach(json_object_get(reply, REGISTRY_RESERVATIONS), name,
			    reservation)
		warn_of_unknown_delays(name, reservation);
	if (out_json)
		out_value("schedules",
			  json_object_get(reply, REGISTRY_SCHEDULES));
	return 0;
}

COMMAND(reserve_add) = {
	NAMED_RESERVE_ADD,
	.operands = "NAME",
	.help = "Prints the flow's route and its longest delay, or why it is refused. For example:\n"
		"  echo '{name: video, write: PacketMetadata:OutputPort}' | tpp cluster set -\n"
		"  tpp reserve add video --from h1 --to h2 --filter '-p tcp --dport 554' \\\n"
		"      --rate 20mbit --delay 20ms --bound fixed",
	.options = add_options,
	.run_with = add,
};

COMMAND(reserve_change) = {
	NAMED_RESERVE_CHANGE,
	.operands = "NAME",
	.help = "Options that you leave out keep their values. If the change does not fit,\nthe reservation stays as it was.",
	.options = term_options,
	.run_with = change,
};

COMMAND(reserve_release) = {
	NAMED_RESERVE_RELEASE,
	.operands = "NAME",
	.options = cluster_options,
	.run_with = release,
};

COMMAND(reserve_list) = {
	NAMED_RESERVE_LIST,
	.options = cluster_options,
	.run = list,
};
