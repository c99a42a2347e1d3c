// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"
#include "save.h"

static int refuse(const char *path)
{
	return cli_fail("cannot write %s: %m", path);
}

int save_check(const char *path)
{
	struct stat st;
	bool exists = !stat(path, &st);

	errno = *path ? EISDIR : ENOENT;
	if (!*path || (exists && S_ISDIR(st.st_mode)) ||
	    access(exists ? path : dirname(strdupa(path)), W_OK))
		return refuse(path);
	return 0;
}

int save_file(const char *path, void (*fill)(FILE *to, void *arg), void *arg)
{
	struct stat st;
	/* Renaming over a link or a device would replace it. */
	bool in_place = !lstat(path, &st) && !S_ISREG(st.st_mode);
	char *draft = cli_format("%s.%d~", path, getpid());
	FILE *file = in_place ? fopen(path, "we") : fopen(draft, "wxe");
	bool failed = !file;
	int status;

	if (file) {
		fill(file, arg);
		failed = ferror(file);
		failed |= fclose(file) != 0;
	}
	if (!failed && !in_place)
		failed = rename(draft, path);
	status = failed ? refuse(path) : 0;
	if (failed && file && !in_place)
		unlink(draft);
	free(draft);
	return status;
}
