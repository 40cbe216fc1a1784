#include "validation.h"

static const double EMPTY = 1e-11;

static inline double weight(const ps_r_validation *s, double u) {
    double base = u < 1 ? 1 - u * u : 0, value = s->height;
    for (int k = 0; k < s->power; k++) value *= base;
    return value;
}

double ps_r_validation_score(const ps_r_validation *s, double bandwidth, const double *events,
                             const double *censored) {
    double score = 0, inverse = ps_inverse(bandwidth);
    for (size_t i = 0, last = s->rows - 1; i <= last; i++) {
        double all = s->height * (events[s->node[i]] + censored[s->node[i]] - 1);
        double hits = s->height * (events[s->node[i]] - s->status[i]);
        if (i < last) {
            double twice = weight(s, (s->time[i + 1] - s->time[i]) * inverse);
            double dropped = weight(s, (s->time[last] - s->time[i]) * inverse);
            all += twice - dropped;
            hits += twice * s->status[i + 1] - dropped * s->status[last];
        }
        double error = s->status[i] - (all >= EMPTY ? hits / all : 0);
        score += error * error;
    }
    return score;
}
