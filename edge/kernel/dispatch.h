/* What differs between compilers. The hot loops are inlined into a portable function and an AVX2 one. */
#ifndef VOLISTEP_DISPATCH_H
#define VOLISTEP_DISPATCH_H

#if defined(_MSC_VER)
#define restrict __restrict
#define VS_INLINE static __forceinline
#elif defined(__GNUC__)
#define VS_INLINE static inline __attribute__((always_inline))
#else
#define VS_INLINE static inline
#endif

#if defined(__GNUC__) && (defined(__x86_64__) || defined(__i386__))
#define VS_BUILDS_AVX2 1
#define VS_TARGET_AVX2 __attribute__((target("avx2")))
#define VS_CPU_HAS_AVX2() (__builtin_cpu_supports("avx2") != 0)
#else
#define VS_BUILDS_AVX2 0
#define VS_TARGET_AVX2
#define VS_CPU_HAS_AVX2() false
#endif

/* Unrolled first, a short loop never reaches the loop vectoriser. */
#if defined(__clang__)
#define VS_KEEP_LOOP _Pragma("clang loop unroll(disable)")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define VS_KEEP_LOOP _Pragma("GCC unroll 1")
#else
#define VS_KEEP_LOOP
#endif

#endif
