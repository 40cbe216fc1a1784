/* Scores every parent times every shape of an axis. _training/search/screen.py has the formulas. */
#ifndef PS_LANES_SCREEN_H
#define PS_LANES_SCREEN_H

#include "../../hazard/hazard.h"
#include "../vector.h"

/* Adds the log Bayes factors of one function of a parent, with the parent itself projected out. */
static void add_log_factors(const ps_screen *s, const double *sums, double *variances,
                            double *logs) {
    size_t count = s->functions;
    double residual = 0, variance = 1e-300;
    for (size_t c = 0; c < s->cells; c++) {
        residual += sums[2 * c];
        variance += variances[c] = sums[2 * c + 1] > 0 ? sums[2 * c + 1] : 0;
    }
    for (size_t f = 0; f < count; f += LANES) {
        vec score = splat(0), mean = score, square = score;
        for (size_t c = 0; c < s->cells; c++) {
            vec shape = load(s->shapes + c * count, f, count), weighted = variances[c] * shape;
            score += sums[2 * c] * shape, mean += weighted, square += weighted * shape;
        }
        mean /= variance;
        score -= mean * residual;
        vec spread = at_least(square - mean * mean * variance, splat(0));
        for (size_t d = 0; d < s->priors; d++) {
            double prior = s->deviations[d] * s->deviations[d], *own = logs + d * count;
            vec widened = 1 + prior * spread;
            vec factor = (prior * score * score / widened - logarithm(widened)) * 0.5;
            store(load(own, f, count) + factor, own, f, count);
        }
    }
}

static void screen(const ps_screen *s, double *best, int32_t *members, double *scratch) {
    double *logs = scratch + s->cells;
    const double *sums = s->sums;
    for (size_t p = 0; p < s->parents; p++) {
        memset(logs, 0, s->priors * s->functions * sizeof *logs);
        for (int32_t k = 0; k < s->parent_sizes[p]; k++, sums += s->stride)
            add_log_factors(s, sums, scratch, logs);
        const double *own = logs;
        for (size_t family = 0; family < s->families; family++, best++, members++) {
            int32_t count = s->family_shapes[2 * family], size = s->family_shapes[2 * family + 1];
            double top = -INFINITY;
            *members = 0;
            for (int32_t member = 0; member < count; member++, own += size)
                for (size_t d = 0; d < s->priors; d++) {
                    double sum = own[d * s->functions];
                    for (int32_t k = 1; k < size; k++) sum += own[d * s->functions + (size_t)k];
                    if (sum > top) top = sum, *members = member;
                }
            *best = top;
        }
    }
}

#endif
