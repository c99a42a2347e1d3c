// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Routed flows: tppd's routes and route plans. */
#include <linux/vmalloc.h>

#include "command.h"
#include "../core/base/plans.h"

static bool obtain(struct tpp_net *tn)
{
	if (!tn->route_tables)
		smp_store_release(&tn->route_tables,
				  __vmalloc(sizeof(*tn->route_tables),
					    GFP_KERNEL_ACCOUNT | __GFP_ZERO));
	return tn->route_tables;
}

int tpp_cmd_route_set(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_route route;
	const char *why;

	if (!obtain(tn))
		return tpp_refuse(info, -ENOMEM,
				  "no memory for the table of routes");
	nla_memcpy(&route, info->attrs[TPP_A_ROUTE], sizeof(route));
	why = tpp_route_store(&tn->sw, tn->route_tables->routes, &route,
			      ktime_get_ns());
	return why ? tpp_refuse(info, -EINVAL, why) : 0;
}

int tpp_cmd_route_plan_set(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_route_plan plan;
	const char *why;

	if (!obtain(tn))
		return tpp_refuse(info, -ENOMEM,
				  "no memory for the table of routes");
	nla_memcpy(&plan, info->attrs[TPP_A_ROUTE_PLAN], sizeof(plan));
	why = tpp_route_plan_store(&tn->sw, tn->route_tables->route_plans,
				   &plan, ktime_get_ns());
	return why ? tpp_refuse(info, -EINVAL, why) : 0;
}
