// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Loads processes.bpf.c, has it walk the open files, and reads what it noted. */
#include <malloc.h>
#include <netinet/in.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include <bpf/bpf.h>

#include "bpf/holders.h"
#include "cgroup_names.h"
#include "names/names.h"
#include "processes.h"
#include "processes.skel.h"

#define IDLE_PERIOD (60 * NS_PER_S)
/* A note younger than the first needs no walk, and one older than the last is void. */
#define CERTAIN (100 * NS_PER_MS)
#define LIKELY (5 * NS_PER_S)
#define REMEMBERED (30 * NS_PER_S)
#define WALKING_SHARE 20 /* of tppd's time, after a burst */
#define WALKING_BURST (100 * NS_PER_MS * WALKING_SHARE)

void processes_close(struct processes *processes)
{
	tpp_processes__destroy(processes->skel);
	processes->skel = NULL;
	task_stop(&processes->idle);
}

static void on_idle(void *arg)
{
	struct processes *processes = arg;

	if (!processes->dp->listeners &&
	    now_ns() - processes->asked > IDLE_PERIOD)
		processes_close(processes);
}

/* Only the time that we run counts, however busy the machine is. */
static uint64_t thread_time_ns(void)
{
	struct timespec spent;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &spent);
	return spent.tv_sec * NS_PER_S + spent.tv_nsec;
}

static void walk(struct processes *processes)
{
	int fd = bpf_iter_create(
		bpf_link__fd(processes->skel->links.tpp_holders));
	uint64_t began = now_ns(), spent = thread_time_ns();
	char nothing;

	/* The kernel pauses after each million files. */
	while (fd >= 0 && read(fd, &nothing, 1) < 0 && errno == EAGAIN)
		continue;
	if (fd >= 0)
		close(fd);
	processes->paid = MAX(processes->paid, began) +
			  (thread_time_ns() - spent) * WALKING_SHARE;
}

static int load(struct processes *processes)
{
	struct tpp_processes *skel = processes->skel = tpp_processes__open();
	struct tpp_error why;
	struct stat netns;
	int ret, cgroup;

	if (!skel || stat("/proc/self/ns/net", &netns))
		return -errno;
	skel->rodata->netns_inode = netns.st_ino;
	ret = tpp_processes__load(skel);
	if (ret)
		return ret;
	skel->links.tpp_holders =
		bpf_program__attach_iter(skel->progs.tpp_holders, NULL);
	if (!skel->links.tpp_holders)
		return -errno;
	walk(processes);
	cgroup = cgroup_open_set(processes->cgroup, &why);
	if (cgroup >= 0) {
		skel->links.tpp_closing = bpf_program__attach_cgroup(
			skel->progs.tpp_closing, cgroup);
		if (!skel->links.tpp_closing)
			tpp_error_set(&why, 0, 0,
				      "cannot attach to the cgroup: %m");
		close(cgroup);
	}
	if (!skel->links.tpp_closing)
		say("flows that have ended will show no process: %s",
		    why.message);
	return 0;
}

int processes_prepare(struct processes *processes, struct tpp_error *err)
{
	int ret;

	processes->asked = now_ns();
	if (!processes->skel && processes->asked >= processes->retry) {
		ret = load(processes);
		malloc_trim(0);
		if (!ret) {
			task_every(&processes->idle, processes->base,
				   IDLE_PERIOD, on_idle, processes);
			return 0;
		}
		processes_close(processes);
		processes->retry = processes->asked + 60 * IDLE_PERIOD;
		tpp_error_set(
			&processes->failure, 0, 0,
			"flows will show no process: tppd cannot load its eBPF programs for that: %s; the kernel needs BTF",
			strerror(-ret));
		say("%s", processes->failure.message);
	}
	return processes->skel ?
		       0 :
		       tpp_fail(err, -ENOSYS, "%s", processes->failure.message);
}

static bool noted(const struct processes *processes,
		  const struct tpp_socket_key *key, uint64_t since,
		  struct tpp_socket_holder *holder)
{
	return !bpf_map_lookup_elem(bpf_map__fd(processes->skel->maps.holders),
				    key, holder) &&
	       holder->time >= since;
}

/* In the order in which the kernel looks for a packet's socket. */
static bool find_holder(const struct processes *processes,
			const struct tpp_process_info *flow, uint64_t age,
			struct tpp_socket_holder *holder)
{
	uint64_t since = processes->asked - MIN(processes->asked, age);
	struct tpp_socket_key key = {
		.local_port = htons(flow->local_port),
		.remote_port = htons(flow->remote_port),
		.proto = flow->proto,
		.foreign = !set_find(processes->addresses, flow->local),
	};

	memcpy(key.local, flow->local, sizeof(key.local));
	memcpy(key.remote, flow->remote, sizeof(key.remote));
	if (noted(processes, &key, since, holder))
		return true;
	memset(key.remote, 0, sizeof(key.remote));
	key.remote_port = 0;
	if (noted(processes, &key, since, holder))
		return true;
	/* A socket on all of a namespace's addresses does not show whose it is. */
	if (key.foreign)
		return false;
	key.local[3] = 0;
	if (tpp_ip_family(flow->local) == 4 &&
	    noted(processes, &key, since, holder))
		return true;
	memset(key.local, 0, sizeof(key.local));
	return noted(processes, &key, since, holder);
}

static void describe(const struct processes *processes,
		     const struct tpp_socket_holder *holder,
		     struct tpp_process_info *info)
{
	struct tpp_cgroup_path path;

	info->pid = holder->pid;
	info->uid = holder->uid;
	tpp_name_clean(info->command, sizeof(info->command), holder->command,
		       sizeof(holder->command));
	if (bpf_map_lookup_elem(bpf_map__fd(processes->skel->maps.cgroups),
				&holder->cgroup, &path))
		return;
	for (int i = TPP_CGROUP_LEVELS; i--;)
		cgroup_name_read(
			info, i + 1 < TPP_CGROUP_LEVELS ? path.name[i + 1] : "",
			path.name[i]);
}

int processes_find(struct processes *processes, struct tpp_process_info *info,
		   struct tpp_error *err)
{
	struct tpp_socket_holder holder;
	int ret = processes_prepare(processes, err);
	bool may_walk = processes->paid < processes->asked + WALKING_BURST;

	if (ret || !info->local_port)
		return ret ?: processes_fail_unknown(err);
	if (!find_holder(processes, info, may_walk ? CERTAIN : LIKELY,
			 &holder)) {
		if (!may_walk)
			return tpp_fail(
				err, -EAGAIN,
				"tppd has no time to look for the process; ask again");
		walk(processes);
		if (!find_holder(processes, info, REMEMBERED, &holder))
			return processes_fail_unknown(err);
	}
	describe(processes, &holder, info);
	return 0;
}
