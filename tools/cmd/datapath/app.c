// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp app: applications, their grants and their policies. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/members.h"
#include "cli/session.h"

/* What the options say. */
static struct tpp_policy_info given;
static unsigned int id;
static unsigned int max_priority;

static int add_grant(const struct option_spec *spec, const char *range)
{
	struct tpp_error err;

	if (tpp_grants_parse(range,
			     strcmp(spec->name, "read") ? TPP_ACCESS_WRITE :
							  TPP_ACCESS_READ,
			     given.app.grants, &given.app.grant_count, &err))
		return cli_misuse("--%s: %s", spec->name, err.message);
	return 0;
}

static int add_member(const struct option_spec *spec, const char *name)
{
	bool is_group = !strcmp(spec->name, "groups");
	size_t *count = is_group ? &given.group_count : &given.user_count;

	if (*count == TPP_MAX_MEMBERS)
		return cli_misuse("too many %s; the limit is %d", spec->name,
				  TPP_MAX_MEMBERS);
	return member_parse(name, is_group,
			    (is_group ? given.groups : given.users) +
				    (*count)++);
}

static int opt_grants(const struct option_spec *spec, const char *text)
{
	return *text ? opt_each(spec, text, add_grant) : 0;
}

static int opt_members(const struct option_spec *spec, const char *text)
{
	return *text ? opt_each(spec, text, add_member) : 0;
}

static int opt_traffic(const struct option_spec *spec, const char *text)
{
	if (given.traffic_count == TPP_MAX_TRAFFIC ||
	    strlen(text) >= TPP_TRAFFIC_LEN)
		return cli_misuse("--%s takes at most %d filters of %d bytes",
				  spec->name, TPP_MAX_TRAFFIC,
				  TPP_TRAFFIC_LEN - 1);
	if (*text)
		snprintf(given.traffic[given.traffic_count++], TPP_TRAFFIC_LEN,
			 "%s", text);
	return 0;
}

static int opt_app_id(const struct option_spec *spec, const char *text)
{
	struct tpp_error err;

	if (tpp_number_parse(text, 1, UINT64_MAX, &given.app_id, &err))
		return cli_misuse("--%s: %s", spec->name, err.message);
	return 0;
}

/* clang-format off */
#define OPT_LIST(name_, value_, parse_, help_) \
	{ .name = (name_), .value = (value_), .parse = (parse_), \
	  .help = help_ "; may be repeated", .repeatable = true }
/* clang-format on */

static const struct option_spec set_options[] = {
	OPT_UINT(
		"id", "N", &id, 1, UINT16_MAX,
		"the ID that its packets carry, which must be the same on every node; required for a new application"),
	OPT_LIST("read", "RANGE,...", opt_grants, "addresses it may read"),
	OPT_LIST("write", "RANGE,...", opt_grants, "addresses it may write"),
	OPT_CUSTOM("app-id", "N", opt_app_id, NULL,
		   "its 64-bit ID (default: the one in its packets)"),
	OPT_LIST("users", "USER,...", opt_members,
		 "users who may use this application"),
	OPT_LIST("groups", "GROUP,...", opt_members,
		 "groups whose members may use it"),
	OPT_LIST("traffic", "F", opt_traffic,
		 "the traffic that its rules may match, as a filter or 'all'"),
	OPT_UINT("max-priority", "P", &max_priority, 0, TPP_MAX_PRIORITY,
		 "the highest priority that its rules may have"),
	OPT_END
};

static bool needs_agent(void)
{
	return opt_given("app-id") || opt_given("users") ||
	       opt_given("groups") || opt_given("traffic") ||
	       opt_given("max-priority");
}

struct visit {
	tpp_policy_fn fn;
	void *arg;
};

static int visit_app(const struct tpp_app_info *app, void *arg)
{
	const struct tpp_policy_info bare = { .app = *app };
	const struct visit *visit = arg;

	return visit->fn(&bare, visit->arg);
}

/* The module knows only grants, so there a policy has nothing else. */
static int each_policy(tpp_policy_fn fn, void *arg, struct tpp_error *err)
{
	struct visit visit = { fn, arg };

	return tpp_client_has_agent(session()) ?
		       tpp_policy_list(session(), fn, arg, err) :
		       tpp_app_list(session(), visit_app, &visit, err);
}

static int copy_namesake(const struct tpp_policy_info *policy, void *arg)
{
	struct tpp_policy_info *wanted = arg;

	if (strcmp(policy->app.name, wanted->app.name) != 0)
		return 0;
	*wanted = *policy;
	return 1;
}

#define TAKE(to, list, count)                                       \
	do {                                                        \
		memcpy((to)->list, given.list, sizeof(given.list)); \
		(to)->count = given.count;                          \
	} while (0)

static void apply_options(struct tpp_policy_info *wanted)
{
	if (id)
		wanted->app.id = id;
	if (opt_given("read") || opt_given("write"))
		TAKE(wanted, app.grants, app.grant_count);
	if (opt_given("app-id"))
		wanted->app_id = given.app_id;
	if (opt_given("users"))
		TAKE(wanted, users, user_count);
	if (opt_given("groups"))
		TAKE(wanted, groups, group_count);
	if (opt_given("traffic"))
		TAKE(wanted, traffic, traffic_count);
	if (opt_given("max-priority"))
		wanted->max_priority = max_priority;
	wanted->size = sizeof(*wanted);
	wanted->app.size = sizeof(wanted->app);
}

static int app_set(char **argv)
{
	struct tpp_policy_info wanted = { .max_priority = TPP_NO_MAX_PRIORITY };
	struct tpp_error err;
	int found;

	if (strlen(argv[0]) >= sizeof(wanted.app.name))
		return cli_misuse("the name is too long; the limit is %d bytes",
				  TPP_NAME_LEN - 1);
	snprintf(wanted.app.name, sizeof(wanted.app.name), "%s", argv[0]);
	found = each_policy(copy_namesake, &wanted, &err);
	if (found < 0)
		return cli_fail("%s", err.message);
	if (needs_agent() && !tpp_client_has_agent(session()))
		return cli_fail(
			"the module keeps only grants; start tppd for the rest of a policy");
	if (!found && !id)
		return cli_misuse("application '%s' is new; give it an --id",
				  wanted.app.name);
	apply_options(&wanted);
	return out_status(tpp_client_has_agent(session()) ?
				  tpp_policy_set(session(), &wanted, &err) :
				  tpp_app_set(session(), &wanted.app, &err),
			  &err);
}

static int app_del(char **argv)
{
	struct tpp_client *client = session();
	int status = session_app_id(argv[0], &id);
	struct tpp_error err;

	if (status)
		return status;
	return out_status(tpp_app_del(client, id, &err), &err);
}

static void show_grants(const char *key, const struct tpp_app_info *app,
			unsigned int access)
{
	char range[TPP_RANGE_TEXT_LEN];

	out_array(key);
	for (size_t i = 0; i < app->grant_count; i++)
		if (app->grants[i].access & access)
			out_string(NULL,
				   tpp_grant_format(&app->grants[i], range));
	out_close();
}

static void show_members(const char *key, bool is_group, const uint32_t *ids,
			 size_t count)
{
	out_array(key);
	for (size_t i = 0; i < count; i++)
		member_show(NULL, is_group, ids[i]);
	out_close();
}

static void show_policy(const struct tpp_policy_info *policy)
{
	static const char *const sources[] = {
		[TPP_POLICY_FILE] = "file",
		[TPP_POLICY_CLIENT] = "client",
		[TPP_POLICY_CLUSTER] = "cluster",
	};

	out_string("source", policy->source < ARRAY_SIZE(sources) ?
				     sources[policy->source] :
				     NULL);
	show_members("users", false, policy->users, policy->user_count);
	show_members("groups", true, policy->groups, policy->group_count);
	out_array("traffic");
	for (size_t i = 0; i < policy->traffic_count; i++)
		out_format(NULL, "%.*s", TPP_TRAFFIC_LEN, policy->traffic[i]);
	out_close();
	out_uint_if("max_priority", policy->max_priority != TPP_NO_MAX_PRIORITY,
		    policy->max_priority);
}

/* The built-in application is put aside in `builtin`. */
static int show_app(const struct tpp_policy_info *policy, void *builtin)
{
	if (policy->app.id == TPP_APP_BUILTIN) {
		*(struct tpp_policy_info *)builtin = *policy;
		return 0;
	}
	out_object(NULL);
	out_uint("id", policy->app.id);
	out_string("name", policy->app.name);
	if (policy->source) {
		/* As text, since many readers of JSON keep only 53 bits. */
		out_format("app_id", "%#" PRIx64, policy->app_id);
		show_policy(policy);
	}
	show_grants("write", &policy->app, TPP_ACCESS_WRITE);
	show_grants("read", &policy->app, TPP_ACCESS_READ);
	out_close();
	return 0;
}

static int app_list(void)
{
	struct tpp_policy_info builtin = { 0 };
	struct tpp_error err;
	int result;

	out_list(
		"apps",
		"Only the built-in application, 0, which reads and never writes.");
	result = each_policy(show_app, &builtin, &err);
	out_close();
	if (builtin.source) {
		out_object(TPP_BUILTIN_NAME);
		show_policy(&builtin);
		out_close();
	}
	return out_status(result, &err);
}

COMMAND(app_set) = {
	.name = "app set",
	.operands = "NAME",
	.summary = "create an application, or change what it may do",
	.help = "An application is a named set of access rights, which programs use through\n"
		"--app. A RANGE is one address of 'tpp map', FIRST..LAST, or 'standard' for\n"
		"every address but the registers. For example:\n"
		"\n"
		"  tpp app set mine --id 7 --read standard --write Link:AppSpecific_0\n"
		"\n"
		"Settings that you leave out stay as they are, except that giving --read or\n"
		"--write replaces all the earlier grants. An empty value empties a list. Use\n"
		"the NAME 'builtin' to say who may run 'tpp trace'.",
	.options = set_options,
	.flags = CMD_NO_JSON,
	.run_with = app_set,
};

COMMAND(app_del) = {
	.name = "app del",
	.operands = "NAME",
	.summary = "remove an application",
	.help = "An application cannot be removed while one of root's rules uses it.",
	.flags = CMD_NO_JSON,
	.run_with = app_del,
};

COMMAND(app_list) = {
	.name = "app list",
	.summary =
		"list the applications, who may use them and what they may access",
	.run = app_list,
};
