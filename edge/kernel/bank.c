#include "bank.h"

#include <string.h>

#include "dispatch.h"
#include "section.h"

/* 7.5 in Q2.30. Times a sample of 2^30 it fits 64 bits; in Q2.14, times a residue of 2^14, it fits 32. */
#define MAX_WEIGHT ((int64_t)15 << 29)

enum { N_PLANES = 3, N_CHANNEL_ARRAYS = 9 };

bool vs_has_avx2(void)
{
    return VS_CPU_HAS_AVX2();
}

bool vs_section_fits(const int32_t *coefficients)
{
    int64_t weight = 0;
    for (size_t tap = 0; tap < VS_TAPS; tap++)
        weight += coefficients[tap] < 0 ? -(int64_t)coefficients[tap] : coefficients[tap];
    return weight <= MAX_WEIGHT;
}

static size_t count_groups(const vs_bank *bank)
{
    return (bank->n_channels + VS_LANES - 1) / VS_LANES;
}

static size_t count_plane(const vs_bank *bank)
{
    return count_groups(bank) * (1 + bank->n_sections);
}

size_t vs_bank_bytes(const vs_bank *bank)
{
    return N_PLANES * count_plane(bank) * sizeof(vs_signal) + bank->n_sections * sizeof(vs_section) +
           N_CHANNEL_ARRAYS * count_groups(bank) * VS_LANES * sizeof(int32_t);
}

void vs_bank_init(vs_bank *bank, void *memory, const int32_t *sections, const int32_t *rails,
                  const int32_t *guard_bits)
{
    const size_t padded = count_groups(bank) * VS_LANES;
    bank->signals = memory;
    bank->sections = (vs_section *)(bank->signals + N_PLANES * count_plane(bank));
    bank->low_rail = (int32_t *)(bank->sections + bank->n_sections);
    bank->high_rail = bank->low_rail + padded;
    bank->scale = bank->high_rail + padded;
    bank->origin = bank->scale + padded;
    bank->lowest = bank->origin + padded;
    bank->highest = bank->lowest + padded;
    bank->last = bank->highest + padded;
    bank->scaled = bank->last + padded;
    bank->held = (uint32_t *)(bank->scaled + padded);

    for (size_t section = 0; section < bank->n_sections; section++) {
        for (size_t tap = 0; tap < VS_TAPS; tap++) {
            bank->sections[section].coarse[tap] = sections[section * VS_TAPS + tap];
            bank->sections[section].fine[tap] = sections[section * VS_TAPS + tap] >> 16;
        }
    }
    for (size_t channel = 0; channel < bank->n_channels; channel++) {
        bank->low_rail[channel] = rails[channel];
        bank->high_rail[channel] = rails[bank->n_channels + channel];
        bank->scale[channel] = (int32_t)1 << guard_bits[channel];
    }
}

/* Measuring from the first sample spares the filters the step from zero to the electrode's offset. */
static void take_origin(vs_bank *bank, const int32_t *counts)
{
    for (size_t channel = 0; channel < bank->n_channels; channel++) {
        const int32_t origin = clamp(counts[channel], bank->low_rail[channel], bank->high_rail[channel]);
        const int32_t reach = (ONE - 1) / bank->scale[channel];
        bank->origin[channel] = origin;
        bank->lowest[channel] = origin < INT32_MIN + reach ? INT32_MIN : origin - reach;
        bank->highest[channel] = origin > INT32_MAX - reach ? INT32_MAX : origin + reach;
    }
    bank->has_origin = true;
}

VS_INLINE int inspect_counts(const vs_bank *bank, const int32_t *restrict counts, int32_t *restrict last,
                             uint32_t *restrict held)
{
    const size_t n_channels = bank->n_channels;
    const uint32_t flat_samples = bank->flat_samples;
    const int32_t *low_rail = bank->low_rail, *high_rail = bank->high_rail;
    int flags = 0;
    for (size_t channel = 0; channel < n_channels; channel++) {
        const int32_t count = counts[channel];
        const uint32_t longer = held[channel] + (held[channel] < flat_samples);
        held[channel] = count == last[channel] ? longer : 1;
        last[channel] = count;
        flags |= ((count <= low_rail[channel]) | (count >= high_rail[channel])) * VS_RAILED;
        flags |= (held[channel] >= flat_samples) * VS_FLAT;
    }
    return flags;
}

/* Returns how many counts were clipped. */
VS_INLINE uint32_t scale_counts(const vs_bank *bank, const int32_t *restrict counts, int32_t *restrict scaled)
{
    const size_t n_channels = bank->n_channels;
    const int32_t *lowest = bank->lowest, *highest = bank->highest, *origin = bank->origin,
                  *scale = bank->scale;
    uint32_t n_clipped = 0;
    for (size_t channel = 0; channel < n_channels; channel++) {
        const int32_t count = clamp(counts[channel], lowest[channel], highest[channel]);
        n_clipped += count != counts[channel];
        scaled[channel] = (count - origin[channel]) * scale[channel];
    }
    return n_clipped;
}

/* Takes `bank->scaled` through every band, and returns how many values were clipped. */
VS_INLINE uint32_t run_cascades(vs_bank *bank, int32_t *out, section_runner *run)
{
    const size_t plane = count_plane(bank), n_channels = bank->n_channels;
    /* The planes take turns, so that no history is ever moved. */
    bank->turn = (bank->turn + 1) % N_PLANES;
    vs_signal *now = bank->signals + plane * bank->turn;
    const vs_signal *before = bank->signals + plane * ((bank->turn + 2) % N_PLANES);
    const vs_signal *earlier = bank->signals + plane * ((bank->turn + 1) % N_PLANES);
    uint32_t n_clipped[VS_LANES] = {0};

    size_t y = 0;
    for (size_t first = 0; first < n_channels; first += VS_LANES) {
        const size_t input = y++;
        const vs_section *section = bank->sections;
        memcpy(now[input].sample, bank->scaled + first, sizeof now->sample);
        for (size_t band = 0; band < bank->n_bands; band++) {
            size_t x = input;
            for (size_t left = bank->section_counts[band]; left > 0; left--, x = y++)
                run(section++, now + x, before + x, earlier + x, now + y, before + y, earlier + y, n_clipped);
            int32_t *row = out + band * n_channels + first;
            if (n_channels - first >= VS_LANES)
                memcpy(row, now[x].sample, sizeof now->sample);
            else
                memcpy(row, now[x].sample, (n_channels - first) * sizeof *row);
        }
    }
    uint32_t sum = 0;
    for (size_t lane = 0; lane < VS_LANES; lane++)
        sum += n_clipped[lane];
    return sum;
}

VS_INLINE int filter(vs_bank *bank, const int32_t *counts, size_t n_samples, int32_t *out,
                     section_runner *run)
{
    int flags = 0;
    for (; n_samples > 0; n_samples--, counts += bank->n_channels, out += bank->n_bands * bank->n_channels) {
        flags |= inspect_counts(bank, counts, bank->last, bank->held);
        uint32_t n_clipped = scale_counts(bank, counts, bank->scaled);
        n_clipped += run_cascades(bank, out, run);
        bank->saturations += n_clipped;
        flags |= n_clipped > 0 ? VS_SATURATED : 0;
    }
    return flags;
}

VS_TARGET_AVX2 static int filter_avx2(vs_bank *bank, const int32_t *counts, size_t n_samples, int32_t *out)
{
    return filter(bank, counts, n_samples, out, run_section_avx2);
}

int vs_bank_filter(vs_bank *bank, const int32_t *counts, size_t n_samples, int32_t *out)
{
    if (!bank->has_origin && n_samples > 0)
        take_origin(bank, counts);
    if (bank->use_avx2)
        return filter_avx2(bank, counts, n_samples, out);
    return filter(bank, counts, n_samples, out, run_section);
}
