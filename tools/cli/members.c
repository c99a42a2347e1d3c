// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Looks users and groups up. */
#include <grp.h>
#include <pwd.h>

#include <tpp/units.h>

#include "cli.h"
#include "members.h"

int member_parse(const char *text, bool is_group, uint32_t *id)
{
	const struct group *group = is_group ? getgrnam(text) : NULL;
	const struct passwd *user = is_group ? NULL : getpwnam(text);
	uint64_t number;

	if (!tpp_number_parse(text, 0, UINT32_MAX - 1, &number, NULL))
		*id = number;
	else if (group || user)
		*id = group ? group->gr_gid : user->pw_uid;
	else
		return cli_misuse(
			"there is no %s '%s'; create it, or give its number",
			is_group ? "group" : "user", text);
	return 0;
}

void member_show(const char *key, bool is_group, uint32_t id)
{
	/* A long list of rules has few owners, and a lookup reads a file. */
	static char *last_name;
	static int64_t last = -1;
	int64_t wanted = (int64_t)id << 1 | is_group;

	out_uint(key, id);
	if (wanted != last) {
		const struct group *group = is_group ? getgrgid(id) : NULL;
		const struct passwd *user = is_group ? NULL : getpwuid(id);

		free(last_name);
		last_name = group || user ?
				    cli_format("%s", group ? group->gr_name :
							     user->pw_name) :
				    cli_format("%u", id);
		last = wanted;
	}
	out_as("%s", last_name);
}
