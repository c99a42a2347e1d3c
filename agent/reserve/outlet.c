// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Takes a port's root qdisc, and gives it back. */
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <tpp_capacity.h>

#include "outlet.h"

/* As Linux's usual transmit queue; on a fast link, a millisecond's worth. */
#define USUAL_FRAMES 1000
#define USUAL_QUEUES_A_SECOND 1000

static int note_path(const struct outlet *outlet, char path[PATH_MAX],
		     struct tpp_error *err)
{
	int ret = tpp_channel_agent_path(path, PATH_MAX, err);
	size_t len = ret ? 0 : strlen(path);

	snprintf(path + len, PATH_MAX - len, ".qdisc%u", outlet->dev.ifindex);
	return ret;
}

/* The kernel's default needs no note. */
static int note_write(const struct outlet *outlet, const struct tc_root *root,
		      struct tpp_error *err)
{
	char path[PATH_MAX];
	int fd, ret = note_path(outlet, path, err);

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

static void note_read(struct outlet *outlet)
{
	struct tc_root *root = &outlet->displaced;
	char path[PATH_MAX];
	int fd = note_path(outlet, path, NULL) ?
			 -1 :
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

static int check_displaceable(const struct outlet *outlet,
			      const struct tc_root *root, struct tpp_error *err)
{
	if (outlet->paced || root->handle == TPP_PACER_HANDLE)
		return tpp_fail(
			err, -EBUSY,
			"its qdisc paces the flows of 'tpp rate'; delete those rules");
	if (root->handle && !is_plain_tbf(root))
		return tpp_fail(
			err, -EBUSY,
			"it has a %s qdisc of its own; remove that, or use a plain tbf",
			root->kind);
	return 0;
}

static int choose_settings(struct outlet *outlet, struct tpp_error *err)
{
	const struct tc_root *had = &outlet->displaced;
	struct outlet_settings *wanted = &outlet->wanted;
	uint64_t promised = division_promised(&wanted->division);
	uint64_t rate = outlet->capacity, limit;

	wanted->frame = TPP_SLOTS_FRAME(outlet->dev.mtu);
	if (had->handle) {
		rate = MIN(rate ?: UINT64_MAX,
			   tpp_tbf_rate(&had->options.attr));
		limit = tbf_of(had).limit;
	} else {
		rate = rate  ?:
			       tpp_link_speed(outlet->dev.channel->fd,
					      outlet->dev.ifindex);
		limit = MAX((uint64_t)USUAL_FRAMES * wanted->frame,
			    rate / 8 / USUAL_QUEUES_A_SECOND);
	}
	if (rate < TPP_SLOTS_MIN_RATE)
		return tpp_fail(
			err, -EINVAL,
			"its capacity is unknown; give one in tppd's configuration");
	if (promised > rate)
		return tpp_fail(
			err, -ENOSPC,
			"%" PRIu64
			" bit/s are reserved, and it sends only %" PRIu64,
			promised, rate);
	wanted->rate = MIN(rate, TPP_SLOTS_MAX_RATE);
	wanted->limit = MIN(limit, TPP_SLOTS_MAX_BYTES);
	return 0;
}

static int program(struct outlet *outlet, bool fresh, struct tpp_error *err)
{
	int ret = outlet->slotted ? slotted_program(outlet, err) :
				    htb_program(outlet, fresh, err);

	if (ret || outlet->sparing)
		memset(&outlet->applied, 0, sizeof(outlet->applied));
	else
		outlet->applied = outlet->wanted;
	return ret;
}

static const char *kind_of(const struct outlet *outlet)
{
	return outlet->slotted ? TPP_SLOTS_KIND : "htb";
}

static int displace(struct outlet *outlet, const struct tc_root *root,
		    struct tpp_error *err)
{
	int ret;

	outlet->taken = false;
	outlet->displaced = *root;
	ret = check_displaceable(outlet, root, err) ?:
		      choose_settings(outlet, err)  ?:
		      note_write(outlet, root, err);
	if (ret)
		return ret;
	outlet->taken = true;
	ret = program(outlet, true, err);
	if (ret)
		outlet_restore(outlet);
	else
		say("%s: %s stands in for its %s qdisc while it has reservations",
		    outlet->dev.name, kind_of(outlet),
		    root->handle ? "tbf" : "default");
	return ret;
}

int outlet_enforce(struct outlet *outlet, struct tpp_error *err)
{
	struct tc_root root;
	int ret = tc_look(&outlet->dev, &root, err);

	/* The port's role has changed, or tppd's datapath. */
	if (!ret && root.handle == TPP_RESERVED_HANDLE &&
	    strcmp(root.kind, kind_of(outlet)) != 0) {
		outlet_restore(outlet);
		ret = tc_look(&outlet->dev, &root, err);
	}
	if (ret)
		return ret;
	if (root.handle != TPP_RESERVED_HANDLE)
		return displace(outlet, &root, err);
	if (!outlet->taken) {
		note_read(outlet);
		outlet->inherited_at = now_ns();
	}
	outlet->taken = true;
	outlet->sparing = !outlet->slotted &&
			  now_ns() < outlet->inherited_at + DIVISION_LINGER;
	ret = choose_settings(outlet, err);
	if (ret ||
	    !memcmp(&outlet->wanted, &outlet->applied, sizeof(outlet->wanted)))
		return ret;
	return program(outlet, false, err);
}

static int put_back_tbf(const struct outlet *outlet, struct tpp_error *err)
{
	const struct nlattr *options = &outlet->displaced.options.attr;
	size_t len = mnl_attr_get_payload_len(options);
	struct tc_message m;

	tc_begin(&m, &outlet->dev, RTM_NEWQDISC, TC_H_ROOT,
		 outlet->displaced.handle, "tbf");
	memcpy(mnl_nlmsg_put_extra_header(m.nlh, len),
	       mnl_attr_get_payload(options), len);
	return tc_finish(&m, err);
}

void outlet_restore(struct outlet *outlet)
{
	struct tpp_error err;
	struct tc_root root;
	int ret = tc_look(&outlet->dev, &root, &err);

	if (!ret && root.handle == TPP_RESERVED_HANDLE) {
		if (!outlet->taken)
			note_read(outlet);
		if (outlet->displaced.handle)
			ret = put_back_tbf(outlet, &err);
		else
			tc_delete_root(&outlet->dev, TPP_RESERVED_HANDLE);
		if (!ret)
			say("%s has its own qdisc back", outlet->dev.name);
	}
	outlet->taken = false;
	memset(&root, 0, sizeof(root));
	if (ret || note_write(outlet, &root, &err))
		say("cannot give %s its qdisc back: %s", outlet->dev.name,
		    err.message);
}
