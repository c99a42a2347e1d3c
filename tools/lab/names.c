// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Names and addresses. A node has one address of each family however it is
 * linked: hN is 10.0.0.N and fd00::N, and sN is 10.1.0.N and fd00:1::N.
 */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "cli/cli.h"
#include "lab.h"

const char *const lab_switch_names[] = { "router", "bridge", "ovs", NULL };
const char *const lab_datapath_names[] = { "bpf", "kmod", "mixed", "none",
					   NULL };

struct label label_format(const char *format, ...)
{
	struct label label;
	va_list args;

	va_start(args, format);
	vsnprintf(label.text, sizeof(label.text), format, args);
	va_end(args);
	return label;
}

/* A name becomes part of paths and of iproute2's commands. */
int opt_lab_name(const struct option_spec *spec, const char *name)
{
	static const char allowed[] = "abcdefghijklmnopqrstuvwxyz"
				      "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";
	size_t len = strlen(name);

	if (!len || len > LAB_NAME_MAX || strspn(name, allowed) != len ||
	    name[0] == '-')
		return cli_misuse(
			"'%.64s' cannot name a lab: use 1 to %d letters, digits, '_' and '-', with no '-' first",
			name, LAB_NAME_MAX);
	return opt_string(spec, name);
}

struct label lab_dir(const char *name)
{
	return label_format(LAB_STATE_DIR "/%s", name);
}

/* No name holds a dot, so no lab's prefix begins another's. */
struct label lab_netns_prefix(const char *name)
{
	return label_format("tpp.%s.", name);
}

struct label lab_netns(const struct lab *lab, const struct node *node)
{
	return label_format("%s%s", lab_netns_prefix(lab->name).text,
			    node->name);
}

struct label lab_file(const struct lab *lab, const char *name,
		      const char *suffix)
{
	return label_format("%s/%s%s", lab_dir(lab->name).text, name, suffix);
}

struct label node_addr(const struct node *node)
{
	return label_format("10.%d.%u.%u", !node->is_host, node->number >> 8,
			    node->number & 0xff);
}

/* Decimal digits, so that h12 is fd00::12. */
struct label node_addr6(const struct node *node)
{
	return label_format("fd00:%s:%u",
			    node->is_host ? "" : "1:", node->number);
}

struct label node_link_local(const struct node *node)
{
	return label_format("fe80::%s%u",
			    node->is_host ? "" : "1:", node->number);
}

static struct label mac(const struct node *node, unsigned int port)
{
	return label_format("02:%02x:%02x:%02x:%02x:%02x", !node->is_host,
			    node->number >> 8, node->number & 0xff, port >> 8,
			    port & 0xff);
}

struct label port_mac(const struct port *port)
{
	return mac(port->node, port->number);
}

struct label node_mac(const struct node *node)
{
	return node->is_host ? port_mac(node->ports) : mac(node, 0);
}
