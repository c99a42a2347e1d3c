// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The cgroups are threaded. Moving a process waits for an RCU grace period,
 * while a thread that moves itself within one threaded domain waits for nothing.
 */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cgroups.h"
#include "cli/cli.h"
#include "hierarchy.h"
#include "process.h"

#define EMPTYING_MS 30000

static struct label bound_path(const char *name)
{
	return label_format("%s/cgroup", lab_dir(name).text);
}

static struct label real_path(const char *root, const char *name)
{
	return label_format("%s/tpp.%s", root, name);
}

static int write_in(const char *folder, const char *file, const char *text)
{
	return kernel_write(AT_FDCWD, label_format("%s/%s", folder, file).text,
			    text);
}

static int make_tree(const struct lab *lab, const char *root)
{
	struct label top = real_path(root, lab->name);
	struct label bound = bound_path(lab->name);
	bool is_true_root =
		access(label_format("%s/cgroup.type", root).text, F_OK);

	/*
	 * The true root's processes then share our domain. A container's root
	 * would itself be changed by a threaded child.
	 */
	if (mkdir(top.text, 0755) ||
	    (is_true_root && write_in(top.text, "cgroup.type", "threaded")))
		return -1;
	for_each_node(node, &lab->topology) {
		struct label path = label_format("%s/%s", top.text, node->name);

		if (mkdir(path.text, 0755) ||
		    write_in(path.text, "cgroup.type", "threaded"))
			return -1;
	}
	return mount(top.text, bound.text, "", MS_BIND, NULL);
}

int cgroups_create(const struct lab *lab)
{
	struct label bound = bound_path(lab->name), root;

	if (cgroups_remove(lab->name))
		return EXIT_FAILURE;
	/* First, since this is what tells that there may be some to remove. */
	if (mkdir(bound.text, 0755))
		return cli_fail("cannot create %s: %m", bound.text);
	root = hierarchy_obtain(lab->name);
	if (*root.text && !make_tree(lab, root.text)) {
		hierarchy_release(lab->name);
		return 0;
	}
	cli_warn(
		"cannot give the nodes cgroups: %m; on eBPF, TCP will take the UDP wrapper");
	return cgroups_remove(lab->name);
}

static void evict(const char *path, const char *root)
{
	FILE *threads =
		fopen(label_format("%s/cgroup.threads", path).text, "re");
	char line[32];

	if (!threads)
		return;
	/* One of another pid namespace shows as 0, which would mean ourselves. */
	while (fgets(line, sizeof(line), threads))
		if (line[0] != '0')
			write_in(root, "cgroup.procs", line);
	fclose(threads);
}

/*
 * The lab's processes have ended, but one may be in its last steps, and one that
 * left the lab's namespaces is not ours to end.
 */
static int remove_cgroup(const char *path, const char *root)
{
	uint64_t deadline = clock_ms() + EMPTYING_MS;

	while (rmdir(path) && errno != ENOENT) {
		if (errno != EBUSY || clock_ms() > deadline)
			return cli_fail(
				"cannot remove the cgroup %s: %m; empty it, and take the lab down again",
				path);
		evict(path, root);
		poll_pause();
	}
	return 0;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as a node's programs made it */
static int remove_tree(const char *path, const char *root)
{
	char *pattern = cli_format("%s/*/", path);
	glob_t below = { 0 };
	int status = 0;

	glob(pattern, GLOB_NOSORT, NULL, &below);
	for (size_t i = 0; i < below.gl_pathc && !status; i++)
		status = remove_tree(below.gl_pathv[i], root);
	globfree(&below);
	free(pattern);
	return status ?: remove_cgroup(path, root);
}

int cgroups_remove(const char *name)
{
	struct label bound = bound_path(name), root, top;
	const char *mounted = hierarchy_mounted();
	int status = 0;

	root = access(bound.text, F_OK) ? label_format("%s", mounted ?: "") :
					  hierarchy_obtain(name);
	top = real_path(root.text, name);
	if (*root.text && !access(top.text, F_OK))
		status = remove_tree(top.text, root.text);
	hierarchy_release(name);
	if (status)
		return status;
	umount2(bound.text, MNT_DETACH);
	if (rmdir(bound.text) && errno != ENOENT)
		return cli_fail("cannot remove %s: %m", bound.text);
	return 0;
}

struct label cgroup_path(const struct lab *lab, const struct node *node)
{
	struct label path = bound_path(lab->name);

	if (node)
		path = label_format("%s/%s", path.text, node->name);
	if (access(label_format("%s/cgroup.threads", path.text).text, F_OK))
		path.text[0] = '\0';
	return path;
}

int cgroup_open(const struct lab *lab, const struct node *node)
{
	return open(cgroup_path(lab, node).text, O_PATH | O_CLOEXEC);
}

static int open_present(const char *root)
{
	FILE *list = fopen("/proc/thread-self/cgroup", "re");
	char *line = NULL;
	size_t size = 0;
	int fd = -1;

	if (!list)
		return -1;
	while (fd < 0 && getline(&line, &size, list) > 0) {
		char *path;

		if (strncmp(line, "0::", 3) != 0)
			continue;
		line[strcspn(line, "\n")] = '\0';
		path = cli_format("%s%s", root, line + 3);
		fd = open(path, O_PATH | O_CLOEXEC);
		free(path);
	}
	free(line);
	fclose(list);
	return fd;
}

/* If ours is out of sight, the lab's top will do: no tppd attaches there. */
int cgroup_open_home(const struct lab *lab)
{
	int top = cgroup_open(lab, NULL), fd;
	const char *root = hierarchy_mounted();

	fd = top >= 0 && root ? open_present(root) : -1;
	if (fd < 0)
		return top;
	close(top);
	return fd;
}

int cgroup_move(int cgroup)
{
	if (cgroup < 0 || !kernel_write(cgroup, "cgroup.threads", "0"))
		return 0;
	return kernel_write(cgroup, "cgroup.procs", "0");
}

int cgroup_join(const struct lab *lab, const struct node *node)
{
	int fd = cgroup_open(lab, node), status = 0;

	if (fd < 0 && node->number && !access(bound_path(lab->name).text, F_OK))
		cli_warn(
			"the cgroup of %s is not mounted here, so its TCP will take the UDP wrapper; work where the lab was brought up",
			node->name);
	if (cgroup_move(fd))
		status = cli_fail("cannot join the cgroup of %s: %m",
				  node->name);
	if (fd >= 0)
		close(fd);
	return status;
}
