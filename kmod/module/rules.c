// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Rules: the core's table, and beside it each rule's counter and image. */
#include <linux/file.h>
#include <linux/vmalloc.h>
#include <net/sock.h>

#include "command.h"
#include "../core/host/check.h"

#define SOCKET_CHECK msecs_to_jiffies(TPP_SOCKET_CHECK_MS)

#define DENIED(n)         \
	"instruction " #n \
	" uses an address that the application has no such grant on"

static const char *const denials[TPP_MAX_INSNS] = {
	DENIED(1), DENIED(2), DENIED(3), DENIED(4), DENIED(5),
};

static void spec_read(struct tpp_rule_spec *spec, struct nlattr **attr)
{
	*spec = (struct tpp_rule_spec){
		.program = nla_data(attr[TPP_A_RULE_PROGRAM]),
		.len = nla_len(attr[TPP_A_RULE_PROGRAM]),
		.id = tpp_attr_u32(attr[TPP_A_RULE_ID], 0),
		.sample = tpp_attr_u32(attr[TPP_A_RULE_SAMPLE], 1),
		.priority = tpp_attr_u32(attr[TPP_A_RULE_PRIORITY], 0),
		.interval_ms = tpp_attr_u32(attr[TPP_A_RULE_INTERVAL], 0),
		.flags = tpp_attr_u32(attr[TPP_A_RULE_FLAGS], 0),
	};
	if (attr[TPP_A_RULE_MATCH])
		nla_memcpy(&spec->match, attr[TPP_A_RULE_MATCH],
			   sizeof(spec->match));
	if (attr[TPP_A_RULE_CARRIER])
		spec->carrier = nla_get_u8(attr[TPP_A_RULE_CARRIER]);
	if (attr[TPP_A_RULE_ACTION])
		spec->action = nla_get_u8(attr[TPP_A_RULE_ACTION]);
}

static int spec_check(struct tpp_net *tn, struct genl_info *info,
		      const struct tpp_rule_spec *spec)
{
	const struct tpp_hdr *hdr = (const void *)spec->program;
	const char *why = tpp_check_rule(spec);
	struct tpp_named_app *named;
	int denied;

	if (why)
		return tpp_refuse(info, -EINVAL, why);
	if (spec->flags & TPP_RULE_F_SOCKET)
		return tpp_refuse(
			info, -EINVAL,
			"the flag SOCKET is read-only; send the attribute");
	named = xa_load(&tn->apps, ntohs(hdr->app));
	if (!named && ntohs(hdr->app) != TPP_APP_BUILTIN)
		return tpp_refuse(
			info, -ENOENT,
			"the program's application does not exist; see 'tpp app list'");
	denied = tpp_check_grants(spec->program, &tn->sw,
				  named ? &named->app : NULL);
	return denied ? tpp_refuse(info, -EACCES, denials[denied - 1]) : 0;
}

static struct tpp_rule_tables *tables_obtain(struct tpp_net *tn)
{
	if (!tn->rule_tables)
		smp_store_release(&tn->rule_tables,
				  __vmalloc(sizeof(*tn->rule_tables),
					    GFP_KERNEL_ACCOUNT | __GFP_ZERO));
	return tn->rule_tables;
}

static void note_free(struct tpp_rule_note *note)
{
	free_percpu(note->stamped);
	kfree(note);
}

static void note_free_rcu(struct rcu_head *rcu)
{
	note_free(container_of(rcu, struct tpp_rule_note, rcu));
}

static int note_add(struct tpp_net *tn, u32 slot,
		    const struct tpp_rule_spec *spec)
{
	const struct tpp_rule *rule = &tn->rule_tables->table.rule[slot];
	struct tpp_rule_note *note;

	note = kzalloc(struct_size(note, image, rule->has_image),
		       GFP_KERNEL_ACCOUNT);
	if (!note)
		return -ENOMEM;
	note->slot = slot;
	note->has_image = rule->has_image;
	if (note->has_image)
		memcpy(note->image, spec->program, spec->len);
	note->stamped = __alloc_percpu_gfp(TPP_RULE_COUNTS * sizeof(u64),
					   sizeof(u64), GFP_KERNEL_ACCOUNT);
	if (!note->stamped ||
	    xa_insert(&tn->rules, rule->id, note, GFP_KERNEL)) {
		note_free(note);
		return -ENOMEM;
	}
	rcu_assign_pointer(tn->rule_tables->note[slot], note);
	return 0;
}

static int rule_insert(struct tpp_net *tn, struct genl_info *info,
		       const struct tpp_rule_spec *spec, u32 *id)
{
	struct tpp_rule_tables *tables = tables_obtain(tn);
	const char *why;
	u32 slot;

	if (!tables || (spec->action && !tpp_flows_obtain(tn)))
		return tpp_no_memory(info);
	slot = tpp_ruleset_prepare(&tables->set, &tables->table, spec, &why);
	if (!slot)
		return tpp_refuse(info, -ENOSPC, why);
	if (note_add(tn, slot, spec)) {
		tpp_ruleset_free(&tables->set, &tables->table, slot);
		return tpp_no_memory(info);
	}
	tpp_ruleset_link(&tables->set, &tables->table, slot);
	tn->rule_changes++;
	*id = tables->table.rule[slot].id;
	return 0;
}

/*
 * Holds the sock and not its file, so that the last close() still closes it. That
 * marks it dead.
 */
static int socket_hold(struct tpp_net *tn, struct genl_info *info,
		       struct sock **held)
{
	struct tpp_flow_id flow;
	struct socket *socket;
	int err;

	if (tn->socket_rules >= TPP_MAX_SOCKET_RULES)
		return tpp_refuse(
			info, -ENOSPC,
			"at most 1024 rules may belong to sockets; use one rule for many");
	nla_memcpy(&flow, info->attrs[TPP_A_RULE_SOCKET], sizeof(flow));
	socket = sockfd_lookup(flow.fd, &err);
	if (!socket)
		return tpp_refuse(info, err, "the descriptor is no socket");
	if (socket->sk &&
	    (socket->sk->sk_family == AF_INET ||
	     socket->sk->sk_family == AF_INET6) &&
	    net_eq(sock_net(socket->sk), tn->net)) {
		*held = socket->sk;
		sock_hold(*held);
	}
	sockfd_put(socket);
	if (!*held)
		return tpp_refuse(
			info, -ENOENT,
			"that is no TCP or UDP socket of this network namespace");
	return 0;
}

static void note_owners(struct tpp_net *tn, u32 id, u32 client,
			struct sock *socket)
{
	struct tpp_rule_note *note = xa_load(&tn->rules, id);

	note->client = client;
	note->socket = socket;
	tn->client_rules += !!client;
	tn->socket_rules += !!socket;
	if (socket)
		schedule_delayed_work(&tn->socket_check, SOCKET_CHECK);
}

int tpp_cmd_rule_add(struct tpp_net *tn, struct genl_info *info)
{
	struct sock *socket = NULL;
	struct tpp_rule_spec spec;
	struct sk_buff *reply;
	u32 id = 0;
	int err;

	spec_read(&spec, info->attrs);
	err = spec_check(tn, info, &spec);
	if (err)
		return err;
	/* First, so that there is no rule whose ID its owner never heard. */
	reply = tpp_reply_new(info);
	if (!reply)
		return tpp_no_memory(info);
	if (info->attrs[TPP_A_RULE_SOCKET]) {
		spec.flags |= TPP_RULE_F_SOCKET;
		err = socket_hold(tn, info, &socket);
	}
	err = err ?: rule_insert(tn, info, &spec, &id);
	if (err) {
		if (socket)
			sock_put(socket);
		nlmsg_free(reply);
		return err;
	}
	note_owners(tn, id,
		    spec.flags & TPP_RULE_F_CLIENT ? info->snd_portid : 0,
		    socket);
	nla_put_u32(reply, TPP_A_RULE_ID, id);
	return tpp_reply_send(info, reply);
}

/* Returns whether there was one. */
static bool rule_remove(struct tpp_net *tn, u32 id)
{
	struct tpp_rule_note *note = xa_erase(&tn->rules, id);

	if (!note)
		return false;
	tn->client_rules -= !!note->client;
	tn->socket_rules -= !!note->socket;
	if (note->socket)
		sock_put(note->socket);
	tpp_ruleset_delete(&tn->rule_tables->set, &tn->rule_tables->table,
			   note->slot);
	RCU_INIT_POINTER(tn->rule_tables->note[note->slot], NULL);
	call_rcu(&note->rcu, note_free_rcu);
	tn->rule_changes++;
	return true;
}

int tpp_cmd_rule_del(struct tpp_net *tn, struct genl_info *info)
{
	if (!rule_remove(tn, nla_get_u32(info->attrs[TPP_A_RULE_ID])))
		return tpp_refuse(
			info, -ENOENT,
			"there is no rule with that ID; see 'tpp list'");
	return 0;
}

void tpp_rules_check_sockets(struct work_struct *work)
{
	struct tpp_net *tn =
		container_of(work, struct tpp_net, socket_check.work);
	struct tpp_rule_note *note;
	unsigned long id;

	mutex_lock(&tn->lock);
	xa_for_each(&tn->rules, id, note)
		if (note->socket && sock_flag(note->socket, SOCK_DEAD))
			rule_remove(tn, id);
	if (tn->socket_rules)
		schedule_delayed_work(&tn->socket_check, SOCKET_CHECK);
	mutex_unlock(&tn->lock);
}

static int client_left(struct notifier_block *block, unsigned long event,
		       void *data)
{
	const struct netlink_notify *left = data;
	struct tpp_rule_note *note;
	struct tpp_net *tn;
	unsigned long id;

	if (event != NETLINK_URELEASE || left->protocol != NETLINK_GENERIC)
		return NOTIFY_DONE;
	tn = tpp_net_find(left->net);
	if (!tn || !READ_ONCE(tn->client_rules))
		return NOTIFY_DONE;
	mutex_lock(&tn->lock);
	xa_for_each(&tn->rules, id, note)
		if (note->client && note->client == left->portid)
			rule_remove(tn, id);
	mutex_unlock(&tn->lock);
	return NOTIFY_OK;
}

struct notifier_block tpp_client_notifier = { .notifier_call = client_left };

static bool program_fill(struct sk_buff *skb, const struct tpp_rule *rule,
			 const struct tpp_rule_note *note)
{
	struct nlattr *attr = nla_reserve(skb, TPP_A_RULE_PROGRAM, rule->len);

	if (!attr)
		return true;
	if (note->has_image)
		memcpy(nla_data(attr), note->image, rule->len);
	else
		memcpy_and_pad(nla_data(attr), rule->len, rule->head,
			       sizeof(rule->head), 0);
	return false;
}

static bool rule_fill(struct sk_buff *skb, struct tpp_net *tn, unsigned long id,
		      void *item)
{
	const struct tpp_rule_note *note = item;
	const struct tpp_rule *rule = &tn->rule_tables->table.rule[note->slot];
	u64 stamped[TPP_RULE_COUNTS] = { 0 }, all = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		for (int i = 0; i < TPP_RULE_COUNTS; i++)
			stamped[i] += per_cpu_ptr(note->stamped, cpu)[i];
	for (int i = 0; i < TPP_RULE_COUNTS; i++)
		all += i == TPP_RULE_UNSTAMPED ? 0 : stamped[i];
	return nla_put_u32(skb, TPP_A_RULE_ID, id) ||
	       nla_put(skb, TPP_A_RULE_MATCH, sizeof(rule->match),
		       &rule->match) ||
	       program_fill(skb, rule, note) ||
	       nla_put_u32(skb, TPP_A_RULE_SAMPLE, rule->sample) ||
	       nla_put_u32(skb, TPP_A_RULE_PRIORITY, rule->priority) ||
	       nla_put_u8(skb, TPP_A_RULE_CARRIER, rule->carrier) ||
	       nla_put_u8(skb, TPP_A_RULE_ACTION, rule->action) ||
	       nla_put_u32(skb, TPP_A_RULE_FLAGS, rule->flags) ||
	       nla_put_u32(skb, TPP_A_RULE_INTERVAL, rule->interval_ms) ||
	       nla_put_u64_64bit(skb, TPP_A_RULE_STAMPED, all,
				 TPP_A_RULE_PAD) ||
	       nla_put_u64_64bit(skb, TPP_A_RULE_STAMPED_ETHERNET,
				 stamped[TPP_CARRIER_ETHERNET],
				 TPP_A_RULE_PAD) ||
	       nla_put_u64_64bit(skb, TPP_A_RULE_STAMPED_TCP,
				 stamped[TPP_CARRIER_TCP], TPP_A_RULE_PAD) ||
	       nla_put_u64_64bit(skb, TPP_A_RULE_STAMPED_IPV6,
				 stamped[TPP_CARRIER_IPV6], TPP_A_RULE_PAD) ||
	       nla_put_u64_64bit(skb, TPP_A_RULE_UNSTAMPED,
				 stamped[TPP_RULE_UNSTAMPED], TPP_A_RULE_PAD) ||
	       nla_put_u32(skb, TPP_A_RULE_SKIPS, READ_ONCE(rule->skips));
}

int tpp_cmd_rule_get(struct tpp_net *tn, struct tpp_dump *dump)
{
	return tpp_dump_array(dump, tn, rule_fill, &tn->rules,
			      tn->rule_changes);
}

bool tpp_rules_use_app(struct tpp_net *tn, u16 app)
{
	struct tpp_rule_note *note;
	unsigned long id;

	xa_for_each(&tn->rules, id, note)
		if (tpp_rule_app(&tn->rule_tables->table.rule[note->slot]) ==
		    app)
			return true;
	return false;
}

void tpp_rules_destroy(struct tpp_net *tn)
{
	struct tpp_rule_note *note;
	unsigned long id;

	xa_for_each(&tn->rules, id, note) {
		if (note->socket)
			sock_put(note->socket);
		note_free(note);
	}
	xa_destroy(&tn->rules);
	vfree(tn->rule_tables);
	vfree(tn->flow_tables);
	vfree(tn->route_tables);
}
