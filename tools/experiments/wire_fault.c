// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The fault is an XDP program in the receiving veth's driver. That runs ahead of every
 * hook, and makes the sender cut GSO packets into frames.
 */
#include <errno.h>
#include <net/if.h>
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/rtnetlink.h>
#include <stdalign.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <libmnl/libmnl.h>

#include "cli/cli.h"
#include "lab/netns.h"
#include "wire_fault.h"

#define MESSAGE_SIZE 1024

static int load(const struct wire_fault *fault)
{
	int32_t longest = fault->loss >= 1 ? 0 :
			  fault->mtu	   ? (int32_t)fault->mtu + ETH_HLEN :
					     INT32_MAX;
	int32_t chance = (int32_t)(fault->loss * INT32_MAX);
	const struct bpf_insn code[] = {
		{ BPF_JMP | BPF_CALL, .imm = BPF_FUNC_xdp_get_buff_len },
		{ BPF_JMP | BPF_JGT | BPF_K, BPF_REG_0, .off = 5,
		  .imm = longest },
		{ BPF_JMP | BPF_CALL, .imm = BPF_FUNC_get_prandom_u32 },
		{ BPF_ALU | BPF_RSH | BPF_K, BPF_REG_0, .imm = 1 },
		{ BPF_JMP | BPF_JLT | BPF_K, BPF_REG_0, .off = 2,
		  .imm = chance },
		{ BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, .imm = XDP_PASS },
		{ BPF_JMP | BPF_EXIT, .imm = 0 },
		{ BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, .imm = XDP_DROP },
		{ BPF_JMP | BPF_EXIT, .imm = 0 },
	};
	static union bpf_attr attr;

	attr.prog_type = BPF_PROG_TYPE_XDP;
	attr.insn_cnt = ARRAY_SIZE(code);
	attr.insns = (uintptr_t)code;
	attr.license = (uintptr_t) "Dual BSD/GPL";
	attr.prog_flags = BPF_F_XDP_HAS_FRAGS;
	return (int)syscall(SYS_bpf, BPF_PROG_LOAD, &attr, sizeof(attr));
}

struct attachment {
	const char *dev;
	int program; /* -1 for none */
};

static int attach(const struct node *node, void *arg)
{
	struct mnl_socket *nl = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	const struct attachment *attachment = arg;
	alignas(struct nlmsghdr) char buffer[MESSAGE_SIZE] = { 0 };
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	struct ifinfomsg *link = mnl_nlmsg_put_extra_header(nlh, sizeof(*link));
	struct nlattr *xdp = mnl_attr_nest_start(nlh, IFLA_XDP);
	int status = 0;
	ssize_t len;

	nlh->nlmsg_type = RTM_SETLINK;
	nlh->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
	link->ifi_index = (int)if_nametoindex(attachment->dev);
	mnl_attr_put_u32(nlh, IFLA_XDP_FD, attachment->program);
	mnl_attr_put_u32(nlh, IFLA_XDP_FLAGS, XDP_FLAGS_DRV_MODE);
	mnl_attr_nest_end(nlh, xdp);
	if (!nl || mnl_socket_sendto(nl, nlh, nlh->nlmsg_len) < 0 ||
	    (len = mnl_socket_recvfrom(nl, buffer, sizeof(buffer))) < 0 ||
	    mnl_cb_run(buffer, len, 0, 0, NULL, NULL) < 0)
		status = cli_fail("cannot set the XDP program of %s on %s: %m",
				  attachment->dev, node->name);
	if (nl)
		mnl_socket_close(nl);
	return status;
}

int wire_fault_set(const struct lab *lab, const struct port *from,
		   const struct wire_fault *fault)
{
	struct attachment attachment = { from->peer->dev,
					 fault ? load(fault) : -1 };
	int status;

	if (fault && attachment.program < 0)
		return cli_fail(
			"cannot load the XDP program that drops frames: %m");
	status = netns_call(lab, from->peer->node, attach, &attachment);
	if (fault)
		close(attachment.program);
	return status;
}
