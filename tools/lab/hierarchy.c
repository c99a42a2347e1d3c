// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <fcntl.h>
#include <linux/magic.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "cli/cli.h"
#include "hierarchy.h"

const char *hierarchy_mounted(void)
{
	static const char *const folders[] = { "/sys/fs/cgroup",
					       "/sys/fs/cgroup/unified" };
	struct statfs fs;

	for (size_t i = 0; i < ARRAY_SIZE(folders); i++)
		if (!statfs(folders[i], &fs) &&
		    fs.f_type == CGROUP2_SUPER_MAGIC)
			return folders[i];
	return NULL;
}

static struct label own_mount(const char *name)
{
	return label_format("%s/hierarchy", lab_dir(name).text);
}

/* Every mount of cgroup2 shows the same. Release with free(). */
static char *read_options(void)
{
	FILE *mounts = fopen("/proc/self/mountinfo", "re");
	char *line = NULL, *options = NULL;
	size_t size = 0;

	if (!mounts)
		return NULL;
	while (!options && getline(&line, &size, mounts) > 0) {
		line[strcspn(line, "\n")] = '\0';
		if (strstr(line, " - cgroup2 "))
			options = cli_format("%s", strrchr(line, ' ') + 1);
	}
	free(line);
	fclose(mounts);
	return options;
}

/*
 * A new mount sets the options of the whole machine's hierarchy, which may only
 * be hidden from us. One made in a cgroup namespace does not, but shows them.
 */
static char *learn_options(const char *path)
{
	int home = open("/proc/self/ns/cgroup", O_RDONLY | O_CLOEXEC);
	char *options = NULL;

	if (home < 0)
		return NULL;
	if (!unshare(CLONE_NEWCGROUP)) {
		bool mounted = !mount("cgroup2", path, "cgroup2", 0, NULL);

		if (!setns(home, CLONE_NEWCGROUP) && mounted)
			options = read_options();
		if (mounted)
			umount2(path, MNT_DETACH);
	}
	close(home);
	return options;
}

struct label hierarchy_obtain(const char *name)
{
	const char *mounted = hierarchy_mounted();
	struct label path = own_mount(name);
	char *options;

	if (mounted)
		return label_format("%s", mounted);
	hierarchy_release(name);
	options = mkdir(path.text, 0700) ? NULL : learn_options(path.text);
	if (!options || mount("cgroup2", path.text, "cgroup2", 0, options))
		path.text[0] = '\0';
	free(options);
	return path;
}

void hierarchy_release(const char *name)
{
	struct label path = own_mount(name);

	umount2(path.text, MNT_DETACH);
	rmdir(path.text);
}
