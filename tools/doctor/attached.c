// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Whether our eBPF programs are on the ports, get to run, and are nowhere else. */
#include <errno.h>
#include <net/if.h>
#include <stdio.h>

#include "cli/cli.h"
#include "cli/session.h"
#include "doctor.h"
#include "hooks.h"

#define CHECK "attached"
#define TIMEOUT_MS 5000
/* One tool may have done the same to a thousand ports. */
#define MAX_REPORTS 8

struct survey {
	struct tpp_channel rtnetlink;
	bool has_agent, on_bpf;
	uint32_t ports[TPP_MAX_PORTS]; /* of a tppd on eBPF */
	unsigned int port_count, faults, strays;
	char stray[IF_NAMESIZE];
};

static int note_port(const struct tpp_port_info *port, void *arg)
{
	struct survey *survey = arg;

	if (survey->port_count < TPP_MAX_PORTS)
		survey->ports[survey->port_count++] = port->ifindex;
	return 0;
}

static bool is_port(const struct survey *survey, uint32_t ifindex)
{
	for (unsigned int i = 0; i < survey->port_count; i++)
		if (survey->ports[i] == ifindex)
			return true;
	return false;
}

static int ask_agent(struct survey *survey, struct tpp_error *err)
{
	struct tpp_switch_info info = { .size = sizeof(info) };

	survey->has_agent = session_try(err) && tpp_client_has_agent(session());
	if (!survey->has_agent)
		return 0;
	if (tpp_switch_get(session(), &info, err))
		return -1;
	survey->on_bpf = info.datapath == TPP_DATAPATH_BPF;
	return survey->on_bpf ?
		       tpp_port_list(session(), note_port, survey, err) :
		       0;
}

static void report_fault(const char *dev, const struct hook_walk *walk)
{
	const char *side = walk->egress ? "egress" : "ingress";
	char *mend;

	if (!walk->found) {
		doctor_report(
			CHECK, VERDICT_WARN,
			"tppd puts it back within a second or two; if not, its log says what is in the way",
			"%s has lost our %s program", dev, side);
		return;
	}
	if (walk->program)
		mend = cli_format(
			"change that program to return TCX_NEXT for packets that it accepts, or detach it; 'bpftool prog show id %u' shows who loaded it",
			walk->program);
	else
		mend = cli_format(
			"change that filter to end with 'continue' (TC_ACT_UNSPEC), or remove it with 'tc filter del dev %s %s prio %u'",
			dev, side, walk->priority);
	doctor_report(
		CHECK, VERDICT_WARN, mend,
		"on the %s of %s, %s comes first, and ours misses any packet that it passes or redirects",
		side, dev, walk->obstacle);
	free(mend);
}

static int survey_device(struct survey *survey, const struct if_nameindex *dev)
{
	bool port = is_port(survey, dev->if_index), hooked = false;

	for (int egress = 0; egress < 2; egress++) {
		struct hook_walk walk = { .ifindex = dev->if_index,
					  .egress = egress };
		int result =
			hooks_walk_programs(&walk) ?:
				hooks_walk_filters(&walk, &survey->rtnetlink);

		if (result)
			return result == -ENODEV ? 0 : result;
		/* tppd guards the other members of a port's bridge or bond on ingress. */
		hooked |= walk.found && (egress || !survey->on_bpf);
		if (port && (!walk.found || *walk.obstacle) &&
		    survey->faults++ < MAX_REPORTS)
			report_fault(dev->if_name, &walk);
	}
	if (hooked && !port && !survey->strays++)
		snprintf(survey->stray, sizeof(survey->stray), "%s",
			 dev->if_name);
	return 0;
}

static int survey_devices(struct survey *survey)
{
	struct if_nameindex *devices = if_nameindex();
	int result = 0;

	if (!devices)
		return -errno;
	for (size_t i = 0; devices[i].if_index && !result; i++)
		result = survey_device(survey, &devices[i]);
	if_freenameindex(devices);
	return result;
}

static void report_strays(const struct survey *survey)
{
	const char *mend =
		"start tppd, which takes them over; to remove them, start it with 'datapath: bpf' and then stop it with SIGTERM";

	if (survey->on_bpf)
		mend = "restart tppd, which removes them";
	else if (survey->has_agent)
		mend = "run tppd once with 'datapath: bpf', and stop it with SIGTERM";
	doctor_report(
		CHECK, VERDICT_WARN, mend,
		"an earlier tppd left its eBPF programs on %u device%s, such as %s",
		survey->strays, survey->strays == 1 ? "" : "s", survey->stray);
}

static void conclude(const struct survey *survey)
{
	if (survey->faults > MAX_REPORTS)
		doctor_report(
			CHECK, VERDICT_WARN,
			"fix the problems above, and run 'tpp doctor' again",
			"%u more hooks are missing or may not run",
			survey->faults - MAX_REPORTS);
	if (survey->strays)
		report_strays(survey);
	else if (survey->port_count && !survey->faults)
		doctor_report(
			CHECK, VERDICT_OK, NULL,
			"TPP's programs are attached to every port, and no other program keeps them from running");
}

void doctor_check_attached(void)
{
	struct survey survey = { 0 };
	struct tpp_error err;
	int result;

	if (ask_agent(&survey, &err) ||
	    tpp_channel_open_kernel(&survey.rtnetlink, NETLINK_ROUTE,
				    TIMEOUT_MS, &err)) {
		doctor_report(CHECK, VERDICT_SKIP, NULL, "%s", err.message);
		return;
	}
	result = survey_devices(&survey);
	tpp_channel_close(&survey.rtnetlink);
	if (result)
		doctor_report(CHECK, VERDICT_SKIP,
			      result == -EPERM ? "run this with sudo" : NULL,
			      "cannot list the devices' programs: %s",
			      strerror(-result));
	else
		conclude(&survey);
}
