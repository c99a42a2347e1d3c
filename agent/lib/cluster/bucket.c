// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A bucket is the stream KV_BUCKET, with a subject $KV.BUCKET.KEY for each key. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bucket.h"
#include "connection.h"

/* A new leader lags for a moment; a bucket restored from a backup stays so. */
#define CHECKS_BEHIND 3
/*
 * Newer replicated servers refuse a write with this code while a rival is still
 * in flight. libnats 3.4 has no name for it.
 */
#define WRONG_LAST_SEQUENCE_IN_FLIGHT 10164

struct name {
	char text[SUBJECT_LEN];
};

static struct name name_of(const char *prefix, const char *bucket,
			   const char *key)
{
	struct name name;

	snprintf(name.text, sizeof(name.text), "%s%s%s%s", prefix, bucket,
		 key ? "." : "", key ?: "");
	return name;
}

#define stream_of(bucket) name_of("KV_", bucket, NULL).text
#define subject_of(bucket, key) name_of("$KV.", bucket, key).text

static int get_info(struct broker *broker, const char *bucket, bool with_keys,
		    jsStreamInfo **info, struct tpp_error *err)
{
	jsErrCode code = 0;
	jsOptions options;
	natsStatus status;

	jsOptions_Init(&options);
	options.Stream.Info.SubjectsFilter = with_keys ? ">" : NULL;
	status = js_GetStreamInfo(info, broker->jetstream, stream_of(bucket),
				  &options, &code);
	if (code == JSStreamNotFoundErr)
		return tpp_fail(err, -ENOENT,
				"there is no bucket %s; start tpp-controller",
				bucket);
	if (status == NATS_NO_RESPONDERS || code == JSNotEnabledErr ||
	    code == JSNotEnabledForAccountErr)
		return tpp_fail(
			err, -EAGAIN,
			"JetStream does not answer; enable it in nats-server");
	return status ? broker_fail(broker, status, stream_of(bucket), err) : 0;
}

int bucket_create(struct broker *broker, const char *bucket,
		  unsigned int replicas, struct tpp_error *err)
{
	struct name source = name_of("$KV.", bucket, ">");
	struct name destination = name_of(SUBJECT_CHANGED, bucket, ">");
	jsRePublish announce = { source.text, destination.text, false };
	jsStreamInfo *info = NULL;
	kvStore *store = NULL;
	natsStatus status;
	kvConfig config;
	int ret = get_info(broker, bucket, false, &info, err);

	jsStreamInfo_Destroy(info);
	if (ret != -ENOENT)
		return ret;
	kvConfig_Init(&config);
	config.Bucket = bucket;
	config.History = 1;
	config.Replicas = replicas;
	config.RePublish = &announce;
	status = js_CreateKeyValue(&store, broker->jetstream, &config);
	kvStore_Destroy(store);
	return status ? broker_fail(broker, status, stream_of(bucket), err) : 0;
}

/* A deleted key keeps a message with no body. */
static json_t *decode(const char *data, size_t len)
{
	return len ? json_loadb(data, len, 0, NULL) ?: json_null() : NULL;
}

int bucket_get(struct broker *broker, const char *bucket, const char *key,
	       json_t **value, uint64_t *revision, struct tpp_error *err)
{
	natsMsg *message = NULL;
	jsErrCode code = 0;
	natsStatus status =
		js_GetLastMsg(&message, broker->jetstream, stream_of(bucket),
			      subject_of(bucket, key), NULL, &code);

	*value = NULL;
	*revision = 0;
	if (code == JSNoMessageFoundErr)
		return 0;
	if (status)
		return broker_fail(broker, status, stream_of(bucket), err);
	*value = decode(natsMsg_GetData(message),
			natsMsg_GetDataLength(message));
	*revision = natsMsg_GetSequence(message);
	natsMsg_Destroy(message);
	return 0;
}

static int put_text(struct broker *broker, const char *subject,
		    const char *text, uint64_t *revision, struct tpp_error *err)
{
	natsMsg *message = NULL;
	jsPubAck *ack = NULL;
	jsPubOptions options;
	jsErrCode code = 0;
	natsStatus status;

	jsPubOptions_Init(&options);
	options.ExpectLastSubjectSeq = revision ? *revision : 0;
	/*
	 * Replicated servers of 2.9 check the key's revision, all that a usual
	 * update gives, only before they agree on the order of writes, so two at
	 * once both succeed. The stream's they check afterwards.
	 */
	options.ExpectLastSeq = options.ExpectLastSubjectSeq;
	options.ExpectNoMessage = revision && !*revision;
	status = natsMsg_Create(&message, subject, NULL, text,
				text ? strlen(text) : 0);
	if (!status && !text)
		status = natsMsgHeader_Set(message, "KV-Operation", "DEL");
	if (!status)
		status = js_PublishMsg(&ack, broker->jetstream, message,
				       &options, &code);
	if (!status && revision)
		*revision = ack->Sequence;
	jsPubAck_Destroy(ack);
	natsMsg_Destroy(message);
	if (code == JSStreamWrongLastSequenceErr ||
	    code == WRONG_LAST_SEQUENCE_IN_FLIGHT)
		return tpp_fail(err, -ESTALE, "%s changed meanwhile", subject);
	return status ? broker_fail(broker, status, subject, err) : 0;
}

int bucket_put(struct broker *broker, const char *bucket, const char *key,
	       const json_t *value, uint64_t *revision, struct tpp_error *err)
{
	char *text = value ? json_dumps(value, JSON_COMPACT) : NULL;
	int ret;

	if (value && !text)
		return out_of_memory(err);
	if (text && strlen(text) > CLUSTER_MAX_VALUE)
		ret = tpp_fail(err, -E2BIG, "%s would pass its limit of %d KiB",
			       bucket, CLUSTER_MAX_VALUE >> 10);
	else
		ret = put_text(broker, subject_of(bucket, key), text, revision,
			       err);
	free(text);
	return ret;
}

/* Takes over `value`. */
static void remember(struct bucket_watch *watch, const char *key, json_t *value,
		     uint64_t revision)
{
	if (revision <= member_number(watch->revisions, key)) {
		json_decref(value);
		return;
	}
	json_object_set_new(watch->revisions, key, json_integer(revision));
	if (value)
		json_object_set_new(watch->values, key, value);
	else
		json_object_del(watch->values, key);
}

static void on_change(const struct broker_message *message, void *arg)
{
	struct bucket_watch *watch = arg;

	if (!watch->created)
		return;
	if (message->revision == watch->sequence + 1)
		watch->sequence++;
	remember(watch,
		 message->subject +
			 strlen(name_of(SUBJECT_CHANGED, watch->bucket, "")
					.text),
		 decode(message->data, message->len), message->revision);
	watch->changed(watch->arg);
}

int bucket_watch_start(struct bucket_watch *watch, struct tpp_error *err)
{
	return broker_subscribe(
		watch->broker,
		name_of(SUBJECT_CHANGED, watch->bucket, ">").text, NULL,
		on_change, watch, err);
}

static int read_keys(struct bucket_watch *watch, struct tpp_error *err)
{
	size_t prefix = strlen(subject_of(watch->bucket, ""));
	const jsStreamStateSubjects *subjects;
	jsStreamInfo *info;
	int ret = get_info(watch->broker, watch->bucket, true, &info, err);

	if (ret)
		return ret;
	subjects = info->State.Subjects;
	for (int i = 0; !ret && subjects && i < subjects->Count; i++) {
		const char *key = subjects->List[i].Subject + prefix;
		uint64_t revision;
		json_t *value;

		ret = bucket_get(watch->broker, watch->bucket, key, &value,
				 &revision, err);
		if (!ret)
			remember(watch, key, value, revision);
	}
	if (!ret) {
		watch->sequence = info->State.LastSeq;
		watch->created = info->Created;
	}
	jsStreamInfo_Destroy(info);
	return ret;
}

/* A message that is gone was replaced by a later one of the same key. */
static int read_missed(struct bucket_watch *watch, uint64_t last,
		       struct tpp_error *err)
{
	size_t prefix = strlen(subject_of(watch->bucket, ""));

	for (; watch->sequence < last; watch->sequence++) {
		natsMsg *message = NULL;
		jsErrCode code = 0;
		natsStatus status =
			js_GetMsg(&message, watch->broker->jetstream,
				  stream_of(watch->bucket), watch->sequence + 1,
				  NULL, &code);

		if (code == JSNoMessageFoundErr)
			continue;
		if (status)
			return broker_fail(watch->broker, status,
					   stream_of(watch->bucket), err);
		remember(watch, natsMsg_GetSubject(message) + prefix,
			 decode(natsMsg_GetData(message),
				natsMsg_GetDataLength(message)),
			 watch->sequence + 1);
		natsMsg_Destroy(message);
	}
	return 0;
}

/* The old copy stays unless all of the new one can be read. */
static int read_afresh(struct bucket_watch *watch, struct tpp_error *err)
{
	struct bucket_watch other = *watch;
	int ret;

	other.values = json_object();
	other.revisions = json_object();
	other.behind = 0;
	ret = other.values && other.revisions ? read_keys(&other, err) :
						out_of_memory(err);
	json_decref(ret ? other.values : watch->values);
	json_decref(ret ? other.revisions : watch->revisions);
	if (!ret)
		*watch = other;
	return ret;
}

int bucket_watch_check(struct bucket_watch *watch, struct tpp_error *err)
{
	jsStreamInfo *info;
	uint64_t last, keys;
	bool replaced;
	int ret = get_info(watch->broker, watch->bucket, false, &info, err);

	if (ret)
		return ret;
	last = info->State.LastSeq;
	keys = info->State.Msgs;
	watch->behind = last < watch->sequence ? watch->behind + 1 : 0;
	replaced = info->Created != watch->created ||
		   watch->behind >= CHECKS_BEHIND;
	jsStreamInfo_Destroy(info);
	if (!replaced && last <= watch->sequence)
		return 0;
	/*
	 * Among thousands of nodes some announcement is always on its way, so
	 * reading every key for that would leave time for nothing else.
	 */
	if (replaced)
		ret = read_afresh(watch, err);
	else if (last - watch->sequence < keys)
		ret = read_missed(watch, last, err);
	else
		ret = read_keys(watch, err);
	watch->changed(watch->arg);
	return ret;
}
