// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The eBPF programs on a device. tpp does not link libbpf for so little. */
#include <errno.h>
#include <linux/bpf.h>
#include <linux/pkt_cls.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "cli/cli.h"
#include "hooks.h"

/* Debian 12's headers are older than these. */
#define TCX_INGRESS 46
#define TCX_EGRESS 47
#define TCX_MAX_PROGRAMS 64

static int call(enum bpf_cmd command, union bpf_attr *attr)
{
	int result = (int)syscall(SYS_bpf, command, attr, sizeof(*attr));

	return result < 0 ? -errno : result;
}

static int describe(uint32_t id, struct bpf_prog_info *info)
{
	union bpf_attr attr;
	int fd, result;

	memset(&attr, 0, sizeof(attr));
	attr.prog_id = id;
	fd = call(BPF_PROG_GET_FD_BY_ID, &attr);
	if (fd < 0)
		return fd;
	attr.info.bpf_fd = fd;
	attr.info.info_len = sizeof(*info);
	attr.info.info = (uintptr_t)info;
	result = call(BPF_OBJ_GET_INFO_BY_FD, &attr);
	close(fd);
	return result;
}

/* Whether what comes just before `at` sets the result to "continue". */
static bool follows_continue(const struct bpf_insn *code, size_t at)
{
	const struct bpf_insn *set;

	if (!at)
		return false;
	/* The second half of a wide load has no opcode. */
	set = at > 1 && !code[at - 1].code ? &code[at - 2] : &code[at - 1];
	return set->dst_reg == BPF_REG_0 && set->imm == TC_ACT_UNSPEC &&
	       (set->code == (BPF_ALU | BPF_MOV | BPF_K) ||
		set->code == (BPF_ALU64 | BPF_MOV | BPF_K) ||
		set->code == (BPF_LD | BPF_IMM | BPF_DW));
}

/* Anything less plain than a constant before each exit counts as unknown. */
static bool always_continues(const struct bpf_insn *code, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const struct bpf_insn *insn = &code[i];
		bool far = insn->code == (BPF_JMP32 | BPF_JA);
		size_t target = i + 1 + (far ? insn->imm : insn->off);

		if (BPF_CLASS(insn->code) != BPF_JMP &&
		    BPF_CLASS(insn->code) != BPF_JMP32)
			continue;
		if (BPF_OP(insn->code) == BPF_CALL) {
			if (insn->imm == BPF_FUNC_tail_call)
				return false;
		} else if (BPF_OP(insn->code) == BPF_EXIT) {
			if (!follows_continue(code, i))
				return false;
		} else if (target >= count ||
			   code[target].code == (BPF_JMP | BPF_EXIT)) {
			return false;
		}
	}
	return true;
}

bool hooks_program_continues(uint32_t id)
{
	struct bpf_prog_info sizes = { 0 }, info = { 0 };
	struct bpf_insn *code;
	size_t count;
	bool continues;

	if (describe(id, &sizes) || !sizes.xlated_prog_len)
		return false;
	count = sizes.xlated_prog_len / sizeof(*code);
	code = cli_alloc(count, sizeof(*code));
	info.xlated_prog_len = sizes.xlated_prog_len;
	info.xlated_prog_insns = (uintptr_t)code;
	/* The kernel clears the pointer if it keeps the instructions from us. */
	continues = !describe(id, &info) && info.xlated_prog_insns &&
		    always_continues(code, count);
	free(code);
	return continues;
}

int hooks_walk_programs(struct hook_walk *walk)
{
	union bpf_attr attr;
	uint32_t ids[TCX_MAX_PROGRAMS] = { 0 };
	int result;

	memset(&attr, 0, sizeof(attr));
	attr.query.target_fd = walk->ifindex;
	attr.query.attach_type = walk->egress ? TCX_EGRESS : TCX_INGRESS;
	attr.query.prog_ids = (uintptr_t)ids;
	attr.query.prog_cnt = ARRAY_SIZE(ids);
	result = call(BPF_PROG_QUERY, &attr);
	/* Linux has no tcx before 6.6, and may have no eBPF at all. */
	if (result)
		return result == -EINVAL || result == -ENOSYS ? 0 : result;

	for (uint32_t i = 0; i < attr.query.prog_cnt && !walk->found; i++) {
		struct bpf_prog_info info = { 0 };

		result = describe(ids[i], &info);
		if (result == -ENOENT)
			continue;
		if (result)
			return result;
		walk->found = hooks_name_is_ours(info.name);
		if (walk->found || *walk->obstacle ||
		    hooks_program_continues(ids[i]))
			continue;
		walk->program = ids[i];
		snprintf(walk->obstacle, sizeof(walk->obstacle),
			 "the tcx program '%s' (ID %u)", info.name, ids[i]);
	}
	return 0;
}
