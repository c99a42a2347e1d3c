/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Registering an eBPF congestion control for no longer than this process lives.
 * Its name is the whole machine's, so one that a crash left would stay for good.
 * Connections that use it keep it, whatever becomes of the registration.
 */
#ifndef TPPD_STRUCT_OPS_H
#define TPPD_STRUCT_OPS_H

#include <stdbool.h>

struct bpf_link;
struct bpf_map;

/* Zero it to start. */
struct struct_ops {
	struct bpf_link *attached;
	int fd; /* whose last close ends the registration */
	bool has_fd;
};

/* Whether that is a link of the kernel's, as from Linux 6.4. */
bool struct_ops_has_links(void);
/* Before the map's object is loaded. */
void struct_ops_prepare(struct bpf_map *map);
/* Returns 0 or a negative errno, which is -EEXIST if the name is taken. */
int struct_ops_register(struct struct_ops *ops, struct bpf_map *map);
/* Before the object is closed. */
void struct_ops_unregister(struct struct_ops *ops);

#endif /* TPPD_STRUCT_OPS_H */
