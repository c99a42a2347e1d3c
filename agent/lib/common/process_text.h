/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A flow's process, for people and as JSON. */
#ifndef COMMON_PROCESS_TEXT_H
#define COMMON_PROCESS_TEXT_H

#include <tpp/client.h>

struct json_t;

struct process_text {
	char text[256];
};

/* "nginx[812] nginx.service", or "nginx[812] containerd 3f2a9c0d11e2 pod UID". */
struct process_text process_text(const struct tpp_process_info *process);
/* pid, uid and command; unit, runtime, container and pod, which may be null. */
struct json_t *process_json(const struct tpp_process_info *process);

#endif /* COMMON_PROCESS_TEXT_H */
