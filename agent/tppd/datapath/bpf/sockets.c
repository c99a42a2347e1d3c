// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Attaches the program that makes room for the TCP option: see kmod/bpf/sockets.h.
 * Like the ports' programs it has no link, so that it outlives a tppd that is
 * killed, and the next one replaces it.
 */
#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "connections.skel.h"
#include "driver.h"

int bpf_sockets_prepare(struct bpf_driver *drv, struct tpp_error *err)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), code = 0;
	__u64 cookie = 0;
	socklen_t len = sizeof(cookie);

	if (fd < 0 ||
	    getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &len))
		code = fail_errno(err, "identify this network namespace");
	if (fd >= 0)
		close(fd);
	drv->skel->rodata->netns_cookie = cookie;
	return code;
}

/* Whether a map is the constants of a tppd in our network namespace. */
static bool is_our_rodata(const void *arg, __u32 id)
{
	const struct bpf_driver *drv = arg;
	struct tpp_bpf__rodata theirs;
	struct bpf_map_info info = { 0 };
	int fd = bpf_map_get_fd_by_id(id);
	__u32 len = sizeof(info), only = 0;
	bool ours;

	/* Without CAP_SYS_ADMIN we reach only programs that this namespace pinned. */
	if (fd < 0)
		return fd == -EPERM;
	ours = !bpf_obj_get_info_by_fd(fd, &info, &len) &&
	       strstr(info.name, ".rodata") &&
	       info.value_size == bpf_map__value_size(drv->skel->maps.rodata) &&
	       info.value_size <= sizeof(theirs) &&
	       !bpf_map_lookup_elem(fd, &only, &theirs) &&
	       theirs.netns_cookie == drv->skel->rodata->netns_cookie;
	close(fd);
	return ours;
}

static int attach(struct bpf_driver *drv, int cgroup, struct tpp_error *err)
{
	const struct bpf_program *program = drv->skel->progs.tpp_sockets;
	LIBBPF_OPTS(bpf_prog_attach_opts, opts, .flags = BPF_F_ALLOW_MULTI);
	int code = bpf_pins_add(program, err), earlier;
	__u32 only = 0;

	if (code)
		return code;
	/* Other namespaces' agents may share the cgroup. */
	earlier = bpf_pins_find(cgroup, BPF_CGROUP_SOCK_OPS, "tpp_sockets",
				is_our_rodata, drv);
	if (earlier >= 0) {
		opts.flags |= BPF_F_REPLACE;
		opts.replace_prog_fd = earlier;
	}
	if (bpf_prog_attach_opts(bpf_program__fd(program), cgroup,
				 BPF_CGROUP_SOCK_OPS, &opts)) {
		code = fail_errno(err, "attach to the cgroup");
	} else if (bpf_map_update_elem(MAP(drv, cgroup), &only, &cgroup,
				       BPF_ANY)) {
		code = fail_errno(err, "note the cgroup");
		bpf_prog_detach2(bpf_program__fd(program), cgroup,
				 BPF_CGROUP_SOCK_OPS);
	}
	if (earlier >= 0)
		close(earlier);
	return code;
}

/* If this fails they take the wrapper, as on a kernel that cannot do it at all. */
static void review_connections(void)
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

void bpf_sockets_close(struct bpf_driver *drv)
{
	if (drv->cgroup < 0)
		return;
	bpf_prog_detach2(bpf_program__fd(drv->skel->progs.tpp_sockets),
			 drv->cgroup, BPF_CGROUP_SOCK_OPS);
	close(drv->cgroup);
	drv->cgroup = -1;
	/* Nothing else would free those that it has paced. */
	review_connections();
}

int bpf_cgroup_set(struct datapath *dp, int cgroup, struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	int kept = -1, code;
	__u32 only = 0;

	if (cgroup < 0) {
		bpf_map_delete_elem(MAP(drv, cgroup), &only);
	} else {
		kept = fcntl(cgroup, F_DUPFD_CLOEXEC, 0);
		if (kept < 0)
			return fail_errno(err, "keep the cgroup open");
		code = attach(drv, kept, err);
		if (code) {
			close(kept);
			return code;
		}
	}
	bpf_sockets_close(drv);
	drv->cgroup = kept;
	drv->state->sw.reaches_sockets = kept >= 0;
	if (kept >= 0)
		review_connections();
	return 0;
}
