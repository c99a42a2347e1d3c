// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A program for the headers of release 0.1, run with a later libtpp.
 *
 *	caller
 *
 * adds a rule, prints the box's rules and what it says of itself, and removes the
 * rule. Each struct ends at a page that cannot be touched, so a library that
 * takes it for a later, longer one crashes.
 */
#include <err.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <tpp/tpp.h>

static struct tpp_error error;

static void *fenced(size_t size)
{
	size_t page = getpagesize(), room = (size + page - 1) / page * page;
	char *start = mmap(NULL, room + page, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (start == MAP_FAILED || mprotect(start + room, page, PROT_NONE))
		err(1, "mmap");
	return start + room - size;
}

static void check(int code)
{
	if (code)
		errx(1, "%s", error.message);
}

static int print_rule(const struct tpp_rule_info *rule, void *arg)
{
	const struct tpp_rule_info *added = arg;

	printf("rule: sample %u, priority %u, carrier %u, %s program\n",
	       rule->sample, rule->priority, rule->carrier,
	       rule->program_len == added->program_len &&
			       !memcmp(rule->program, added->program,
				       added->program_len) ?
		       "same" :
		       "other");
	return 0;
}

int main(void)
{
	static const char source[] = "PUSH [Switch:ID]";
	struct tpp_program *program = fenced(sizeof(*program));
	struct tpp_switch_info *box = fenced(sizeof(*box));
	struct tpp_client_opts *opts = fenced(sizeof(*opts));
	struct tpp_rule_info *rule = fenced(sizeof(*rule));
	struct tpp_client *client;
	uint32_t id;

	opts->size = sizeof(*opts);
	check(tpp_client_open(&client, opts, &error));
	check(tpp_assemble(source, strlen(source), NULL, program, &error));
	*rule = (struct tpp_rule_info){ .size = sizeof(*rule),
					.program = program->bytes,
					.program_len = program->len,
					.sample = 7,
					.priority = 3 };
	check(tpp_rule_add(client, rule, &id, &error));
	check(tpp_rule_list(client, print_rule, rule, &error));
	box->size = sizeof(*box);
	check(tpp_switch_get(client, box, &error));
	printf("box: %u rule, %u replies a second\n", box->rules,
	       box->reply_rate);
	check(tpp_rule_del(client, id, &error));
	tpp_client_close(client);
	return 0;
}
