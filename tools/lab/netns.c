// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include <tpp_netlink.h>

#include "cgroups.h"
#include "cli/cli.h"
#include "netns.h"
#include "process.h"

#define NETNS_DIR "/run/netns"
#define OWN_NETNS "/proc/self/ns/net"
#define TERM_GRACE_MS 2000
#define KILL_GRACE_MS 30000

struct netns_set {
	size_t count;
	ino_t *inodes;
};

static struct label netns_path(const struct lab *lab, const struct node *node)
{
	return label_format(NETNS_DIR "/%s", lab_netns(lab, node).text);
}

static struct label hosts_path(const struct lab *lab)
{
	return label_format("%s/hosts", lab_dir(lab->name).text);
}

static struct label socket_path(ino_t netns)
{
	return label_format(TPP_SOCKET_FORMAT, (unsigned long long)netns);
}

int netns_open(const struct lab *lab, const struct node *node)
{
	struct label path =
		node ? netns_path(lab, node) : (struct label){ OWN_NETNS };

	return open(path.text, O_RDONLY | O_CLOEXEC);
}

int netns_open_named(const char *netns)
{
	return open(label_format(NETNS_DIR "/%s", netns).text,
		    O_RDONLY | O_CLOEXEC);
}

static int join(const struct lab *lab, const struct node *node)
{
	int fd = netns_open_named(lab_netns(lab, node).text);
	int status = 0;

	if (fd < 0 || setns(fd, CLONE_NEWNET))
		status = cli_fail(
			"cannot enter namespace %s: %m; take the lab down and bring it up again",
			lab_netns(lab, node).text);
	if (fd >= 0)
		close(fd);
	return status;
}

int netns_enter(const struct lab *lab, const struct node *node)
{
	if (join(lab, node) || cgroup_join(lab, node))
		return EXIT_FAILURE;
	if (unshare(CLONE_NEWUTS) ||
	    sethostname(node->name, strlen(node->name)))
		return cli_fail("cannot give %s its own host name: %m",
				node->name);
	if (unshare(CLONE_NEWNS) || mount("", "/", "", MS_SLAVE | MS_REC, NULL))
		return cli_fail("cannot give %s its own mounts: %m",
				node->name);

	/* Where /sys cannot be unmounted, the new one covers it. */
	umount2("/sys", MNT_DETACH);
	if (mount("sysfs", "/sys", "sysfs", 0, NULL) &&
	    mount("sysfs", "/sys", "sysfs", MS_RDONLY, NULL))
		return cli_fail("cannot mount /sys for %s: %m", node->name);
	if (mount(hosts_path(lab).text, "/etc/hosts", "", MS_BIND, NULL) &&
	    errno != ENOENT)
		return cli_fail("cannot mount /etc/hosts for %s: %m",
				node->name);
	return 0;
}

/* Switches are polled often, and open no connections here. */
static int call_in_cgroup(const struct lab *lab, const struct node *node,
			  netns_fn fn, void *arg)
{
	int home = node->is_host ? cgroup_open_home(lab) : -1, status;

	if (home < 0)
		return fn(node, arg);
	status = cgroup_join(lab, node) ?: fn(node, arg);
	if (cgroup_move(home))
		status = cli_fail("cannot leave the cgroup of %s: %m",
				  node->name);
	close(home);
	return status;
}

int netns_call(const struct lab *lab, const struct node *node, netns_fn fn,
	       void *arg)
{
	int home = netns_open(lab, NULL);
	int status;

	if (home < 0)
		return cli_fail("cannot open " OWN_NETNS ": %m");
	status = join(lab, node);
	if (!status)
		status = call_in_cgroup(lab, node, fn, arg);
	if (setns(home, CLONE_NEWNET))
		status = cli_fail("cannot return from %s: %m", node->name);
	close(home);
	return status;
}

struct label netns_socket(const struct lab *lab, const struct node *node)
{
	struct stat st;

	if (stat(netns_path(lab, node).text, &st))
		return (struct label){ "" };
	return socket_path(st.st_ino);
}

static int write_hosts(const struct lab *lab)
{
	struct label path = hosts_path(lab);
	FILE *file = fopen(path.text, "we");

	if (!file)
		return cli_fail("cannot create %s: %m", path.text);
	fputs("127.0.0.1 localhost\n::1 localhost\n", file);
	for_each_node(node, &lab->topology) {
		char alias[TOPOLOGY_LABEL_LEN + 1] = " ";

		node_host_name(node, alias + 1);
		if (!strcmp(alias + 1, node->name) ||
		    topology_find(&lab->topology, alias + 1) != node)
			*alias = '\0';
		fprintf(file, "%s %s%s\n%s %s%s\n", node_addr(node).text,
			node->name, alias, node_addr6(node).text, node->name,
			alias);
	}
	return fclose(file) ? cli_fail("cannot write %s: %m", path.text) : 0;
}

int netns_create_all(const struct lab *lab)
{
	struct batch ip = { 0 };

	if (write_hosts(lab))
		return EXIT_FAILURE;
	for_each_node(node, &lab->topology)
		batch_add(&ip, "netns add %s\n", lab_netns(lab, node).text);
	return batch_run(&ip, lab, NULL, ARGV("ip", "-batch", "-"));
}

static glob_t find_namespaces(const char *name)
{
	struct label pattern =
		label_format(NETNS_DIR "/%s*", lab_netns_prefix(name).text);
	glob_t found = { 0 };

	glob(pattern.text, GLOB_NOSORT, NULL, &found);
	return found;
}

bool netns_any_exist(const char *name)
{
	glob_t found = find_namespaces(name);
	bool any = found.gl_pathc;

	globfree(&found);
	return any;
}

static bool set_holds(const struct netns_set *set, long pid)
{
	struct stat st;

	/* This fails for a zombie, which holds no namespace. */
	if (stat(label_format("/proc/%ld/ns/net", pid).text, &st))
		return false;
	for (size_t i = 0; i < set->count; i++)
		if (set->inodes[i] == st.st_ino)
			return true;
	return false;
}

static bool is_agent(long pid)
{
	const char *name = file_tail(label_format("/proc/%ld/comm", pid).text);

	return !strcmp(name, "tppd");
}

/* Returns one of the processes that it found, or 0. */
static pid_t signal_members(const struct netns_set *set, int signal)
{
	DIR *proc = opendir("/proc");
	const struct dirent *entry;
	pid_t member = 0;

	if (!proc)
		return 0;
	while ((entry = readdir(proc))) {
		long pid = strtol(entry->d_name, NULL, 10);

		if (pid <= 0 || pid == getpid() || !set_holds(set, pid))
			continue;
		member = (pid_t)pid;
		/* On SIGTERM a tppd would wait for senders that end with it. */
		kill(member,
		     signal == SIGTERM && is_agent(pid) ? SIGINT : signal);
	}
	closedir(proc);
	return member;
}

static int end_members(const struct netns_set *set)
{
	uint64_t start = clock_ms();
	pid_t member = signal_members(set, SIGTERM);

	while (member) {
		uint64_t waited = clock_ms() - start;

		if (waited > KILL_GRACE_MS)
			return cli_fail(
				"process %d does not end: take the lab down again once it has",
				member);
		poll_pause();
		member = signal_members(set,
					waited > TERM_GRACE_MS ? SIGKILL : 0);
	}
	return 0;
}

/* A tppd that was killed leaves its socket, and files named after it. */
static void remove_agent_files(ino_t netns)
{
	struct label pattern = socket_path(netns);
	glob_t found = { 0 };

	memcpy(strrchr(pattern.text, '.'), ".*", sizeof(".*"));
	glob(pattern.text, GLOB_NOSORT, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		unlink(found.gl_pathv[i]);
	globfree(&found);
}

static int empty_namespaces(const glob_t *found)
{
	struct netns_set set = { 0 };
	struct stat own, st;
	int status;

	if (stat(OWN_NETNS, &own))
		return cli_fail("cannot read " OWN_NETNS ": %m");
	set.inodes = cli_alloc(found->gl_pathc + 1, sizeof(*set.inodes));
	/* An `ip netns add` that was cut short leaves a plain file. */
	for (size_t i = 0; i < found->gl_pathc; i++)
		if (!stat(found->gl_pathv[i], &st) && st.st_dev == own.st_dev)
			set.inodes[set.count++] = st.st_ino;

	status = end_members(&set);
	/* Now, while no other namespace can have taken the same inode. */
	for (size_t i = 0; i < set.count; i++)
		remove_agent_files(set.inodes[i]);
	free(set.inodes);
	return status;
}

int netns_empty_all(const char *name)
{
	glob_t found = find_namespaces(name);
	int status = empty_namespaces(&found);

	globfree(&found);
	return status;
}

int netns_remove_all(const char *name)
{
	glob_t found = find_namespaces(name);
	int status = empty_namespaces(&found);

	for (size_t i = 0; i < found.gl_pathc && !status; i++) {
		umount2(found.gl_pathv[i], MNT_DETACH);
		if (unlink(found.gl_pathv[i]))
			status = cli_fail("cannot remove %s: %m",
					  found.gl_pathv[i]);
	}
	globfree(&found);
	return status;
}
