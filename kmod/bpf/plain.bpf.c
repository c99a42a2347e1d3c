// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The same programs and maps, for kernels that lack bpf_rdonly_cast(). */
#define TPP_BPF_PLAIN
#include "tpp.bpf.c"
