// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <fcntl.h>
#include <linux/magic.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "cgroup.h"

#define MOUNT "/sys/fs/cgroup"
#define HYBRID_MOUNT MOUNT "/unified"
/* Linux shows this setting in its first network namespace only. */
#define FIRST_NETNS_MARK "/proc/sys/net/core/netdev_max_backlog"

static bool is_path(const struct cgroup_setting *setting)
{
	return setting->path[0] == '/';
}

int cgroup_setting_read(struct doc *doc, const yaml_node_t *node,
			const struct doc_key *key, void *field)
{
	struct cgroup_setting *setting = field;
	int ret = doc_string(doc, node, key, setting->path);

	setting->line = node->start_mark.line + 1;
	setting->column = node->start_mark.column + 1;
	if (!ret && !is_path(setting) && strcasecmp(setting->path, "none") != 0)
		return doc_fail(doc, node,
				"cgroup: give a whole path, such as " MOUNT
				", or none");
	return ret;
}

/* Returns a descriptor, or a negative errno. */
static int open_cgroup(const char *path, struct tpp_error *err)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int code = errno;
	struct statfs fs;

	if (fd < 0)
		return tpp_fail(err, -code, "cannot open %s: %m", path);
	if (!fstatfs(fd, &fs) && fs.f_type == CGROUP2_SUPER_MAGIC)
		return fd;
	close(fd);
	return tpp_fail(
		err, -EINVAL,
		"%s is no cgroup of version 2; 'findmnt -t cgroup2' shows where those are",
		path);
}

static int blame(const struct cgroup_setting *setting, int code,
		 const struct tpp_error *why, struct tpp_error *err)
{
	return tpp_fail_at(err, code, setting->line, setting->column,
			   "cgroup: %s", why->message);
}

int cgroup_setting_resolve(struct cgroup_setting *setting,
			   struct tpp_error *err)
{
	struct tpp_error why;
	int fd;

	setting->from_file = true;
	if (!is_path(setting))
		return 0;
	fd = open_cgroup(setting->path, &why);
	if (fd < 0)
		return blame(setting, fd, &why, err);
	close(fd);
	return 0;
}

/* A sandbox, systemd's among them, may hide the first process's namespace. */
static bool serves_the_machine(void)
{
	struct stat first, own;

	if (stat("/proc/1/ns/net", &first) || stat("/proc/self/ns/net", &own))
		return !access(FIRST_NETNS_MARK, F_OK);
	return first.st_ino == own.st_ino;
}

static int open_default(struct tpp_error *err)
{
	int fd;

	if (!serves_the_machine())
		return tpp_fail(err, -ENOENT,
				"this network namespace is not the machine's");
	fd = open_cgroup(MOUNT, err);
	if (fd < 0)
		fd = open_cgroup(HYBRID_MOUNT, err);
	if (fd < 0)
		return tpp_fail(err, fd,
				"cgroup2 is mounted neither at " MOUNT
				" nor at " HYBRID_MOUNT);
	return fd;
}

/* Closes `fd`, which is -1 for none. */
static int attach(struct cgroup *cgroup, struct datapath *dp, int fd,
		  struct tpp_error *err)
{
	struct stat st = { 0 };
	int ret = 0;

	if (fd >= 0 && fstat(fd, &st))
		ret = tpp_fail(err, -EIO, "cannot read the cgroup: %m");
	/* By inode, since a cgroup that was made again has lost its programs. */
	if (!ret && st.st_ino != cgroup->id)
		ret = dp->ops->cgroup_set(dp, fd, err);
	if (!ret)
		cgroup->id = st.st_ino;
	if (fd >= 0)
		close(fd);
	return ret;
}

/* Nobody asked for this one, so tppd does without it if it must. */
static int attach_default(struct cgroup *cgroup, struct datapath *dp,
			  struct tpp_error *err)
{
	struct tpp_error why;
	int fd = open_default(&why);

	if (fd >= 0 && !attach(cgroup, dp, fd, &why)) {
		cgroup->explained = false;
		return 0;
	}
	if (!cgroup->explained)
		say("no cgroup, so TCP will take the UDP wrapper: %s; name one with 'cgroup' in the configuration",
		    why.message);
	cgroup->explained = true;
	return attach(cgroup, dp, -1, err);
}

int cgroup_configure(struct cgroup *cgroup, struct datapath *dp,
		     const struct cgroup_setting *setting,
		     struct tpp_error *err)
{
	struct tpp_error why;
	int ret;

	cgroup->setting = *setting;
	if (!dp->ops->cgroup_set)
		return 0;
	if (!setting->path[0])
		return attach_default(cgroup, dp, err);
	cgroup->explained = false;
	if (!is_path(setting))
		return attach(cgroup, dp, -1, err);
	ret = open_cgroup(setting->path, &why);
	if (ret >= 0)
		ret = attach(cgroup, dp, ret, &why);
	return ret ? blame(setting, ret, &why, err) : 0;
}

int cgroup_open_set(const struct cgroup *cgroup, struct tpp_error *err)
{
	if (is_path(&cgroup->setting))
		return open_cgroup(cgroup->setting.path, err);
	return cgroup->setting.path[0] ?
		       tpp_fail(err, -ENOENT, "it is set to none") :
		       open_default(err);
}

enum tpp_cgroup_state cgroup_state(const struct cgroup *cgroup,
				   const struct datapath *dp)
{
	if (!dp->ops->cgroup_set)
		return TPP_CGROUP_UNUSED;
	return cgroup->id ? TPP_CGROUP_ATTACHED : TPP_CGROUP_MISSING;
}
