/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Where the NATS servers are, and how to log in. docs/reference/cluster.md has
 * the keys.
 */
#ifndef CLUSTER_BROKER_FILE_H
#define CLUSTER_BROKER_FILE_H

#include "common/document.h"

#define BROKER_DEFAULT_PATH "/etc/tpp/broker.yaml"
#define BROKER_PATH_VARIABLE "TPP_BROKER"
#define BROKER_MAX_SERVERS 16
#define BROKER_TEXT_LEN 512

/* What is not given is "". */
struct broker_file {
	uint32_t version;
	char servers[BROKER_MAX_SERVERS][BROKER_TEXT_LEN];
	size_t server_count;
	char user[BROKER_TEXT_LEN], password[BROKER_TEXT_LEN];
	char token[BROKER_TEXT_LEN], credentials[BROKER_TEXT_LEN];
	bool tls;
	char ca[BROKER_TEXT_LEN], cert[BROKER_TEXT_LEN], key[BROKER_TEXT_LEN];
};

/* `given` unless it is NULL, else the environment's, else the default. */
const char *broker_file_path(const char *given);
/* The error's message starts with the path and the line. */
int broker_file_load(struct broker_file *file, const char *path,
		     struct tpp_error *err);

doc_reader doc_path; /* char[max + 1], absolute */

#endif /* CLUSTER_BROKER_FILE_H */
