// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Answers commands on tpp.control.VERB.NAME. Who may change what is the broker's
 * to decide, by that subject, so a request touches nothing but NAME.
 */
#include <inttypes.h>
#include <string.h>

#include "cluster/answer.h"
#include "controller.h"
#include "plan/admission/reservations.h"
#include "registry.h"

#define INBOX_PREFIX "_INBOX."
/* After this its sender asks again, and may go on to ask for the opposite. */
#define REQUEST_LIFE (CLUSTER_REQUEST_MS * NS_PER_MS * 3 / 4)

struct request {
	struct controller *controller;
	const struct broker_message *message;
	const struct verb *verb;
	const char *name;
	json_t *reply;
	struct reservation_order order; /* its name is NULL unless it is one */
};

struct verb {
	const char *name;
	int (*run)(struct request *request, struct tpp_error *err);
	/* What change_registry() does, with the request as `arg`. */
	int (*edit)(json_t *registry, const struct fabric *fabric,
		    const void *arg, struct tpp_error *err);
	reservation_edit *order; /* what edit_order() does */
};

static int change_registry(struct request *request, struct tpp_error *err)
{
	json_t *registry = NULL;
	struct change change = { request->verb->edit, request,
				 request->message->arrived + REQUEST_LIFE,
				 .result = &registry };
	int ret = controller_change(request->controller, &change, err);

	if (ret)
		return ret;
	if (change.changed)
		say("%s %s: revision %" PRIu64, request->verb->name,
		    request->name, change.revision);
	json_object_update_new(
		request->reply,
		json_pack("{sb sI sO*}", "changed", change.changed, "revision",
			  (json_int_t)change.revision, "app",
			  json_object_get(json_object_get(registry, "apps"),
					  request->name)));
	if (request->order.name)
		json_object_set(
			request->reply, "reservation",
			json_object_get(json_object_get(registry,
							REGISTRY_RESERVATIONS),
					request->order.name));
	json_decref(registry);
	return 0;
}

static int check_named(const struct request *request, const char *name,
		       struct tpp_error *err)
{
	if (strcmp(name, request->name))
		return tpp_fail(err, -EACCES,
				"the file names '%s', but the subject '%s'",
				name, request->name);
	return 0;
}

static int edit_deploy(json_t *registry, const struct fabric *fabric,
		       const void *arg, struct tpp_error *err)
{
	const struct request *request = arg;
	struct deployment deployment;
	struct doc doc;
	int ret = doc_parse(&doc, request->message->data, request->message->len,
			    err);

	if (ret)
		return ret;
	ret = deployment_read(&doc, &deployment) ?:
		      check_named(request, deployment.name, err);
	doc_free(&doc);
	return ret ?: registry_deploy(registry, fabric, &deployment, err);
}

static const char *name_of(const struct request *request)
{
	return request->name;
}

static int edit_undeploy(json_t *registry, const struct fabric *fabric,
			 const void *arg, struct tpp_error *err)
{
	(void)fabric;
	(void)err;
	registry_undeploy(registry, name_of(arg));
	return 0;
}

static int edit_set(json_t *registry, const struct fabric *fabric,
		    const void *arg, struct tpp_error *err)
{
	const struct request *request = arg;
	struct application app;
	struct doc doc;
	int ret = doc_parse(&doc, request->message->data, request->message->len,
			    err);

	if (ret)
		return ret;
	ret = application_read(&doc, &app) ?:
		      check_named(request, app.policy.info.name, err);
	doc_free(&doc);
	return ret ?: registry_set_app(registry, fabric, &app, err);
}

static int edit_del(json_t *registry, const struct fabric *fabric,
		    const void *arg, struct tpp_error *err)
{
	(void)fabric;
	return registry_del_app(registry, name_of(arg), err);
}

static int edit_forget(json_t *registry, const struct fabric *fabric,
		       const void *arg, struct tpp_error *err)
{
	(void)fabric;
	(void)err;
	json_object_del(json_object_get(registry, "switches"), name_of(arg));
	return 0;
}

static int forget(struct request *request, struct tpp_error *err)
{
	struct controller *controller = request->controller;
	bool known = json_object_get(controller->reports.values, request->name);
	int ret = 0;

	if (known && controller_hears(controller, request->name))
		return tpp_fail(
			err, -EBUSY,
			"node '%s' is up; stop its tppd, and wait until 'tpp cluster status' shows it silent",
			request->name);
	if (known)
		ret = bucket_put(controller->broker, BUCKET_NODES,
				 request->name, NULL, NULL, err);
	if (!ret)
		ret = change_registry(request, err);
	if (!ret && known)
		json_object_set_new(request->reply, "changed", json_true());
	return ret;
}

static int edit_order(json_t *registry, const struct fabric *fabric,
		      const void *arg, struct tpp_error *err)
{
	const struct request *request = arg;

	return request->verb->order(registry, fabric, &request->order, err);
}

/* NAME is the application, whose grant the reservation uses. */
static int take_order(struct request *request, struct tpp_error *err)
{
	json_t *body = json_loadb(request->message->data, request->message->len,
				  0, NULL);
	struct reservation_order *order = &request->order;
	int ret;

	*order = (struct reservation_order){ request->name,
					     member_text(body, "name"),
					     json_object_get(body, "request") };
	ret = cluster_check_name(order->name, TPP_NAME_LEN - 1, err);
	if (!ret && request->verb->order != reservation_release &&
	    !json_is_object(order->request))
		ret = tpp_fail(err, -EINVAL, "the request has no terms");
	ret = ret ?: change_registry(request, err);
	json_decref(body);
	return ret;
}

static int show(struct request *request, struct tpp_error *err)
{
	json_t *query;
	int ret;

	if (!strcmp(request->name, "status"))
		return view_status(request->controller, request->reply, err);
	if (!strcmp(request->name, "topology"))
		return view_topology(request->controller, request->reply, err);
	if (!strcmp(request->name, "reservations"))
		return view_reservations(request->controller, request->reply,
					 err);
	if (strcmp(request->name, "progress"))
		return -EOPNOTSUPP;
	query = json_loadb(request->message->data, request->message->len, 0,
			   NULL);
	ret = view_progress(request->controller, member_text(query, "name"),
			    member_number(query, "revision"), request->reply,
			    err);
	json_decref(query);
	return ret;
}

static const struct verb verbs[] = {
	{ "deploy", change_registry, .edit = edit_deploy },
	{ "undeploy", change_registry, .edit = edit_undeploy },
	{ "set", change_registry, .edit = edit_set },
	{ "del", change_registry, .edit = edit_del },
	{ "forget", forget, .edit = edit_forget },
	{ "show", .run = show },
	{ "reserve", take_order, edit_order, reservation_add },
	{ "change", take_order, edit_order, reservation_change },
	{ "release", take_order, edit_order, reservation_release },
};

static int dispatch(struct request *request, struct tpp_error *err)
{
	const char *rest = request->message->subject + strlen(SUBJECT_CONTROL);
	size_t len = strcspn(rest, ".");
	int ret = -EOPNOTSUPP;

	request->name = rest + len + 1;
	if (cluster_check_name(request->name, CLUSTER_NAME_LEN - 1, err))
		return -EINVAL;
	if (request->message->len > CLUSTER_MAX_FILE)
		return tpp_fail(err, -E2BIG, "a request may hold %d KiB",
				CLUSTER_MAX_FILE >> 10);
	for (size_t i = 0; i < sizeof(verbs) / sizeof(verbs[0]); i++) {
		request->verb = &verbs[i];
		if (strlen(verbs[i].name) == len &&
		    !strncmp(rest, verbs[i].name, len))
			ret = verbs[i].run(request, err);
	}
	if (ret == -EOPNOTSUPP)
		return tpp_fail(err, ret,
				"this controller does not know %s; upgrade it",
				request->message->subject);
	return ret;
}

void requests_answer(const struct broker_message *message, void *arg)
{
	struct request request = { arg, .message = message };
	struct tpp_error err;
	int ret;

	/* Answering elsewhere would lend the asker our leave to write buckets. */
	if (!message->reply ||
	    strncmp(message->reply, INBOX_PREFIX, strlen(INBOX_PREFIX)) ||
	    now_ns() - message->arrived > REQUEST_LIFE)
		return;
	request.reply = json_pack("{si}", "version", CLUSTER_VERSION);
	ret = dispatch(&request, &err);
	if (ret)
		json_object_update_new(request.reply,
				       json_pack("{so sb}", "error",
						 lenient_string(err.message),
						 "retry", ret == -EAGAIN));
	if (answer_send(request.controller->broker, message->reply,
			request.reply, &err))
		broker_complain(&err);
	json_decref(request.reply);
}
