// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Asks tppd for flows' processes, and keeps its answers for a while. */
#include <errno.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/param.h>

#include "cli.h"
#include "names.h"
#include "process.h"
#include "session.h"

#define KEPT_FLOWS 8192
#define ANSWER_LASTS (10 * NS_PER_S)
#define IGNORANCE_LASTS NS_PER_S
/* Results wait while we ask, so asking may take only a share of the time. */
#define ASKING_SHARE 10
#define ASKING_BURST (500 * NS_PER_MS * ASKING_SHARE)
#define QUESTION(member) offsetof(struct tpp_process_info, member)

static struct answer {
	struct tpp_process_info process;
	uint64_t until;
	bool known;
} * answers;

void process_prepare(void)
{
	struct tpp_process_info none = { .size = sizeof(none) };
	struct tpp_client *client = names() ? session_try(NULL) : NULL;
	struct tpp_error err;
	static bool tried;
	int ret;

	if (tried || !client || !tpp_client_has_agent(client))
		return;
	tried = true;
	ret = tpp_process_get(client, &none, &err);
	if (ret == -ESRCH || ret == -EAGAIN)
		answers = cli_alloc(KEPT_FLOWS, sizeof(*answers));
	/* An older tppd does not know the request, and says so in other words. */
	else if (ret == -ENOSYS)
		cli_warn("%s", err.message);
}

const struct tpp_process_info *process_of(const struct tpp_record *record)
{
	struct tpp_process_info asked;
	struct answer *answer;
	static uint64_t paid;
	uint64_t now;

	if (!answers || !tpp_process_ask(&asked, record))
		return NULL;
	answer = &answers[(asked.local_port * 31 + asked.remote_port +
			   (asked.remote[15] + asked.local[15]) * 257) %
			  KEPT_FLOWS];
	if (record->time < answer->until &&
	    !memcmp(&answer->process, &asked, QUESTION(proto) + 1))
		return answer->known ? &answer->process : NULL;
	now = tpp_now_ns();
	if (paid > now + ASKING_BURST)
		return NULL;
	answer->process = asked;
	answer->known = !tpp_process_get(session(), &answer->process, NULL);
	answer->until = now + (answer->known ? ANSWER_LASTS : IGNORANCE_LASTS);
	paid = MAX(paid, now) + (tpp_now_ns() - now) * ASKING_SHARE;
	return answer->known ? &answer->process : NULL;
}

static void show_text(const char *key, const char *text)
{
	out_string(key, *text ? text : NULL);
}

void show_process(const char *key, const struct tpp_process_info *process)
{
	if (!process || !out_json) {
		out_string(key, process ? process_text(process).text : NULL);
		return;
	}
	out_object(key);
	out_nonzero("pid", process->pid);
	out_uint("uid", process->uid);
	out_string("command", process->command);
	show_text("unit", process->unit);
	show_text("runtime", process->runtime);
	show_text("container", process->container);
	show_text("pod", process->pod);
	out_close();
}
