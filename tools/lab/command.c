// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <unistd.h>

#include "cli/cli.h"
#include "command.h"
#include "lab.h"

int opt_lab_name(const struct option_spec *spec, const char *text)
{
	return lab_check_name(text) ? EXIT_MISUSE : opt_string(spec, text);
}

int lab_require_root(void)
{
	return geteuid() ? cli_fail("a lab needs root: run this with sudo") : 0;
}
