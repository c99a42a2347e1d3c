// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "answer.h"
#include "connection.h"

#define KEY_BYTES "answer_bytes"

static int send_heading(struct broker *broker, const char *inbox, size_t len,
			struct tpp_error *err)
{
	char text[256];

	if (len > CLUSTER_MAX_ANSWER)
		snprintf(
			text, sizeof(text),
			"{\"version\":%d,\"error\":\"the answer would have %zu MiB, and the limit is %d; split the cluster\"}",
			CLUSTER_VERSION, len >> 20, CLUSTER_MAX_ANSWER >> 20);
	else
		snprintf(
			text, sizeof(text),
			"{\"version\":%d,\"" KEY_BYTES
			"\":%zu,\"error\":\"the cluster is too large for this release of tpp to show; upgrade it\"}",
			CLUSTER_VERSION, len);
	return broker_publish(broker, inbox, text, strlen(text), err);
}

int answer_send(struct broker *broker, const char *inbox, const json_t *answer,
		struct tpp_error *err)
{
	char *text = json_dumps(answer, JSON_COMPACT);
	size_t len;
	int ret = 0;

	if (!text)
		return out_of_memory(err);
	len = strlen(text);
	if (len > CLUSTER_MAX_VALUE)
		ret = send_heading(broker, inbox, len, err);
	for (size_t at = 0; !ret && at < len && len <= CLUSTER_MAX_ANSWER;
	     at += CLUSTER_MAX_VALUE)
		ret = broker_publish(broker, inbox, text + at,
				     MIN(len - at, CLUSTER_MAX_VALUE), err);
	free(text);
	return ret;
}

struct inbox {
	struct broker *broker;
	const char *subject; /* of the request */
	natsSubscription *subscription;
	int64_t wait_ms;
};

static int next_message(const struct inbox *inbox, natsMsg **message,
			struct tpp_error *err)
{
	natsStatus status = natsSubscription_NextMsg(
		message, inbox->subscription, inbox->wait_ms);

	if (!status && natsMsg_IsNoResponders(*message)) {
		natsMsg_Destroy(*message);
		status = NATS_NO_RESPONDERS;
	}
	return status ?
		       broker_fail(inbox->broker, status, inbox->subject, err) :
		       0;
}

static int read_pieces(const struct inbox *inbox, size_t len, json_t **answer,
		       struct tpp_error *err)
{
	char *text = malloc(len);
	int ret = text ? 0 : out_of_memory(err);

	for (size_t at = 0; !ret && at < len;) {
		natsMsg *message;
		size_t piece;

		ret = next_message(inbox, &message, err);
		if (ret)
			break;
		piece = MIN((size_t)natsMsg_GetDataLength(message), len - at);
		memcpy(text + at, natsMsg_GetData(message) ?: "", piece);
		at += piece;
		natsMsg_Destroy(message);
	}
	*answer = ret ? NULL : json_loadb(text, len, 0, NULL);
	free(text);
	return ret;
}

static int read_answer(const struct inbox *inbox, json_t **answer,
		       struct tpp_error *err)
{
	natsMsg *message;
	uint64_t len;
	int ret = next_message(inbox, &message, err);

	if (ret)
		return ret;
	*answer = json_loadb(natsMsg_GetData(message) ?: "",
			     natsMsg_GetDataLength(message), 0, NULL);
	natsMsg_Destroy(message);
	len = member_number(*answer, KEY_BYTES);
	if (len && len <= CLUSTER_MAX_ANSWER) {
		json_decref(*answer);
		ret = read_pieces(inbox, len, answer, err);
	}
	if (ret || cluster_version_fits(*answer))
		return ret;
	json_decref(*answer);
	return tpp_fail(err, -EPROTO,
			"%s: the answer is not of version %d; upgrade",
			inbox->subject, CLUSTER_VERSION);
}

int answer_request(struct broker *broker, const char *subject, const void *data,
		   size_t len, int64_t wait_ms, json_t **answer,
		   struct tpp_error *err)
{
	struct inbox inbox = { broker, subject, .wait_ms = wait_ms };
	natsInbox *name = NULL;
	natsStatus status = natsInbox_Create(&name);
	int ret;

	if (!status)
		status = natsConnection_SubscribeSync(&inbox.subscription,
						      broker->connection, name);
	if (!status)
		status = natsConnection_PublishRequest(
			broker->connection, subject, name, data, (int)len);
	ret = status ? broker_fail(broker, status, subject, err) :
		       read_answer(&inbox, answer, err);
	natsSubscription_Destroy(inbox.subscription);
	natsInbox_Destroy(name);
	return ret;
}
