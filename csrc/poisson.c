#include "poisson.h"

#include "linear.h"

enum { MAX_EVALUATIONS = 100 };

/* Newton's method converges quadratically, so a step that promises less than this is the last. */
static const double LAST_GAIN = 1e-3;

void ps_b_splines(size_t count, const double *x, size_t size, int32_t *column, double *value) {
    for (size_t i = 0; i < count; i++, column += 4, value += 4) {
        double scaled = ps_clamp(x[i], 0, 1) * (double)(size - 3);
        int32_t first = (int32_t)ps_clamp(scaled, 0, (double)(size - 4));
        double u = scaled - first, v = 1 - u;
        value[0] = v * v * v / 6;
        value[1] = 2. / 3 - u * u * (1 - u / 2);
        value[2] = 2. / 3 - v * v * (1 - v / 2);
        value[3] = u * u * u / 6;
        for (int32_t k = 0; k < 4; k++) column[k] = first + k;
    }
}

static inline size_t band_start(size_t row, size_t band) { return row > band ? row - band : 0; }

/* Returns the log-likelihood, and adds its gradient and information. */
PS_INLINE double add_rows(size_t width, const ps_poisson_problem *p, const double *coefficients,
                          double *restrict gradient, double *restrict information) {
    double log_likelihood = 0;
    for (size_t i = 0; i < p->rows; i++) {
        const int32_t *column = p->column + i * width;
        const double *x = p->value + i * width;
        double predictor = 0;
        for (size_t a = 0; a < width; a++) predictor += x[a] * coefficients[column[a]];
        double expected = p->exposure[i] * exp(predictor);
        log_likelihood += p->events[i] * predictor - expected;
        PS_UNROLL
        for (size_t a = 0; a < width; a++) {
            double *row = information + (size_t)column[a] * p->size;
            gradient[column[a]] += (p->events[i] - expected) * x[a];
            for (size_t b = 0; b <= a; b++) row[column[b]] += expected * x[a] * x[b];
        }
    }
    return log_likelihood;
}

/* Returns the penalised log-likelihood, and fills its gradient and information. */
static double evaluate(const ps_poisson_problem *p, const double *penalty, const double *c,
                       double *gradient, double *information) {
    size_t size = p->size;
    memset(gradient, 0, size * sizeof *gradient);
    for (size_t a = 0; a < size; a++)
        for (size_t b = band_start(a, p->band); b <= a; b++) {
            double entry = information[a * size + b] = penalty[a * size + b];
            gradient[a] -= entry * c[b];
            if (b < a) gradient[b] -= entry * c[a];
        }
    double value = ps_dot(size, c, gradient) / 2;
    if (p->width == 4) /* one cubic spline gets an unrolled copy */
        return value + add_rows(4, p, c, gradient, information);
    return value + add_rows(p->width, p, c, gradient, information);
}

double ps_poisson_fit(const ps_poisson_problem *problem, const double *strength,
                      double *coefficients, double *factor, double *scratch) {
    size_t size = problem->size, band = problem->band;
    double *gradient = scratch, *step = scratch + size, *penalty = scratch + 2 * size;
    for (size_t a = 0; a < size; a++)
        for (size_t b = band_start(a, band); b <= a; b++) {
            double sum = 0;
            for (size_t k = 0; k < problem->penalties; k++)
                sum += strength[k] * problem->penalty[(k * size + a) * size + b];
            penalty[a * size + b] = sum;
        }
    double best = -INFINITY;
    memset(step, 0, size * sizeof *step);
    for (int evaluation = 0; evaluation < MAX_EVALUATIONS; evaluation++) {
        double value = evaluate(problem, penalty, coefficients, gradient, factor);
        if (!(value > best - 1e-9 * fabs(best))) { /* overshot: halve the step */
            for (size_t a = 0; a < size; a++) coefficients[a] -= step[a] /= 2;
            continue;
        }
        best = value;
        memcpy(step, gradient, size * sizeof *step);
        if (!ps_solve_banded(size, band, 0, factor, step)) break;
        double gain = ps_dot(size, gradient, step) / 2;
        for (size_t a = 0; a < size; a++) coefficients[a] += step[a];
        if (gain < LAST_GAIN) {
            for (size_t a = 0; a < size; a++) value -= log(factor[a * size + a]);
            return value + gain;
        }
    }
    return -INFINITY;
}
