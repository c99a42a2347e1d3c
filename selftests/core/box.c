// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The user-space build of the core. */
#undef NDEBUG
#include "env_tables.h"

#include "core/host/check.h"
#include "core/roles/hooks.h"
#include "core/base/te_settings.h"

#define FIRST_IFINDEX 100

__u64 box_clock = 1000 * TPP_NS_PER_S;
__u64 box_seed = 1;

/* The high half of a linear congruence, with Knuth's constants. */
__u32 box_random(void)
{
	box_seed = box_seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return box_seed >> 32;
}

static void *zeroed(size_t size)
{
	void *memory = calloc(1, size);

	assert(memory);
	return memory;
}

struct box *box_new(__u32 id)
{
	struct box *box = zeroed(sizeof(*box));

	box->work = zeroed(sizeof(*box->work));
	box->rules = zeroed(sizeof(*box->rules));
	box->echoes = zeroed(TPP_ECHO_SETS * sizeof(*box->echoes));
	box->sw.flags = TPP_SWITCH_F_NO_PROOF;
	box->sw.secret = 0x5ec2e7;
	box->sw.id = id;
	box->sw.reply_rate = TPP_DEFAULT_REPLY_RATE;
	box->sw.listening = true;
	return box;
}

void box_free(struct box *box)
{
	for (__u32 slot = 1; slot <= box->ruleset.fresh; slot++)
		free(box->image[slot]);
	free(box->rules);
	free(box->flows);
	free(box->plans);
	free(box->held_routes);
	free(box->route_plans);
	free(box->connections);
	free(box->echoes);
	free(box->proofs);
	free(box->held);
	free(box->work);
	free(box);
}

struct tpp_port *box_port(struct box *box, __u16 number)
{
	assert(number >= 1 && number <= BOX_ROWS);
	return &box->port[number - 1];
}

struct tpp_port *box_port_add(struct box *box, __u16 number, __u8 role)
{
	struct tpp_port *port = box_port(box, number);

	*port = (struct tpp_port){
		.ifindex = FIRST_IFINDEX + number,
		.slot = number - 1,
		.number = number,
		.role = role,
		.mac = { { tpp_hton16(0x0200), tpp_hton16(0xaa),
			   tpp_hton16(number) } },
		.mtu = 1500,
		.status = TPP_LINK_ENABLED | TPP_LINK_CARRIER,
	};
	box->queue[port->slot].queues = 1;
	box->sw.edge_ports += role == TPP_ROLE_EDGE;
	if (role == TPP_ROLE_EDGE && !box->held)
		box->held = zeroed(TPP_HELD_SETS * sizeof(*box->held));
	return port;
}

struct box_row *box_row_add(struct box_table *table, union tpp_addr addr,
			    __u32 len)
{
	assert(table->count < BOX_ROWS);
	table->row[table->count] = (struct box_row){ .addr = addr, .len = len };
	return &table->row[table->count++];
}

void box_grant(struct box *box, __u16 app, __u16 first, __u16 last,
	       __u16 access)
{
	struct tpp_app *to = &box->app[app];

	to->grants[to->count++] = (struct tpp_grant){ first, last, access, 0 };
	tpp_app_registers(to, &box->sw.owned_port_regs,
			  &box->sw.owned_stage_regs);
}

static void make_flow_tables(struct box *box)
{
	if (box->flows)
		return;
	box->flows = zeroed(TPP_FLOW_SETS * sizeof(*box->flows));
	box->plans = zeroed(TPP_PLAN_SETS * sizeof(*box->plans));
	box->held_routes = zeroed(TPP_MAX_ROUTES * sizeof(*box->held_routes));
	box->route_plans =
		zeroed(TPP_ROUTE_PLAN_SETS * sizeof(*box->route_plans));
	box->connections =
		zeroed(TPP_CONNECTION_SETS * sizeof(*box->connections));
}

void box_follow_flows(struct box *box)
{
	box->proofs = zeroed(TPP_PROOF_SETS * sizeof(*box->proofs));
}

void box_engineer(struct box *box, const struct tpp_te *te)
{
	assert(!tpp_check_te(te));
	make_flow_tables(box);
	tpp_te_store(&box->sw, te);
}

__u32 box_rule_add(struct box *box, const struct tpp_rule_spec *spec,
		   const char **why)
{
	__u32 slot;

	*why = tpp_check_rule(spec);
	if (*why)
		return 0;
	slot = tpp_ruleset_prepare(&box->ruleset, box->rules, spec, why);
	if (!slot)
		return 0;
	if (box->rules->rule[slot].has_image) {
		box->image[slot] = zeroed(sizeof(struct tpp_image));
		memcpy(box->image[slot], spec->program, spec->len);
	}
	if (spec->action)
		make_flow_tables(box);
	box->stamped[slot] = 0;
	tpp_ruleset_link(&box->ruleset, box->rules, slot);
	return slot;
}

void box_rule_del(struct box *box, __u32 slot)
{
	tpp_ruleset_delete(&box->ruleset, box->rules, slot);
	free(box->image[slot]);
	box->image[slot] = NULL;
}

__u32 box_classify(struct box *box, const union tpp_flow *flow)
{
	tpp_ctx_t c = { .box = box };

	box->work->pkt.flow = *flow;
	tpp_classify(&c, box->work, false);
	return box->work->walk.winner;
}

static int hook(struct box *box, struct tpp_port *port, struct packet *packet,
		bool egress)
{
	tpp_ctx_t c = {
		.box = box, .p = packet, .port = port, .sum = nic_sum(packet)
	};
	int verdict;

	assert(port->ifindex);
	segments_all = box->segments_all;
	verdict = egress ? tpp_egress(&c, box->work, port) :
			   tpp_ingress(&c, box->work, port);
	end_views(&c);
	assert(verdict == TPP_DROP ||
	       tpp_fold(c.sum) % 0xffff == nic_sum(packet) % 0xffff);
	assert(!box->sw.lock && !box->work->locked);
	for (__u32 slot = 0; slot < BOX_ROWS; slot++)
		assert(!box->port[slot].lock);
	return verdict;
}

int box_ingress(struct box *box, __u16 number, struct packet *packet)
{
	packet->in_ifindex = box_port(box, number)->ifindex;
	return hook(box, box_port(box, number), packet, false);
}

int box_egress(struct box *box, __u16 number, struct packet *packet)
{
	box->extras = 0;
	return hook(box, box_port(box, number), packet, true);
}
