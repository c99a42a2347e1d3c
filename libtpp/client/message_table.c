// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The control protocol as tables. tpp_netlink.h is the specification. */
#include <tpp_wire.h>

#include "message_table.h"

/* clang-format off */
#define MEMBER(kind, member) (((struct tpp_##kind##_info *)0)->member)
#define AT(kind, member) offsetof(struct tpp_##kind##_info, member)

#define FIXED(kind, m) \
	{ #m, TPP_MSG_FIXED, AT(kind, m), sizeof(MEMBER(kind, m)), 0, 0 }
#define STRING(kind, m) \
	{ #m, TPP_MSG_STRING, AT(kind, m), sizeof(MEMBER(kind, m)), 0, 0 }
#define ARRAY(kind, m, count) \
	{ #m, TPP_MSG_ARRAY, AT(kind, m), sizeof(MEMBER(kind, m)), \
	  AT(kind, count), sizeof(MEMBER(kind, m)[0]) }
#define BLOB(kind, m, len, max) \
	{ #m, TPP_MSG_BLOB, AT(kind, m), max, AT(kind, len), 1 }

#define OBJECT(kind) \
	static const struct tpp_msg_object kind##_object = { \
		sizeof(struct tpp_##kind##_info), kind##_fields, \
		sizeof(kind##_fields) / sizeof(kind##_fields[0]) }
/* clang-format on */

static const struct tpp_msg_field switch_fields[__TPP_A_SWITCH_MAX] = {
	[TPP_A_SWITCH_ID] = FIXED(switch, id),
	[TPP_A_SWITCH_FLAGS] = FIXED(switch, flags),
	[TPP_A_SWITCH_TCP_ROOM] = FIXED(switch, tcp_room),
	[TPP_A_SWITCH_REPLY_RATE] = FIXED(switch, reply_rate),
	[TPP_A_SWITCH_DATAPATH] = FIXED(switch, datapath),
	[TPP_A_SWITCH_RULES] = FIXED(switch, rules),
	[TPP_A_SWITCH_DROP_RATE] = FIXED(switch, drop_rate),
	[TPP_A_SWITCH_CGROUP] = FIXED(switch, cgroup),
	[TPP_A_SWITCH_NAME] = STRING(switch, name),
	[TPP_A_SWITCH_INSTANCE] = FIXED(switch, instance),
	[TPP_A_SWITCH_OVERLAYS] = FIXED(switch, overlays),
};
OBJECT(switch);

static const struct tpp_msg_field port_fields[__TPP_A_PORT_MAX] = {
	[TPP_A_PORT_IFINDEX] = FIXED(port, ifindex),
	[TPP_A_PORT_ROLE] = FIXED(port, role),
	[TPP_A_PORT_NUMBER] = FIXED(port, number),
	[TPP_A_PORT_CAPACITY] = FIXED(port, capacity),
	[TPP_A_PORT_NAME] = STRING(port, name),
	[TPP_A_PORT_STATUS] = FIXED(port, status),
	[TPP_A_PORT_MTU] = FIXED(port, mtu),
	[TPP_A_PORT_FILTERED] = FIXED(port, filtered),
};
OBJECT(port);

static const struct tpp_msg_field rule_fields[__TPP_A_RULE_MAX] = {
	[TPP_A_RULE_ID] = FIXED(rule, id),
	[TPP_A_RULE_MATCH] = FIXED(rule, match),
	[TPP_A_RULE_PROGRAM] = BLOB(rule, program, program_len, TPP_MAX_LEN),
	[TPP_A_RULE_SAMPLE] = FIXED(rule, sample),
	[TPP_A_RULE_PRIORITY] = FIXED(rule, priority),
	[TPP_A_RULE_CARRIER] = FIXED(rule, carrier),
	[TPP_A_RULE_STAMPED] = FIXED(rule, stamped),
	[TPP_A_RULE_OWNER] = FIXED(rule, owner),
	[TPP_A_RULE_INTERVAL] = FIXED(rule, interval_ms),
	[TPP_A_RULE_ACTION] = FIXED(rule, action),
	[TPP_A_RULE_TUNING] = FIXED(rule, tuning),
	[TPP_A_RULE_STAMPED_ETHERNET] = FIXED(rule, stamped_ethernet),
	[TPP_A_RULE_STAMPED_TCP] = FIXED(rule, stamped_tcp),
	[TPP_A_RULE_UNSTAMPED] = FIXED(rule, unstamped),
	[TPP_A_RULE_SKIPS] = FIXED(rule, skips),
	[TPP_A_RULE_STAMPED_IPV6] = FIXED(rule, stamped_ipv6),
	[TPP_A_RULE_FLAGS] = FIXED(rule, flags),
	[TPP_A_RULE_SOCKET] = FIXED(rule, socket),
	[TPP_A_RULE_CC] = STRING(rule, cc),
	[TPP_A_RULE_CC_STATUS] = FIXED(rule, cc_status),
};
OBJECT(rule);

static const struct tpp_msg_field app_fields[__TPP_A_APP_MAX] = {
	[TPP_A_APP_ID] = FIXED(app, id),
	[TPP_A_APP_NAME] = STRING(app, name),
	[TPP_A_APP_GRANTS] = ARRAY(app, grants, grant_count),
};
OBJECT(app);

static const struct tpp_msg_field policy_fields[__TPP_A_POLICY_MAX] = {
	[TPP_A_POLICY_ID] = FIXED(policy, app.id),
	[TPP_A_POLICY_NAME] = STRING(policy, app.name),
	[TPP_A_POLICY_GRANTS] = ARRAY(policy, app.grants, app.grant_count),
	[TPP_A_POLICY_APP_ID] = FIXED(policy, app_id),
	[TPP_A_POLICY_USERS] = ARRAY(policy, users, user_count),
	[TPP_A_POLICY_GROUPS] = ARRAY(policy, groups, group_count),
	[TPP_A_POLICY_TRAFFIC] = ARRAY(policy, traffic, traffic_count),
	[TPP_A_POLICY_MAX_PRIORITY] = FIXED(policy, max_priority),
	[TPP_A_POLICY_SOURCE] = FIXED(policy, source),
};
OBJECT(policy);

static const struct tpp_msg_field probe_fields[__TPP_A_PROBE_MAX] = {
	[TPP_A_PROBE_DST] = FIXED(probe, dst),
	[TPP_A_PROBE_PORT] = FIXED(probe, port),
	[TPP_A_PROBE_PACKET] =
		BLOB(probe, packet, len, TPP_MAX_LEN + TPP_MAX_PROBE_OPAQUE),
	[TPP_A_PROBE_TIME] = FIXED(probe, time),
};
OBJECT(probe);

static const struct tpp_msg_field prefix_fields[__TPP_A_PREFIX_MAX] = {
	[TPP_A_PREFIX_ADDR] = FIXED(prefix, addr),
	[TPP_A_PREFIX_LEN] = FIXED(prefix, len),
};
OBJECT(prefix);

static const struct tpp_msg_field peer_fields[__TPP_A_PEER_MAX] = {
	[TPP_A_PEER_LOCAL] = FIXED(peer, local),
	[TPP_A_PEER_REMOTE] = FIXED(peer, remote),
	[TPP_A_PEER_IFINDEX] = FIXED(peer, ifindex),
	[TPP_A_PEER_ALIVE] = FIXED(peer, alive),
	[TPP_A_PEER_MTU] = FIXED(peer, mtu),
	[TPP_A_PEER_HOPS] = FIXED(peer, hops),
	[TPP_A_PEER_WRAPPER_ONLY] = FIXED(peer, wrapper_only),
	[TPP_A_PEER_SKIPS] = FIXED(peer, skips),
	[TPP_A_PEER_SKIP_SPORT] = FIXED(peer, skip_sport),
	[TPP_A_PEER_SKIP_DPORT] = FIXED(peer, skip_dport),
	[TPP_A_PEER_SKIP_PROTO] = FIXED(peer, skip_proto),
	[TPP_A_PEER_CONFIRMS] = FIXED(peer, confirms),
};
OBJECT(peer);

static const struct tpp_msg_field override_fields[__TPP_A_OVERRIDE_MAX] = {
	[TPP_A_OVERRIDE_ADDR] = FIXED(override, addr),
	[TPP_A_OVERRIDE_LEN] = FIXED(override, len),
	[TPP_A_OVERRIDE_IFINDEX] = FIXED(override, ifindex),
	[TPP_A_OVERRIDE_VRF] = FIXED(override, vrf),
	[TPP_A_OVERRIDE_APP] = FIXED(override, app),
	[TPP_A_OVERRIDE_LEASE] = FIXED(override, lease_ms),
};
OBJECT(override);

static const struct tpp_msg_field counter_fields[__TPP_A_COUNTER_MAX] = {
	[TPP_A_COUNTER_NAME] = STRING(counter, name),
	[TPP_A_COUNTER_VALUE] = FIXED(counter, value),
};
OBJECT(counter);

static const struct tpp_msg_field entry_fields[__TPP_A_ENTRY_MAX] = {
	[TPP_A_ENTRY_STAGE] = FIXED(entry, stage),
	[TPP_A_ENTRY_KEY] = FIXED(entry, key),
	[TPP_A_ENTRY_LEN] = FIXED(entry, len),
	[TPP_A_ENTRY_ID] = FIXED(entry, id),
	[TPP_A_ENTRY_CLOCK] = FIXED(entry, clock),
	[TPP_A_ENTRY_TEXT] = STRING(entry, text),
	[TPP_A_ENTRY_GROUP] = FIXED(entry, group),
	[TPP_A_ENTRY_TABLE] = FIXED(entry, table),
	[TPP_A_ENTRY_THROWS] = FIXED(entry, throws),
};
OBJECT(entry);

static const struct tpp_msg_field name_fields[__TPP_A_NAME_MAX] = {
	[TPP_A_NAME_SWITCH] = FIXED(name, switch_id),
	[TPP_A_NAME_PORT] = FIXED(name, port),
	[TPP_A_NAME_INSTANCE] = FIXED(name, instance),
	[TPP_A_NAME_FLAGS] = FIXED(name, flags),
	[TPP_A_NAME_TEXT] = STRING(name, name),
};
OBJECT(name);

static const struct tpp_msg_field process_fields[__TPP_A_PROCESS_MAX] = {
	[TPP_A_PROCESS_LOCAL] = FIXED(process, local),
	[TPP_A_PROCESS_REMOTE] = FIXED(process, remote),
	[TPP_A_PROCESS_LOCAL_PORT] = FIXED(process, local_port),
	[TPP_A_PROCESS_REMOTE_PORT] = FIXED(process, remote_port),
	[TPP_A_PROCESS_PROTO] = FIXED(process, proto),
	[TPP_A_PROCESS_PID] = FIXED(process, pid),
	[TPP_A_PROCESS_UID] = FIXED(process, uid),
	[TPP_A_PROCESS_COMMAND] = STRING(process, command),
	[TPP_A_PROCESS_UNIT] = STRING(process, unit),
	[TPP_A_PROCESS_RUNTIME] = STRING(process, runtime),
	[TPP_A_PROCESS_CONTAINER] = STRING(process, container),
	[TPP_A_PROCESS_POD] = STRING(process, pod),
};
OBJECT(process);

static const struct tpp_msg_field results_fields[__TPP_A_RESULTS_MAX] = {
	[TPP_A_RESULTS_RECORDS] = BLOB(results, records, len, UINT16_MAX),
	[TPP_A_RESULTS_LOST] = FIXED(results, lost),
	[TPP_A_RESULTS_RULES] = BLOB(results, rules, rules_len, UINT16_MAX),
	[TPP_A_RESULTS_SOCKET] = FIXED(results, socket),
};
OBJECT(results);

static const struct tpp_msg_field plan_fields[__TPP_A_PLAN_MAX] = {
	[TPP_A_PLAN] = FIXED(plan, plan),
	[TPP_A_PACING] = FIXED(plan, pacing),
	[TPP_A_ROUTE] = FIXED(plan, route),
	[TPP_A_ROUTE_PLAN] = FIXED(plan, route_plan),
	[TPP_A_LOOKUP] = FIXED(plan, lookup),
};
OBJECT(plan);

static const struct tpp_msg_field flow_fields[__TPP_A_FLOW_MAX] = {
	[TPP_A_FLOW_SRC] = FIXED(flow, src),
	[TPP_A_FLOW_DST] = FIXED(flow, dst),
	[TPP_A_FLOW_SPORT] = FIXED(flow, sport),
	[TPP_A_FLOW_DPORT] = FIXED(flow, dport),
	[TPP_A_FLOW_PROTO] = FIXED(flow, proto),
	[TPP_A_FLOW_IFINDEX] = FIXED(flow, ifindex),
	[TPP_A_FLOW_RATE_RULE] = FIXED(flow, rate_rule),
	[TPP_A_FLOW_BALANCE_RULE] = FIXED(flow, balance_rule),
	[TPP_A_FLOW_PATH] = FIXED(flow, path),
	[TPP_A_FLOW_TAG] = FIXED(flow, tag),
	[TPP_A_FLOW_BYTES] = FIXED(flow, bytes),
	[TPP_A_FLOW_MOVES] = FIXED(flow, moves),
	[TPP_A_FLOW_RATE] = FIXED(flow, rate),
	[TPP_A_FLOW_BOTTLENECK] = FIXED(flow, bottleneck),
	[TPP_A_FLOW_ROUTE_RULE] = FIXED(flow, route_rule),
	[TPP_A_FLOW_ROUTE] = FIXED(flow, route),
	[TPP_A_FLOW_PACKETS] = FIXED(flow, packets),
	[TPP_A_FLOW_STARTED] = FIXED(flow, started),
	[TPP_A_FLOW_LAST] = FIXED(flow, last),
	[TPP_A_FLOW_PORTS] = FIXED(flow, ports),
};
OBJECT(flow);

static const struct tpp_msg_field lease_fields[__TPP_A_LEASE_MAX] = {
	[TPP_A_LEASE_FLOW] = FIXED(lease, flow),
	[TPP_A_LEASE_TIME] = FIXED(lease, time_ms),
	[TPP_A_LEASE_APP] = FIXED(lease, app),
	[TPP_A_LEASE_RATE] = FIXED(lease, rate),
	[TPP_A_LEASE_TAG] = FIXED(lease, tag),
	[TPP_A_LEASE_VLAN] = FIXED(lease, vlan),
	[TPP_A_LEASE_PORTS] = FIXED(lease, ports),
};
OBJECT(lease);

static const struct tpp_msg_field path_fields[__TPP_A_PATH_MAX] = {
	[TPP_A_PATH_SRC] = FIXED(path, src),
	[TPP_A_PATH_DST] = FIXED(path, dst),
	[TPP_A_PATH_IFINDEX] = FIXED(path, ifindex),
	[TPP_A_PATH_RATE_RULE] = FIXED(path, rate_rule),
	[TPP_A_PATH_BALANCE_RULE] = FIXED(path, balance_rule),
	[TPP_A_PATH_NUMBER] = FIXED(path, number),
	[TPP_A_PATH_TAG] = FIXED(path, tag),
	[TPP_A_PATH_STATE] = FIXED(path, state),
	[TPP_A_PATH_LINKS] = ARRAY(path, links, link_count),
	[TPP_A_PATH_LOAD] = FIXED(path, load),
	[TPP_A_PATH_SHARE] = FIXED(path, share),
	[TPP_A_PATH_RATE] = FIXED(path, rate),
	[TPP_A_PATH_BOTTLENECK] = FIXED(path, bottleneck),
	[TPP_A_PATH_RTT] = FIXED(path, rtt),
	[TPP_A_PATH_PROBE_BYTES] = FIXED(path, probe_bytes),
	[TPP_A_PATH_GAP] = FIXED(path, gap),
};
OBJECT(path);

static const struct tpp_msg_field te_fields[__TPP_A_TE_MAX] = {
	[TPP_A_TE_SETTINGS] = FIXED(te, te),
	[TPP_A_TE_UPLINKS] = ARRAY(te, uplinks, uplink_count),
};
OBJECT(te);

static const struct tpp_msg_field group_fields[__TPP_A_TE_MAX] = {
	[TPP_A_TE_GROUP] = FIXED(group, group),
};
OBJECT(group);

/* clang-format off */
#define A(name) TPP_ATTR(TPP_A_##name)
#define EVERY UINT32_MAX
#define COMMAND(cmd, kind, ...) \
	[TPP_CMD_##cmd] = { .name = #cmd, .object = &kind##_object, __VA_ARGS__ }
#define DUMP(cmd, kind) \
	COMMAND(cmd, kind, .reply = EVERY, .dump = true, .open = true)

static const struct tpp_msg_command commands[__TPP_CMD_MAX] = {
	COMMAND(SWITCH_GET, switch, .reply = EVERY, .open = true),
	COMMAND(SWITCH_SET, switch, .optional = TPP_SET_ALL | TPP_SET_NAME),
	COMMAND(PORT_SET, port, .required = A(PORT_IFINDEX) | A(PORT_ROLE),
		.optional = A(PORT_NUMBER) | A(PORT_CAPACITY) | A(PORT_FILTERED)),
	COMMAND(PORT_DEL, port, .required = A(PORT_IFINDEX)),
	DUMP(PORT_GET, port),
	COMMAND(RULE_ADD, rule, .required = A(RULE_PROGRAM),
		.optional = A(RULE_MATCH) | A(RULE_SAMPLE) | A(RULE_PRIORITY) |
			    A(RULE_CARRIER) | A(RULE_INTERVAL) | A(RULE_ACTION) |
			    A(RULE_TUNING) | A(RULE_ID) | A(RULE_FLAGS) |
			    A(RULE_SOCKET) | A(RULE_CC),
		.reply = A(RULE_ID), .by_policy = true),
	COMMAND(RULE_DEL, rule, .required = A(RULE_ID), .by_policy = true),
	DUMP(RULE_GET, rule),
	COMMAND(APP_SET, app, .required = A(APP_ID) | A(APP_NAME),
		.optional = A(APP_GRANTS)),
	COMMAND(APP_DEL, app, .required = A(APP_ID)),
	DUMP(APP_GET, app),
	COMMAND(PREFIX_ADD, prefix, .required = A(PREFIX_ADDR) | A(PREFIX_LEN)),
	COMMAND(PREFIX_DEL, prefix, .required = A(PREFIX_ADDR) | A(PREFIX_LEN)),
	DUMP(PREFIX_GET, prefix),
	DUMP(PEER_GET, peer),
	DUMP(OVERRIDE_GET, override),
	DUMP(COUNTER_GET, counter),
	COMMAND(ENTRY_SET, entry,
		.required = A(ENTRY_STAGE) | A(ENTRY_KEY) | A(ENTRY_LEN) |
			    A(ENTRY_ID),
		.optional = A(ENTRY_CLOCK) | A(ENTRY_GROUP) | A(ENTRY_TABLE) |
			    A(ENTRY_THROWS)),
	COMMAND(ENTRY_DEL, entry, .required = A(ENTRY_STAGE),
		.optional = A(ENTRY_KEY) | A(ENTRY_LEN) | A(ENTRY_TABLE)),
	DUMP(ENTRY_GET, entry),
	COMMAND(WATCH, results, .optional = A(RESULTS_SOCKET), .by_policy = true),
	COMMAND(RESULTS, results, .reply = EVERY),
	COMMAND(POLICY_SET, policy, .required = A(POLICY_ID) | A(POLICY_NAME),
		.optional = A(POLICY_GRANTS) | A(POLICY_APP_ID) |
			    A(POLICY_USERS) | A(POLICY_GROUPS) |
			    A(POLICY_TRAFFIC) | A(POLICY_MAX_PRIORITY)),
	DUMP(POLICY_GET, policy),
	COMMAND(PROBE_SEND, probe,
		.required = A(PROBE_DST) | A(PROBE_PORT) | A(PROBE_PACKET),
		.reply = A(PROBE_TIME), .by_policy = true),
	COMMAND(PLAN_SET, plan, .required = A(PLAN)),
	COMMAND(PACING_SET, plan, .required = A(PACING)),
	DUMP(FLOW_GET, flow),
	DUMP(PATH_GET, path),
	COMMAND(LEASE_SET, lease, .required = A(LEASE_FLOW),
		.optional = A(LEASE_TIME) | A(LEASE_APP) | A(LEASE_RATE) |
			    A(LEASE_TAG) | A(LEASE_VLAN) | A(LEASE_PORTS),
		.by_policy = true),
	DUMP(NAME_GET, name),
	COMMAND(PROCESS_GET, process,
		.required = A(PROCESS_LOCAL) | A(PROCESS_REMOTE) |
			    A(PROCESS_LOCAL_PORT) | A(PROCESS_REMOTE_PORT) |
			    A(PROCESS_PROTO),
		.reply = EVERY, .by_policy = true),
	COMMAND(TE_SET, te, .required = A(TE_SETTINGS), .optional = A(TE_UPLINKS)),
	COMMAND(TE_GET, te, .reply = EVERY, .open = true),
	COMMAND(LOOKUP_SET, plan, .required = A(LOOKUP)),
	COMMAND(GROUP_SET, group, .required = A(TE_GROUP)),
	COMMAND(ROUTE_SET, plan, .required = A(ROUTE)),
	COMMAND(ROUTE_PLAN_SET, plan, .required = A(ROUTE_PLAN)),
};
/* clang-format on */

const struct tpp_msg_command *tpp_msg_command(unsigned int cmd)
{
	if (cmd >= __TPP_CMD_MAX || !commands[cmd].name)
		return NULL;
	return &commands[cmd];
}
