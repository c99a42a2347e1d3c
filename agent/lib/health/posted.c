// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The file is a header and then the four lists, as they lie in memory. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/channel.h"
#include "common/util.h"
#include "health.h"
#include "posted.h"

#define VERSION 1
#define LISTS 4

struct header {
	uint32_t version;
	uint32_t sizes[LISTS], counts[LISTS];
	uint32_t unused;
	uint64_t time, age_ns, probes, probe_bytes;
};

static const uint32_t sizes[LISTS] = { sizeof(struct health_link),
				       sizeof(struct health_peer),
				       sizeof(struct health_fault),
				       sizeof(struct health_queue) };

static int find_path(char path[PATH_MAX], const char *suffix,
		     struct tpp_error *err)
{
	char socket[sizeof(((struct sockaddr_un *)0)->sun_path)];
	int ret = tpp_channel_agent_path(socket, sizeof(socket), err);

	if (!ret)
		snprintf(path, PATH_MAX, "%s.health%s", socket, suffix);
	return ret;
}

static bool write_all(FILE *file, const struct health_findings *findings)
{
	const void *lists[LISTS] = { findings->links, findings->peers,
				     findings->faults, findings->queues };
	struct header header = {
		.version = VERSION,
		.counts = { findings->link_count, findings->peer_count,
			    findings->fault_count, findings->queue_count },
		.time = now_ns(),
		.age_ns = findings->age_ns,
		.probes = findings->probes,
		.probe_bytes = findings->probe_bytes,
	};

	memcpy(header.sizes, sizes, sizeof(sizes));
	fwrite(&header, sizeof(header), 1, file);
	for (int i = 0; i < LISTS; i++)
		fwrite(lists[i], sizes[i], header.counts[i], file);
	return !fchmod(fileno(file), 0644) && !ferror(file);
}

int health_post(const struct health_findings *findings, struct tpp_error *err)
{
	char path[PATH_MAX], fresh[PATH_MAX];
	int ret = find_path(path, "", err) ?: find_path(fresh, ".new", err);
	FILE *file = ret ? NULL : fopen(fresh, "we");
	bool written = file && write_all(file, findings);

	if (ret || (file && !fclose(file) && written && !rename(fresh, path)))
		return ret;
	ret = tpp_fail(err, -EIO, "cannot write %s: %s", path, strerror(errno));
	unlink(fresh);
	return ret;
}

void health_unpost(void)
{
	char path[PATH_MAX];

	if (!find_path(path, "", NULL))
		unlink(path);
}

static void *read_list(FILE *file, const struct header *header, int i,
		       size_t *count)
{
	void *list = header->counts[i] <= 2 * HEALTH_MAX_LINKS ?
			     calloc(header->counts[i] + 1, sizes[i]) :
			     NULL;

	*count = header->counts[i];
	if (list && fread(list, sizes[i], *count, file) == *count)
		return list;
	free(list);
	return NULL;
}

static int read_all(FILE *file, struct health_findings *out)
{
	struct header header;

	if (fread(&header, sizeof(header), 1, file) != 1 ||
	    header.version != VERSION ||
	    memcmp(header.sizes, sizes, sizeof(sizes)) != 0)
		return -EPROTO;
	if (now_ns() - header.time > HEALTH_POST_LIFE)
		return -ENOENT;
	*out = (struct health_findings){ .age_ns = header.age_ns,
					 .probes = header.probes,
					 .probe_bytes = header.probe_bytes };
	out->links = read_list(file, &header, 0, &out->link_count);
	out->peers = read_list(file, &header, 1, &out->peer_count);
	out->faults = read_list(file, &header, 2, &out->fault_count);
	out->queues = read_list(file, &header, 3, &out->queue_count);
	if (out->links && out->peers && out->faults && out->queues)
		return 0;
	health_findings_free(out);
	return -EPROTO;
}

int health_fetch(struct health_findings *findings, struct tpp_error *err)
{
	char path[PATH_MAX];
	int ret = find_path(path, "", err);
	FILE *file = ret ? NULL : fopen(path, "re");

	if (ret)
		return ret;
	ret = file ? read_all(file, findings) : -ENOENT;
	if (file)
		fclose(file);
	if (ret == -EPROTO)
		return tpp_fail(
			err, ret,
			"%s is damaged or another release's; restart tppd",
			path);
	return ret ? tpp_fail(err, ret, "tppd does not run health here") : 0;
}
