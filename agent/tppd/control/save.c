// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Writes how the running state differs from the configuration. */
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "client/message.h"
#include "netstate/netstate.h"
#include "saved.h"

/* After saving, rest this many times as long, so that a burst takes linear time. */
#define REST 9
#define RETRY_TIME NS_PER_SECOND

static int put_as(struct saver *s, const struct caller *caller, uint32_t flags,
		  uint8_t cmd, const void *item, uint32_t left_out)
{
	const struct tpp_msg_command *command = tpp_msg_command(cmd);
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX];
	struct nlmsghdr *nlh =
		tpp_msg_start(buf, TPP_SOCKET_FAMILY, cmd, NLM_F_REQUEST);
	int ret = tpp_msg_put(
		nlh, item, (command->required | command->optional) & ~left_out,
		&s->err);
	struct saved_request saved = { flags, caller->uid, caller->group_count,
				       nlh->nlmsg_len };

	if (ret)
		return ret;
	fwrite(&saved, sizeof(saved), 1, s->file);
	fwrite(caller->groups, sizeof(gid_t), caller->group_count, s->file);
	fwrite(nlh, nlh->nlmsg_len, 1, s->file);
	s->count++;
	return 0;
}

static int put(struct saver *s, bool overrides, uint8_t cmd, const void *item)
{
	return put_as(s, &caller_root, overrides ? SAVED_OVERRIDE : 0, cmd,
		      item, 0);
}

static int put_switch(struct saver *s)
{
	const struct tpp_switch_info *filed = &(*s->config)->sw;
	struct tpp_switch_info now = { .size = sizeof(now) };
	int ret = s->dp->ops->switch_get(s->dp, &now, &s->err);
	uint32_t same;

	now.flags &= ~TPP_SWITCH_F_DRAINING;
	same = (now.id == filed->id ? TPP_SET_ID : 0) |
	       (!*now.name || !strcmp(now.name, filed->name) ? TPP_SET_NAME :
							       0) |
	       (now.flags == filed->flags ? TPP_SET_FLAGS : 0) |
	       (now.tcp_room == filed->tcp_room ? TPP_SET_TCP_ROOM : 0) |
	       (now.reply_rate == filed->reply_rate ? TPP_SET_REPLY_RATE : 0) |
	       (now.drop_rate == filed->drop_rate ? TPP_SET_DROP_RATE : 0);
	if (!memcmp(&now.overlays, &filed->overlays, sizeof(now.overlays)))
		same |= TPP_SET_OVERLAYS;
	if (ret || same == (TPP_SET_ALL | TPP_SET_NAME | TPP_SET_OVERLAYS))
		return ret;
	return put_as(s, &caller_root, SAVED_OVERRIDE, TPP_CMD_SWITCH_SET, &now,
		      same | 1U << TPP_A_SWITCH_CGROUP);
}

static int put_te(struct saver *s)
{
	const struct uplinks *uplinks = &s->netstate->uplinks;

	return uplinks->from_client ?
		       put(s, true, TPP_CMD_TE_SET, &uplinks->settings) :
		       0;
}

static int put_ports(struct saver *s)
{
	int ret = 0;

	set_for_each(struct link, link, &s->netstate->links.set) {
		struct tpp_port_info port = { .size = sizeof(port),
					      .ifindex = link->ifindex,
					      .role = link->wanted.role,
					      .number =
						      link->applied.info.number,
					      .capacity =
						      link->wanted.capacity };

		if (!ret && memcmp(&link->wanted, &link->configured,
				   sizeof(link->wanted)) != 0)
			ret = put(s, link->configured.role,
				  port.role ? TPP_CMD_PORT_SET :
					      TPP_CMD_PORT_DEL,
				  &port);
	}
	return ret;
}

static int put_prefix(const struct tpp_prefix_info *prefix, void *arg)
{
	struct saver *s = arg;
	const struct config *config = *s->config;

	if (config->prefix_count &&
	    bsearch(prefix, config->prefixes, config->prefix_count,
		    sizeof(*prefix), config_prefix_compare))
		return 0;
	return put(s, false, TPP_CMD_PREFIX_ADD, prefix);
}

static int put_policies(struct saver *s)
{
	struct tpp_policy_info info;
	int ret = 0;

	policies_for_each(policy, s->policies) {
		if (ret || policies_source(policy) != TPP_POLICY_CLIENT)
			continue;
		policy_export(policy, &info);
		ret = put(s, config_find_policy(*s->config, policy->info.id),
			  TPP_CMD_POLICY_SET, &info);
	}
	return ret;
}

static int put_rule(const struct tpp_rule_info *rule, void *arg)
{
	struct saver *s = arg;
	uint32_t left_out = TPP_ATTR(TPP_A_RULE_SOCKET) |
			    (rule->action ? 0 : TPP_ATTR(TPP_A_RULE_TUNING)) |
			    (*rule->cc ? 0 : TPP_ATTR(TPP_A_RULE_CC)) |
			    (rule->flags ? 0 : TPP_ATTR(TPP_A_RULE_FLAGS));

	/* Its owner would not know of it after a restart. */
	if (rules_is_configured(s->rules, rule->id) ||
	    rule->flags & RULE_F_TRANSIENT)
		return 0;
	return put_as(s, rules_owner(s->rules, rule->id), 0, TPP_CMD_RULE_ADD,
		      rule, left_out);
}

/* Each comes after what it may depend on. */
static int put_all(struct saver *s)
{
	struct saved_head head = { SAVED_MAGIC, SAVED_VERSION, s->place,
				   (*s->config)->digest };
	struct datapath *dp = s->dp;
	int ret;

	s->count = 0;
	fwrite(&head, sizeof(head), 1, s->file);
	ret = put_switch(s) ?: put_ports(s);
	if (!ret)
		ret = dp->ops->prefix_list(dp, put_prefix, s, &s->err);
	if (!ret)
		ret = put_te(s) ?: put_policies(s);
	return ret ?: rules_list(s->rules, put_rule, s, &s->err);
}

static int failed(struct saver *s)
{
	return tpp_fail(&s->err, -EIO, "%s", strerror(errno));
}

/* It need not outlast the kernel, so nothing is synced. */
static int replace_file(struct saver *s, const char *draft)
{
	int fd = open(draft,
		      O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC,
		      0600),
	    ret;
	bool written;

	s->file = fd < 0 ? NULL : fdopen(fd, "wb");
	if (!s->file) {
		ret = failed(s);
		if (fd >= 0)
			close(fd);
		return ret;
	}
	ret = put_all(s);
	written = !(ferror(s->file) | fclose(s->file));
	/* Having nothing to save takes no room. */
	if (!ret && !s->count)
		ret = unlink(s->path) && errno != ENOENT ? failed(s) : 0;
	else if (!ret && (!written || rename(draft, s->path)))
		ret = failed(s);
	unlink(draft);
	return ret;
}

static void release_spare(struct saver *s)
{
	if (s->spare >= 0)
		close(s->spare);
	s->spare = -1;
}

/*
 * Holds the room for the next draft, so that a deletion can be saved on a full
 * disk. Otherwise a restart would bring back what a client has deleted.
 */
static void hold_spare(struct saver *s, const char *draft)
{
	struct stat saved;

	if (stat(s->path, &saved))
		return;
	s->spare = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	unlink(draft);
	if (s->spare >= 0 && fallocate(s->spare, 0, 0, saved.st_size))
		release_spare(s);
}

static void save(void *arg)
{
	uint64_t start = now_ns(), rest;
	struct saver *s = arg;
	char draft[PATH_MAX];
	int ret;

	event_del(&s->due.event);
	snprintf(draft, sizeof(draft), "%s.new", s->path);
	release_spare(s);
	ret = replace_file(s, draft);
	hold_spare(s, draft);
	if (ret && !s->failing)
		warn_limited(
			"cannot save clients' changes in %s: %s; trying again each second",
			s->path, s->err.message);
	else if (!ret && s->failing)
		warn_limited("clients' changes are saved again");
	s->failing = ret;
	rest = REST * (now_ns() - start);
	s->rested_at = now_ns() + rest;
	if (ret)
		task_after(&s->due, MAX(rest, RETRY_TIME));
}

void saver_note_change(struct saver *s)
{
	uint64_t now = now_ns();

	if (!s->due.run)
		return;
	if (now >= s->rested_at)
		save(s);
	else
		task_after(&s->due, s->rested_at - now);
}

void saver_open(struct saver *s, struct event_base *base)
{
	task_timer(&s->due, base, save, s);
	s->spare = -1;
	s->place = this_place();
	save(s);
}

void saver_close(struct saver *s)
{
	if (!s->due.run)
		return;
	if (task_is_timed(&s->due))
		save(s);
	if (s->failing)
		say("clients' latest changes are lost, since %s cannot be written: %s",
		    s->path, s->err.message);
	release_spare(s);
	task_stop(&s->due);
}
