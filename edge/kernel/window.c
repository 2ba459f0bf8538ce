#include <string.h>

#include "bank.h"
#include "dispatch.h"

#define LOW_BITS (((uint64_t)1 << 30) - 1)

static size_t count_row(const vs_window *window)
{
    return window->bank->n_bands * window->bank->n_channels;
}

static size_t count_leading(const vs_window *window)
{
    return window->n_leading_bands * window->bank->n_channels;
}

size_t vs_window_bytes(const vs_window *window)
{
    return count_leading(window) * (sizeof(double) + window->n_samples * sizeof(float)) +
           count_row(window) * (4 * sizeof(int64_t) + (window->n_samples + 1) * sizeof(int32_t));
}

void vs_window_init(vs_window *window, void *memory, const double *microvolts_per_unit)
{
    window->microvolts_per_unit = memory;
    window->sums = (int64_t *)(window->microvolts_per_unit + count_leading(window));
    window->ring = (int32_t *)(window->sums + 4 * count_row(window));
    window->fresh = window->ring + window->n_samples * count_row(window);
    window->leading_uv = (float *)(window->fresh + count_row(window));
    for (size_t trace = 0; trace < count_leading(window); trace++) {
        const double scale = microvolts_per_unit[trace % window->bank->n_channels];
        window->microvolts_per_unit[trace] = scale;
        /* On an inverted channel, silence is -0. */
        for (size_t sample = 0; sample < window->n_samples; sample++)
            window->leading_uv[trace * window->n_samples + sample] = (float)(0 * scale);
    }
}

/* Sums of integers are exact, so they can slide for ever without drifting. A square takes 60 bits: its two
 * halves are summed apart. */
VS_INLINE void slide_sums(size_t row, const int32_t *restrict entering, const int32_t *restrict leaving,
                          int64_t *restrict high, int64_t *restrict low)
{
    for (size_t trace = 0; trace < row; trace++) {
        const uint64_t gained = (uint64_t)((int64_t)entering[trace] * entering[trace]);
        const uint64_t lost = (uint64_t)((int64_t)leaving[trace] * leaving[trace]);
        high[trace] += (int64_t)(gained >> 30) - (int64_t)(lost >> 30);
        low[trace] += (int64_t)(gained & LOW_BITS) - (int64_t)(lost & LOW_BITS);
    }
}

VS_INLINE void remember_fresh(vs_window *window)
{
    const size_t row = count_row(window), leading = count_leading(window), n_samples = window->n_samples;
    const size_t oldest = window->oldest, quarter = n_samples / 4;
    const size_t oldest_in_quarter = oldest >= quarter ? oldest - quarter : oldest + n_samples - quarter;
    const int32_t *fresh = window->fresh;
    int64_t *sums = window->sums;

    slide_sums(row, fresh, window->ring + oldest * row, sums, sums + row);
    slide_sums(row, fresh, window->ring + oldest_in_quarter * row, sums + 2 * row, sums + 3 * row);
    memcpy(window->ring + oldest * row, fresh, row * sizeof *fresh);
    for (size_t trace = 0; trace < leading; trace++)
        window->leading_uv[trace * n_samples + oldest] =
            (float)(fresh[trace] * window->microvolts_per_unit[trace]);
    window->oldest = oldest + 1 < n_samples ? oldest + 1 : 0;
}

VS_TARGET_AVX2 static void remember_fresh_avx2(vs_window *window)
{
    remember_fresh(window);
}

int vs_window_push(vs_window *window, const int32_t *counts, size_t n_samples)
{
    int flags = 0;
    for (; n_samples > 0; n_samples--, counts += window->bank->n_channels) {
        flags |= vs_bank_filter(window->bank, counts, 1, window->fresh);
        if (window->bank->use_avx2)
            remember_fresh_avx2(window);
        else
            remember_fresh(window);
    }
    return flags;
}

void vs_window_cut(const vs_window *window, float *window_uv, double *power_uv2)
{
    const size_t row = count_row(window), n_channels = window->bank->n_channels,
                 n_samples = window->n_samples;
    const size_t n_older = n_samples - window->oldest;
    for (size_t trace = 0; trace < count_leading(window); trace++, window_uv += n_samples) {
        const float *ring = window->leading_uv + trace * n_samples;
        memcpy(window_uv, ring + window->oldest, n_older * sizeof *ring);
        memcpy(window_uv + n_older, ring, window->oldest * sizeof *ring);
    }
    for (size_t part = 0; part < 2; part++) {
        const int64_t *high = window->sums + 2 * part * row, *low = high + row;
        const double length = (double)(part == 0 ? n_samples : n_samples / 4);
        for (size_t channel = 0; channel < n_channels; channel++) {
            const double scale = window->microvolts_per_unit[channel], weight = scale * scale / length;
            /* The product with 2^30 is exact, so a fused multiply-add gives the same bits. */
            for (size_t trace = channel; trace < row; trace += n_channels)
                power_uv2[part * row + trace] =
                    ((double)high[trace] * 1073741824.0 + (double)low[trace]) * weight;
        }
    }
}
