// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Checks of the hooks, the caller's privileges and the installed tools. */
#include <linux/capability.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "cli/cli.h"
#include "doctor.h"

static void check_privileges(void)
{
	struct __user_cap_header_struct header = {
		.version = _LINUX_CAPABILITY_VERSION_3,
	};
	struct __user_cap_data_struct caps[_LINUX_CAPABILITY_U32S_3] = { 0 };

	if (!syscall(SYS_capget, &header, caps) &&
	    caps[0].effective & CAP_TO_MASK(CAP_NET_ADMIN))
		doctor_report("privileges", VERDICT_OK, NULL,
			      "this process has CAP_NET_ADMIN");
	else
		doctor_report(
			"privileges", VERDICT_WARN, "run tpp with sudo",
			"without CAP_NET_ADMIN, tpp can show settings but cannot change them, watch results or send probes");
}

static void check_hooks(void)
{
	switch (doctor_try_hooks()) {
	case HOOKS_WORK:
		doctor_report("hooks", VERDICT_OK, NULL,
			      "clsact and cls_bpf take an eBPF program");
		break;
	case HOOKS_NOT_TRIED:
		doctor_report(
			"hooks", VERDICT_SKIP, "run tpp doctor with sudo",
			"cannot make a network namespace to try clsact and cls_bpf in");
		break;
	case HOOKS_NO_BPF:
		doctor_report(
			"hooks", doctor_lacking_ebpf(),
			"run outside any container, on a kernel with CONFIG_BPF_SYSCALL",
			"the kernel refuses to load an eBPF program");
		break;
	case HOOKS_NO_CLSACT:
		doctor_report(
			"hooks", doctor_lacking_ebpf(),
			"modprobe sch_ingress, or boot a kernel with CONFIG_NET_SCH_INGRESS",
			"the kernel has no clsact qdisc");
		break;
	case HOOKS_NO_CLS_BPF:
		doctor_report(
			"hooks", doctor_lacking_ebpf(),
			"modprobe cls_bpf, or boot a kernel with CONFIG_NET_CLS_BPF",
			"the kernel has no eBPF classifier");
		break;
	}
}

static bool is_installed(const char *tool)
{
	const char *path = getenv("PATH");
	char *list = cli_format("%s:/usr/sbin:/sbin", path ? path : "");
	char *rest = list, *folder;
	bool found = false;

	while (!found && (folder = strsep(&rest, ":"))) {
		char *file = cli_format("%s/%s", folder, tool);

		found = !access(file, X_OK);
		free(file);
	}
	free(list);
	return found;
}

static void check_tools(void)
{
	static const struct {
		const char *name;
		const char *mend;
	} tools[] = {
		{ "ip", "apt install iproute2" },
		{ "tc", "apt install iproute2" },
		{ "ethtool", "apt install ethtool" },
		{ "iperf3", "apt install iperf3" },
	};
	bool complete = true;

	for (size_t i = 0; i < ARRAY_SIZE(tools); i++) {
		if (is_installed(tools[i].name))
			continue;
		doctor_report("tools", VERDICT_WARN, tools[i].mend,
			      "%s is missing; labs and the demo use it",
			      tools[i].name);
		complete = false;
	}
	if (complete)
		doctor_report(
			"tools", VERDICT_OK, NULL,
			"the programs that labs and the demo need are installed");
}

void doctor_check_system(void)
{
	doctor_check_kernel();
	check_privileges();
	check_hooks();
	check_tools();
}
