// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Gives the engine a clock and a prober. */
#include <stdlib.h>

#include "watcher.h"

static bool send_probe(void *arg, const struct probe *probe,
		       const uint8_t dst[16])
{
	const struct health_watcher *watcher = arg;

	return prober_send(watcher->prober, probe, dst);
}

static void name_end(void *arg, struct health_end *end)
{
	const struct health_watcher *watcher = arg;

	watcher->name(watcher->arg, end);
}

static void tick(void *arg)
{
	const struct health_watcher *watcher = arg;

	health_tick(watcher->health, now_ns());
}

int health_watcher_start(struct health_watcher *watcher,
			 struct event_base *base,
			 const struct health_settings *settings,
			 struct tpp_error *err)
{
	const struct health_env env = { send_probe,
					watcher->name ? name_end : NULL,
					watcher, arc4random() };

	watcher->health = health_new(&env, settings, now_ns());
	if (!watcher->health)
		return out_of_memory(err);
	task_every(&watcher->tick, base, HEALTH_TICK, tick, watcher);
	return 0;
}

int health_watcher_use_own(struct health_watcher *watcher,
			   const struct tpp_prefix_info *prefixes, size_t count,
			   struct tpp_error *err)
{
	uint8_t addr[16];
	int ret = prober_allow_own(watcher->prober, prefixes, count, addr, err);

	if (!ret && health_set_address(watcher->health, addr))
		return out_of_memory(err);
	return ret;
}

void health_watcher_stop(struct health_watcher *watcher)
{
	task_stop(&watcher->tick);
	if (watcher->health)
		prober_forget(watcher->prober, watcher->health);
	health_free(watcher->health);
	watcher->health = NULL;
}
