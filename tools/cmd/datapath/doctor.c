// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp doctor: what this box lacks, and how to mend it. */
#include <stdarg.h>
#include <stdio.h>

#include "cli/cli.h"
#include "doctor/doctor.h"

static const char *const verdict_names[] = { "ok", "skip", "warn", "fail" };
static unsigned int tally[ARRAY_SIZE(verdict_names)];

void doctor_report(const char *check, enum verdict verdict, const char *mend,
		   const char *format, ...)
{
	char detail[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(detail, sizeof(detail), format, args);
	va_end(args);
	tally[verdict]++;

	out_object(NULL);
	out_string("status", verdict_names[verdict]);
	out_string("check", check);
	out_string("detail", detail);
	out_string("mend", mend);
	out_json_only();
	out_close();
	if (!mend)
		return;
	/* As a column, the mend would make the table too wide to read. */
	out_object(NULL);
	out_text_only();
	out_string("status", "");
	out_string("check", "");
	out_format("detail", "fix: %s", mend);
	out_close();
}

static int doctor(void)
{
	out_array("checks");
	doctor_check_system();
	doctor_check_datapath();
	doctor_check_attached();
	doctor_check_cgroup();
	doctor_check_nics();
	out_close();
	out_uint("warnings", tally[VERDICT_WARN]);
	out_uint("failures", tally[VERDICT_FAIL]);
	return tally[VERDICT_FAIL] ? EXIT_FAILURE : EXIT_SUCCESS;
}

COMMAND(doctor) = {
	.name = "doctor",
	.summary = "check this node for problems, and say how to fix each one",
	.help = "Doctor checks the kernel, the ports, the peers and the counters. It changes\n"
		"nothing, since it tries kernel features in a network namespace of its own. The\n"
		"exit status is 1 if TPP cannot run here, and 0 if there are only warnings.",
	.run = doctor,
};
