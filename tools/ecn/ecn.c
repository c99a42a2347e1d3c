// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Loads kmod/bpf/marker.bpf.c and dctcp.bpf.c. */
#include <net/if.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include <bpf/bpf.h>

#include "cli/cli.h"
#include "common/struct_ops.h"
#include "ecn.h"

#include "dctcp.skel.h"
#include "marker.skel.h"

/* Behind any of tppd's, which may yet send the packet to another port. */
#define MARKER_PRIORITY 65535
#define DCTCP_MAP "tpp_lab_dctcp"
#define LINK_OF_STRUCT_OPS 9
#define TRIES 3

struct marker {
	struct tpp_marker *skel;
};

struct marker *marker_load(uint32_t threshold)
{
	struct marker *marker = cli_alloc(1, sizeof(*marker));

	libbpf_set_print(NULL);
	marker->skel = cli_check_alloc(tpp_marker__open());
	marker->skel->rodata->threshold = threshold;
	if (!tpp_marker__load(marker->skel))
		return marker;
	cli_warn(
		"cannot load the eBPF program that marks packets: %m; --ecn needs a kernel with BTF");
	marker_free(marker);
	return NULL;
}

int marker_attach(const struct marker *marker, const char *dev)
{
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = (int)if_nametoindex(dev),
		    .attach_point = BPF_TC_EGRESS);
	LIBBPF_OPTS(bpf_tc_opts, opts, .priority = MARKER_PRIORITY,
		    .prog_fd =
			    bpf_program__fd(marker->skel->progs.tpp_lab_ecn));
	int ret = bpf_tc_hook_create(&hook);

	if (!ret || ret == -EEXIST)
		ret = bpf_tc_attach(&hook, &opts);
	return ret ? cli_fail("cannot have %s mark packets: %s", dev,
			      strerror(-ret)) :
		     0;
}

void marker_free(struct marker *marker)
{
	tpp_marker__destroy(marker->skel);
	free(marker);
}

bool congestion_exists(const char *name)
{
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	/* This loads its module, if it has one. */
	bool exists = !setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, name,
				  strlen(name));

	if (fd >= 0)
		close(fd);
	return exists;
}

static bool registers_ours(int link)
{
	/* The start of a struct bpf_link_info, which Debian 12's lacks a case for. */
	struct {
		uint32_t type, id, program, pad, map, more;
	} info = { 0 };
	struct bpf_map_info map = { 0 };
	uint32_t len = sizeof(info);
	int fd;

	if (bpf_obj_get_info_by_fd(link, &info, &len) ||
	    info.type != LINK_OF_STRUCT_OPS)
		return false;
	fd = bpf_map_get_fd_by_id(info.map);
	if (fd < 0)
		return false;
	len = sizeof(map);
	bpf_obj_get_info_by_fd(fd, &map, &len);
	close(fd);
	return !strcmp(map.name, DCTCP_MAP);
}

/* The name is the whole machine's, so labs share one registration. */
static int find_ours(void)
{
	for (uint32_t id = 0; !bpf_link_get_next_id(id, &id);) {
		int link = bpf_link_get_fd_by_id(id);

		if (link >= 0 && registers_ours(link))
			return link;
		if (link >= 0)
			close(link);
	}
	return -1;
}

/* Returns the link, or a negative errno. */
static int register_ours(void)
{
	struct tpp_dctcp *skel = cli_check_alloc(tpp_dctcp__open());
	struct struct_ops ops = { 0 };
	int ret;

	struct_ops_prepare(skel->maps.tpp_lab_dctcp);
	ret = tpp_dctcp__load(skel) ?:
		      struct_ops_register(&ops, skel->maps.tpp_lab_dctcp);
	if (!ret)
		ret = find_ours();
	struct_ops_unregister(&ops);
	tpp_dctcp__destroy(skel);
	return ret;
}

int dctcp_obtain(int *fd)
{
	int ret = -EEXIST;

	libbpf_set_print(NULL);
	/* Another lab may be doing the same, or going down. */
	for (int i = 0; i < TRIES && ret == -EEXIST; i++) {
		bool exists = congestion_exists("dctcp");

		*fd = find_ours();
		if (*fd >= 0 || (exists && congestion_exists("dctcp")))
			return 0;
		if (!struct_ops_has_links())
			return cli_fail(
				"this kernel lacks DCTCP, and before Linux 6.4 a lab cannot supply it: install the module tcp_dctcp");
		*fd = ret = register_ours();
	}
	return ret < 0 ? cli_fail("cannot supply DCTCP in eBPF: %s",
				  strerror(-ret)) :
			 0;
}
