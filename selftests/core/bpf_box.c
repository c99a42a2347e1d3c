// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <event2/event.h>
#include <linux/pkt_cls.h>
#include <sched.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bpf_box.h"

/* From Linux 6.11: the run fails if skb->csum ends up wrong. */
#define TEST_CHECKSUM_COMPLETE (1U << 2)

struct bpf_driver *bpf_box;
size_t bpf_box_delivered;

static struct event_base *base;
static cpu_set_t allowed;
static const char *missing;
static bool checks_sums;

static void count_results(const void *records, size_t len, uint64_t lost,
			  void *arg)
{
	(void)records;
	(void)lost;
	(void)arg;
	bpf_box_delivered += len;
}

int bpf_box_open(void **state)
{
	struct packet p = { .len = 60, .checksum = CHECKSUM_COMPLETE };
	struct tpp_error err = { 0 };
	struct datapath *dp;

	(void)state;
	if (access("/sys/kernel/btf/vmlinux", R_OK))
		missing = "this kernel has no BTF";
	else if (unshare(CLONE_NEWNET))
		missing = "needs root";
	if (missing)
		return 0;
	assert_int_equal(sched_getaffinity(0, sizeof(allowed), &allowed), 0);
	base = event_base_new();
	if (bpf_datapath_ops.open(&dp, base, count_results, NULL, &err))
		fail_msg("%s", err.message);
	bpf_box = driver_of(dp);
	checks_sums = true;
	checks_sums = bpf_box_run(0, &p, false) == TPP_PASS;
	return 0;
}

int bpf_box_close(void **state)
{
	if (bpf_box) {
		bpf_datapath_ops.close(&bpf_box->dp);
		event_base_free(base);
	}
	return scene_end(state);
}

void bpf_box_require(void)
{
	if (bpf_box)
		return;
	print_message("%s\n", missing);
	skip();
}

void run_argv(const char *const *argv)
{
	int status;
	pid_t pid;

	assert_int_equal(posix_spawnp(&pid, argv[0], NULL, NULL,
				      (char *const *)argv, environ),
			 0);
	assert_int_equal(waitpid(pid, &status, 0), pid);
	assert_int_equal(status, 0);
}

void bpf_box_device(const struct tpp_port *port)
{
	char name[16], index[16];

	snprintf(name, sizeof(name), "p%u", port->number);
	snprintf(index, sizeof(index), "%u", port->ifindex);
	/* Frames to host 2 are for this device. */
	run_command("ip", "link", "add", name, "index", index, "address",
		    "02:00:00:00:00:02", "numtxqueues", "1", "type", "veth");
}

int bpf_box_attach(const struct tpp_port *port, struct tpp_error *err)
{
	struct datapath_port to = {
		.info = { .capacity = port->capacity,
			  .ifindex = port->ifindex,
			  .status = port->status,
			  .mtu = port->mtu,
			  .number = port->number,
			  .role = port->role },
		.kind = port->kind == TPP_PORT_ROUTED ? PORT_ROUTED :
							PORT_BRIDGED,
		.errors = port->dev_errors,
		.drops = port->dev_drops,
	};

	snprintf(to.info.name, sizeof(to.info.name), "p%u", port->number);
	memcpy(to.mac, &port->mac, sizeof(to.mac));
	return bpf_port_set(&bpf_box->dp, &to, err);
}

#define must(call)                                   \
	do {                                         \
		if (call)                            \
			fail_msg("%s", err.message); \
	} while (0)

static void copy_tables(const struct box *box)
{
	const struct box_table *routes = &box->entries[TPP_STAGE_ROUTE];
	struct datapath *dp = &bpf_box->dp;
	struct tpp_error err = { 0 };

	for (__u32 i = 0; i < box->prefixes.count; i++) {
		const struct box_row *row = &box->prefixes.row[i];
		struct tpp_prefix_info prefix = { .len = row->len };

		memcpy(prefix.addr, &row->addr, sizeof(prefix.addr));
		must(bpf_prefix_add(dp, &prefix, &err));
	}
	for (__u32 i = 0; i < routes->count; i++) {
		struct tpp_entry_info entry = { .id = routes->row[i].entry.id,
						.len = routes->row[i].len,
						.stage = TPP_STAGE_ROUTE };

		memcpy(entry.key, &routes->row[i].addr, sizeof(entry.key));
		must(bpf_entry_set(dp, &entry, &err));
	}
	for (__u32 i = 0; i < box->peers; i++)
		assert_int_equal(bpf_map_update_elem(MAP(bpf_box, peers),
						     &box->peer_key[i],
						     &box->peer[i], BPF_ANY),
				 0);
}

void bpf_box_copy(const struct box *box)
{
	struct tpp_switch_info sw = { .id = box->sw.id,
				      .flags = box->sw.flags,
				      .reply_rate = box->sw.reply_rate };
	struct datapath *dp = &bpf_box->dp;
	struct tpp_error err = { 0 };

	must(dp->ops->switch_set(dp, &sw, &err));
	must(bpf_results_want(dp, box->sw.listening, &err));
	for (int i = 0; i < BOX_ROWS; i++) {
		struct tpp_app_info app = { .grant_count = box->app[i].count,
					    .name = { (char)('a' + i) },
					    .id = i };

		memcpy(app.grants, box->app[i].grants, sizeof(app.grants));
		if (app.grant_count)
			must(bpf_app_set(dp, &app, &err));
		if (!box->port[i].ifindex)
			continue;
		bpf_box_device(&box->port[i]);
		must(bpf_box_attach(&box->port[i], &err));
		bpf_next_hop_set(dp, box->port[i].ifindex,
				 (const __u8 *)&box->port[i].next_hop);
	}
	copy_tables(box);
}

int bpf_box_pin(int nth)
{
	cpu_set_t one;

	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (!CPU_ISSET(cpu, &allowed) || nth--)
			continue;
		CPU_ZERO(&one);
		CPU_SET(cpu, &one);
		return sched_setaffinity(0, sizeof(one), &one) ? -1 : cpu;
	}
	return -1;
}

int bpf_box_run(__u32 ifindex, struct packet *p, bool egress)
{
	struct __sk_buff ctx = { .ifindex = ifindex,
				 .ingress_ifindex = p->in_ifindex,
				 .mark = p->mark };
	bool summed = checks_sums && p->checksum == CHECKSUM_COMPLETE;
	/* A second turn would meet the packet as the first one left it. */
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = p->data,
		    .data_size_in = p->len, .data_out = p->data,
		    .data_size_out = sizeof(p->data), .ctx_in = &ctx,
		    .ctx_size_in = sizeof(ctx), .repeat = 1,
		    .flags = summed ? TEST_CHECKSUM_COMPLETE : 0);
	int err = bpf_prog_test_run_opts(
		bpf_program__fd(egress ? bpf_box->skel->progs.tpp_out :
					 bpf_box->skel->progs.tpp_in),
		&run);

	if (err)
		return err;
	p->len = run.data_size_out;
	if (run.retval == TC_ACT_SHOT)
		return TPP_DROP;
	if (run.retval == TC_ACT_REDIRECT)
		return TPP_REDIRECT;
	return (int)run.retval == TC_ACT_UNSPEC ? TPP_PASS : -EPROTO;
}
