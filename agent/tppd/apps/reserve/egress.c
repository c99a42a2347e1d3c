// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps a port's root qdisc in line with what is reserved there. */
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "base/capacity.h"
#include "egress.h"

/* As Linux's usual transmit queue; on a fast link, a millisecond's worth. */
#define USUAL_FRAMES 1000
#define USUAL_QUEUES_A_SECOND 1000

static int choose_settings(struct egress *egress, struct tpp_error *err)
{
	const struct tc_root *had = &egress->displaced;
	struct egress_settings *wanted = &egress->wanted;
	uint64_t promised = partition_promised(&wanted->partition);
	uint64_t rate = egress->capacity, limit;

	wanted->frame = TPP_SLOTS_FRAME(egress->dev.mtu);
	if (had->handle) {
		rate = MIN(rate ?: UINT64_MAX,
			   tpp_tbf_rate(&had->options.attr));
		limit = root_tbf_limit(had);
	} else {
		rate = rate  ?:
			       tpp_link_speed(egress->dev.channel->fd,
					      egress->dev.ifindex);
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

static int program(struct egress *egress, bool fresh, struct tpp_error *err)
{
	int ret = egress->slotted ? slotted_program(egress, err) :
				    htb_program(egress, fresh, err);

	if (ret || egress->sparing)
		memset(&egress->applied, 0, sizeof(egress->applied));
	else
		egress->applied = egress->wanted;
	return ret;
}

static const char *kind_of(const struct egress *egress)
{
	return egress->slotted ? TPP_SLOTS_KIND : "htb";
}

static int displace(struct egress *egress, struct tpp_error *err)
{
	int ret = choose_settings(egress, err) ?: program(egress, true, err);

	if (ret)
		egress_restore(egress);
	else
		say("%s: %s stands in for its %s qdisc while it has reservations",
		    egress->dev.name, kind_of(egress),
		    egress->displaced.handle ? "tbf" : "default");
	return ret;
}

int egress_enforce(struct egress *egress, struct tpp_error *err)
{
	struct tc_root root;
	int ret = tc_look(&egress->dev, &root, err);

	/* The port's role has changed, or tppd's datapath. */
	if (!ret && root.handle == TPP_RESERVED_HANDLE &&
	    strcmp(root.kind, kind_of(egress)) != 0) {
		egress_restore(egress);
		ret = tc_look(&egress->dev, &root, err);
	}
	if (ret)
		return ret;
	ret = root_take(egress->roots, &egress->dev, TPP_RESERVED_HANDLE, &root,
			&egress->displaced, err);
	if (ret) {
		if (egress->taken)
			egress_restore(egress);
		return ret;
	}
	if (!egress->taken && root.handle == TPP_RESERVED_HANDLE)
		egress->inherited_at = now_ns();
	egress->taken = true;
	if (root.handle != TPP_RESERVED_HANDLE)
		return displace(egress, err);
	egress->sparing = !egress->slotted &&
			  now_ns() < egress->inherited_at + PARTITION_LINGER;
	ret = choose_settings(egress, err);
	if (ret ||
	    !memcmp(&egress->wanted, &egress->applied, sizeof(egress->wanted)))
		return ret;
	return program(egress, false, err);
}

void egress_restore(struct egress *egress)
{
	root_give_back(egress->roots, &egress->dev, TPP_RESERVED_HANDLE);
	egress->taken = false;
}
