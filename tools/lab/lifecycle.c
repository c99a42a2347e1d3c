// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Bringing a lab up, all or nothing, and taking it down. */
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cables.h"
#include "cgroups.h"
#include "cli/cli.h"
#include "management.h"
#include "netns.h"
#include "process.h"

int lab_require_root(void)
{
	return geteuid() ? cli_fail("a lab needs root: run this with sudo") : 0;
}

int lab_check(const struct lab_settings *settings)
{
	path_extend();
	if (!path_has("ip") || !path_has("tc"))
		return cli_fail("ip or tc is not on PATH: install iproute2");
	if (settings->switch_kind == LAB_OVS && ovs_check())
		return EXIT_FAILURE;
	return agents_check(settings) || management_check(settings);
}

/* The caller holds the lock. */
static int dismantle(const char *name)
{
	/* Nobody may be reading our messages any more. */
	signal(SIGPIPE, SIG_IGN);
	state_forget(name);
	return cables_return(name) || netns_remove_all(name) ||
	       cgroups_remove(name) || state_remove(name);
}

/* Returns the lock on an empty folder with no namespaces, or -1. */
static int claim(const char *name)
{
	for (;;) {
		int lock = state_lock(name), status;

		if (lock < 0)
			return -1;
		if (state_is_up(name))
			status = cli_fail(
				"lab '%s' is already up: run `tpp lab down --name %s`, or choose another --name",
				name, name);
		else if (netns_any_exist(name))
			status = dismantle(name);
		else
			return lock;
		close(lock);
		if (status)
			return -1;
	}
}

static int build(struct lab *lab)
{
	struct paths *paths;
	int status;

	lab_settle(lab);
	if (lab->settings.switch_kind != LAB_ROUTER)
		topology_span(&lab->topology);
	paths = paths_find(&lab->topology);
	status = cables_check(lab) || plumbing_build(lab, paths) ||
		 cgroups_create(lab) || management_start(lab) ||
		 agents_start(lab, paths) || management_await(lab) ||
		 state_save(lab) || interrupted();
	free(paths);
	return status;
}

int lab_up(struct lab *lab)
{
	int lock, status = EXIT_FAILURE;

	if (lab_check(&lab->settings))
		return EXIT_FAILURE;
	/* Anyone may look at a lab, and only root may change it. */
	umask(022);

	interrupts_defer();
	lock = claim(lab->name);
	if (lock >= 0) {
		status = build(lab);
		if (status)
			dismantle(lab->name);
		close(lock);
	}
	if (status)
		interrupts_deliver();
	return status;
}

int lab_down(const char *name)
{
	int lock, status;

	if (access(lab_dir(name).text, F_OK) && !netns_any_exist(name))
		return cli_fail(
			"there is no lab named '%s': see `tpp lab list`", name);

	interrupts_defer();
	lock = state_lock(name);
	status = lock < 0 || dismantle(name);
	if (lock >= 0)
		close(lock);
	interrupts_deliver();
	return status;
}
