// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Under systemd's driver a container is "RUNTIME-ID.scope", and a pod
 * "kubepods-CLASS-podUID.slice", with '_' for each '-' of the UID. Under the cgroupfs
 * driver they are "ID" or "RUNTIME-ID", and "podUID". containerd may also join the
 * two as "SLICE:cri-containerd:ID".
 */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "cgroup_names.h"
#include "names/names.h"

#define HEX "0123456789abcdef"
#define ID_LEN 64
#define UID_LEN 36
#define STATIC_UID_LEN \
	32 /* a hash, for a pod that the kubelet starts by itself */
#define SHORT_ID_LEN 12
#define PODMAN_POD "libpod_pod_"

static bool ends_with(const char *text, size_t len, const char *end)
{
	return len >= strlen(end) &&
	       !memcmp(text + len - strlen(end), end, strlen(end));
}

static void read_pod(struct tpp_process_info *process, const char *name)
{
	const char *at = strstr(name, PODMAN_POD);

	if (at && strspn(at + strlen(PODMAN_POD), HEX) == ID_LEN) {
		snprintf(process->pod, SHORT_ID_LEN + 1, "%s",
			 at + strlen(PODMAN_POD));
		return;
	}
	for (at = name; (at = strstr(at, "pod")); at++) {
		const char *uid = at + strlen("pod");
		size_t len = strspn(uid, HEX "-_");

		if ((at != name && at[-1] != '-') ||
		    (len != UID_LEN && len != STATIC_UID_LEN))
			continue;
		for (size_t i = 0; i < len; i++)
			process->pod[i] = uid[i] == '_' ? '-' : uid[i];
		process->pod[len] = '\0';
	}
}

/* By what stands before the ID. NULL if that is no container's. */
static const char *runtime_of(const char *parent, const char *name, size_t len)
{
	static const struct {
		const char *prefix, *runtime;
	} known[] = {
		{ "docker-", "docker" },
		{ "cri-containerd-", "containerd" },
		{ "cri-containerd:", "containerd" },
		{ "nerdctl-", "containerd" },
		{ "crio-", "cri-o" },
		{ "libpod-", "podman" },
	};

	if (!len)
		return strcmp(parent, "docker") ? "" : "docker";
	for (size_t i = 0; i < sizeof(known) / sizeof(known[0]); i++)
		if (ends_with(name, len, known[i].prefix))
			return known[i].runtime;
	return NULL;
}

static bool read_container(struct tpp_process_info *process, const char *parent,
			   const char *name)
{
	size_t len = strlen(name);
	const char *runtime;

	if (ends_with(name, len, ".scope"))
		len -= strlen(".scope");
	if (len < ID_LEN || strspn(name + len - ID_LEN, HEX) != ID_LEN)
		return false;
	runtime = runtime_of(parent, name, len - ID_LEN);
	if (!runtime)
		return false;
	snprintf(process->runtime, sizeof(process->runtime), "%s", runtime);
	snprintf(process->container, sizeof(process->container), "%s",
		 name + len - ID_LEN);
	return true;
}

void cgroup_name_read(struct tpp_process_info *process, const char *parent,
		      const char *name)
{
	size_t len = strlen(name);

	read_pod(process, name);
	/* The unit that a container runs under is its runtime's, or its user's. */
	if (read_container(process, parent, name)) {
		process->unit[0] = '\0';
		return;
	}
	if (!ends_with(name, len, ".service") &&
	    !ends_with(name, len, ".scope"))
		return;
	tpp_name_clean(process->unit, sizeof(process->unit), name, len);
	for (size_t i = 0; process->unit[i]; i++)
		if (name[i] == '@' || name[i] == ':')
			process->unit[i] = name[i];
}
