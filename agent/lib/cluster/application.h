/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* An application of the cluster: a policy, and a wish for registers. */
#ifndef CLUSTER_APPLICATION_H
#define CLUSTER_APPLICATION_H

#include "policy/policy.h"
#include "protocol.h"

struct application {
	/* First, for its keys' offsets. An ID left to the controller is 0. */
	struct policy policy;
	uint32_t version;
	uint32_t registers; /* how many more Link:AppSpecific to find for it */
};

/* Reads a user's file. */
int application_read(struct doc *doc, struct application *app);

json_t *policy_to_json(const struct policy *policy);
int policy_from_json(const json_t *stored, struct policy *policy,
		     struct tpp_error *err);

/* Bit N for each Link:AppSpecific_N that a grant covers. */
uint32_t policy_link_registers(const struct policy *policy);

#endif /* CLUSTER_APPLICATION_H */
