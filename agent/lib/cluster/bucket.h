/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * JetStream key-value buckets whose values are JSON. Reads go to a bucket's
 * leader, never to a replica that may lag. A function that fails with -EAGAIN
 * is worth another try, and if it was a write it may have been stored.
 */
#ifndef BROKER_BUCKET_H
#define BROKER_BUCKET_H

#include "broker.h"

/* Leaves a bucket that exists as it is. */
int bucket_create(struct broker *broker, const char *bucket,
		  unsigned int replicas, struct tpp_error *err);

/* `*value` is NULL if the key has none, and JSON's null if it is not JSON. */
int bucket_get(struct broker *broker, const char *bucket, const char *key,
	       json_t **value, uint64_t *revision, struct tpp_error *err);
/*
 * A `value` of NULL deletes. Unless `revision` is NULL, this fails with -ESTALE
 * if the key is no longer at that revision, and otherwise updates it. That is
 * only for a bucket with one key, since a write to any other fails it too.
 */
int bucket_put(struct broker *broker, const char *bucket, const char *key,
	       const json_t *value, uint64_t *revision, struct tpp_error *err);

/*
 * A copy of a bucket, kept current. The servers announce each change once they
 * have stored it, and bucket_watch_check() makes up for announcements that were
 * lost. libnats' own watcher would need leave to create consumers, with which
 * any agent could have a bucket's contents delivered to any subject.
 */
struct bucket_watch {
	/* The caller sets these, and zeroes the rest. */
	struct broker *broker;
	const char *bucket;
	void (*changed)(void *arg);
	void *arg;

	json_t *values, *revisions; /* by key */
	uint64_t sequence; /* nothing up to this one was missed */
	int64_t created; /* of the bucket; 0 until it has been read */
	unsigned int behind; /* checks in a row that found it older than us */
};

int bucket_watch_start(struct bucket_watch *watch, struct tpp_error *err);
/* Call at first and then every so often. -ENOENT if there is no such bucket. */
int bucket_watch_check(struct bucket_watch *watch, struct tpp_error *err);

#endif /* BROKER_BUCKET_H */
