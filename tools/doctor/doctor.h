/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The checks of tpp doctor. */
#ifndef TOOLS_DOCTOR_H
#define TOOLS_DOCTOR_H

enum verdict {
	VERDICT_OK,
	VERDICT_SKIP, /* could not be checked */
	VERDICT_WARN, /* something will not work as the user may expect */
	VERDICT_FAIL, /* TPP cannot run here */
};

/* `mend` is NULL when there is nothing to do. */
void doctor_report(const char *check, enum verdict verdict, const char *mend,
		   const char *format, ...)
	__attribute__((format(printf, 4, 5)));

/* With the module loaded, the box can do without eBPF. */
enum verdict doctor_lacking_ebpf(void);

void doctor_check_kernel(void);
void doctor_check_system(void);
void doctor_check_datapath(void);
void doctor_check_attached(void);
void doctor_check_cgroup(void);
void doctor_check_nics(void);

enum hook_trial {
	HOOKS_WORK,
	HOOKS_NOT_TRIED,
	HOOKS_NO_BPF,
	HOOKS_NO_CLSACT,
	HOOKS_NO_CLS_BPF,
};

/* Attaches an eBPF classifier to the loopback of a throwaway namespace. */
enum hook_trial doctor_try_hooks(void);

#endif /* TOOLS_DOCTOR_H */
