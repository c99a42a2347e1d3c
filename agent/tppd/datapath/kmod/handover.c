// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The module's state outlives tppd, which empties it on the way in and out. But
 * the ports of a tppd that was killed must go on stripping while the next starts.
 */
#include <tpp/memmap.h>

#include "driver.h"

struct emptying {
	struct datapath *dp;
	struct tpp_error *err;
};

/* For a listing: deletes each item, which the driver knows by `key`. */
#define DEFINE_REMOVE(kind, key)                                       \
	static int remove_##kind(const struct tpp_##kind##_info *item, \
				 void *arg)                            \
	{                                                              \
		struct emptying *e = arg;                              \
                                                                       \
		return e->dp->ops->kind##_del(e->dp, key, e->err);     \
	}

DEFINE_REMOVE(rule, item->id)
DEFINE_REMOVE(app, item->id)
DEFINE_REMOVE(prefix, item)
DEFINE_REMOVE(port, item->ifindex)

static int empty_all_but_ports(struct datapath *dp, struct tpp_error *err)
{
	struct tpp_switch_info idle = { .size = sizeof(idle),
					.flags = TPP_SWITCH_F_MULTIPATH,
					.reply_rate = TPP_DEFAULT_REPLY_RATE,
					.overlays = TPP_DEFAULT_OVERLAYS };
	struct emptying e = { dp, err };
	int ret = dp->ops->te_set(dp, &(struct tpp_te){ 0 }, err);

	if (!ret)
		ret = dp->ops->rule_list(dp, remove_rule, &e, err);
	if (!ret)
		ret = dp->ops->app_list(dp, remove_app, &e, err);
	if (!ret)
		ret = dp->ops->prefix_list(dp, remove_prefix, &e, err);
	for (uint8_t stage = 0; !ret && stage < TPP_TABLES; stage++)
		ret = dp->ops->entry_flush(dp, stage, err);
	return ret ?: dp->ops->switch_set(dp, &idle, err);
}

static int set_paused(struct kmod *kmod, bool paused, struct tpp_error *err)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	struct datapath *dp = &kmod->dp;

	kmod->paused = paused;
	return dp->ops->switch_get(dp, &info, err) ?:
		       dp->ops->switch_set(dp, &info, err);
}

static int note_port(const struct tpp_port_info *port, void *arg)
{
	struct kmod *kmod = arg;

	if (kmod->found_count < TPP_MAX_PORTS)
		kmod->found[kmod->found_count++] = *port;
	return 0;
}

int kmod_take_over(struct kmod *kmod, struct tpp_error *err)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	struct datapath *dp = &kmod->dp;
	int ret = dp->ops->switch_get(dp, &info, err) ?:
			  dp->ops->port_list(dp, note_port, kmod, err);

	kmod->inherited =
		kmod->found_count && !(info.flags & TPP_SWITCH_F_PAUSED);
	kmod->paused = !kmod->inherited;
	return ret ?: empty_all_but_ports(dp, err);
}

/* Tries from the highest, which are the least likely to be wanted. */
static int renumber(struct kmod *kmod, struct tpp_port_info *port,
		    uint16_t wanted, struct tpp_error *err)
{
	int ret = -EEXIST;

	for (uint16_t spare = TPP_MAX_PORT_NUMBER; spare && ret == -EEXIST;
	     spare--) {
		port->number = spare;
		if (spare != wanted)
			ret = tpp_port_set(kmod->client, port, err);
	}
	return ret == -ENODEV ? 0 : ret;
}

int kmod_claim_port(struct kmod *kmod, const struct tpp_port_info *port,
		    struct tpp_error *err)
{
	int ret = 0;

	for (size_t i = kmod->found_count; !ret && i--;) {
		struct tpp_port_info *old = &kmod->found[i];

		if (old->ifindex == port->ifindex)
			*old = kmod->found[--kmod->found_count];
		else if (old->number == port->number)
			ret = renumber(kmod, old, port->number, err);
	}
	return ret;
}

struct disclaimed {
	struct kmod *kmod;
	uint32_t ifindex;
};

static int note_disclaimed(const struct tpp_port_info *port, void *arg)
{
	const struct disclaimed *d = arg;

	return port->ifindex == d->ifindex ? note_port(port, d->kmod) : 0;
}

int kmod_disclaim_port(struct kmod *kmod, uint32_t ifindex,
		       struct tpp_error *err)
{
	struct disclaimed d = { kmod, ifindex };

	return kmod->dp.ops->port_list(&kmod->dp, note_disclaimed, &d, err);
}

int kmod_begin(struct datapath *dp, struct tpp_error *err)
{
	struct kmod *kmod = (struct kmod *)dp;
	int ret = 0;

	kmod->begun = true;
	while (!ret && kmod->found_count)
		ret = dp->ops->port_del(
			dp, kmod->found[--kmod->found_count].ifindex, err);
	return ret ?: set_paused(kmod, false, err);
}

int kmod_let_go(struct kmod *kmod, struct tpp_error *err)
{
	struct datapath *dp = &kmod->dp;
	struct emptying e = { dp, err };
	int ret;

	if (kmod->inherited && !kmod->begun)
		return empty_all_but_ports(dp, err);
	ret = set_paused(kmod, true, err) ?:
		      dp->ops->port_list(dp, remove_port, &e, err);
	kmod->paused = false;
	return ret ?: empty_all_but_ports(dp, err);
}
