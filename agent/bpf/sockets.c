// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Attaches the program that makes room for the TCP option: see kmod/bpf/sockets.h.
 * It goes by a link, so that a tppd that is killed leaves nothing on the cgroup.
 */
#include <sys/socket.h>
#include <unistd.h>

#include "connections.skel.h"
#include "driver.h"

static int note_namespace(struct bpf_driver *drv)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), code;
	socklen_t len = sizeof(drv->state->netns_cookie);

	if (fd < 0)
		return -1;
	code = getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE,
			  &drv->state->netns_cookie, &len);
	close(fd);
	return code;
}

/* If this fails they take the wrapper, as on a kernel that cannot do it at all. */
static void follow_old_connections(void)
{
	struct tpp_connections *skel = tpp_connections__open_and_load();
	int fd = -1;
	char none;

	if (skel && !tpp_connections__attach(skel))
		fd = bpf_iter_create(bpf_link__fd(skel->links.tpp_connections));
	/* It writes nothing, so one read goes through all, or a million of them. */
	while (fd >= 0 && read(fd, &none, sizeof(none)) < 0 && errno == EAGAIN)
		;
	if (fd >= 0)
		close(fd);
	tpp_connections__destroy(skel);
}

int bpf_cgroup_set(struct datapath *dp, int cgroup, struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	struct bpf_link *link = NULL;
	__u32 only = 0;
	int code;

	if (cgroup < 0) {
		bpf_map_delete_elem(MAP(drv, cgroup), &only);
	} else {
		if (!note_namespace(drv))
			link = bpf_program__attach_cgroup(
				drv->skel->progs.tpp_sockets, cgroup);
		if (!link || bpf_map_update_elem(MAP(drv, cgroup), &only,
						 &cgroup, BPF_ANY)) {
			code = fail_errno(err, "attach to the cgroup");
			bpf_link__destroy(link);
			return code;
		}
	}
	bpf_link__destroy(drv->skel->links.tpp_sockets);
	drv->skel->links.tpp_sockets = link;
	drv->state->sw.reaches_sockets = !!link;
	if (link)
		follow_old_connections();
	return 0;
}
