// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Judges the kernel by what it has. Distributions backport, so its number says little. */
#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "cli/cli.h"
#include "common/realtime.h"
#include "doctor.h"

#define BTF_PATH "/sys/kernel/btf/vmlinux"

/* The newest of what the eBPF programs need, by its names in the kernel's types. */
static const char *const needs[] = {
	"BPF_MAP_TYPE_RINGBUF",		"BPF_FUNC_reserve_hdr_opt",
	"BPF_FUNC_ktime_get_coarse_ns", "BPF_FUNC_loop",
	"BPF_FUNC_skb_set_tstamp",	"BPF_FUNC_map_lookup_percpu_elem",
};

static bool has_module(void)
{
	return !access("/sys/module/tpp", F_OK);
}

enum verdict doctor_lacking_ebpf(void)
{
	return has_module() ? VERDICT_WARN : VERDICT_FAIL;
}

/* The first need that is not among the strings of `btf`, or NULL. */
static const char *first_unmet(FILE *btf)
{
	bool met[ARRAY_SIZE(needs)] = { 0 };
	char *name = NULL;
	size_t size = 0;

	while (getdelim(&name, &size, '\0', btf) > 0)
		for (size_t i = 0; *name == 'B' && i < ARRAY_SIZE(needs); i++)
			met[i] |= !strcmp(name, needs[i]);
	free(name);
	for (size_t i = 0; i < ARRAY_SIZE(needs); i++)
		if (!met[i])
			return needs[i];
	return NULL;
}

static void check_features(const char *release, FILE *btf)
{
	const char *unmet = btf ? first_unmet(btf) : NULL;

	if (unmet)
		doctor_report(
			"kernel", doctor_lacking_ebpf(),
			"boot Linux 6.1 or later",
			"Linux %s lacks %s, which the eBPF datapath needs",
			release, unmet);
	else if (btf || has_module())
		doctor_report("kernel", VERDICT_OK, NULL, "Linux %s", release);
	else
		doctor_report("kernel", VERDICT_SKIP, NULL,
			      "Linux %s has no BTF to tell its features by",
			      release);
}

void doctor_check_kernel(void)
{
	FILE *btf = fopen(BTF_PATH, "re");
	struct utsname system = { 0 };

	uname(&system);
	if (kernel_is_realtime())
		doctor_report(
			"kernel", VERDICT_FAIL, REALTIME_MEND,
			"Linux %s has PREEMPT_RT, which both datapaths refuse: " REALTIME_HARM,
			system.release);
	else
		check_features(system.release, btf);
	if (!btf) {
		doctor_report(
			"btf", doctor_lacking_ebpf(),
			"mount /sys, or boot a kernel with CONFIG_DEBUG_INFO_BTF",
			BTF_PATH " is missing, so eBPF cannot read queues");
		return;
	}
	doctor_report(
		"btf", VERDICT_OK, NULL,
		"the kernel has BTF, the type information that eBPF needs");
	fclose(btf);
}
