/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What agents, controllers and commands agree on. docs/reference/cluster.md
 * describes each subject and value. Every value is a JSON object with a
 * "version".
 *
 * The registry is a single value, so that one compare-and-set covers all that
 * must not be handed out twice, and no agent ever sees half of a change.
 */
#ifndef CLUSTER_PROTOCOL_H
#define CLUSTER_PROTOCOL_H

#include <jansson.h>

#include "common/document.h"

#define CLUSTER_VERSION 1

#define BUCKET_REGISTRY "tpp-registry"
#define BUCKET_NODES "tpp-nodes" /* each node's report, under its name */
#define BUCKET_TOPOLOGY "tpp-topology"
#define KEY_CURRENT "current" /* the only key of the other two */

#define SUBJECT_CONTROL "tpp.control." /* then VERB.NAME */
#define SUBJECT_CHANGED "tpp.changed." /* then BUCKET.KEY */
#define SUBJECT_ALIVE "tpp.alive." /* then NODE */
#define SUBJECT_COLLECT "tpp.collect." /* then COLLECTOR */
#define SUBJECT_LEN 256

#define CLUSTER_NAME_LEN 64 /* of a node or a collector, with its NUL */
#define CLUSTER_MAX_APPS 256
#define CLUSTER_MAX_FILE (64 << 10)
/* Within the 1 MiB that a nats-server carries unless told otherwise. */
#define CLUSTER_MAX_VALUE (1000 << 10)

/* How often an agent says that it lives, and checks that it missed nothing. */
#define CLUSTER_BEAT_MS 2000
/* A command that has had no answer in this time asks again. */
#define CLUSTER_REQUEST_MS 2000

/* By enum tpp_role, up to TPP_ROLE_UNTRUSTED. */
const char *cluster_role_name(unsigned int role);

/* A name is one word of a subject, so it holds neither dots nor wildcards. */
int cluster_check_name(const char *name, size_t max, struct tpp_error *err);
doc_reader doc_cluster_name; /* char[max + 1] */
doc_reader doc_cluster_version; /* uint32_t */
#define DOC_KEY_VERSION(type)                             \
	{                                                 \
		"version", doc_cluster_version,           \
			.offset = offsetof(type, version) \
	}

bool cluster_version_fits(const json_t *value);
/* Refuses a registry that is damaged or of another version. */
int cluster_check_registry(const json_t *registry, struct tpp_error *err);

/* A member of an object that may be NULL; "" or 0 if it has none such. */
const char *member_text(const json_t *object, const char *key);
uint64_t member_number(const json_t *object, const char *key);
/* A new string, with '?' for the high bytes of text that is not UTF-8. */
json_t *lenient_string(const char *text);

/* JSON is YAML, so stored values go through the readers of users' files. */
int doc_from_json(struct doc *doc, const json_t *value, struct tpp_error *err);

#endif /* CLUSTER_PROTOCOL_H */
