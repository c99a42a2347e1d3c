// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp app: applications and their grants. */
#include <stdio.h>
#include <string.h>

#include "cli.h"
#include "session.h"

static struct tpp_app_info wanted = { .size = sizeof(wanted) };
static unsigned int id;
static unsigned int read_access = TPP_ACCESS_READ;
static unsigned int write_access = TPP_ACCESS_WRITE;

static int opt_grant(const struct option_spec *spec, const char *text)
{
	const unsigned int *access = spec->target;
	char *copy = cli_format("%s", text), *rest = copy, *range;
	struct tpp_error err;
	int status = 0;

	while (!status && (range = strsep(&rest, ",")))
		if (tpp_grants_parse(range + strspn(range, " "), *access,
				     wanted.grants, &wanted.grant_count, &err))
			status =
				cli_misuse("--%s: %s", spec->name, err.message);
	free(copy);
	return status;
}

static const struct option_spec set_options[] = {
	OPT_UINT(
		"id", "N", &id, 1, UINT16_MAX,
		"the ID in its packets, the same on every box; needed for a new application"),
	{
		.name = "read",
		.value = "RANGE,...",
		.help = "addresses it may read; may be repeated",
		.parse = opt_grant,
		.target = &read_access,
		.repeatable = true,
	},
	{
		.name = "write",
		.value = "RANGE,...",
		.help = "addresses it may write; may be repeated",
		.parse = opt_grant,
		.target = &write_access,
		.repeatable = true,
	},
	OPT_END
};

static int adopt_id(const struct tpp_app_info *app, void *arg)
{
	(void)arg;
	if (!strcmp(app->name, wanted.name))
		id = app->id;
	return 0;
}

static int app_set(int argc, char **argv)
{
	struct tpp_error err;

	(void)argc;
	if (strlen(argv[0]) >= sizeof(wanted.name))
		return cli_misuse("the name is too long; the limit is %d bytes",
				  TPP_NAME_LEN - 1);
	snprintf(wanted.name, sizeof(wanted.name), "%s", argv[0]);
	if (!id && tpp_app_list(session(), adopt_id, NULL, &err))
		return cli_fail("%s", err.message);
	if (!id)
		return cli_misuse("application '%s' is new; give it an --id",
				  wanted.name);
	wanted.id = id;
	return session_status(tpp_app_set(session(), &wanted, &err), &err);
}

static int app_del(int argc, char **argv)
{
	struct tpp_client *client = session();
	int status = session_app_id(argv[0], &id);
	struct tpp_error err;

	(void)argc;
	if (status)
		return status;
	return session_status(tpp_app_del(client, id, &err), &err);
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

static int show_app(const struct tpp_app_info *app, void *arg)
{
	(void)arg;
	out_object(NULL);
	out_uint("id", app->id);
	out_string("name", app->name);
	show_grants("write", app, TPP_ACCESS_WRITE);
	show_grants("read", app, TPP_ACCESS_READ);
	out_close();
	return 0;
}

static int app_list(int argc, char **argv)
{
	struct tpp_error err;
	int result;

	(void)argc;
	(void)argv;
	out_array("apps");
	out_as("Only the built-in application, 0, which reads and never writes.");
	result = tpp_app_list(session(), show_app, NULL, &err);
	out_close();
	return session_status(result, &err);
}

COMMAND(app_set) = {
	.name = "app set",
	.operands = "NAME",
	.summary = "create an application, or replace its grants",
	.help = "A RANGE is an address, FIRST..LAST, or 'standard' for all but the registers.",
	.options = set_options,
	.min_operands = 1,
	.max_operands = 1,
	.run = app_set,
};

COMMAND(app_del) = {
	.name = "app del",
	.operands = "NAME",
	.summary = "remove an application that no rule uses",
	.min_operands = 1,
	.max_operands = 1,
	.run = app_del,
};

COMMAND(app_list) = {
	.name = "app list",
	.summary = "show the applications and their grants",
	.flags = CMD_JSON,
	.run = app_list,
};
