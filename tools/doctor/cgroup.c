// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Whether this box's own TCP connections can take the option. */
#include "cli/cli.h"
#include "cli/session.h"
#include "doctor.h"

static int count_host(const struct tpp_port_info *port, void *arg)
{
	*(unsigned int *)arg += port->role == TPP_ROLE_HOST;
	return 0;
}

void doctor_check_cgroup(void)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	unsigned int hosts = 0;
	struct tpp_error err;

	/* The check of the datapath reports one that does not answer. */
	if (!session_try(&err) || tpp_switch_get(session(), &info, &err) ||
	    tpp_port_list(session(), count_host, &hosts, &err) || !hosts)
		return;
	if (info.cgroup == TPP_CGROUP_ATTACHED)
		doctor_report(
			"cgroup", VERDICT_OK, NULL,
			"attached, so its sockets can take the TCP option");
	else if (info.cgroup == TPP_CGROUP_MISSING)
		doctor_report(
			"cgroup", VERDICT_WARN,
			"set 'cgroup' in tppd's configuration to a folder that 'findmnt -t cgroup2' shows, and reload",
			"tppd is not attached to a cgroup, so TCP uses the UDP wrapper instead of the TCP option");
}
