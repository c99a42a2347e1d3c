// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Makes the saved requests again. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "requests.h"

static bool repeat(struct request_env *env, const struct nlmsghdr *nlh,
		   const struct caller *caller)
{
	struct reply reply = { .limit = SIZE_MAX };
	bool watching = false;
	struct request r = { .env = env,
			     .nlh = nlh,
			     .caller = caller,
			     .watching = &watching,
			     .reply = &reply,
			     .restoring = true };
	struct tpp_msg asked;
	int ret =
		tpp_msg_parse_request(nlh, &asked, &r.err) ?: request_serve(&r);
	bool is_rule = r.msg.cmd == TPP_CMD_RULE_ADD;

	reply_clear(&reply);
	if (ret == -EEXIST && r.msg.cmd == TPP_CMD_PREFIX_ADD)
		return true;
	/* The port's role matters more than a number that another has now. */
	if (ret == -EEXIST && r.msg.cmd == TPP_CMD_PORT_SET) {
		say("%s", r.err.message);
		asked.item.port.number = 0;
		ret = ports_set(&env->netstate->links, &asked.item.port,
				&r.err);
	}
	if (ret && is_rule)
		say("cannot restore rule %u: %s", asked.item.rule.id,
		    r.err.message);
	else if (ret)
		say("cannot restore a change: %s", r.err.message);
	else if (is_rule && r.msg.item.rule.id != asked.item.rule.id)
		say("rule %u is now rule %u", asked.item.rule.id,
		    r.msg.item.rule.id);
	return !ret;
}

static bool read_request(FILE *file, const struct saved_request *saved,
			 struct caller *caller, struct nlmsghdr *nlh)
{
	caller->uid = saved->uid;
	caller->group_count = saved->group_count;
	return saved->group_count <= CALLER_MAX_GROUPS &&
	       saved->len >= sizeof(*nlh) && saved->len <= TPP_MSG_MAX &&
	       fread(caller->groups, sizeof(gid_t), saved->group_count, file) ==
		       saved->group_count &&
	       fread(nlh, saved->len, 1, file) && nlh->nlmsg_len == saved->len;
}

/* Whether it adds a rule whose ID one of the configuration's has taken. */
static bool is_displaced(const struct rules *rules, const struct nlmsghdr *nlh)
{
	struct tpp_error ignored;
	struct tpp_msg asked;

	return !tpp_msg_parse_request(nlh, &asked, &ignored) &&
	       asked.cmd == TPP_CMD_RULE_ADD &&
	       rules_is_configured(rules, asked.item.rule.id);
}

/* Displaced rules come last, or their new IDs would displace the next in turn. */
static void repeat_all(struct request_env *env, FILE *file, const char *path,
		       bool overrides)
{
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX];
	struct nlmsghdr *nlh = (struct nlmsghdr *)buf;
	size_t restored = 0, lapsed = 0;
	struct saved_request saved;
	struct caller caller;

	for (int displaced = 0; displaced < 2; displaced++) {
		fseek(file, sizeof(struct saved_head), SEEK_SET);
		while (fread(&saved, sizeof(saved), 1, file)) {
			if (!read_request(file, &saved, &caller, nlh)) {
				if (!displaced)
					say("ignoring the rest of %s: it is damaged",
					    path);
				break;
			}
			if (saved.flags & SAVED_OVERRIDE && !overrides)
				lapsed += !displaced;
			else if (is_displaced(env->rules, nlh) == displaced)
				restored += repeat(env, nlh, &caller);
		}
	}
	if (lapsed)
		say("the configuration has changed, and replaces %zu of clients' changes",
		    lapsed);
	say("restored %zu of clients' changes", restored);
}

void saved_restore(struct request_env *env, const char *path, uint64_t digest)
{
	FILE *file = fopen(path, "rbe");
	struct place here;
	struct saved_head head;

	if (!file) {
		if (errno != ENOENT)
			say("cannot read %s: %s", path, strerror(errno));
		return;
	}
	here = this_place();
	if (!fread(&head, sizeof(head), 1, file) ||
	    memcmp(head.magic, SAVED_MAGIC, sizeof(head.magic)) != 0)
		say("ignoring %s: it is damaged", path);
	else if (head.version != SAVED_VERSION)
		say("ignoring %s: its version is %u, and this tppd knows %d",
		    path, head.version, SAVED_VERSION);
	else if (!memcmp(&head.place, &here, sizeof(here)))
		repeat_all(env, file, path, head.config_digest == digest);
	fclose(file);
}
