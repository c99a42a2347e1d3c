// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Words a flow's process. */
#include <jansson.h>

#include "base/text.h"
#include "process_text.h"

struct process_text process_text(const struct tpp_process_info *process)
{
	struct process_text made;
	struct text text = { made.text, sizeof(made.text), 0 };

	tpp_text_add(&text, "%s", process->command);
	if (process->pid)
		tpp_text_add(&text, "[%u]", process->pid);
	if (*process->unit)
		tpp_text_add(&text, " %s", process->unit);
	/* As short as the runtimes' own lists have it. */
	if (*process->container)
		tpp_text_add(&text, " %s %.12s",
			     *process->runtime ? process->runtime : "container",
			     process->container);
	if (*process->pod)
		tpp_text_add(&text, " pod %s", process->pod);
	return made;
}

static const char *or_null(const char *text)
{
	return *text ? text : NULL;
}

json_t *process_json(const struct tpp_process_info *process)
{
	/* clang-format off */
	return json_pack("{so sI ss ss? ss? ss? ss?}",
		"pid", process->pid ? json_integer(process->pid) : json_null(),
		"uid", (json_int_t)process->uid,
		"command", process->command,
		"unit", or_null(process->unit),
		"runtime", or_null(process->runtime),
		"container", or_null(process->container),
		"pod", or_null(process->pod));
	/* clang-format on */
}
