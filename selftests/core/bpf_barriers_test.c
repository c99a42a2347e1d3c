// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The eBPF programs as they are built for arm64, where barriers take stack. */
#include <bpf/btf.h>

#include "bpf_box.h"

#ifdef __x86_64__
static size_t exchanges(const struct bpf_program *program)
{
	const struct bpf_insn *insn = bpf_program__insns(program);
	size_t count = 0;

	for (size_t i = 0; i < bpf_program__insn_cnt(program); i++)
		count += insn[i].code == (BPF_STX | BPF_ATOMIC | BPF_W) &&
			 insn[i].imm == BPF_XCHG;
	return count;
}
#endif

static void loads_with_barriers(const char *path)
{
	struct bpf_object *object = bpf_object__open(path);

	assert_non_null(object);
	bpf_map__set_max_entries(bpf_object__find_map_by_name(object, "cpus"),
				 1);
	assert_int_equal(bpf_object__load(object), 0);
#ifdef __x86_64__
	/* Those that tppd loads here have only the exchanges that unlock. */
	assert_true(
		exchanges(bpf_object__find_program_by_name(object, "tpp_out")) >
		exchanges(bpf_box->skel->progs.tpp_out));
#endif
	bpf_object__close(object);
}

static void the_plain_programs_load(void **state)
{
	(void)state;
	bpf_box_require();
	loads_with_barriers(BARRIER_OBJECTS "/plain.bpf.o");
}

static void those_with_kernel_functions_load(void **state)
{
	struct btf *btf;
	bool has;

	(void)state;
	bpf_box_require();
	btf = btf__load_vmlinux_btf();
	has = btf__find_by_name_kind(btf, "bpf_rdonly_cast", BTF_KIND_FUNC) > 0;
	btf__free(btf);
	if (!has) {
		print_message("this kernel has no bpf_rdonly_cast()\n");
		skip();
	}
	loads_with_barriers(BARRIER_OBJECTS "/tpp.bpf.o");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_plain_programs_load),
		cmocka_unit_test(those_with_kernel_functions_load),
	};

	return cmocka_run_group_tests(tests, bpf_box_open, bpf_box_close);
}
