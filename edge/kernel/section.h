/* One step of one biquad in direct form I, for eight channels. */
#ifndef VOLISTEP_SECTION_H
#define VOLISTEP_SECTION_H

#include "bank.h"
#include "dispatch.h"

#define ONE ((int32_t)1 << 30)
/* Half a unit of the sample, and half a unit of its residue. */
#define ROUNDING (((int64_t)1 << 29) + (1 << 14))

/* C leaves these two to the compiler. Every one that we know of agrees; any other stops here. */
typedef char signed_shifts_and_casts_wrap[(-3 >> 1) == -2 && (int32_t)0xFFFFFFFFu == -1 ? 1 : -1];

/* in0 is the newest input, out1 the previous output, and so on. Writes out0, and counts clipping by lane. */
typedef void section_runner(const vs_section *section, const vs_signal *in0, const vs_signal *in1,
                            const vs_signal *in2, vs_signal *out0, const vs_signal *out1,
                            const vs_signal *out2, uint32_t *n_clipped);

VS_INLINE int32_t clamp(int32_t value, int32_t lowest, int32_t highest)
{
    value = value < lowest ? lowest : value;
    return value > highest ? highest : value;
}

static inline void run_section(const vs_section *restrict section, const vs_signal *restrict in0,
                               const vs_signal *restrict in1, const vs_signal *restrict in2,
                               vs_signal *restrict out0, const vs_signal *restrict out1,
                               const vs_signal *restrict out2, uint32_t *restrict n_clipped)
{
    const int32_t *coarse = section->coarse, *fine = section->fine;
    VS_KEEP_LOOP
    for (size_t lane = 0; lane < VS_LANES; lane++) {
        const int32_t residues = fine[0] * in0->residue[lane] + fine[1] * in1->residue[lane] +
                                 fine[2] * in2->residue[lane] - fine[3] * out1->residue[lane] -
                                 fine[4] * out2->residue[lane];
        const int64_t total =
            (int64_t)coarse[0] * in0->sample[lane] + (int64_t)coarse[1] * in1->sample[lane] +
            (int64_t)coarse[2] * in2->sample[lane] - (int64_t)coarse[3] * out1->sample[lane] -
            (int64_t)coarse[4] * out2->sample[lane] + (int64_t)residues * 2 + ROUNDING;
        /* The rest works on halves, since AVX2 has no signed 64-bit shift and 32-bit NEON no such compare. */
        const int32_t high = (int32_t)((uint64_t)total >> 32);
        const uint32_t low = (uint32_t)total;
        const int32_t kept = clamp(high, -ONE / 4, ONE / 4 - 1);
        const uint32_t last_bits = high == kept ? low >> 30 : high < 0 ? 0u : 3u;
        out0->sample[lane] = kept * 4 + (int32_t)last_bits;
        out0->residue[lane] = (int32_t)((low >> 15) & 0x7FFF) - 0x4000;
        n_clipped[lane] += high != kept;
    }
}

#if VS_BUILDS_AVX2
#include <immintrin.h>

/* The same by hand. A compiler shuffles lanes around every widening multiply; keeping the even and the odd
 * lanes apart until the end needs no shuffle. */
typedef struct {
    __m256i even, odd, residues;
} products;

VS_TARGET_AVX2 VS_INLINE products add_tap(products sum, const vs_section *section, size_t tap,
                                          const vs_signal *signal)
{
    const __m256i coarse = _mm256_set1_epi32(section->coarse[tap]),
                  fine = _mm256_set1_epi32(section->fine[tap]);
    const __m256i sample = _mm256_loadu_si256((const __m256i *)signal->sample);
    const __m256i residue = _mm256_loadu_si256((const __m256i *)signal->residue);
    sum.even = _mm256_add_epi64(sum.even, _mm256_mul_epi32(coarse, sample));
    sum.odd = _mm256_add_epi64(sum.odd, _mm256_mul_epi32(coarse, _mm256_srli_epi64(sample, 32)));
    sum.residues = _mm256_add_epi32(sum.residues, _mm256_mullo_epi32(fine, residue));
    return sum;
}

VS_TARGET_AVX2 static inline void run_section_avx2(const vs_section *section, const vs_signal *in0,
                                                   const vs_signal *in1, const vs_signal *in2,
                                                   vs_signal *out0, const vs_signal *out1,
                                                   const vs_signal *out2, uint32_t *n_clipped)
{
    const __m256i zero = _mm256_setzero_si256(), two = _mm256_set1_epi32(2);
    products sum = {zero, zero, zero};
    sum = add_tap(add_tap(sum, section, 4, out2), section, 3, out1);
    sum.even = _mm256_sub_epi64(_mm256_set1_epi64x(ROUNDING), sum.even);
    sum.odd = _mm256_sub_epi64(_mm256_set1_epi64x(ROUNDING), sum.odd);
    sum.residues = _mm256_sub_epi32(zero, sum.residues);
    sum = add_tap(add_tap(add_tap(sum, section, 2, in2), section, 1, in1), section, 0, in0);
    const __m256i even = _mm256_add_epi64(sum.even, _mm256_mul_epi32(sum.residues, two));
    const __m256i odd = _mm256_add_epi64(sum.odd, _mm256_mul_epi32(_mm256_srli_epi64(sum.residues, 32), two));

    const __m256i high = _mm256_blend_epi32(_mm256_srli_epi64(even, 32), odd, 0xAA);
    const __m256i low = _mm256_blend_epi32(even, _mm256_slli_epi64(odd, 32), 0xAA);
    __m256i sample = _mm256_or_si256(_mm256_slli_epi32(high, 2), _mm256_srli_epi32(low, 30));
    const __m256i is_clipped = _mm256_or_si256(_mm256_cmpgt_epi32(high, _mm256_set1_epi32(ONE / 4 - 1)),
                                               _mm256_cmpgt_epi32(_mm256_set1_epi32(-ONE / 4), high));
    if (_mm256_movemask_epi8(is_clipped) != 0) {
        const __m256i limit = _mm256_xor_si256(_mm256_set1_epi32(ONE - 1), _mm256_srai_epi32(high, 31));
        sample = _mm256_blendv_epi8(sample, limit, is_clipped);
        __m256i *counter = (__m256i *)n_clipped;
        _mm256_storeu_si256(counter, _mm256_sub_epi32(_mm256_loadu_si256(counter), is_clipped));
    }
    const __m256i fraction = _mm256_and_si256(_mm256_srli_epi32(low, 15), _mm256_set1_epi32(0x7FFF));
    _mm256_storeu_si256((__m256i *)out0->sample, sample);
    _mm256_storeu_si256((__m256i *)out0->residue, _mm256_sub_epi32(fraction, _mm256_set1_epi32(0x4000)));
}
#else
#define run_section_avx2 run_section
#endif

#endif
