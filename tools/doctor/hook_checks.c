// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Finds out by trying whether the kernel takes eBPF at the tc hooks. A child
 * does it in a new network namespace, which vanishes with it.
 */
#include <arpa/inet.h>
#include <libmnl/libmnl.h>
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <sched.h>
#include <stdalign.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/cli.h"
#include "doctor.h"

#define LOOPBACK_IFINDEX 1
#define MESSAGE_SIZE 1024

static int load_classifier(void)
{
	static const struct bpf_insn code[] = {
		{ .code = BPF_ALU64 | BPF_MOV, .imm = TC_ACT_OK },
		{ .code = BPF_JMP | BPF_EXIT },
	};
	union bpf_attr attr;

	memset(&attr, 0, sizeof(attr));
	attr.prog_type = BPF_PROG_TYPE_SCHED_CLS;
	attr.insns = (uintptr_t)code;
	attr.insn_cnt = ARRAY_SIZE(code);
	attr.license = (uintptr_t) "Dual BSD/GPL";
	return (int)syscall(SYS_bpf, BPF_PROG_LOAD, &attr, sizeof(attr));
}

static struct nlmsghdr *start_request(void *buffer, uint16_t type,
				      const char *kind, struct tcmsg where)
{
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);

	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | NLM_F_CREATE;
	where.tcm_ifindex = LOOPBACK_IFINDEX;
	memcpy(mnl_nlmsg_put_extra_header(request, sizeof(where)), &where,
	       sizeof(where));
	mnl_attr_put_strz(request, TCA_KIND, kind);
	return request;
}

static bool granted(struct mnl_socket *socket, struct nlmsghdr *request)
{
	ssize_t len = mnl_socket_sendto(socket, request, request->nlmsg_len);

	if (len > 0)
		len = mnl_socket_recvfrom(socket, request, MESSAGE_SIZE);
	return len > 0 && mnl_cb_run(request, len, 0, 0, NULL, NULL) >= 0;
}

static enum hook_trial attach(struct mnl_socket *socket, int program)
{
	const struct tcmsg qdisc = {
		.tcm_handle = TC_H_MAKE(TC_H_CLSACT, 0),
		.tcm_parent = TC_H_CLSACT,
	};
	const struct tcmsg filter = {
		.tcm_parent = TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_EGRESS),
		.tcm_info = htons(ETH_P_ALL),
	};
	alignas(struct nlmsghdr) char buffer[MESSAGE_SIZE] = { 0 };
	struct nlmsghdr *request;
	struct nlattr *options;

	if (!granted(socket,
		     start_request(buffer, RTM_NEWQDISC, "clsact", qdisc)))
		return HOOKS_NO_CLSACT;
	request = start_request(buffer, RTM_NEWTFILTER, "bpf", filter);
	options = mnl_attr_nest_start(request, TCA_OPTIONS);
	mnl_attr_put_u32(request, TCA_BPF_FD, program);
	mnl_attr_nest_end(request, options);
	return granted(socket, request) ? HOOKS_WORK : HOOKS_NO_CLS_BPF;
}

static enum hook_trial try_in_child(void)
{
	struct mnl_socket *socket;
	int program;

	if (unshare(CLONE_NEWNET))
		return HOOKS_NOT_TRIED;
	socket = mnl_socket_open(NETLINK_ROUTE);
	if (!socket || mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID))
		return HOOKS_NOT_TRIED;
	program = load_classifier();
	return program < 0 ? HOOKS_NO_BPF : attach(socket, program);
}

enum hook_trial doctor_try_hooks(void)
{
	pid_t child = fork();
	int status;

	if (!child)
		_exit(try_in_child());
	if (child < 0 || waitpid(child, &status, 0) < 0 || !WIFEXITED(status))
		return HOOKS_NOT_TRIED;
	return WEXITSTATUS(status);
}
