// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Names of roles and datapaths, and the lists that `status` shares. */
#include <net/if.h>
#include <stdio.h>

#include <tpp_counters.h>

#include "base/private.h"
#include "cli.h"
#include "session.h"
#include "show.h"

const char *const role_names[] = { "host", "fabric", "edge", "untrusted",
				   NULL };

static const char *role_name(unsigned int role)
{
	if (role < TPP_ROLE_HOST || role > TPP_ROLE_UNTRUSTED)
		return "none";
	return role_names[role - TPP_ROLE_HOST];
}

const char *datapath_name(unsigned int datapath)
{
	return datapath == TPP_DATAPATH_KMOD ? "kmod" : "bpf";
}

void show_ip(const char *key, const uint8_t ip[16])
{
	char text[TPP_TEXT_LEN];

	out_string(key, tpp_ip_format(ip, text));
}

void show_device(const char *key, unsigned int ifindex)
{
	char name[IF_NAMESIZE];

	out_string(key, if_indextoname(ifindex, name));
}

const char *peer_flow(const struct tpp_peer_info *peer,
		      char text[PEER_FLOW_LEN])
{
	char proto[TPP_TEXT_LEN];
	int len;

	if (!(peer->skips & TPP_PATH_SKIPS))
		return NULL;
	len = snprintf(text, PEER_FLOW_LEN, "%s",
		       tpp_protocol_text(peer->skip_proto, proto));
	if (peer->skip_dport)
		snprintf(text + len, PEER_FLOW_LEN - len, " %u>%u",
			 peer->skip_sport, peer->skip_dport);
	return text;
}

static const char *link_state(uint32_t status)
{
	if (!(status & TPP_LINK_ENABLED))
		return "down";
	if (!(status & TPP_LINK_CARRIER))
		return "no-carrier";
	return status & TPP_LINK_DORMANT ? "dormant" : "up";
}

static int show_port(const struct tpp_port_info *port, void *arg)
{
	(void)arg;
	out_object(NULL);
	out_uint("number", port->number);
	out_string("name", port->name);
	out_uint("ifindex", port->ifindex);
	out_json_only();
	out_string("role", role_name(port->role));
	out_string("state", link_state(port->status));
	out_uint("mtu", port->mtu);
	if (port->capacity)
		out_rate("capacity", port->capacity);
	else
		out_null("capacity");
	out_bool("filtered", port->filtered);
	out_json_only();
	out_close();
	return 0;
}

int show_ports(void)
{
	struct tpp_error err;

	out_list("ports", "No port has a role.");
	return out_end_list(tpp_port_list(session(), show_port, NULL, &err),
			    &err);
}

static int show_prefix(const struct tpp_prefix_info *prefix, void *arg)
{
	char text[TPP_TEXT_LEN];

	(void)arg;
	out_string(NULL, tpp_prefix_format(prefix->addr, prefix->len, text));
	return 0;
}

int show_prefixes(void)
{
	struct tpp_error err;

	out_array("prefixes");
	return out_end_list(tpp_prefix_list(session(), show_prefix, NULL, &err),
			    &err);
}
