/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Overrides: the forwarding entries that probes write, and that all packets to a
 * prefix then follow. The terms of client.h hold here too.
 */
#ifndef TPP_OVERRIDE_H
#define TPP_OVERRIDE_H

#include <tpp/client.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One of this switch's own. */
struct tpp_override_info {
	size_t size;
	uint8_t addr[16];
	uint32_t ifindex; /* of the port that it sends packets to */
	uint32_t vrf; /* the ifindex of the VRF that it applies in; or 0 */
	uint32_t lease_ms; /* that is left */
	uint16_t app;
	uint8_t len;
};

typedef int (*tpp_override_fn)(const struct tpp_override_info *entry,
			       void *arg);

int tpp_override_list(struct tpp_client *client, tpp_override_fn fn, void *arg,
		      struct tpp_error *err);

/* A path from this host, and the prefix that is to take it. */
struct tpp_override_path {
	size_t size; /* sizeof(struct tpp_override_path) */
	uint8_t dst[16]; /* a host in the prefix, which answers the probe */
	const uint16_t *ports; /* by switch; 0 leaves one to its own routing */
	size_t port_count;
	uint32_t lease_ms; /* up to a minute; 0 removes the path */
	uint16_t app;
	uint8_t len; /* as tpp_prefix_parse() gives it */
};

/*
 * Sends one probe that writes the path, and waits for its answer. Traffic follows
 * right behind the probe. Call it again to renew the lease. If some switch does not
 * take its part, or no answer comes, a second probe removes the rest.
 *
 * Unless NULL, `switches` receives the ID of the switch for each of the ports.
 */
int tpp_override_set(const struct tpp_override_path *path, uint32_t *switches,
		     struct tpp_error *err);

#ifdef __cplusplus
}
#endif

#endif /* TPP_OVERRIDE_H */
