// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Adding, changing and releasing reservations. */
#include <string.h>

#include <tpp/units.h>

#include "claim.h"
#include "reservations.h"
#include "transaction.h"

static json_t *all_of(const json_t *registry)
{
	return json_object_get(registry, REGISTRY_RESERVATIONS);
}

static json_t *claim_to_json(const struct claim *claim,
			     const struct network *network,
			     const struct reservation_order *order)
{
	char filter[TPP_FILTER_TEXT_LEN], src[TPP_TEXT_LEN], dst[TPP_TEXT_LEN];
	json_t *stored = demand_to_json(network, &claim->text.demand);
	/* The node that shapes it: for a guest, what comes before its port. */
	const char *from = network->nodes[claim->text.demand.from].name;

	/* clang-format off */
	if (!json_object_update_new(stored, json_pack("{ss ss# ss ss ss sO}",
		"app", order->app,
		"ingress", from, (int)strcspn(from, ":"),
		"src", tpp_ip_format(claim->match.src, src),
		"dst", tpp_ip_format(claim->match.dst, dst),
		"filter", tpp_filter_format(&claim->match, filter),
		"request", order->request)))
		return stored;
	/* clang-format on */
	json_decref(stored);
	return NULL;
}

static int check_company(const json_t *registry, const struct claim *claim,
			 const json_t *stored, struct tpp_error *err)
{
	const char *ingress = member_text(stored, "ingress"), *name;
	size_t shapers = 0;
	json_t *other;

	if (json_object_size(all_of(registry)) > CLUSTER_MAX_RESERVATIONS)
		return tpp_fail(
			err, -ENOSPC,
			"a cluster holds %d reservations at most; release one",
			CLUSTER_MAX_RESERVATIONS);
	json_object_foreach(all_of(registry), name, other) {
		if (other == stored ||
		    strcmp(member_text(other, "ingress"), ingress))
			continue;
		if (++shapers == TPP_MAX_SHAPERS)
			return tpp_fail(
				err, -ENOSPC,
				"%d reservations at most may start at %s; release one",
				TPP_MAX_SHAPERS, ingress);
		if (claim_overlaps(claim, other))
			return tpp_fail(
				err, -EEXIST,
				"reservation '%s' has some of the same packets (%s); narrow one of the filters",
				name, member_text(other, "filter"));
	}
	return 0;
}

/* A change that leaves the ends alone keeps its path if it can. */
static int place(struct transaction *transaction, struct reservation *entry,
		 const struct demand *demand, struct tpp_error *err)
{
	struct flow *flow = &entry->flow;
	struct network_path former = flow->path;
	bool may_stay = former.length && flow->demand.from == demand->from &&
			flow->demand.to == demand->to;
	struct obstacle why;

	allocation_remove(transaction->allocation, flow);
	flow->demand = *demand;
	if ((may_stay &&
	     allocation_place(transaction->allocation, flow, &former, &why)) ||
	    admit(transaction->allocation, flow, &why))
		return transaction_save(transaction, err);
	obstacle_explain(transaction->allocation, flow, &why, err);
	return transaction->allocation->out_of_memory ?
		       out_of_memory(err) :
		       tpp_fail(err, -ENOSPC, "'%s' is refused: %s", flow->name,
				err->message);
}

static int enter(struct transaction *transaction,
		 const struct reservation_order *order, struct tpp_error *err)
{
	struct reservation *entry =
		transaction_find(transaction, order->name) ?:
			&transaction->all[transaction->count++];
	json_t *registry = transaction->registry, *number;
	struct claim claim;
	int ret = claim_read(&claim, order->request, transaction->network, err);

	if (ret)
		return ret;
	if (!all_of(registry))
		json_object_set_new(registry, REGISTRY_RESERVATIONS,
				    json_object());
	entry->flow.name = order->name;
	number = json_object_get(entry->stored, "number");
	entry->stored = claim_to_json(&claim, transaction->network, order);
	/* A change keeps its queues at the switches. */
	if (number && claim.text.demand.bound == BOUND_FIXED)
		json_object_set(entry->stored, "number", number);
	if (json_object_set_new(all_of(registry), order->name, entry->stored))
		return out_of_memory(err);
	return claim_check_permitted(registry, entry->stored, err)	   ?:
		       check_company(registry, &claim, entry->stored, err) ?:
		       place(transaction, entry, &claim.text.demand, err);
}

/* Works the reservations out again, with `order` among them unless it is NULL. */
static int rewrite(json_t *registry, const struct fabric *fabric,
		   const struct reservation_order *order, bool retry,
		   struct tpp_error *err)
{
	struct transaction transaction;
	int ret = transaction_open(&transaction, registry, fabric, retry, err);

	if (!ret)
		ret = order ? enter(&transaction, order, err) :
			      transaction_save(&transaction, err);
	transaction_close(&transaction);
	return ret;
}

/* `*stored` is NULL if there is none of that name. */
static int find_own(const json_t *registry,
		    const struct reservation_order *order, json_t **stored,
		    struct tpp_error *err)
{
	*stored = json_object_get(all_of(registry), order->name);
	if (*stored && strcmp(member_text(*stored, "app"), order->app))
		return tpp_fail(
			err, -EACCES,
			"reservation '%s' belongs to application '%s', not '%s'",
			order->name, member_text(*stored, "app"), order->app);
	return 0;
}

int reservation_add(json_t *registry, const struct fabric *fabric,
		    const struct reservation_order *order,
		    struct tpp_error *err)
{
	json_t *stored;
	int ret = find_own(registry, order, &stored, err);

	if (ret || !stored)
		return ret ?: rewrite(registry, fabric, order, false, err);
	if (json_equal(json_object_get(stored, "request"), order->request))
		return 0;
	return tpp_fail(
		err, -EEXIST,
		"there is a different reservation '%s'; use 'tpp reserve change', or another name",
		order->name);
}

int reservation_change(json_t *registry, const struct fabric *fabric,
		       const struct reservation_order *order,
		       struct tpp_error *err)
{
	struct reservation_order whole = *order;
	json_t *stored, *before;
	int ret = find_own(registry, order, &stored, err);

	if (ret)
		return ret;
	before = json_object_get(stored, "request");
	if (!before)
		return tpp_fail(
			err, -ENOENT,
			"there is no reservation '%s'; 'tpp reserve list' shows them",
			order->name);
	whole.request = json_copy(before);
	if (json_object_update(whole.request, order->request))
		ret = out_of_memory(err);
	else if (!json_equal(whole.request, before))
		ret = rewrite(registry, fabric, &whole, false, err);
	json_decref(whole.request);
	return ret;
}

int reservation_release(json_t *registry, const struct fabric *fabric,
			const struct reservation_order *order,
			struct tpp_error *err)
{
	json_t *stored;
	int ret = find_own(registry, order, &stored, err);

	if (ret || !stored)
		return ret;
	json_object_del(all_of(registry), order->name);
	return rewrite(registry, fabric, NULL, false, err);
}

int reservations_mend(json_t *registry, const struct fabric *fabric,
		      struct tpp_error *err)
{
	return rewrite(registry, fabric, NULL, true, err);
}

int reservations_check_app(const json_t *registry, const char *app,
			   struct tpp_error *err)
{
	const char *name;
	json_t *stored;

	json_object_foreach(all_of(registry), name, stored)
		if (!strcmp(member_text(stored, "app"), app) &&
		    claim_check_permitted(registry, stored, err))
			return tpp_fail(
				err, -EBUSY,
				"application '%s' could not keep its reservation '%s'; run 'tpp reserve release %s' first",
				app, name, name);
	return 0;
}

bool reservations_concern(const json_t *registry, const char *node)
{
	const char *name;
	json_t *stored;

	json_object_foreach(all_of(registry), name, stored)
		if (!strcmp(member_text(stored, "ingress"), node))
			return true;
	return json_object_get(json_object_get(registry, REGISTRY_SCHEDULES),
			       node);
}
