// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Loads the sockets' program, and keeps it on the right cgroup and prefixes. */
#include <sys/stat.h>
#include <unistd.h>

#include <bpf/bpf.h>

#include "common/task.h"
#include "config/cgroup.h"
#include "connections.h"

#include "congestion.skel.h"

#define REVIEW_PERIOD NS_PER_S

struct connections {
	const struct app_env *env;
	struct tpp_congestion *skel;
	struct bpf_link *link;
	uint64_t cgroup; /* the inode of the one that it is on */
	uint64_t digest; /* of the prefixes that the map has */
	uint32_t edition; /* the value of each of them there */
	struct task review;
};

static int attach(struct connections *c, struct tpp_error *err)
{
	int fd = cgroup_open_set(c->env->cgroup, err), ret = 0;
	struct bpf_link *link;
	struct stat st = { 0 };

	if (fd < 0)
		return tpp_fail(
			err, fd,
			"tppd reaches sockets through a cgroup, but %s; name one with 'cgroup' in its configuration",
			err->message);
	fstat(fd, &st);
	if (st.st_ino != c->cgroup) {
		link = bpf_program__attach_cgroup(c->skel->progs.tpp_congestion,
						  fd);
		if (link) {
			bpf_link__destroy(c->link);
			c->link = link;
			c->cgroup = st.st_ino;
		} else {
			ret = tpp_fail(err, -EIO,
				       "cannot attach to the cgroup: %m");
		}
	}
	close(fd);
	return ret;
}

static struct tpp_cc_prefix key_of(const struct tpp_prefix_info *prefix)
{
	struct tpp_cc_prefix key = { .len = prefix->len };

	memcpy(key.addr, prefix->addr, sizeof(key.addr));
	return key;
}

static int add_up(const struct tpp_prefix_info *prefix, void *digest)
{
	struct tpp_cc_prefix key = key_of(prefix);

	*(uint64_t *)digest += digest_of(&key, sizeof(key));
	return 0;
}

static int store(const struct tpp_prefix_info *prefix, void *arg)
{
	const struct connections *c = arg;
	struct tpp_cc_prefix key = key_of(prefix);

	return bpf_map_update_elem(bpf_map__fd(c->skel->maps.prefixes), &key,
				   &c->edition, BPF_ANY);
}

/* Deletes those of earlier editions. A key's own entry is its longest match. */
static void sweep(const struct connections *c)
{
	int map = bpf_map__fd(c->skel->maps.prefixes);
	struct tpp_cc_prefix key, next;
	bool more = !bpf_map_get_next_key(map, NULL, &next);

	while (more) {
		uint32_t edition;

		key = next;
		more = !bpf_map_get_next_key(map, &key, &next);
		if (!bpf_map_lookup_elem(map, &key, &edition) &&
		    edition != c->edition)
			bpf_map_delete_elem(map, &key);
	}
}

static int copy_prefixes(struct connections *c, struct tpp_error *err)
{
	struct datapath *dp = c->env->dp;
	uint64_t digest = 0;
	int ret = dp->ops->prefix_list(dp, add_up, &digest, err);

	if (ret || digest == c->digest)
		return ret;
	c->edition++;
	ret = dp->ops->prefix_list(dp, store, c, err);
	if (ret)
		return tpp_fail(err, ret, "cannot copy the prefixes: %s",
				strerror(-ret));
	sweep(c);
	c->digest = digest;
	return 0;
}

int connections_follow(struct connections *c, struct tpp_error *err)
{
	return copy_prefixes(c, err) ?: attach(c, err);
}

static void review(void *connections)
{
	struct tpp_error err;

	if (connections_follow(connections, &err))
		warn_limited("congestion control: %s", err.message);
}

static int load(struct connections *c, struct tpp_error *err)
{
	c->skel = tpp_congestion__open();
	if (!c->skel)
		return out_of_memory(err);
	c->skel->rodata->netns_cookie = netns_cookie();
	if (tpp_congestion__load(c->skel))
		return tpp_fail(
			err, -EOPNOTSUPP,
			"cannot load the eBPF program for sockets: %m; congestion controls need a kernel with BTF and CGROUP_BPF, on the module too");
	return 0;
}

int connections_open(struct connections **connections,
		     const struct app_env *env, struct tpp_error *err)
{
	struct connections *c = calloc(1, sizeof(*c));
	int ret = c ? load(c, err) : out_of_memory(err);

	if (ret) {
		connections_close(c);
		return ret;
	}
	c->env = env;
	task_every(&c->review, env->base, REVIEW_PERIOD, review, c);
	*connections = c;
	return 0;
}

void connections_close(struct connections *c)
{
	if (!c)
		return;
	task_stop(&c->review);
	bpf_link__destroy(c->link);
	tpp_congestion__destroy(c->skel);
	free(c);
}

struct tpp_cc_rule *connections_rules(const struct connections *c)
{
	return c->skel->bss->rules;
}

int connections_results(const struct connections *c)
{
	return bpf_map__fd(c->skel->maps.tpp_cc_results);
}
