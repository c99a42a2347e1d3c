/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The real eBPF datapath, loaded by tppd's driver in a network namespace of the
 * test's own and run on one packet at a time. Its devices stay down, so no
 * other packet ever reaches it.
 */
#ifndef TPP_TEST_BPF_BOX_H
#define TPP_TEST_BPF_BOX_H

#include "datapath/bpf/driver.h"
#include "scene.h"

/* NULL where this user or kernel cannot load it. */
extern struct bpf_driver *bpf_box;
/* Bytes of results that the driver has handed on. */
extern size_t bpf_box_delivered;

/* The setup and teardown of a group. */
int bpf_box_open(void **state);
int bpf_box_close(void **state);
/* Skips the case, and says why, unless there is a datapath. */
void bpf_box_require(void);

/* Runs a command, which must succeed. */
#define run_command(...) run_argv((const char *[]){ __VA_ARGS__, NULL })
void run_argv(const char *const *argv);

/* Makes the device "p<number>" for a port. */
void bpf_box_device(const struct tpp_port *port);
int bpf_box_attach(const struct tpp_port *port, struct tpp_error *err);
/* Gives the datapath a box's settings, ports and tables, all but the rules. */
void bpf_box_copy(const struct box *box);

/* Keeps this thread to the nth CPU that it may use. Returns that CPU, or -1. */
int bpf_box_pin(int nth);
/* Runs a hook, and returns an enum tpp_verdict or a negative errno. */
int bpf_box_run(__u32 ifindex, struct packet *p, bool egress);

#endif /* TPP_TEST_BPF_BOX_H */
