/* Compares a window's powers with a model's limits. volistep_edge/_filtering/twin.py must agree. */
#ifndef VOLISTEP_EXCESSES_H
#define VOLISTEP_EXCESSES_H

#include <stddef.h>

enum { VS_PAST_START = 1, VS_PAST_GOING_ON = 2, VS_SUDDEN = 4, VS_FAINT = 8 };

/* power is [whole window, newest quarter][n_traces], and limits [start, going on, sudden, floor][n_traces]. */
static inline int vs_find_excesses(const double *power, const double *limits, size_t n_traces)
{
    int found = 0;
    for (size_t trace = 0; trace < n_traces; trace++) {
        const double whole = power[trace], quarter = power[n_traces + trace];
        found |= (whole > limits[trace]) * VS_PAST_START;
        found |= (whole > limits[n_traces + trace]) * VS_PAST_GOING_ON;
        found |= (quarter > limits[2 * n_traces + trace]) * VS_SUDDEN;
        found |= !(quarter > limits[3 * n_traces + trace]) * VS_FAINT; /* NaN too */
    }
    return found;
}

#endif
