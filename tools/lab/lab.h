/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A lab is a topology built out of network namespaces and veth pairs.
 *
 * All that it owns can be found from its name alone: the namespaces
 * tpp.NAME.NODE, the processes in them, the cgroup tpp.NAME, and the folder
 * LAB_STATE_DIR/NAME. So a lab can be removed however far its building got.
 *
 * Functions that return int return an exit status, and have printed the cause.
 */
#ifndef LAB_LAB_H
#define LAB_LAB_H

#include <stdint.h>
#include <sys/types.h>

#include "cli/options.h"
#include "topology.h"

#define LAB_RUN_DIR "/run/tpp"
#define LAB_STATE_DIR LAB_RUN_DIR "/lab"
#define LAB_NAME_MAX 32
#define LAB_MAX_QUEUE (1ULL << 30)
#define LAB_MIN_RATE 8000ULL
#define LAB_MAX_RATE 100000000000ULL
#define LAB_MAX_DELAY (10 * NS_PER_S)
#define LAB_BRIDGE "br0"
#define LAB_PREFIX "10.0.0.0/8"
#define LAB_PREFIX6 "fd00::/16"

enum lab_switch {
	LAB_ROUTER,
	LAB_LINUX_BRIDGE,
	LAB_OVS
};
enum lab_datapath {
	LAB_BPF,
	LAB_KMOD,
	LAB_MIXED,
	LAB_NONE
};

/* In the order of their enums, each ending with NULL. */
extern const char *const lab_switch_names[];
extern const char *const lab_datapath_names[];

struct lab_settings {
	uint64_t rate; /* bit/s out of each switch port; 0 for no shaping */
	uint64_t queue; /* bytes that such a port may hold */
	uint64_t
		ecn; /* the queue past which a port marks packets; 0 for none */
	uint64_t bucket; /* bytes that it may send at once; 0 for the usual */
	uint64_t delay; /* ns, one way, of each link */
	uint64_t host_delay; /* of the hosts' links instead, if it is given */
	unsigned int mtu;
	unsigned int brokers; /* NATS servers; 0 for no cluster */
	int switch_kind; /* enum lab_switch */
	int datapath; /* enum lab_datapath */
	bool is_queue_given; /* else it follows a link's own rate */
	/* Else a link keeps what its file states. */
	bool is_rate_given, is_delay_given, is_host_delay_given, is_mtu_given;
	bool offloads;
	bool proof; /* as in the agents' configuration */
	bool edge; /* switches stamp for hosts that run nothing */
};

#define LAB_DEFAULT_SETTINGS                                      \
	{                                                         \
		.rate = 100000000, .mtu = 1500, .offloads = true, \
		.proof = true                                     \
	}

struct lab {
	const char *name;
	char shape[256]; /* the topology as it was asked for */
	struct lab_settings settings;
	struct topology topology;
};

/* A short string by value. `f().text` lasts to the end of its statement. */
struct label {
	char text[128];
};

struct label label_format(const char *format, ...)
	__attribute__((format(printf, 1, 2)));

/* names.c: what things are called, and their addresses. */
option_parser opt_lab_name; /* stores it, as OPT_STRING does */
struct label lab_dir(const char *name);
struct label lab_netns_prefix(const char *name);
struct label lab_netns(const struct lab *lab, const struct node *node);
/* A file of a node or a service, in the lab's folder. */
struct label lab_file(const struct lab *lab, const char *name,
		      const char *suffix);
struct label node_addr(const struct node *node);
struct label node_addr6(const struct node *node);
struct label node_link_local(const struct node *node);
struct label port_mac(const struct port *port);
/* That of the interface which holds the node's addresses in a bridged lab. */
struct label node_mac(const struct node *node);

/* settings.c: the options of `tpp lab up`, which fill `lab_asked`. */
extern struct lab_settings lab_asked;
extern const struct option_spec lab_options[];
/* Straight after they were parsed: notes which were given, and checks them. */
int lab_options_end(void);
/* Gives each link its values, from the lab's settings or its file. */
void lab_settle(struct lab *lab);

/* lifecycle.c */
int lab_require_root(void);
/* Whether the machine has what such a lab needs. */
int lab_check(const struct lab_settings *settings);
/* Returns once traffic can flow. Leaves nothing if it fails or is signalled. */
int lab_up(struct lab *lab);
int lab_down(const char *name);

/* state.c */
/*
 * Creates the lab's folder and waits for sole use of it. Returns a descriptor
 * to close afterwards, or -1.
 */
int state_lock(const char *name);
bool state_is_up(const char *name);
int state_save(const struct lab *lab);
/* Fills a zeroed lab. */
int state_load(struct lab *lab, const char *name);
/* Makes the lab count as not up. */
void state_forget(const char *name);
int state_remove(const char *name);

/* plumbing.c: namespaces, links, addresses, forwarding and shaping. */
int plumbing_build(const struct lab *lab, const struct paths *paths);
/* As `ip link add` takes it. */
struct label port_describe(const struct port *port);
/* That of its link, whichever way it is shaped; 0 for none. */
uint64_t port_rate(const struct lab *lab, const struct port *port);
uint64_t lab_default_queue(uint64_t rate);
/* Gives one port, even a host's, a rate and a queue of its own. */
int port_shape(const struct lab *lab, const struct port *port, uint64_t rate,
	       uint64_t queue);

/* counts.c: what a shaped port has sent, dropped and holds now. */
struct port_counts {
	uint64_t bytes;
	uint32_t packets, drops, backlog;
};

int port_read_counts(const struct lab *lab, const struct port *port,
		     struct port_counts *counts);

/* forwarding.c: the commands that make a node reach every other. */
struct batch;

void forwarding_route(struct batch *ip, const struct lab *lab,
		      const struct paths *paths, const struct node *node);
void forwarding_join_segment(struct batch *ip, const struct lab *lab,
			     const struct node *node);
int forwarding_fill_bridge(const struct lab *lab, const struct paths *paths,
			   const struct node *node);

/* ovs.c */
int ovs_check(void);
int ovs_start(const struct lab *lab, const struct paths *paths,
	      const struct node *node);
/* Points Open vSwitch's programs at this switch's servers. */
void ovs_select(const struct lab *lab, const struct node *node);

/* agents.c: a tppd for each node. */
/* LAB_BPF, LAB_KMOD or LAB_NONE. */
enum lab_datapath agent_datapath(const struct lab *lab,
				 const struct node *node);
enum lab_datapath lab_default_datapath(void);
int agents_check(const struct lab_settings *settings);
int agents_start(const struct lab *lab, const struct paths *paths);
/* That of the tppd that now answers on the node, or 0. */
pid_t agent_pid(const struct lab *lab, const struct node *node);

/* kernel.c */
/* Whether the kernel has, or can load, this generic netlink family. */
bool kernel_has_family(const char *family);
/* To a file of /proc or a cgroup. Returns 0, or -1 with errno set. */
int kernel_write(int folder, const char *file, const char *text);
struct sysctl {
	const char *name;
	unsigned int value;
	bool optional;
};
/* These act on the caller's network namespace. */
int kernel_set_sysctls(const struct sysctl *list, size_t count);
struct ifreq;

int kernel_device_ioctl(const char *dev, unsigned long command,
			struct ifreq *request);
int kernel_disable_offloads(const char *dev);
int kernel_await_link(const char *dev);

#endif /* LAB_LAB_H */
