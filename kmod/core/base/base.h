/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What the core needs of a compiler. It is built three ways: into the module,
 * into eBPF, and into user space.
 */
#ifndef TPP_CORE_BASE_H
#define TPP_CORE_BASE_H

#ifdef __KERNEL__
#include <linux/atomic.h>
#include <linux/errno.h>
#include <linux/math64.h>
#include <linux/string.h>
#include <linux/types.h>
#include <asm/byteorder.h>

#define tpp_hton16 cpu_to_be16
#define tpp_ntoh16 be16_to_cpu
#define tpp_hton32 cpu_to_be32
#define tpp_ntoh32 be32_to_cpu
#define tpp_ntoh64 be64_to_cpu
#define tpp_div div64_u64
#define tpp_cmpxchg64 cmpxchg64
#define tpp_cmpxchg32 cmpxchg
#define tpp_publish(var, value) smp_store_release(&(var), value)
#define tpp_read_barrier smp_rmb
#define tpp_write_barrier smp_wmb
#define tpp_atomic_add(p, n) atomic64_add(n, (atomic64_t *)(p))
#define TPP_FORCE __force
#else
#include <linux/errno.h>
#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define tpp_hton16(x) __builtin_bswap16(x)
#define tpp_hton32(x) __builtin_bswap32(x)
#define tpp_ntoh64(x) __builtin_bswap64(x)
#else
#define tpp_hton16(x) ((__u16)(x))
#define tpp_hton32(x) ((__u32)(x))
#define tpp_ntoh64(x) ((__u64)(x))
#endif
#define tpp_ntoh16 tpp_hton16
#define tpp_ntoh32 tpp_hton32
#define tpp_div(a, b) ((__u64)(a) / (__u64)(b))
#define tpp_cmpxchg64 __sync_val_compare_and_swap
#define tpp_cmpxchg32 __sync_val_compare_and_swap
#define tpp_publish(var, value) \
	__atomic_store_n(&(var), value, __ATOMIC_RELEASE)
#define tpp_atomic_add(p, n) ((void)__sync_fetch_and_add(p, n))
#define TPP_FORCE

#if !defined(__bpf__)
#define tpp_read_barrier() __atomic_thread_fence(__ATOMIC_ACQUIRE)
#define tpp_write_barrier() __atomic_thread_fence(__ATOMIC_RELEASE)
#elif defined(TPP_BPF_X86)
/* It keeps loads in order, and stores too. */
#define tpp_read_barrier() __asm__ volatile("" ::: "memory")
#define tpp_write_barrier tpp_read_barrier
#else
/*
 * eBPF has no fence, but an exchange is fully ordered. On the stack it shares no
 * cache line with another CPU.
 */
#define tpp_read_barrier()                           \
	do {                                         \
		volatile __u32 word_ = 0;            \
                                                     \
		__asm__ volatile("" ::: "memory");   \
		__sync_lock_test_and_set(&word_, 0); \
		__asm__ volatile("" ::: "memory");   \
	} while (0)
#define tpp_write_barrier tpp_read_barrier
#endif
#endif

#define TPP_INLINE static inline __attribute__((always_inline))

#ifdef __bpf__
/*
 * A global function, which the verifier checks once instead of at each call.
 * It returns a number, and takes only the context, numbers, and pointers to
 * plain data, which it must test with TPP_UNSET. Weak, or clang 19 would stop
 * passing an argument that the function does not use. Calls may nest eight
 * deep, and reading a link's load already does.
 */
#define TPP_FUNC __attribute__((weak, noinline))
#define TPP_UNSET(p) (!(p))
/* Keeps clang from dropping or moving a bound that the verifier must see. */
#define tpp_pin(var) __asm__ volatile("" : "+r"(var))
#else
#define TPP_FUNC static __attribute__((unused))
#define TPP_UNSET(p) false
#define tpp_pin(var) ((void)0)
#endif

#define tpp_once(var) (*(volatile __typeof__(var) *)&(var))
#define tpp_copy __builtin_memcpy
#define tpp_zero(p, len) __builtin_memset(p, 0, len)
#define tpp_min(a, b) ((a) < (b) ? (a) : (b))
#define tpp_max(a, b) ((a) > (b) ? (a) : (b))

#define TPP_NS_PER_US 1000ULL
#define TPP_NS_PER_MS 1000000ULL
#define TPP_NS_PER_S 1000000000ULL

/* An index into a table whose size is a power of two. */
TPP_INLINE __u64 tpp_index(__u64 i, __u64 size)
{
	tpp_pin(i);
	return i & (size - 1);
}

#endif /* TPP_CORE_BASE_H */
