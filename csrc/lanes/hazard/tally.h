/* The time at risk, the events that it leads one to expect, and the sums of the residuals. */
#ifndef PS_LANES_TALLY_H
#define PS_LANES_TALLY_H

#include "../../hazard/hazard.h"
#include "../vector.h"

/* The first bin from 1 on that ends at t or later. Times are mostly sorted, so a guess is tried. */
PS_INLINE size_t bin_of(const ps_spells *spells, double t, size_t guess) {
    const double *edges = spells->edges;
    if (t <= edges[guess] && t > edges[guess - 1]) return guess;
    size_t bin = 1;
    for (size_t left = spells->bins - 1; left > 1; left -= left / 2)
        bin += edges[bin + left / 2 - 1] < t ? left / 2 : 0;
    return bin;
}

/* The spells are visited twice: to mark the whole bins between the first and last bin of each,
 * and later to add its parts of those two. */
PS_INLINE void add_spells(const ps_spells *spells, int are_parts, double *out) {
    const double *edges = spells->edges;
    size_t groups = spells->groups, first = 1, last = 1;
    double scale = 1 / spells->unit;
    for (size_t k = 0; k < spells->count; k++) {
        double entry = spells->entry && spells->entry[k] > edges[0] ? spells->entry[k] : edges[0];
        double exit = spells->exit[k], weight = spells->weight[k], *own = out + spells->group[k];
        if (!(exit > entry)) continue;
        if (spells->entry) first = bin_of(spells, entry, first);
        last = bin_of(spells, exit, last);
        if (!are_parts) {
            if (last > first + 1) own[(last - 1) * groups] += weight, own[first * groups] -= weight;
        } else if (first == last) {
            own[last * groups] += (exit - entry) * scale * weight;
        } else {
            own[first * groups] += (edges[first] - entry) * scale * weight;
            own[last * groups] += (exit - edges[last - 1]) * scale * weight;
        }
    }
}

static void exposure(const ps_spells *spells, double *out, double *scratch) {
    size_t groups = spells->groups;
    double *restrict through = scratch, *restrict most = scratch + groups;
    memset(out, 0, spells->bins * groups * sizeof *out);
    memset(scratch, 0, 2 * groups * sizeof *scratch);
    for (size_t k = 0; spells->at_first_instant && k < spells->count; k++)
        out[spells->group[k]] += spells->at_first_instant[k];
    if (spells->bins < 2) return;

    add_spells(spells, 0, out);
    for (size_t bin = spells->bins - 1; bin > 0; bin--) {
        double width = (spells->edges[bin] - spells->edges[bin - 1]) / spells->unit;
        double *restrict row = out + bin * groups;
        for (size_t g = 0; g < groups; g += LANES) {
            vec weight = load(through, g, groups) + load(row, g, groups);
            vec peak = at_least(load(most, g, groups), weight);
            store(weight, through, g, groups);
            store(peak, most, g, groups);
            /* Far below the peak, it is what rounding leaves of a difference between equal sums. */
            store(if_less(weight, 1e-12 * peak, splat(0), weight * width), row, g, groups);
        }
    }
    add_spells(spells, 1, out);
}

static double expect(size_t count, const double *exposure, double *values, double *negated) {
    vec sum = splat(0);
    for (size_t i = 0; i < count; i += LANES) {
        vec expected = exponential(load(values, i, count)) * load(exposure, i, count);
        store(expected, values, i, count);
        store(-expected, negated, i, count);
        sum += expected;
    }
    return total(sum);
}

/* A few points are transposed, so that each one's values are a row that adds to a row of sums. */
PS_INLINE void add_points_by_cell(const ps_cells *cells, size_t reached, const double *residuals,
                                  const double *variances, double *sums, double *scratch) {
    size_t points = cells->points, width = 2 * reached;
    for (size_t first = 0; first < points; first += PS_POINTS_PER_TRANSPOSE) {
        size_t count = points - first;
        if (count > PS_POINTS_PER_TRANSPOSE) count = PS_POINTS_PER_TRANSPOSE;
        for (size_t s = 0; s < reached; s++)
            for (size_t i = 0; i < count; i++) {
                scratch[i * width + 2 * s] = residuals[s * points + first + i];
                scratch[i * width + 2 * s + 1] = variances[s * points + first + i];
            }
        for (size_t axis = 0; axis < cells->axes; axis++) {
            const int32_t *codes = cells->codes + axis * cells->stride + first;
            for (size_t i = 0; i < count; i++) {
                size_t layer = cells->layer ? (size_t)cells->layer[first + i] : 0;
                double *restrict sum =
                    sums + (layer * cells->cells + (size_t)codes[i]) * 2 * cells->bins;
                const double *restrict own = scratch + i * width;
                for (size_t k = 0; k < width; k += 2) {
                    double residual = sum[k] + own[k], variance = sum[k + 1] + own[k + 1];
                    sum[k] = residual, sum[k + 1] = variance;
                }
            }
        }
    }
}

static void add_by_cell(const ps_cells *cells, size_t reached, const double *residuals,
                        const double *variances, double *sums, double *scratch) {
    if (reached == 1) /* a constant lets the innermost loop unroll */
        add_points_by_cell(cells, 1, residuals, variances, sums, scratch);
    else
        add_points_by_cell(cells, reached, residuals, variances, sums, scratch);
}

#endif
