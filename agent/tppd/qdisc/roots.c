// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Takes ports' root qdiscs, and gives them back. */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "common/util.h"
#include "roots.h"

struct root {
	struct set_node node;
	uint32_t ifindex;
	uint32_t handle;
	struct tc_root displaced;
};

void roots_init(struct roots *roots)
{
	set_init(&roots->taken, sizeof(struct root), sizeof(uint32_t));
}

void roots_free(struct roots *roots)
{
	set_clear(&roots->taken);
}

static int note_path(const struct tc_device *dev, char path[PATH_MAX],
		     struct tpp_error *err)
{
	int ret = tpp_channel_agent_path(path, PATH_MAX, err);
	size_t len = ret ? 0 : strlen(path);

	snprintf(path + len, PATH_MAX - len, ".qdisc%u", dev->ifindex);
	return ret;
}

/* The kernel's default needs no note. */
static int note_write(const struct tc_device *dev, const struct tc_root *root,
		      struct tpp_error *err)
{
	char path[PATH_MAX];
	int fd, ret = note_path(dev, path, err);

	if (ret)
		return ret;
	unlink(path);
	if (!root->handle)
		return 0;
	fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (fd < 0 || write(fd, root, sizeof(*root)) != sizeof(*root))
		ret = tpp_fail(err, -EIO, "cannot note its qdisc in %s: %s",
			       path, strerror(errno));
	if (fd >= 0)
		close(fd);
	return ret;
}

static void note_read(const struct tc_device *dev, struct tc_root *root)
{
	char path[PATH_MAX];
	int fd = note_path(dev, path, NULL) ? -1 :
					      open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0 || read(fd, root, sizeof(*root)) != sizeof(*root) ||
	    root->options.attr.nla_len < NLA_HDRLEN ||
	    root->options.attr.nla_len > sizeof(root->options))
		memset(root, 0, sizeof(*root));
	if (fd >= 0)
		close(fd);
}

static struct tc_tbf_qopt tbf_of(const struct tc_root *root)
{
	const struct nlattr *attrs[TCA_TBF_PARMS + 1];
	struct tc_tbf_qopt tbf = { 0 };

	tpp_attrs_nested(&root->options.attr, attrs, TCA_TBF_PARMS);
	tpp_attr_copy(attrs[TCA_TBF_PARMS], &tbf, sizeof(tbf));
	return tbf;
}

/* One that sends whole frames at one rate, from its own queue. */
static bool is_plain_tbf(const struct tc_root *root)
{
	struct tc_tbf_qopt tbf;

	if (strcmp(root->kind, "tbf") != 0 || !root->options.attr.nla_len ||
	    root->fq || root->others || root->size_table)
		return false;
	tbf = tbf_of(root);
	return tbf.limit && !tbf.peakrate.rate && !tbf.rate.overhead &&
	       !tbf.rate.mpu && tbf.rate.linklayer == TC_LINKLAYER_ETHERNET;
}

uint32_t root_tbf_limit(const struct tc_root *root)
{
	return tbf_of(root).limit;
}

bool root_is_fq(const struct tc_root *root)
{
	return !strcmp(root->kind, "fq") ||
	       (!strcmp(root->kind, "mq") && root->fq && !root->others);
}

/* `holder` is the handle that the port is taken for, or else that of its root. */
static int check_pacing(const struct tc_device *dev, uint32_t holder,
			const struct tc_root *found, struct tpp_error *err)
{
	if (holder == TPP_RESERVED_HANDLE)
		return tpp_fail(
			err, -EBUSY,
			"cannot pace flows on %s while a reservation starts there; release that first",
			dev->name);
	if (found->handle && found->handle != TPP_PACER_HANDLE &&
	    !root_is_fq(found))
		return tpp_fail(
			err, -EBUSY,
			"cannot pace flows on %s, which has a %s qdisc of its own; remove that, or use fq",
			dev->name, found->kind);
	return 0;
}

static int check_reserving(uint32_t holder, const struct tc_root *found,
			   struct tpp_error *err)
{
	if (holder == TPP_PACER_HANDLE)
		return tpp_fail(
			err, -EBUSY,
			"its qdisc paces the flows of 'tpp rate'; delete those rules");
	if (found->handle && found->handle != TPP_RESERVED_HANDLE &&
	    !is_plain_tbf(found))
		return tpp_fail(
			err, -EBUSY,
			"it has a %s qdisc of its own; remove that, or use a plain tbf",
			found->kind);
	return 0;
}

int root_take(struct roots *roots, const struct tc_device *dev, uint32_t handle,
	      const struct tc_root *found, struct tc_root *displaced,
	      struct tpp_error *err)
{
	struct root *root = set_find(&roots->taken, &dev->ifindex);
	uint32_t holder = root ? root->handle : found->handle;
	bool reserving = handle == TPP_RESERVED_HANDLE, known = root;
	int ret = reserving ? check_reserving(holder, found, err) :
			      check_pacing(dev, holder, found, err);

	if (!ret && reserving && found->handle != handle)
		ret = note_write(dev, found, err);
	if (ret)
		return ret;
	root = set_get(&roots->taken, &dev->ifindex);
	if (!root)
		return out_of_memory(err);
	root->handle = handle;
	if (reserving && found->handle != handle)
		root->displaced = *found;
	else if (reserving && !known)
		note_read(dev, &root->displaced);
	if (displaced)
		*displaced = root->displaced;
	return 0;
}

static int put_back_tbf(const struct tc_device *dev, const struct tc_root *tbf,
			struct tpp_error *err)
{
	size_t len = mnl_attr_get_payload_len(&tbf->options.attr);
	struct tc_message m;

	tc_begin(&m, dev, RTM_NEWQDISC, TC_H_ROOT, tbf->handle, "tbf");
	memcpy(mnl_nlmsg_put_extra_header(m.nlh, len),
	       mnl_attr_get_payload(&tbf->options.attr), len);
	return tc_finish(&m, err);
}

static void end_reserving(const struct tc_device *dev, const struct root *root)
{
	struct tc_root found, displaced, none = { 0 };
	struct tpp_error err;
	int ret = tc_look(dev, &found, &err);

	if (!ret && found.handle == TPP_RESERVED_HANDLE) {
		if (root)
			displaced = root->displaced;
		else
			note_read(dev, &displaced);
		if (displaced.handle)
			ret = put_back_tbf(dev, &displaced, &err);
		else
			tc_delete_root(dev, TPP_RESERVED_HANDLE);
		if (!ret)
			say("%s has its own qdisc back", dev->name);
	}
	if (ret || note_write(dev, &none, &err))
		say("cannot give %s its qdisc back: %s", dev->name,
		    err.message);
}

void root_give_back(struct roots *roots, const struct tc_device *dev,
		    uint32_t handle)
{
	struct root *root = set_find(&roots->taken, &dev->ifindex);

	if (root && root->handle != handle)
		return;
	if (handle == TPP_RESERVED_HANDLE)
		end_reserving(dev, root);
	else
		tc_delete_root(dev, handle);
	if (root)
		set_remove(&roots->taken, root);
}

struct search {
	uint32_t handle;
	size_t count;
	uint32_t ifindex[TPP_MAX_PORTS];
};

static int note_qdisc(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, 0);
	struct search *search = arg;

	if (tc && tc->tcm_parent == TC_H_ROOT &&
	    tc->tcm_handle == search->handle && search->count < TPP_MAX_PORTS)
		search->ifindex[search->count++] = tc->tcm_ifindex;
	return 0;
}

void roots_sweep(struct roots *roots, uint32_t handle)
{
	struct search search = { .handle = handle };
	struct tpp_channel channel;
	struct tc_device dev = { .channel = &channel };
	struct tpp_error err;

	if (tpp_channel_open_kernel(&channel, NETLINK_ROUTE, 0, &err) ||
	    tc_dump(&dev, RTM_GETQDISC, note_qdisc, &search, &err))
		say("cannot look for an earlier tppd's qdiscs: %s",
		    err.message);
	for (size_t i = 0; i < search.count; i++) {
		dev.ifindex = search.ifindex[i];
		if_indextoname(dev.ifindex, dev.name);
		if (!set_find(&roots->taken, &dev.ifindex))
			root_give_back(roots, &dev, handle);
	}
	tpp_channel_close(&channel);
}
