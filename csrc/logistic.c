#include "logistic.h"

enum { MAX_EVALUATIONS = 80 };

/* Returns the log-likelihood; fills its gradient and the lower triangle of the information. */
PS_INLINE double score_terms(size_t terms, const ps_logistic_data *data, const double *coefficients,
                             double *restrict gradient, double *restrict information) {
    memset(gradient, 0, terms * sizeof *gradient);
    memset(information, 0, terms * terms * sizeof *information);
    double log_likelihood = 0, product = 1;
    for (size_t i = 0; i < data->rows; i++) {
        double events = data->events[i], censored = data->censored[i], trials = events + censored;
        if (trials == 0) continue;
        const double *x = data->design + i * terms;
        double predictor = ps_dot(terms, x, coefficients);

        /* Both p and 1 - p keep their relative precision, which is how separation shows. */
        double odds = exp(-fabs(predictor)), larger = 1 / (1 + odds), smaller = odds * larger;
        double p = predictor > 0 ? larger : smaller, q = predictor > 0 ? smaller : larger;
        log_likelihood -= fabs(predictor) * (predictor > 0 ? censored : events);
        if (trials == 1) /* one logarithm serves hundreds of rows */
            product *= larger;
        else
            log_likelihood += trials * log(larger);
        if (product < 1e-200) {
            log_likelihood += log(product);
            product = 1;
        }

        double residual = events * q - censored * p, variance = trials * p * q;
        for (size_t a = 0; a < terms; a++) {
            gradient[a] += residual * x[a];
            for (size_t b = 0; b <= a; b++) information[a * terms + b] += variance * x[a] * x[b];
        }
    }
    return log_likelihood + log(product);
}

static double score(const ps_logistic_data *data, const double *coefficients, double *gradient,
                    double *information) {
    switch (data->terms) { /* unrolled copies for up to three covariates */
    case 2: return score_terms(2, data, coefficients, gradient, information);
    case 3: return score_terms(3, data, coefficients, gradient, information);
    case 4: return score_terms(4, data, coefficients, gradient, information);
    case 5: return score_terms(5, data, coefficients, gradient, information);
    default: return score_terms(data->terms, data, coefficients, gradient, information);
    }
}

int ps_logistic_fit(const ps_logistic_data *data, double tolerance, double *coefficients,
                    double *scratch, ps_cancel cancel) {
    size_t terms = data->terms;
    double *gradient = scratch, *step = scratch + terms, *information = scratch + 2 * terms;
    double best = -INFINITY;
    memset(step, 0, terms * sizeof *step);
    for (int evaluation = 0; evaluation < MAX_EVALUATIONS && !*cancel; evaluation++) {
        double log_likelihood = score(data, coefficients, gradient, information);
        if (!(log_likelihood >= best - 1e-10 * (1 + fabs(best)))) { /* overshot: halve the step */
            for (size_t a = 0; a < terms; a++) coefficients[a] -= step[a] /= 2;
            continue;
        }
        best = log_likelihood;
        if (!ps_solve(terms, information, gradient)) return 0;
        /* Under separation the information can underflow. No halving undoes the step it gives. */
        for (size_t a = 0; a < terms; a++)
            if (!(fabs(gradient[a]) < 1 / DBL_EPSILON)) return 0;
        int converged = 1;
        for (size_t a = 0; a < terms; a++) {
            coefficients[a] += step[a] = gradient[a];
            converged &= fabs(step[a]) < tolerance * (1 + fabs(coefficients[a]));
        }
        if (converged) return 1;
    }
    return 0;
}
