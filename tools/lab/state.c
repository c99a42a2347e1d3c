// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A lab's folder. Whoever builds or removes the lab holds a lock on it.
 * lab.json appears last and goes first, so an unlocked folder without one is
 * the remains of a lab, to be cleared away.
 */
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <jansson.h>

#include "cli/cli.h"
#include "process.h"

#define STATE_VERSION 1
#define MAX_OPEN_DIRS 8

static struct label state_path(const char *name)
{
	return label_format("%s/lab.json", lab_dir(name).text);
}

static int make_dir(const char *path)
{
	if (mkdir(path, 0755) && errno != EEXIST)
		return cli_fail("cannot create %s: %m", path);
	return 0;
}

/* Returns a descriptor, -ENOENT if the last holder removed the folder, or so. */
static int lock_dir(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	struct stat held, named;
	int error;

	if (fd < 0)
		return -errno;
	if (flock(fd, LOCK_EX) || fstat(fd, &held) || stat(path, &named))
		error = errno;
	else if (held.st_ino != named.st_ino)
		error = ENOENT;
	else
		return fd;
	close(fd);
	return -error;
}

int state_lock(const char *name)
{
	struct label dir = lab_dir(name);
	int fd;

	do {
		if (make_dir(LAB_RUN_DIR) || make_dir(LAB_STATE_DIR) ||
		    make_dir(dir.text))
			return -1;
		fd = lock_dir(dir.text);
	} while (fd == -ENOENT && !interrupted());

	if (fd < 0 && !interrupted())
		cli_warn("cannot lock %s: %s", dir.text, strerror(-fd));
	return fd < 0 ? -1 : fd;
}

bool state_is_up(const char *name)
{
	return !access(state_path(name).text, F_OK);
}

/* A file's name need not be UTF-8, and either may have been cut short. */
static json_t *any_text(const char *text)
{
	return json_string(text) ?: json_string("?");
}

static json_t *pack(const struct lab *lab)
{
	const struct lab_settings *settings = &lab->settings;
	json_t *nodes = json_array(), *links = json_array();

	for_each_node(node, &lab->topology)
		json_array_append_new(nodes, json_pack("{sb so}", "host",
						       node->is_host, "label",
						       any_text(node->label)));
	for (unsigned int i = 0; i < lab->topology.link_count; i++) {
		const struct link *link = &lab->topology.links[i];

		json_array_append_new(
			links,
			json_pack(
				"{sisisbsIsIsi}", "a", link->a.node->index, "b",
				link->b.node->index, "blocked", link->a.blocked,
				"rate", (json_int_t)link->a.rate, "delay",
				(json_int_t)link->a.delay, "mtu", link->a.mtu));
	}
	return json_pack("{si so sI sI si ss ss sb sb si so so}", "version",
			 STATE_VERSION, "topology", any_text(lab->shape),
			 "rate", (json_int_t)settings->rate, "queue",
			 (json_int_t)settings->queue, "mtu", settings->mtu,
			 "switch", lab_switch_names[settings->switch_kind],
			 "datapath", lab_datapath_names[settings->datapath],
			 "offloads", settings->offloads, "edge", settings->edge,
			 "brokers", settings->brokers, "nodes", nodes, "links",
			 links);
}

int state_save(const struct lab *lab)
{
	struct label path = state_path(lab->name);
	struct label draft = label_format("%s.new", path.text);
	json_t *state = pack(lab);
	int status = 0;

	json_object_set_new(state, "delay",
			    json_integer((json_int_t)lab->settings.delay));
	json_object_set_new(state, "ecn",
			    json_integer((json_int_t)lab->settings.ecn));
	if (json_dump_file(state, draft.text, 0) ||
	    rename(draft.text, path.text))
		status = cli_fail("cannot write %s: %m", path.text);
	json_decref(state);
	return status;
}

static bool find_name(const char *const *names, const char *name, int *index)
{
	for (*index = 0; names[*index]; ++*index)
		if (!strcmp(names[*index], name))
			return true;
	return false;
}

static bool unpack_settings(struct lab *lab, json_t *state)
{
	struct lab_settings *settings = &lab->settings;
	const char *shape, *kind, *datapath;
	json_int_t rate, queue;
	int offloads, edge;

	if (json_unpack(state, "{ss sI sI si ss ss sb sb s?i}", "topology",
			&shape, "rate", &rate, "queue", &queue, "mtu",
			&settings->mtu, "switch", &kind, "datapath", &datapath,
			"offloads", &offloads, "edge", &edge, "brokers",
			&settings->brokers))
		return false;
	snprintf(lab->shape, sizeof(lab->shape), "%s", shape);
	settings->rate = rate;
	settings->queue = queue;
	settings->delay = json_integer_value(json_object_get(state, "delay"));
	settings->ecn = json_integer_value(json_object_get(state, "ecn"));
	settings->offloads = offloads;
	settings->edge = edge;
	return find_name(lab_switch_names, kind, &settings->switch_kind) &&
	       find_name(lab_datapath_names, datapath, &settings->datapath);
}

static bool unpack_link(struct topology *topology, json_t *item,
			unsigned int mtu)
{
	struct link *link;
	unsigned int a, b;
	int blocked;

	if (json_unpack(item, "{sisisb}", "a", &a, "b", &b, "blocked",
			&blocked) ||
	    a >= topology->node_count || b >= topology->node_count)
		return false;
	link = topology_add_link(topology, &topology->nodes[a],
				 &topology->nodes[b]);
	link->a.blocked = link->b.blocked = blocked;
	link->a.rate = link->b.rate =
		json_integer_value(json_object_get(item, "rate"));
	link->a.delay = link->b.delay =
		json_integer_value(json_object_get(item, "delay"));
	/* Release 0.1 kept one MTU, for the whole lab. */
	link->a.mtu = link->b.mtu =
		json_integer_value(json_object_get(item, "mtu")) ?: mtu;
	return true;
}

static bool unpack_topology(struct topology *topology, json_t *state,
			    unsigned int mtu)
{
	json_t *nodes = json_object_get(state, "nodes"), *item;
	json_t *links = json_object_get(state, "links");
	size_t i;

	if (json_array_size(nodes) > TOPOLOGY_MAX_NODES ||
	    json_array_size(links) > TOPOLOGY_MAX_LINKS)
		return false;
	json_array_foreach(nodes, i, item) {
		struct node *node = topology_add_node(
			topology, json_is_true(json_object_get(item, "host")));

		snprintf(node->label, sizeof(node->label), "%s",
			 json_string_value(json_object_get(item, "label")) ?:
									     "");
	}
	json_array_foreach(links, i, item)
		if (!unpack_link(topology, item, mtu))
			return false;
	return topology->link_count;
}

int state_load(struct lab *lab, const char *name)
{
	struct label path = state_path(name);
	json_t *state;
	bool sound;

	if (access(path.text, R_OK))
		return errno == ENOENT ?
			       cli_fail(
				       "no lab named '%s' is up: see `tpp lab list`, or build one with `tpp lab up`",
				       name) :
			       cli_fail("cannot read %s: %m", path.text);

	lab->name = name;
	state = json_load_file(path.text, 0, NULL);
	sound = json_integer_value(json_object_get(state, "version")) ==
			STATE_VERSION &&
		unpack_settings(lab, state) &&
		unpack_topology(&lab->topology, state, lab->settings.mtu);
	json_decref(state);
	if (!sound)
		return cli_fail(
			"%s is damaged or from another version of tpp: run `tpp lab down --name %s`",
			path.text, name);
	return 0;
}

void state_forget(const char *name)
{
	unlink(state_path(name).text);
}

static int remove_entry(const char *path, const struct stat *st, int type,
			struct FTW *place)
{
	(void)st;
	(void)type;
	(void)place;
	return remove(path);
}

int state_remove(const char *name)
{
	struct label dir = lab_dir(name);

	if (nftw(dir.text, remove_entry, MAX_OPEN_DIRS,
		 FTW_DEPTH | FTW_PHYS | FTW_MOUNT))
		return cli_fail("cannot remove %s: %m", dir.text);
	return 0;
}
