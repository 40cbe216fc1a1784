#include "likelihood_ratio.h"

typedef struct {
    size_t steps;
    const double *at_risk, *events;
} history;

/* -log R at the multiplier, and its derivative. With r at risk, e events and a = r - e, a term
 * r log(1 + m/r) - a log(1 + m/a) is written so that nothing cancels when e is small. */
static double deviance(const history *h, double multiplier, double *slope) {
    double value = 0;
    *slope = 0;
    for (size_t j = 0; j < h->steps; j++) {
        double r = h->at_risk[j], e = h->events[j], a = r - e;
        double share = e / (r + multiplier) * multiplier / (a + multiplier);
        value += e * log1p(multiplier / r);
        if (a > 0) value -= a * log1p(e / (r + multiplier) * multiplier / a);
        *slope += share;
    }
    return value;
}

/* Newton's method from `guess`, bisecting whenever it leaves the bracket. The root lies between
 * `inner`, where the deviance is too small, and `outer`. */
static double limit(const history *h, double threshold, double guess, double outer) {
    double inner = 0, multiplier = guess;
    for (int iteration = 0; iteration < 200; iteration++) {
        double slope, excess = deviance(h, multiplier, &slope) - threshold;
        *(excess < 0 ? &inner : &outer) = multiplier;
        double next = multiplier - excess / slope;
        if (fabs(next - multiplier) <= 1e-7 * fabs(multiplier) && fabs(excess) < 1e-3 * threshold) {
            multiplier = next;
            break;
        }
        if (!((next - inner) * (outer - next) > 0))
            next = isinf(outer) ? 2 * inner : (inner + outer) / 2;
        if (next == inner || next == outer) break;
        multiplier = next;
    }
    double survival = 1;
    for (size_t j = 0; j < h->steps; j++)
        survival *= 1 - h->events[j] / (h->at_risk[j] + multiplier);
    return fmin(fmax(survival, 0), 1);
}

void ps_likelihood_ratio_limits(size_t steps, const double *at_risk, const double *events,
                                double threshold, double limits[2]) {
    history h = {steps, at_risk, events};
    double fewest = INFINITY, greenwood = 0;
    for (size_t j = 0; j < steps; j++) {
        double survivors = at_risk[j] - events[j];
        fewest = fmin(fewest, survivors);
        greenwood += events[j] / at_risk[j] / (survivors > 0 ? survivors : at_risk[j]);
    }
    /* Near 0 the deviance is greenwood * multiplier^2 / 2. */
    double guess = fmax(sqrt(2 * threshold / greenwood), DBL_MIN);
    limits[0] = fewest > 0 ? limit(&h, threshold, -fmin(guess, fewest / 2), -fewest) : 0;
    limits[1] = limit(&h, threshold, fmax(guess, threshold), INFINITY);
}
