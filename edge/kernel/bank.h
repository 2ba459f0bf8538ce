/* A bank of biquad cascades in fixed point, and a sliding window over its output.
 *
 * Plain C99 with no allocation: the caller zeroes a struct, sets its sizes, and lends it zeroed memory.
 * docs/fixed-point.md explains the arithmetic. volistep_edge/_filtering/twin.py must give the same bits.
 */
#ifndef VOLISTEP_BANK_H
#define VOLISTEP_BANK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { VS_RAILED = 1, VS_FLAT = 2, VS_SATURATED = 4 };

/* Within these, no size overflows 32 bits and no sum of squares overflows 64. */
enum { VS_MAX_CHANNELS = 256, VS_MAX_BANDS = 32, VS_MAX_SECTIONS = 16, VS_MAX_WINDOW_VALUES = 1 << 27 };

enum { VS_TAPS = 5, VS_LANES = 8 };

/* Eight channels at one point of a cascade, at one instant. */
typedef struct {
    int32_t sample[VS_LANES];
    int32_t residue[VS_LANES]; /* what rounding took from the sample, in units of 2^-15 */
} vs_signal;

typedef struct {
    int32_t coarse[VS_TAPS]; /* b0, b1, b2, a1, a2 in Q2.30, for the samples */
    int32_t fine[VS_TAPS];   /* the same in Q2.14, for the residues */
} vs_section;

typedef struct {
    size_t n_channels, n_bands, n_sections;
    size_t section_counts[VS_MAX_BANDS];
    uint32_t flat_samples;
    bool use_avx2;

    bool has_origin;
    unsigned turn; /* which of the three planes of `signals` is the newest */
    uint64_t saturations;
    vs_signal *signals; /* [3][groups of channels][the input, then each section's output] */
    vs_section *sections;
    int32_t *low_rail, *high_rail, *scale, *origin, *lowest, *highest, *last, *scaled;
    uint32_t *held;
} vs_bank;

typedef struct {
    vs_bank *bank;
    size_t n_samples, n_leading_bands;

    size_t oldest; /* in both rings */
    double *microvolts_per_unit;
    int64_t *sums;     /* of squares: [whole window, newest quarter][high, low 30 bits][band][channel] */
    int32_t *ring;     /* [sample][band][channel] */
    int32_t *fresh;    /* [band][channel] */
    float *leading_uv; /* a second ring: [leading band][channel][sample] */
} vs_window;

bool vs_has_avx2(void);

/* False if these five coefficients could overflow the 64-bit sum. */
bool vs_section_fits(const int32_t *coefficients);

size_t vs_bank_bytes(const vs_bank *bank);
/* Every section must fit, and every guard_bits lie in 0..30. rails is [2][n_channels]. */
void vs_bank_init(vs_bank *bank, void *memory, const int32_t *sections, const int32_t *rails,
                  const int32_t *guard_bits);
/* counts is [n_samples][n_channels] and out [n_samples][n_bands][n_channels]. Returns the flags. */
int vs_bank_filter(vs_bank *bank, const int32_t *counts, size_t n_samples, int32_t *out);

size_t vs_window_bytes(const vs_window *window);
void vs_window_init(vs_window *window, void *memory, const double *microvolts_per_unit);
int vs_window_push(vs_window *window, const int32_t *counts, size_t n_samples);
/* window_uv is [n_leading_bands][n_channels][n_samples] and power_uv2 [2][n_bands][n_channels]. */
void vs_window_cut(const vs_window *window, float *window_uv, double *power_uv2);

#endif
