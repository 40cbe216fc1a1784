#include "shrink.h"

#include "linear.h"

/* A component of less weight is left out of the average. */
static const double NEGLIGIBLE = 1e-7;
/* The variance of an absent column, over that which the data alone would leave it. */
static const double ABSENT = 1e-6;

/* Fills `inverse` with (L L')^-1, and overwrites L with its own inverse. */
static void invert(size_t size, double *restrict factor, double *restrict inverse) {
    for (size_t a = 0; a < size; a++) {
        double *row = factor + a * size, *sum = inverse, scale = 1 / row[a];
        memset(sum, 0, a * sizeof *sum);
        for (size_t k = 0; k < a; k++)
            for (size_t b = 0; b <= k; b++) sum[b] += row[k] * factor[k * size + b];
        for (size_t b = 0; b < a; b++) row[b] = -sum[b] * scale;
        row[a] = scale;
    }
    memset(inverse, 0, size * size * sizeof *inverse);
    for (size_t k = 0; k < size; k++)
        for (size_t a = 0; a <= k; a++)
            for (size_t b = 0; b <= a; b++)
                inverse[a * size + b] += factor[k * size + a] * factor[k * size + b];
    for (size_t a = 0; a < size; a++)
        for (size_t b = 0; b < a; b++) inverse[b * size + a] = inverse[a * size + b];
}

static size_t used_columns(size_t size, const double *deviations, int32_t *used) {
    size_t count = 0;
    for (size_t a = 0; a < size; a++)
        if (deviations[a] > 0) used[count++] = (int32_t)a;
    return count;
}

/* The log evidence for one component. Leaves the factor of its posterior precision. */
static double evidence(size_t size, const double *information, const double *linear,
                       const double *deviations, int32_t *used, double *factor, double *solved) {
    size_t count = used_columns(size, deviations, used);
    for (size_t a = 0; a < count; a++) {
        for (size_t b = 0; b <= a; b++)
            factor[a * count + b] = information[(size_t)used[a] * size + (size_t)used[b]];
        factor[a * count + a] += 1 / (deviations[used[a]] * deviations[used[a]]);
    }
    if (!ps_factorise(count, 0, factor)) return -INFINITY;
    double result = 0, determinant = 1;
    for (size_t a = 0; a < count; a++) {
        const double *row = factor + a * count;
        solved[a] = (linear[used[a]] - ps_dot(a, row, solved)) / row[a];
        result += solved[a] * solved[a] / 2;
        determinant *= row[a] * deviations[used[a]];
        if (determinant > 1e200) result -= log(determinant), determinant = 1;
    }
    return result - log(determinant);
}

/* Turns log weights into chances, and moves the term's weights toward them. */
static int update_weights(const ps_term *term, double damping, double *scores) {
    double top = -INFINITY, total = 0;
    for (size_t k = 0; k < term->components; k++) top = scores[k] > top ? scores[k] : top;
    if (!isfinite(top)) return 0;
    for (size_t k = 0; k < term->components; k++) {
        if (scores[k] == -INFINITY) term->weights[k] = 0; /* it has no factor */
        total += scores[k] = exp(scores[k] - top);
    }
    for (size_t k = 0; k < term->components; k++)
        term->weights[k] += damping * (scores[k] / total - term->weights[k]);
    return 1;
}

void ps_weigh(const ps_term *term, const double *information, const double *linear, double *scratch,
              int32_t *used) {
    size_t size = term->size;
    double *own = scratch, *factor = own + size * size, *solved = factor + size * size;
    for (size_t a = 0; a < size; a++)
        memcpy(own + a * size, information + a * term->stride, size * sizeof *own);
    for (size_t k = 0; k < term->components; k++)
        term->log_evidence[k] =
            evidence(size, own, linear, term->deviations + k * size, used, factor, solved);
}

void ps_shrink(const ps_term *term, double damping, double *scratch, int32_t *used) {
    size_t size = term->size, area = size * size, stride = term->stride;
    double *information = scratch, *average = information + area, *work = average + area;
    double *linear = work + area, *centre = linear + size, *solved = centre + size;
    double *factors = solved + size, *means = factors + term->components * area;
    double *scores = means + term->components * size;

    for (size_t a = 0; a < size; a++)
        memcpy(work + a * size, term->covariance + a * stride, size * sizeof *work);
    if (!ps_factorise(size, 0, work)) return;
    invert(size, work, information);
    for (size_t a = 0; a < size; a++) {
        linear[a] = ps_dot(size, information + a * size, term->mean);
        for (size_t b = 0; b < size; b++)
            information[a * size + b] -= term->precision[a * stride + b];
    }

    for (size_t k = 0; k < term->components; k++) {
        term->log_evidence[k] = evidence(size, information, linear, term->deviations + k * size,
                                         used, factors + k * area, solved);
        scores[k] = term->log_chances[k] + term->log_evidence[k];
    }
    if (!update_weights(term, damping, scores)) return;

    memset(average, 0, area * sizeof *average);
    memset(centre, 0, size * sizeof *centre);
    memset(means, 0, term->components * size * sizeof *means);
    for (size_t k = 0; k < term->components; k++) {
        double weight = term->weights[k], *mean = means + k * size;
        if (weight < NEGLIGIBLE) continue;
        size_t count = used_columns(size, term->deviations + k * size, used);
        invert(count, factors + k * area, work);
        for (size_t a = 0; a < count; a++) {
            for (size_t b = 0; b < count; b++) {
                average[(size_t)used[a] * size + (size_t)used[b]] += weight * work[a * count + b];
                mean[used[a]] += work[a * count + b] * linear[used[b]];
            }
            centre[used[a]] += weight * mean[used[a]];
        }
    }

    for (size_t a = 0; a < size; a++) {
        double least = ABSENT / (1 + fabs(information[a * size + a]));
        if (average[a * size + a] < least) average[a * size + a] = least;
    }
    if (!ps_factorise(size, 0, average)) return;
    invert(size, average, work);
    for (size_t a = 0; a < size; a++) {
        double *between = term->between + a * stride;
        for (size_t b = 0; b < size; b++)
            term->precision[a * stride + b] = work[a * size + b] - information[a * size + b];
        memset(between, 0, size * sizeof *between);
        for (size_t k = 0; k < term->components; k++) {
            if (term->weights[k] < NEGLIGIBLE) continue;
            const double *mean = means + k * size;
            double scale = term->weights[k] * (mean[a] - centre[a]);
            for (size_t b = 0; b < size; b++) between[b] += scale * (mean[b] - centre[b]);
        }
    }
}
