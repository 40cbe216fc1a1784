/* Newton's method with Levenberg's damping, inside a box. SciPy's optimisers spend far longer
 * between evaluations than an evaluation takes, and wake BLAS threads that slow the bootstrap. */
#include "../linear.h"
#include "weibull.h"

enum { MOST = 3 * PS_MAX_COMPONENTS, MAX_ITERATIONS = 60 };

typedef struct {
    ps_weibull_loss loss;
    const ps_weibull_data *data;
    int components;
    double lightest, rows;
} mixture;

typedef struct {
    double x[MOST], parameters[MOST], gradient[MOST], loss; /* the last two for an average row */
} point;

static void evaluate(const mixture *m, point *p) {
    int size = m->components;
    double shared = 1 - size * m->lightest, total = 0, mean = 0, slope[MOST],
           share[PS_MAX_COMPONENTS];
    for (int c = 0; c < size; c++) total += share[c] = exp(p->x[2 * size + c]);
    for (int c = 0; c < size; c++) {
        p->parameters[3 * c] = exp(p->x[c]);
        p->parameters[3 * c + 1] = exp(p->x[size + c]);
        p->parameters[3 * c + 2] = m->lightest + shared * (share[c] /= total);
    }
    p->loss = m->loss(m->data, size, p->parameters, 1e-200, slope) / m->rows;
    for (int c = 0; c < size; c++) mean += share[c] * slope[3 * c + 2];
    for (int c = 0; c < size; c++) {
        p->gradient[c] = slope[3 * c] / m->rows;
        p->gradient[size + c] = slope[3 * c + 1] / m->rows;
        p->gradient[2 * size + c] = shared * share[c] * (slope[3 * c + 2] - mean) / m->rows;
    }
}

/* Differences of the gradient. Unknowns that press against a bound are cut loose and stay put. */
static void newton_system(const mixture *m, const point *p, const double *lower,
                          const double *upper, double *hessian, double *gradient) {
    int size = 3 * m->components, held[MOST];
    for (int a = 0; a < size; a++) {
        point moved = *p;
        moved.x[a] += 1e-6;
        evaluate(m, &moved);
        held[a] = p->gradient[a] > 0 ? p->x[a] <= lower[a] : p->x[a] >= upper[a];
        gradient[a] = held[a] ? 0 : p->gradient[a];
        for (int b = 0; b <= a; b++)
            hessian[a * size + b] =
                held[a] || held[b] ? 0 : (moved.gradient[b] - p->gradient[b]) * 1e6;
    }
}

double ps_fit_mixture(ps_weibull_loss loss, const ps_weibull_data *data, int components,
                      double lightest, const double *lower, const double *upper, const double *x,
                      double *parameters) {
    mixture m = {loss, data, components, lightest, 0};
    for (size_t i = 0; i < data->rows; i++) m.rows += data->events[i] + data->censored[i];
    int size = 3 * components;
    point best = {{0}, {0}, {0}, 0};
    for (int a = 0; a < size; a++) best.x[a] = fmin(fmax(x[a], lower[a]), upper[a]);
    evaluate(&m, &best);

    double damping = 1, gain;
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        double hessian[MOST * MOST] = {0}, gradient[MOST];
        newton_system(&m, &best, lower, upper, hessian, gradient);
        for (gain = 0; gain == 0 && damping < 1e8; damping *= 4) {
            double damped[MOST * MOST], step[MOST];
            memcpy(damped, hessian, sizeof damped);
            memcpy(step, gradient, (size_t)size * sizeof *step);
            for (int a = 0; a < size; a++) damped[a * size + a] += damping;
            if (!ps_solve((size_t)size, damped, step)) continue;
            point trial = best;
            for (int a = 0; a < size; a++)
                trial.x[a] = fmin(fmax(best.x[a] - step[a], lower[a]), upper[a]);
            evaluate(&m, &trial);
            if (!(trial.loss < best.loss)) continue;
            gain = best.loss - trial.loss;
            best = trial;
        }
        damping = fmax(damping / 16, 1e-8);
        /* A small gain means convergence only if the step was close to Newton's own. */
        if (gain * m.rows < (damping < 1e-3 ? 1e-3 : 1e-9)) break;
    }
    memcpy(parameters, best.parameters, (size_t)size * sizeof *parameters);
    return best.loss * m.rows;
}
