// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Writes a path of overrides with one probe, and judges its answer. */
#include <errno.h>
#include <string.h>

#include <tpp/exec.h>
#include <tpp/override.h>

#include "base/private.h"

#define IPV4_OFFSET 96 /* of a prefix's length, in the form that we keep it */

static const char text[] = "STORE [Override:PrefixLength], Bits\n"
			   "STORE [Override:Lease], Milliseconds\n"
			   "PUSH [Switch:ID]\n"
			   "PUSH [Override:Port]\n"
			   "PUSH [PacketMetadata:OutputPort]\n";
enum {
	SWITCH_ID,
	OVERRIDE_PORT,
	OUTPUT_PORT,
	VALUES
};

#define NEEDS_GRANT                                                       \
	"it needs 'writes: true', and must grant the application 'read: " \
	"[standard]' and 'write: [Override:PrefixLength..Override:Lease]'"

static int judge_hop(const struct tpp_override_path *path,
		     const struct tpp_exec_hop *hop, struct tpp_error *err)
{
	const struct tpp_value *values = hop->values;
	unsigned int port = path->ports[hop->index], n = hop->index + 1;
	uint32_t id = values[SWITCH_ID].word;

	if (values[OVERRIDE_PORT].absent || values[OUTPUT_PORT].absent)
		return tpp_fail(
			err, -EACCES,
			"switch %u of the path has no overrides for this application: it must be of this release, and " NEEDS_GRANT,
			n);
	if (path->lease_ms && port && values[OUTPUT_PORT].word != port)
		return tpp_fail(
			err, -ENETUNREACH,
			"switch %u of the path (ID %u) cannot use its port %u, which must be a fabric port that is up and has one neighbour",
			n, id, port);
	if (values[OVERRIDE_PORT].word != (path->lease_ms ? port : 0))
		return tpp_fail(
			err, -EACCES,
			"switch %u of the path (ID %u) refused the write: " NEEDS_GRANT
			", and the port must be a router's. Or 'tpp override list' there shows another application's entry, or all %d in use",
			n, id, TPP_MAX_OVERRIDES);
	return 0;
}

static int judge(const struct tpp_override_path *path,
		 const struct tpp_exec_result *result, uint32_t *switches,
		 struct tpp_error *err)
{
	if (result->status != TPP_EXEC_ANSWERED)
		return tpp_fail(err, -EHOSTUNREACH, "%s",
				result->reason.message);
	for (size_t i = 0; i < path->port_count; i++) {
		const struct tpp_exec_hop *hop = tpp_exec_hop(result, i);
		int ret;

		if (!hop || hop->index != i || hop->count != VALUES)
			return tpp_fail(
				err, -ERANGE,
				"the path names %zu ports, but the probe passed only %zu switches",
				path->port_count, i);
		ret = judge_hop(path, hop, err);
		if (ret)
			return ret;
		if (switches)
			switches[i] = hop->values[SWITCH_ID].absent ?
					      0 :
					      hop->values[SWITCH_ID].word;
		/* Such as another's entry that happens to name the same port. */
		if (i + 1 == path->port_count && (result->flags & TPP_F_FAULT))
			return tpp_fail(
				err, -EACCES,
				"some switch refused the write: " NEEDS_GRANT
				". Or another application has an entry for this prefix there");
	}
	return 0;
}

/* `*sent` says whether any switch may have been written to. */
static int probe(const struct tpp_override_path *path, uint32_t *switches,
		 bool *sent, struct tpp_error *err)
{
	unsigned int offset = tpp_ip_family(path->dst) == 4 ? IPV4_OFFSET : 0;
	const struct tpp_constant constants[] = {
		{ "Bits", path->len - offset },
		{ "Milliseconds", path->lease_ms },
	};
	const struct tpp_asm_options assembly = {
		.size = sizeof(assembly),
		.constants = constants,
		.constant_count = 2,
		.route = path->ports,
		.route_len = path->port_count,
		.hops = path->port_count,
		.flags = TPP_F_WIDE,
		.app = path->app,
	};
	const struct tpp_exec_opts opts = { .size = sizeof(opts),
					    .text = text,
					    .text_len = sizeof(text) - 1,
					    .assembly = &assembly,
					    .attempts = 4 };
	struct tpp_exec_target target = { .size = sizeof(target) };
	struct tpp_exec *exec;
	int ret = tpp_exec_open(&exec, &opts, err);

	if (ret)
		return ret;
	memcpy(target.dst, path->dst, sizeof(target.dst));
	ret = tpp_exec_add(exec, &target, err);
	if (!ret) {
		while ((ret = tpp_exec_run(exec, err)) == -EINTR)
			continue;
		*sent = tpp_exec_result(exec, 0)->probes;
	}
	if (!ret)
		ret = judge(path, tpp_exec_result(exec, 0), switches, err);
	tpp_exec_close(exec);
	return ret;
}

static int check(const struct tpp_override_path *path, struct tpp_error *err)
{
	if (!path->port_count || path->port_count > TPP_MAX_OVERRIDE_PATH)
		return tpp_fail(err, -EINVAL, "a path needs from 1 to %d ports",
				TPP_MAX_OVERRIDE_PATH);
	if (path->lease_ms > TPP_MAX_OVERRIDE_LEASE_MS)
		return tpp_fail(err, -EINVAL, "a lease must be at most 60 s");
	if (path->len > 128 ||
	    (tpp_ip_family(path->dst) == 4 && path->len < IPV4_OFFSET))
		return tpp_fail(
			err, -EINVAL,
			"the prefix's length must count all 128 bits, as tpp_prefix_parse() gives it");
	if (!path->app)
		return tpp_fail(
			err, -EACCES,
			"the built-in application may not write; name one with a write grant on Override:Lease");
	return 0;
}

int tpp_override_set(const struct tpp_override_path *path, uint32_t *switches,
		     struct tpp_error *err)
{
	struct tpp_override_path copy = { 0 };
	bool sent = false;
	int ret = tpp_options_copy(&copy, sizeof(copy), path, err) ?:
			  check(&copy, err);

	if (!ret)
		ret = probe(&copy, switches, &sent, err);
	if (ret && sent && copy.lease_ms) {
		/* Should this fail too, the lease ends what is left. */
		copy.lease_ms = 0;
		probe(&copy, NULL, &sent, NULL);
	}
	return ret;
}
